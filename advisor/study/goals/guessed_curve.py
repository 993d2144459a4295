"""A spec's curve: the means that it implies, and the dose that the trial is to find."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...errors import FieldError
from ...model.family import ResponseFamily
from ...spec import fields
from ...spec.curve import Curve
from ...spec.keys import Goal, Spec
from ...stats.arrays import Floats
from ...stats.curves.dose_curve import OPTIMUM, DoseCurve, Estimand, Parameters, means_at
from ...stats.curves.expected_curve import ExpectedCurve
from .doses import DoseSeries, curve_named, dose_factor, dose_series, estimands

USUAL_HALF_WIDTH = 0.2  # of the dose that is to be found
_OF_OTHER_GOALS = ("difference", "ratio", "treatment_means", "margin", "test", "one_sided")


@dataclass(frozen=True, eq=False)
class GuessedCurve:
    """The curve that each `series` of doses is taken to follow."""

    keys: Curve
    parameters: Parameters
    factor: str | None
    series: Sequence[DoseSeries]
    estimands: Mapping[str, Estimand]  # the goal's is the first
    means: Floats  # each treatment's, on the response's own scale
    half_width: float
    is_half_width_given: bool
    alpha: float
    variances: Floats | None = None  # of the treatments' means, up to a multiple

    @property
    def estimand(self) -> Estimand:
        """That of the goal."""
        return next(iter(self.estimands.values()))

    @cached_property
    def expected(self) -> dict[str, ExpectedCurve]:
        """What to expect of each estimate, by its name. Every series has the same doses."""
        doses, own = self.series[0].doses, self.series[0].treatments
        variances = np.ones(len(doses)) if self.variances is None else self.variances[own]
        return {
            name: ExpectedCurve(one, self.parameters, doses, variances, self.alpha)
            for name, one in self.estimands.items()
        }

    def with_variances(self, variances: Floats) -> "GuessedCurve":
        """The curve, once the noise is known."""
        return replace(self, variances=variances)


def guessed_curve(
    spec: Spec, treatments: Sequence[str], family: ResponseFamily, curves: Mapping[str, DoseCurve]
) -> GuessedCurve | None:
    """That of a spec, if it has one."""
    if (keys := spec.curve) is None:
        if spec.goal.estimate is not None:
            fix = "Add 'curve:' with its type, and your guess at it."
            raise FieldError("An estimate is read from a curve.", key=("goal", "estimate"), fix=fix)
        return None
    for key in [key for key in _OF_OTHER_GOALS if getattr(spec.goal, key)]:
        fix = "Remove this key, and give the half_width that you want on the dose."
        raise FieldError("With a curve, the trial is sized to find a dose.", key=("goal", key), fix=fix)
    with fields.inside("curve", "type"):
        curve = curve_named(keys.type, curves)
    with fields.inside("curve", "factor"):
        factor = dose_factor(treatments, keys.factor)
    with fields.inside("curve"):
        series, parameters = dose_series(treatments, factor, curve), _parameters(keys, curve, family)
        means = _means(curve, parameters, series, len(treatments), family)
    with fields.inside("goal", "estimate"):
        named = estimands(curve, spec.goal.estimate, keys.price_ratio)
    _check_direction(spec.response.better, parameters, next(iter(named.values())))
    if not (value := next(iter(named.values())).of(parameters)):
        fix = "Check that it is the price of one of dose over that of one of response."
        raise FieldError("At this price no dose pays, so there is none to find.", key=("curve", "price_ratio"), fix=fix)
    half_width = _half_width(spec.goal, value)
    is_given = spec.goal.half_width is not None
    return GuessedCurve(keys, parameters, factor, series, named, means, half_width, is_given, spec.goal.alpha)


def _check_direction(better: str | None, parameters: Parameters, estimand: Estimand) -> None:
    way, against = ("rises", "lower") if parameters.change > 0 else ("falls", "higher")
    if better == against and not estimand.is_a_multiple:
        message = f"The curve {way} with the dose, but {better} is better. So it has no optimum."
        raise FieldError(message, key="curve", fix="Check its start and its other mean, and 'response.better'.")


def _half_width(goal: Goal, value: float) -> float:
    """A percentage is of the dose itself."""
    if isinstance(goal.half_width, str):
        return (fields.percentage(goal.half_width) or 0) * value
    return goal.half_width or float(f"{USUAL_HALF_WIDTH * value:.2g}")


def _parameters(keys: Curve, curve: DoseCurve, family: ResponseFamily) -> Parameters:
    last = "best" if curve.landmark == OPTIMUM else "end"
    wanted = [curve.landmark, last, *["slope"] * curve.has_slope]
    for key in ("optimum", "best", "ed50", "end", "slope"):
        if (key in wanted) != (getattr(keys, key) is not None):
            message = "This key is required." if key in wanted else f"A {curve.title} curve has no such key."
            raise FieldError(message, key=key, fix=f"It takes start, {', '.join(wanted[:-1])} and {wanted[-1]}.")
    start, end = (_mean(keys, key, family) for key in ("start", last))
    if start == end:
        raise FieldError("This is the same as the start, so the dose does nothing.", key=last, fix="Give another mean.")
    landmark, slope = getattr(keys, curve.landmark), keys.slope or 1.0
    if keys.start_dose >= landmark:
        raise FieldError(f"This must be under the {curve.landmark}.", key="start_dose", fix="Give the lowest dose.")
    change = (end - start) / (1 - float(curve.shape(np.array(keys.start_dose / landmark), slope)))
    return Parameters(end - change, change, landmark, slope)


def _mean(keys: Curve, key: str, family: ResponseFamily) -> float:
    with fields.inside(key):
        return fields.share(getattr(keys, key)) if family.is_share else fields.number(getattr(keys, key))


def _means(
    curve: DoseCurve, parameters: Parameters, series: Sequence[DoseSeries], count: int, family: ResponseFamily
) -> Floats:
    """A treatment that is on no curve, such as a standard, is given the curves' average."""
    means = np.full(count, np.nan)
    for one in series:
        own = means_at(curve, parameters, one.doses)
        means[one.treatments] = own
        is_beyond = (own <= 0) | (own >= family.highest)
        if family.scale and is_beyond.any():
            message = f"At the dose {one.doses[is_beyond][0]:g}, this curve has a mean of {own[is_beyond][0]:.3g}."
            fix = f"This kind of response needs means over 0{' and under 100%' * family.is_share}: give one near that."
            raise FieldError(message, fix=fix)
    return np.where(np.isnan(means), np.nanmean(means), means)
