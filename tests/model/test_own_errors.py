"""Tests against each effect's own error, by the mean squares of balanced trials."""

import numpy as np
import pytest
from scipy import stats

from advisor import analyze, render
from advisor.stats.inference.quasi_f import MeanSquare, QuasiF
from analysis.structured_trials import finished, grid


def mean_square(table, *factors):
    """That of an interaction in a balanced table: its means, centred along each of its factors."""
    means = table.groupby(list(factors))["y"].mean()
    effects = means.to_numpy().reshape([table[one].nunique() for one in factors])
    for axis in range(len(factors)):
        effects = effects - effects.mean(axis=axis, keepdims=True)
    df = int(np.prod(np.array(effects.shape) - 1))
    return np.sum(effects**2) * len(table) / effects.size / df, df


def summed(*squares):
    total = sum(value for value, _ in squares)
    return total, total**2 / sum(value**2 / df for value, df in squares)


@pytest.mark.parametrize("seed", range(6))
def test_sites_and_years_have_satterthwaites_quasi_f(seed):
    """Half of these trials have no interactions, so that REML holds some variances at 0."""
    terms = ["site t", "year t", "site year t"] if seed % 2 else []
    table = finished(np.random.default_rng(seed), grid(t=4, rep=2, site=3, year=3), "site", *terms)
    roles = {"treatment": "t", "site": ["site", "year"], "block": "rep", "random": ["site:t", "year:t"]}
    found = analyze(table, response="y", **roles)
    above = summed(mean_square(table, "t"), mean_square(table, "site", "year", "t"))
    below = summed(mean_square(table, "site", "t"), mean_square(table, "year", "t"))
    test = found.models[found.main_model].effects["t"]
    assert (test.f, test.quasi_df, test.error_df) == pytest.approx((above[0] / below[0], above[1], below[1]), rel=1e-3)
    assert test.p_value == pytest.approx(stats.f.sf(above[0] / below[0], above[1], below[1]), rel=3e-3)
    assert "quasi-F" in " ".join(found.summary)
    assert "quasi-F" in render(found).partition("Analysis of variance")[2]


def test_the_critical_mean_square_is_just_significant():
    rng = np.random.default_rng(1)
    squares = [MeanSquare(rng.chisquare(df, 50) / df, df) for df in (12, 6, 4)]
    test = QuasiF(squares[:1], squares[1:])
    f, df = test.statistic(MeanSquare(test.critical(0.05, 3), 3))
    assert stats.f.sf(f, df, test.error_df) == pytest.approx(0.05, abs=5e-4)


def test_a_variance_that_is_held_at_0_leaves_the_exact_tests(monkeypatch):
    table = finished(np.random.default_rng(3), grid(B=3, A=3, block=4), "block")
    errors = table.groupby(["block", "A"])["y"].transform("mean") - table.groupby("block")["y"].transform("mean")
    table["y"] -= 0.7 * errors
    roles = {"response": "y", "treatment": ["A", "B"], "block": "block", "whole_plot": "A"}
    exact = analyze(table, **roles).models["as_randomised"]
    monkeypatch.setattr("advisor.stats.mixed.mixed_fit.has_orthogonal_strata", lambda *_: False)
    by_reml = analyze(table, **roles).models["as_randomised"]
    assert (by_reml.method, by_reml.variance_components["block:A"]) == ("reml", 0)
    assert exact.effects["A"].f == pytest.approx(mean_square(table, "A")[0] / mean_square(table, "block", "A")[0])
    for name, test in exact.effects.items():
        assert (by_reml.effects[name].f, by_reml.effects[name].error_df) == pytest.approx((test.f, test.error_df), 1e-4)
    assert by_reml.sed == pytest.approx(exact.sed, rel=1e-4)


def test_an_augmented_trial_with_random_blocks_keeps_its_f_test():
    rng, table = np.random.default_rng(2), grid(plot=33, block=6)
    table["entry"] = np.where(table["plot"] < 3, table["plot"], 3 + table.index)
    table["y"] = rng.normal(0, 1, len(table)) + rng.normal(0, 2.5, 3 + len(table))[table["entry"]]
    table["y"] -= table[table["plot"] < 3].groupby("block")["y"].mean().to_numpy()[table["block"]]
    within, combined = (
        analyze(table.drop(columns="plot"), response="y", treatment="entry", **{role: "block"})
        for role in ("block", "incomplete_block")
    )
    assert within.models[within.main_model].p_value < 0.01
    assert combined.models[combined.main_model].p_value < 0.01
