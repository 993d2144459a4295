"""The usual curves of a response against dose."""

import math

import numpy as np
from numpy.typing import NDArray

from advisor.plugin_api import DoseCurve, hookimpl

PLUGIN_API = 3
Floats = NDArray[np.float64]


class Quadratic(DoseCurve):
    """A parabola."""

    title = "quadratic"
    description = "It rises to a peak, and then falls as fast"
    in_r = "2 * u - u^2"
    may_peak_below_zero = True

    def shape(self, relative_dose: Floats, slope: Floats | float) -> Floats:
        return relative_dose * (2 - relative_dose)


class LinearPlateau(DoseCurve):
    """The broken line of requirement trials."""

    title = "linear-plateau"
    description = "It rises in a straight line to a requirement, and then stays level (a broken line)"
    in_r = "pmin(u, 1)"

    def shape(self, relative_dose: Floats, slope: Floats | float) -> Floats:
        return np.minimum(relative_dose, 1)

    def paying_dose(self, price: Floats, slope: float) -> Floats:
        return np.where(price < 1, 1.0, 0.0)  # all of the line pays, or none of it


class QuadraticPlateau(DoseCurve):
    """A parabola as far as its peak."""

    title = "quadratic-plateau"
    description = "It rises ever more slowly to a plateau, as yield often does with nitrogen"
    in_r = "1 - pmax(1 - u, 0)^2"

    def shape(self, relative_dose: Floats, slope: Floats | float) -> Floats:
        reached: Floats = np.minimum(relative_dose, 1)
        return reached * (2 - reached)


class Mitscherlich(DoseCurve):
    """Each ED50 closes half of what is left."""

    title = "Mitscherlich"
    description = "It rises ever more slowly, and never quite levels off"
    in_r = "1 - 2^(-u)"
    landmark = "ed50"

    def shape(self, relative_dose: Floats, slope: Floats | float) -> Floats:
        return np.asarray(-np.expm1(-math.log(2) * relative_dose))

    def dose_at(self, share: float, slope: float) -> float:
        return -math.log2(1 - share)


class LogLogistic(DoseCurve):
    """The four-parameter curve of bioassays."""

    title = "log-logistic"
    description = "It is S-shaped against the logarithm of the dose, as with a herbicide"
    in_r = "u^slope / (1 + u^slope)"
    landmark = "ed50"
    has_slope = True

    def shape(self, relative_dose: Floats, slope: Floats | float) -> Floats:
        with np.errstate(divide="ignore", over="ignore"):
            return 1 / (1 + relative_dose**-slope)

    def dose_at(self, share: float, slope: float) -> float:
        return float((share / (1 - share)) ** (1 / slope))


@hookimpl
def advisor_dose_curves() -> dict[str, DoseCurve]:
    return {
        "quadratic": Quadratic(),
        "linear_plateau": LinearPlateau(),
        "quadratic_plateau": QuadraticPlateau(),
        "mitscherlich": Mitscherlich(),
        "log_logistic": LogLogistic(),
    }
