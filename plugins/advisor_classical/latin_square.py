"""The design type latin_square."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Annotated, Any, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    FieldError,
    Material,
    Model,
    PlainWords,
    Proposal,
    Shuffle,
    Size,
    Treatments,
    check_size,
    hookimpl,
)

from .places import side_by_side

_SUBJECTS = re.compile(
    r"\b(period|subject|animal|cow|heifer|steer|calf|sheep|ewe|wether|goat|pig|sow|horse|dog|cat|person|patient)\b",
    re.I,
)
_FOR_PERIODS = (
    "If the rows or the columns are periods, use the crossover design. In a Latin square, some treatments follow "
    "each other more often than others, so any carry-over would bias the differences unevenly."
)


class LatinSquare(DesignSpec):
    """One or more Latin squares: each treatment once in every row and column of each."""

    factor_names = ("row", "column", "square")
    plain_words = PlainWords(
        name="Latin square",
        use="Each treatment is once in every row and every column, for a field that varies in two directions.",
        picture=["ABCD", "BADC", "CDAB", "DCBA"],
        questions={
            "squares": "How many squares?",
            "across": "How many squares stand side by side? Without an answer, they lie one below another.",
            "shared": "With several squares, what is the same in all? If it is the periods, use a crossover.",
        },
        defaults={"squares": "1"},
        rare=["across"],
    )

    treatments: Treatments
    squares: Count = 1
    across: Count = Field(1, ge=1, description="The squares that stand side by side in a field.")
    shared: Annotated[Literal["none", "rows", "columns", "both"], BeforeValidator(lambda word: str(word).lower())] = (
        Field("none", description="What is the same in every square. For periods, use type crossover.")
    )

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        is_square = any(earlier.has_groupings(complete=count) for count in (2, 3))
        is_square = is_square and not any(one.size % earlier.treatment_count for one in earlier.groupings)
        if not is_square or any("period" in one.name.lower() for one in earlier.groupings):
            return None
        squares, left = divmod(earlier.replicates, earlier.treatment_count)
        return None if left else {"treatments": earlier.treatments, "squares": squares}

    def build(self) -> Design:
        if self.squares == 0:
            raise FieldError("There must be a square.", key="squares", fix="Give 1 or more.")
        if self.across > 1 and self.shared != "none":
            raise FieldError(
                "Squares that share rows or columns have their places.", key="across", fix="Remove this key."
            )
        check_size(treatments=len(self.treatments), units=self.squares * len(self.treatments) ** 2)
        return self._design(self.squares)

    def _design(self, squares: int) -> Design:
        side = len(self.treatments)
        square, row, column = (index.ravel() for index in np.indices((squares, side, side)))
        factors = {
            "row": Factor.numbered(row + side * square * (self.shared in ("none", "columns"))),
            "square": Factor.numbered(square),
            "column": Factor.numbered(column + side * square * (self.shared in ("none", "rows"))),
        }
        has_periods = self.shared in ("rows", "columns") or bool(_SUBJECTS.search(self.unit_name))
        return Design(
            treatment=Factor(self.treatments, (row + column) % side),
            factors={name: factor for name, factor in factors.items() if len(factor.labels) > 1},
            counts=np.ones_like(row),
            models=_models(["square"] * (squares > 1)),
            baseline="latin_square",
            sizes={"squares": Size(noun="squares", current=squares, smallest=1, build=self._design)},
            places=side_by_side(square, row, column, self.across) if self.across > 1 else None,
            randomise=partial(_randomised, squares, side),
            how_randomised="The rows, the columns and the treatments of each square are shuffled.",
            cautions=[("periods_in_a_square", _FOR_PERIODS)] * has_periods,
        )


def _models(square: list[str]) -> list[Model]:
    rows, columns, both = (partial(Model, factors=square + own) for own in (["row"], ["column"], ["row", "column"]))
    return [
        Model(name="one_way", title="the one-way ANOVA"),
        rows(name="rows", title="the ANOVA with rows"),
        columns(name="columns", title="the ANOVA with columns"),
        both(name="latin_square", title="the Latin square ANOVA"),
        Model(name="ancova", title="ANCOVA", covariates=True),
        rows(name="rows_ancova", title="ANCOVA with rows", covariates=True),
        columns(name="columns_ancova", title="ANCOVA with columns", covariates=True),
        both(name="latin_square_ancova", title="the Latin square ANCOVA", covariates=True),
    ]


def _randomised(squares: int, side: int, shuffle: Shuffle) -> NDArray[np.int64]:
    """Each square's rows, columns and labels are shuffled on their own, even where squares share rows or columns."""
    return np.ravel([shuffle(side)[np.add.outer(shuffle(side), shuffle(side)) % side] for _ in range(squares)])


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type latin_square."""
    return {"latin_square": LatinSquare}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """As many squares as a field has room for."""
    side = len(material.treatments)
    squares, across = material.rectangles(side, side)
    if squares:
        keys = {"type": "latin_square", "treatments": material.treatments, "squares": squares}
        yield Proposal(title="a Latin square design", design=keys | ({"across": across} if across > 1 else {}))
    elif material.field:
        yield Proposal(
            title="a Latin square design", why_not=f"The field has no room for a square of {side:,} by {side:,} plots."
        )
