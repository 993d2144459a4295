"""Each strategy's figures, exact where they can be, and the choice among them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from advisor import Run

from ..choice import TIED, is_near_alpha
from ..field import Integers
from ..figures import by_advice_field, figures_of
from ..moments import Figure, Moments
from .grid import Grid
from .trials import Strategy

_MOST_BLOCKS = 100_000


@dataclass(frozen=True, eq=False)
class Outcome:
    strategy: Strategy
    figures: Mapping[str, Figure]  # by the advice's own field names; an exact one has no error
    holds_alpha: bool
    blocks_needed: int | None

    @property
    def width(self) -> Figure:
        return self.figures["half_width"]


def outcomes(grid: Grid, strategies: Sequence[Strategy], scores: Moments, run: Run) -> list[Outcome]:
    found = []
    for index, strategy in enumerate(strategies):
        figures = by_advice_field(figures_of([scores], index))
        if not strategy.covariates:
            figures |= _exact(grid, strategy, run.alpha)
        holds = is_near_alpha(figures["type_i_error"], run.alpha)
        found.append(
            Outcome(strategy, figures, holds, _blocks_needed(grid, strategy, figures["expected_mse"].value, run))
        )
    return found


def _error_df(grid: Grid, strategy: Strategy, blocks: int | Integers) -> int | Integers:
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
    tested, squares = len(run.treatment_means) - 1, np.var(run.treatment_means) * len(run.treatment_means)
    for start in range(2, _MOST_BLOCKS, 1000):
        blocks = np.arange(start, start + 1000)
        blocks = blocks[_error_df(grid, strategy, blocks) > 0]
        df = _error_df(grid, strategy, blocks)
        kept = (df + tested) / (df + tested + len(grid.names) * strategy.covariates)
        noncentrality = np.minimum(blocks * grid.keys.replicates * squares / max(mse, 1e-300) * kept, 1e6)
        missed = special.ncfdtr(tested, df, noncentrality, special.fdtri(tested, df, 1 - run.alpha))
        if (enough := ~(missed > 1 - run.power)).any():  # far in its tail the distribution gives NaN
            return int(blocks[enough.argmax()])
    return None


def choose(found: Sequence[Outcome]) -> Outcome | None:
    """The narrowest intervals, with a tie to the simpler."""
    valid = [outcome for outcome in found if outcome.holds_alpha]
    narrowest = min((outcome.width.value for outcome in valid), default=0)
    return next((outcome for outcome in valid if outcome.width.value <= TIED * narrowest), None)
