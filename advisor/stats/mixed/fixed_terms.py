"""The fixed terms' design matrix, written so that its first coefficients are the treatments' adjusted means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, indicators
from ..levels import TREATMENT
from ..structure.cells import Cells


@dataclass(frozen=True, eq=False)
class FixedTerms:
    """X (n, p): an indicator for each treatment, then the factors' columns, then the covariates', all centred.

    Where only some effects are fitted, the cells' `treatment_basis` takes the place of the indicators.
    """

    design: Floats
    factors: Mapping[str, range]  # each one's columns; none, if those before it hold it
    covariates: range
    scales: Floats  # what each covariate was divided by


def fixed_terms(cells: Cells, factors: Sequence[str], covariates: Sequence[Floats]) -> FixedTerms:
    """X for `factors`, from the coarsest, and `covariates` (n,) that each add to the other terms.

    A factor's classes count equally in the means. Where nested factors cannot all do so, the first one's do.
    """
    basis = cells.treatment_basis
    columns = [indicators(cells.codes(TREATMENT)) if basis is None else basis[cells.codes(TREATMENT)]]
    weights, own, places = _weights(cells, factors), dict[str, Floats](), {}
    none = np.zeros((len(weights), 0))
    for name in factors:
        centred = indicators(cells.codes(name)) - np.bincount(cells.codes(name), weights)
        new = _after(centred, np.hstack([none, *own.values()]), weights)
        lengths, directions = np.linalg.eigh(new.T @ new)
        # So that each factor is tested after all that it is not nested in, only its parents are taken out of it.
        within = _after(centred, np.hstack([none, *(own[one] for one in cells.coarser(name) if one in own)]), weights)
        is_new, start = lengths > 1e-9 * len(weights), sum(len(one.T) for one in columns)
        own[name], places[name] = within @ directions[:, is_new], range(start, start + int(is_new.sum()))
        columns.append(own[name])
    design = np.repeat(np.hstack(columns), cells.counts, axis=0)
    scales = np.array([values.std() for values in covariates])
    standard = [(values - values.mean()) / values.std() for values in covariates]
    last = range(len(design.T), len(design.T) + len(covariates))
    return FixedTerms(np.column_stack([design, *standard]), places, last, scales)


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
