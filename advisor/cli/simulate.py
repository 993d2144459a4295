"""The simulate command, and the progress bar of any simulation."""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated, Any

import typer

from .. import api
from ..running import Progress
from .options import Force, Output, Plugins, ReportFormat, Runs, Seed, SpecFile, Workers, naming_flags
from .output import check_report, report


@contextmanager
def progress_bar(title: str = "Simulating") -> Iterator[Progress | None]:
    """Only on a terminal, and only once a simulation reports."""
    with ExitStack() as stack:
        shown: list[Any] = []

        def show(done: int, total: int) -> None:
            if not shown:
                from rich import console, progress

                terminal = console.Console(stderr=True)
                bar = progress.Progress(console=terminal, transient=True, redirect_stdout=False, redirect_stderr=False)
                stack.enter_context(bar)
                shown.extend([bar, bar.add_task(title, total=total)])
            shown[0].update(shown[1], completed=done)

        yield show if sys.stderr.isatty() else None


def simulate(
    spec: SpecFile,
    runs: Runs = None,
    seed: Seed = None,
    workers: Workers = None,
    chunk_size: Annotated[
        int | None, typer.Option("--chunk-size", metavar="N", help="Runs handed to a worker at a time.")
    ] = None,
    format: ReportFormat = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """Run the simulation study that a spec describes, such as the soil study."""
    format = check_report(spec, format, output, force, plugins)
    with naming_flags(), progress_bar() as progress:
        found = api.simulate(
            spec, plugins=plugins, runs=runs, seed=seed, workers=workers, chunk_size=chunk_size, progress=progress
        )
    report(found, format, output, plugins)
