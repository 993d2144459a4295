"""Each soil variable's mean and variogram, from a survey."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from advisor.plugin_api import FieldError, read_columns

from .gaussian_fields import Floats, distances
from .keys import Survey
from .variogram import BINS, CUTOFF, Sample, bin_of, fit

FEWEST_POINTS = 10
MOST_POINTS = 10_000  # a denser survey's variograms are from a fixed random choice of this many


@dataclass(frozen=True, eq=False)
class Surveyed:
    """One variable's samples, and the exponential variogram fitted to them."""

    name: str
    points: Floats
    values: Floats
    repeated: int  # rows that were averaged into an earlier one at the same place
    sd: float = 0
    range: float = 1
    nugget: float = 1  # a share of the variance
    shortest_lag: float = 0
    at_limit: bool = False

    @property
    def outlier(self) -> int | None:
        """The point whose value is over five SDs from the others, and alone holds a tenth of the variance."""
        squares = (self.values - self.values.mean()) ** 2
        index = int(squares.argmax())
        rest = np.delete(self.values, index)
        is_far = abs(self.values[index] - rest.mean()) > 5 * rest.std(ddof=1) > 0
        return index if self.sd and is_far and squares[index] > squares.sum() / 10 else None


@dataclass(frozen=True, eq=False)
class SurveyFit:
    """The surveyed variables, and the correlations between them."""

    variables: Sequence[Surveyed]
    correlations: Floats


def fit_survey(survey: Survey, names: Sequence[str]) -> SurveyFit:
    """Read the survey, and fit each of the variables named."""
    numbers = read_columns(survey, [survey.x, survey.y, *names], survey.where)
    points = np.column_stack([numbers[survey.x], numbers[survey.y]])
    keep = ~np.isnan(points).any(axis=1)
    table = np.array([numbers[name][keep] for name in names])
    variables = [_fit(name, points[keep], values, survey.cutoff) for name, values in zip(names, table, strict=True)]
    return SurveyFit(variables, _correlations(table))


def _fit(name: str, points: Floats, values: Floats, cutoff: float | None) -> Surveyed:
    known = ~np.isnan(values)
    points, place, repeats = np.unique(points[known], axis=0, return_inverse=True, return_counts=True)
    if len(points) < FEWEST_POINTS:
        message = f"The survey has '{name}' at {len(points)} distinct points, and a variogram needs {FEWEST_POINTS}."
        raise FieldError(message, key="survey", fix="Check the columns, or give the variable's mean, sd and range.")
    means, repeated = np.bincount(place.ravel(), values[known]) / repeats, int(known.sum()) - len(points)
    if np.ptp(values[known]) == 0:
        return Surveyed(name, points, np.full(len(points), values[known][0]), repeated)
    cutoff = cutoff or CUTOFF * float(np.hypot(*np.ptp(points, axis=0)))
    chosen = np.sort(np.random.default_rng(0).permutation(len(points))[:MOST_POINTS])
    sample = sample_variogram(points[chosen], means[chosen], cutoff)
    filled = sample.pairs[:, 0] > 0
    if filled.sum() < 2:
        message = f"Too few pairs of points are within {cutoff:.3g} of each other to fit a variogram of '{name}'."
        raise FieldError(message, key=("survey", "cutoff"), fix="Give a longer cutoff.")
    # A range past the cutoff would put the sill, and so the variable's SD, far beyond anything that was seen.
    fitted = fit(sample, np.array([cutoff]))
    if not fitted.partial_sill[0]:
        return Surveyed(name, points, means, repeated, float(means.std(ddof=1)))
    sill = float(fitted.nugget[0] + fitted.partial_sill[0])
    shortest = float(sample.distances[filled, 0][0] / sample.pairs[filled, 0][0])
    share = float(fitted.nugget[0]) / sill
    reach, at_limit = float(fitted.range[0]), bool(fitted.at_limit[0])
    return Surveyed(name, points, means, repeated, sill**0.5, reach, share, shortest, at_limit)


def sample_variogram(points: Floats, values: Floats, cutoff: float) -> Sample:
    """The sample variogram of values (n,) at points (n, 2) that are distinct, and sorted by x."""
    sums = np.zeros((3, BINS + 1))
    for apart, differences in _pairs(points, values, cutoff):
        bins = np.where(apart > 0, bin_of(apart, cutoff), BINS).ravel()
        sums += [np.bincount(bins, weights, BINS + 1) for weights in (None, apart.ravel(), differences.ravel() ** 2)]
    return Sample(*sums[:, :BINS, None])


def _pairs(points: Floats, values: Floats, cutoff: float) -> Iterator[tuple[Floats, Floats]]:
    """Each pair that may be within the cutoff, once, and a few rows at a time. A distance of 0 marks no pair."""
    for start in range(0, len(points), 32):
        rows = slice(start, start + 32)
        later = slice(start, np.searchsorted(points[:, 0], points[rows, 0][-1] + 1.001 * cutoff))
        yield np.triu(distances(points[rows], points[later]), 1), values[rows, None] - values[later]


def _correlations(table: Floats) -> Floats:
    """Between the variables, over the rows that have them all."""
    whole = table[:, ~np.isnan(table).any(axis=0)]
    correlations = np.eye(len(table))
    if whole.shape[1] >= FEWEST_POINTS and (varies := np.flatnonzero(np.ptp(whole, axis=1))).size:
        correlations[np.ix_(varies, varies)] = np.corrcoef(whole[varies])
    return correlations
