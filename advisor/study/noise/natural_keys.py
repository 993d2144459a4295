"""How a spec's means, noise and differences are read, for each kind of response that has a scale of its own."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import FieldError
from ...model.family import CountedFamily, ResponseFamily
from ...model.response_kind import ResponseKind
from ...spec import fields
from ...spec.keys import Assume
from ...stats.arrays import Floats
from ...stats.counts.margins import Margin, MarginInPoints
from ...stats.counts.scales import MOST_SIGMA
from ..design.structure import Structure
from .natural_scale import GUESSED_SIGMAS, NO_SIGMA, NaturalScale
from .within_units import with_subsamples_alike

_SPAN = 3.29  # SDs: a typical range is taken to hold nine units in ten
_ROUNDING = 0.05  # of a variance that is worked out from figures of two digits
_ENDS = np.array([-_SPAN / 2, _SPAN / 2])


class MeasurementKeys:
    """The keys of a measurement that is transformed. The other kinds override what they read differently."""

    ways_to_sigma: tuple[str, ...] = ("sigma", "cv", "dispersion", "typical_range")

    def __init__(self, family: ResponseFamily) -> None:
        self.family = family

    @property
    def limits(self) -> str:
        """Where the scale ends, as a user would write it."""
        return "0 or less"

    def is_possible(self, mean: float) -> bool:
        """Whether a mean lies inside the scale, so that it has a value on the link's."""
        return 0 < mean < self.family.highest

    def read_mean(self, value: Any) -> float:
        """A mean that the spec gives."""
        found = self._number(value)
        if not self.is_possible(found):
            raise FieldError(
                f"No trial can be planned for a mean of {self.limits}.", fix="Give a value that is near it."
            )
        return found

    def _number(self, value: Any) -> float:
        return float(self.family.from_shown(fields.number(value)))

    def usual_mean(self, assume: Assume, means: Floats | None) -> float | None:
        """The mean at which the noise is described: as it is given, or from a typical range, or from the goal's."""
        if assume.mean is not None:
            with fields.inside("mean"):
                return self.read_mean(assume.mean)
        if (ends := self._given_range(assume)) is not None:
            return self._middle(ends)
        return None if means is None else float(means.mean())

    def _given_range(self, assume: Assume) -> Floats | None:
        if assume.typical_range is None:
            return None
        with fields.inside("typical_range"):
            ends: Floats = self.family.from_shown(np.array(fields.each(self._end, list(assume.typical_range))))
            if len(ends) != 2 or ends[0] >= ends[1]:
                raise FieldError("Expected a low value and then a high one.", fix="Write, say, [55%, 80%] or [4, 30].")
        return ends

    def _end(self, value: Any) -> float:
        return fields.positive(value)

    def _middle(self, ends: Floats) -> float:
        return float(self.family.natural(self.family.link(ends).mean()))

    def typical_range(self, natural: NaturalScale, sigma: float, size: float) -> tuple[float, float]:
        """The range of nine in ten units that are treated alike, as a user reads it."""
        low, high = self._range(natural, sigma, size).tolist()
        return float(self.family.shown(low)), float(self.family.shown(high))

    def _range(self, natural: NaturalScale, sigma: float, size: float) -> Floats:
        assert natural.mean is not None
        return np.asarray(self.family.natural(self.family.link(natural.mean) + sigma * _ENDS))

    def sigma(self, natural: NaturalScale, assume: Assume, size: float) -> float | None:
        """The units' SD on the link's scale, from whichever key gives it."""
        given = [key for key in self.ways_to_sigma if getattr(assume, key) is not None]
        if len(given) > 1:
            raise FieldError(f"Both {given[0]} and {given[1]} are given.", key=given[1], fix="Keep one of the two.")
        if not given:
            return None
        if assume.sigma is not None and assume.sigma > MOST_SIGMA:
            fix = "Give a typical_range in the response's own terms instead."
            raise FieldError(f"On the {self.family.scale} scale, an SD is seldom over 1.", key="sigma", fix=fix)
        return self._sigma_from(given[0], assume, natural.mean, size)

    def _sigma_from(self, key: str, assume: Assume, mean: float | None, size: float) -> float:
        if key == "dispersion":
            raise FieldError("Only counts and proportions have one.", key="dispersion", fix="Give a cv instead.")
        if (ends := self._given_range(assume)) is not None:
            return float(np.ptp(self.family.link(ends))) / _SPAN
        # On the log scale this is exact, and the mean cancels.
        spread = (assume.cv or 0) * (mean or 1) / self.family.slope(mean or 1)
        return assume.sigma or math.log1p(spread**2) ** 0.5

    def linked_noise(
        self, natural: NaturalScale, assume: Assume, sigma: float | None, structure: Structure
    ) -> tuple[NaturalScale, Assume]:
        """The noise with `sigma` in place of every key that is on the response's own scale."""
        return natural, assume.model_copy(update=dict.fromkeys(["mean", *self.ways_to_sigma]) | {"sigma": sigma})

    def start_of_a_ratio(self, mean: float | None) -> float | None:
        """The mean that a goal's ratio multiplies. On the log scale any will do, as it cancels."""
        return 1.0 if mean is None and self.family.scale == "log" else mean

    def step_of(self, percentage: float, usual: float) -> float:
        """The difference that a goal means by a percentage, which is given as a share."""
        return percentage * usual

    def ratio_as_margin(self, ratio: float) -> float:
        """The ratio at the upper end of a margin that is written as a range, such as 80% to 125%."""
        return ratio

    def margin(self, mean: float, limit: float) -> Margin:
        """The margin that lets a treatment go from the control's `mean` to this `limit`."""
        return Margin(float(abs(self.family.link(limit) - self.family.link(mean))))

    def on_link(self, margin: Margin, means: Floats) -> float:
        """The difference on the link's scale that is as hard to rule out, where the true `means` (2,) are these."""
        return margin.size


