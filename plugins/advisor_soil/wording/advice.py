"""The report of `advisor advise`."""

from collections.abc import Iterator, Mapping, Sequence

from advisor.plugin_api import TYPE_I_LIMIT, Findings, Run, Section, Table, joined, model_name, rounded

from ..resolved_spec import Setting
from ..results import Result
from ..simulation import RANDOMISATIONS
from ..strategy_choice import Choice, is_valid
from .description import assumptions, rows_and_variables, soil_section, warnings, with_error
from .pictures import TITLES, mse_against_missing

_USES = {"two_way": "blocks", "ancova": "covariates", "two_way_ancova": "both"}


def findings(
    setting: Setting, found: Mapping[int, Sequence[Result]], choices: Mapping[int, Choice | None], blocks: int, run: Run
) -> Findings:
    """The report on the choice at this number of `blocks`. The results and the choices are by number of blocks."""
    choice, every = choices[blocks], [result for group in found.values() for result in group]
    chosen, doubts = (choice.chosen, list(_doubts(choice))) if choice else (None, [])
    decision: dict[str, object] | None = None
    if chosen:
        decision = {"use": _USES[chosen.row.model], "blocks": blocks, "plots": chosen.plots}
        decision |= {"plots_to_sample": chosen.sampled, "within_monte_carlo_error": bool(doubts)}
    return Findings(
        summary=[*_summary(setting, choice, run)]
        if choice
        else ["Do not run the trial as planned.", reason(None, run)],
        sections=[_options(found[blocks], chosen, run), *_sizes(choices), soil_section(setting, blocks, run)],
        data={"decision": decision, **rows_and_variables(setting, every)},
        warnings=[*doubts, *(_warnings(found[blocks], choice, run) if choice else ()), *warnings(setting, every)],
        assumptions=[*assumptions(setting, run), f"Each run's field is randomised {RANDOMISATIONS} times."],
    )


def _summary(setting: Setting, choice: Choice, run: Run) -> Iterator[str]:
    chosen = choice.chosen
    every, sampled_plots = chosen.plots, chosen.sampled
    plots = f"{every} {run.unit_plural}"
    plots = f"all {plots}" if sampled_plots == every else f"{sampled_plots} of the {plots}, at random"
    sample = f"measure {joined(setting.covariates)} on {plots}, and analyse with {TITLES[chosen.row.model]}"
    action = {
        "two_way": "rely on blocks alone: analyse with the two-way ANOVA, and sample no soil",
        "ancova": f"rely on covariates: {sample}",
        "two_way_ancova": f"use both blocks and covariates: {sample}",
    }[chosen.row.model]
    yield f"With {chosen.blocks} blocks, {action}."
    if sampled_plots:
        yield f"Sample the soil before the {run.treatment_plural} can change it."
    margin = f"{run.in_units(_width(chosen))} ({100 * (1 - run.alpha):g}% confidence)"
    if run.treatment_means:
        verdict = "meets" if choice.meets_goal else "falls short of"
        margin = (
            f"{margin}, with {chosen['power'].value:.1%} power in the F test, "
            f"which {verdict} your goal of {100 * run.power:g}%"
        )
    yield f"Expect to know a difference between two {run.treatment_plural} to within {margin}."
    if (sampled := [result for result in choice.valid if result.sampled]) and not choice.valid[0].sampled:
        yield _sampling(choice, min(sampled, key=lambda result: result["half_width"].value), run)
    if choice.close_rival or choice.near_goal:
        yield "The choice is within Monte Carlo error, so treat it as a tie or ask for more runs."


def _width(result: Result) -> str:
    return f"±{rounded(result['half_width'].value)}"


def _sampling(choice: Choice, best: Result, run: Run) -> str:
    """What sampling buys at `best`, against blocks alone."""
    if not choice.ahead_of_blocks:
        return f"Soil samples bring no clear gain: at best they give {_width(best)}."
    widths = [(choice.valid[0], "blocks alone give"), (best, f"{_named(best)} gives")]
    others = joined([f"{subject} {_width(one)}" for one, subject in widths if one is not choice.chosen])
    if (fewest := choice.ahead_of_blocks[0]) is best:
        return f"By comparison, {others}."
    return f"By comparison, {others}; covariates stay ahead of blocks down to {fewest.sampled} {run.unit_plural}."


