"""The tables that get published: means in rank order with letters, and the SED and LSD of each kind of comparison."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from string import ascii_letters

import numpy as np

from ..model.treatments import effects_of, structure_in
from ..results.analysis import Course, Difference, KindOfDifference, MeanTable, TabledMean, TrialAnalysis
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..stats.inference.critical_values import t_critical, tukey_critical
from ..stats.inference.estimates import Estimates
from ..stats.inference.letters import letters
from ..stats.inference.scott_knott import scott_knott_groups
from ..stats.inference.shrinkage import shrunken_means
from ..study.design.times import time_values
from .comparisons import MOST_FOR_ALL_PAIRS, differences, family_of
from .fitted_model import FittedModel

_FEWEST_ENTRIES, _MOST_ENTRIES = 20, 1_000  # for a heritability


def mean_tables(
    main: FittedModel, labels: Sequence[str], request: AnalysisRequest, times: Sequence[str]
) -> Iterator[MeanTable]:
    """A table for a single treatment factor; or one for each main effect and two-factor interaction.

    `times` are the labels of any times, in their order.
    """
    means = [mean for mean in main.result.means.values() if mean is not None]
    if len(means) < len(labels) or not main.result.sed:
        return
    factors = structure_in(labels).factors
    if not factors:
        pairs = main.result.differences if main.result.family == "tukey" else ()
        yield _table({request.treatment[0]: labels}, means, main.estimates, pairs, request)
    names = structure_in(labels).effect_factors
    for effect in [one for one in effects_of(labels).values() if len(one.factors) <= 2]:
        if (averaging := effect.averaging) is None:
            continue
        own, pairs = {names[at]: factors[names[at]] for at in effect.factors}, ()
        margin, (first, *others) = main.estimates.margin(averaging), own.values()
        if not others and len(first) <= MOST_FOR_ALL_PAIRS:
            pairs = differences(margin, first, request.alpha, family_of(len(first), None))
        found = _table(own, (means @ averaging).tolist(), margin, pairs, request, averaging)
        if list(own) == [request.time]:
            found = replace(found, means=tuple(sorted(found.means, key=lambda one: times.index(one.levels[0]))))
        yield found


def _table(
    factors: Mapping[str, Sequence[str]],
    means: Sequence[float],
    estimates: Estimates,
    pairs: Sequence[Difference],
    request: AnalysisRequest,
    averaging: Floats | None = None,
) -> MeanTable:
    levels = [one[::-1] for one in product(*reversed([*factors.values()]))]  # the first factor changes fastest
    order = sorted(range(len(means)), key=lambda at: -means[at])
    ranks = {levels[at][0]: rank for rank, at in enumerate(order)}
    kinds = tuple(_kinds(factors, estimates, request.alpha))
    groups = _letters([means[at] for at in order], ranks, pairs, kinds[0], request) if len(factors) == 1 else None
    groups = None if request.curve and "letters" not in request.model_fields_set else groups  # doses have an order
    if groups and request.letters != "scott_knott":
        (kind,) = kinds
        kinds = (replace(kind, critical_difference=kind.sed * _critical_t(request, kind.df, len(means))),)

    def weights(at: int) -> dict[int, float]:
        return (
            {}
            if averaging is None
            else {cell: averaging[cell, at] for cell in np.flatnonzero(averaging[:, at]).tolist()}
        )

    return MeanTable(
        factors=tuple(factors),
        means=tuple(
            TabledMean(
                levels=levels[at], mean=means[at], letters=groups[rank] if groups else None, _weights=weights(at)
            )
            for rank, at in enumerate(order)
        ),
        letters_by=request.letters if groups else None,
        kinds=kinds,
        differences=tuple(pairs) if len(request.crossed) > 1 else (),
    )


def _critical_t(request: AnalysisRequest, df: float, count: int) -> float:
    """That of the test behind the letters, among `count` means."""
    if request.letters == "tukey":
        return tukey_critical(request.alpha, df, count)
    return t_critical(request.alpha, df, math.comb(count, 2) if request.letters == "bonferroni" else 1)


def _letters(
    means: Sequence[float],
    ranks: Mapping[str, int],
    pairs: Sequence[Difference],
    kind: KindOfDifference,
    request: AnalysisRequest,
) -> list[str] | None:
    """For one factor's means in rank order. None if the pairs were not all compared, or need over 52 letters."""
    if request.letters == "scott_knott":
        groups = scott_knott_groups(means, kind.sed**2 / 2, kind.df, request.alpha)
        return [ascii_letters[one] for one in groups] if groups[-1] < len(ascii_letters) else None
    p_values = [pair.family_p_value if request.letters == "tukey" else pair.p_value for pair in pairs]
    alpha = request.alpha / max(len(pairs), 1) if request.letters == "bonferroni" else request.alpha
    differing = [pair for pair, p in zip(pairs, p_values, strict=True) if p is not None and p < alpha]
    return letters(len(means), [(ranks[one.first], ranks[one.second]) for one in differing]) if pairs else None


