"""Summaries: one value from the times at which a unit was measured."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..stats.arrays import Floats


@dataclass(frozen=True, kw_only=True)
class Summary(ABC):
    """A way to make one value of a unit's course. It is then analysed as if the trial had no times."""

    name: str
    description: str  # of one unit's summary, in a sentence
    title: str  # of the value, with a place for the response's name
    unit: str  # of measurement, with a place for the response's own
    needs_spacing: bool = True  # the times must be numbers or dates, and not only in order
    keeps_kind: bool = False  # a count stays a count, and a score a score; otherwise it becomes a measurement
    is_of_events: bool = False  # it is a time, and only for individuals that are counted again

    @abstractmethod
    def of(self, values: Floats, times: Floats) -> Floats:
        """The summary (...) of courses (..., k) at these rising times (k,). NaN where it needs a value that is NaN."""

    @abstractmethod
    def weights(self, times: Floats) -> Floats | None:
        """Each time's weight (k,), if the summary is a weighted sum."""


@dataclass(frozen=True, kw_only=True)
class WeightedSum(Summary):
    """A summary whose variance follows from the correlations between the times."""

    weigh: Callable[[Floats], Floats]

    def of(self, values: Floats, times: Floats) -> Floats:
        """The weighted sum (...) of courses (..., k). A time that has no weight may have no value."""
        weights = self.weigh(times)
        return np.asarray(values[..., weights != 0] @ weights[weights != 0])

    def weights(self, times: Floats) -> Floats:
        """Each time's weight (k,)."""
        return self.weigh(times)


@dataclass(frozen=True, kw_only=True)
class EventTime(Summary):
    """A typical time of an event such as germination, among the individuals that had it by the last count."""

    from_shares: Callable[[Floats, Floats], Floats]  # from the share of the events to date (..., k), and the times
    is_of_events: bool = True

    def of(self, values: Floats, times: Floats) -> Floats:
        """The time (...) for counts to date (..., k). NaN where nothing happened."""
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = values / values[..., -1:]
            return np.where(np.isnan(shares).any(axis=-1), np.nan, self.from_shares(shares, times))

    def weights(self, times: Floats) -> None:
        """None, as a time is no weighted sum of the counts."""


def _trapezoids(times: Floats) -> Floats:
    gaps = np.diff(times)
    return np.asarray((np.append(gaps, 0) + np.append(0, gaps)) / 2)


def _last(times: Floats) -> Floats:
    return np.asarray(np.arange(len(times)) == len(times) - 1, dtype=float)


def _slope(times: Floats) -> Floats:
    centred = times - times.mean()
    return np.asarray(centred / (centred @ centred))


def _median_time(shares: Floats, times: Floats) -> Floats:
    """Where straight lines between the counts reach a half. They start from none at time 0."""
    times = np.append(min(times[0], 0), times)
    shares = np.concatenate([np.zeros_like(shares[..., :1]), shares], axis=-1)
    after = np.maximum(np.argmax(shares >= 0.5, axis=-1), 1)
    low, high = (np.take_along_axis(shares, at[..., None], axis=-1)[..., 0] for at in (after - 1, after))
    return np.asarray(times[after - 1] + (0.5 - low) / (high - low) * (times[after] - times[after - 1]))


def _mean_time(shares: Floats, times: Floats) -> Floats:
    """Each event is put at the count that first found it, as in the mean germination time."""
    return np.asarray(np.diff(shares, prepend=0, axis=-1) @ times)


FINAL = WeightedSum(
    name="final",
    description="its last measurement",
    title="final {}",
    unit="{}",
    needs_spacing=False,
    keeps_kind=True,
    weigh=_last,
)
_EVERY: tuple[Summary, ...] = (
    FINAL,
    WeightedSum(
        name="audpc",
        description="the area under its curve (AUDPC), by trapezoids",
        title="AUDPC of {}",
        unit="{} × time",
        weigh=_trapezoids,
    ),
    WeightedSum(
        name="change",
        description="its last measurement less its first",
        title="change in {}",
        unit="{}",
        needs_spacing=False,
        weigh=lambda times: _last(times) - _last(times)[::-1],
    ),
    WeightedSum(
        name="slope",
        description="the slope of a straight line through its values",
        title="slope of {}",
        unit="{} per unit of time",
        weigh=_slope,
    ),
    WeightedSum(
        name="mean",
        description="the mean of its values",
        title="mean {}",
        unit="{}",
        needs_spacing=False,
        weigh=lambda times: np.full(len(times), 1 / len(times)),
    ),
    EventTime(
        name="t50",
        description="the time by which it reached half of its last count (t50)",
        title="median time (t50) of {}",
        unit="",
        from_shares=_median_time,
    ),
    EventTime(
        name="mean_time",
        description="the mean of the times at which its individuals were first counted",
        title="mean time of {}",
        unit="",
        from_shares=_mean_time,
    ),
)
SUMMARIES = {one.name: one for one in _EVERY}
