"""The analyze command."""

from pathlib import Path
from typing import Annotated

import typer

from ..disk.files import check_free, check_not_input
from .options import Force, Output, Plugins, ReportFormat, arguments, importing, naming_flags, option
from .output import check_report, format_by_suffix, report, wrote

Columns = list[str] | None


def analyze(
    table: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE", help="A CSV file or a workbook (.xlsx, .xls or .ods), with a row per measurement."
        ),
    ],
    response: Annotated[Columns, option("COLUMN", "What was measured. Repeat for more.", "--response")] = None,
    treatment: Annotated[
        Columns, option("COLUMN", "The treatment labels. Repeat for a factorial.", "--treatment")
    ] = None,
    block: Annotated[Columns, option("COLUMN", "The block labels. Repeat to combine columns.")] = None,
    unit: Annotated[
        Columns, option("COLUMN", "What got the treatment, where it has several rows: a pen or plot.")
    ] = None,
    whole_plot: Annotated[Columns, option("COLUMN", "A treatment factor that went to whole plots in blocks.")] = None,
    incomplete_block: Annotated[Columns, option("COLUMN", "Small blocks, within any --block.")] = None,
    row: Annotated[str | None, option("COLUMN", "Rows of plots, within any --block.", "--row")] = None,
    column: Annotated[str | None, option("COLUMN", "Columns of plots, within any --block.", "--column")] = None,
    site: Annotated[Columns, option("COLUMN", "Sites or years. Repeat to combine columns.")] = None,
    time: Annotated[str | None, option("COLUMN", "When a --unit was measured.")] = None,
    random: Annotated[Columns, option("A:B", "Any other random grouping. Repeat for more.")] = None,
    fixed: Annotated[Columns, option("COLUMN", "Any other fixed grouping. Repeat for more.")] = None,
    terms: Annotated[
        Columns, option("WHICH", "A factorial's effects to fit: main, two_factor, or such as A,B,A:B.", "--terms")
    ] = None,
    where: Annotated[Columns, option("COLUMN=LABEL", "Use only these rows. Repeat for more.")] = None,
    counts: Annotated[bool, typer.Option("--counts", help="The response is a count.")] = False,
    exposure: Annotated[str | None, option("COLUMN", "For counts: each one's area or time.", "--exposure")] = None,
    out_of: Annotated[str | None, option("COLUMN", "For a proportion: the totals, or their one number.")] = None,
    log: Annotated[bool, typer.Option("--log", help="The response is skewed: analyse its logarithm.")] = False,
    scores: Annotated[bool, typer.Option("--scores", help="The response is a score in ordered classes.")] = False,
    levels: Annotated[
        str | None, option("WHICH", "For scores: 5 for 1 to 5; 0-4; or none,slight,severe. Default: those that occur.")
    ] = None,
    cumulative: Annotated[
        bool | None,
        typer.Option("--cumulative/--no-cumulative", help="Whether the same individuals were counted at each time."),
    ] = None,
    summary: Annotated[
        Columns, option("NAME", "One value from a unit's times: final, audpc, change, slope, mean, t50 or mean_time.")
    ] = None,
    variance_by: Annotated[str | None, option("COLUMN", "Give each of its classes its own error variance.")] = None,
    family: Annotated[str | None, option("NAME", "A kind of response that a plugin adds.")] = None,
    average: Annotated[
        bool, typer.Option("--average", help="First average the rows that share all their labels.")
    ] = False,
    spec: Annotated[Path | None, option("FILE", "A field book's spec, which then gives the columns' roles.")] = None,
    key: Annotated[
        Path | None, option("FILE", "A blind book's key, to put the treatments' names back.", "--key")
    ] = None,
    covariate: Annotated[
        list[str] | None, option("COLUMN", "A covariate: numbers, or classes such as sex. Repeat for more.")
    ] = None,
    baseline: Annotated[
        list[str] | None,
        option("COLUMN", "A covariate that is the response itself, from before. With logs or counts, it is logged."),
    ] = None,
    subsets: Annotated[bool, typer.Option("--subsets", help="Compare the subsets of the covariates.")] = False,
    model: Annotated[str | None, option("NAME", "The model to sum up and show in detail.")] = None,
    control: Annotated[str | None, option("LABEL", "Compare each treatment with this one only.")] = None,
    margin: Annotated[
        str | None,
        option(
            "SIZE", "Test equivalence and non-inferiority to the control, within this: 0.5, or 10% for a proportion."
        ),
    ] = None,
    margin_ratio: Annotated[
        str | None, option("RATIO", "That margin as a ratio, for counts and logs, or of odds: such as 1.25.")
    ] = None,
    contrast: Annotated[
        list[str] | None,
        option("WHICH", "polynomial, control or pairwise, with any :FACTOR; or NAME=-1,1/2,1/2. Repeat for more."),
    ] = None,
    curve: Annotated[
        str | None, option("TYPE", "Fit a curve to doses: quadratic, linear_plateau, log_logistic, ...", "--curve")
    ] = None,
    dose: Annotated[str | None, option("COLUMN", "For a curve: the treatment column that has the doses.")] = None,
    estimate: Annotated[str | None, option("NAME", "For a curve: the dose to find, such as ed90.")] = None,
    price_ratio: Annotated[
        str | None, option("RATIO", "For an economic optimum: the price of one of dose over one of response.")
    ] = None,
    one_sided: Annotated[
        bool, typer.Option("--one-sided", help="Test the contrasts, or against the control, in the better way only.")
    ] = False,
    trend: Annotated[
        str | None, option("A:B", "In a switchback, each subject's own trend: cow:period.", "--trend")
    ] = None,
    better: Annotated[str | None, option("WAY", "For a margin or one side: higher or lower.")] = None,
    alpha: Annotated[str | None, option("LEVEL", "The significance level. Default: 0.05.")] = None,
    letters: Annotated[
        str | None, option("NAME", "The test behind the letters: tukey (default), lsd, bonferroni or scott-knott.")
    ] = None,
    sheet: Annotated[str | None, option("NAME", "A workbook's sheet, by name or number.")] = None,
    wide: Annotated[str | None, option("NAME", "What runs across the columns, such as block for Rep 1, Rep 2.")] = None,
    fill_down: Annotated[
        bool | None, typer.Option("--fill-down/--no-fill-down", help="Whether a blank label means 'as above'.")
    ] = None,
    header_row: Annotated[int | None, option("N", "The row of column names.")] = None,
    delimiter: Annotated[str | None, option("NAME", "comma, semicolon, tab, bar or space.")] = None,
    decimal: Annotated[str | None, option("MARK", "point or comma.")] = None,
    encoding: Annotated[str | None, option("NAME", "A text file's encoding, such as cp1250.")] = None,
    missing: Annotated[list[str] | None, option("TEXT", "Also marks a missing number. Repeat for more.")] = None,
    format: ReportFormat = None,
    output: Output = None,
    force: Force = False,
    plugins: Plugins = None,
    full: Annotated[
        bool, typer.Option("--full", help="With several responses, print each one's whole analysis.")
    ] = False,
) -> None:
    """Analyse a trial as it was randomised. A filled-in field book needs no options.

    An output file that ends in .docx or .xlsx gets the table of results.
    """
    with importing():
        from ..api import analysis

    # A plugin's own format for such files comes before ours.
    suffix = output.suffix.lower() if output and format is None else ""
    is_table = suffix in (".docx", ".xlsx") and format_by_suffix(suffix, plugins) == "text"
    format = check_report(table, format, None if is_table else output, force, plugins)
    check_not_input(output, table)
    check_free(output, force)
    with naming_flags():
        found = analysis.analyze(
            table, covariates=covariate, contrasts=contrast, **arguments(analysis.analyze, locals())
        )
    if output and is_table:
        from ..api.results import write_results

        write_results(found, output, force=force)
        wrote(output)
    else:
        report(found, format, output, plugins, full or output is not None)
