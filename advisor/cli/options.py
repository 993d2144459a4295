"""Options that several commands share."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    json = "json"


SpecFile = Annotated[Path, typer.Argument(metavar="SPEC", help="A YAML or JSON spec.", show_default=False)]
Plugins = Annotated[
    Path | None,
    typer.Option("--plugins", metavar="FILE", help="Your plugins file. Default: $ADVISOR_PLUGINS."),
]
ReportFormat = Annotated[
    Format | None,
    typer.Option("--format", "-f", case_sensitive=False, help="Default: text, or by the output file's ending."),
]
Output = Annotated[Path | None, typer.Option("--output", "-o", metavar="FILE", help="Write to this file.")]
Force = Annotated[bool, typer.Option("--force", help="Overwrite a file that exists.")]
