"""An analysis of scores' ranks, with its means as mean scores and its differences as odds ratios."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..model.family import OrderedFamily, ResponseFamily
from ..results.analysis import ContrastTest, Difference, MeanTable, ModelFit, TrialAnalysis
from ..stats.arrays import Floats
from ..stats.root_finding import crossing
from .natural_results import on_natural_scale

_LIMITS = ("lower", "upper", "family_lower", "family_upper")
Compared = TypeVar("Compared", Difference, ContrastTest)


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


class OddsOfRanks:
    """From differences between means on the scale of the fit, to log odds ratios.

    A difference in ranks is a larger odds ratio towards an end of the scale, so each goes by its two means' middle.
    """

    def __init__(self, family: OrderedFamily, scores: float) -> None:
        """`scores` is the number that a treatment has."""
        self.family, self.scale = family, ScaledRanks(family)
        self._least_rank = 0.25 / scores

    def shifts(self, values: ArrayLike) -> Any:
        """Some means' log odds, with about half a score moved from an end class if all are in it."""
        return self.family.link(np.clip(self.scale.rank(values), self._least_rank, 1 - self._least_rank))

    def middle(self, first: float, second: float) -> float:
        """The point between two means, once neither is at an end."""
        return float(np.mean(self.scale.link(self.family.natural(self.shifts([first, second])))))

    def stretch(self, first: float, second: float) -> float:
        """What the standard error of two means' difference is multiplied by."""
        slopes = self.family.slope(self.family.natural(self.shifts([first, second])))
        return float(np.mean(self.scale.tangent / slopes))

    def log_ratio(self, middle: float, difference: float | None) -> float | None:
        """That of two means about this middle. None if none can lie so far apart, as an interval is then open."""
        if difference is None:
            return None
        ranks = self.scale.rank(middle + np.array([1, -1]) * difference / 2)
        return float(-np.diff(self.family.link(ranks))[0]) if np.all(np.abs(ranks - 0.5) < 0.5) else None

    def widest(self, middle: float) -> float:
        """The largest difference that two means about this middle can have, but for a trace."""
        return 2 * (0.5 - abs(float(self.scale.rank(middle)) - 0.5)) / self.scale.tangent * (1 - 1e-6)

    def difference(self, middle: float, log_ratio: float) -> float:
        """The difference about this middle that has a `log_ratio` above 0."""
        return crossing(lambda at: (self.log_ratio(middle, at) or 0) - log_ratio, 0, self.widest(middle))


def two_sides(weights: Floats, means: Floats) -> tuple[float, float]:
    """The average of the means that a contrast adds, and of those that it takes away."""
    added, taken = np.maximum(weights, 0), np.maximum(-weights, 0)
    return float(added @ means / added.sum()), float(taken @ means / taken.sum())


def with_odds_ratios(found: TrialAnalysis, family: OrderedFamily) -> TrialAnalysis:
    """Each difference, and each of its limits, becomes the log odds ratio of two means that lie so far apart.

    So an interval holds 1 exactly when the test of the ranks finds no difference. A contrast is between its two sides.
    """
    assert found.scores is not None
    odds = OddsOfRanks(family, float(np.mean([*found.scores.counts.values()])))

    def in_odds(one: Compared, first: float, second: float, weight: float = 1) -> Compared:
        middle = odds.middle(first, second)

        def limit(value: float | None) -> float | None:
            ratio = None if value is None else odds.log_ratio(middle, value / weight)
            return None if ratio is None else weight * ratio

        limits: dict[str, Any] = {key: limit(getattr(one, key)) for key in _LIMITS}
        estimate = -weight * float(np.diff(odds.shifts([first, second]))[0])
        return replace(one, estimate=estimate, se=one.se and one.se * odds.stretch(first, second), **limits)

    def pair(one: Difference, means: Mapping[str, float | None]) -> Difference:
        first, second = means[one.first], means[one.second]
        return one if first is None or second is None or one.estimate is None else in_odds(one, first, second)

    def contrasts(tests: Mapping[str, ContrastTest], fit: ModelFit) -> dict[str, ContrastTest]:
        return {name: contrast(one, fit.means) for name, one in tests.items()}

    def contrast(one: ContrastTest, means: Mapping[str, float | None]) -> ContrastTest:
        own = [means[label] for label in one.coefficients]
        if one.estimate is None or None in own:
            return one
        weights = np.array([*one.coefficients.values()])
        weight = float(np.abs(weights).sum() / 2)
        # A part of an interaction has been moved to the scale of the odds, so its own estimate counts.
        centre, apart = np.mean(two_sides(weights, np.array(own))), one.estimate / weight
        return in_odds(one, centre + apart / 2, centre - apart / 2, weight)

    def model(fit: ModelFit) -> ModelFit:
        pairs = tuple(pair(one, fit.means) for one in fit.differences)
        return replace(fit, differences=pairs, contrasts=contrasts(fit.contrasts, fit))

    def at_the_mean(difference: float) -> float:
        return float(np.diff(odds.shifts([-difference / 2, difference / 2]))[0])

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
    trends = contrasts(found.trends, found.models[found.main_model])
    found = replace(found, models=models, mean_tables=tuple(map(table, found.mean_tables)), trends=trends)
    return on_natural_scale(found, odds.scale, {})
