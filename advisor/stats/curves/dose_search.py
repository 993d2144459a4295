"""Round doses that would place an estimate better, over a range of guesses at the curve."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ..arrays import Floats
from .delta_method import derivatives
from .dose_curve import OPTIMUM, Estimand, Parameters, means_at

GUESSES = {OPTIMUM: (0.7, 0.85, 1.0, 1.15, 1.3), "ed50": (0.5, 0.7, 1.0, 1.4, 2.0)}  # multiples of the landmark
_ROUND_STEPS = np.array([1, 2, 2.5, 5, 10])
_ROUND_SERIES = np.array([1, 1.5, 2, 3, 5, 7])
_WORST_ERROR = 1e4  # times the variance at the planned doses and the user's own guess


def guesses_around(estimand: Estimand, parameters: Parameters, lowest: float) -> list[Parameters]:
    """The guessed curve, with its landmark lower and higher. An optimum's distance from the `lowest` dose is scaled."""
    origin = lowest if estimand.curve.landmark == OPTIMUM and lowest < parameters.landmark else 0
    return [
        parameters._replace(landmark=origin + times * (parameters.landmark - origin))
        for times in GUESSES[estimand.curve.landmark]
    ]


def round_doses(estimand: Estimand, doses: Floats, highest: float, guesses: Sequence[Parameters]) -> Floats:
    """Those to choose from, above the lowest that is planned: even steps for an optimum, and else a series."""
    lowest = float(doses.min())
    if estimand.curve.landmark == OPTIMUM:
        rough = (highest - lowest) / (2.5 * len(doses))
        steps = 10 ** math.floor(math.log10(rough)) * _ROUND_STEPS
        step = steps[np.abs(np.log(steps / rough)).argmin()]
        found = step * np.arange(math.floor(lowest / step), highest / step + 1)
    else:
        least = min(guesses[0].landmark / 10, float(doses[doses > 0].min()))
        decades = 10.0 ** np.arange(math.floor(math.log10(least)), math.log10(highest) + 1)
        found = np.outer(decades, _ROUND_SERIES).ravel()
        found = found[found >= least]
    found = np.array([float(f"{one:.10g}") for one in found])
    return np.asarray(found[(found > lowest) & (found <= highest * (1 + 1e-9))])


def better_doses(
    estimand: Estimand,
    guesses: Sequence[Parameters],
    doses: Floats,
    candidates: Floats,
    variance_at: Callable[[Floats], Floats],
) -> Floats:
    """As many distinct doses as are planned, with the lowest kept, by exchanging one at a time.

    They give the least variance by the delta method, on average over the guesses. `variance_at` gives that of a
    treatment's mean, from the mean itself.
    """
    if len(candidates) < len(doses) - 1:
        return doses
    every, curve = np.concatenate([[doses.min()], candidates]), estimand.curve
    rows, gradients = [], []
    for guess in guesses:
        sizes = np.abs([guess.change, *guess[1:]])
        slopes = derivatives(curve, guess, lambda one: means_at(curve, one, every))
        sizes = sizes[: slopes.shape[1]]
        rows.append(slopes * sizes / np.sqrt(variance_at(means_at(curve, guess, every)))[:, None])
        gradients.append(derivatives(curve, guess, estimand.of)[0] * sizes / guess.landmark)
    information = np.einsum("gdp,gdq->dgpq", rows, rows)
    # A guess that the doses cannot estimate then counts as very imprecise, and not as impossible.
    ridge = np.eye(information.shape[2]) * information.mean(axis=(0, 1)).trace() / _WORST_ERROR**2

    def mean_variance(sets: Floats) -> Floats:
        solved = np.linalg.solve(information[sets.astype(int)].sum(axis=1) + ridge, np.array(gradients)[:, :, None])
        return np.asarray(np.einsum("gp,sgp->s", gradients, solved[..., 0]))

    chosen = np.linspace(0, len(every) - 1, len(doses)).round()
    # The delta method cannot see that a plateau is the surer the further it is followed, so that end stays too.
    movable = range(1, len(doses) - (curve.landmark == OPTIMUM))
    while True:
        spare = np.setdiff1d(np.arange(len(every)), chosen)
        tried = [chosen] + [np.where(np.arange(len(chosen)) == at, new, chosen) for at in movable for new in spare]
        variances = mean_variance(np.array(tried))
        if variances.min() > 0.999 * variances[0] or not variances[0]:
            return np.sort(every[chosen.astype(int)])
        chosen = tried[int(variances.argmin())]
