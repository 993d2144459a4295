"""The advice on a real field."""

import statistics
from collections.abc import Iterator, Sequence

from advisor.plugin_api import Figure, Findings, HeatMap, Run, Section, Table, joined, model_name, rounded

from ..wording.description import with_error
from ..wording.pictures import on_grid
from .block_shapes import Tiling
from .grid import Grid
from .outcomes import Outcome

REASON = "On the same plots, no other way narrows the confidence intervals by over 2%, and no simpler one does as well."
NONE_VALID = "No analysis keeps its false positives near alpha on these values. Check them for outliers."
FORMED_BLOCKS = "the two-way ANOVA on formed blocks"
_TITLES = {
    "one_way": "no blocks",
    "two_way": "blocks of {shape}",
    "ancova": "ANCOVA with no blocks",
    "formed_blocks": "blocks formed from the covariates",
    "two_way_ancova": "blocks of {shape} with ANCOVA",
}

_FEW_POINTS = 4


def findings(
    grid: Grid, found: Sequence[Outcome], chosen: Outcome | None, close: Sequence[Tiling], trials: int, run: Run
) -> Findings:
    """The report. `close` are the shapes within noise of the best, and `trials` the randomisations of each strategy."""
    shapes = [
        {"rows": one.rows, "columns": one.columns, "expected_mse": one.expected_mse, "blocks": len(one.plots)}
        | {"plots_unused": len(grid.response) - one.plots.size, "unblocked_mse": one.unblocked_mse}
        | {"used": one is grid.best, "within_noise_of_best": one in close}
        for one in grid.tilings
    ]
    rows, columns = grid.extent
    field = {"rows": rows, "columns": columns, "plots": len(grid.response), "plots_missing": grid.missing}
    rivals = joined([tiling.name for tiling in close])
    return Findings(
        summary=list(_summary(grid, found[0], chosen, rivals, run)) if chosen else [NONE_VALID],
        sections=[_shapes(grid), _strategies(grid, found, chosen, run)],
        data={"block_shapes": shapes, "field": field},
        warnings=list(_warnings(grid, rivals, found)),
        assumptions=list(_assumptions(grid, trials, run)),
    )


def _summary(grid: Grid, unblocked: Outcome, chosen: Outcome, close: str, run: Run) -> Iterator[str]:
    best, way = grid.best, _TITLES[chosen.strategy.name].format(shape=grid.best.name)
    others = f"{rounded(unblocked.figures['expected_mse'].value)} with no blocks"
    if chosen.strategy.measures:
        way = f"{way}, measuring {joined(grid.names)} beforehand"
        others = f"{others} and {rounded(chosen.figures['expected_mse'].value)} as recommended"
    yield f"On this field, use {way}."
    shape, mse = f"{best.name}, though within noise of {close}" if close else best.name, rounded(best.expected_mse)
    yield f"The best block shape is {shape}: it leaves a mean square error (MSE) of {mse}, against {others}."
    used, every, goal = best.plots.size, len(grid.response), f"{100 * run.power:g}% power"
    some = f"all {used:,}" if used == every else f"{used:,} of the {every:,}"
    margin = f"±{rounded(chosen.figures['half_width'].value)} ({100 * (1 - run.alpha):g}% confidence)"
    yield (
        f"With {some} {run.unit_plural}, expect to know a difference between two {run.treatment_plural} to within "
        f"{margin}."
    )
    if run.treatment_means is None:
        yield "To see how much of the field you need, add the smallest 'difference' that matters under 'goal'."
    elif chosen.blocks_needed is None:
        yield f"Your goal of {goal} is out of reach: aim at a larger difference."
    else:
        plots = chosen.blocks_needed * best.plots.shape[1]
        size = f"{plots:,} plots"
        size = size if chosen.strategy.blocks is None else f"{size} in {chosen.blocks_needed:,} blocks"
        size = f"{size}, more than it has" if plots > used else size
        yield f"Your goal of {goal} needs about {size}."


def _shown(found: Figure) -> str:
    return with_error(found) if found.margin() > 5e-4 * found.value else f"{found.value:#.4g}".rstrip(".")


def _strategies(grid: Grid, found: Sequence[Outcome], chosen: Outcome | None, run: Run) -> Section:
    headers = ["Model", "Expected MSE", "Half-width", "Efficiency", "Type I error, %", "Power, %", "Blocks needed"]
    headers = headers if run.treatment_means else headers[:-2]
    rows = [
        [
            model_name(one.strategy.name) + ("*" if one is chosen else "" if one.holds_alpha else " (!)"),
            *(_shown(one.figures[name]) for name in ("expected_mse", "half_width")),
            f"{one.efficiency:.2f}",
            *(with_error(one.figures.get(name), percent=True) for name in ("type_i_error", "power")),
            f"{one.blocks_needed or '-'}",
        ][: len(headers)]
        for one in found
    ]
    notes = [
        f"{model_name(one.strategy.name)}: {_TITLES[one.strategy.name].format(shape=grid.best.name)}." for one in found
    ]
    notes.append("* Recommended. ± is a Monte Carlo standard error.")
    notes.append("Efficiency: with no blocks or covariates, you would need this many times the plots.")
    if not all(one.holds_alpha for one in found):
        notes.append("(!) Too many false positives.")
    return Section("Ways to run the trial", [Table(headers, rows, note=" ".join(notes))])


