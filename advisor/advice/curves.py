"""Power against the design's size."""

from dataclasses import replace

import numpy as np

from ..linear.draws import ROUGH
from ..study import Study
from .analysis import Analysis
from .resizing import Resizer
from .results import PowerCurve, Recommendation

_POINTS = 8


def power_curves(study: Study, recommendation: Recommendation, resizer: Resizer) -> tuple[PowerCurve, ...]:
    """For the recommended analysis, and for the usual one if that differs and is valid."""
    expected = recommendation.expected
    if recommendation.model is None or expected is None or not expected.sizes:
        return ()
    name, size = next(iter(expected.sizes.items()))
    marked = [count for count in (size.current, size.needed) if count]
    low = study.design.sizes[name].smallest
    high = min(max(int(1.3 * max(marked, default=0)) + 1, low + 4), size.searched_to)
    counts = sorted({*np.linspace(low, high, _POINTS).round().astype(int).tolist(), *marked})
    columns = study.positions(recommendation.covariates)
    chosen, usual = Analysis.of(study, study.model(recommendation.model), columns), Analysis.of(study, study.baseline)
    curves = []
    for analysis in [chosen, *[usual] * (usual.model != chosen.model and usual.testable and usual.holds_alpha())]:
        points = {}
        for count in counts:
            if count == size.needed and analysis is chosen:
                points[count] = size.power or 0.0
            elif count == size.current:
                points[count] = (expected.goal_power or 0.0) if analysis is chosen else analysis.goal_power.value
            elif (spaces := resizer.spaces(name, count)) and (
                at := replace(analysis, model=resizer.model(name, count, analysis.model), resized=spaces, effort=ROUGH)
            ).testable:
                points[count] = at.goal_power.value
        curves.append(
            PowerCurve(model=analysis.model.name, size=name, counts=tuple(points), powers=tuple(points.values()))
        )
    return tuple(curves)
