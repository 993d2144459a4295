"""The distributions that the package computes itself, against scipy.stats and published tables."""

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats

from advisor.stats.inference.critical_values import dunnett_critical, many_f_criticals, tukey_critical
from advisor.stats.least_squares.rejection_rates.imhof import chance_positive
from advisor.stats.root_finding import fewest


@pytest.mark.parametrize("treatments", [3, 12, 500])
@pytest.mark.parametrize("df", [1, 4, 53, 900])
@pytest.mark.parametrize("alpha", [0.01, 0.05])
def test_tukey(treatments, df, alpha):
    studentised = np.sqrt(2) * tukey_critical(alpha, df, treatments)
    assert stats.studentized_range.sf(studentised, treatments, df) == pytest.approx(alpha, rel=1e-4)


# Dunnett (1964), "New tables for multiple comparisons with a control", two-sided.
@pytest.mark.parametrize(
    ("comparisons", "df", "alpha", "printed"),
    [(2, 5, 0.05, 3.03), (4, 10, 0.05, 2.89), (9, 20, 0.05, 2.95), (3, 60, 0.05, 2.41), (5, 30, 0.01, 3.33)],
)
def test_dunnett_table(comparisons, df, alpha, printed):
    assert round(dunnett_critical(alpha, df, np.full(comparisons, 0.5**0.5)), 2) == printed


@pytest.mark.parametrize(("units", "df"), [([20, 5, 5, 8], 30), ([2, 10, 10, 30], 4), ([1, 40, 50], 12)])
def test_dunnett_with_unequal_groups(units, df):
    rng, units, trials = np.random.default_rng(1), np.array(units), 1_000_000
    critical = dunnett_critical(0.05, df, np.sqrt(units[1:] / (units[1:] + units[0])))
    means = rng.standard_normal((trials, len(units))) / np.sqrt(units)
    largest = np.abs((means[:, 1:] - means[:, :1]) / np.sqrt(1 / units[1:] + 1 / units[0])).max(axis=1)
    rate = np.mean(largest > critical * np.sqrt(rng.chisquare(df, trials) / df))
    assert rate == pytest.approx(0.05, abs=4 * np.sqrt(0.05 * 0.95 / trials))


@given(st.integers(1, 2000), st.integers(1, 100_000), st.floats(0.001, 300), st.floats(0.2, 20))
def test_imhof_gives_the_noncentral_f(above, below, noncentrality, critical):
    dfs = np.array([above, below], dtype=float)
    found = chance_positive([1, -critical] / dfs, dfs, np.array([noncentrality, 0]))
    assert found == pytest.approx(stats.ncf.sf(critical, above, below, noncentrality), abs=1e-8)


@given(st.integers(1, 120), st.integers(2, 100))
def test_fewest_finds_the_threshold_from_any_guess(threshold, guess):
    expected = None if threshold > 100 else max(threshold, 2)
    assert fewest(lambda count: count >= threshold, guess, 2, 100) == expected


@pytest.mark.parametrize("alpha", [0.01, 0.05])
def test_the_table_of_critical_fs_is_near_the_true_ones(alpha):
    above, below = np.exp(np.random.default_rng(1).uniform(0, 7, (2, 500)))
    assert many_f_criticals(alpha, above, below) == pytest.approx(stats.f.isf(alpha, above, below), rel=2e-3)