def _kinds(factors: Mapping[str, Sequence[str]], estimates: Estimates, alpha: float) -> Iterator[KindOfDifference]:
    """In a two-way table, pairs that share a level of one factor, of the other, and of neither."""

    def kind(same: str | None, variance: float, first: int, second: int) -> KindOfDifference:
        sed, df = math.sqrt(variance), estimates.df({first: 1, second: -1})
        return KindOfDifference(same=same, sed=sed, df=df, lsd=sed * t_critical(alpha, df))

    covariance = estimates.covariance
    if len(factors) == 1:
        distances = np.abs(covariance.against(0)[1:] - covariance.mean())
        yield kind(None, covariance.mean(), 0, 1 + int(distances.argmin()))
        return
    matrix, (first, second) = covariance.dense(), np.triu_indices(len(covariance.diagonal), 1)
    variances = matrix[first, first] + matrix[second, second] - 2 * matrix[first, second]
    (fast, levels), (slow, _) = factors.items()
    share = {fast: first % len(levels) == second % len(levels), slow: first // len(levels) == second // len(levels)}
    for same, among in [*share.items(), (None, ~share[fast] & ~share[slow])]:
        mean = float(variances[among].mean())
        typical = np.flatnonzero(among)[np.abs(variances[among] - mean).argmin()]
        yield kind(same, mean, int(first[typical]), int(second[typical]))


def adjusted_course(found: TrialAnalysis, column: str, times: Sequence[str]) -> Course:
    """The main model's means, by treatment and then in the order of the `times`."""
    means, cells = found.models[found.main_model].means, {}
    for label in means:
        time = max((one for one in times if label.endswith(f" + {one}")), key=len)
        cells[label] = label.removesuffix(f" + {time}"), time
    treatments = dict.fromkeys(treatment for treatment, _ in cells.values())
    places = time_values(times)
    return Course(
        response=found.response,
        column=column,
        times=tuple(times),
        means={one: tuple(means.get(f"{one} + {time}") for time in times) for one in treatments},
        _places=None if places is None else tuple(places.tolist()),
        _is_share=found._family.is_proportion,
        _cells=cells,
    )


def heritability(main: FittedModel, labels: Sequence[str]) -> tuple[float | None, dict[str, float]]:
    """That of many entries' means, and those means shrunk towards their average. None for a few, or a factorial."""
    means = [mean for mean in main.result.means.values() if mean is not None]
    if effects_of(labels) or len(means) < len(labels) or not main.result.sed:
        return None, {}
    if not _FEWEST_ENTRIES <= len(labels) <= _MOST_ENTRIES:
        return None, {}
    share, shrunken = shrunken_means(np.array(means), main.estimates.covariance.dense())
    return share, dict(zip(labels, shrunken.tolist(), strict=True))
