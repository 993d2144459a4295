"""Which design wins, why, and what is saved."""

import json
from pathlib import Path

import jsonschema
import numpy as np
import pandas as pd
import pytest
import yaml

from advisor import InputError, advise, choose, plan, render
from advisor.disk.bundled_files import CONFIGS, examples
from choosing.test_claims import covariance_of

PAIR = {"assume": {"sigma": 1}, "goal": {"difference": 1.5, "test": "pair"}}
SPLIT = {"treatments": {"N": [0, 60, 120], "water": ["dry", "wet"]}, "large_plots": "water"}


def field(treatments, rows, columns, **keys):
    return {"choose": {"treatments": treatments, "field": {"rows": rows, "columns": columns, **keys}}} | PAIR


def herd(treatments, **keys):
    return {"choose": {"treatments": treatments, "animals": keys}} | PAIR


def by_type(choice):
    return {one.type: one for one in reversed(choice.candidates)}


def test_on_an_even_field_the_simple_design_wins_and_nothing_is_searched_for():
    found = choose(field(20, 10, 6, pattern="even"))
    assert [one.type for one in found.candidates] == ["crd", "rcbd"]
    assert [one.sed for one in found.candidates] == pytest.approx([(2 / 3) ** 0.5] * 2)
    assert {"an alpha design", "a row-column design"} <= {one.title for one in found.ruled_out}


@pytest.mark.parametrize(("pattern", "shape"), [("sloping", (1, 6)), ("sloping across", (6, 1))])
def test_blocks_lie_across_the_slope(pattern, shape):
    best, *_ = found = choose(field(6, 6, 6, pattern=pattern)).candidates
    assert (best.type, best.blocks[0].rows, best.blocks[0].columns) == ("rcbd", *shape)
    # The slope has 40% of the variance. A Latin square takes it out too, but is more complex.
    assert [one.sed for one in found if one.type in ("rcbd", "latin_square")] == pytest.approx(
        [(1.2 / 6) ** 0.5] * 2, rel=1e-3
    )


def test_in_words_sigma_is_the_sd_among_the_fields_own_plots():
    assert by_type(choose(field(4, 4, 4, pattern="patchy")))["crd"].sed == pytest.approx(0.5**0.5, rel=1e-3)


def test_a_control_that_all_are_compared_with_gets_more_units():
    best = choose(herd(5, count=30) | {"goal": {"difference": 2, "test": "dunnett", "control": 5}}).candidates[0]
    assert (best.spec["design"]["replicates"], best.reaches_goal) == ([5, 5, 5, 5, 10], True)


def test_a_crossover_takes_all_the_periods_that_it_may():
    best = choose(herd(3, count=6, periods=7, repeatability=0.5)).candidates[0]
    assert (best.units, best.sed) == (36, pytest.approx((2 * 0.5 / 12) ** 0.5, rel=1e-3))


def test_animals_that_lack_a_value_are_warned_of():
    table = pd.DataFrame({"tag": range(9), "weight": [7, 9, 8, None, 6, 8, 9, 7, 5]})
    found = choose(herd(2, table={"data": table, "id": "tag"}) | {"covariates": [{"name": "weight", "explains": 0.5}]})
    assert "animals_lack_values" in [one.code for one in found.warnings]


def test_the_saving_is_what_complete_blocks_would_need():
    found = choose(field(5, 5, 5, gradient={"rows": 1.5, "columns": 1.5}))
    across = np.var(np.linspace(0, 1.5, 5), ddof=1)
    own = 1 - 2 * across * 20 / 24
    assert (found.candidates[0].type, found.candidates[0].sed) == (
        "latin_square",
        pytest.approx((0.4 * own) ** 0.5, 1e-3),
    )
    # Blocks with this SD within them give the same standard error with so many plots.
    assert found.saving.usual_needs == round(25 * by_type(found)["rcbd"].spec["assume"]["sigma"] ** 2 / own)
    assert f"this saves {found.saving.usual_needs - 25} plots" in found.summary[2]


def test_a_choice_that_needs_the_pattern_to_be_strong_says_so():
    weaker, stronger = choose(field(5, 5, 5, gradient={"rows": 1.6, "columns": 0.6})).sensitivity
    assert (weaker.holds, stronger.holds, stronger.best) == (True, False, "a Latin square design")


