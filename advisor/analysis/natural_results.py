"""An analysis on the log or logit scale, with its means and ratios taken back to the response's own."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ..model.family import ResponseFamily
from ..results.analysis import Difference, Estimate, MeanTable, ModelFit, TrialAnalysis
from ..stats.counts.quasi_fits import HALF


def on_natural_scale(found: TrialAnalysis, family: ResponseFamily, at_an_end: Mapping[str, int]) -> TrialAnalysis:
    """`at_an_end` has -1 for each treatment that has no counts at all, and 1 for each that has only successes."""

    def natural(value: float | None) -> float | None:
        return None if value is None else float(family.natural(value))

    def mean(label: str, one: Estimate) -> Estimate:
        if one.estimate is None or label not in at_an_end:
            value = natural(one.estimate)
            se = None if one.se is None else one.se * family.slope(value)
            return Estimate(estimate=value, se=se, lower=natural(one.lower), upper=natural(one.upper))
        # It was fitted with half a count. None at all has the exact Poisson limit of -log(alpha/2) counts.
        end = at_an_end[label]
        limit = float(family.natural(one.estimate - end * math.log(-math.log(found.alpha / 2) / HALF)))
        return Estimate(estimate=float(end > 0), lower=limit if end > 0 else 0.0, upper=1.0 if end > 0 else limit)

    def model(fit: ModelFit) -> ModelFit:
        means = {label: mean(label, one) for label, one in fit.mean_intervals.items()}
        values = {label: one.estimate for label, one in means.items()}
        return replace(fit, means=values, mean_intervals=means, differences=tuple(map(_with_ratio, fit.differences)))

    def table(one: MeanTable) -> MeanTable:
        ends = {label: float(end > 0) for label, end in at_an_end.items()}
        means = [
            replace(own, mean=ends.get(" + ".join(own.levels), float(family.natural(own.mean)))) for own in one.means
        ]
        return replace(one, means=tuple(means), differences=tuple(map(_with_ratio, one.differences)))

    without = found.without_outliers
    return replace(
        found,
        scale=family.scale,
        _family=family,
        cv=None,
        models={name: model(fit) for name, fit in found.models.items()},
        mean_tables=tuple(map(table, found.mean_tables)),
        shrunken_means={label: float(family.natural(value)) for label, value in found.shrunken_means.items()},
        outliers=tuple(
            replace(one, value=float(family.natural(one.value)), expected=float(family.natural(one.expected)))
            for one in found.outliers
        ),
        without_outliers=without and replace(without, means={k: natural(v) for k, v in without.means.items()}),
    )


def _with_ratio(pair: Difference) -> Difference:
    def ratio(value: float | None) -> float | None:
        return None if value is None else math.exp(min(value, 700))

    return replace(pair, ratio=ratio(pair.estimate), ratio_lower=ratio(pair.lower), ratio_upper=ratio(pair.upper))
