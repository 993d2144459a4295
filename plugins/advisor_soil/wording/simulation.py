"""The report of `advisor simulate`."""

from collections.abc import Iterator, Sequence

from advisor.plugin_api import Findings, Paragraph, Run, Section, Table, joined, model_name, rounded

from ..resolved_spec import Setting
from ..results import Result
from .description import assumptions, rows_and_variables, soil_section, warnings, with_error
from .pictures import mse_against_missing

_SHARES = {"test_accuracy", "type_i_error", "power", "coverage"}
_ACCURACY = "Accuracy: how often the F test is right, with and without real differences. "
_TABLES = {
    "Precision and fit": (
        {"MSE": "mse_mean", "Its CV": "mse_cv", "AIC": "aic", "BIC": "bic"},
        "Compare AIC and BIC only at one number of blocks: both grow with the number of plots.",
    ),
    "Tests and intervals, in %": (
        {"Accuracy": "test_accuracy", "Type I error": "type_i_error", "Power": "power", "Coverage": "coverage"},
        "Coverage: how often a difference's confidence interval holds the true one.",
    ),
    "Errors of the fitted values": (
        {"RMSE": "rmse_y", "MAE": "mae_y", "MED": "med"},
        "RMSE and MAE are against the observed response. MED: the mean squared discrepancy between a plot's true "
        "mean and the nearest that the model can come to it.",
    ),
    "Errors of the treatment differences": (
        {"RMSE": "rmse_diff", "MAE": "mae_diff", "Reported SED": "sed_reported", "Half-width": "half_width"},
        "The RMSE is the true standard error of a difference; the model will print the reported one.",
    ),
}


def findings(setting: Setting, groups: Sequence[Sequence[Result]], run: Run) -> Findings:
    """The report on the study's rows, in groups by number of blocks. The last group is the one to sum up."""
    found, last = [result for group in groups for result in group], groups[-1]
    lead = Paragraph("± is a Monte Carlo standard error. Missing: the share of plots whose soil is not sampled.")
    hidden = ["test_accuracy"] if run.treatment_means else []  # with fixed means it is the power again
    sections = [Section(None, mse_against_missing(last)), soil_section(setting, max(setting.keys.blocks), run)]
    sections += [Section(None, [lead]), *(Section(title, [_table(found, *t, hidden)]) for title, t in _TABLES.items())]
    return Findings(
        summary=list(_summary(setting, last)),
        sections=[*sections, *_fits(last)],
        data=rows_and_variables(setting, found),
        warnings=list(warnings(setting, found)),
        assumptions=list(assumptions(setting, run)),
    )


def _table(found: Sequence[Result], columns: dict[str, str], note: str, hidden: Sequence[str]) -> Table:
    columns = {header: name for header, name in columns.items() if name not in hidden}
    note = _ACCURACY + note if "test_accuracy" in columns.values() else note
    rows = []
    for result in found:
        missing = f"{100 * result.row.missing:g}%" if "ancova" in result.row.model else ""
        figures = [with_error(result.figures[name], name in _SHARES) for name in columns.values()]
        rows.append([str(result.blocks or "all"), model_name(result.row.model), missing, *figures])
    return Table(["Blocks", "Model", "Missing", *columns], rows, 3, note)


def _fits(found: Sequence[Result]) -> list[Section]:
    rows = [
        [f"{100 * result.row.missing:g}%", *(f"{count:,}" for count in result.fits.values())]
        for result in found
        if result.row.model == "ancova" and result.fits["all"]
    ]
    note = (
        "A fit that finds no spatial pattern falls back to the mean. With only two distances to go by, the nugget is "
        "held at 0. A range at its limit means a variogram that rises in a straight line; it is used as it is."
    )
    headers = ["Missing", "Fits", "Fell back", "No nugget", "Range at limit"]
    return [Section("Variogram fits", [Table(headers, rows, note=note)])] if rows else []


def _summary(setting: Setting, found: Sequence[Result]) -> Iterator[str]:
    def of(result: Result, name: str) -> str:
        return rounded(result[name].value)

    def sampling(result: Result) -> str:
        return f"{100 * result.row.missing:g}% of plots unsampled" if result.row.missing else "every plot sampled"

    blocks, ancovas = found[0], [result for result in found if result.row.model == "ancova"]
    sizes = f"{'With' if blocks.blocks else 'Pooled over'} {joined([*map(str, setting.keys.blocks)])} blocks"
    opening = f"{sizes}, the two-way ANOVA leaves a mean square error (MSE) of {of(blocks, 'mse_mean')}"
    if not ancovas:
        yield f"{opening}."
        yield f"A difference between treatments has a standard error of {of(blocks, 'rmse_diff')}."
        return
    best, sparse = ancovas[0], ancovas[-1]
    yield f"{opening}, and ANCOVA on the soil, with {sampling(best)}, {of(best, 'mse_mean')}."
    errors = f"{of(blocks, 'rmse_diff')} with blocks and {of(best, 'rmse_diff')} with ANCOVA"
    if best.figures["power"]:
        errors = f"{errors}, and the power {blocks['power'].value:.0%} and {best['power'].value:.0%}"
    yield f"The standard error of a treatment difference is {errors}."
    if sparse is not best:
        mse, sed = of(sparse, "mse_mean"), of(sparse, "rmse_diff")
        yield f"With {sampling(sparse)}, ANCOVA's MSE is {mse} and its standard error {sed}."
    yield "For a decision, ask for the advice on the same study."
