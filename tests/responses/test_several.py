"""Several responses in one plan. Each one's own advice, made alone, is the check."""

import json
from itertools import product

import numpy as np
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, choose, plan, render

DESIGN = {"type": "rcbd", "treatments": 3, "blocks": 6}
MILK = {"name": "milk", "assume": {"sigma": 2}, "goal": {"difference": 3}}
FAT = {"name": "fat", "assume": {"sigma": 0.3}, "goal": {"difference": 0.3}}
SICK = {"name": "sick", "type": "proportion", "out_of": 20, "assume": {"mean": "30%"}}
GAIT = {"name": "gait", "type": "score", "levels": "0 to 3", "assume": {"shares": [0.4, 0.3, 0.2, 0.1]}}
DAIRY = {"design": DESIGN, "responses": [MILK, FAT], "goal": {"test": "pair"}}


def pair_power(shift, blocks, each=1, variance=1):
    """For a difference of `shift` SDs, between two of three treatments in blocks."""
    df = 3 * blocks * each - blocks - 2
    return stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, shift**2 * blocks * each / (2 * variance))


def test_the_hardest_response_decides_and_the_chance_of_all_is_bounded():
    advice, powers = advise(DAIRY), np.array([pair_power(1.5, 6), pair_power(1, 6)])
    blocks = next(count for count in range(2, 99) if pair_power(1, count) >= 0.8)
    assert (advice.deciding_response, advice.size.needed) == ("fat", blocks)
    chance = advice.chance_of_all
    expected = max(powers.sum() - 1, 0), powers.prod(), powers.min()
    assert (chance.at_least, chance.if_independent, chance.at_most) == pytest.approx(expected, abs=5e-4)
    later = advice.chance_of_all_at_size_needed
    assert later.at_least == pytest.approx(pair_power(1.5, blocks) + pair_power(1, blocks) - 1, abs=1e-3)


def test_each_has_the_advice_that_it_would_have_alone():
    covariates = [{"name": "parity", "level": "unit"}]
    listed = [MILK | {"explains": {"parity": 0.6}}, FAT | {"explains": {}}]
    advice = advise(DAIRY | {"responses": listed, "covariates": covariates})
    alone = {"design": DESIGN, "assume": {"sigma": 2}, "goal": {"difference": 3, "test": "pair"}}
    alone = advise(alone | {"covariates": [covariates[0] | {"explains": 0.6}]})
    assert advice.responses["milk"].recommendation.expected.goal_power == alone.recommendation.expected.goal_power
    assert (advice.covariates, advice.responses["fat"].recommendation.covariates) == (("parity",), ())
    assert [*json.loads(render(advice, "json"))["responses"]] == ["milk", "fat"]


def test_the_cheapest_trial_serves_every_response():
    """Milk varies between pens, and fat between their cows, so neither's own cheapest trial would do."""
    listed = [
        {"name": "milk", "assume": {"sigma": 1, "subsample_sd": 0.3}, "goal": {"difference": 1.5}},
        {"name": "fat", "assume": {"sigma": 0.2, "subsample_sd": 2}, "goal": {"difference": 1.5}},
    ]
    spec = DAIRY | {"responses": listed, "subsamples": 3, "costs": {"unit": 30, "subsample": 4}}

    def cost(blocks, each, cows):
        variances = 1 + 0.09 / cows, 0.04 + 4 / cows
        is_enough = all(pair_power(1.5, blocks, each, one) >= 0.8 for one in variances)
        return 3 * blocks * each * (30 + 4 * cows) if is_enough else np.inf

    best = advise(spec).costs.cheapest.options[0]
    assert best.cost == min(cost(*sizes) for sizes in product(range(2, 12), range(1, 6), range(2, 9)))
    assert min(best.powers.values()) >= 0.8


def test_choose_sizes_for_the_hardest():
    herd = {"choose": {"treatments": 3, "animals": {"count": 90}}, "costs": {"unit": 1}, "goal": {"test": "pair"}}
    both = choose(herd | {"responses": [MILK, FAT]})
    alone = choose(herd | {"assume": FAT["assume"], "goal": FAT["goal"] | herd["goal"]})
    assert (both.deciding_response, both.candidates[0].cost) == ("fat", alone.candidates[0].cost)
    assert both.powers["milk"] > both.powers["fat"] >= 0.8
    assert [*advise(both.spec).responses] == ["milk", "fat"]


def test_choose_takes_no_figure_of_one_response_for_another(tmp_path):
    sloping = {"treatments": 3, "field": {"rows": 6, "columns": 6, "gradient": {"rows": 4}}}
    with pytest.raises(InputError, match="A gradient is in the unit of one response"):
        choose({"choose": sloping, "responses": [MILK, FAT]})
    yields = np.random.default_rng(1).normal(8, 1, 36)
    lines = [f"{at // 6 + 1},{at % 6 + 1},{value:.2f}" for at, value in enumerate(yields)]
    (path := tmp_path / "map.csv").write_text("\n".join(["row,column,yield", *lines]))
    table = {"data": str(path), "row": "row", "column": "column", "response": "yield"}
    responses = [{"name": name, "goal": {"difference": 1}} for name in ("yield", "protein")]
    with pytest.raises(InputError, match="the SD of only one response"):
        choose({"choose": {"treatments": 3, "field": {"table": table}}, "responses": responses})


