"""The one rule, by the skeletons that textbooks give for its designs."""

import numpy as np
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan, render
from advisor.model.term import Term
from advisor.text.statements import Statement
from analysis.structured_trials import finished, grid
from structures import RCBD, SPLIT, filled_book


def skeleton(found):
    return {row.source: (row.df, row.tested_against) for row in found.skeleton}


def test_a_term_is_a_set_of_factors():
    assert {Term("a", "b"), Term.named("b: a"), Term("a").crossed("b", "a")} == {Term("b", "a")}
    assert Term("a", "b").without(["a"]) == Term("b") != Term("a:b")
    assert Term("b", "a").name == "b:a"


def test_statements_with_other_facts_differ():
    assert Statement("key", count=1) != Statement("key", count=2)
    assert (Statement("key", count=1) != Statement("key", count=1)) is False


def test_a_split_plot_at_four_times():
    expected = {
        "block": (3, None),
        "water": (1, "whole_plot"),
        "whole_plot": (3, None),
        "variety": (2, "unit"),
        "water:variety": (2, "unit"),
        "unit": (12, None),
        "time": (3, "block:time"),
        "block:time": (9, None),
        "water:time": (3, "whole_plot:time"),
        "whole_plot:time": (9, None),
        "variety:time": (6, "residual"),
        "water:variety:time": (6, "residual"),
        "residual": (36, None),
    }
    spec = {"design": SPLIT, "times": 4}
    assert skeleton(advise(spec)) == expected
    book = filled_book(spec | {"assume": {"sigma": 1}})
    roles = {"treatment": ["water", "variety"], "block": "block", "whole_plot": "water", "unit": "plot", "time": "time"}
    fitted = analyze(book, response="response", **roles)
    assert [row.df for row in fitted.skeleton] == [df for df, _ in expected.values()]
    assert skeleton(fitted)["water:time"] == (3, "block:water:time")


def test_sites_and_years_have_no_one_error():
    found = skeleton(advise({"design": RCBD | {"treatments": 8, "blocks": 3}, "sites": 4, "years": 2}))
    assert found["treatment"] == (7, "year:treatment + site:treatment - site_year:treatment")
    dfs = {"site": 3, "year": 1, "site_year": 3, "block": 16, "treatment": 7, "year:treatment": 7}
    dfs |= {"site:treatment": 21, "site_year:treatment": 21, "residual": 112}
    assert {source: df for source, (df, _) in found.items()} == dfs


def test_a_covariate_takes_its_df_where_it_varies_and_subsamples_test_nothing():
    covariates = [{"name": "clay", "level": "whole_plot", "explains": 0.9}]
    assume = {"sigma": 1, "whole_plot_sd": 3, "subsample_sd": 1}
    spec = {"design": SPLIT | {"blocks": 8}, "subsamples": {"count": 2, "name": "plant"}}
    found = skeleton(advise(spec | {"covariates": covariates, "assume": assume, "goal": {"difference": 2}}))
    assert (found["clay"], found["whole_plot"], found["plant"]) == ((1, "whole_plot"), (6, None), (48, None))
    assert sum(df for df, _ in found.values()) == 8 * 6 * 2 - 1


def test_the_reports_show_the_model():
    advice = advise({"design": SPLIT, "times": 2, "assume": {"sigma": 1}})
    for format in ("text", "markdown", "html"):
        assert "whole plot × time" in render(advice, format)
    boxes = {one.name: (one.count, one.within, one.treatments) for one in advice._unit_factors}
    assert boxes == {
        "block": (4, (), ()),
        "whole_plot": (8, ("block",), ("water",)),
        "unit": (24, ("whole_plot",), ("variety",)),
        "time": (2, (), ()),
        "measurement": (48, ("unit", "time"), ()),
    }
    assert "given: water" in render(advice, "html")


@pytest.mark.parametrize(
    ("more", "goal", "key"),
    [
        ({"times": 2}, "water:time", "whole_plot_time_sd"),
        ({"sites": 3}, "water", "site_water_sd"),
        ({"sites": 3, "times": 2}, "water:variety:time", "site_treatment_time_sd"),
    ],
)
@pytest.mark.slow
def test_no_noise_in_the_goals_test_is_silently_0(more, goal, key):
    spec = {"design": SPLIT | {"blocks": 2}, **more, "goal": {"difference": 4, "test": goal}}
    assume = {"sigma": 1, "whole_plot_sd": 0.5, "time_correlation": 0.5} if "times" in more else {"sigma": 1}
    guessed, stated = (advise(spec | {"assume": assume | own}) for own in ({}, {key: 0.5}))
    assert guessed.recommendation.expected.goal_power == pytest.approx(stated.recommendation.expected.goal_power)
    (own,) = [one for one in guessed.unstated_noise if key in (one.key, *one.with_keys)]
    assert own.low.power > guessed.recommendation.expected.goal_power > own.high.power
    assert any(key in warning.message for warning in guessed.warnings if warning.code == "noise_guessed")


