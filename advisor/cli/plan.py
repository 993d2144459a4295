"""The plan command."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..disk.files import check_book_path, make_folder
from ..errors import InputError, Problem, printable
from .options import Force, Plugins, SpecFile, arguments, importing, naming_flags, option
from .output import known_format, progress_bar, report, wrote

if TYPE_CHECKING:
    from ..results.fieldbook import FieldBook


def plan(
    spec: SpecFile,
    output: Annotated[
        list[Path] | None, option("FILE", "The book: an .xlsx, .csv or .pdf file. Repeat for more.", "--output", "-o")
    ] = None,
    app: Annotated[Path | None, option("FOLDER", "Write the files for the Field Book app here.", "--app")] = None,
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
    response: Annotated[list[str] | None, option("NAME", "An empty column to fill in. Repeat for more.")] = None,
    fillers: Annotated[bool | None, typer.Option("--fillers", help="Put filler plots in the empty places.")] = None,
    avoid_neighbours: Annotated[
        bool | None, typer.Option("--avoid-neighbours", help="Keep a treatment from touching itself across blocks.")
    ] = None,
    blind: Annotated[
        bool | None, typer.Option("--blind", help="Code the treatments, and write their key apart.")
    ] = None,
    key: Annotated[
        Path | None, option("FILE", "Where a blind book's key goes. Default: beside the book.", "--key")
    ] = None,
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
    for path in output or ():
        check_book_path(path, force)
    with naming_flags(), progress_bar("Searching") as progress:
        book = fieldbook.plan(spec, **arguments(fieldbook.plan, locals()))
    files = book_files(book, output or [], app, key)
    if app is not None:
        make_folder(app)
    book._save(files, force, lambda text: print(f"Warning: {printable(text)}", file=sys.stderr))
    report(book, format, None, plugins)
    wrote(*files)
    if not files and format != "csv":
        print(f"No book was written. To write this one, add: --seed {book.seed} --output book.xlsx", file=sys.stderr)


def book_files(book: "FieldBook", output: Sequence[Path], app: Path | None, key: Path | None) -> dict[Path, bytes]:
    """Each file's content, by its path. A blind book is never written without its key, which goes first."""
    from ..results.fieldbook import book_bytes

    files = {path: book_bytes(book, path.suffix.lower()[1:]) for path in output} | (book._app_files(app) if app else {})
    if key is None and book.key and files:
        first = output[0] if output else Path(app or "").resolve()
        key = first.with_name(f"{first.stem}-key.csv")
    if key is not None and key.resolve() in map(Path.resolve, files):
        raise InputError(Problem("The key would replace the book.", "Choose another name.", str(key)))
    return files if key is None else {key: book_bytes(book, "key")} | files
