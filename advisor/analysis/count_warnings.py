"""What is doubtful in counts and proportions; and a response that looks like one, but was not named so."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from ..results.analysis import ModelFit, TrialAnalysis
from ..stats.arrays import Floats
from ..stats.counts.quasi_fits import SMALL_BLOCK
from ..stats.counts.scales import FEW_COUNTS, Scale
from ..stats.levels import TREATMENT
from ..study.measured.measured_trial import MeasuredTrial
from ..tables.counted import SIZE
from ..text.statements import Caution, warning

_SHARES = re.compile(r"%|\b(percent\w*|pct|proportion|germ\w*|mortality|survival|incidence|emergence)\b")
_COUNTED = re.compile(r"\b(counts?|number|weeds?|insects?|worms?|larvae|aphids?|eggs|colonies|lesions|dead)\b")
_SPARSE, _AMPLE = 2, 8  # counts in a unit; and so many times as many, in two other treatments
_NOTABLE_SHARE = 1 / 3  # of the treatments
_SKEWED = 30  # the largest value over the smallest


def _totals(trial: MeasuredTrial, scale: Scale) -> tuple[Floats, Floats]:
    """Each treatment's counts, and its failures, which are infinite where there is no total."""
    treatments = trial.cells.by_unit(TREATMENT)
    counts, sizes = (np.bincount(treatments, one).astype(float) for one in (trial.response, trial.units.values[SIZE]))
    return counts, scale.highest * sizes - counts


def at_an_end(trial: MeasuredTrial, scale: Scale) -> dict[str, int]:
    """-1 for each treatment that has no counts at all, and 1 for each that has only successes."""
    every = zip(trial.design.treatment.labels, *_totals(trial, scale), strict=True)
    return {label: 1 if counts else -1 for label, counts, failures in every if not counts or not failures}


def about_counts(
    trial: MeasuredTrial, scale: Scale, ends: Mapping[str, int], found: TrialAnalysis
) -> Iterator[Caution]:
    """Treatments at an end of the scale, and too few counts all round."""
    if names := [label for label, end in ends.items() if end < 0]:
        yield warning("all_zeros", names=names)
    if names := [label for label, end in ends.items() if end > 0]:
        yield warning("all_zeros.successes", names=names)
    effects = found.models[found.main_model].effects
    if len(ends) > 1 and len(effects) > 1 and any((one.p_value or 0) >= found.alpha for one in effects.values()):
        yield warning("all_zeros.in_a_factorial")
    yield from _about_small_blocks(trial, scale, found.models[found.main_model])
    if doubt := _about_lent_df(trial, scale, ends, found.models[found.main_model]):
        yield doubt
    elif np.median(np.minimum(*_totals(trial, scale))) < FEW_COUNTS:
        yield warning("sparse_counts")


def _about_small_blocks(trial: MeasuredTrial, scale: Scale, main: ModelFit) -> Iterator[Caution]:
    """With a mean fitted to every k individuals, log odds ratios come out about k / (k - 1) times too large.

    For matched pairs that is exact (Andersen 1973).
    """
    classes = main.rank - len(trial.design.treatment.labels) + 1
    size = scale.highest * float(trial.units.values[SIZE].sum()) / max(classes, 1)
    if main._terms.fixed and not main._is_marginal and 1 < size <= SMALL_BLOCK:
        yield warning("small_blocks_of_proportions", size=size, meant=4 ** (1 - 1 / size))


def _about_lent_df(trial: MeasuredTrial, scale: Scale, ends: Mapping[str, int], main: ModelFit) -> Caution | None:
    """Units with next to no counts vary by little but chance, and that is taken as evidence for the other units too.

    Those of a treatment with none at all give no df, unless that would leave none.
    """
    labels, rarer = trial.design.treatment.labels, np.minimum(*_totals(trial, scale))
    each = rarer / np.bincount(trial.cells.by_unit(TREATMENT))
    second_most = np.sort(each)[-2]
    gave_no_df = main.error_df < main.observations - main.rank
    counted = {label: count for label, count in zip(labels, each, strict=True) if not (label in ends and gave_no_df)}
    names = [label for label, count in counted.items() if count < _SPARSE and _AMPLE * max(count, 1) <= second_most]
    return (
        warning("sparse_counts.beside_many", names=names) if len(names) >= _NOTABLE_SHARE * len(counted) > 0 else None
    )


def about_kind(name: str, unit: str, values: Floats) -> Iterator[Caution]:
    """For a response that is analysed as it stands. Far from the ends of its scale, that does no harm."""
    low, high, words = values.min(), values.max(), re.sub("[_.]", " ", f"{name} {unit}".lower())
    is_whole, top = not (values % 1).any(), 1 if high <= 1 else 100
    if low < 0:
        return
    if (is_whole and high == 1) or (_SHARES.search(words) and high <= top and (low < 0.2 * top or high > 0.8 * top)):
        yield warning("looks_like_counts.proportion", name=name)
    elif is_whole and high > 3 * low and (low == 0 or (low <= 3 and high > 10) or _COUNTED.search(words)):
        yield warning("looks_like_counts", name=name)
    elif low > 0 and high > _SKEWED * low and values.mean() > 1.5 * np.median(values):
        yield warning("looks_skewed", name=name)
