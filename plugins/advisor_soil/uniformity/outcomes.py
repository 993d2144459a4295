"""Each strategy's figures on a real field, exact where they can be."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from advisor.plugin_api import Figure, Run, f_test_power, holds_alpha

from ..moments import Moments
from ..results import by_advice_field, figures_of
from .dummy_trials import Strategy
from .grid import Grid

_MOST_BLOCKS = 100_000


@dataclass(frozen=True, eq=False)
class Outcome:
    """What one way to run the trial would give."""

    strategy: Strategy
    figures: Mapping[str, Figure]  # by the advice's own field names; an exact one has an error of 0
    holds_alpha: bool
    blocks_needed: int | None
    efficiency: float  # against no blocks and no covariates


def outcomes(grid: Grid, strategies: Sequence[Strategy], scores: Moments, run: Run) -> Iterator[Outcome]:
    """Each strategy's outcome, from the dummy trials' `scores`. The first has no blocks or covariates."""
    unblocked = _exact(grid, strategies[0], run.alpha)["sed"].value
    for index, strategy in enumerate(strategies):
        figures = by_advice_field(figures_of([scores], index))
        figures |= {} if strategy.covariates else _exact(grid, strategy, run.alpha)
        holds = holds_alpha(figures["type_i_error"], run.alpha, benefit_of_doubt=True)
        needed = _blocks_needed(grid, strategy, figures["expected_mse"].value, run)
        efficiency = (unblocked / max(figures[name].value for name in ("sed", "sed_reported"))) ** 2
        yield Outcome(strategy, figures, holds, needed, efficiency)


def _error_df(grid: Grid, strategy: Strategy, blocks: int) -> int:
    treatments = len(grid.keys.treatments)
    terms = treatments + (blocks - 1) * (strategy.blocks is not None) + len(grid.names) * strategy.covariates
    return blocks * treatments * grid.keys.replicates - terms


def _exact(grid: Grid, strategy: Strategy, alpha: float) -> dict[str, Figure]:
    plots = grid.best.plots
    groups = plots.reshape(1, -1) if strategy.blocks is None else strategy.blocks
    mse = float(grid.response[groups].var(axis=1, ddof=1).mean())
    sed = (2 * mse / (len(plots) * grid.keys.replicates)) ** 0.5
    t = -float(special.stdtrit(_error_df(grid, strategy, len(plots)), alpha / 2))
    exact = {"expected_mse": mse, "sed": sed, "sed_reported": sed, "half_width": t * sed}
    return {name: Figure(value, 0) for name, value in exact.items()}


def _blocks_needed(grid: Grid, strategy: Strategy, mse: float, run: Run) -> int | None:
    """By the noncentral F, had a field of any size this MSE. Covariates cost their usual share of information."""
    if run.treatment_means is None:
        return None
    tested, squares = len(run.treatment_means) - 1, float(np.var(run.treatment_means)) * len(run.treatment_means)

    def is_enough(blocks: int) -> bool:
        if (df := _error_df(grid, strategy, blocks)) <= 0:
            return False
        kept = (df + tested) / (df + tested + len(grid.names) * strategy.covariates)
        noncentrality = min(blocks * grid.keys.replicates * squares / max(mse, 1e-300) * kept, 1e6)
        return f_test_power(noncentrality, tested, df, run.alpha) >= run.power

    needed = bisect_left(range(_MOST_BLOCKS + 2), True, lo=2, key=is_enough)
    return needed if needed < _MOST_BLOCKS + 2 else None
