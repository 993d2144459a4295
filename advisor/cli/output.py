"""Writing results: to standard output, or to a file without losing what was there."""

import os
import shutil
import sys
from pathlib import Path

from ..document import FORMATS, Document
from ..errors import InputError, Problem, choose_from, printable
from ..files import check_free, check_not_input, write_file
from ..registry import load_registry
from ..report import formats
from ..report.frame import Result
from ..tables.writing import csv_bytes

_SUFFIXES = {".md": "markdown", ".json": "json", ".csv": "csv", ".html": "html", ".htm": "html"}


def report(result: Result, format: str, output: Path | None, plugins: Path | None = None) -> None:
    if format == "text" and output is None:
        show(formats.document(result))
        return
    for warning in result.warnings:
        if warning.code == "plugin_problem":
            print(f"Warning: {printable(warning.message)}", file=sys.stderr)
    emit(formats.render(result, format, plugins=plugins), output, format == "csv")


def emit(text: str, output: Path | None, is_table: bool = False) -> None:
    if output is None:
        sys.stdout.write(text.replace("\r\n", "\n") if is_table else text)
    else:
        write_file(output, csv_bytes(text) if is_table else text.encode())
        print(f"Wrote {printable(str(output))}", file=sys.stderr)


def known_format(format: str, plugins: Path | None) -> str:
    word = format.strip().lower()
    if word not in FORMATS and word not in (registry := load_registry(plugins)).formats:
        message = " ".join([f"Unknown format '{format}'.", *registry.problems])
        raise InputError(Problem(message, choose_from(word, [*FORMATS, *registry.formats]), key="--format"))
    return word


def _by_suffix(suffix: str, plugins: Path | None) -> str:
    if not suffix or suffix in _SUFFIXES:
        return _SUFFIXES.get(suffix, "text")
    offered = load_registry(plugins).formats.items()
    return next((name for name, plugin in offered if plugin.offers.formats[name].suffix.lower() == suffix), "text")


def check_report(
    source: Path, format: str | None, output: Path | None, force: bool, plugins: Path | None, is_table: bool = False
) -> str:
    """The format to write. All that could stop the writing is checked before the work is done."""
    check_not_input(output, source)
    suffix = output.suffix.lower() if output else ""
    format = _by_suffix(suffix, plugins) if format is None else known_format(format, plugins)
    if (suffix in {".tsv", ".xlsx", ".pdf", ".docx"} and format in FORMATS) or (format == "csv" and not is_table):
        fix = "Use text, markdown, json or html, which prints well. With --vary, csv will do too."
        raise InputError(
            Problem(f"This report cannot be saved as {suffix or format}.", fix, str(output) if output else None)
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
