"""The answer to `advisor advise` on a real field."""

from functools import partial

from advisor.plugin_api import Candidate, Decision, Run, best_candidate

from ..strategy_choice import TIED
from . import wording
from .block_shapes import lead_is_noise
from .dummy_trials import randomised, rerandomise, strategies
from .grid import Grid
from .outcomes import Outcome, outcomes


def decide(grid: Grid, run: Run) -> Decision:
    """Try each strategy in dummy trials, and take the narrowest intervals, with a tie to the simpler."""
    tried = strategies(grid)
    scores = rerandomise(grid, tried, run)
    found = list(outcomes(grid, tried, scores, run))
    candidates = [Candidate(one, one.holds_alpha, width=one.figures["half_width"].value) for one in found]
    winner = best_candidate(candidates, lambda other, best: other.width <= TIED * best.width)
    chosen = winner.subject if winner else None
    close = [rival for rival in grid.tilings if rival is not grid.best and lead_is_noise(grid.places, grid.best, rival)]
    return Decision(
        findings=wording.findings(grid, found, chosen, close, scores.count, run),
        design=grid.design(),
        model=chosen.strategy.name if chosen else None,
        covariates=grid.names if chosen and chosen.strategy.measures else [],
        reason=wording.REASON if chosen else wording.NONE_VALID,
        figures={outcome.strategy.name: _fields(outcome) for outcome in found},
        draw=partial(randomised, grid, chosen.strategy) if chosen else None,
    )


def _fields(outcome: Outcome) -> dict[str, object]:
    return {
        **({"title": wording.FORMED_BLOCKS} if outcome.strategy.name == "formed_blocks" else {}),
        **{name: found.value for name, found in outcome.figures.items()},
        "monte_carlo_error": {name: found.error for name, found in outcome.figures.items() if found.error},
        **{name: getattr(outcome, name) for name in ("efficiency", "holds_alpha", "blocks_needed")},
    }
