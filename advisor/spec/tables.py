"""The keys that name a table, and those that settle how to read it."""

import codecs
import os
import re
import sys
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PlainValidator, ValidationInfo, WithJsonSchema, field_validator

from ..errors import FieldError, shown
from ..text.did_you_mean import choose_from
from . import fields
from .fields import Count, Keys, Label, Names, Number, Positive
from .uploads import uploaded

DELIMITERS = {"tab": "\t", "semicolon": ";", "comma": ",", "bar": "|", "space": " "}


def _data(value: object, info: ValidationInfo) -> Any:
    if "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame):
        return value
    if not isinstance(value, str | os.PathLike) or not str(value).strip():
        fix = "Name a CSV file or a workbook. From Python, a pandas DataFrame will do too."
        raise FieldError(f"Expected the path of a table, but found {shown(value)}.", fix=fix)
    if upload := uploaded(str(value)):
        return upload
    path = Path(os.path.expanduser(value))  # noqa: PTH111 (pathlib's raises for a name such as ~$book.xlsx)
    found = Path((info.context or {}).get("folder", "")) / path
    # A spec written on Windows may be read elsewhere.
    return found if os.path.exists(found) else Path(str(found).replace("\\", os.sep))  # noqa: PTH110 (never raises)


def _one_of(choices: dict[str, str]) -> BeforeValidator:
    def read(value: object) -> str:
        word = {mark: name for name, mark in choices.items()}.get(str(value), str(value).strip().lower())
        if word not in choices:
            raise FieldError(f"{shown(value)} is not valid here.", fix=choose_from(word, choices))
        return word

    return BeforeValidator(read)


def _encoding(value: object) -> str:
    try:
        b"a   ".decode(str(value), "ignore")
    except (LookupError, ValueError):
        raise FieldError(f"Unknown encoding {shown(value)}.", fix="Write, say, utf-8, cp1250 or gbk.") from None
    return codecs.lookup(str(value)).name


def _where(value: object) -> dict[str, tuple[str, ...]]:
    """From {column: labels}, or from texts such as trait=yield."""
    if isinstance(value, dict):
        return {fields.label(name): fields.names(labels) for name, labels in value.items()}
    found: dict[str, tuple[str, ...]] = {}
    for condition in fields.names(value):
        name, _, label = (part.strip() for part in condition.partition("="))
        if not name or not label:
            raise FieldError(f"Expected COLUMN=LABEL, but found {shown(condition)}.", fix="Write, say, trait=yield.")
        found[name] = (*found.get(name, ()), label)
    return found


Where = Annotated[
    dict[str, tuple[str, ...]], PlainValidator(_where), WithJsonSchema({"type": ["array", "object", "string"]})
]


TableData = Annotated[Any, PlainValidator(_data), WithJsonSchema({"type": "string", "format": "table"})]


class TableSpec(Keys):
    """A table, and how to read it. The reader works out all but `data`, unless the file is ambiguous."""

    data: TableData = Field(title="Table", description="A CSV file or a workbook, relative to the spec.")

    sheet: Label | None = Field(None, description="A workbook's sheet, by name or by number from 1.")
    wide: Label | None = Field(None, description="What runs across the columns, such as block for Rep 1, Rep 2.")
    fill_down: bool | None = Field(None, description="Whether a blank label means 'as above'.")
    header_row: Count | None = Field(None, description="The row that holds the column names, from 1.")
    delimiter: Annotated[Literal["tab", "semicolon", "comma", "bar", "space"], _one_of(DELIMITERS)] | None = None
    decimal: Annotated[Literal["point", "comma"], _one_of({"point": ".", "comma": ","})] | None = None
    encoding: Annotated[str, BeforeValidator(_encoding)] | None = Field(None, description="Such as cp1250.")
    missing: Names | None = Field(None, description="Further marks of a missing number, such as -99 or dead.")


class TableValues(TableSpec):
    """A covariate's values, looked up by label."""

    column: Label | None = Field(None, description="The column of values. Default: the covariate's name.")
    block: Names = Field(("block",), description="The column of block labels, or several.")
    treatment: Label = Field("treatment", description="The column of treatment labels.")


class FieldTable(TableSpec):
    """A table of a field's plots, or of the points of a yield map."""

    row: Label = Field(description="The column that gives each plot's row.")
    column: Label = Field(description="The column that gives each plot's column.")
    response: Label
    plot_size: tuple[Positive, Positive] | None = Field(
        None, description="For a map of points: a plot's metres along the row's coordinate, and along the column's."
    )
    bearing: Number = Field(0, description="For such a map: the degrees that the plots are turned clockwise.")
    where: dict[str, Names] | None = Field(None, description="Use only the rows with these labels in these columns.")

    @field_validator("plot_size", mode="before", json_schema_input_type=list[float] | float | str)
    @classmethod
    def _two_sides(cls, size: object) -> object:
        """10 is a square, and 10x5 or [10, 5] a rectangle."""
        sides = list(size) if isinstance(size, list | tuple) else re.split(r"\s*[x×]\s*", str(size).removesuffix("m"))
        if len(sides) not in (1, 2):
            raise FieldError("A plot has two sides.", fix="Write, say, [10, 5], in metres.")
        return size if size is None else (sides * 2)[:2]
