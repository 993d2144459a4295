"""Curves through a trial's data, against published values and fits to its plots by scipy."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from advisor import InputError, analyze, render
from treatments.dose_trials import DOSES, FORMS, PLACES, RYEGRASS, in_blocks

ROLES = {"response": "y", "treatment": "dose", "block": "block"}


def least_squares(rows, means_of, start):
    """The parameters, their covariance, the residual sum of squares and its df, with a level for each block."""

    def residuals(parameters):
        left = rows.y - means_of(rows.dose.to_numpy(float), *parameters)
        return left - left.groupby(rows.block).transform("mean")

    fit = optimize.least_squares(residuals, start, x_scale=np.abs(start), xtol=1e-13, ftol=1e-13)
    df = len(rows) - rows.block.nunique() - len(start)
    return fit.x, np.linalg.inv(fit.jac.T @ fit.jac) * 2 * fit.cost / df, 2 * fit.cost, df


@pytest.mark.parametrize(("name", "value"), [("ed10", 1.46371), ("ed50", 3.05795), ("ed90", 6.38864)])
def test_ryegrass_has_the_doses_of_drc(name, value):
    found = analyze(RYEGRASS, response="y", treatment="dose", curve="log_logistic", estimate=name).curve
    assert found.estimates[name].value == pytest.approx(value, rel=1e-4)


def test_ryegrass_has_the_standard_error_of_drc():
    found = analyze(RYEGRASS, response="y", treatment="dose", curve="log_logistic").curve
    # drc's is from the observed information, and ours from the expected, as that of R's nls is.
    whole = optimize.curve_fit(FORMS["log_logistic"], RYEGRASS.dose, RYEGRASS.y, [8, -7, 3, 3])[1]
    assert found.estimates["ed50"].se == pytest.approx(np.sqrt(whole[2, 2]), rel=1e-3)
    assert found.estimates["ed50"].se == pytest.approx(0.18573, rel=0.02)


@pytest.mark.parametrize("lost", [[], [3, 14]])
@pytest.mark.parametrize("kind", FORMS)
def test_the_estimate_its_interval_and_the_lack_of_fit_are_those_of_a_fit_to_the_plots(kind, lost):
    rows, slope = in_blocks(kind, seed=2).drop(lost), [2] * (kind == "log_logistic")
    analysis = analyze(rows, **ROLES, curve=kind)
    found = analysis.curve.estimates[analysis.curve.estimate]
    best, covariance, least, df = least_squares(rows, lambda x, *p: FORMS[kind](x, 0, *p), [5, PLACES[kind], *slope])
    assert (found.value, found.se) == pytest.approx((best[1], np.sqrt(covariance[1, 1])), rel=1e-3)

    def excess(place):
        held = least_squares(rows, lambda x, change, *p: FORMS[kind](x, 0, change, place, *p), [5, *slope])[2]
        return (held - least) / (least / df) - stats.f.isf(0.05, 1, df)

    limits = optimize.brentq(excess, best[1] / 2, best[1]), optimize.brentq(excess, best[1], 2 * best[1])
    assert (found.lower, found.upper) == pytest.approx(limits, abs=0.03 * found.se)
    main, lack = analysis.models[analysis.main_model], analysis.curve.lack_of_fit
    assert lack.df == df - main.error_df
    assert lack.f == pytest.approx((least - main.sse) / lack.df / main.mse, rel=1e-4)


def test_a_quadratics_economic_optimum_has_fiellers_interval():
    rows = in_blocks("quadratic", seed=5)
    found = analyze(rows, **ROLES, curve="quadratic", price_ratio=0.01).curve.estimates["economic_optimum"]
    (b, c), v, _, df = least_squares(rows, lambda x, b, c: b * x + c * x**2, [0.05, -1e-4])
    # The doses x at which the slope b + 2cx is not shown to differ from the price.
    t2, b = stats.f.isf(0.05, 1, df), b - 0.01
    limits = np.sort(np.roots([4 * (c**2 - t2 * v[1, 1]), 4 * (b * c - t2 * v[0, 1]), b**2 - t2 * v[0, 0]]))
    assert found.value == pytest.approx(-b / (2 * c), rel=1e-4)
    assert (found.lower, found.upper) == pytest.approx(limits, abs=0.03 * found.se)


def test_an_optimum_beyond_the_doses_is_not_presented_as_found():
    analysis = analyze(in_blocks("quadratic", seed=1, place=500), **ROLES, curve="quadratic")
    assert not analysis.curve.estimates["optimum"].is_found
    assert "outside_the_doses" in {one.code for one in analysis.warnings}
    assert f"{analysis.curve.estimates['optimum'].value:.0f}" not in analysis.summary[0]


@pytest.mark.parametrize("kind", FORMS)
def test_a_response_that_ignores_the_dose_sets_no_upper_limit(kind):
    rows = in_blocks(kind, seed=1).assign(y=np.random.default_rng(3).normal(5, 1, 24))
    analysis = analyze(rows, **ROLES, curve=kind)
    assert analysis.curve.estimates[analysis.curve.estimate].upper is None
    assert "<svg" in render(analysis, "html")


def test_a_curve_of_the_wrong_kind_lacks_fit_and_the_right_one_is_shown_beside_it():
    analysis = analyze(in_blocks("linear_plateau", seed=1, sigma=0.1), **ROLES, curve="quadratic")
    assert "curve_lacks_fit" in {one.code for one in analysis.warnings}
    assert analysis.curve.other_curves["linear_plateau"].estimate.value == pytest.approx(125, abs=5)


def test_two_populations_have_a_resistance_ratio():
    parts = {"S": 60, "R": 150}
    rows = pd.concat([in_blocks("log_logistic", 1, place=place).assign(kind=name) for name, place in parts.items()])
    rows["y"] += np.random.default_rng(8).normal(0, 0.1, len(rows))
    curve = analyze(rows, **ROLES | {"treatment": ["dose", "kind"]}, curve="log_logistic").curve
    own = {
        name: least_squares(rows[rows.kind == name], lambda x, *p: FORMS["log_logistic"](x, 0, *p), [5, place, 2])[0][1]
        for name, place in parts.items()
    }
    (ratio,) = curve.comparisons
    assert (ratio.first, ratio.second, ratio.kind) == ("S", "R", "ratio")
    assert ratio.value == pytest.approx(own["R"] / own["S"], rel=1e-3)
    assert 1 < ratio.lower < 2.5 < ratio.upper


def test_doses_with_no_curve_get_their_trends():
    rows = in_blocks("quadratic", seed=1)
    analysis = analyze(rows, **ROLES)
    main, centred = analysis.models[analysis.main_model], rows.dose - np.mean(DOSES)
    f = (centred @ rows.y) ** 2 / (centred @ centred) / main.mse
    assert next(iter(analysis.trends.values())).p_value == pytest.approx(stats.f.sf(f, 1, main.error_df))
    assert "--curve" in render(analysis, "text")


@pytest.mark.parametrize(
    ("doses", "options", "words"),
    [
        ([0, 50, 100], {"curve": "log_logistic"}, "4"),
        ([-10, 50, 100, 150], {"curve": "quadratic"}, "-10"),
        (DOSES, {"curve": "quadratik"}, "quadratic"),
        (DOSES, {"curve": "quadratic", "estimate": "economic_optimum"}, "price"),
        (DOSES, {"curve": "mitscherlich", "estimate": "optimum"}, "optimum"),
    ],
)
def test_bad_input_is_named(doses, options, words):
    with pytest.raises(InputError, match=words):
        analyze(in_blocks("quadratic", 1, doses), **ROLES, **options)


def test_doses_may_be_written_with_exponents():
    rows = in_blocks("log_logistic", seed=1)
    plain, small = (
        analyze(rows.assign(dose=doses), **ROLES, curve="log_logistic").curve.estimates["ed50"].value
        for doses in (rows.dose, [f"{one * 1e-7:.1E}" for one in rows.dose])
    )
    assert small == pytest.approx(plain * 1e-7, rel=1e-5)


def test_a_stray_label_among_a_factorials_doses_is_named():
    rows = pd.concat([in_blocks("quadratic", 1).assign(kind=name) for name in "AB"]).astype({"dose": str})
    with pytest.raises(InputError, match="full"):
        analyze(rows.replace("300", "full"), **ROLES | {"treatment": ["dose", "kind"]}, curve="quadratic")
