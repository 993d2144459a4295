"""A count, a proportion or a skewed measurement: from what the spec says on the natural scale to the link's.

Once its SDs and its goal are on the link's scale, the rest of the advice is that for any other response.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...errors import FieldError
from ...model.family import CountedFamily, OrderedFamily, ResponseFamily
from ...model.treatments import structure_in
from ...spec import fields
from ...spec.contrasts import position
from ...spec.keys import Assume, Goal, Spec, ratio_in_range
from ...stats.arrays import Floats
from ...stats.counts.scales import MOST_SIGMA
from ..design.structure import Structure
from ..goals.goal import means_of

GUESSED_SIGMAS = 0.2, 0.4, 0.8
NO_SIGMA = 1e-3  # stands for none, as a variance of 0 cannot be divided by
_SPAN = 3.29  # SDs: a typical range is taken to hold nine units in ten
_WAYS_TO_SIGMA = ("sigma", "cv", "icc", "dispersion", "typical_range")


@lru_cache(maxsize=256)
def _extra(family: ResponseFamily, sigma: float, mean: float) -> float:
    return family.extra(sigma, mean)


@dataclass(frozen=True, eq=False)
class NaturalScale:
    """What is expected of the response, on its own scale."""

    family: ResponseFamily
    exposure: float = 1
    mean: float | None = None  # at which the noise is described
    means: Floats | None = None  # the goal's: each treatment's, or the two that differ
    in_goal: Sequence[int] | None = None  # those of them whose variances count; None for the F test
    is_guessed: bool = False  # its sigma
    is_sigma_given: bool = False  # as such, on the link's scale
    takes_subsamples_as_alike: bool = False  # but for chance, as the spec is silent
    limit: float | None = None  # the mean that lies a margin, or a half-width, from the usual one

    def size(self, structure: Structure) -> float:
        """The exposure or the total of one unit, at one time."""
        return (structure.out_of or self.exposure) * structure.per_unit

    def extra(self, variance: float, size: float) -> float:
        """What units that have this variance on the link's scale add to the variance of one's measurement there."""
        return float(_extra(self.family, variance**0.5, self.mean or 1) * self.family.share_of_extra(size))

    def sampling(self, extra: float, size: float) -> float:
        """The one variance from chance that gives the goal's test the noncentrality that the means' own give it."""
        means = np.array([self.mean]) if self.means is None else self.means
        own = self.family.sampling_among(means, size, self.in_goal or range(len(means)))
        if self.in_goal is not None or len(means) < 3 or not self.family.is_counted:
            return float(own[list(self.in_goal or range(len(means)))].mean())
        linked, weights = self.family.link(means), 1 / (own + extra)
        noncentrality = weights @ (linked - np.average(linked, weights=weights)) ** 2
        return max(float(len(means) * linked.var() / noncentrality - extra), float(own.min()))

    def variances_at(self, means: Floats, variance: float, size: float) -> Floats:
        """Those of a unit on the response's own scale, at these means, where units have this variance on the link's."""
        on_link = self.extra(variance, size) + self.family.sampling(means, size)
        return np.asarray(on_link * self.family.slope(means) ** 2)

    def dispersion(self, sigma: float, size: float) -> float:
        """A unit's variance, over that which chance alone would give it."""
        return 1 + self.extra(sigma**2, size) / float(self.family.sampling(self.mean, size))

    def typical_range(self, sigma: float, size: float) -> tuple[float, float]:
        """That of nine in ten units which are treated alike."""
        assert self.mean is not None
        family, ends = self.family, np.array([-_SPAN / 2, _SPAN / 2])
        if isinstance(family, CountedFamily):
            sd = (self.dispersion(sigma, size) / size) ** 0.5 / 2
            low, high = family.from_stabilised(family.stabilised(self.mean) + sd * ends).tolist()
        else:
            low, high = family.natural(family.link(self.mean) + sigma * ends).tolist()
        return float(family.shown(low)), float(family.shown(high))


def refuse_natural_keys(spec: Spec) -> None:
    """For a response of the usual kind."""
    own = [("assume", key) for key in ("dispersion", "typical_range") if getattr(spec.assume, key) is not None]
    own += [("goal", key) for key in ("ratio", "odds_ratio") if getattr(spec.goal, key) is not None]
    for key in own:
        if spec.response.summary and spec.response.cumulative:
            fix = "Remove it. Give a difference in time; and the 'course' that you expect, or the units' 'sigma'."
            raise FieldError(f"The summary {spec.response.summary} is a time, and no share.", key=key, fix=fix)
        fix = "Add 'type: count', 'type: proportion' or 'type: log' under 'response:', or remove this key."
        raise FieldError("This is for counts, proportions and skewed measurements.", key=key, fix=fix)


