"""Power against the size of the trial."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...results.advice import Recommendation
from ...results.precision import PowerCurve, SizeAdvice
from ...stats.inference.hypotheses import Hypothesis
from ...stats.least_squares.rejection_rates.draws import ROUGH
from ...study.planned_trial import Study
from ...study.resizing import Resizer
from .planned_analysis import PlannedAnalysis, as_run
from .sample_size import kept_at

_SPREAD_POINTS = {False: 16, True: 5}  # by whether each takes a simulation
_NEAR = range(-2, 2)  # the sizes around that needed, which a curve never skips


def power_curves(
    study: Study, recommendation: Recommendation, resizer: Resizer, is_spread: bool = True
) -> Iterator[PowerCurve]:
    """For the recommended analysis; and if that has covariates, without them.

    Unless it `is_spread`, the first has only the size that is needed and the one before it.
    """
    expected = recommendation.expected
    if expected is None or not expected.sizes or study.alternative is None:
        return
    size, chosen = next(iter(expected.sizes.values())), as_run(study, expected._terms.covariates)
    yield power_curve(chosen, resizer, size) if is_spread else _at(chosen, resizer, size, _last_step(study, size))
    if recommendation.covariates:
        yield power_curve(as_run(study, ()), resizer, size, is_its_size=False)


def power_curve(
    analysis: PlannedAnalysis,
    resizer: Resizer,
    size: SizeAdvice,
    aim: Hypothesis | None = None,
    is_its_size: bool = True,
) -> PowerCurve:
    """From the design's smallest size to a little past both that planned and that needed."""
    own = next(iter(analysis.study.design.sizes.values()))
    low = own.smallest
    marked = [count for count in (size.current, size.needed) if count]
    high = min(max(int(1.3 * max(marked, default=0)) + 1, low + 4), size.searched_to)
    spread = np.linspace(low, high, _SPREAD_POINTS[size.power_error is not None]).round().astype(int).tolist()
    near = [size.needed + step * own.step for step in _NEAR if size.needed]
    counts = {*marked, *(own.rounded(one) for one in [*spread, *near] if low <= one <= high)}
    return _at(analysis, resizer, size, counts, aim, is_its_size)


def _last_step(study: Study, size: SizeAdvice) -> list[int]:
    own = next(iter(study.design.sizes.values()))
    counts = [size.needed - own.step, size.needed] if size.needed else []
    return [own.rounded(count) for count in counts if count >= own.smallest]


def _at(
    analysis: PlannedAnalysis,
    resizer: Resizer,
    size: SizeAdvice,
    counts: Iterable[int],
    aim: Hypothesis | None = None,
    is_its_size: bool = True,
) -> PowerCurve:
    """The curve through those of the `counts` at which the trial has a test."""
    name, points = next(iter(analysis.study.design.sizes)), {}
    for count in sorted(counts):
        if count == size.needed and is_its_size:
            points[count] = size.power or 0.0
            continue
        trial = None if count == size.current else analysis.trial_at(resizer, name, count)
        found = analysis if count == size.current else trial and kept_at(analysis, trial, ROUGH)
        if found and found.testable:
            points[count] = (found.aimed_at(aim) if aim else found).goal_power.value
    return PowerCurve(model=analysis.model.name, size=name, counts=tuple(points), powers=tuple(points.values()))
