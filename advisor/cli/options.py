"""Options that several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, flag_of

PLAIN: dict[str, Any] = {"no_args_is_help": True, "rich_markup_mode": None, "pretty_exceptions_enable": False}


def option(metavar: str, help: str, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML or JSON spec.", show_default=False)]
Plugins = Annotated[
    Path | None,
    typer.Option("--plugins", metavar="FILE", help="Your plugins file. Default: $ADVISOR_PLUGINS."),
]
ReportFormat = Annotated[
    str | None,
    option(
        "NAME", "text, markdown, json, html, or a plugin's. Default: text, or by the file's ending.", "--format", "-f"
    ),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite a file that exists.")]
Runs = Annotated[
    int | None, typer.Option("--runs", "--replicates", metavar="N", help="Runs of a simulation. Default: the spec's.")
]
Seed = Annotated[int | None, typer.Option("--seed", metavar="N", help="A simulation's seed. Default: the spec's.")]
Workers = Annotated[
    int | None, typer.Option("--workers", metavar="N", help="A simulation's threads. Default: all cores.")
]


@contextmanager
def naming_flags() -> Iterator[None]:
    """A problem with no file is about an argument, which the user knows as a flag."""
    try:
        yield
    except InputError as error:
        flags = (p if p.file or not p.key else replace(p, key=flag_of(p.key)) for p in error.problems)
        raise InputError(*flags) from None
