"""A pilot's variances and shares, carried over to a design that may have other blocks, sites or subsamples."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...contract.design import Design
from ...errors import FieldError
from ...spec import keys
from ...stats.levels import (
    CELL,
    SUBSAMPLE,
    TREATMENT,
    UNIT,
)
from ...stats.structure.cells import Cells
from ...tables.shapes.header import near_columns
from ...text.nouns import plural
from ..design.structure import Structure
from .assumed_noise import sd_key
from .pilot import PilotFit
from .pilot_homes import Homes


@dataclass(frozen=True, eq=False)
class CarriedPilot:
    """`homes` has the new design's level for each of the pilot's, or None if that variation is not in the new trial."""

    fit: PilotFit
    homes: Mapping[str, str | None]
    periods: Sequence[str] = ()  # the levels that are a crossover's periods

    def _carried(self, variances: Mapping[str, float]) -> dict[str, float]:
        found: dict[str, float] = defaultdict(float)
        for level, variance in variances.items():
            if (home := self.homes[level]) is not None:
                found[home] += variance
        return dict(found)

    @cached_property
    def own_variances(self) -> dict[str, float]:
        """At the pilot's own levels."""
        return self.fit.squares.variances(self.fit.squares.of_response)

    @cached_property
    def variances(self) -> dict[str, float]:
        """At the new design's levels."""
        found = self._carried(self.own_variances)
        return found | {UNIT: self.fit.chance.beyond(found[UNIT])}

    @property
    def merged(self) -> list[str]:
        """The pilot's groupings that the new design lacks, whose variation therefore lies between its units."""
        found = [level for level, home in self.homes.items() if home == UNIT and level not in self.fit.unit_levels]
        return [level for level in found if self.own_variances[level]]

    def level(self, covariate: str) -> str:
        """The finest of the new design's levels at which a covariate varies."""
        own = self.fit.levels[covariate]
        return self.homes.get(own) or own

    @cached_property
    def shares(self) -> dict[str, dict[str, float] | None]:
        """Each covariate's share of the variance at each level; None if the pilot is too small to tell."""
        squares = self.fit.squares
        explained = {
            name: self._carried(squares.variances(one)) for name, one in self.fit.explained.items() if one is not None
        }
        totals = {
            level: max(variance, sum(one[level] for one in explained.values()) / 0.99)
            for level, variance in self.variances.items()
        }
        return dict.fromkeys(self.fit.explained) | {
            name: {self.level(name): 0.0}
            | {level: part / totals[level] for level, part in parts.items() if part and self.variances[level]}
            for name, parts in explained.items()
        }

    def df_of(self, weights: Mapping[str, float]) -> float:
        """Satterthwaite's df of a sum of the new levels' variances, with these weights."""
        squares = self.fit.squares
        own = [weights.get(self.homes[level] or "", 0) for level in squares.levels]
        parts, total = own @ squares.solver * squares.of_response, np.dot(own, [*self.own_variances.values()])
        return float(total**2 / np.sum(parts**2 / squares.dfs)) if parts.any() else 0.0

    def lacks_sigma(self, structure: Structure) -> bool:
        """Whether its units were single individuals, which show no SD of their own, though the plan's will."""
        return not self.fit.chance.shows_extra and not structure.has_only_chance

    def supplied(self, assume: keys.Assume, structure: Structure) -> dict[str, float]:
        """The keys of `assume` that the pilot fills in. What the spec states outranks it."""
        names = {level: "sigma" if level == UNIT else sd_key(level) for level in self.variances}
        found = {names[level]: variance**0.5 for level, variance in reversed(self.variances.items())}
        mean = self.fit.mean
        found = {"sigma": found["sigma"]} | ({"mean": mean} if mean > 0 else {}) | found
        if structure.times and self.fit.correlations and assume.time_correlation is None:
            found["time_correlation"] = max(self.fit.correlations[0], assume.lasting_correlation or 0)
            found["lasting_correlation"] = self.fit.correlations[1]
        has_sigma = any(getattr(assume, key) is not None for key in ("cv", "sigma", "dispersion", "typical_range"))
        # With an icc, one SD is enough, and the pilot knows that between subsamples the better.
        outranked = ["sigma"] if has_sigma or assume.icc is not None or self.lacks_sigma(structure) else []
        outranked += ["subsample_sd"] if has_sigma and assume.icc is not None else []
        if self.fit.chance.subsample_sd is not None and not outranked:  # a dispersion, say, would hold it already
            found["subsample_sd"] = self.fit.chance.subsample_sd
        return {key: value for key, value in found.items() if key not in outranked and dict(assume).get(key) is None}