def on_link_scale(
    spec: Spec, assume: Assume, structure: Structure, labels: Sequence[str]
) -> tuple[NaturalScale, Assume, Goal]:
    """The response's own scale, with the spec's noise and goal on the link's. A pilot has filled in `assume`."""
    found = NaturalScale(structure.family, spec.response.exposure or 1, is_sigma_given=spec.assume.sigma is not None)
    with fields.inside("goal", "treatment_means"):
        given, read = spec.goal.treatment_means, _reader(found.family)
        means = None if given is None else means_of(given, labels, structure.times, read)
    with fields.inside("assume"):
        found = replace(found, mean=_mean(found.family, assume, means))
        sigma = _sigma(found, assume, structure)
    with fields.inside("goal"):
        found, goal = _linked_goal(found, spec, means, labels)
    # A single yes or no has no variance but that of chance.
    is_single = found.family.is_share and found.size(structure) == 1
    if sigma is None and found.mean is not None and found.family.is_counted:
        sigma, found = (NO_SIGMA, found) if is_single else (GUESSED_SIGMAS[1], replace(found, is_guessed=True))
    update: dict[str, Any] = dict.fromkeys(["mean", *_WAYS_TO_SIGMA]) | {"sigma": sigma}
    if structure.subsamples and sigma is not None and found.family.is_counted:
        update["subsample_sd"] = assume.subsample_sd or 0.0
        found = replace(found, takes_subsamples_as_alike=assume.subsample_sd is None)
    update |= {"icc": assume.icc} if not found.family.is_counted else {}
    return found, assume.model_copy(update=update), goal


def _reader(family: ResponseFamily) -> Callable[[Any], float]:
    def mean(value: Any) -> float:
        found = fields.share(value) if family.size_key == "out_of" else float(family.from_shown(fields.number(value)))
        if found <= 0 or (family.is_share and found >= 1):
            ends = _ends_of(family) if family.is_share else "0 or less"
            raise FieldError(f"No trial can be planned for a mean of {ends}.", fix="Give a value that is near it.")
        return found

    return mean


def _ends_of(family: ResponseFamily) -> str:
    """Those of a scale that has two."""
    return "0 or 100%" if family.size_key else f"{family.shown(0.0):.3g} or {family.shown(1.0):.3g}"


def _mean(family: ResponseFamily, assume: Assume, means: Floats | None) -> float | None:
    if assume.mean is not None:
        with fields.inside("mean"):
            return _reader(family)(assume.mean)
    if (ends := _ends(family, assume)) is not None:
        if isinstance(family, CountedFamily):
            return float(family.from_stabilised(family.stabilised(ends).mean()))
        return float(family.natural(family.link(ends).mean()))
    return None if means is None else float(means.mean())


def _ends(family: ResponseFamily, assume: Assume) -> Floats | None:
    if assume.typical_range is None:
        return None
    with fields.inside("typical_range"):
        read = fields.not_negative if family.is_counted else fields.positive
        read = fields.share if family.size_key == "out_of" else read
        ends: Floats = family.from_shown(np.array(fields.each(read, list(assume.typical_range))))
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise FieldError("Expected a low value and then a high one.", fix="Write, say, [55%, 80%] or [4, 30].")
    return ends


def _sigma(found: NaturalScale, assume: Assume, structure: Structure) -> float | None:
    """From whichever key gives it."""
    family, mean, size = found.family, found.mean, found.size(structure)
    given = [key for key in _WAYS_TO_SIGMA if getattr(assume, key) is not None and (family.is_counted or key != "icc")]
    if len(given) > 1:
        raise FieldError(f"Both {given[0]} and {given[1]} are given.", key=given[1], fix="Keep one of the two.")
    if not given:
        return None
    if assume.sigma is not None and assume.sigma > MOST_SIGMA:
        fix = "Give a typical_range in the response's own terms instead."
        raise FieldError(f"On the {family.scale} scale, an SD is seldom over 1.", key="sigma", fix=fix)
    if not isinstance(family, CountedFamily):
        return _sigma_of_a_measurement(family, assume, mean)
    if mean is None:
        raise FieldError("Counts vary by chance too, which depends on their mean.", key=given[0], fix="Add 'mean:'.")
    if assume.sigma is not None:
        return assume.sigma
    chance, ends = family.sampling(mean, size), _ends(family, assume)
    if assume.icc is not None and not family.is_share:
        raise FieldError("For counts, this cannot be used.", key="icc", fix="Give a dispersion or a typical_range.")
    dispersion = assume.dispersion or 1 + (size - 1) * (assume.icc or 0)
    dispersion = (assume.cv * mean / family.slope(mean)) ** 2 / chance if assume.cv else dispersion
    dispersion = dispersion if ends is None else size * (2 * float(np.ptp(family.stabilised(ends))) / _SPAN) ** 2
    return max(family.sigma((dispersion - 1) * chance / (family.share_of_extra(size) or math.inf), mean), NO_SIGMA)


