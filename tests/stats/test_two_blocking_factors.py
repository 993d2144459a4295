"""Rows and columns, with plots lost: the fit against a plain regression on every indicator."""

import os
import subprocess
import sys
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from advisor.stats.least_squares.observed_fit import ObservedFit
from advisor.stats.least_squares.slopes_and_additivity import equal_slopes
from advisor.stats.structure.cells import Cells, Column
from advisor.stats.structure.ranks import Spaces
from advisor.stats.structure.terms import Terms


def square(side, lost, covariates=0, order=("row", "column")):
    """The fit; and the design matrix with the treatments first, and the response."""
    rng = np.random.default_rng(side)
    row, column = np.divmod(np.delete(np.arange(side**2), lost), side)
    codes = {"treatment": (row + column) % side, "row": row, "column": column}
    x = rng.normal(10, 2, (covariates, len(row)))
    y = 20 + codes["treatment"] + 3 * row - 2 * column**2 + x.sum(axis=0) + rng.normal(size=len(row))
    spaces = Spaces(Cells(np.ones_like(row), codes), [Column("unit", values) for values in [*x, y]])
    matrix = np.hstack([*(np.eye(side)[one] for one in codes.values()), x.T])
    return ObservedFit(spaces, Terms(order, tuple(range(covariates)))), matrix, y


def regression(matrix, y):
    coefficients, _, rank, _ = np.linalg.lstsq(matrix, y, rcond=1e-10)
    return coefficients, np.sum((y - matrix @ coefficients) ** 2), len(y) - rank


@pytest.mark.parametrize("order", [("row", "column"), ("column", "row")])
@pytest.mark.parametrize(("side", "lost", "covariates"), [(4, [], 0), (4, [6], 0), (4, [6], 1), (5, [0, 7, 8], 2)])
def test_adjusted_means_weight_every_row_and_every_column_equally(side, lost, covariates, order):
    fit, matrix, y = square(side, lost, covariates, order)
    coefficients, sse, df = regression(matrix, y)
    grid = np.hstack(
        [np.eye(side), np.full((side, 2 * side), 1 / side), np.tile(matrix[:, 3 * side :].mean(0), (side, 1))]
    )
    variances = sse / df * np.diag(grid @ np.linalg.pinv(matrix.T @ matrix, rcond=1e-10) @ grid.T)
    assert [mean.value for mean in fit.means()] == pytest.approx(grid @ coefficients)
    assert [mean.se for mean in fit.means()] == pytest.approx(np.sqrt(variances))


def test_they_do_not_depend_on_the_order_of_a_set():
    script = f"import runpy; print(runpy.run_path({str(Path(__file__))!r})['square'](4, [6])[0].means())"
    printed = {
        subprocess.check_output([sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": str(seed)})
        for seed in range(4)
    }
    assert len(printed) == 1


def test_each_difference_is_estimable_or_not_on_its_own():
    fit, matrix, y = square(4, [6, 7, 8, 10, 12, 14, 15])
    pairs, coefficients = list(combinations(range(4), 2)), regression(matrix, y)[0]
    contrasts = [np.eye(12)[first] - np.eye(12)[second] for first, second in pairs]
    estimable = [np.linalg.matrix_rank(np.vstack([matrix, one])) == np.linalg.matrix_rank(matrix) for one in contrasts]
    assert set(estimable) == {True, False}
    expected = [one @ coefficients if known else None for one, known in zip(contrasts, estimable, strict=True)]
    assert [found.value for found in fit.estimates.differences(pairs)] == pytest.approx(expected)


def test_equal_slopes_are_tested_after_both_factors():
    fit, matrix, y = square(6, [3, 20], 1)
    (_, common, common_df), (_, own, df) = (
        regression(m, y) for m in (matrix, np.hstack([matrix, matrix[:, :6] * matrix[:, -1:]]))
    )
    test = equal_slopes(fit)
    assert (test.df, test.error_df) == (common_df - df, df)
    assert test.f == pytest.approx((common - own) / (common_df - df) / (own / df))