def carried(fit: PilotFit, design: Design, cells: Cells, structure: Structure, assume: keys.Assume) -> CarriedPilot:
    """Give each of the pilot's levels its place in the new design."""
    _check_subsamples(fit, structure, assume)
    homes = Homes(fit, design, cells, structure)
    return CarriedPilot(fit, {level: homes.of(level) for level in fit.squares.levels}, homes.periods)


def _check_subsamples(fit: PilotFit, structure: Structure, assume: keys.Assume) -> None:
    """Refuse a pilot whose rows are not what the new trial measures, unless the spec makes up for it."""
    stated = sum(value is not None for value in (assume.sigma or assume.cv, assume.subsample_sd, assume.icc))
    if structure.subsamples and not fit.has_subsamples and stated < 2 and assume.subsample_sd != 0:
        unit, parts = structure.unit_name, plural(structure.subsample_name)
        if fit.request.summary and fit.request.unit:
            message = f"The pilot gives one summary for each {unit}, and so no SD between its {parts}."
            fix = f"If it had as many {parts} in each as you plan, add 'subsample_sd: 0' to assume."
            raise FieldError(message, fix=fix)
        message = f"Is each row of the pilot a whole {unit}, or one of its {parts}? It cannot tell their SDs apart."
        fix = (
            f"If a {unit} has several rows, add 'unit:' with its column. If a row is a mean, add 'subsample_sd: "
            "0' to assume."
        )
        raise FieldError(message, fix=fix)
    if fit.has_subsamples and not structure.subsamples and not stated:
        message = "The pilot has several rows for each unit. How many will be measured in each unit of the new trial?"
        raise FieldError(message, key="unit", fix="Add, say, 'subsamples: 6' at the top level, beside 'design:'.")


def with_pilots_own(declared: Sequence[keys.Covariate], fit: PilotFit) -> list[keys.Covariate]:
    """The spec's covariates, and then those that only the pilot names."""
    names = {covariate.name for covariate in declared}
    return [*declared, *(keys.Covariate(name=name) for name in fit.levels if name not in names)]


def with_shares(covariate: keys.Covariate, pilot: CarriedPilot, design: Design) -> keys.Covariate:
    """A covariate with the level and the shares that the pilot gives it, if it gives any."""
    name = covariate.name
    if name in pilot.fit.shown_affected:
        covariate = covariate.model_copy(update={"affected_by_treatment": True})
    if name in pilot.fit.absent and not (covariate.level or design.default_level or design.units):
        # It was probably meant to be one of the pilot's columns.
        fix = f"{near_columns(name, pilot.fit.trial.units.header)} Or give its 'level' and 'explains' yourself."
        raise FieldError(f"The pilot gives nothing for '{name}'.", fix=fix)
    if name not in pilot.shares:
        return covariate
    level, shares = pilot.level(name), pilot.shares[name] or {}
    if covariate.level not in (None, level) or level not in (*design.factors, CELL, UNIT, SUBSAMPLE, TREATMENT):
        message = f"In the pilot '{name}' is of level {level}, so it tells nothing of this level."
        raise FieldError(message, key="level", fix=f"Write 'level: {level}', or give 'explains' yourself.")
    shares = {one: share for one, share in shares.items() if ":" not in one}
    explains = shares if len(shares) > 1 else shares.get(level, 0.0)
    # The pilot's own values were measured with error, so its shares allow for that already.
    return covariate.model_copy(update={"level": level, "explains": explains, "reliability": 1.0})
