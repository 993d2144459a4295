"""A model's fits, one per stratum, and the precision that they give together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from .cells import Floats
from .draws import SEED
from .exact import Figure
from .fit import Fit
from .pairs import Pair, PairCovariance
from .satterthwaite import pooled_df
from .spaces import Spaces


@dataclass(frozen=True)
class Spread:
    """The variance of an estimate, and the df of the one that is reported."""

    true: Figure
    reported: Figure
    df: float


def strata_of(spaces: Spaces, contrasts: Floats) -> list[str]:
    """The strata in which some part of these contrasts is estimated."""
    mixture = np.random.default_rng(SEED).uniform(1, 2, (len(contrasts.T), 1))  # it has a part wherever any has
    vectors = spaces.geometry.treatment_vectors(contrasts @ mixture)
    parts = {name: np.linalg.norm(spaces.in_stratum(name, vectors)) for name in spaces.cells.every_stratum}
    return [name for name, norm in parts.items() if norm > 1e-9 * np.linalg.norm(vectors)]


def _total(figures: Sequence[Figure]) -> Figure:
    # Strata share a seed, so their errors are added as if they went together.
    errors = [figure.error for figure in figures if figure.error is not None]
    return Figure(sum(figure.value for figure in figures), sum(errors) if errors else None)


def _pooled(parts: Sequence[tuple[Figure, Figure, int]]) -> Spread:
    true, reported, dfs = zip(*(part for part in parts if part[1].value > 0), strict=True)
    values = [figure.value for figure in reported]
    is_pooled = len(dfs) > 1 and np.isfinite(values).all()
    return Spread(_total(true), _total(reported), float(pooled_df(values, dfs)) if is_pooled else min(dfs))


def spreads(fits: Mapping[str, Fit], groups: Sequence[Floats]) -> list[Spread]:
    """For each group of contrasts, their mean variance."""
    by_fit = [[(*pair, fit.error_df) for pair in fit.mean_variances(groups)] for fit in fits.values()]
    return [_pooled(parts) for parts in zip(*by_fit, strict=True)]


def pair_spreads(fits: Mapping[str, Fit]) -> tuple[Spread, Spread, Pair]:
    """Of a difference between two treatments: the mean over all pairs, and the worst pair's."""
    pair = reduce(PairCovariance.__add__, (fit.covariance for fit in fits.values())).worst()
    worst = np.zeros((next(iter(fits.values())).treatments, 1))
    worst[list(pair), 0] = 1, -1
    found = [(fit.precision(), fit.error_df) for fit in fits.values()]
    return _pooled([(one.true_mean, one.reported_mean, df) for one, df in found]), spreads(fits, [worst])[0], pair