class CountKeys(MeasurementKeys):
    """The keys of a count, which also varies by chance."""

    family: CountedFamily
    ways_to_sigma = ("sigma", "cv", "icc", "dispersion", "typical_range")

    def _end(self, value: Any) -> float:
        return fields.not_negative(value)

    def _middle(self, ends: Floats) -> float:
        return float(self.family.from_stabilised(self.family.stabilised(ends).mean()))

    def _range(self, natural: NaturalScale, sigma: float, size: float) -> Floats:
        assert natural.mean is not None
        sd = (natural.dispersion(sigma, size) / size) ** 0.5 / 2
        return self.family.from_stabilised(self.family.stabilised(natural.mean) + sd * _ENDS)

    def _sigma_from(self, key: str, assume: Assume, mean: float | None, size: float) -> float:
        if mean is None:
            raise FieldError("Counts vary by chance too, which depends on their mean.", key=key, fix="Add 'mean:'.")
        if assume.sigma is not None:
            return assume.sigma
        extra = (self._dispersion(assume, mean, size) - 1) * self.family.sampling(mean, size)
        return max(self.family.sigma(extra / (self.family.share_of_extra(size) or math.inf), mean), NO_SIGMA)

    def _dispersion(self, assume: Assume, mean: float, size: float) -> float:
        family = self.family
        if (ends := self._given_range(assume)) is not None:
            return size * (2 * float(np.ptp(family.stabilised(ends))) / _SPAN) ** 2
        if assume.cv:
            return float((assume.cv * mean / family.slope(mean)) ** 2 / family.sampling(mean, size))
        if assume.icc is not None:
            return self._dispersion_at(assume.icc, size)
        return assume.dispersion or 1

    def _dispersion_at(self, icc: float, size: float) -> float:
        raise FieldError("For counts, this cannot be used.", key="icc", fix="Give a dispersion or a typical_range.")

    def linked_noise(
        self, natural: NaturalScale, assume: Assume, sigma: float | None, structure: Structure
    ) -> tuple[NaturalScale, Assume]:
        """The noise on the link's scale. A sigma that is left out is guessed, and subsamples differ only by chance."""
        if sigma is not None and assume.subsample_sd and (assume.dispersion or assume.typical_range):
            sigma = _apart_from_subsamples(sigma, assume.subsample_sd, structure)
        if sigma is None and natural.mean is not None:
            can_vary_more = self.family.share_of_extra(natural.size(structure)) != 0
            sigma = GUESSED_SIGMAS[1] if can_vary_more else NO_SIGMA
            natural = replace(natural, is_guessed=can_vary_more)
        if sigma is not None:
            given, assume = assume.subsample_sd, with_subsamples_alike(assume, structure)
            natural = replace(natural, takes_subsamples_as_alike=assume.subsample_sd != given)
        return super().linked_noise(natural, assume, sigma, structure)

    def start_of_a_ratio(self, mean: float | None) -> float | None:
        """The usual mean, as the variance from chance depends on it."""
        return mean


