"""The study itself: draw fields, sample them, fill the gaps, randomise, and fit each model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from advisor.plugin_api import Run

from .gaussian_fields import Floats, SoilField
from .kriging import OUTCOMES, Kriger
from .moments import Moments
from .resolved_spec import Setting
from .response import Response, error_sds, random_means
from .scores import SCORES, Trials, scores

_BATCH_ENTRIES = 120_000  # in a batch's largest array
_MOST_PER_BATCH = 125
# Kriging is the costly step, so a decision uses each field for several trials. A type I error needs thousands.
RANDOMISATIONS = 16


class Row(NamedTuple):
    """A model, at a share of plots unsampled."""

    model: str
    missing: float = 0.0


@dataclass(frozen=True, eq=False)
class Tally:
    """The running totals of some runs."""

    scores: Moments  # the SCORES, by row
    widths: Moments  # every row's squared half-width together, to compare rows on the same fields
    outcomes: Floats  # counts of the variogram fits' OUTCOMES, by share missing

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(self.scores + other.scores, self.widths + other.widths, self.outcomes + other.outcomes)


def rows_of(setting: Setting, models: Sequence[str]) -> list[Row]:
    """The rows for these models. One without covariates has a single row."""
    return [Row(model, share) for model in models for share in (setting.missing if "ancova" in model else [0.0])]


def tally(setting: Setting, run: Run, models: Sequence[str], randomisations: int = 1) -> dict[int, Tally]:
    """Do the runs, with this many randomisations of each field. The totals are by the number of blocks."""
    jobs = {blocks: Job.of(setting, blocks, run, models, randomisations) for blocks in setting.keys.blocks}
    totals: dict[int, Tally] = {}
    for blocks, found in run.batches({blocks: (job, job.batch_size) for blocks, job in jobs.items()}):
        totals[blocks] = totals[blocks] + found if blocks in totals else found
    return totals


@dataclass(frozen=True, eq=False)
class Job:
    """All that a worker needs for one number of blocks."""

    shape: tuple[int, int, int]  # blocks, treatments, replicates
    field: SoilField
    response: Response
    measured: Sequence[int]
    sampled: Sequence[int]  # plots, for each share missing
    kriger: Kriger | None
    shared_gaps: bool
    centres: Floats
    means: tuple[float, ...] | None
    sigma: float | None
    alpha: float
    models: Sequence[str]
    randomisations: int  # of each field

    @classmethod
    def of(cls, setting: Setting, blocks: int, run: Run, models: Sequence[str], randomisations: int) -> "Job":
        """The job for this many blocks."""
        keys, plots = setting.keys, setting.plots(blocks)
        sampled = [setting.sampled(blocks, share * setting.offers(blocks, share)) for share in setting.missing]
        partial = {count for count in sampled if count < len(plots)}
        return cls(
            shape=(blocks, len(keys.treatments), keys.replicates),
            field=setting.field(blocks),
            response=setting.response,
            measured=setting.measured,
            sampled=sampled,
            kriger=Kriger(plots, list(partial)) if partial else None,
            shared_gaps=keys.missing_loses == "sample",
            centres=setting.centres,
            means=run.treatment_means,
            sigma=run.sigma,
            alpha=run.alpha,
            models=models,
            randomisations=randomisations,
        )

    @property
    def batch_size(self) -> int:
        """The runs in a batch. Only the field decides, so that adding a model or a share missing changes no figure."""
        blocks, treatments, replicates = self.shape
        entries = len(self.field.means) * treatments * max(blocks * replicates, treatments // 2)
        return int(np.clip(_BATCH_ENTRIES // (7 * entries), 1, _MOST_PER_BATCH))

    def __call__(self, rng: np.random.Generator, count: int) -> Tally:
        soil = self.field.draw(rng, count)
        effects = self.response.draw(rng, soil)
        covariates, outcomes = self.observed(rng, soil)
        found = sum((self.trials(rng, effects, covariates) for _ in range(self.randomisations)), np.zeros(1))
        found = found / self.randomisations
        widths = found[:, :, SCORES.index("squared_half_width")].T
        return Tally(Moments.of(found), Moments.of(widths[None]), outcomes)

    def observed(self, rng: np.random.Generator, soil: Floats) -> tuple[Floats, Floats]:
        """The covariates as the analyst has them: by share missing, run, covariate and plot."""
        draws = rng.random(soil.shape)
        order = np.argsort(draws[:, [0] * len(self.measured) if self.shared_gaps else self.measured], axis=2)
        true, outcomes = soil[:, self.measured], np.zeros((len(self.sampled), len(OUTCOMES)))
        covariates = np.repeat(true[None], len(self.sampled), axis=0)
        if self.kriger is not None:
            filled, fits = self.kriger.fill(true.reshape(-1, soil.shape[2]), order.reshape(-1, soil.shape[2]))
            for index, known in enumerate(self.sampled):
                for level in np.flatnonzero(self.kriger.sampled == known):
                    covariates[index], outcomes[index] = filled[level].reshape(true.shape), fits[level].sum(axis=0)
        return covariates, outcomes

    def randomised(self, rng: np.random.Generator, count: int, share: int | None) -> Floats:
        """Trials with no treatment effect, each on a field of its own: by trial, unit, and covariate or response.

        `share` is the place of a share missing, or None for no covariates.
        """
        soil = self.field.draw(rng, count)
        response = self.response.draw(rng, soil)
        response += (self.sigma or error_sds(rng, count)[:, None]) * rng.standard_normal(response.shape)
        covariates = soil[:, :0] if share is None else self.observed(rng, soil)[0][share]
        plots = np.arange(response.shape[1]).reshape(self.shape[0], -1)
        columns = np.concatenate([covariates, response[:, None]], axis=1)
        return np.array([trial.T[rng.permuted(plots, axis=1).ravel()] for trial in columns])

    def trials(self, rng: np.random.Generator, effects: Floats, covariates: Floats) -> Floats:
        """One fresh trial on each field. The scores are by row, run and score."""
        (count, n), blocks = effects.shape, self.shape[0]
        # Shuffling the plots within blocks, under a fixed order of treatments, is the randomisation.
        plots = rng.permuted(np.broadcast_to(np.arange(n).reshape(blocks, -1), (count, blocks, n // blocks)), axis=2)
        plots = plots.reshape(count, n)
        sds = error_sds(rng, count) if self.sigma is None else np.full(count, self.sigma)
        trials = Trials(
            soil=np.take_along_axis(effects, plots, axis=1).reshape(count, *self.shape),
            errors=(sds[:, None] * rng.standard_normal((count, n))).reshape(count, *self.shape),
            means=random_means(rng, count, self.centres) if self.means is None else np.tile(self.means, (count, 1)),
        )
        places = plots[:, None] + n * np.arange(count * len(self.measured)).reshape(count, -1, 1)
        placed = covariates.reshape(len(covariates), -1).take(places, axis=1)
        with_covariates = {True: placed, False: np.zeros((1, count, 0, n))}
        fitted = [scores(trials, with_covariates["ancova" in m], "two_way" in m, self.alpha) for m in self.models]
        return np.concatenate(fitted)
