"""The plan command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..errors import printable
from ..files import check_book_path
from .options import Force, Plugins, SpecFile, arguments, importing, naming_flags, option
from .output import known_format, report


def plan(
    spec: SpecFile,
    output: Annotated[Path | None, option("FILE", "The book: a .csv or .xlsx file.", "--output", "-o")] = None,
    seed: Annotated[
        int | None, option("N", "Default: the spec's, or a new one. The book records it.", "--seed")
    ] = None,
    rows: Annotated[int | None, option("N", "The field's rows. Default: one per block.", "--rows")] = None,
    columns: Annotated[int | None, option("N", "The field's columns.", "--columns")] = None,
    block_shape: Annotated[str | None, option("RxC", "Each block's rows and columns, such as 4x2.")] = None,
    order: Annotated[str | None, option("NAME", "rows (default) or serpentine.", "--order")] = None,
    numbering: Annotated[str | None, option("NAME", "block (101, 201, ...; default) or sequential.")] = None,
    together: Annotated[
        bool | None, typer.Option("--together/--apart", help="Keep a cell's units adjacent, or not.")
    ] = None,
    response: Annotated[str | None, option("NAME", "The empty column's name. Default: response.")] = None,
    format: Annotated[
        str, option("NAME", "Of what is printed: text, markdown, json, html, or csv for the book.", "--format", "-f")
    ] = "text",
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """Randomise the trial, and write its field book."""
    with importing():
        from ..api import fieldbook

    format = known_format(format, plugins)
    if output is not None:
        check_book_path(output, force)
    with naming_flags():
        book = fieldbook.plan(spec, **arguments(fieldbook.plan, locals()))
    if output is not None:
        book.write(output, force=force)
    report(book, format, None, plugins)
    if output is not None:
        print(f"Wrote {printable(str(output))}", file=sys.stderr)
    elif format != "csv":
        print(f"No book was written. To write this one, add: --seed {book.seed} --output book.xlsx", file=sys.stderr)
