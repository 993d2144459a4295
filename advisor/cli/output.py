"""Writing results: to standard output, or to a file without losing what was there."""

import os
import shutil
import sys
from pathlib import Path

from ..document import Document
from ..errors import InputError, Problem, printable
from ..files import check_free, check_not_input, write_file
from ..report import formats
from ..report.frame import Result
from ..tables.writing import csv_bytes
from .options import Format

_SUFFIXES = {
    ".md": Format.markdown,
    ".json": Format.json,
    ".csv": Format.csv,
    ".html": Format.html,
    ".htm": Format.html,
}


def report(result: Result, format: Format, output: Path | None) -> None:
    if format is Format.text and output is None:
        show(formats.document(result))
        return
    for warning in result.warnings:
        if warning.code == "plugin_problem":
            print(f"Warning: {printable(warning.message)}", file=sys.stderr)
    emit(formats.render(result, format.value), output, format is Format.csv)


def emit(text: str, output: Path | None, is_table: bool = False) -> None:
    if output is None:
        sys.stdout.write(text.replace("\r\n", "\n") if is_table else text)
    else:
        write_file(output, csv_bytes(text) if is_table else text.encode())
        print(f"Wrote {printable(str(output))}", file=sys.stderr)


def check_report(
    source: Path, format: Format | None, output: Path | None, force: bool, is_table: bool = False
) -> Format:
    """The format to write. All that could stop the writing is checked before the work is done."""
    check_not_input(output, source)
    suffix = output.suffix.lower() if output else ""
    format = format or _SUFFIXES.get(suffix, Format.text)
    if suffix in {".tsv", ".xlsx", ".pdf", ".docx"} or (format is Format.csv and not is_table):
        fix = "Use text, markdown, json or html, which prints well. With --vary, csv will do too."
        raise InputError(
            Problem(f"This report cannot be saved as {suffix or format.value}.", fix, str(output) if output else None)
        )
    check_free(output, force)
    return format


def show(document: Document) -> None:
    from ..report.text import render_text

    if sys.stdout.isatty():
        styled = not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb"
        sys.stdout.write(render_text(document, min(shutil.get_terminal_size().columns, 100), styled))
    else:
        sys.stdout.write(render_text(document))
