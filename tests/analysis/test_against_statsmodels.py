"""Every figure of an analysis, against statsmodels on generated unbalanced data."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multicomp import pairwise_tukeyhsd

from advisor import analyze
from trials import COLUMNS, generated

# statsmodels remarks on the rank of some of these on purpose.
pytestmark = pytest.mark.filterwarnings("ignore:.*(rank|singular)")
TRIALS = {
    "unequal": generated(1),
    "empty cells": generated(2, blocks=7, counts=(0, 1, 2)),
    "more treatments than blocks": generated(3, treatments=9, blocks=4, counts=(0, 2, 3)),
    "incomplete blocks": generated(4, treatments=5, blocks=9, counts=(0, 1, 1)),
    "balanced": generated(5, counts=(3,)),
}
each_trial = pytest.mark.parametrize("data", TRIALS.values(), ids=TRIALS)


def assert_test(found, small, large):
    f, p, df = large.compare_f_test(small)
    assert (found.f, found.p_value, found.error_df) == pytest.approx((f, p, large.df_resid), rel=1e-7)
    return df


@each_trial
@pytest.mark.parametrize("covariates", [["weight"], ["heat", "weight"]])
def test_models(data, covariates):
    x, found = " + ".join(covariates), analyze(data, **COLUMNS, covariates=covariates)
    others = {"one_way": "1", "two_way": "b", "ancova": x, "two_way_ancova": f"b + {x}", "cell_means": "b"}
    others["cell_means_ancova"] = f"b + {x}"
    for name in found.models.keys() - {"two_way_interaction"}:
        rows = data.groupby(["t", "b"], as_index=False).mean() if name.startswith("cell") else data
        model, fit = found.models[name], ols(f"y ~ t + {others[name]}", rows).fit()
        without = ols(f"y ~ {others[name]}", rows).fit()
        assert assert_test(model, without, fit) == model.treatment_df
        assert model.treatment_ss == pytest.approx(without.ssr - fit.ssr)
        assert (model.sse, model.mse, model.ml_variance) == pytest.approx((fit.ssr, fit.scale, fit.ssr / len(rows)))
        # R counts the variance as a parameter, and statsmodels does not.
        assert (model.aic, model.bic) == pytest.approx((fit.aic + 2, fit.bic + np.log(len(rows))))
        for covariate, slope in model.slopes.items():
            assert (slope.estimate, slope.se) == pytest.approx((fit.params[covariate], fit.bse[covariate]))
        assert_means_and_differences(model, fit, rows)


def assert_means_and_differences(model, fit, rows):
    """A mean is the average prediction over the blocks, with covariates at their means."""
    at = {}
    for label in model.means:
        weights = pd.Series(0.0, fit.params.index)
        for term in weights.index:
            if term in rows:
                weights[term] = rows[term].mean()
            else:
                weights[term] = (
                    1 / rows["b"].nunique() if term.startswith("b[") else float(term in ("Intercept", f"t[T.{label}]"))
                )
        at[label] = weights.to_numpy()
    expected = [(model.mean_intervals[label], at[label]) for label in at]
    for found, weights in expected + [(pair, at[pair.first] - at[pair.second]) for pair in model.differences]:
        test = fit.t_test(weights)
        figures = [test.effect.item(), test.sd.item(), *test.conf_int()[0]]
        assert [found.estimate, found.se, found.lower, found.upper] == pytest.approx(figures)
        assert getattr(found, "p_value", test.pvalue) == pytest.approx(test.pvalue)
    assert model.sed == pytest.approx(np.sqrt(np.mean([pair.se**2 for pair in model.differences])))


@each_trial
def test_ancova_on_a_block_covariate_takes_its_mean_over_units(data):
    fit = ols("y ~ t + rain", data).fit()
    found = analyze(data, **COLUMNS, covariates="rain")
    assert_means_and_differences(found.models["ancova"], fit, data)
    assert_test(found.tests["lack_of_fit"], fit, ols("y ~ t + b", data).fit())
    assert found.equivalent == (("two_way", "two_way_ancova"),)
    assert found.models["two_way_ancova"].slopes["rain"].estimate is None


def test_the_interaction_model_tests_equally_weighted_means():
    data = TRIALS["unequal"]
    fit = ols("y ~ C(t, Sum) * C(b, Sum)", data).fit()
    expected, model = anova_lm(fit, typ=3).loc["C(t, Sum)"], analyze(data, **COLUMNS).models["two_way_interaction"]
    assert (model.treatment_ss, model.f, model.sse) == pytest.approx((expected["sum_sq"], expected["F"], fit.ssr))
    cells = data.groupby(["t", "b"])["y"].agg(["mean", "size"])
    assert model.means == pytest.approx(cells["mean"].groupby("t").mean().to_dict())
    assert model.mean_intervals["T1"].se == pytest.approx(np.sqrt(fit.scale * np.sum(1 / cells["size"]["T1"])) / 5)


@each_trial
@pytest.mark.parametrize("x", ["weight", "heat", "weight + rain"])
def test_checks(data, x):
    formulas = {
        "blocks": ("t", "t + b"),
        "interaction": ("t + b", "t:b"),
        "covariates": ("t + b", f"t + b + {x}"),
        "blocks_after_covariates": (f"t + {x}", f"t + b + {x}"),
        "interaction_after_covariates": (f"t + b + {x}", f"t:b + {x}"),
        "lack_of_fit_cells": (f"t + {x}", "t:b"),
        "equal_slopes": (f"t + {x}", f"t * ({x})"),
        "equal_slopes_with_blocks": (f"t + b + {x}", f"t * ({x}) + b"),
        "non_additivity": ("t + b", "t + b + squared"),
    }
    tests = analyze(data, **COLUMNS, covariates=x.split(" + ")).tests
    data = data.assign(squared=(ols("y ~ t + b", data).fit().fittedvalues - 50) ** 2)
    done = {name: test for name, test in tests.items() if test.f is not None}
    assert {"equal_slopes", "equal_slopes_with_blocks"} <= done.keys()
    assert done.keys() & {"interaction", "non_additivity"}
    for name, test in done.items():
        assert assert_test(test, *(ols(f"y ~ {terms}", data).fit() for terms in formulas[name])) == test.df, name


def test_covariate_balance():
    data = TRIALS["unequal"]
    found = analyze(data, **COLUMNS, covariates=["weight", "heat", "rain"]).covariate_balance
    for name, rows in [("weight", data), ("heat", data.groupby(["t", "b"], as_index=False).mean())]:
        assert found[name] == pytest.approx(anova_lm(ols(f"{name} ~ b + t", rows).fit())["PR(>F)"]["t"])
    assert found["rain"] is None


def test_family_intervals():
    data = TRIALS["unequal"]
    pairs = analyze(data, response="y", treatment="t").models["one_way"].differences
    expected = -pairwise_tukeyhsd(data["y"], data["t"]).confint
    assert np.array([(pair.family_upper, pair.family_lower) for pair in pairs]) == pytest.approx(expected, abs=1e-5)
    control, *others = (group["y"] for _, group in data.groupby("t"))
    bounds = stats.dunnett(*others, control=control, rng=1).confidence_interval()
    pairs = analyze(data, response="y", treatment="t", control="T0").models["one_way"].differences
    assert [pair.family_lower for pair in pairs] == pytest.approx(bounds.low, abs=0.01)  # scipy's are simulated


def test_subsets():
    data = TRIALS["empty cells"]
    subsets = analyze(data, **COLUMNS, covariates=["weight", "heat", "rain"], subsets=True).subsets
    assert len(subsets) == 7 + 6  # rain alone adds nothing to blocks
    for subset in subsets:
        terms = " + ".join([*subset.covariates, *["b"] * (subset.model == "two_way_ancova")])
        assert_test(subset, ols(f"y ~ {terms}", data).fit(), ols(f"y ~ t + {terms}", data).fit())


def test_the_efficiency_of_blocking_is_the_textbook_one():
    t, b = 5, 6
    data = generated(6, treatments=t, blocks=b, counts=(1,))
    squares = anova_lm(ols("y ~ t + b", data).fit())["mean_sq"]
    expected = ((b - 1) * squares["b"] + b * (t - 1) * squares["Residual"]) / ((b * t - 1) * squares["Residual"])
    assert analyze(data, **COLUMNS).blocking_efficiency == pytest.approx(expected)
