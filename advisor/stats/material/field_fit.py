"""A field's pattern from its plots' values: gradients, rows, columns, patches and each plot's own noise, by REML.

The model, and not the values, is what designs are tried on: next season's patches will be like these, but elsewhere.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers, indicators
from ..mixed.covariances import Autoregressive, Covariance, Part, RandomTerm
from ..mixed.generalised_fit import GeneralisedFit
from ..mixed.reml import reml

FEWEST_DF = 20
_PART = 150  # plots: a field of more than twice as many is fitted in parts, which are taken as independent
_MOST_PLOTS = 3_000
_NO_PATCHES = 5.99  # the deviance that patches must gain: 5% of chi-square on 2 df


@dataclass(frozen=True, eq=False)
class FieldPattern:
    """The variance from each source."""

    gradients: tuple[float, float]  # down the rows, and across the columns
    rows: float
    columns: float
    patches: float
    correlations: tuple[float, float]  # of the patches, between neighbouring rows and neighbouring columns
    own: float
    covariates: Floats  # what each explains
    converged: bool = True


def fit_field(places: Integers, response: Floats, covariates: Floats, treatments: Integers) -> FieldPattern | None:
    """The pattern of plots at `places` (n, 2), with `covariates` (k, n). None if they are too few, or do not vary."""
    parts = _parts(places)
    kept = np.flatnonzero(parts % -(-len(places) // _MOST_PLOTS) == 0)
    slopes = np.vstack([places.T, covariates])
    spreads = slopes.std(axis=1, ddof=1) if len(places) > 1 else np.zeros(len(slopes))
    slopes = ((slopes.T - slopes.mean(axis=1)) / np.where(spreads, spreads, 1))[kept]
    places, response, parts = places[kept], response[kept], _codes(parts[kept])
    design, fitted = indicators(_codes(treatments[kept])), list[int]()
    for at, column in enumerate(slopes.T):
        if _left(design, column) > 1e-8:
            design, fitted = np.column_stack([design, column]), [*fitted, at]
    if len(design) - len(design.T) < FEWEST_DF or _left(design, response) <= 1e-12 * response.var():
        return None

    lines = {axis: _codes(parts * (places.max() + 1) + places[:, axis]) for axis in (0, 1)}
    lines = {axis: codes for axis, codes in lines.items() if 3 * (parts.max() + 1) <= codes.max() + 1 <= len(codes) / 2}
    plain: list[Part] = [*map(RandomTerm, lines.values()), RandomTerm(np.arange(len(places)))]
    covariance = Covariance([*plain, Autoregressive(parts, places.T.astype(float))])
    without = reml(design, Covariance(plain), response)
    found = reml(design, covariance, response)
    # Patches that the plots hardly show would let any design gain by luck.
    if without.deviance - found.deviance <= _NO_PATCHES:
        found, covariance = without, Covariance(plain)
    fit = GeneralisedFit(design, covariance, found.parameters)
    *by_line, own, patches, down, across = [*found.parameters, 0.0, 0.0, 0.0][: len(plain) + 3]
    by_axis = dict(zip(lines, by_line, strict=True))
    # A slope's square is too large, on average, by its variance.
    squares = fit.coefficients(response) ** 2 - fit.unadjusted.diagonal()
    explained = np.zeros(len(slopes.T))
    explained[fitted] = np.maximum(squares[len(squares) - len(fitted) :], 0)
    return FieldPattern(
        gradients=(float(explained[0]), float(explained[1])),
        rows=float(by_axis.get(0, 0)),
        columns=float(by_axis.get(1, 0)),
        patches=float(patches),
        correlations=(float(down), float(across)),
        own=float(own),
        covariates=explained[2:],
        converged=bool(found.converged),
    )


def _codes(values: Integers) -> Integers:
    return np.unique(values, return_inverse=True)[1]


def _left(design: Floats, column: Floats) -> float:
    """The mean square that the design leaves of a column."""
    return float(np.mean((column - design @ np.linalg.lstsq(design, column, rcond=None)[0]) ** 2))


def _parts(places: Integers) -> Integers:
    """Each plot's part of the field, which is halved across its longer side until the parts are small enough."""
    if len(places) <= 2 * _PART:
        return np.zeros(len(places), dtype=np.int64)
    along = places[:, np.ptp(places, axis=0).argmax()]
    is_first, found = along < max(np.median(along), along.min() + 1), np.zeros(len(places), dtype=np.int64)
    found[is_first] = _parts(places[is_first])
    found[~is_first] = found.max() + 1 + _parts(places[~is_first])
    return found
