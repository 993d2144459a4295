"""A candidate as a researcher would describe the trial: 12 pens of 5 piglets, each measured at 4 times."""

import re
from collections.abc import Iterator

import numpy as np

from ...text.statements import Statement
from .candidate import Candidate, Columns
from .names import is_an_english_noun, suggested
from .patterns import Patterns


def described(patterns: Patterns, found: Candidate, out_of: str | None) -> Statement:
    """One sentence, which names every column that has a role."""
    parts = [_units(patterns, found), *_groupings(patterns, found), *_measurements(patterns, found)]
    parts += [Statement("reading.out_of", column=out_of)] if out_of else []
    return Statement("reading", parts=parts)


def _noun(names: Columns, *kinds: str) -> str | None:
    """A column's name, if it is a word for one of these kinds of thing."""
    words = [word for name in names for word in re.findall(r"[^\W\d_]+", name.lower())]
    return next((word for word in words if suggested(word) & set(kinds) and is_an_english_noun(word)), None)


def _units(patterns: Patterns, found: Candidate) -> Statement:
    columns = patterns.columns
    if not found.unit:
        return Statement("reading.values" if found.across_blocks else "reading.rows", count=len(columns.used))
    own, noun = [name for name in found.unit if name not in found.treatment], _noun(found.unit, "unit", "subsample")
    if found.across_blocks:  # its unit is an animal in one period
        own, noun = [], noun and f"{noun}-period"
    units = Statement(
        "reading.units" if noun or not own else "reading.units_of",
        count=columns.size(found.unit if own and columns.lies_within(own, found.treatment) else found.each_unit),
        noun=noun or "plot",
        names=own,
    )
    codes = columns.partitions.codes[columns.of(found.each_unit, found.time, found.trait)]
    if (each := round(float(np.median(np.bincount(codes))))) < 2:
        return units
    inside = tuple(name for name in (*patterns.free, *columns.unnamed) if name not in found.used)
    numbering = [name for name in inside if name in patterns.free and patterns.numbers_subsamples(found, name)]
    part = _noun(inside, "subsample")
    return Statement(
        "reading.subsamples" if part or not numbering else "reading.subsamples_of",
        units=units,
        count=each,
        noun=part or "measurement",
        names=numbering[:1],
    )


def _groupings(patterns: Patterns, found: Candidate) -> Iterator[Statement]:
    columns = patterns.columns

    def each(inner: Columns, outer: Columns) -> int:
        return round(columns.size(outer, inner) / columns.size(outer))

    if found.treatment != columns.request.treatment:
        yield Statement("reading.factors", names=found.treatment)
    if found.block:
        yield Statement("reading.blocks", count=each(found.block, found.site), names=found.block)
    elif not (found.within_blocks or found.across_blocks):
        yield Statement("reading.no_blocks")
    if found.site:
        yield Statement(
            "reading.crossed_sites" if found.has_crossed_sites else "reading.sites",
            count=columns.size(found.site),
            names=found.site,
        )
    if len(found.within_blocks) == 1:
        yield Statement(
            "reading.small_blocks", count=columns.size(found.outer, found.within_blocks), names=found.within_blocks
        )
    elif found.within_blocks:
        yield Statement("reading.rows_and_columns", names=found.within_blocks)
    if found.across_blocks:
        noun, count = _noun(found.across_blocks, "unit") or "group", each(found.across_blocks, found.site)
        yield Statement("reading.across", count=count, noun=noun, names=found.across_blocks)
    for term in found.larger_plots:
        yield Statement("reading.larger_plots", count=columns.size(term), names=patterns.factors_of(term))


def _measurements(patterns: Patterns, found: Candidate) -> Iterator[Statement]:
    columns = patterns.columns
    if found.carry_over:
        yield Statement("reading.carry_over", names=found.carry_over)
    if found.time:
        yield Statement("reading.times", count=columns.size(found.time), names=found.time)
    if found.trait:
        yield Statement(
            "reading.traits",
            count=columns.size(found.trait),
            names=found.trait,
            label=columns.labels[found.trait[0]][0],
        )
