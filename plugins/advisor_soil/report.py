"""The report of `advisor simulate`."""

from collections.abc import Sequence

from advisor import Findings, Paragraph, Run, Section, Table

from . import wording
from .figures import Result, results
from .pictures import mse_against_missing, soil_maps
from .setting import Setting
from .study import rows_of, tally
from .wording import number, with_error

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


def simulate(setting: Setting, run: Run) -> Findings:
    models = (
        ["two_way", "ancova", *["two_way_ancova"] * setting.keys.two_way_ancova] if setting.measured else ["two_way"]
    )
    rows, tallies = rows_of(setting, models), tally(setting, run, models)
    groups = [results(setting, rows, {blocks: found}) for blocks, found in tallies.items()]
    groups += [results(setting, rows, tallies)] if len(tallies) > 1 else []
    found = [result for group in groups for result in group]
    lead = Paragraph("± is a Monte Carlo standard error. Missing: the share of plots whose soil is not sampled.")
    hidden = ["test_accuracy"] * bool(run.treatment_means)  # with fixed means it is the power again
    sections = [Section(heading, [_table(found, *table, hidden)]) for heading, table in _TABLES.items()]
    return Findings(
        summary=_summary(setting, groups[-1]),
        sections=[
            Section(None, mse_against_missing(groups[-1])),
            wording.soil_section(setting, soil_maps(setting, max(tallies), run)),
            Section(None, [lead]),
            *sections,
            *_fits(groups[-1]),
        ],
        data={"rows": [result.to_dict() for result in found], "variables": wording.variables_data(setting)},
        warnings=list(wording.warnings(setting, found)),
        assumptions=list(wording.assumptions(setting, run)),
    )


def _table(found: Sequence[Result], columns: dict[str, str], note: str, hidden: Sequence[str]) -> Table:
    columns = {header: name for header, name in columns.items() if name not in hidden}
    note = _ACCURACY * ("test_accuracy" in columns.values()) + note
    rows = [
        [
            str(result.blocks or "all"),
            result.row.model,
            f"{100 * result.row.missing:g}%" if "ancova" in result.row.model else "",
            *(with_error(result.figures[name], name in _SHARES) for name in columns.values()),
        ]
        for result in found
    ]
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


def _summary(setting: Setting, found: Sequence[Result]) -> list[str]:
    blocks, ancovas = found[0], [result for result in found if result.row.model == "ancova"]
    sizes = f"{'With' if blocks.blocks else 'Pooled over'} {wording.listed(setting.keys.blocks)} blocks"
    opening = f"{sizes}, the two-way ANOVA leaves a mean square error (MSE) of {number(blocks['mse_mean'].value)}"
    if not ancovas:
        return [
            f"{opening}.",
            f"A difference between treatments has a standard error of {number(blocks['rmse_diff'].value)}.",
        ]
    best, sparse = ancovas[0], ancovas[-1]

    def sampling(result: Result) -> str:
        return f"{100 * result.row.missing:g}% of plots unsampled" if result.row.missing else "every plot sampled"

    sentences = [f"{opening}, and ANCOVA on the soil, with {sampling(best)}, {number(best['mse_mean'].value)}."]
    sentences.append(
        f"The standard error of a treatment difference is {number(blocks['rmse_diff'].value)} with blocks and "
        f"{number(best['rmse_diff'].value)} with ANCOVA"
        + (
            f", and the power {blocks['power'].value:.0%} and {best['power'].value:.0%}."
            if best.figures["power"]
            else "."
        )
    )
    if sparse is not best:
        figures = f"{number(sparse['mse_mean'].value)} and its standard error {number(sparse['rmse_diff'].value)}"
        sentences.append(f"With {sampling(sparse)}, ANCOVA's MSE is {figures}.")
    return [*sentences, "For a decision, run 'advisor advise' on this spec."]
