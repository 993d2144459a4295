"""A least-squares fit's residuals, unit by unit."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, Integers, class_sums
from ..inference.residual_checks import Residuals
from ..levels import TREATMENT
from ..structure.ranks import Spaces
from ..structure.terms import Terms
from ..structure.unbalanced_projections import UnbalancedProjections


def unit_residuals(spaces: Spaces, terms: Terms, covariates: Sequence[Floats], response: Floats) -> Residuals:
    """The residuals of a response (n,), after a model's factors and those `covariates` (n,) that each add to them."""
    cells, factors, df = spaces.cells, terms.all_factors, spaces.error_df(terms)
    cell, root = np.repeat(np.arange(len(cells.counts)), cells.counts), np.sqrt(cells.counts)[:, None]

    def left_of(means: Floats) -> Floats:
        """What the factors leave of some cell means (cells, k)."""
        if isinstance(projections := spaces.projections, UnbalancedProjections):
            return np.asarray(projections.residual(factors, projections.padded(means * root))[: len(root)] / root)
        for name in sorted(map(str, factors)):  # in a balanced design, one sweep of each is exact
            codes = cells.codes(name)
            means = means - (class_sums(codes, cells.size(name), means) / np.bincount(codes)[:, None])[codes]
        return means

    columns = np.column_stack([*covariates, response])
    columns -= columns.mean(axis=0)
    means = class_sums(cell, len(root), columns) / root**2
    columns += (left_of(means) - means)[cell]
    basis = np.linalg.qr(columns[:, :-1])[0]
    values = columns[:, -1] - basis @ (basis.T @ columns[:, -1])

    def among(units: Integers) -> Floats:
        means = np.zeros((len(root), len(units)))
        means[cell[units], np.arange(len(units))] = 1 / cells.counts[cell[units]]
        return np.asarray(np.eye(len(units)) + (left_of(means) - means)[cell[units]] - basis[units] @ basis[units].T)

    diagonal = 1 - 1 / cells.units(TREATMENT)[cells.by_unit(TREATMENT)]
    if cells.treatment_basis is not None:  # a treatment's units no longer have a mean to themselves
        diagonal = np.full(cells.n, 1 - len(cells.treatment_basis.T) / cells.n)
    return Residuals(values, values, diagonal, among, float(values @ values), df)