def reason(choice: Choice | None, run: Run) -> str:
    """Why this option was chosen, or why none was."""
    if choice is None:
        return f"No model kept its type I error within {100 * TYPE_I_LIMIT * run.alpha:.3g}%. Add blocks."
    if choice.meets_goal:
        return "Of the options simulated, it meets the goal with the fewest blocks, and then the fewest soil samples."
    text = "Of blocks, covariates and both, it has the narrowest intervals that keep false positives near alpha."
    if choice.best is not choice.chosen:
        wider = f"{choice.ratio_to_best.value - 1:.1%} (±{choice.ratio_to_best.error:.1%}) wider"
        text = f"Its confidence intervals are {wider} than those of {_named(choice.best)}, "
        text += "which is too little, or too unsure, to repay more samples or terms."
    return (
        text
        if run.treatment_means
        else f"{text} To find the fewest samples that will do, give the difference that you must find."
    )


def _doubts(choice: Choice) -> Iterator[tuple[str, str]]:
    code, rival = "within_monte_carlo_error", choice.close_rival
    if rival:
        yield code, f"With more runs, {_named(rival)} might take the place of {_named(choice.chosen)}."
    if names := [_named(result) for result in choice.near_goal]:
        yield code, f"The power of {joined(names)} is within Monte Carlo error of the goal."


def _warnings(found: Sequence[Result], choice: Choice, run: Run) -> Iterator[tuple[str, str]]:
    if run.treatment_means and not choice.meets_goal:
        yield "underpowered", "No option simulated reaches the goal. List more blocks, or aim at a larger difference."
    if left_out := [_named(one) for one in found if one.row.model in TITLES and one not in choice.valid]:
        yield "inflated_type_i_error", f"Ruled out for too many false positives: {joined(left_out)}."
    if choice.chosen["type_i_error"].value > TYPE_I_LIMIT * run.alpha:
        rate = with_error(choice.chosen["type_i_error"], percent=True)
        yield "doubtful_type_i_error", f"The type I error came out at {rate}%, which may be chance. Ask for more runs."


def _options(found: Sequence[Result], chosen: Result | None, run: Run) -> Section:
    rows = [
        [
            model_name(result.row.model)
            + (" *" if result is chosen else "" if is_valid(result, run.alpha) else " (!)"),
            str(result.sampled or ""),
            *(with_error(result.figures[name]) for name in ("rmse_diff", "half_width")),
            *(with_error(result.figures[name], percent=True) for name in ("type_i_error", "power")),
        ]
        for result in found
    ]
    note = "* Recommended. ± is a Monte Carlo standard error. SED: the true standard error of a difference."
    note += f" {model_name('one_way')}, with neither blocks nor covariates, is for comparison only."
    if not run.treatment_means:
        note += " Power is for the random treatment means below."
    if not all(is_valid(result, run.alpha) for result in found):
        note += " (!) Too many false positives."
    table = Table(["Model", "Plots sampled", "SED", "Half-width", "Type I error, %", "Power, %"], rows, note=note)
    return Section(f"Expected precision with {found[0].blocks} blocks", [*mse_against_missing(found), table])


def _sizes(choices: Mapping[int, Choice | None]) -> list[Section]:
    rows = []
    for one in (choice.chosen for choice in choices.values() if choice):
        figures = with_error(one["half_width"]), with_error(one.figures["power"], percent=True)
        rows.append([str(one.blocks), model_name(one.row.model), f"{one.sampled} of {one.plots}", *figures])
    table = Table(["Blocks", "Model", "Plots sampled", "Half-width", "Power, %"], rows, 2)
    return [Section("The choice at each number of blocks", [table])] if len(choices) > 1 else []


def _named(result: Result) -> str:
    title = TITLES[result.row.model]
    return f"{title} on {result.sampled} sampled plots" if result.sampled else title