@pytest.mark.parametrize(
    "spec",
    [
        field(9, 3, 13, row_correlation=0.8, column_correlation=0.8),
        field(3, 3, 9, pattern="patchy") | {"covariates": [{"name": "clay", "explains": 0.5}]},
        {"choose": field(0, 5, 9, pattern="patchy")["choose"] | SPLIT} | PAIR,
        herd(3, count=24, pen_size=2, periods=2, litter_size=6),
        herd({"heat": 2, "diet": 2}, count=16) | {"goal": {"difference": 1}},
        field(4, 4, 4, pattern="sloping")
        | {"response": "count", "assume": {"mean": 20, "dispersion": 5}, "goal": {"ratio": 2}},
        field(4, 4, 2, pattern="sloping") | {"sites": 3, "times": 2},
    ],
    ids=["field", "covariate", "split", "pens", "factorial", "counts", "sites"],
)
@pytest.mark.slow
def test_every_candidates_spec_has_its_figures_and_its_map(spec):
    found = choose(spec)
    assert json.loads(render(found, "json")) == found.to_dict()
    for one in found.to_dict()["candidates"]:
        book = plan(one["spec"], seed=1)
        assert len(book.map) == one["units"]
        if found.variation.rows:
            mapped = {
                (row + 1, column + 1) for row, line in enumerate(one["map"]) for column, at in enumerate(line) if at
            }
            assert {(place.row, place.column) for place in book.map} == mapped
    best, advised = found.candidates[0], advise(found.spec).recommendation
    assert (advised.expected.sed, advised.expected.goal_power) == pytest.approx((best.sed, best.goal_power))
    assert advised.covariates == best.covariates


def test_the_map_has_the_books_own_blocks():
    best = choose(field(7, 5, 6, row_correlation=0.9, column_correlation=0.5) | {"plan": {"seed": 3}}).candidates[0]
    book = plan(best.spec).to_frame()
    assert [best.map[row - 1][column - 1] for row, column in zip(book.row, book.column, strict=True)] == [
        *book.block.astype(int)
    ]


def test_constraints_rule_designs_out_and_say_why():
    large = choose({"choose": field(0, 6, 6, pattern="sloping")["choose"] | SPLIT} | PAIR)
    assert {one.type for one in large.candidates} == {"split_plot", "strip_plot"}
    assert large.spec["design"]["main_treatments"] == {"water": ["dry", "wet"]}
    assert "water on single units" in next(one.reason for one in large.ruled_out if one.title == "complete blocks")
    small = choose({"choose": field(6, 6, 4, pattern="sloping")["choose"] | {"largest_block": 4}} | PAIR)
    assert {one.blocks[-1].units for one in small.candidates if one.blocks} <= {2, 3, 4}
    assert "complete blocks" in [one.title for one in small.ruled_out]


def test_a_crossover_has_only_what_does_not_last():
    found = choose(herd(3, count=12, periods=3, repeatability=0.7))
    assert (found.candidates[0].title, found.candidates[0].units) == ("a crossover in 3 periods", 36)
    assert [by_type(found)[kind].sed for kind in ("crossover", "crd")] == pytest.approx(
        [(0.6 / 12) ** 0.5, 0.5**0.5], rel=1e-3
    )
    assert "no_carry_over_assumed" in [one.code for one in found.warnings]


def test_pens_and_litters():
    found = by_type(choose(herd(2, count=32, pen_size=2, pen_share=0.1, litter_size=4, litter_share=0.3)))
    assert (found["rcbd"].units, found["rcbd"].animals) == (16, 32)
    assert [found[kind].sed for kind in ("rcbd", "crd")] == pytest.approx(
        [(2 * (0.1 + left / 2) / 8) ** 0.5 for left in (0.6, 0.9)], rel=1e-3
    )


def test_pairs_that_are_formed_on_weight_keep_what_order_statistics_leave():
    spec = herd(2, count=8) | {"covariates": [{"name": "weight", "explains": 0.9}]}
    paired = next(one for one in choose(spec).candidates if one.is_usual)
    left = np.sort(np.random.default_rng(5).standard_normal((100_000, 8))).reshape(-1, 2).var(axis=1, ddof=1).mean()
    assert paired.sed == pytest.approx((2 * (0.1 + 0.9 * left) / 4) ** 0.5, rel=0.01)


def test_with_costs_each_design_is_at_the_first_size_that_reaches_the_goal():
    found = choose(field(3, 20, 3, pattern="sloping") | {"costs": {"unit": 10, "block": 1}})
    for one in (by_type(found)[kind] for kind in ("rcbd", "crd")):
        needed = advise(one.spec).recommendation.expected.sizes["blocks" if one.type == "rcbd" else "replicates"].needed
        assert (one.units, one.cost) == (3 * needed, (30 + (one.type == "rcbd")) * needed)
    within = choose(field(3, 20, 3, pattern="sloping") | {"costs": {"unit": 10, "budget": 100}})
    assert (max(one.units for one in within.candidates), within.candidates[0].reaches_goal) == (9, False)
    assert "None of these designs gives it 80% power with the plots at hand and the budget" in within.summary[1]


