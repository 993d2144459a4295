"""The answer to `advisor advise` on a soil spec."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from advisor.plugin_api import Decision, Run

from .gaussian_fields import Floats
from .resolved_spec import Setting
from .results import Result, by_advice_field, results
from .simulation import RANDOMISATIONS, Job, rows_of, tally
from .strategy_choice import choose, is_valid
from .wording.advice import findings, reason


def decide(setting: Setting, run: Run) -> Decision:
    """Simulate every option, and take the fewest blocks at which one meets the goal."""
    models = ["one_way", "two_way", "ancova", "two_way_ancova"][: 4 if setting.measured else 2]
    models = [model for model in models if setting.error_df(model, min(setting.keys.blocks)) > 0]
    tallies = tally(setting, run, models, RANDOMISATIONS)
    found = {blocks: results(setting, rows_of(setting, models), {blocks: one}) for blocks, one in tallies.items()}
    choices = {blocks: choose(found[blocks], tallies[blocks], run) for blocks in found}
    enough = [blocks for blocks, choice in choices.items() if choice and choice.meets_goal]
    blocks = min(enough, default=max(found)) if run.treatment_means else setting.keys.blocks[0]
    chosen = choice.chosen if (choice := choices[blocks]) else None
    return Decision(
        findings=findings(setting, found, choices, blocks, run),
        design=setting.design(blocks),
        model=chosen.row.model if chosen else None,
        covariates=setting.covariates if chosen and chosen.sampled else [],
        reason=reason(choice, run),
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
        "holds_alpha": is_valid(result, run.alpha),
        "blocks_needed": min(enough, default=None),
    }
