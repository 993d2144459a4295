"""The statistics that plugins may import."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols

from advisor import Candidate, Figure, best_candidate, f_test_power, fit_trials, holds_alpha

BLOCK, TREATMENT, _ = np.indices((4, 3, 2)).reshape(3, -1)
ROW, COLUMN = np.divmod(np.arange(1, 25), 5)
LAYOUTS = {
    "complete blocks": (TREATMENT, [BLOCK]),
    "no blocks": (TREATMENT, []),
    "shuffled blocks": (TREATMENT[::-1], [BLOCK]),
    "unequal cells": (np.minimum(np.arange(24) % 5, 2), [BLOCK]),
    "a square with a plot lost": ((ROW + COLUMN) % 5, [ROW, COLUMN]),
}


@pytest.mark.parametrize("covariates", [0, 2])
@pytest.mark.parametrize("layout", LAYOUTS)
def test_many_trials_against_statsmodels(layout, covariates):
    (treatments, factors), rng = LAYOUTS[layout], np.random.default_rng(1)
    y, x, means = rng.normal(size=(3, 24)), rng.normal(5, 2, (3, covariates, 24)), np.arange(treatments.max() + 1) ** 2
    x[2, 1:] = 3 * x[2, :1] - 1  # in the last trial, one covariate repeats the other
    fits = fit_trials(y, x, treatments, factors)
    for trial in range(3):
        columns = {f"f{at}": pd.Categorical(codes) for at, codes in enumerate(factors)}
        columns |= {f"x{at}": values for at, values in enumerate(x[trial, : 1 if trial == 2 else None])}
        data = pd.DataFrame(
            columns | {"t": pd.Categorical(treatments), "y": y[trial], "z": y[trial] + means[treatments]}
        )
        terms = " + ".join(["1", *columns])
        null, shifted = ols(f"y ~ t + {terms}", data).fit(), ols(f"z ~ t + {terms}", data).fit()
        assert fits.residuals[trial] == pytest.approx(null.resid.to_numpy())
        assert (fits.error_df[trial], fits.mse[trial]) == pytest.approx((null.df_resid, null.mse_resid))
        assert fits.aic_and_bic()[0][trial] == pytest.approx(null.aic + 2)  # R counts the variance too
        assert [part[trial, 0] for part in fits.differences()] == pytest.approx(
            [-null.params["t[T.1]"], null.bse["t[T.1]"] ** 2]
        )
        assert fits.f(means)[trial] == pytest.approx(shifted.compare_f_test(ols(f"z ~ {terms}", data).fit())[0])
        assert fits.critical_values(0.05)[1][trial] == pytest.approx(stats.t.isf(0.025, null.df_resid))


@pytest.mark.parametrize("layout", LAYOUTS)
def test_classes_may_have_any_numbers(layout):
    (treatments, factors), y = LAYOUTS[layout], np.random.default_rng(1).normal(size=(2, 24))
    plain = fit_trials(y, np.zeros((2, 0, 24)), treatments, factors)
    gapped = fit_trials(y, np.zeros((2, 0, 24)), treatments + 1, [3 * codes + 2 for codes in factors])
    assert gapped.effects == pytest.approx(plain.effects)
    assert gapped.f() == pytest.approx(plain.f())


def test_a_layout_that_gives_no_test_gives_no_number():
    with pytest.raises(ValueError, match="disconnected"):
        fit_trials(np.arange(8.0), np.zeros((0, 8)), [0, 1, 0, 1, 2, 3, 2, 3], [[0, 0, 1, 1, 2, 2, 3, 3]])
    saturated = fit_trials([[1.0, 2, 4, 9]], [[[0, 0, 0, 1]]], [0, 1, 0, 1], [[0, 0, 1, 1]])
    assert np.isnan([saturated.mse, saturated.f()]).all()


def test_the_power_of_an_f_test():
    assert f_test_power(9, 3, 12, 0.05) == pytest.approx(stats.ncf.sf(stats.f.isf(0.05, 3, 12), 3, 12, 9))
    assert (f_test_power(0, 3, 12, 0.05), f_test_power(1e9, 3, 12, 0.05)) == pytest.approx((0.05, 1))


def test_a_simulated_type_i_error_must_be_shown_to_hold_unless_it_has_the_benefit_of_the_doubt():
    rates = [Figure(0.055), Figure(0.056), Figure(0.052, 0.001), Figure(0.054, 0.001), Figure(0.059, 0.001)]
    assert [holds_alpha(rate, 0.05) for rate in rates] == [True, False, True, False, False]
    assert [holds_alpha(rate, 0.05, benefit_of_doubt=True) for rate in rates] == [True, False, True, True, False]


def test_the_best_candidate_is_valid_and_a_tie_goes_to_the_cheapest():
    candidates = [
        Candidate("invalid", valid=False, power=0.99),
        Candidate("weak", power=0.7, cost=(0,)),
        Candidate("strongest", power=0.9, width=2, cost=(9,)),
        Candidate("as strong, but wider", power=0.9, width=3, cost=(9,)),
        Candidate("nearly as strong", power=0.895, cost=(1,)),
        Candidate("the same, but later", power=0.895, cost=(1,)),
    ]
    assert best_candidate(candidates).subject == "strongest"
    assert best_candidate(candidates, lambda other, best: other.power > best.power - 0.01).subject == "nearly as strong"
    assert best_candidate(candidates[:1]) is None