def test_only_as_many_sites_are_used_as_pay():
    spec = field(3, 3, 4, pattern="even") | {"assume": {"sigma": 1, "site_treatment_sd": 0.1}}
    spec["choose"]["sites"] = 6
    free, dear = (choose(spec | more).candidates[0] for more in ({}, {"costs": {"unit": 1, "site": 100}}))
    assert (free.sites, dear.reaches_goal, 2 <= dear.sites < 6) == (6, True, True)
    assert free.sed == pytest.approx((2 * (1 / 4 + 0.01) / 6) ** 0.5)


def test_on_the_papers_soil_the_verdict_is_the_soil_studys():
    """Its variables have the correlation exp(-distance), and the study says what share they explain."""
    study = advise(examples()["soil_paper"], runs=60)
    share = 1 - study.models["ancova"].expected_mse / study.models["one_way"].expected_mse
    spec = field(4, 4, 6, row_correlation=np.exp(-1), column_correlation=np.exp(-1), nugget=1 - share)
    best = choose(
        spec | {"covariates": [{"name": f"w{at}", "explains": share / 4} for at in (1, 2, 3, 4)], "goal": {}}
    ).candidates[0]
    assert (study.recommendation.model, best.type) == ("ancova", "crd")
    assert best.covariates == study.recommendation.covariates


@pytest.fixture(scope="module")
def plots():
    keys = {"rows": 16, "columns": 12, "row_correlation": 0.9, "column_correlation": 0.3, "nugget": 0.25}
    rng, (row, column) = np.random.default_rng(4), np.indices((16, 12)).reshape(2, -1)
    soil = np.linalg.cholesky(covariance_of(keys)[0]) @ rng.standard_normal(192)
    return pd.DataFrame(
        {"plot": range(192), "row": row + 5, "col": column + 1, "y": 50 + soil, "entry": rng.permutation(192) % 8}
    )


def from_table(table, source="table", size=None, **keys):
    keys = {"data": table, "row": "row", "column": "col", "response": "y"} | keys
    return {"choose": {"treatments": 4, "field": {source: keys, **(size or {"rows": 4, "columns": 4})}}}


def test_a_table_gives_the_pattern_whatever_its_treatments_did(plots):
    plain = choose(from_table(plots))
    assert plain.variation.row_correlation == pytest.approx(0.9, abs=0.15)
    assert choose(from_table(plots, size={"rows": 16})).variation.sigma == pytest.approx(plots.y.std(), rel=0.1)
    assert (plain.candidates[0].blocks[0].rows, plain.spec["assume"]["mean"]) == (4, pytest.approx(plots.y.mean()))
    first, second = (
        choose(from_table(plots.assign(y=plots.y + size * plots.entry), treatment="entry")) for size in (0, 9)
    )
    assert first.candidates[0].sed == pytest.approx(second.candidates[0].sed, rel=1e-3)
    points = pd.concat([plots.assign(row=10 * plots.row + shift, col=3 * plots.col) for shift in (0, 4)])
    assert choose(from_table(points, plot_size=[10, 3])).variation == plain.variation
    survey = choose(from_table(points, "survey", plot_size=[10, 3], explains=0.5) | {"assume": {"sigma": 3}}).variation
    assert (survey.sigma, survey.shares["patches"]) == pytest.approx((3, plain.variation.shares["patches"] / 2))


def test_a_column_of_the_table_is_tried_as_a_covariate_and_for_blocks(plots):
    table = plots.query("row < 13 and col < 7").assign(
        before=lambda one: np.random.default_rng(1).normal(0, 5, len(one))
    )
    found = choose(
        from_table(table.assign(y=table.y + table.before), size={"rows": 8}, id="plot") | {"covariates": ["before"]}
    )
    formed = next(one for one in found.candidates if one.title == "complete blocks formed on before")
    book = plan(formed.spec, seed=1).to_frame()
    assert (found.candidates[0].covariates, book.groupby("block").before.std().mean() < table.before.std() / 3) == (
        ("before",),
        True,
    )
    assert formed.sed < 0.6 * next(one.sed for one in found.candidates if one.is_usual)


PROPOSING = """
from advisor import Proposal

@hookimpl
def advisor_propose_designs(material):
    yield Proposal(title="my square", design={"type": "square", "treatments": material.treatments})
"""