def test_the_protocol_has_each_outcome():
    protocol = advise(DAIRY).protocol
    assert f"{pair_power(1.5, 6):.0%} power" in protocol
    assert f"{pair_power(1, 6):.0%} power" in protocol


def test_the_book_keeps_each_ones_kind(fill_workbook):
    book, rng = plan(DAIRY | {"responses": [MILK, SICK, GAIT]}, seed=1), np.random.default_rng(1)
    typed = {"milk": rng.normal(30, 2, 18), "sick": rng.binomial(20, 0.3, 18), "gait": rng.integers(0, 4, 18)}
    typed = {name: values.tolist() for name, values in typed.items()}
    found, frame = analyze(fill_workbook(book, **typed)).responses, book.to_frame().assign(**typed)
    for name, kind in {"milk": {}, "sick": {"out_of": 20}, "gait": {"scores": True}}.items():
        alone = analyze(frame, response=name, treatment="treatment", block="block", **kind)
        assert found[name].models[found[name].main_model].f == pytest.approx(alone.models[alone.main_model].f)


def test_one_column_may_have_two_summaries(fill_workbook):
    seeds = {"name": "grown", "type": "proportion", "out_of": 50, "cumulative": True}
    seeds["assume"] = {"course": [0.1, 0.4, 0.7]}
    listed = [seeds | {"goal": {"difference": "15%"}}, seeds | {"summary": "t50", "goal": {"difference": 1}}]
    spec = DAIRY | {"times": [3, 5, 9], "responses": listed}
    assert [*advise(spec).responses] == ["grown final", "grown t50"]
    counts = np.random.default_rng(1).integers(5, 15, (3, 18)).cumsum(axis=0).ravel().tolist()
    found = analyze(fill_workbook(plan(spec, seed=1), grown=counts))
    assert [*found.responses] == ["final", "t50"]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"responses": [MILK, FAT | {"assume": {"sigma": -1}}]}, r"responses\[fat\].assume.sigma"),
        ({"responses": [MILK, MILK]}, "'milk' is repeated"),
        ({"responses": [MILK | {"explains": {"age": 0.3}}]}, "no covariate called 'age'"),
        ({"responses": [{"unit": "kg"}]}, "with a name"),
        ({"response": {"name": "milk"}}, "Both response and responses"),
        ({"curve": {"model": "linear"}}, "A curve is of one response"),
    ],
)
def test_a_fault_is_placed_in_the_spec_as_written(keys, words):
    with pytest.raises(InputError, match=words):
        advise(DAIRY | keys)


def test_what_can_be_detected_goes_the_way_of_the_goal():
    responses = [
        {"name": "scours", "type": "count", "assume": {"mean": 4, "dispersion": 2.5}, "goal": {"ratio": 0.6}},
        {"name": "died", "type": "proportion", "out_of": 1, "assume": {"mean": 0.35}, "goal": {"odds_ratio": 2}},
    ]
    found = advise({"design": {"type": "crd", "treatments": 2, "replicates": 40}, "responses": responses})
    text = " ".join(render(found, "text").split())
    assert "a ratio of 0." in text
    assert "an odds ratio of 0." not in text
    assert "0.00100" not in text  # which stands for no variation beyond chance


@pytest.mark.slow
def test_no_trial_within_the_budget_reaches_the_goals_for_less_than_the_cheapest():
    died = {"name": "died", "type": "proportion", "out_of": 1, "better": "lower"}
    spec = {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 6},
        "subsamples": 10,
        "responses": [
            {"name": "weight", "assume": {"sigma": 40, "subsample_sd": 150}, "goal": {"difference": 120}},
            died | {"assume": {"mean": "20%", "sigma": 0.3}, "goal": {"difference": "15%"}},
        ],
        "goal": {"test": "pair"},
        "costs": {"unit": 100, "subsample": 5, "budget": 3400},
    }
    costs = advise(spec).costs
    enough = [one.cost for one in costs.within_budget.options if min(one.powers.values()) >= 0.8]
    assert costs.cheapest.options[0].cost <= min(enough)


def test_a_dear_covariate_is_not_to_be_measured_in_the_cheapest_trial():
    """Without it milk has a difference of 1 SD, and with it 1.4; fat has 1.25."""
    milk = {"name": "milk", "assume": {"sigma": 3}, "goal": {"difference": 3}, "explains": {"w": 0.5}}
    fat = {"name": "fat", "assume": {"sigma": 0.4}, "goal": {"difference": 0.5}, "explains": {}}
    spec = DAIRY | {"responses": [milk, fat], "covariates": [{"name": "w", "level": "unit", "cost": 200}]}
    opening = " ".join(advise(spec | {"costs": {"unit": 100, "block": 50, "max_replicates": 1}}).summary)
    assert "The size is decided by milk." in opening
    assert "In that trial, measure no covariate." in opening
    assert "Measure w" not in opening


def test_a_simulations_error_leaves_no_budget_unspent():
    gait = GAIT | {"goal": {"odds_ratio": 3}}
    spec = DAIRY | {"responses": [MILK, gait], "costs": {"unit": 100, "block": 50, "max_replicates": 1}}
    for blocks in (24, 25):
        found = advise(spec | {"costs": spec["costs"] | {"budget": 350 * blocks}}).costs.within_budget
        assert found.options[0].sizes["blocks"] == blocks
