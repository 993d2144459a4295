"""What `advisor choose` tells a design plugin of the material at hand, and what the plugin proposes for it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from .design import Design


@dataclass(frozen=True, kw_only=True)
class Material:
    """What a trial may be made of. Propose the largest designs that fit it; smaller sizes are asked for in turn."""

    treatments: Sequence[str]  # a Factorial if they have factors. Put it among a proposal's keys as it is
    units: int  # the most plots, pens or animals to use
    field: tuple[int, int] | None = None  # its rows and columns; None for animals
    groups: Sequence[int] = ()  # the units in each group that no block may span, such as a litter
    largest_block: int | None = None
    large_plots: Sequence[str] = ()  # the treatments' first factors, if those cannot go on single units
    control: int | None = None  # its place among the treatments, if the goal is to compare the others with it
    periods: int = 1  # the most treatments that a unit can take in turn
    carry_over: bool = False  # whether one may still act in the next period

    def blocks(self, size: int) -> int:
        """How many blocks of so many units there can be."""
        if size > (self.largest_block or size):
            return 0
        return min(self.units // size, sum(group // size for group in self.groups or [self.units]))

    def rectangles(self, rows: int, columns: int) -> tuple[int, int]:
        """How many rectangles of plots the field has room for, and how many must then stand side by side."""
        down, across = (self.field[0] // rows, self.field[1] // columns) if self.field else (0, 0)
        count = min(down * across, self.units // (rows * columns))
        return count, -(-count // max(down, 1))


@dataclass(frozen=True, kw_only=True)
class Proposal:
    """A design for some material; or, with `why_not` in place of its keys, one that does not suit it."""

    title: str  # as in "Use ...". Proposals with one title are variants, and only the best of them is reported
    design: Mapping[str, Any] | None = None  # the keys under a spec's `design`, with its type
    why_not: str = ""  # a sentence
    # If the design takes a search: a quick one with the same units, factors and models. Only the leaders are built.
    sketch: Callable[[], Design] | None = None
    is_usual: bool = False  # savings are reckoned against it
