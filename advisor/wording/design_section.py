"""A trial's design in words, and as a picture."""

from collections.abc import Iterator

from ..contract.document import Block, PlotMap
from ..results.advice import DesignSummary
from ..variation_levels import BLOCK
from . import words
from .words import counted, listed, notes


def design_lines(design: DesignSummary) -> Iterator[str]:
    """The treatments, each factor and the units: a line for each."""

    def labelled(noun: str, labels: tuple[str, ...]) -> str:
        numbered = all(label == str(index) for index, label in enumerate(labels, 1))
        return counted(len(labels), noun) if numbered else f"{counted(len(labels), noun)}: {listed(labels, 10)}"

    if design.treatment_factors:
        yield f"{counted(len(design.treatments), 'treatment')}: every combination of the levels below"
        yield from (f"{name}: {listed(levels, 10)}" for name, levels in design.treatment_factors.items())
    else:
        yield labelled("treatment", design.treatments)
    for name, count in design.factors.items():
        yield labelled(name, design.blocks or ()) if name == BLOCK else words.classes(count, name)
    units = f"{design.n:,} units"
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
        [box and (box[0] if isinstance(box[0], str) else counted(box[0], "unit"), box[1]) for box in row]
        for row in design._picture.values()
    ]
    first, *others = map(words.noun, design.factors or [""])
    boxes = f"a box per cell, with its {others[-1]}" if others else "a box per treatment"
    boxes = f"a row of boxes per {first}, and {boxes}" if first else boxes
    shown = sum(box is not None for row in rows for box in row)
    caption = f"The layout before randomisation: {boxes}."
    caption = notes({caption: True, "Only its first rows and boxes are shown.": shown < design.cells})
    return [PlotMap(caption=caption, plots=rows, row_labels=list(design._picture))] if shown else []
