"""An analysis of scores' ranks, with its means as mean scores and its differences as odds ratios."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..model.family import OrderedFamily, ResponseFamily
from ..results.analysis import Difference, MeanTable, ModelFit, TrialAnalysis
from .natural_results import on_natural_scale

_LIMITS = ("lower", "upper", "family_lower", "family_upper")


class ScaledRanks(ResponseFamily):
    """The scale on which scores are fitted: the tangent to their family's link, at the mean of them all."""

    def __init__(self, family: OrderedFamily) -> None:
        self.family, self.tangent = family, float(family.slope(family.usual))
        self.scale, self.ratio = family.scale, family.ratio

    def link(self, mean: ArrayLike) -> Any:
        """Some mean ranks, on this scale."""
        return (np.asarray(mean) - self.family.usual) / self.tangent

    def natural(self, value: ArrayLike) -> Any:
        """The mean scores that some values on this scale stand for."""
        return self.family.shown(self.rank(value))

    def slope(self, mean: Any) -> Any:
        """The derivative of `natural`, at these mean scores."""
        value, step = self.link(self.family.from_shown(mean)), 1e-3
        return (self.natural(value + step) - self.natural(value - step)) / (2 * step)

    def rank(self, value: ArrayLike) -> Any:
        """The mean ranks that some values on this scale stand for. They may lie past 0 or 1."""
        return self.family.usual + self.tangent * np.asarray(value)


def with_odds_ratios(found: TrialAnalysis, family: OrderedFamily) -> TrialAnalysis:
    """Each difference, and each of its limits, becomes the log odds ratio of two means that lie so far apart.

    So an interval holds 1 exactly when the test of the ranks finds no difference.
    """
    assert found.scores is not None
    scale, margin = ScaledRanks(family), 0.25 / np.mean([*found.scores.counts.values()])

    def shifts(values: ArrayLike) -> Any:
        """With about half a score moved from an end class, if all are in it."""
        return family.link(np.clip(scale.rank(values), margin, 1 - margin))

    def log_ratio(middle: float, difference: float | None) -> float | None:
        """None if no two means about this middle can lie so far apart, as the interval is then open."""
        if difference is None:
            return None
        ends = middle + np.array([1, -1]) * difference / 2
        is_inside = np.all(np.abs(scale.rank(ends) - 0.5) < 0.5)
        return float(-np.diff(family.link(scale.rank(ends)))[0]) if is_inside else None

    def pair(one: Difference, means: Mapping[str, float | None]) -> Difference:
        first, second = means[one.first], means[one.second]
        if first is None or second is None or one.estimate is None:
            return one
        own = shifts([first, second])
        stretch = float(np.mean(scale.tangent / family.slope(family.natural(own))))
        middle = float(np.mean(scale.link(family.natural(own))))
        limits: dict[str, Any] = {key: log_ratio(middle, getattr(one, key)) for key in _LIMITS}
        return replace(one, estimate=float(own[0] - own[1]), se=one.se and one.se * stretch, **limits)

    def model(fit: ModelFit) -> ModelFit:
        return replace(fit, differences=tuple(pair(one, fit.means) for one in fit.differences))

    def at_the_mean(difference: float) -> float:
        return float(np.diff(shifts([-difference / 2, difference / 2]))[0])

    def table(one: MeanTable) -> MeanTable:
        means = {own.levels[0]: own.mean for own in one.means}
        kinds = [
            replace(
                kind,
                lsd=at_the_mean(kind.lsd),
                critical_difference=kind.critical_difference and at_the_mean(kind.critical_difference),
            )
            for kind in one.kinds
        ]
        return replace(one, differences=tuple(pair(own, means) for own in one.differences), kinds=tuple(kinds))

    models = {name: model(fit) for name, fit in found.models.items()}
    return on_natural_scale(replace(found, models=models, mean_tables=tuple(map(table, found.mean_tables))), scale, {})
