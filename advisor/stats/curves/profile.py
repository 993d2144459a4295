"""Generalised least squares for a curve, in many trials at once, and each estimate's profile interval.

For a given landmark and slope the curve is a straight line in its shape, so the fit is one inner product. Those are
taken over a grid, which also finds the best of a plateau's local minima. The profile interval is the range of an
estimate over all curves whose residual sum of squares is within t²s² of the least (Bates and Watts 1988, section 6.1).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Integers
from ..inference.critical_values import t_critical
from .delta_method import linear_weights, standard_errors
from .dose_curve import DoseCurve, Estimand, Parameters, parameter_count

_REACH = 1e3  # the landmarks that are tried lie this many times beyond the doses
SLOPES = 0.15, 30.0


def _spread(centre: float, scale: float, ends: tuple[float, float], count: int) -> Floats:
    """Points from one end to the other, which are closest within `scale` of the centre."""
    centre = float(np.clip(centre, *ends))
    low, high = np.arcsinh((np.array(ends) - centre) / scale).tolist()
    return np.asarray(centre + scale * np.sinh(np.linspace(low, high, count)))


class CurveGrid:
    """The curves that are tried on means at these `doses` (k,), which have this `covariance`.

    The grid is closest around the parameters that are expected, if there are any. It has `fineness` times the points.
    """

    def __init__(
        self, curve: DoseCurve, doses: Floats, covariance: Floats, around: Parameters | None, fineness: int = 1
    ) -> None:
        self.curve, self.doses = curve, doses
        differences = np.diff(np.eye(len(doses)), axis=0)
        self.whitening = np.linalg.solve(np.linalg.cholesky(differences @ covariance @ differences.T), differences)
        self.landmarks, self.slopes = self._axes(covariance, around, fineness)
        shapes = self._whitened(self.landmarks[None, :, None], self.slopes[:, None, None])
        # Where the plateau begins before the lowest dose, the curve is flat.
        first = int(shapes.any(axis=(0, 2)).argmax())
        self.landmarks, shapes = self.landmarks[first:], shapes[:, first:]
        self.lengths = np.maximum(np.linalg.norm(shapes, axis=2), 1e-300)
        self.directions = shapes / self.lengths[:, :, None]  # (slopes, landmarks, k - 1)

    def _axes(self, covariance: Floats, around: Parameters | None, fineness: int) -> tuple[Floats, Floats]:
        doses = self.doses[self.doses > 0]
        ends = float(np.log(doses.min() / _REACH)), float(np.log(doses.max() * _REACH))
        centres, scales = np.array([np.log(np.median(doses)), 0]), np.array([0.5, 0.5])
        if around is not None and around.landmark > 0:
            centres = np.log([around.landmark, around.slope])
            weights = linear_weights(self.curve, around, self.doses, covariance, lambda one: np.log(one[2:]))
            scales = scales if weights is None else np.clip(1.5 * standard_errors(weights, covariance), 1e-9, 0.5)
        landmarks = np.exp(_spread(centres[0], scales[0], ends, 110 * fineness))
        landmarks = np.union1d(landmarks, doses)  # a plateau's profile has its corners there
        if self.curve.may_peak_below_zero:
            landmarks = np.concatenate([-np.exp(np.linspace(ends[1], ends[0], 20 * fineness)), landmarks])
        if not self.curve.has_slope:
            return landmarks, np.ones(1)
        limits = float(np.log(SLOPES[0])), float(np.log(SLOPES[1]))
        return landmarks, np.exp(_spread(centres[1], scales[1], limits, round(21 * fineness**0.75)))

    def _whitened(self, landmarks: Floats, slopes: Floats) -> Floats:
        """The shapes at the doses, without their level, in coordinates whose errors are independent. 0 if flat."""
        with np.errstate(over="ignore", under="ignore"):
            shapes = self.curve.shape(self.doses / landmarks + 0 * slopes, slopes)
        changes = shapes - shapes[..., :1]
        varies = np.einsum("...k,...k", changes, changes) > 1e-18 * np.einsum("...k,...k", shapes, shapes)
        return np.asarray(changes @ self.whitening.T * varies[..., None])

    def fit_at(self, means: Floats, landmark: float, slope: float) -> tuple[float, float]:
        """For one trial's means (k,) and any one landmark and slope: the change, and the residual sum of squares."""
        shape, response = self._whitened(np.array(landmark), np.array(slope)), self.whitening @ means
        change = float(shape @ response) / max(float(shape @ shape), 1e-300)
        return change, float(np.sum((response - change * shape) ** 2))


