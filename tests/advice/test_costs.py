"""The cost search, against writing the spec of every option and working out its power."""

from functools import cache
from itertools import combinations, product

import pytest

from advisor import InputError, advise
from advisor.advice.figures.planned_analysis import PlannedAnalysis
from advisor.registry import load_registry
from advisor.study.loading import load_study

WEIGHT = {"name": "weight", "level": "unit", "explains": 0.4, "cost": 8}
BLOOD = {"name": "blood", "level": "unit", "explains": 0.2, "cost": 35}
HEAT = {"name": "heat", "level": "cell", "explains": 0.8, "cost": 20}
CASES = {
    "unit covariates": ([WEIGHT, BLOOD], {"sigma": 2}, {"unit": 50, "block": 90}),
    "shared noise": ([HEAT], {"sigma": 1.5, "cell_sd": 1}, {"unit": 10, "block": 40}),
    "dear blocks": ([], {"sigma": 2, "block_sd": 0}, {"unit": 10, "block": 500}),
}
LIMITS = {"max_blocks": 6, "max_replicates": 4}


def planned(case, blocks=3, replicates=1, covariates=None, **costs):
    declared, assume, prices = CASES[case]
    spec = {"design": {"type": "grcbd", "treatments": 3, "blocks": blocks, "replicates": replicates}, "assume": assume}
    if covariates is not None:
        return spec | {"covariates": covariates, "goal": {"difference": 3}}
    return spec | {"covariates": declared, "goal": {"difference": 3}, "costs": prices | LIMITS | costs}


@cache
def every_option(case):
    """Each one's cost and the power of the analysis with blocks, by blocks, replicates and covariates."""
    declared, assume, prices = CASES[case]
    subsets = [subset for size in range(len(declared) + 1) for subset in combinations(declared, size)]
    found = {}
    for blocks, replicates, subset in product(range(2, 7), range(1, 5), subsets):
        counts = {"cell": 3 * blocks, "unit": 3 * blocks * replicates}
        cost = prices["unit"] * counts["unit"] + prices["block"] * blocks
        cost += sum(covariate["cost"] * counts[covariate["level"]] for covariate in subset)
        study = load_study(planned(case, blocks, replicates, list(subset)), load_registry())
        name = ("cell_means" if "cell_sd" in assume and replicates > 1 else "two_way") + "_ancova" * bool(subset)
        analysis = PlannedAnalysis(study, study.all_models[name])
        power = analysis.goal_power.value if analysis.testable else 0
        found[blocks, replicates, tuple(covariate["name"] for covariate in subset)] = cost, power
    return found


def assert_figures(found, case):
    for option in found.options:
        cost, power = every_option(case)[(*option.sizes.values(), option.covariates)]
        assert (option.cost, option.power) == (cost, pytest.approx(power, abs=0.001))


@pytest.mark.parametrize("case", CASES)
def test_against_brute_force(case):
    least = min(cost for cost, power in every_option(case).values() if power >= 0.8)
    advice = advise(planned(case, budget=0.95 * least))
    cheapest, affordable = advice.costs.cheapest, advice.costs.within_budget
    assert cheapest.options[0].cost == least
    assert all(option.power >= 0.8 for option in cheapest.options)
    best = max(power for cost, power in every_option(case).values() if cost <= 0.95 * least)
    assert affordable.options[0].power == pytest.approx(best, abs=0.001)
    assert (cheapest.exhaustive, affordable.exhaustive) == (True, True)
    assert_figures(cheapest, case)
    assert_figures(affordable, case)
    assert advice.summary[0].startswith("The best trial within your budget")
    assert advice.within_limits.expected.goal_power == pytest.approx(best, abs=0.001)
    assert f"units), and cost {least:,.10g}." in advice.summary[1]


def test_runners_up_are_no_mere_additions_to_a_better_option():
    options = advise(planned("unit covariates")).costs.cheapest.options
    assert len(options) > 1
    for better, other in combinations(options, 2):
        assert better.cost <= other.cost
        larger = all(a <= b for a, b in zip(better.sizes.values(), other.sizes.values(), strict=True))
        assert not (larger and set(better.covariates) <= set(other.covariates))


def test_what_cannot_be_had_is_said():
    assert "No trial within your budget of 900 leaves enough" in advise(planned("dear blocks", budget=900)).summary[1]
    assert "No trial that was searched" in advise(planned("dear blocks") | {"goal": {"difference": 0.1}}).summary[1]
    with pytest.raises(InputError, match="nothing to search for"):
        advise(planned("dear blocks") | {"goal": None})


def test_with_no_difference_the_budget_buys_the_smallest_detectable_one():
    (best, *_) = advise(planned("dear blocks", budget=1200) | {"goal": None}).costs.within_budget.options
    expected = advise(planned("dear blocks", 2, 3, [])).models["two_way"].detectable_difference
    assert (best.sizes, best.detectable_difference) == ({"blocks": 2, "replicates": 3}, pytest.approx(expected))


def test_the_price_of_a_seed_is_among_the_assumptions():
    spec = {
        "design": {"type": "crd", "treatments": 2, "replicates": 4},
        "response": {"type": "proportion", "out_of": 50, "counted": "seed"},
        "assume": {"mean": 0.7, "sigma": 0.2},
        "goal": {"difference": "15%"},
    }
    priced, free = (advise(spec | {"costs": {"unit": 1, **one}}).assumptions for one in ({"seed": 0.02}, {}))
    assert "A unit costs 1, and a seed 0.02 more." in priced
    assert not any("cost search keeps" in one for one in priced)
    assert "With no costs.out_of, the cost search keeps the seeds per unit as planned." in free
