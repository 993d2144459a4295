"""Which covariates repeat others, or the treatments, and on what they depend."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..levels import TREATMENT
from .ranks import Spaces
from .standardising import RANK_TOLERANCE
from .terms import Factors

# A covariate is nearly redundant when others reproduce this share of its variance (a VIF of 50).
NEAR_R_SQUARED = 0.98


@dataclass(frozen=True)
class Dependence:
    """A covariate that is, or nearly is, a combination of earlier ones."""

    on: tuple[int, ...]
    exact: bool
    with_treatments: bool  # the combination needs the treatments too
    r_squared: float


def dependences(spaces: Spaces, order: Sequence[int]) -> dict[int, Dependence]:
    """Go through the covariates in order, measured ones first; the independent ones have no entry."""
    alone = _dependences(spaces, frozenset(), order)
    with_treatments = _dependences(spaces, frozenset({TREATMENT}), order)
    # An exact dependence outranks a near one; then one that needs no treatments comes first.
    exact = {index for index, found in with_treatments.items() if found.exact}
    return with_treatments | {index: found for index, found in alone.items() if found.exact or index not in exact}


def _dependences(spaces: Spaces, factors: Factors, order: Sequence[int]) -> dict[int, Dependence]:
    kept = spaces.independent(factors, order)
    found = {}
    measured = spaces.measured(kept)
    basis, triangle = np.linalg.qr(spaces.residuals(factors, measured))
    inverse, earlier = np.linalg.inv(triangle), 0
    for index in spaces.measured(order):
        coordinates = basis.T @ spaces.residuals(factors, [index])[:, 0]
        exact = index not in measured
        r_squared = 1.0 if exact else 1 - float(coordinates[earlier]) ** 2
        if r_squared >= NEAR_R_SQUARED:
            slopes = np.abs(inverse[:earlier, :earlier] @ coordinates[:earlier])
            on = tuple(measured[i] for i in np.flatnonzero(slopes > (10 * RANK_TOLERANCE if exact else 0.1)))
            found[index] = Dependence(on, exact, bool(factors), r_squared)
        earlier += not exact
    spare = [index for index in spaces.unmeasured(order) if index not in kept]
    # Generic covariates of one level all depend on the same others: those that together fill the level.
    fillers = {level: _fillers(spaces, factors, kept, level) for level in {spaces.columns[i].level for i in spare}}
    for index in spare:
        found[index] = Dependence(fillers[spaces.columns[index].level], True, bool(factors), 1.0)
    return found


def _fillers(spaces: Spaces, factors: Factors, kept: Sequence[int], level: str) -> tuple[int, ...]:
    if spaces.rank(factors | {level}) == spaces.rank(factors):
        return ()
    inside = tuple(index for index in kept if spaces.lies_in(factors | {level}, [index]))
    return inside if spaces.rank(factors, inside) == spaces.rank(factors | {level}, inside) else tuple(kept)


def constant_in_span(spaces: Spaces, columns: Sequence[int]) -> bool:
    """Whether some combination of the covariates, as given and not centred, is a nonzero constant."""
    kept = spaces.independent((), columns)
    if len(spaces.unmeasured(kept)) < len(spaces.unmeasured(columns)):
        return True
    measured = spaces.measured(kept)
    spare = [index for index in spaces.measured(columns) if index not in kept]
    if not spare:
        return False
    slopes = np.linalg.lstsq(spaces.residuals((), measured), spaces.residuals((), spare), rcond=None)[0]
    intercepts = spaces.offsets(spare) - spaces.offsets(measured) @ slopes
    rounding = 1e-13 * (np.abs(spaces.offsets(spare)) + np.abs(spaces.offsets(measured)) @ np.abs(slopes))
    return bool(np.any(np.abs(intercepts) > RANK_TOLERANCE + rounding))