def test_a_stated_drift_gives_the_exact_power():
    """Water × time against whole plot × time, whose mean square is 1 + 3 × 0.8² on 3 df."""
    assume = {"sigma": 1, "whole_plot_sd": 1, "whole_plot_time_sd": 0.8, "time_correlation": 0}
    advice = advise({"design": SPLIT, "times": 2, "assume": assume, "goal": {"difference": 3, "test": "water:time"}})
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 3), 1, 3, 3**2 / (4 * (1 + 3 * 0.8**2) / 12))
    expected = advice.recommendation.expected
    assert expected.goal_power == pytest.approx(power, abs=3 * expected.monte_carlo_error["goal_power"])


def test_a_drift_needs_times():
    with pytest.raises(InputError, match="The trial has no times"):
        advise({"design": RCBD, "assume": {"sigma": 1, "block_time_sd": 1}})


def test_block_covariates_of_an_alpha_design_stop_at_the_blocks_within_replicates():
    design = {"type": "alpha", "treatments": 12, "replicates": 2, "block_size": 4}
    full, short = (
        advise({"design": design, "covariates": [{"name": f"c{at}", "level": "block"} for at in range(count)]})
        for count in (4, 3)
    )
    assert (full.covariates.max_useful, full.covariates.max_in_analysis) == (6 - 1, 6 - 2)
    assert any({"recovery_ancova", "intra_block"} <= set(group) for group in full.equivalent)
    assert not any("recovery_ancova" in group for group in short.equivalent)


@pytest.mark.slow
def test_a_book_has_the_covariates_that_its_advice_chose():
    spec = {
        "design": {"type": "partially_replicated", "treatments": 24, "replicated": 8, "checks": 2, "blocks": 4},
        "response": {"type": "proportion", "out_of": 40},
        "covariates": [{"name": name, "level": "unit", "explains": 0.3} for name in ("x0", "x1")],
        "assume": {"mean": 0.6, "sigma": 0.3},
        "goal": {"difference": 0.2},
    }
    assert advise(spec).recommendation.covariates == ()
    assert "--covariate" not in plan(spec, seed=1).summary[-1]


BENCHES = '''
import numpy as np
import advisor

PLUGIN_API = 2


class Benches(advisor.DesignSpec):
    """Heat goes to rooms, light to their benches, and varieties to the pots on those."""

    factor_names = ("room", "bench")

    def build(self):
        room, bench, pot = np.indices((6, 2, 3)).reshape(3, -1)
        treatments = advisor.Factorial({"heat": ["cool", "warm"], "light": ["dim", "bright"], "variety": list("abc")})
        return advisor.Design(
            treatment=advisor.Factor(treatments, room % 2 + 2 * bench + 4 * pot),
            factors={"room": advisor.Factor.numbered(room), "bench": advisor.Factor.numbered(2 * room + bench)},
            counts=np.ones(36, dtype=int),
            strata=["room", "bench"],
            models=[advisor.Model(name="benches", title="the ANOVA in strata", in_strata=True)],
            baseline="benches",
        )


@advisor.hookimpl
def advisor_design_types():
    return {"benches": Benches}
'''


def test_a_further_unit_factor_needs_only_its_plugin(tmp_path):
    (tmp_path / "benches.py").write_text(BENCHES)
    (plugins := tmp_path / "plugins.yaml").write_text("version: 1\nplugins:\n  benches: {module: benches.py}\n")
    spec = {"design": {"type": "benches"}, "times": 2, "assume": {"sigma": 1, "bench_time_sd": 0.2}}
    advice = advise(spec, plugins=plugins)
    found = skeleton(advice)
    errors = {"heat": "room", "heat:light": "bench", "heat:time": "room:time", "light:time": "bench:time"}
    assert {effect: found[effect][1] for effect in errors} == errors
    assert [found[error][0] for error in errors.values()] == [4, 4, 4, 4]
    assert "(1 | bench_time)" in advice.r_code

    book = plan(spec, seed=1, plugins=plugins).to_frame()
    book["response"] = (book.index.to_numpy() ** 2 * 0.37) % 1
    fitted = analyze(book, spec=spec, plugins=plugins)
    assert [row.df for row in fitted.skeleton] == [row.df for row in advice.skeleton]
    assert {fitted.models[fitted.main_model].effects[effect].error_df for effect in errors} == {4}


