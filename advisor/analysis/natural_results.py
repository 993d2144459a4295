"""An analysis on the log or logit scale, with its means and ratios taken back to the response's own."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..model.family import ResponseFamily
from ..results.analysis import Difference, Estimate, MeanTable, ModelFit, TabledMean, TrialAnalysis
from ..stats.counts.quasi_fits import HALF


def on_natural_scale(
    found: TrialAnalysis, family: ResponseFamily, at_an_end: Mapping[str, int], times: str | None = None
) -> TrialAnalysis:
    """`at_an_end` has -1 for each treatment that has no counts at all, and 1 for each that has only successes.

    `times` is the column of any times.
    """

    def natural(value: float | None) -> float | None:
        return None if value is None else float(family.natural(value))

    def mean(label: str, one: Estimate) -> Estimate:
        if one.estimate is None or label not in at_an_end:
            value = natural(one.estimate)
            se = None if one.se is None else one.se * float(family.slope(value))
            return Estimate(estimate=value, se=se, lower=natural(one.lower), upper=natural(one.upper))
        # It was fitted with half a count. None at all has the exact limit at which its chance is alpha / 2.
        end = at_an_end[label]
        half = float(family.natural(one.estimate))
        rate = -math.log(found.alpha / 2) / HALF * (half if end < 0 else 1 - half)
        reach = -math.expm1(-rate) if family.is_share else rate
        limit = reach if end < 0 else 1 - reach
        value = float(end > 0)
        return Estimate(estimate=value, lower=limit if end > 0 else value, upper=value if end > 0 else limit)

    def model(fit: ModelFit) -> ModelFit:
        means = {label: mean(label, one) for label, one in fit.mean_intervals.items()}
        values = {label: one.estimate for label, one in means.items()}
        return replace(fit, means=values, mean_intervals=means, differences=tuple(map(_with_ratio, fit.differences)))

    models = {name: model(fit) for name, fit in found.models.items()}
    cells = models[found.main_model].means

    def table(one: MeanTable) -> MeanTable:
        labels = list(cells)
        if not any(len(own._weights) > 1 and labels[at] in at_an_end for own in one.means for at in own._weights):
            ends = {label: cells[label] for label in at_an_end}
            means = [replace(own, mean=ends.get(_label(own, labels), natural(own.mean)) or 0.0) for own in one.means]
            return replace(one, means=tuple(means), differences=tuple(map(_with_ratio, one.differences)))
        # An average on the link's scale would rest on the half count that stands in for none.
        means = [
            replace(own, mean=sum(share * (cells[labels[at]] or 0) for at, share in own._weights.items()), letters=None)
            for own in one.means
        ]
        if one.factors != (times,):
            means.sort(key=lambda own: -own.mean)
        return replace(one, means=tuple(means), letters_by=None, differences=(), is_plain_average=True)

    without = found.without_outliers
    return replace(
        found,
        scale=family.scale,
        _family=family,
        cv=None,
        models=models,
        mean_tables=tuple(map(table, found.mean_tables)),
        shrunken_means={label: natural(value) or 0.0 for label, value in found.shrunken_means.items()},
        outliers=tuple(
            replace(one, value=float(family.natural(one.value)), expected=float(family.natural(one.expected)))
            for one in found.outliers
        ),
        without_outliers=without and replace(without, means={k: natural(v) for k, v in without.means.items()}),
    )


def _label(mean: TabledMean, labels: Sequence[str]) -> str:
    """That of the one treatment which a mean is of, if it is of only one."""
    return labels[next(iter(mean._weights))] if len(mean._weights) == 1 else " + ".join(mean.levels)


def _with_ratio(pair: Difference) -> Difference:
    def ratio(value: float | None) -> float | None:
        return None if value is None else math.exp(min(value, 700))

    return replace(pair, ratio=ratio(pair.estimate), ratio_lower=ratio(pair.lower), ratio_upper=ratio(pair.upper))
