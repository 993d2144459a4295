"""The advice on a real field."""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

from advisor import Decision, Findings, HeatMap, Run, Section, Table

from ..moments import Figure
from ..pictures import on_grid
from ..wording import listed, number, with_error
from .grid import Grid
from .outcomes import Outcome, choose, outcomes
from .shapes import lead_is_noise
from .trials import randomised, rerandomise, strategies


def decide(grid: Grid, run: Run) -> Decision:
    tried = strategies(grid)
    scores = rerandomise(grid, tried, run)
    found = outcomes(grid, tried, scores, run)
    chosen, rivals = choose(found), [tiling for tiling in grid.tilings if tiling is not grid.best]
    close = [rival.name for rival in rivals if lead_is_noise(grid.places, grid.best, rival)]
    reason = (
        "On the same plots, no other way narrows the confidence intervals by over 2%, and no simpler one does as well."
    )
    if chosen is None:
        reason = "No analysis keeps its false positives near alpha on these values. Check them for outliers."
    findings = Findings(
        summary=list(_summary(grid, found, chosen, close, run)) if chosen else [reason],
        sections=[_shapes(grid), _strategies(grid, found, chosen, run)],
        data={
            "block_shapes": [
                {
                    "rows": tiling.rows,
                    "columns": tiling.columns,
                    "expected_mse": tiling.expected_mse,
                    "blocks": len(tiling.plots),
                    "plots_unused": len(grid.response) - tiling.plots.size,
                    "unblocked_mse": tiling.unblocked_mse,
                    "used": tiling is grid.best,
                    "within_noise_of_best": tiling.name in close,
                }
                for tiling in grid.tilings
            ],
            "field": {
                "rows": grid.extent[0],
                "columns": grid.extent[1],
                "plots": len(grid.response),
                "plots_missing": _missing(grid),
            },
        },
        warnings=list(_warnings(grid, close, found)),
        assumptions=list(_assumptions(grid, scores.count, run)),
    )
    return Decision(
        findings=findings,
        design=grid.design(),
        model=chosen.strategy.name if chosen else None,
        covariates=grid.names if chosen and chosen.strategy.name not in ("one_way", "two_way") else [],
        reason=reason,
        figures={outcome.strategy.name: _fields(outcome, found[0]) for outcome in found},
        draw=partial(randomised, grid, chosen.strategy) if chosen else None,
    )


def _missing(grid: Grid) -> int:
    return grid.extent[0] * grid.extent[1] - len(grid.response)


def _efficiency(outcome: Outcome, unblocked: Outcome) -> float:
    return (unblocked.figures["sed"].value / max(outcome.figures[name].value for name in ("sed", "sed_reported"))) ** 2


def _fields(outcome: Outcome, unblocked: Outcome) -> dict[str, Any]:
    titles = {"title": "the two-way ANOVA on formed blocks"} if outcome.strategy.name == "formed_blocks" else {}
    return titles | {
        **{name: figure.value for name, figure in outcome.figures.items()},
        "monte_carlo_error": {name: figure.error for name, figure in outcome.figures.items() if figure.error},
        "efficiency": _efficiency(outcome, unblocked),
        "holds_alpha": outcome.holds_alpha,
        "blocks_needed": outcome.blocks_needed,
    }


def _summary(grid: Grid, found: Sequence[Outcome], chosen: Outcome, close: Sequence[str], run: Run) -> Iterator[str]:
    best, (unblocked, *_) = grid.best, found
    plots_used = f"{best.plots.size:,} of the {len(grid.response):,}"
    if best.plots.size == len(grid.response):
        plots_used = f"all {best.plots.size:,}"
    uses = chosen.strategy.name not in ("one_way", "two_way")
    yield f"On this field, use {chosen.strategy.title}" + f", measuring {listed(grid.names)} beforehand" * uses + "."
    yield (
        f"The best block shape is {best.name}"
        + f", though within noise of {listed(close)}" * bool(close)
        + f": it leaves a mean square error (MSE) of {number(best.expected_mse)}, against "
        + f"{number(unblocked.figures['expected_mse'].value)} with no blocks"
        + f" and {number(chosen.figures['expected_mse'].value)} as recommended" * uses
        + "."
    )
    yield (
        f"With {plots_used} plots, expect to know a difference between two treatments to within "
        f"±{number(chosen.width.value)} ({100 * (1 - run.alpha):g}% confidence)."
    )
    if run.treatment_means is None:
        yield "To see how much of the field you need, add the smallest 'difference' that matters under 'goal'."
    elif chosen.blocks_needed is None:
        yield f"Your goal of {100 * run.power:g}% power is out of reach: aim at a larger difference."
    else:
        plots = chosen.blocks_needed * best.plots.shape[1]
        size = f"{plots:,} plots" + f" in {chosen.blocks_needed:,} blocks" * (chosen.strategy.blocks is not None)
        yield (
            f"Your goal of {100 * run.power:g}% power needs about {size}"
            + ", more than it has" * (plots > best.plots.size)
            + "."
        )