def _shapes(grid: Grid) -> Section:
    rows = []
    for one in grid.tilings:
        mses, unused = (one.expected_mse, one.unblocked_mse), len(grid.response) - one.plots.size
        rows.append([one.name, *(f"{mse:.4g}" for mse in mses), f"{len(one.plots):,}", f"{unused:,}"])
    note = f"Exact over all randomisations. The field is {grid.extent[0]:,} rows by {grid.extent[1]:,} columns."
    columns = {grid.keys.response: grid.response, **dict(zip(grid.names[:5], grid.covariates, strict=False))}
    maps = {name: on_grid(grid.places, values) for name, values in columns.items()}
    picture = HeatMap(caption="The field, with its first row at the top and its first column on the left.", maps=maps)
    table = Table(["Shape", "Expected MSE", "With no blocks", "Blocks", "Plots unused"], rows, note=note)
    return Section("Block shapes", [table, picture])


def _warnings(grid: Grid, close: str, found: Sequence[Outcome]) -> Iterator[tuple[str, str]]:
    best = grid.best
    if close:
        message = f"The lead of {best.name} over {close} is within noise, and another season may reverse it."
        yield "shape_within_noise", message + " Choose between them by convenience."
    if (lacking := grid.incomplete) or grid.missing:
        message = f"{grid.missing:,} of the grid's plots are missing, and {lacking:,} rows of the table lack a value."
        yield "missing_plots", f"{message} Any block that would hold a missing plot is left out."
    if uneven := [t.name for t in grid.tilings if grid.extent[0] % t.rows or grid.extent[1] % t.columns]:
        message = f"The field does not divide evenly into {joined(uneven)}. The last rows or columns are then left out."
        yield "uneven_field", message
    if best is not grid.tilings[0]:
        message = f"{grid.tilings[0].name} has the lowest MSE only because it leaves out patchy plots. "
        yield "shape_passed_over", message + f"On the plots that it uses, {best.name} gains more by blocking."
    if grid.points is not None and (points := statistics.median(grid.points)) < _FEW_POINTS:
        message = f"A typical plot has only {points:g} of the map's points, so its mean is noisier than a whole plot's."
        yield "few_points", message
    if grid.too_few:
        yield "shapes_left_out", f"There is no room for two whole blocks of {joined([t.name for t in grid.too_few])}."
    if grid.dropped:
        yield "redundant_covariate", f"{joined(grid.dropped)} is constant, or follows from the others, and is not used."
    if names := [model_name(outcome.strategy.name) for outcome in found if not outcome.holds_alpha]:
        yield "inflated_type_i_error", f"Ruled out for too many false positives: {joined(names)}."


def _assumptions(grid: Grid, trials: int, run: Run) -> Iterator[str]:
    keys = grid.keys
    yield f"The next trial's plots vary as '{keys.response}' did, and treatments add to it. No noise is added."
    if grid.points is not None and keys.plot_size:
        size, unit = " × ".join(f"{side:g}" for side in keys.plot_size), "degrees" if grid.is_degrees else "metres"
        yield (
            f"The map's coordinates are taken as {unit}. Its points are averaged in plots of {size} m, turned by "
            f"{keys.bearing:g}°; a typical one has {statistics.median(grid.points):g}, and those at an edge may "
            "have fewer. A harvester smooths its readings, so real plots may differ more than these."
        )
    yield f"{len(keys.treatments)} treatments, with replicates = {keys.replicates} in each block."
    yield "Blocks are laid from the lowest row and column. Every way to run the trial uses the best shape's plots."
    yield "The shape is chosen and judged on the same values, so on a small field its gain is a little too hopeful."
    if grid.names:
        yield f"{joined(grid.names)} will be known before the trial, and will predict it as well as here."
    else:
        yield "No covariates are named. To try a column that is known before the trial, list it under 'covariates'."
    if run.treatment_means:
        means = joined([f"{mean:g}" for mean in run.treatment_means[:12]])
        yield f"Treatment means: {means}, ...." if len(run.treatment_means) > 12 else f"Treatment means: {means}."
        yield "Blocks needed takes the whole field's MSE. For a model with no blocks, a small part may do better."
    yield f"alpha = {run.alpha:g}. {trials:,} randomisations of each, with the seed {run.seed}."