@dataclass(frozen=True, eq=False)
class Profiles:
    """The fits to the `means` (trials, k) of many trials.

    Each trial's own error has `error_df`, and the sum of squares in `errors`, in multiples of the grid's covariance.
    """

    grid: CurveGrid
    means: Floats
    errors: Floats
    error_df: float
    alpha: float

    @cached_property
    def _response(self) -> Floats:
        return np.asarray(self.means @ self.grid.whitening.T)

    @cached_property
    def _fitted(self) -> tuple[Floats, Floats]:
        """The way in which each trial's best curve goes; and the length of every fit that way (trials, slopes, ...)."""
        directions = self.grid.directions
        lengths = self._response @ directions.reshape(-1, directions.shape[2]).T
        signs = np.where(lengths.max(axis=1) >= -lengths.min(axis=1), 1.0, -1.0)
        lengths *= signs[:, None]
        return signs, lengths.reshape(len(signs), *directions.shape[:2])

    @property
    def signs(self) -> Floats:
        """That of each trial's change."""
        return self._fitted[0]

    @cached_property
    def best(self) -> tuple[Integers, Integers]:
        """The place of each trial's best slope, and of its best landmark."""
        lengths = self._fitted[1]
        rows, columns = np.unravel_index(lengths.reshape(len(lengths), -1).argmax(axis=1), lengths.shape[1:])
        return rows, columns

    @cached_property
    def _longest(self) -> Floats:
        return np.asarray(self._fitted[1][np.arange(len(self.means)), *self.best])

    @cached_property
    def lack_of_fit(self) -> Floats:
        """Each trial's sum of squares about its best curve."""
        return np.asarray(np.maximum(np.sum(self._response**2, axis=1) - self._longest**2, 0))

    @property
    def df(self) -> float:
        """Of the error and the lack of fit together, which a regression on the plots would pool."""
        return self.error_df + len(self.grid.doses) - parameter_count(self.grid.curve)

    @cached_property
    def variances(self) -> Floats:
        """Each trial's s², in multiples of the grid's covariance."""
        return (self.errors + self.lack_of_fit) / self.df

    def values(self, estimand: Estimand) -> Floats:
        """Each trial's estimate, to the nearest point of the grid."""
        grid, (rows, columns), found = self.grid, self.best, np.empty(len(self.means))
        for row in np.unique(rows):
            own = rows == row
            changes = self._longest[own] / grid.lengths[row, columns[own]]
            found[own] = estimand.at(grid.landmarks[columns[own]], changes, float(grid.slopes[row]))
        return found

    def limits(self, estimand: Estimand) -> tuple[Floats, Floats]:
        """Each trial's interval. A limit is infinite where the trial sets none."""
        shortest = self._longest**2 - t_critical(self.alpha, self.df) ** 2 * self.variances
        is_flat = shortest <= 0  # a curve with no change at all fits well enough
        shortest = np.sqrt(np.maximum(shortest, 0))
        lower, upper = np.full(len(self.means), np.inf), np.full(len(self.means), -np.inf)
        for row in range(len(self.grid.slopes)):
            for trials, values in self._candidates(estimand, row, shortest):
                np.minimum.at(lower, trials, values)
                np.maximum.at(upper, trials, values)
        upper[is_flat | (upper > self.grid.landmarks[-1] / 20)] = np.inf
        lower[is_flat] = 0 if estimand.is_economic else -np.inf
        return lower, upper

    def _candidates(self, estimand: Estimand, row: int, shortest: Floats) -> list[tuple[Integers, Floats]]:
        """Among the curves of one slope that fit well enough, those in which the estimate may be at an extreme."""
        grid, lengths, slope = self.grid, self._fitted[1][:, row], float(self.grid.slopes[row])
        is_inside = lengths >= shortest[:, None]
        trials, last = np.flatnonzero(is_inside.any(axis=1)), len(grid.landmarks) - 1
        ends = {-1: is_inside.argmax(axis=1)[trials], 1: last - is_inside[:, ::-1].argmax(axis=1)[trials]}
        found = []
        for step, inner in ends.items():
            outer = np.clip(inner + step, 0, last)
            within, beyond = lengths[trials, inner], lengths[trials, outer]
            share = (within - shortest[trials]) / np.maximum(within - beyond, 1e-300) * (outer != inner)
            landmarks = grid.landmarks[inner] + share * (grid.landmarks[outer] - grid.landmarks[inner])
            per_length = grid.lengths[row, inner] + share * (grid.lengths[row, outer] - grid.lengths[row, inner])
            values = estimand.at(landmarks, shortest[trials] / per_length, slope)
            found.append((trials, values if estimand.is_economic else np.where(outer == inner, step * np.inf, values)))
        if estimand.is_economic:
            trials, columns = np.nonzero(is_inside)
            fitted = lengths[trials, columns]
            slack = np.sqrt(np.maximum(fitted**2 - shortest[trials] ** 2, 0))
            for length in (fitted - slack, fitted + slack):
                found.append((trials, estimand.at(grid.landmarks[columns], length / grid.lengths[row, columns], slope)))
        return found
