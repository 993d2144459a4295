"""A number that may have been simulated."""

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .arrays import Flags, Floats

SEED = 20260101  # of every simulation but a design type's own
MOST_DRAWS = 62_500  # these keep the standard error of any chance within 0.002
HYPERCUBE = 128  # draws that are spread evenly together
_SETS = 256
_FEWEST_HYPERCUBES = 8  # for a standard error from their differences


@dataclass(frozen=True)
class Figure:
    """A number, with its Monte Carlo standard error if it was simulated."""

    value: float
    error: float | None = None

    def margin(self, standard_errors: float = 1) -> float:
        """The Monte Carlo error times this many; 0 for an exact figure."""
        return standard_errors * (self.error or 0)


def average(draws: Floats) -> Figure:
    """The mean of independent draws (draws,), with its standard error."""
    return Figure(float(draws.mean()), float(draws.std() / np.sqrt(len(draws))))


def share_of(found: Flags) -> Figure:
    """The share of independent draws (draws,) that are true. Even a share of 0 or 1 is given some standard error."""
    share, draws = float(found.mean()), len(found)
    return Figure(share, float(np.sqrt((share * (1 - share) + 1 / draws) / draws)))


def sharpened(found: Flags, stand_ins: Floats) -> Figure:
    """The chance of being `found` (n,), given a statistic (N,) whose first n are of those trials.

    The statistic is cut where as many of those pass it as were found. Its share of all N then has little more error
    than comes of the trials on which the two disagree.
    """
    plain, count, own = share_of(found), int(found.sum()), stand_ins[: len(found)]
    if not 0 < count < len(found):
        return plain
    cut = np.sort(own)[-count - 1 :][:2].mean()
    every, disagreements = share_of(stand_ins > cut), np.sum((own > cut) != found)
    error = float(np.hypot(every.margin(), (disagreements + 1) ** 0.5 / len(found)))
    return Figure(every.value, error) if error < plain.margin() else plain


def worth_in_draws(share: Figure) -> float:
    """How many independent draws would give a simulated share its standard error, as `share_of` has it."""
    variance, squared_error = share.value * (1 - share.value), share.margin() ** 2
    return (variance + math.sqrt(variance**2 + 4 * squared_error)) / (2 * squared_error)


def square_root(variance: Figure, times: float = 1) -> Figure:
    """A multiple of a variance's root. Its error is by the delta method."""
    sd = math.sqrt(max(variance.value, 0))
    return Figure(times * sd, None if variance.error is None or not sd else times * variance.error / (2 * sd))


def even_normals(rng: np.random.Generator, draws: int, size: int) -> Floats:
    """Standard normal draws (draws, size), in Latin hypercubes (McKay, Beckman and Conover 1979).

    In each run of HYPERCUBE draws, a column has one value in each of that many equally likely intervals.
    """
    each = min(draws, HYPERCUBE)
    runs, columns = -(-draws // each), _stratified(each)
    values = columns[rng.integers(len(columns), size=(runs, size))]
    rng.permuted(values, axis=2, out=values)
    return np.asarray(values.transpose(0, 2, 1).reshape(runs * each, size)[:draws])


@lru_cache(maxsize=16)
def _stratified(intervals: int) -> Floats:
    """Sets of normal values (sets, intervals), with one in each interval. Together they are evenly spread as well."""
    rng = np.random.default_rng(SEED)
    places = rng.permuted(np.tile(np.arange(_SETS) + 0.5, (intervals, 1)), axis=1).T / _SETS
    return np.ascontiguousarray(special.ndtri((np.arange(intervals) + places) / intervals))


def even_chi_squares(rng: np.random.Generator, draws: int, df: int) -> Floats:
    """Chi-square draws (draws,), spread in the same way."""
    return np.asarray(np.exp(np.interp(even_normals(rng, draws, 1)[:, 0], *_log_quantiles(df))))


@lru_cache(maxsize=512)
def _log_quantiles(df: int) -> tuple[Floats, Floats]:
    scores = np.linspace(-6, 6, 241)
    return scores, np.log(special.chdtri(df, special.ndtr(-scores)))


def even_average(draws: Floats) -> Figure:
    """The mean of evenly spread draws (draws,). If they are few, its error is overstated, as if they were not."""
    whole = len(draws) // HYPERCUBE
    if whole < _FEWEST_HYPERCUBES:
        return average(draws)
    means = draws[: whole * HYPERCUBE].reshape(whole, -1).mean(axis=1)
    return Figure(float(draws.mean()), float(means.std(ddof=1) / np.sqrt(whole)))


def wishart_rows(rng: np.random.Generator, draws: int, df: int, size: int) -> Floats:
    """A few rows (draws, rows, size) with the cross-products of `df` rows of standard normals (Bartlett 1933)."""
    factor = np.zeros((min(df, size), size, draws))
    for row in range(len(factor)):
        factor[row, row] = np.sqrt(even_chi_squares(rng, draws, df - row))
        factor[row, row + 1 :] = rng.standard_normal((size - row - 1, draws))
    return factor.transpose(2, 0, 1)
