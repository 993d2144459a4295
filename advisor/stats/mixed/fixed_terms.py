"""The fixed terms' design matrix, written so that its first coefficients are the treatments' adjusted means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from ..arrays import Floats, indicators, joint
from ..levels import TREATMENT
from ..structure.cells import Cells
from .sparse_design import DesignMatrix, SparseDesign


@dataclass(frozen=True, eq=False)
class FixedTerms:
    """X (n, p): an indicator for each treatment, then the factors' columns, then the covariates', all centred.

    Where only some effects are fitted, the cells' `treatment_basis` takes the place of the indicators.
    """

    design: DesignMatrix
    factors: Mapping[str, range]  # each one's columns; none, if those before it hold it
    covariates: range
    scales: Floats  # what each covariate was divided by

    @property
    def others(self) -> Floats:
        """The columns that follow the treatments'."""
        first = min(one.start for one in (*self.factors.values(), self.covariates))
        return self.design.others if isinstance(self.design, SparseDesign) else self.design[:, first:]


def fixed_terms(
    cells: Cells, factors: Sequence[str], covariates: Sequence[Floats], may_be_sparse: bool = False
) -> FixedTerms:
    """X for `factors`, from the coarsest, and `covariates` (n,) that each add to the other terms.

    A factor's classes count equally in the means. Where nested factors cannot all do so, the first one's do.
    """
    count = cells.size(TREATMENT) if cells.treatment_basis is None else cells.treatment_basis.shape[1]
    # The factors' columns differ only between their combinations, which are far fewer than the cells.
    classes = joint(0 * cells.counts, *map(cells.codes, factors))
    first = np.unique(classes, return_index=True)[1]
    counts = np.bincount(classes, cells.counts).astype(np.int64)
    own = _factor_columns(Cells(counts, {name: cells.codes(name)[first] for name in factors}), factors)
    ends = list(accumulate((one.shape[1] for one in own.values()), initial=count))
    places = {name: range(*pair) for name, pair in zip(factors, pairwise(ends), strict=True)}
    standard = [(values - values.mean()) / values.std() for values in covariates]
    sparse = SparseDesign(
        cells.by_unit(TREATMENT),
        classes.repeat(cells.counts),
        np.hstack([np.zeros((len(first), 0)), *own.values()]),
        np.column_stack([np.zeros((cells.n, 0)), *standard]),
    )
    design: DesignMatrix = sparse if may_be_sparse else sparse.dense()
    if cells.treatment_basis is not None:
        design = np.hstack([cells.treatment_basis[sparse.treatments], sparse.others])
    scales = np.array([values.std() for values in covariates])
    return FixedTerms(design, places, range(ends[-1], ends[-1] + len(covariates)), scales)


def _factor_columns(cells: Cells, factors: Sequence[str]) -> dict[str, Floats]:
    """Those that each factor adds to the ones before it."""
    weights, own = _weights(cells, factors), dict[str, Floats]()
    none = np.zeros((len(weights), 0))
    for name in factors:
        centred = indicators(cells.codes(name)) - np.bincount(cells.codes(name), weights)
        new = _after(centred, np.hstack([none, *own.values()]), weights)
        lengths, directions = np.linalg.eigh(new.T * cells.counts @ new)
        # So that each factor is tested after all that it is not nested in, only its parents are taken out of it.
        within = _after(centred, np.hstack([none, *(own[one] for one in cells.coarser(name) if one in own)]), weights)
        own[name] = within @ directions[:, lengths > 1e-9 * cells.n]
    return own


def _after(vectors: Floats, others: Floats, weights: Floats) -> Floats:
    weighted = others.T * weights
    return np.asarray(vectors - others @ np.linalg.solve(weighted @ others, weighted @ vectors))


def _weights(cells: Cells, factors: Sequence[str]) -> Floats:
    """Weights (cells,) with the sum 1."""
    if not np.isnan(weights := cells.equal_weights(factors)).any():
        return weights
    _, first, places = np.unique([cells.codes(name) for name in factors], True, True, axis=1)
    coarsest = cells.codes(factors[0])
    return np.asarray(1 / np.bincount(places)[places] / np.bincount(coarsest[first])[coarsest] / cells.size(factors[0]))