def test_the_diagram_has_what_is_averaged_and_where_a_covariate_is_measured():
    spec = {
        "design": RCBD | {"type": "grcbd", "replicates": 2},
        "unit_name": "pen",
        "subsamples": {"count": 5, "name": "pig"},
        "covariates": [{"name": "heat", "level": "cell", "explains": 0.9}],
        "assume": {"sigma": 1, "subsample_sd": 1, "cell_sd": 3},
    }
    boxes = [(one.name, one.count, one.within, one.treatments, one.covariates) for one in advise(spec)._unit_factors]
    assert boxes == [
        ("block", 4, (), (), ()),
        ("cell", 12, ("block",), ("treatment",), ("heat",)),
        ("pen", 24, ("cell",), (), ()),
        ("pig", 120, ("pen",), (), ()),
    ]


@pytest.mark.slow
def test_the_size_needed_is_the_least_even_where_few_df_mislead_the_search():
    spec = {
        "design": SPLIT,
        "subsamples": 3,
        "times": 3,
        "covariates": [{"name": "clay", "level": "whole_plot", "explains": 0.8}],
        "assume": {"sigma": 1, "subsample_sd": 1, "whole_plot_sd": 2, "time_correlation": 0.7},
        "goal": {"difference": 3, "test": "water"},
    }
    needed = advise(spec).recommendation.expected.sizes["blocks"].needed
    short = advise(spec | {"design": SPLIT | {"blocks": needed - 1}})
    assert short.recommendation.expected.goal_power < 0.8


@pytest.mark.parametrize("name", ["time", "block", "treatment"])
def test_a_factor_at_sites_may_have_one_of_our_own_names(name):
    def at_sites(factor):
        design = RCBD | {"treatments": {factor: 2, "variety": 3}, "blocks": 2}
        return {"design": design, "sites": 3, "assume": {"sigma": 1}, "goal": {"difference": 3, "test": factor}}

    plain, named = advise(at_sites("sowing")), advise(at_sites(name))
    assert [row.df for row in named.skeleton] == [row.df for row in plain.skeleton]
    assert named.recommendation.expected.goal_power == pytest.approx(plain.recommendation.expected.goal_power)
    book = plan(at_sites(name), seed=1).to_frame()
    fitted = analyze(book.assign(response=np.sin(book.index**2)), spec=at_sites(name))
    assert [row.df for row in fitted.skeleton] == [row.df for row in plain.skeleton]


def test_a_tables_skeleton_has_its_columns_names_and_only_the_df_that_it_can_test():
    table = finished(np.random.default_rng(1), grid(variety=2, treatment=2, rep=4))
    crossed = analyze(table, response="y", treatment=["variety", "treatment"], block="rep")
    assert list(skeleton(crossed)) == ["rep", "variety", "treatment", "variety:treatment", "residual"]
    apart = table.query("variety == 0").assign(treatment=lambda rows: rows.treatment + 2 * (rows.rep > 1))
    disconnected = analyze(apart, response="y", treatment="treatment", block="rep")
    assert skeleton(disconnected) == {"rep": (3, None), "treatment": (2, "residual"), "residual": (2, None)}


def test_a_covariate_of_blocks_at_each_time_lies_in_their_drift():
    table = finished(np.random.default_rng(1), grid(day=2, diet=3, block=5), "block day")
    table["rain"] = np.sin((2 * table["block"] + table["day"]) ** 2)
    found = analyze(table, response="y", treatment="diet", block="block", unit="diet", time="day", covariates="rain")
    assert (skeleton(found)["rain"], skeleton(found)["block:day"]) == ((1, "block:day"), (3, None))


def test_times_that_were_not_named_are_noticed_at_sites_too():
    table = finished(np.random.default_rng(1), grid(day=3, diet=3, block=3, site=3), "site block diet", "day", "day")
    found = analyze(table, response="y", treatment="diet", site="site", block="block", unit="diet")
    assert "--time day" in found.summary[0]
