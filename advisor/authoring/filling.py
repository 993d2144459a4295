"""Filling in a field book from its spec's own noise, by the book's columns and with none of the advice's algebra."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from ..fieldbook.planned_roles import columns_of
from ..model.term import Term
from ..stats.arrays import Floats, Integers, joint
from ..stats.levels import CELL, OF_A_UNIT, SUBSAMPLE, TIME, TREATMENT, UNIT
from ..study.book_columns import book_names
from ..study.planned_trial import Study

if TYPE_CHECKING:
    import pandas as pd


class Filler:
    """Draws a book's response, and those of its covariates that it has no values of."""

    def __init__(self, study: Study, book: "pd.DataFrame") -> None:
        self.study, self.book, self.names = study, book, book_names(study)
        structure = study.structure
        self.time = (
            np.array([structure.visits.index(one) for one in book[TIME]])
            if structure.noisy_times
            else np.zeros(len(book), dtype=np.int64)
        )
        self.classes = cache(self._classes)

    def _classes(self, level: str) -> Integers:
        study = self.study
        own = {UNIT: ["plot"], SUBSAMPLE: ["plot", study.structure.subsample_name]}.get(level)
        columns = own or columns_of(study, [*study.design.factors, TREATMENT] if level == CELL else Term.named(level))
        return joint(*(np.unique(self.book[name].to_numpy(str), return_inverse=True)[1] for name in columns))

    def filled(
        self, covariates: Sequence[int], rng: np.random.Generator, trials: int
    ) -> tuple[dict[str, Floats], Floats]:
        """These covariates' values by column, and responses (trials, rows) with no treatment effect.

        The trials share the covariates, which each have the slope 1, and the units that are lost.
        """
        study, variances, correlations = self.study, self.study.variances or {}, self.study.correlations
        responses, columns = np.zeros((trials, len(self.book))), {}
        # With times, a covariate explains a share of what they have in common.
        common = dict.fromkeys(OF_A_UNIT, 1 / np.linalg.inv(correlations).sum())
        left = {
            level: variance * (correlations if level in common else np.ones_like(correlations))
            for level, variance in variances.items()
            if level not in study.drifting
        }
        if study.structure.has_fresh_subsamples:
            left[SUBSAMPLE] = left[SUBSAMPLE] * np.eye(len(correlations))
        for name, level in study.drifting.items():
            if name in variances:
                left[level] = left.get(level, 0) + variances[name] * study.drift_correlations

        def drawn(level: str) -> Floats:
            return np.asarray(rng.standard_normal(self.classes(level).max() + 1)[self.classes(level)])

        for covariate in [study.covariates[index] for index in covariates]:
            parts = {
                level: share * variances.get(level, 0) * common.get(level, 1)
                for level, share in covariate.shares.items()
            }
            left |= {level: left[level] - part for level, part in parts.items() if part}
            column = self.names.covariates[covariate.name]
            if self.book[column].isna().all():
                columns[column] = np.asarray(
                    sum(max(part, 1e-9) ** 0.5 * drawn(level) for level, part in parts.items())
                )
                responses += columns[column]
        for level, covariance in left.items():
            values, vectors = np.linalg.eigh(covariance)
            normals = rng.standard_normal((trials, self.classes(level).max() + 1, len(values)))
            courses = normals @ (vectors * np.sqrt(np.maximum(values, 0))).T
            responses += courses[:, self.classes(level), self.time]
        is_lost = (rng.random(self.classes(UNIT).max() + 1) < study.losses.units)[self.classes(UNIT)]
        if study.losses.subsamples:
            is_lost |= (rng.random(self.classes(SUBSAMPLE).max() + 1) < study.losses.subsamples)[
                self.classes(SUBSAMPLE)
            ]
        return columns, np.where(is_lost, np.nan, responses)