def _shapes(grid: Grid) -> Section:
    rows = [
        [
            tiling.name,
            f"{tiling.expected_mse:.4g}",
            f"{tiling.unblocked_mse:.4g}",
            f"{len(tiling.plots):,}",
            f"{len(grid.response) - tiling.plots.size:,}",
        ]
        for tiling in grid.tilings
    ]
    note = f"Exact over all randomisations. The field is {grid.extent[0]:,} rows by {grid.extent[1]:,} columns."
    columns = {grid.keys.response: grid.response, **dict(zip(grid.names[:5], grid.covariates, strict=False))}
    maps = {name: on_grid(grid.places, values) for name, values in columns.items()}
    picture = HeatMap(caption="The field, with its first row at the top and its first column on the left.", maps=maps)
    return Section(
        "Block shapes",
        [Table(["Shape", "Expected MSE", "With no blocks", "Blocks", "Plots unused"], rows, note=note), picture],
    )


def _shown(figure: Figure) -> str:
    return with_error(figure) if figure.error > 5e-4 * figure.value else f"{figure.value:#.4g}".rstrip(".")


def _strategies(grid: Grid, found: Sequence[Outcome], chosen: Outcome | None, run: Run) -> Section:
    chances = ["type_i_error", *["power"] * bool(run.treatment_means)]
    rows = [
        [
            outcome.strategy.name + "*" * (outcome is chosen) + " (!)" * (not outcome.holds_alpha),
            *(_shown(outcome.figures[name]) for name in ("expected_mse", "half_width")),
            f"{_efficiency(outcome, found[0]):.2f}",
            *(with_error(outcome.figures[name], percent=True) for name in chances),
            *[f"{outcome.blocks_needed or '-'}"] * bool(run.treatment_means),
        ]
        for outcome in found
    ]
    headers = ["Model", "Expected MSE", "Half-width", "Efficiency", "Type I error, %"]
    headers += ["Power, %", "Blocks needed"] * bool(run.treatment_means)
    notes = [f"{outcome.strategy.name}: {outcome.strategy.title}." for outcome in found]
    notes += [
        "* Recommended. ± is a Monte Carlo standard error. Efficiency: with no blocks or covariates, you would need"
    ]
    notes += ["this many times the plots."] + ["(!) Too many false positives."] * (
        not all(o.holds_alpha for o in found)
    )
    return Section("Ways to run the trial", [Table(headers, rows, note=" ".join(notes))])


def _warnings(grid: Grid, close: Sequence[str], found: Sequence[Outcome]) -> Iterator[tuple[str, str]]:
    best = grid.best
    if close:
        message = f"The lead of {best.name} over {listed(close)} is within noise, and another season may reverse it."
        yield "shape_within_noise", message + " Choose between them by convenience."
    if _missing(grid) or grid.incomplete:
        message = (
            f"{_missing(grid):,} of the grid's plots are missing, and {grid.incomplete:,} rows of the table lack a "
        )
        yield "missing_plots", message + "value. Any block that would hold a missing plot is left out."
    if uneven := [t.name for t in grid.tilings if grid.extent[0] % t.rows or grid.extent[1] % t.columns]:
        message = f"The field does not divide evenly into {listed(uneven)}. The last rows or columns are then left out."
        yield "uneven_field", message
    if best is not grid.tilings[0]:
        message = f"{grid.tilings[0].name} has the lowest MSE only because it leaves out patchy plots. "
        yield "shape_passed_over", message + f"On the plots that it uses, {best.name} gains more by blocking."
    if grid.too_few:
        yield "shapes_left_out", f"There is no room for two whole blocks of {listed([t.name for t in grid.too_few])}."
    if grid.dropped:
        yield "redundant_covariate", f"{listed(grid.dropped)} is constant, or follows from the others, and is not used."
    if names := [outcome.strategy.name for outcome in found if not outcome.holds_alpha]:
        yield "inflated_type_i_error", f"Ruled out for too many false positives: {listed(names)}."


def _assumptions(grid: Grid, trials: int, run: Run) -> Iterator[str]:
    keys = grid.keys
    yield f"The next trial's plots vary as '{keys.response}' did, and treatments add to it. No noise is added."
    yield f"{len(keys.treatments)} treatments, with replicates = {keys.replicates} in each block."
    yield "Blocks are laid from the lowest row and column. Every way to run the trial uses the best shape's plots."
    yield "The shape is chosen and judged on the same values, so on a small field its gain is a little too hopeful."
    if grid.names:
        yield f"{listed(grid.names)} will be known before the trial, and will predict it as well as here."
    else:
        yield "No covariates are named. To try a column that is known before the trial, list it under 'covariates'."
    if run.treatment_means:
        yield (
            f"Treatment means: {listed([f'{mean:g}' for mean in run.treatment_means[:12]])}"
            + ", ..." * (len(run.treatment_means) > 12)
            + "."
        )
        yield "Blocks needed takes the whole field's MSE. For a model with no blocks, a small part may do better."
    yield f"alpha = {run.alpha:g}. {trials:,} randomisations of each, with the seed {run.seed}."
