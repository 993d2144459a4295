"""Counts or proportions with random terms: the planned trial's rows, from which it is simulated and fitted."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from ...model.family import CountedFamily
from ...stats.arrays import Floats, Integers, indicators, joint
from ...stats.levels import CELL, OF_A_UNIT, SUBSAMPLE, TIME, TREATMENT, UNIT
from ...stats.mixed.count_trials import MixedCountTrials
from ...stats.mixed.covariances import Autoregressive, Covariance, Part, RandomTerm
from ...stats.mixed.fixed_terms import fixed_terms
from ...stats.power.any_places import typical_places
from ...stats.structure.terms import Terms
from ...stats.structure.treatment_covariance import TreatmentCovariance
from ...study.design.times import time_steps
from ...study.planned_trial import Study

# Work is in multiplications for one step of one trial. A trial with more has df and counts enough for the formulas.
_MOST_ROWS, _MOST_WORK, _ALL_WORK = 100, 100_000, 2e7
_FEWEST_DRAWS, _MOST_DRAWS = 768, 2048


class CountedRows:
    """A row for each observation of a model with no covariates, at each time. The observations change fastest."""

    def __init__(self, study: Study, terms: Terms) -> None:
        self.study, self.terms = study, terms
        self._made: dict[bytes, MixedCountTrials] = {}
        self.cells = (study.spaces.of_cell_means if terms.observed == CELL else study.spaces).cells
        self.steps = time_steps(study.structure.times)
        self.time = np.repeat(np.arange(len(self.steps)), self.cells.n)
        # The units whose counts are added up in each observation.
        self.units = study.cells.counts if terms.observed == CELL else np.ones(self.cells.n)

    def codes(self, level: str) -> Integers:
        """Each row's class of a level."""
        return np.tile(self.cells.by_unit(level), len(self.steps))

    @cached_property
    def draws(self) -> int:
        """The trials that can be afforded; 0 if those would be too few."""
        rows = len(self.time)
        if rows > _MOST_ROWS:
            return 0
        columns = self.cells.size(TREATMENT) * len(self.steps) + sum(map(self.cells.size, self.terms.fixed))
        work = self.covariance.places[-1].stop * (self.covariance.work + rows * columns**2)
        return 0 if work > _MOST_WORK else int(np.clip(_ALL_WORK / work, _FEWEST_DRAWS, _MOST_DRAWS))

    @cached_property
    def covariance(self) -> Covariance:
        """The random terms as the analysis has them."""
        planned = self.study.planned_model(self.terms)
        parts: list[Part] = []
        for term in planned.model.random:
            codes = self.codes(planned.level_of(term))
            if term == planned.model.serial:
                parts.append(Autoregressive(codes, self.steps[self.time][None]))
            else:
                parts.append(RandomTerm(joint(codes, self.time) if TIME in term else codes))
        return Covariance(parts)

    def noise(self, variances: Mapping[str, float]) -> Floats:
        """The rows' true covariance on the link's scale."""
        study, times = self.study, len(self.steps)
        of_parts = np.eye(times) if study.structure.has_fresh_subsamples else study.correlations
        own = variances[UNIT] * study.correlations + variances.get(SUBSAMPLE, 0) / study.structure.per_unit * of_parts
        found = np.kron(own, np.diag(1 / self.units))
        for name in [name for name in variances if name not in OF_A_UNIT]:
            classes = self.cells.by_unit(study.drifting.get(name, name))
            over_times = study.drift_correlations if name in study.drifting else np.ones((times, times))
            found = found + variances[name] * np.kron(over_times, classes[:, None] == classes)
        return np.asarray(found)

    @cached_property
    def _blocking(self) -> Floats:
        """The columns of the fixed factors."""
        at_one_time = fixed_terms(self.cells, sorted(self.terms.fixed, key=self.cells.size), []).others
        return np.tile(at_one_time, (len(self.steps), 1))

    @cached_property
    def _sizes(self) -> Floats:
        """Each row's exposure or total."""
        return np.tile(self.units * float(self.study.natural.size(self.study.structure)), len(self.steps))

    @cached_property
    def _treatments(self) -> Integers:
        """Each row's treatment. If lots will decide the places of the goal's means, these are typical ones."""
        study, codes, count = self.study, self.codes(TREATMENT), self.cells.size(TREATMENT)
        if study.alternative is None or study.alternative.means is None or not len(study.design.exchangeable):
            return codes
        means = study.alternative.means.reshape(-1, count).mean(axis=0)
        if not np.ptp(means):
            return codes
        family, design = study.structure.family, np.hstack([indicators(codes), self._blocking])
        chance = np.diag(family.sampling(family.natural(means.mean()), self._sizes))
        information = design.T @ np.linalg.solve(self.noise(study.compared_variances) + chance, design)
        nothing = TreatmentCovariance.independent(np.zeros(count))
        covariance = nothing.plus(np.linalg.inv(information)[:count, :count], np.eye(count))
        return typical_places(covariance, means, study.design.exchangeable)[codes]

    def trials(self, means: Floats, is_null: bool) -> MixedCountTrials:
        """Trials in which the treatments have these means (T × times,), on the natural scale.

        Where the hypothesis that is tested holds of them, `is_null` is true.
        """
        key = means.round(12).tobytes()
        if key not in self._made:
            # A rate near alpha has under half the error of a power, and so takes fewer trials.
            self._made[key] = self._trials(means, self.draws // 2 if is_null else self.draws)
        return self._made[key]

    def _trials(self, means: Floats, draws: int) -> MixedCountTrials:
        study, count = self.study, self.cells.size(TREATMENT)
        family, planned = study.structure.family, study.planned_model(self.terms)
        assert isinstance(family, CountedFamily)
        own = self._treatments + count * self.time
        return MixedCountTrials(
            family,
            design=np.hstack([indicators(own), self._blocking]),
            factors=[own, *map(self.codes, self.terms.fixed)],
            covariance=self.covariance,
            errors=planned.error_strata,
            noise=self.noise(study.compared_variances),
            sizes=self._sizes,
            means=means,
            draws=draws,
        )
