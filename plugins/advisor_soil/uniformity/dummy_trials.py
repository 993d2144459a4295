"""Dummy trials on the real values: only the randomisation is random."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from advisor.plugin_api import Run, form_blocks

from ..gaussian_fields import Floats, Integers
from ..moments import Moments
from ..scores import Trials, scores
from .grid import Grid

_BATCH_ENTRIES = 300_000


@dataclass(frozen=True, eq=False)
class Strategy:
    """One way to run the trial: how the plots are blocked, and whether the model has covariates."""

    name: str
    blocks: Integers | None  # the plots of each; None to randomise over them all
    covariates: bool = False  # in the model

    @property
    def measures(self) -> bool:
        """Whether the covariates must be measured, for the model or to form the blocks."""
        return self.covariates or self.name == "formed_blocks"


def strategies(grid: Grid) -> list[Strategy]:
    """The ways to run the trial, simplest first. All use the best shape's plots, to compare like with like."""
    best = grid.best.plots
    found = [Strategy("one_way", None), Strategy("two_way", best)]
    if not grid.names:
        return found
    formed = form_blocks(grid.covariates[:, best.ravel()].T, [best.shape[1]] * len(best))
    alike = Strategy("formed_blocks", best.ravel()[np.argsort(formed, kind="stable")].reshape(best.shape))
    return [*found, Strategy("ancova", None, covariates=True), alike, Strategy("two_way_ancova", best, covariates=True)]


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs to re-randomise the field under every strategy."""

    shape: tuple[int, int, int]  # blocks, treatments, replicates
    plots: Integers
    response: Floats
    covariates: Floats
    strategies: Sequence[Strategy]
    means: Floats
    alpha: float
    randomisations: int  # in each run

    def __call__(self, rng: np.random.Generator, count: int) -> Moments:
        found = np.concatenate([self._scores(rng, count * self.randomisations, one) for one in self.strategies])
        return Moments.of(found)

    def _scores(self, rng: np.random.Generator, count: int, strategy: Strategy) -> Floats:
        groups = self.plots[None] if strategy.blocks is None else strategy.blocks
        plots = rng.permuted(np.broadcast_to(groups, (count, *groups.shape)), axis=2).reshape(count, *self.shape)
        trials = Trials(self.response[plots], np.zeros(plots.shape), np.tile(self.means, (count, 1)))
        covariates = self.covariates[: None if strategy.covariates else 0, plots]
        return scores(trials, np.moveaxis(covariates, 0, 1)[None], strategy.blocks is not None, self.alpha)


def randomised(grid: Grid, strategy: Strategy, rng: np.random.Generator, count: int) -> Floats:
    """Some dummy trials (count, units, covariates and then the response)."""
    groups = grid.best.plots.reshape(1, -1) if strategy.blocks is None else strategy.blocks
    columns = np.vstack([grid.covariates[: None if strategy.covariates else 0], grid.response]).T
    return np.array([columns[rng.permuted(groups, axis=1).ravel()] for _ in range(count)])


def rerandomise(grid: Grid, found: Sequence[Strategy], run: Run) -> Moments:
    """Every strategy's scores, over many randomisations."""
    plots, treatments = grid.best.plots, len(grid.keys.treatments)
    entries = (len(grid.names) + 2) * max(plots.size, treatments**2 // 2)
    randomisations = int(np.clip(40_000 // entries, 1, 16))  # a type I error needs thousands, where they are cheap
    means = np.array(run.treatment_means or [0.0] * treatments)
    shape = len(plots), treatments, grid.keys.replicates
    job = Job(shape, plots.ravel(), grid.response, grid.covariates, found, means, run.alpha, randomisations)
    batches = (batch for _, batch in run.batches({0: (job, max(1, _BATCH_ENTRIES // (entries * randomisations)))}))
    return sum(batches, next(batches))
