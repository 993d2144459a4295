"""A kind of curve, one curve of that kind, and the doses that are read from it."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

import numpy as np

from ..arrays import Floats

OPTIMUM, ECONOMIC_OPTIMUM = "optimum", "economic_optimum"
_RELATIVE_DOSES = np.geomspace(1e-9, 1e9, 8001)


class DoseCurve(ABC):
    """A kind of curve: mean = start + change × shape(dose / landmark).

    The `landmark` is the one dose that places the curve. For "optimum", the shape is 0 at 0 and first reaches 1 at 1.
    For "ed50", it is 0 at 0, a half at 1, and tends to 1.
    """

    title: str  # its name in a sentence
    description: str  # what it looks like, in a researcher's words
    in_r: str  # the shape as R code, in `u` and any `slope`
    landmark: Literal["optimum", "ed50"] = "optimum"
    has_slope: bool = False  # a further parameter, which is over 0, says how steep it is
    may_peak_below_zero: bool = False

    @abstractmethod
    def shape(self, relative_dose: Floats, slope: Floats | float) -> Floats:
        """The share of the whole change that is reached at these multiples of the landmark."""

    def dose_at(self, share: float, slope: float) -> float:
        """The multiple of the landmark at which this share of the change is reached."""
        return float(np.exp(np.interp(share, self.shape(_RELATIVE_DOSES, slope), np.log(_RELATIVE_DOSES))))

    def paying_dose(self, price: Floats, slope: float) -> Floats:
        """For each price, the multiple u of the landmark at which shape(u) - price × u is largest."""
        most_price, gains, doses = _gains(self, slope)
        return np.where(price < most_price, np.interp(price, gains, doses), 0)


@lru_cache(maxsize=256)
def _gains(curve: DoseCurve, slope: float) -> tuple[float, Floats, Floats]:
    """The highest price at which any dose pays; and the shape's slope, ascending, at each dose that may be best."""
    doses = _RELATIVE_DOSES[_RELATIVE_DOSES > 1e-5]
    shape = curve.shape(doses, slope)
    first = int(np.argmax(shape / doses))
    gains = np.minimum.accumulate(np.diff(shape[first:]) / np.diff(doses[first:]))
    return float(shape[first] / doses[first]), gains[::-1], ((doses[first:-1] + doses[first + 1 :]) / 2)[::-1]


class Parameters(NamedTuple):
    """Those of one curve. One that has no slope of its own has 1."""

    start: float
    change: float
    landmark: float
    slope: float = 1.0


def means_at(curve: DoseCurve, parameters: Parameters, doses: Floats) -> Floats:
    """A curve's means at some doses."""
    return parameters.start + parameters.change * curve.shape(doses / parameters.landmark, parameters.slope)


def parameter_count(curve: DoseCurve) -> int:
    """How many a fit has to estimate."""
    return 3 + curve.has_slope


def share_of_change(name: str) -> float | None:
    """The share that a name such as ed90 stands for. None for any other name."""
    found = re.fullmatch(r"ed(\d{1,2}(?:\.\d+)?)", name)
    return float(found[1]) / 100 if found and float(found[1]) else None


@dataclass(frozen=True)
class Estimand:
    """A dose that is read from a curve: its optimum, an ED50 or the like, or the one that pays best at some prices."""

    curve: DoseCurve
    name: str
    price_ratio: float | None = None

    @property
    def is_economic(self) -> bool:
        """Whether it depends on the size of the change, as well as on where the curve lies."""
        return self.name == ECONOMIC_OPTIMUM

    @property
    def is_a_multiple(self) -> bool:
        """Whether it is an ED50 or the like. Those are compared by their ratios, and optima by their differences."""
        return share_of_change(self.name) is not None

    def at(self, landmark: Floats, change: Floats, slope: float) -> Floats:
        """Its value in each of some curves that have one slope."""
        if self.is_economic:
            assert self.price_ratio is not None
            price = self.price_ratio * np.abs(landmark) / np.maximum(np.abs(change), 1e-300)
            return np.maximum(landmark, 0) * self.curve.paying_dose(price, slope)
        share = share_of_change(self.name)
        return landmark if share in (None, 0.5) else landmark * self.curve.dose_at(share or 0, slope)

    def of(self, parameters: Parameters) -> float:
        """Its value in one curve."""
        return float(self.at(np.array([parameters.landmark]), np.array([parameters.change]), parameters.slope)[0])
