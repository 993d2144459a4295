"""Writing results: to standard output, or to a file without losing what was there."""

import os
import shutil
import sys
from pathlib import Path

from .. import api
from ..document import Document
from ..errors import InputError, Problem, printable
from ..report.frame import Result
from .options import Format

_SUFFIXES = {".md": Format.markdown, ".json": Format.json}


def report(result: Result, format: Format | None, output: Path | None) -> None:
    format = format or _SUFFIXES.get(output.suffix.lower() if output else "", Format.text)
    if format is Format.text and output is None:
        show(api.document(result))
        return
    for warning in result.warnings:
        if warning.code == "plugin_problem":
            print(f"Warning: {printable(warning.message)}", file=sys.stderr)
    emit(api.render(result, format.value), output)


def emit(text: str, output: Path | None) -> None:
    if output is None:
        sys.stdout.write(text)
    else:
        write_file(output, text)
        print(f"Wrote {printable(str(output))}", file=sys.stderr)


def check_report(source: Path, output: Path | None, force: bool) -> None:
    if output and output.exists() and source.exists() and output.samefile(source):
        raise InputError(Problem("The report would replace its own input.", "Choose another name.", str(output)))
    if output and output.suffix.lower() in {".csv", ".tsv", ".xlsx", ".html", ".htm", ".pdf", ".docx"}:
        fix = "Name a .txt, .md or .json file. From Python, to_frame() gives the tables."
        raise InputError(Problem(f"A report cannot be saved as {output.suffix}.", fix, str(output)))
    check_free(output, force)


def show(document: Document) -> None:
    from ..report.text import render_text

    if sys.stdout.isatty():
        styled = not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb"
        sys.stdout.write(render_text(document, min(shutil.get_terminal_size().columns, 100), styled))
    else:
        sys.stdout.write(render_text(document))


def check_free(path: Path | None, force: bool) -> None:
    if path is None:
        return
    if path.is_dir():
        raise InputError(Problem("This is a folder.", "Name a file to write.", str(path)))
    if not force and path.is_file() and path.stat().st_size:
        raise InputError(Problem("This file already exists.", "Choose another name, or add --force.", str(path)))


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(Problem(f"Cannot make this folder: {error.strerror}.", "Name another.", str(path))) from None


def write_file(path: Path, text: str) -> None:
    """Write beside the target and then swap, so that a failure leaves no partial file."""
    target = path.resolve()
    is_device = path.exists() and not path.is_file()
    draft = path if is_device else target.with_name(f".{target.name}.{os.getpid()}.part")
    try:
        draft.write_text(text, encoding="utf-8")
        if not is_device:
            draft.replace(target)
    except OSError as error:
        if not is_device and draft.exists():
            draft.unlink()
        fix = "Check that the folder exists, and that you may write to it."
        raise InputError(Problem(f"Cannot write this file: {error.strerror}.", fix, str(path))) from None