def _sigma_of_a_measurement(family: ResponseFamily, assume: Assume, mean: float | None) -> float:
    if assume.dispersion is not None:
        raise FieldError("Only counts and proportions have one.", key="dispersion", fix="Give a cv instead.")
    if (ends := _ends(family, assume)) is not None:
        return float(np.ptp(family.link(ends))) / _SPAN
    # On the log scale this is exact, and the mean cancels.
    spread = (assume.cv or 0) * (mean or 1) / family.slope(mean or 1)
    return assume.sigma or math.log1p(spread**2) ** 0.5


def _linked_goal(
    found: NaturalScale, spec: Spec, means: Floats | None, labels: Sequence[str]
) -> tuple[NaturalScale, Goal]:
    goal, family, test = spec.goal, found.family, (spec.goal.test or "").strip().lower()
    if means is not None:
        by_time = means.reshape(-1, len(labels))
        linked = family.link(by_time).T.tolist() if len(by_time) > 1 else family.link(means).tolist()
        in_goal: Sequence[int] | None = None if test in ("", "overall") and not structure_in(labels).factors else ()
        if test in ("pair", "lsd", "tukey", "bonferroni", "dunnett") and len(by_time) == 1:
            first = int(means.argmin()) if test != "dunnett" else position(goal.control, labels) if goal.control else 0
            in_goal = first, int(np.abs(family.link(means) - family.link(means[first])).argmax())
        return replace(found, means=means, in_goal=in_goal), goal.model_copy(update={"treatment_means": linked})
    if goal.odds_ratio is not None:
        return _at_an_odds_ratio(found, goal, goal.odds_ratio)
    update: dict[str, Any] = {"ratio": None}
    for key in [key for key in ("difference", "ratio", "half_width", "margin") if getattr(goal, key) is not None]:
        with fields.inside(key):
            if key == "difference" and goal.margin is not None:
                raise FieldError(
                    "Beside a margin on this scale, a true difference cannot be given so.",
                    fix="Give it as a ratio, such as 0.95.",
                )
            pair = _changed(found, key, getattr(goal, key), spec.response.better)
        update["difference" if key == "ratio" else key] = float(np.ptp(family.link(pair)))
        found = replace(found, means=pair) if key in ("difference", "ratio") else replace(found, limit=float(pair[1]))
    if goal.margin is not None and goal.ratio is not None:
        if test != "equivalence" and spec.response.better is None:
            raise FieldError("A true ratio needs to know which way is better.", key="ratio", fix="Add response.better.")
        update["difference"] *= -1 if (goal.ratio > 1) == (spec.response.better == "higher") else 1
    return found, goal.model_copy(update=update)


def _at_an_odds_ratio(found: NaturalScale, goal: Goal, odds_ratio: float) -> tuple[NaturalScale, Goal]:
    family, step = found.family, math.log(odds_ratio)
    if family.scale != "logit":
        raise FieldError("This is for scores and proportions.", key="odds_ratio", fix="Give a ratio instead.")
    if found.mean is None:
        raise FieldError("This needs the mean that it starts from.", key="odds_ratio", fix="Add assume.mean.")
    means = np.array([found.mean, family.natural(family.link(found.mean) + step)])
    return replace(found, means=means), goal.model_copy(update={"odds_ratio": None, "difference": abs(step)})


def _changed(found: NaturalScale, key: str, amount: float | str, better: str | None) -> Floats:
    """The mean, and another that differs from it by the `amount`. Unless a way is better, the one harder to find."""
    family, mean = found.family, found.mean
    if key == "margin" and (ratio := ratio_in_range(amount)):
        if family.is_share:
            message = "This margin is a difference: in percentage points, or in a score's own points."
            raise FieldError(message, fix="Write, say, 5% for a proportion, or 0.5 for a score.")
        key, amount, better = "ratio", 1 / ratio if better == "higher" else ratio, None
    if mean is None and key == "ratio" and family.scale == "log" and not family.is_counted:
        mean = 1.0  # it cancels
    if mean is None:
        raise FieldError("This needs the mean that it starts from.", fix="Add 'mean:' under 'assume:'.")
    if key == "ratio" and isinstance(family, OrderedFamily):
        raise FieldError("Mean scores have no ratio.", fix="Give an odds_ratio, or a difference in the mean score.")
    share, usual = fields.percentage(amount), float(family.shown(mean))
    step = float(amount) if share is None else share if family.size_key == "out_of" else share * usual
    others = [
        float(family.from_shown(one)) for one in ([usual * step] if key == "ratio" else [usual + step, usual - step])
    ]
    others = [one for one in others if one > 0 and (one < 1 or not family.is_share)]
    if not others:
        fix = "Give a smaller one. For 15 percentage points, write 15% or 0.15."
        raise FieldError(f"From a mean of {usual:.3g}, that would pass {_ends_of(family)}.", fix=fix)
    if better is not None and key != "half_width":
        rises = (better == "higher") != (key == "margin")
        others = [one for one in others if (one > mean) == rises] or others
    return np.array([mean, min(others, key=lambda one: abs(family.link(one) - family.link(mean)))])
