"""Phrases that the verdict and the sections of a choice share."""

from collections.abc import Sequence

from ...results.choice import BlockLayout, DesignCandidate, DesignChoice
from ...stats.levels import SUBJECT
from .. import words


def unit_noun(choice: DesignChoice) -> str:
    """What gets a treatment: a plot, a pen or a cow."""
    structure = choice._study.structure
    return str(structure.subject_name or structure.unit_name)


def counted_noun(choice: DesignChoice) -> str:
    """What a trial's size is counted in: plots, or animals even where they share pens."""
    return str(choice._study.structure.subsample_name) if choice._in_pens else unit_noun(choice)


def size_of(candidate: DesignCandidate) -> int:
    """A trial's plots or animals."""
    return candidate.animals or candidate.units


def in_units(choice: DesignChoice, value: float) -> str:
    """A difference, with the response's unit."""
    study, figure = choice._study, words.rounded(value)
    if study.natural.has_link:
        return f"{figure} on the {study.natural.family.scale} scale"
    return f"{figure} {study.spec.response.unit or ''}".strip()


def layout_in_words(choice: DesignChoice, blocks: Sequence[BlockLayout]) -> str:
    """Such as: 3 replicates of 48 plots, cut into 24 blocks of 3 rows by 2 columns."""
    nested = [one for one in blocks if one._is_nested]
    if nested:
        return ", cut into ".join(_classes(choice, one) for one in nested)
    names = {one.factor: unit_noun(choice) if one.factor == SUBJECT else one.factor for one in blocks}
    return " by ".join(
        words.classes(one.count, names[one.factor]) for one in sorted(blocks, key=lambda one: one.factor != SUBJECT)
    )


def _classes(choice: DesignChoice, one: BlockLayout) -> str:
    if one.rows and one.columns:
        size = f"{words.counted(one.rows, 'row')} by {words.counted(one.columns, 'column')}"
    else:
        size = words.classes(one.units, unit_noun(choice))
        size = size if one._fewest == one.units else f"{one._fewest:,} to {size}"
    return f"{words.classes(one.count, one.factor)} of {size}"
