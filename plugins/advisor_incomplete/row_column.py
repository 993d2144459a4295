"""The design type row_column: complete replicates, each blocked by its rows and by its columns."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from pydantic import Field

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    FieldError,
    Material,
    PlainWords,
    Proposal,
    Shuffle,
    Size,
    Treatments,
    hookimpl,
)

from .common import MOST_CLASSES, check_replicates, check_search, exchangeable, models
from .search.allocations import Allocation, grid, rough_rows_and_columns, rows_and_columns, unsearched
from .search.draws import Integers

_MOST_OBLONG = 4  # the long side over the short, in a shape that is offered


class RowColumn(DesignSpec):
    """Resolvable rows and columns: each replicate is a rectangle with every treatment once."""

    factor_names = ("replicate", "row", "column", "long_column")
    plain_words = PlainWords(
        name="Many varieties, in rows and columns",
        use="Each replicate is a rectangle, and the field may vary both along it and across it.",
        picture=["ABC", "DEF", "", "EAD", "CFB"],
        questions={
            "replicates": "How many replicates? Each has every {treatment} once.",
            "rows": "How many rows has one replicate? Leave this and the next empty to have them chosen.",
            "columns": "How many columns has it?",
            "across": "How many replicates stand side by side? Without an answer, they lie one below another.",
            "latinised": "Should no {treatment} be twice in a column that runs through the whole field?",
        },
        defaults={"replicates": "3"},
        rare=["across"],
    )

    treatments: Treatments
    replicates: Count
    rows: Count | None = Field(None, description="Of one replicate. Default: as near to a square as can be.")
    columns: Count | None = Field(None, description="Of one replicate.")
    across: Count = Field(1, ge=1, description="The replicates that stand side by side.")
    latinised: bool = Field(False, description="No treatment is twice in a column of the whole field.")

    @property
    def _shape(self) -> tuple[int, int]:
        count = len(self.treatments)
        rows = self.rows if self.rows is not None else count // self.columns if self.columns else _squarest(count)[0]
        columns = self.columns if self.columns is not None else count // max(rows, 1)
        if rows * columns != count or min(rows, columns) < 2:
            message = (
                f"{count:,} treatments do not fill a replicate of {rows:,} by {columns:,}, with 2 or more of each."
            )
            key = "rows" if self.rows is not None else "columns" if self.columns is not None else "treatments"
            raise FieldError(message, key=key, fix=_nearest(count))
        return rows, columns

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        if not any(earlier.has_groupings(complete=1, incomplete=count) for count in (2, 3)):
            return None
        replicates, *_, longer, shorter = earlier.groupings
        if longer.size * shorter.size != earlier.treatment_count:
            return None
        keys = {"treatments": earlier.treatments, "replicates": replicates.count}
        rows, columns = (shorter, longer) if "col" in longer.name.lower() else (longer, shorter)
        return keys | {"rows": columns.size, "columns": rows.size}

    def build(self) -> Design:
        check_replicates(self.replicates)
        (rows, columns), count = self._shape, len(self.treatments)
        if self.replicates * (rows - 1) * (columns - 1) < count:
            fewest = -(-count // ((rows - 1) * (columns - 1)))
            message = f"{self.replicates} replicates of {rows} by {columns} leave nothing to estimate the error from."
            raise FieldError(
                message, key="replicates", fix=f"The nearest design has {fewest} replicates; or use alpha."
            )
        if self.latinised and self.across > 1:
            raise FieldError("Latinised replicates lie one below another.", key="across", fix="Remove one of the two.")
        if self.latinised and self.replicates > columns:
            message = f"With {self.replicates} replicates and {columns} columns, a treatment must be twice in a column."
            fix = f"Use at most {columns} replicates, or a shape with more columns; or do without latinising."
            raise FieldError(message, key="replicates", fix=fix)
        check_search(count, count * self.replicates, (rows + columns) * self.replicates)
        found = rows_and_columns(rows, columns, self.replicates, self.latinised)
        return replace(self._design(found), efficiency_factor=found.efficiency, efficiency_bound=found.bound)

    def sketch(self) -> Design:
        """Its plots, rows and columns, with the treatments in order."""
        (rows, columns), count = self._shape, len(self.treatments)
        check_search(count, count * self.replicates, (rows + columns) * self.replicates)
        return self._design(unsearched(grid(rows, columns, self.replicates, False), count))

    def _resized(self, replicates: int) -> Design | None:
        rows, columns = self._shape
        if (rows + columns) * replicates > MOST_CLASSES or (self.latinised and replicates > columns):
            return None
        found = rows_and_columns(rows, columns, self.replicates, self.latinised)
        return self._design(
            found if replicates == self.replicates else rough_rows_and_columns(found, rows, columns, replicates)
        )

    def _design(self, found: Allocation) -> Design:
        rows, columns = self._shape
        grids = found.treatments.reshape(-1, rows, columns)
        row, column = found.blocking.factors
        below, beside = np.divmod(np.arange(len(grids)), self.across)
        # Each row and column is labelled with its place in the field.
        in_field = (
            (below[:, None] * rows + np.arange(rows)).ravel(),
            (beside[:, None] * columns + np.arange(columns)).ravel(),
        )
        factors = {
            "replicate": Factor.numbered(row // rows),
            "row": Factor([str(place + 1) for place in in_field[0]], row),
            "column": Factor([str(place + 1) for place in in_field[1]], column),
        }
        factors |= {"long_column": Factor.numbered(column % columns)} if self.latinised else {}
        fewest = max(2, -(-rows * columns // ((rows - 1) * (columns - 1))))
        size = Size(noun="replicates", current=len(grids), smallest=fewest, build=self._resized, is_rough=True)
        moved = "the columns of the whole field" if self.latinised else "the columns of each"
        return Design(
            treatment=Factor(self.treatments, found.treatments),
            factors=factors,
            counts=np.ones_like(row),
            models=models(["replicate"], [*factors][1:], "rows and columns"),
            baseline="recovery",
            sizes={"replicates": size},
            places=np.column_stack([in_field[0][row], in_field[1][column]]) + 1,
            randomise=partial(_randomised, grids, self.latinised),
            how_randomised=f"The replicates, the rows of each, and {moved} are shuffled.",
            exchangeable=exchangeable(self.treatments),
        )


def _squarest(count: int) -> tuple[int, int]:
    rows = next(rows for rows in range(math.isqrt(count), 0, -1) if count % rows == 0)
    return rows, count // rows


def _nearest(count: int) -> str:
    """The squarest shapes for these treatments, and for the nearest numbers on each side."""

    def first(counts: range) -> list[str]:
        shapes = ((one, *_squarest(one)) for one in counts)
        found = (f"{one:,} in {a} by {b}" for one, a, b in shapes if a > 1 and b <= _MOST_OBLONG * a)
        return [text] if (text := next(found, None)) else []

    options = [
        *first(range(count, count + 1)),
        *first(range(count + 1, 2 * count + 4)),
        *first(range(count - 1, 3, -1)),
    ]
    return (
        f"The nearest designs have {'; or '.join(options)}. Extra entries can fill the gaps, "
        "and alpha takes any number."
    )


def _randomised(grids: Integers, is_latinised: bool, shuffle: Shuffle) -> Integers:
    replicates, rows, columns = grids.shape
    shared = shuffle(columns)
    return np.ravel(
        [grids[at][shuffle(rows)][:, shared if is_latinised else shuffle(columns)] for at in shuffle(replicates)]
    )


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type row_column."""
    return {"row_column": RowColumn}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """Each rectangle that the treatments fill, as often as the field has room for it."""
    title, count, found = "a row-column design", len(material.treatments), False
    if material.field is None or count < 6:
        return
    for rows in [rows for rows in range(2, count // 2 + 1) if count % rows == 0]:
        replicates, across = material.rectangles(rows, columns := count // rows)
        if replicates * (rows - 1) * (columns - 1) >= count:
            keys = {"treatments": material.treatments, "replicates": replicates, "rows": rows, "columns": columns}
            keys, found = keys | ({"across": across} if across > 1 else {}), True
            sketch = RowColumn.model_construct(**keys).sketch  # type: ignore[arg-type]
            yield Proposal(title=title, design={"type": "row_column"} | keys, sketch=sketch)
    if not found:
        yield Proposal(title=title, why_not=f"No rectangle of {count:,} plots fits the field often enough.")
