"""Mixed models against R's stored answers (mixed_trials.R), dense algebra and published figures."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, analyze, f_test_power, render
from advisor.spec import limits
from advisor.stats.mixed import reml
from advisor.stats.mixed.covariances import Autoregressive, Covariance, RandomTerm
from advisor.stats.mixed.generalised_fit import GeneralisedFit
from advisor.stats.mixed.kenward_roger import KenwardRoger
from analysis.structured_trials import KINDS, finished, grid, noise

STORED = json.loads(Path(__file__).with_name("mixed_trials.json").read_text("utf-8"))


def analysed(kind, **changes):
    return analyze(pd.DataFrame(STORED[kind]["data"]), response="y", **STORED[kind]["roles"] | changes)


def codes(found):
    return [warning.code for warning in found.warnings]


@pytest.mark.parametrize("kind", [kind for kind in STORED if "tests" in STORED[kind]])
def test_against_lmertest_and_emmeans(kind):
    found, stored = analysed(kind), STORED[kind]
    main, close = found.models[found.main_model], {"rel": 1e-4, "abs": 1e-6}
    assert sorted(main.variance_components.values()) == pytest.approx(stored["variances"], **close)
    rows = {row.source.removesuffix("=m"): (row.f, row.error_df) for row in found.anova}
    for name, *test in zip(*stored["tests"].values(), strict=True):
        assert rows[name] == pytest.approx(test, **close), name
    means = [[one.estimate, one.se, one.upper] for one in main.mean_intervals.values()]
    assert np.transpose(means) == pytest.approx(np.array([*stored["means"].values()]), **close)
    pairs = (found.mean_tables[0].differences or main.differences)[:8]
    assert [one.estimate for one in pairs] == pytest.approx(stored["pairs"]["estimate"], abs=1e-4)
    assert [one.se for one in pairs] == pytest.approx(stored["pairs"]["SE"], **close)
    assert [one.family_p_value for one in pairs] == pytest.approx(stored["pairs"]["p.value"], abs=2e-4)
    margins = [one.family_upper - one.estimate for one in pairs]
    count, dfs = len(found.mean_tables[0].means), np.array(stored["pairs"]["df"])
    assert margins == pytest.approx(
        stats.studentized_range.isf(0.05, count, dfs) * stored["pairs"]["SE"] / 2**0.5, rel=2e-4
    )


@pytest.mark.parametrize("kind", ["times", "spatial"])
def test_correlated_errors_against_nlme(kind):
    found, stored = analysed(kind), STORED[kind]
    main = found.models[found.main_model]
    assert sorted(main.variance_components.values()) == pytest.approx(stored["variances"], rel=1e-3)
    assert [*main.correlations.values()] == pytest.approx(np.ravel(stored["correlations"]), abs=1e-3)
    assert [*main.means.values()] == pytest.approx(stored["means"]["emmean"], abs=1e-3)


def test_the_adjustment_for_correlated_errors_against_dense_algebra():
    d = grid(time=4, animal=7).drop([2, 9, 15])
    design, parameters = pd.get_dummies(d.time + 4 * (d.animal % 2)).to_numpy(float), np.array([1.5, 2, 0.6])
    same, lags = np.equal.outer(*[d.animal.to_numpy()] * 2), np.abs(np.subtract.outer(*[d.time.to_numpy()] * 2))

    def dense(at):
        return same * (at[0] + at[1] * at[2] ** lags)

    slopes = [(dense(parameters + step) - dense(parameters - step)) / 2e-6 for step in 1e-6 * np.eye(3)]
    inverse = np.linalg.inv(dense(parameters))
    phi = np.linalg.inv(design.T @ inverse @ design)
    p, left = inverse - inverse @ design @ phi @ design.T @ inverse, phi @ design.T @ inverse
    weights = np.linalg.inv([[np.trace(p @ a @ p @ b) / 2 for a in slopes] for b in slopes])
    bias = sum(weights[i, j] * left @ a @ p @ b @ left.T for i, a in enumerate(slopes) for j, b in enumerate(slopes))
    parts = [RandomTerm(d.animal.to_numpy()), Autoregressive(d.animal.to_numpy(), d.time.to_numpy(float)[None])]
    found = KenwardRoger(GeneralisedFit(design, Covariance(parts), parameters))
    assert found.adjusted == pytest.approx(phi + 2 * bias, abs=1e-7)


def test_at_assumed_variances_against_pwr4exps_crossover():
    d = grid(period=4, cow=8, breed=2)
    a, b = np.divmod((d.period + d.cow).to_numpy() % 4, 2)
    cells, breed = (4 * d.breed + 2 * a + b).to_numpy(), d.breed.to_numpy()
    y = -5 * breed - 5 * a + b + breed * a + 2 * a * b + breed * a * b
    parts = [RandomTerm(8 * breed + d.cow.to_numpy()), RandomTerm(d.period.to_numpy()), RandomTerm(np.arange(64))]
    fit = GeneralisedFit(np.eye(8)[cells], Covariance(parts), np.array([7.0, 4, 4]))
    signs = {name: 2.0 * (np.arange(8) // step % 2) - 1 for name, step in {"breed": 4, "A": 2, "B": 1}.items()}
    for effect, df, power in [
        ("breed", 14, 0.79790),
        ("B", 39, 0.99238),
        ("breed A", 39, 0.30997),
        ("A B", 39, 0.68372),
    ]:
        contrast = np.prod([signs[name] for name in effect.split()], axis=0)[:, None]
        test = KenwardRoger(fit).test(fit.coefficients(y), contrast)
        assert (test.error_df, f_test_power(test.f, 1, df, 0.05)) == pytest.approx((df, power), abs=1e-5)


def test_a_balanced_design_has_exact_tests_even_with_a_negative_component():
    d = grid(pig=5, pen=3, diet=3)
    y = np.random.default_rng(1).normal(size=45)
    d["y"] = y - 0.8 * pd.Series(y).groupby([d.diet, d.pen]).transform("mean")
    found = analyze(d, response="y", treatment="diet", unit="pen")
    pens = d.groupby(["diet", "pen"]).y.mean().to_numpy().reshape(3, 3)
    main = found.models["as_randomised"]
    assert (main.f, main.p_value) == pytest.approx(stats.f_oneway(*pens))
    assert (main.method, main.error_df, [row.df for row in found.anova]) == ("strata", 6, [2, 6, 36, 44])
    assert sum(row.ss for row in found.anova[:-1]) == pytest.approx(found.anova[-1].ss)
    assert main.variance_components["diet:pen"] < 0
    assert "below 0" in found.warnings[0].message
    unbalanced = analyze(d[1:], response="y", treatment="diet", unit="pen")
    assert (unbalanced.models["as_randomised"].variance_components["diet:pen"], codes(unbalanced)) == (
        0,
        ["variance_at_zero"],
    )


def test_a_split_plot_has_the_textbooks_sed_for_each_kind_of_comparison():
    d, roles = KINDS["split plot"](np.random.default_rng(2))
    found = analyze(d, response="y", **roles)
    whole, split = (row.ms for row in found.anova if row.kind == "error")
    seds = [[kind.sed**2 for kind in table.kinds] for table in found.mean_tables]
    across = 2 * (2 * split + whole) / 12  # 4 blocks, 3 whole plots and 3 subplots
    assert [*seds[0], *seds[1], *seds[2]] == pytest.approx([whole / 6, split / 6, split / 2, across, across])


def test_fixed_rows_and_columns_against_statsmodels():
    from statsmodels.api import stats as anova
    from statsmodels.formula.api import ols

    d = KINDS["latin square"](np.random.default_rng(3))[0].drop([4, 11])
    found, fit = (
        analyze(d, response="y", treatment="t", fixed=["row", "col"]),
        ols("y ~ C(t) + C(row) + C(col)", d).fit(),
    )
    table = anova.anova_lm(fit, typ=2)
    assert {row.source: row.ss for row in found.anova[:3]} == pytest.approx(
        {n: table.sum_sq[f"C({n})"] for n in ("t", "row", "col")}
    )
    every = grid(row=5, col=5, t=5)
    assert [*found.models["as_randomised"].means.values()] == pytest.approx(
        [*fit.predict(every).groupby(every.t).mean()]
    )


@pytest.mark.parametrize("kind", ["pens", "sites", "times"])
def test_nothing_depends_on_the_order_of_rows_or_the_unit_of_measurement(kind):
    d = pd.DataFrame(STORED[kind]["data"])
    changed = analyze(
        d.assign(y=1e6 + d.y / 1000).sample(frac=1, random_state=1), response="y", **STORED[kind]["roles"]
    )
    tests = [[(row.f, row.error_df) for row in found.anova] for found in (analysed(kind), changed)]
    assert np.array(tests[0]) == pytest.approx(np.array(tests[1]), rel=1e-4)


def test_covariates_keep_their_level_ceiling_and_equivalence():
    found = analysed("pens", covariates="heat")
    assert (found.covariates.declared[0].level, found.covariates.condition) == ("experimental_unit", "CH2")
    assert found.covariates.max_useful == 12 - 3
    d = pd.DataFrame(STORED["split_plot"]["data"])
    weather = {f"x{power}": d.block.astype(int) ** power for power in (1, 2, 3)}
    found = analyze(d.assign(**weather), response="y", covariates=list(weather), **STORED["split_plot"]["roles"])
    assert (found.covariates.condition, found.covariates.max_useful, found.main_model) == ("CH1", 3, "as_randomised")
    assert found.equivalent == (("as_randomised", "as_randomised_ancova", "covariates_for_blocks"),)
    assert found.models["covariates_for_blocks"].sed == pytest.approx(found.models["as_randomised"].sed)
    assert "In place of the blocking, the covariates give the same model." in found.summary


def test_terms_that_add_nothing_are_said_to():
    d, roles = KINDS["split plot"](np.random.default_rng(2))
    plain = analyze(d, response="y", **roles).models["as_randomised"]
    for term, words in [("block", "already give each class"), ("A:block", "cannot be told")]:
        found = analyze(d, response="y", **roles, random=term)
        assert any(one.code == "aliased_term" and words in one.message for one in found.warnings)
        assert found.models["as_randomised"].f == pytest.approx(plain.f)
    d = grid(t=3, cow=6).assign(y=lambda d: noise(np.random.default_rng(1), d, "t", "cow"))
    assert "as in a crossover" in analyze(d, response="y", treatment="t", unit="cow").warnings[0].message


@pytest.mark.parametrize("roles", [{"treatment": "diet", "block": "k"}, {"treatment": ["diet", "k"]}])
def test_a_pen_that_spans_blocks_or_another_factor_is_still_one_pen(roles):
    d = finished(np.random.default_rng(1), grid(n=2, k=2, pen=12), "pen").assign(diet=lambda d: d.pen // 4)
    test = analyze(d, response="y", unit="pen", **roles).models["as_randomised"].effects["diet"]
    assert (test.f, test.error_df) == pytest.approx(
        (stats.f_oneway(*d.groupby("pen").y.mean().to_numpy().reshape(3, 4))[0], 9)
    )


def test_named_times_keep_their_order_when_the_first_animal_misses_one():
    d, roles = KINDS["times"](np.random.default_rng(1))
    d = d.drop(1, errors="ignore")
    named = analyze(d.assign(week=np.array(["Jan", "Feb", "Mar", "Apr", "May"])[d.week]), response="y", **roles)
    assert named.models["as_randomised"].f == pytest.approx(
        analyze(d, response="y", **roles).models["as_randomised"].f, rel=1e-5
    )
    assert any("Jan, Feb, Mar, Apr and May" in line for line in named.assumptions)


def test_a_response_that_is_recorded_once_for_each_pen():
    d = grid(pig=4, pen=3, diet=3).assign(y=lambda d: noise(np.random.default_rng(1), d, "diet", "pen"))
    found = analyze(d, response="y", treatment="diet", unit="pen")
    assert found.models["as_randomised"].f == pytest.approx(
        stats.f_oneway(*d.y[::4].to_numpy().reshape(3, 3))[0], rel=1e-4
    )
    assert (codes(found), found.cv) == (["variance_at_zero"], None)


@pytest.mark.parametrize("seed", range(6))
def test_sites_that_have_no_error_of_their_own_get_no_test(seed):
    d = finished(np.random.default_rng(seed), grid(A=3, B=2, rep=2, site=3))
    rows = {row.source: row for row in analyze(d, response="y", treatment=["A", "B"], site="site", block="rep").anova}
    assert rows["A"].f == pytest.approx(rows["A"].ms / rows["site:A error"].ms)
    assert all(row.f is None or 0 <= row.p_value <= 1 for row in rows.values())


def test_a_fit_that_does_not_converge_is_no_result(monkeypatch):
    monkeypatch.setattr(reml, "_MOST_STEPS", 1)
    with pytest.raises(InputError, match="did not converge"):
        analysed("alpha")


@pytest.mark.parametrize(
    ("roles", "words"),
    [
        ({"treatment": "diet", "unit": "barn"}, "no replication in 'barn'"),
        ({"treatment": "diet", "block": "barn", "unit": "pen"}, "cannot be compared"),
        ({"treatment": "diet", "time": "pig"}, "Times need the unit"),
        ({"treatment": "diet", "block": "pen", "whole_plot": "pig"}, "not one of the treatment columns"),
        ({"treatment": ["diet", "pig"], "whole_plot": "diet"}, "told apart by their blocks"),
        ({"treatment": "diet", "site": "diet"}, "named twice"),
        ({"treatment": "diet", "random": "pen:"}, "name is missing"),
        ({"treatment": "diet", "unit": "pen", "model": "spatial"}, "no spatial model"),
        ({"treatment": "diet", "where": "farm"}, "COLUMN=LABEL"),
        ({"treatment": "diet", "where": "farm=hill"}, "No row has 'hill'"),
    ],
)
def test_roles_that_give_no_test_are_refused(roles, words):
    d = KINDS["pens"](np.random.default_rng(1))[0].assign(barn=lambda d: d.diet + 7, farm="home")
    with pytest.raises(InputError, match=words):
        analyze(d, response="y", **roles)


@pytest.mark.parametrize(("limit", "value"), [("LINKED_UNITS", 20), ("MIXED_COLUMNS", 10), ("MIXED_ENTRIES", 100)])
def test_too_large_a_model_is_refused(monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(InputError, match="limit"):
        analysed("sites")


@pytest.mark.parametrize("kind", STORED)
def test_every_format_renders(kind):
    found = analysed(kind)
    assert max(map(len, render(found).splitlines())) <= 80
    assert json.loads(render(found, "json"))["models"][found.main_model]["effects"]
    assert "Residuals against normal scores" in render(found, "html")
    assert ("Residuals by place" in render(found, "html")) == (kind in ("row_column", "spatial"))