@pytest.mark.parametrize("is_broken", [False, True])
def test_an_outside_plugin_takes_part(is_broken, tmp_path):
    source = (Path(__file__).parents[1] / "square.py").read_text("utf-8") + PROPOSING
    (tmp_path / "mine.py").write_text(
        source.replace("material.treat", "material.no_treat" if is_broken else "material.treat")
    )
    (tmp_path / "plugins.yaml").write_text("plugins: {mine: {module: mine.py}, latin_square: {enabled: false}}")
    found = choose(field(5, 5, 5, gradient={"rows": 1.5, "columns": 1.5}), plugins=tmp_path / "plugins.yaml")
    assert (found.candidates[0].type == "square", [one.code for one in found.warnings]) == (
        not is_broken,
        ["plugin_problem"] * is_broken,
    )


def test_the_command_writes_a_spec_that_works_from_its_own_folder(run, tmp_path):
    run("examples", "guide")
    (tmp_path / "plans").mkdir()
    status, out, _ = run("choose", "guide/herd.yaml", "--write", "plans/trial.yaml")
    written = yaml.safe_load((tmp_path / "plans" / "trial.yaml").read_text())
    assert (status, out.split("\n")[3][:4], written["units"]["data"]) == (0, "Use ", "../guide/piglet_weights.csv")
    assert run("plan", "plans/trial.yaml", "-o", "book.csv").status == 0
    assert pd.read_csv("book.csv").groupby("block").litter.nunique().max() == 1
    assert "already exists" in run("choose", "guide/herd.yaml", "--write", "plans/trial.yaml").err
    assert "its own input" in run("choose", "guide/herd.yaml", "--write", "guide/herd.yaml", "--force").err
    assert "advisor choose" in run("advise", "guide/herd.yaml").err
    assert "3 treatments on 48 units" in run("validate", "guide/herd.yaml").out
    jsonschema.validate(
        yaml.safe_load((CONFIGS / "guide" / "herd.yaml").read_text()), json.loads(run("schema", "choose").out)
    )


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ({"design": {"type": "crd"}}, "has its design already"),
        ({"choose": {"treatments": 3}}, "either a field or animals"),
        (field(30, 5, 5), "No design can compare 30 treatments on these 25 units"),
        (field(3, 3, 3, pattern="even", row_correlation=0.5), "Both pattern and row_correlation"),
        (field(3, 3, 3, row_correlation=1), "between -1 and 1"),
        (field(3, 3, 3, gradient={"rows": 9}), "gradient alone"),
        (field(3, 1, 9, pattern="sloping"), "cannot change from row to row"),
        (field(3, 9, 1, gradient={"columns": 1}), "cannot change from column to column"),
        (field(3, 300, 300), "over the limit"),
        (field(3, 3, 3) | {"assume": {}}, "how much the units vary"),
        (field(3, 3, 3) | {"assume": {"sigma": 1, "block_sd": 1}}, "follows from the field"),
        (field(3, 3, 3) | {"goal": {"test": "tuky"}}, "goal.test: Unknown test"),
        (field(3, 3, 3) | {"costs": {"unit": 10, "budget": 20}}, "over this budget"),
        (field(3, 3, 3) | {"covariates": [{"name": "rain", "level": "block"}]}, "on each plot or animal"),
        ({"choose": field(0, 6, 6)["choose"] | SPLIT} | PAIR | {"goal": {"test": "overall"}}, "several strata"),
        (
            {"choose": field(0, 6, 6)["choose"] | SPLIT} | PAIR | {"goal": {"treatment_means": [*range(6)]}},
            "must come first",
        ),
        (herd(3, count=12, repeatability=0.5), "needs 2 or more periods"),
        (herd(3, count=12, litter_size=4, litter_share=0.6, pen_size=2, pen_share=0.5), "none of its own"),
        (
            from_table(pd.DataFrame({"row": [1, 1, 2, 2], "col": [1, 2, 1, 2], "y": [1, 3, 2, 7]})),
            "do not show a pattern",
        ),
    ],
)
def test_bad_input_names_its_cause(spec, message):
    with pytest.raises(InputError, match=message):
        choose(spec)


def test_every_json_field_is_in_the_manual():
    manual, found = (
        (CONFIGS.parent / "docs" / "choose.md").read_text("utf-8"),
        choose(field(4, 4, 4, gradient={"rows": 1.5, "columns": 1.5})).to_dict(),
    )
    records = [found, found["saving"], found["variation"], found["candidates"][0]["blocks"][0]]
    records += [found[name][0] for name in ("candidates", "sensitivity", "screened")]
    assert [key for one in records for key in one if f"`{key}`" not in manual] == []


def test_a_split_plots_blocks_are_not_bent_for_a_small_gain():
    spec = field({"water": 2, "hybrid": 4}, 8, 6, pattern="sloping")
    spec["choose"]["large_plots"] = "water"
    whole_plots = choose(spec).candidates[0].blocks[1]
    assert (whole_plots.rows, whole_plots.columns) == (2, 2)
