"""The choose command."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from ..disk.files import check_free, check_not_input
from ..errors import InputError, Problem
from .options import Force, Output, Plugins, ReportFormat, SpecFile, importing, option
from .output import check_report, progress_bar, report, wrote


def choose(
    spec: SpecFile,
    write: Annotated[Path | None, option("FILE", "Save the winner as a spec, for advise and plan.", "--write")] = None,
    format: ReportFormat = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
    full: Annotated[bool, typer.Option("--full", help="Print every map, shape and assumption too.")] = False,
) -> None:
    """Choose the design for a field or for animals, from a spec that has 'choose' in place of 'design'."""
    with importing():
        from ..api import choice

    format = check_report(spec, format, output, force, plugins)
    check_not_input(write, spec)
    check_free(write, force)
    if write and output and write.resolve() == output.resolve():
        raise InputError(Problem("The report would replace the spec.", "Give each its own name.", str(write)))
    with progress_bar("Comparing") as progress:
        found = choice.choose(spec, plugins=plugins, progress=progress)
    report(found, format, output, plugins, full)
    if write:
        found.write(write, force=force)
        wrote(write)
    elif format == "text":
        print("To save this design for advise and plan, add: --write trial.yaml", file=sys.stderr)
