"""The analyze command."""

from pathlib import Path
from typing import Annotated

import typer

from .options import Force, Output, Plugins, ReportFormat, arguments, importing, naming_flags, option
from .output import check_report, report


def analyze(
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A .csv, .tsv or .xlsx file, with a row per unit.")],
    response: Annotated[str, option("COLUMN", "What was measured.", "--response")],
    treatment: Annotated[str, option("COLUMN", "The treatment labels.", "--treatment")],
    block: Annotated[list[str] | None, option("COLUMN", "The block labels. Repeat to combine columns.")] = None,
    covariate: Annotated[list[str] | None, option("COLUMN", "A covariate. Repeat for more.")] = None,
    subsets: Annotated[bool, typer.Option("--subsets", help="Compare the subsets of the covariates.")] = False,
    model: Annotated[str | None, option("NAME", "The model to sum up and show in detail.")] = None,
    control: Annotated[str | None, option("LABEL", "Compare each treatment with this one only.")] = None,
    alpha: Annotated[str | None, option("LEVEL", "The significance level. Default: 0.05.")] = None,
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet, by name or number.")] = None,
    header_row: Annotated[int | None, option("N", "The row of column names.")] = None,
    delimiter: Annotated[str | None, option("NAME", "comma, semicolon, tab, bar or space.")] = None,
    decimal: Annotated[str | None, option("MARK", "point or comma.")] = None,
    encoding: Annotated[str | None, option("NAME", "A text file's encoding, such as cp1250.")] = None,
    missing: Annotated[list[str] | None, option("TEXT", "Also marks a missing number. Repeat for more.")] = None,
    format: ReportFormat = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
) -> None:
    """Compare the models on a trial's measurements."""
    with importing():
        from ..api import analysis

    format = check_report(table, format, output, force, plugins)
    with naming_flags():
        found = analysis.analyze(table, covariates=covariate, **arguments(analysis.analyze, locals()))
    report(found, format, output, plugins)
