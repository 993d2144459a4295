"""Writing results: to standard output, or to a file without losing what was there."""

import os
import shutil
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from ..contract.document import FORMATS, Document
from ..disk.files import check_free, check_not_input, csv_bytes, write_file
from ..errors import InputError, Problem, printable
from ..text.did_you_mean import choose_from

if TYPE_CHECKING:
    from ..registry import Registry
    from ..wording.outline import Result

_PATIENCE = 1.2  # seconds, before a progress bar
_SUFFIXES = {".md": "markdown", ".json": "json", ".csv": "csv", ".html": "html", ".htm": "html"}


def report(result: "Result", format: str, output: Path | None, plugins: Path | None = None, full: bool = True) -> None:
    """Write a result's report. Where it is not on the terminal, a plugin's problems are shown there too."""
    from ..report import formats

    if format == "text" and output is None:
        show(formats.document(result, full))
        return
    for warning in result.warnings:
        if warning.code == "plugin_problem":
            print(f"Warning: {printable(warning.message)}", file=sys.stderr)
    emit(formats.render(result, format, full=full, plugins=plugins), output, format == "csv")


def emit(text: str, output: Path | None, is_table: bool = False) -> None:
    """Write text to a file, or to standard output."""
    if output is None:
        sys.stdout.write(text.replace("\r\n", "\n") if is_table else text)
    else:
        write_file(output, csv_bytes(text) if is_table else text.encode())
        wrote(output)


def wrote(*paths: Path) -> None:
    """Say that these files were written."""
    for path in paths:
        print(f"Wrote {printable(str(path))}", file=sys.stderr)


def registry_of(plugins: Path | None, warn: bool = False) -> "Registry":
    """The plugins, loaded. With `warn`, those that failed are shown."""
    from ..registry import load_registry

    registry = load_registry(plugins)
    for problem in registry.problems if warn else ():
        print(f"Warning: {printable(problem)}", file=sys.stderr)
    return registry


def known_format(format: str, plugins: Path | None) -> str:
    """A format's name as typed, checked against ours and the plugins'."""
    word = format.strip().lower()
    if word not in FORMATS and word not in (registry := registry_of(plugins)).formats:
        if word == "docx":
            fix = "Run: advisor advise SPEC -o protocol.docx, or advisor analyze TABLE -o results.docx"
            raise InputError(
                Problem(
                    "Only a protocol or a table of results can be a Word file, and it needs a name.",
                    fix,
                    key="--format",
                )
            )
        message = " ".join([f"Unknown format '{format}'.", *registry.problems])
        raise InputError(Problem(message, choose_from(word, [*FORMATS, *registry.formats]), key="--format"))
    return word


def format_by_suffix(suffix: str, plugins: Path | None) -> str:
    """The format that a file with this ending gets: ours, a plugin's, or else text."""
    if not suffix or suffix in _SUFFIXES:
        return _SUFFIXES.get(suffix, "text")
    offered = registry_of(plugins).formats.items()
    return next((name for name, plugin in offered if plugin.offers.formats[name].suffix.lower() == suffix), "text")


def check_report(
    source: Path, format: str | None, output: Path | None, force: bool, plugins: Path | None, is_table: bool = False
) -> str:
    """The format to write a report in. All that could stop the writing is checked here, before the work."""
    check_not_input(output, source)
    suffix = output.suffix.lower() if output else ""
    format = format_by_suffix(suffix, plugins) if format is None else known_format(format, plugins)
    if (suffix in {".tsv", ".xlsx", ".pdf", ".docx"} and format in FORMATS) or (format == "csv" and not is_table):
        fix = "Use text, markdown, json or html, which prints well. With --vary, csv will do too."
        message = f"This report cannot be saved as {suffix or format}."
        raise InputError(Problem(message, fix, str(output) if output else None))
    check_free(output, force)
    return format


def show(document: Document) -> None:
    """Print a document, fitted to the terminal and in colour if there is one."""
    from ..report.text import render_text

    if sys.stdout.isatty():
        styled = not os.environ.get("NO_COLOR") and os.environ.get("TERM", "dumb") != "dumb"
        sys.stdout.write(render_text(document, min(shutil.get_terminal_size().columns, 100), styled))
    else:
        sys.stdout.write(render_text(document))


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[int, int], None] | None]:
    """A function to report progress to. There is one only on a terminal, and a bar only if the work takes a while."""
    if not sys.stderr.isatty():
        yield None
        return
    latest: dict[str, int | None] = {"completed": 0, "total": None}
    finished = threading.Event()

    def show_while_working() -> None:
        if finished.wait(_PATIENCE):
            return
        from rich import console, progress

        terminal = console.Console(stderr=True)
        with progress.Progress(console=terminal, transient=True, redirect_stdout=False, redirect_stderr=False) as bar:
            task = bar.add_task(title, total=None)
            while not finished.wait(0.1):
                bar.update(task, completed=latest["completed"], total=latest["total"])

    (shower := threading.Thread(target=show_while_working, daemon=True)).start()
    try:
        yield lambda done, total: latest.update(completed=done, total=total)
    finally:
        finished.set()
        shower.join()