def _apart_from_subsamples(sigma: float, subsample_sd: float, structure: Structure) -> float:
    """The units' own SD, where `sigma` is that of their totals, and so has their subsamples' variation in it."""
    variance = sigma**2 - subsample_sd**2 / structure.per_unit
    if variance < -_ROUNDING * sigma**2:
        message = "This alone would make the units vary more than your dispersion or typical_range says."
        raise FieldError(message, key=("assume", "subsample_sd"), fix="Check it, or give 'sigma' beside it instead.")
    return max(max(variance, 0) ** 0.5, NO_SIGMA)


class OutOfKeys(CountKeys):
    """What a proportion and a score have in common: a unit's individuals are alike, by some correlation."""

    def _dispersion_at(self, icc: float, size: float) -> float:
        return 1 + (size - 1) * icc

    def ratio_as_margin(self, ratio: float) -> float:
        """Refuse a margin that is written as a range of ratios."""
        message = "This margin is a difference: in percentage points, or in a score's own points."
        raise FieldError(message, fix="Write, say, 5% for a proportion, or 0.5 for a score.")


class ProportionKeys(OutOfKeys):
    """The keys of a proportion, which may be written as percentages."""

    @property
    def limits(self) -> str:
        """The ends of the scale."""
        return "0 or 100%"

    def _number(self, value: Any) -> float:
        return fields.share(value)

    def _end(self, value: Any) -> float:
        return fields.share(value)

    def step_of(self, percentage: float, usual: float) -> float:
        """A goal's percentage is in percentage points."""
        return percentage

    def margin(self, mean: float, limit: float) -> Margin:
        """The margin in percentage points, which are then allowed whatever the control turns out to have."""
        return MarginInPoints(round(abs(limit - mean), 12), self.family)

    def on_link(self, margin: Margin, means: Floats) -> float:
        """The points over the slope of the link's inverse between the true `means` (2,), as that gives the errors."""
        apart = np.ptp(self.family.link(means))
        return margin.size / float(np.ptp(means) / apart if apart else self.family.slope(means[0]))


class ScoreKeys(OutOfKeys):
    """The keys of a score, whose means are mean scores."""

    @property
    def limits(self) -> str:
        """The lowest and the highest score."""
        return f"{self.family.shown(0.0):.3g} or {self.family.shown(1.0):.3g}"

    def start_of_a_ratio(self, mean: float | None) -> float | None:
        """Refuse a ratio, as the scale has no true zero."""
        if mean is not None:
            fix = "Give an odds_ratio, or a difference in the mean score."
            raise FieldError("Mean scores have no ratio.", fix=fix)
        return None


_KEYS: dict[ResponseKind, type[MeasurementKeys]] = {
    ResponseKind.MEASURED: MeasurementKeys,
    ResponseKind.TRANSFORMED: MeasurementKeys,
    ResponseKind.COUNT: CountKeys,
    ResponseKind.PROPORTION: ProportionKeys,
    ResponseKind.SCORE: ScoreKeys,
}


def keys_of(family: ResponseFamily) -> MeasurementKeys:
    """The reader of a family's keys."""
    return _KEYS[ResponseKind.of(family)](family)
