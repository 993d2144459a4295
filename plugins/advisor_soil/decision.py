"""The report of `advisor advise`."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from advisor import Decision, Findings, Run, Section, Table

from . import wording
from .choice import TIED, TYPE_I_LIMIT, Choice, choose, clearly_narrower, holds_alpha
from .field import Floats
from .figures import Result, by_advice_field, results, width_ratio
from .pictures import mse_against_missing, soil_maps
from .setting import Setting
from .study import Job, Tally, rows_of, tally
from .wording import TITLES, listed, number, with_error

# Kriging is the costly step, so each field is used for several trials. A type I error needs thousands.
RANDOMISATIONS = 16
_USES = {"two_way": "blocks", "ancova": "covariates", "two_way_ancova": "both"}


def decide(setting: Setting, run: Run) -> Decision:
    models = ["one_way", "two_way", *["ancova", "two_way_ancova"] * bool(setting.measured)]
    models = [model for model in models if setting.error_df(model, min(setting.keys.blocks)) > 0]
    tallies = tally(setting, run, models, RANDOMISATIONS)
    found = {blocks: results(setting, rows_of(setting, models), {blocks: one}) for blocks, one in tallies.items()}
    choices = {blocks: choose(found[blocks], tallies[blocks], run) for blocks in found}
    enough = [blocks for blocks, choice in choices.items() if choice and choice.meets_goal]
    blocks = min(enough, default=max(found)) if run.treatment_means else setting.keys.blocks[0]
    choice, every = choices[blocks], [result for group in found.values() for result in group]
    chosen, doubts = (choice.chosen, list(_doubts(choice, tallies[blocks], run))) if choice else (None, [])
    reason = _reason(choice, tallies[blocks], run)
    findings = Findings(
        summary=_summary(setting, choice, tallies[blocks], run, bool(doubts))
        if choice
        else ["Do not run the trial as planned.", reason],
        sections=[
            _options(found[blocks], chosen, run),
            *_sizes(choices),
            wording.soil_section(setting, soil_maps(setting, blocks, run)),
        ],
        data={
            "decision": chosen
            and {
                "use": _USES[chosen.row.model],
                "blocks": blocks,
                "plots": chosen.plots,
                "plots_to_sample": chosen.sampled,
                "within_monte_carlo_error": bool(doubts),
            },
            "rows": [result.to_dict() for result in every],
            "variables": wording.variables_data(setting),
        },
        warnings=[
            *(("within_monte_carlo_error", doubt) for doubt in doubts),
            *_warnings(found[blocks], choice, run),
            *wording.warnings(setting, every),
        ],
        assumptions=[*wording.assumptions(setting, run), f"Each run's field is randomised {RANDOMISATIONS} times."],
    )
    return Decision(
        findings=findings,
        design=setting.design(blocks),
        model=chosen.row.model if chosen else None,
        covariates=setting.covariates if chosen and chosen.sampled else [],
        reason=reason,
        figures={model: _figures(model, found, blocks, chosen, run) for model in models},
        draw=partial(_draw, setting, blocks, run, chosen) if chosen else None,
    )


def _draw(setting: Setting, blocks: int, run: Run, chosen: Result, rng: np.random.Generator, count: int) -> Floats:
    job = Job.of(setting, blocks, run, [chosen.row.model], 1)
    share = setting.missing.index(chosen.row.missing) if chosen.sampled else None
    starts = range(0, count, job.batch_size)
    return np.concatenate([job.randomised(rng, min(job.batch_size, count - start), share) for start in starts])


def _figures(
    model: str, found: Mapping[int, Sequence[Result]], blocks: int, chosen: Result | None, run: Run
) -> dict[str, Any]:
    """With the recommended share sampled; or the largest, if no sampling is recommended."""
    own = [result for result in found[blocks] if result.row.model == model]
    result = next((one for one in own if chosen and one.sampled == chosen.sampled), own[0])
    figures = by_advice_field(result.figures)
    same = [one for rows in found.values() for one in rows if one.row == result.row]
    enough = [one.blocks or 0 for one in same if run.treatment_means and one["power"].value >= run.power]
    return {field: figure.value for field, figure in figures.items()} | {
        "monte_carlo_error": {field: figure.error for field, figure in figures.items()},
        "holds_alpha": holds_alpha(result, run.alpha),
        "blocks_needed": min(enough, default=None),
    }


def _named(result: Result) -> str:
    return TITLES[result.row.model] + (f" on {result.sampled} sampled plots" if result.sampled else "")


def _summary(setting: Setting, choice: Choice, tally: Tally, run: Run, in_doubt: bool) -> list[str]:
    chosen = choice.chosen
    share = (
        f"all {chosen.plots} plots"
        if chosen.sampled == chosen.plots
        else f"{chosen.sampled} of the {chosen.plots} plots, at random"
    )
    sample = f"measure {listed(setting.covariates)} on {share}, and analyse with {TITLES[chosen.row.model]}"
    action = {
        "two_way": "rely on blocks alone: analyse with the two-way ANOVA, and sample no soil",
        "ancova": f"rely on covariates: {sample}",
        "two_way_ancova": f"use both blocks and covariates: {sample}",
    }[chosen.row.model]
    precision = f"Expect to know a difference between two treatments to within ±{number(chosen['half_width'].value)}"
    precision += f" ({100 * (1 - run.alpha):g}% confidence)"
    if run.treatment_means:
        verdict = "meets" if choice.meets_goal else "falls short of"
        precision += f", with {chosen['power'].value:.1%} power, which {verdict} your goal of {100 * run.power:g}%"
    doubt = "The choice is within Monte Carlo error, so treat it as a tie or ask for more runs."
    sentences = [f"With {chosen.blocks} blocks, {action}.", f"{precision}.", _sampling(choice, tally)]
    return [sentence for sentence in sentences if sentence] + [doubt] * in_doubt


def _sampling(choice: Choice, tally: Tally) -> str:
    """What sampling buys, against blocks alone."""
    alone, sampled = choice.valid[0], [result for result in choice.valid if result.sampled]
    if alone.sampled or not sampled:
        return ""
    best = min(sampled, key=lambda result: result["half_width"].value)
    ahead = [result for result in sampled if clearly_narrower(tally, result, alone, TIED)]
    if not ahead:
        return f"Soil samples bring no clear gain: at best they give ±{number(best['half_width'].value)}."
    widths = [(alone, "blocks alone give"), (best, f"{_named(best)} gives")]
    others = listed(
        [f"{words} ±{number(one['half_width'].value)}" for one, words in widths if one is not choice.chosen]
    )
    lead = f"; covariates stay ahead of blocks down to {ahead[0].sampled} plots" * (ahead[0] is not best)
    return f"By comparison, {others}{lead}."


def _reason(choice: Choice | None, tally: Tally, run: Run) -> str:
    if choice is None:
        return f"No model kept its type I error within {100 * TYPE_I_LIMIT * run.alpha:.3g}%. Add blocks."
    chosen, best = choice.chosen, min(choice.valid, key=lambda result: result["half_width"].value)
    if choice.meets_goal:
        return "Of the options simulated, it meets the goal with the fewest blocks, and then the fewest soil samples."
    reason = "Of blocks, covariates and both, it has the narrowest intervals that keep false positives near alpha."
    if best is not chosen:
        ratio = width_ratio(tally, chosen, best)
        reason = (
            f"Its confidence intervals are {ratio.value - 1:.1%} (±{ratio.error:.1%}) wider than those of "
            f"{_named(best)}, which is too little, or too unsure, to repay more samples or terms."
        )
    return reason + ("" if run.treatment_means else " To find the fewest samples that will do, give goal.difference.")


def _doubts(choice: Choice, tally: Tally, run: Run) -> Iterator[str]:
    chosen = choice.chosen
    place = choice.rivals.index(chosen)
    for index, rival in enumerate(choice.rivals):
        # A cheaper rival might really tie with the choice, and a dearer one might really beat it.
        ratio = width_ratio(tally, rival, chosen) if index < place else width_ratio(tally, chosen, rival)
        if index != place and abs(ratio.value - TIED) <= 2 * ratio.error:
            yield f"With more runs, {_named(rival)} might take the place of {_named(chosen)}."
            break
    if run.treatment_means:
        cheaper = [one for one in choice.valid if one is chosen or (one.sampled or 0) < (chosen.sampled or 0)]
        if close := [_named(one) for one in cheaper if abs(one["power"].value - run.power) <= 2 * one["power"].error]:
            yield f"The power of {listed(close)} is within Monte Carlo error of the goal."


def _warnings(found: Sequence[Result], choice: Choice | None, run: Run) -> Iterator[tuple[str, str]]:
    if choice and run.treatment_means and not choice.meets_goal:
        yield "underpowered", "No option simulated reaches the goal. List more blocks, or aim at a larger difference."
    if choice and (left_out := [_named(one) for one in found if one.row.model in TITLES and one not in choice.valid]):
        yield "inflated_type_i_error", f"Ruled out for too many false positives: {listed(left_out)}."
    if choice and choice.chosen["type_i_error"].value > TYPE_I_LIMIT * run.alpha:
        rate = with_error(choice.chosen["type_i_error"], percent=True)
        yield "doubtful_type_i_error", f"The type I error came out at {rate}%, which may be chance. Ask for more runs."


def _options(found: Sequence[Result], chosen: Result | None, run: Run) -> Section:
    rows = [
        [
            result.row.model + " *" * (result is chosen) + " (!)" * (not holds_alpha(result, run.alpha)),
            str(result.sampled or ""),
            *(with_error(result.figures[name]) for name in ("rmse_diff", "half_width")),
            *(with_error(result.figures[name], percent=True) for name in ("type_i_error", "power")),
        ]
        for result in found
    ]
    note = "* Recommended. ± is a Monte Carlo standard error. SED: the true standard error of a difference."
    note += " one_way, with neither blocks nor covariates, is for comparison only."
    note += " Power is for the random treatment means below." * (not run.treatment_means)
    note += " (!) Too many false positives." * any(not holds_alpha(result, run.alpha) for result in found)
    headers = ["Model", "Plots sampled", "SED", "Half-width", "Type I error, %", "Power, %"]
    return Section(
        f"Expected precision with {found[0].blocks} blocks",
        [*mse_against_missing(found), Table(headers, rows, note=note)],
    )


def _sizes(choices: Mapping[int, Choice | None]) -> list[Section]:
    chosen = [choice.chosen for choice in choices.values() if choice]
    rows = [
        [
            str(one.blocks),
            one.row.model,
            f"{one.sampled} of {one.plots}",
            with_error(one["half_width"]),
            with_error(one.figures["power"], True),
        ]
        for one in chosen
    ]
    table = Table(["Blocks", "Model", "Plots sampled", "Half-width", "Power, %"], rows, 2)
    return [Section("The choice at each number of blocks", [table])] * (len(choices) > 1)
