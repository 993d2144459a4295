"""The model as a reader can check it: its skeleton ANOVA, and a diagram of what lies within what."""

from collections.abc import Callable, Sequence
from functools import cache

from ..contract.document import Diagram, Table
from ..results.model import SkeletonRow, UnitFactor
from ..study.skeleton import error_sum
from . import words

_MOST_NAMES = 3
_LONGEST_LINE = 36


def skeleton_table(rows: Sequence[SkeletonRow], noun: Callable[[str], str] = words.noun) -> Table:
    """Each source of variation with its df and its error. `noun` writes the name of a factor of the units."""

    def named(factors: Sequence[str]) -> str:
        return words.crossed([*map(noun, factors)])

    def use(row: SkeletonRow) -> str:
        if row._errors:
            return error_sum([(weight, named(factors)) for weight, factors in row._errors])
        return {"averaged": "(averaged first)", "error": "(an error)"}.get(row.kind, "")

    note = {
        "df: degrees of freedom, with nothing lost. The fewer its error has, the weaker a test.": True,
        "An error that is a sum has a quasi-F test.": any(len(row._errors) > 1 for row in rows),
    }
    cells = [[row.source if row.kind == "covariate" else named(row._factors), use(row), f"{row.df:,}"] for row in rows]
    return Table(["Source", "Tested against", "df"], cells, text_columns=2, note=words.notes(note))


def layout_diagram(factors: Sequence[UnitFactor], heading: Callable[[UnitFactor], str]) -> Diagram:
    """A box for each factor on the ground, under those that it lies within. `heading` gives a box's first line."""
    by_name = {one.name: one for one in factors}

    @cache
    def height(name: str) -> int:
        """A box is as low as it can be, so that its lines pass behind no other."""
        return 1 + max((height(one.name) for one in factors if name in one.within), default=-1)

    def box(factor: UnitFactor) -> list[str]:
        lines = [f"given: {name}" for name in factor.treatments]
        if factor.covariates:
            lines.append(f"measured: {words.listed(factor.covariates, _MOST_NAMES)}")
        return [
            heading(factor),
            *(line if len(line) <= _LONGEST_LINE else f"{line[:_LONGEST_LINE]}…" for line in lines),
        ]

    rows = [
        [box(one) for one in factors if height(one.name) == row] for row in range(max(map(height, by_name)), -1, -1)
    ]
    caption = (
        "Is this your trial? Each box lies within those that it is joined to above. A treatment is replicated only by "
        "the box that it is given to."
    )
    lines = [(heading(one), heading(by_name[above])) for one in factors for above in one.within]
    return Diagram(caption=caption, rows=rows, lines=lines)
