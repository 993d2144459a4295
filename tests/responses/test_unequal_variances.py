"""A variance for each treatment or site, and treatments that have none because nothing was counted."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, analyze, render

GAINS = {"response": "gain", "treatment": "diet"}


def main(found):
    return found.models[found.main_model]


def diets(**sds):
    rng = np.random.default_rng(4)
    groups = {name: rng.normal(10 + at, sd, 6 + 2 * at) for at, (name, sd) in enumerate(sds.items())}
    return groups, pd.DataFrame([(name, one) for name, own in groups.items() for one in own], columns=["diet", "gain"])


def test_each_pair_has_welchs_test():
    groups, table = diets(A=4, B=0.5, C=1)
    fit = main(analyze(table, **GAINS, variance_by="diet"))
    assert fit.residual_variances == pytest.approx({name: own.var(ddof=1) for name, own in groups.items()}, rel=1e-3)
    for pair in fit.differences:
        welch = stats.ttest_ind(groups[pair.first], groups[pair.second], equal_var=False)
        assert pair.p_value == pytest.approx(welch.pvalue, rel=2e-3)


def test_the_warning_names_its_remedy_and_then_goes():
    table = diets(A=9, B=0.3, C=1)[1]
    (warning,) = [one for one in analyze(table, **GAINS).warnings if one.code == "unequal_variances"]
    assert "--variance-by diet" in warning.message
    assert "unequal_variances" not in [one.code for one in analyze(table, **GAINS, variance_by="diet").warnings]


def test_each_site_has_its_own_error():
    rng, sds = np.random.default_rng(5), np.array([0.3, 1, 3])
    values = rng.normal(size=(3, 5, 4)) * sds[:, None, None] + rng.normal(0, 5, (3, 1, 4)) + rng.normal(0, 5, (3, 5, 1))
    table = pd.DataFrame(list(np.ndindex(3, 5, 4)), columns=["site", "block", "diet"]).assign(gain=values.ravel())
    residuals = values - values.mean(axis=1, keepdims=True)
    residuals -= residuals.mean(axis=2, keepdims=True)
    fit = main(analyze(table, **GAINS, block="block", site="site", variance_by="site"))
    assert [*fit.residual_variances.values()] == pytest.approx(np.sum(residuals**2, axis=(1, 2)) / 12, rel=0.03)


def test_pens_are_compared_by_welchs_test_of_their_means():
    groups, pens = diets(A=4, B=0.5)
    table = pens.assign(pen=range(len(pens))).loc[pens.index.repeat(2)]
    table["gain"] += np.tile([-1, 1], len(pens)) * np.random.default_rng(1).normal(size=len(pens)).repeat(2)
    (pair,) = main(analyze(table, **GAINS, unit="pen", variance_by="diet")).differences
    assert pair.p_value == pytest.approx(stats.ttest_ind(*groups.values(), equal_var=False).pvalue, rel=2e-3)


@pytest.mark.parametrize(("column", "is_warned"), [("water", True), ("diet", False)])
def test_whole_plots_keep_one_variance_and_the_report_says_so(column, is_warned):
    table = pd.DataFrame(list(np.ndindex(6, 2, 3)), columns=["block", "water", "diet"])
    table["gain"] = np.random.default_rng(1).normal(size=36) + np.random.default_rng(2).normal(size=12).repeat(3)
    roles = {"treatment": ["water", "diet"], "block": "block", "whole_plot": "water"}
    found = analyze(table, response="gain", **roles, variance_by=column)
    assert ("variance_pooled" in [one.code for one in found.warnings]) == is_warned


def test_variances_by_the_wrong_factor_are_still_warned_of():
    table = pd.DataFrame(list(np.ndindex(2, 2, 10)), columns=["diet", "breed", "animal"]).drop(columns="animal")
    table["gain"] = np.random.default_rng(1).normal(size=40) * np.where(table.breed, 10, 1)
    found = analyze(table, response="gain", treatment=["diet", "breed"], variance_by="diet")
    assert "write --variance-by diet:breed" in " ".join(one.message for one in found.warnings)


def test_a_variance_at_zero_in_blocks_with_gaps_is_said_first():
    table = pd.DataFrame(list(np.ndindex(4, 3)), columns=["block", "diet"])
    table["gain"] = [0, 1, -1.2, 0, -1.5, 2, 0, 2, -1, 0, -1, np.nan]  # the first diet is as steady as can be
    assert "the blocks have gaps" in analyze(table, **GAINS, block="block", variance_by="diet").summary[0]


def test_scott_and_knotts_letters_are_refused():
    with pytest.raises(InputError, match="need one variance"):
        analyze(diets(A=4, B=0.5, C=1)[1], **GAINS, variance_by="diet", letters="scott_knott")


def test_variances_by_a_column_that_is_not_there():
    with pytest.raises(InputError, match="pen"):
        analyze(diets(A=1, B=1)[1], **GAINS, variance_by="pen")


@pytest.mark.parametrize("end", [0, 25])
def test_treatments_with_no_variation_lend_no_df(end):
    alive = {"A": [14, 18, 9, 16], "B": [10, 6, 12, 5]} | dict.fromkeys("CDEF", [end] * 4)
    table = pd.DataFrame([(name, one) for name, own in alive.items() for one in own], columns=["dose", "alive"])
    roles = {"response": "alive", "treatment": "dose", "out_of": 25}
    every, two = main(analyze(table, **roles)), main(analyze(table[:8], **roles))
    assert (every.error_df, every.differences[0].p_value) == pytest.approx((6, two.differences[0].p_value), rel=0.05)


def test_a_main_effects_mean_does_not_rest_on_half_a_count():
    grown = {
        ("S1", "dry"): [0] * 3,
        ("S1", "wet"): [28, 30, 32],
        ("S2", "dry"): [9, 14, 10],
        ("S2", "wet"): [20, 25, 21],
    }
    rows = [(*cell, one) for cell, own in grown.items() for one in own]
    table = pd.DataFrame(rows, columns=["strain", "soil", "grown"])
    found = analyze(table, response="grown", treatment=["strain", "soil"], out_of=50)
    (strains,) = [one for one in found.mean_tables if one.factors == ("strain",)]
    assert {one.levels[0]: one.mean for one in strains.means} == pytest.approx({"S1": 0.3, "S2": 0.33})
    assert strains.is_plain_average
    assert "30.0%" in render(found)
