"""A trial's design in words, and as a picture."""

import math
from collections.abc import Iterator

from ..contract.document import Block, PlotMap
from ..model.term import Term
from ..results.planned_trial import DesignSummary
from ..stats.levels import BLOCK, SITE, SITE_YEAR, YEAR
from . import words
from .sentences import worded
from .words import counted, listed, notes


def design_lines(design: DesignSummary) -> Iterator[str]:
    """The treatments, each factor and the units: a line for each."""

    def labelled(noun: str, labels: tuple[str, ...]) -> str:
        numbered = all(label == str(index) for index, label in enumerate(labels, 1))
        return counted(len(labels), noun) if numbered else f"{counted(len(labels), noun)}: {listed(labels, 10)}"

    if design.treatment_factors:
        yield f"{counted(len(design.treatments), 'treatment')}: {combinations_in_words(design, 'the levels below')}"
        yield from (f"{name}: {listed(levels, 10)}" for name, levels in design.treatment_factors.items())
        yield from (
            f"{_crossed(name)} is mixed up with {listed([*map(_crossed, rest)], 6)}"
            for name, rest in design.aliases.items()
        )
    else:
        yield labelled("treatment", design.treatments)
    is_repeated = bool(design.sites or design.years)
    for name, count in design.factors.items():
        own = {SITE: design.sites, YEAR: design.years, BLOCK: () if is_repeated else design.blocks}.get(name)
        in_all = " in all" if is_repeated and name not in (SITE, YEAR, SITE_YEAR) else ""
        yield labelled(name, own) if own else words.classes(count, name) + in_all
    yield from _units(design)
    yield from about_repeats(design, "in_design")


def _crossed(name: str) -> str:
    return words.crossed(Term.named(name).factors)


def combinations_in_words(design: DesignSummary, levels: str) -> str:
    """Which combinations of some `levels` the treatments are, and any controls."""
    count, whole = design._combinations, math.prod(map(len, (design.treatment_factors or {}).values()))
    is_all = count is None or count * (len(design.treatments) // (count + len(design.controls))) == whole
    found = f"every combination of {levels}" if is_all else f"{count:,} of the combinations of {levels}"
    return f"{found}, and {listed(design.controls)}" if design.controls else found


def about_repeats(design: DesignSummary, use: str) -> list[str]:
    """What one place of a report says of each unit's subsamples, and of its times."""
    return worded([one.statement(use, design.unit_name) for one in design._within_units])


def efficiency_in_words(design: DesignSummary) -> str:
    """The share of the information on treatments that lies within the blocks, beside its bound."""
    factor, bound = design.efficiency_factor or 0, design.efficiency_bound
    text = f"{factor:.4f}{' at one site' if design.sites or design.years else ''}"
    if bound is None:
        return text
    return (
        f"{text}, which is the most that any such design has"
        if factor > bound - 5e-5
        else f"{text}; no such design can have over {bound:.4f}"
    )


def _units(design: DesignSummary) -> Iterator[str]:
    units = words.classes(design.n, design.unit_name)
    each = " to ".join(f"{count:,}" for count in sorted({design.min_replicates, design.max_replicates}))
    if list(design.factors) == [BLOCK]:
        units = f"{units}, {each} per cell (a cell is one treatment in one block)"
        empty = len(design.treatments) * design.factors[BLOCK] - design.cells
        yield f"{units}; {counted(empty, 'empty cell')}" if empty else units
    else:
        yield f"{units}, {each} per {'cell' if design.factors else 'treatment'}" if design.max_replicates > 1 else units


def layout(design: DesignSummary) -> list[Block]:
    """The design before randomisation: a row of boxes per class of the first factor."""
    rows = [
        [
            box and (box[0] if isinstance(box[0], str) else words.classes(box[0], design.unit_name), box[1])
            for box in row
        ]
        for row in design._picture.values()
    ]
    repeats = max(len(design.sites), 1) * max(len(design.years), 1)
    own = [name for name in design.factors if repeats == 1 or name not in (SITE, YEAR, SITE_YEAR)]
    first, *others = map(words.noun, own or [""])
    boxes = f"a box per cell, with its {others[-1]}" if others else "a box per treatment"
    boxes = f"a row of boxes per {first}, and {boxes}" if first else boxes
    shown = sum(box is not None for row in rows for box in row)
    caption = f"The layout{' of one site and year' if repeats > 1 else ''} before randomisation: {boxes}."
    caption = notes({caption: True, "Only its first rows and boxes are shown.": shown * repeats < design.cells})
    return [PlotMap(caption=caption, plots=rows, row_labels=list(design._picture))] if shown else []
