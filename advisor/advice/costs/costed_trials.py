"""The trials that a cost search chooses among: their sizes and covariates, costs and figures."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import accumulate
from typing import NamedTuple

import numpy as np
from scipy import special

from ...contract.design import Design
from ...results.costs import CostOption
from ...spec.planning import Costs
from ...stats.least_squares.rejection_rates.draws import FINE, FULL, ROUGH, Effort
from ...stats.levels import CELL, SUBSAMPLE, TIME, TREATMENT, UNIT
from ...stats.monte_carlo import Figure
from ...stats.structure.copies import Copies
from ...study.design.randomised_trial import RandomisedTrial
from ...study.design.structure import WrappedDesign
from ...study.planned_trial import Study
from ...study.resizing import Resizer, built, on_design
from ...study.stand_ins import as_copies
from ..covariate_choice.model_choice import promising, subsets
from ..figures.planned_analysis import PlannedAnalysis, as_run
from ..figures.sample_size import FEWEST_DF

Counts = tuple[int, ...]  # along the axes
Columns = tuple[int, ...]
_MOST_COVARIATES, _MOST_SUBSETS, _MOST_CELLS = 12, 64, 5_000
_FORMULAS_ERROR = 0.25  # in probits: 6 points at 80%
_STILL_TO_CONFIRM = 1e-9  # an error that marks a figure as simulated, and gives it no benefit of the doubt
_USUAL_LIMITS = {"blocks": 500, "replicates": 200}


@dataclass(frozen=True)
class Axis:
    """One of the design's sizes, and the counts of it to search."""

    name: str
    low: int
    high: int


class Option(NamedTuple):
    """One trial of the search: its sizes and its covariates."""

    counts: Counts
    columns: Columns

    def is_within(self, other: "Option") -> bool:
        """Whether the other has all of its sizes and covariates, and perhaps more."""
        is_smaller = all(a <= b for a, b in zip(self.counts, other.counts, strict=True))
        return is_smaller and set(self.columns) <= set(other.columns)


class Options:
    """The sizes and the sets of covariates to search, and each trial's cost and figures."""

    def __init__(self, study: Study, costs: Costs, resizer: Resizer) -> None:
        self.study, self.costs, self.axes = study, costs, list[Axis]()
        self._growth = resizer.growth if as_run(study, (), ROUGH).takes_copies else lambda _: None
        for name, size in study.design.sizes.items():
            if name in study.sizes_of_unknown_worth:
                continue  # fewer would always win
            if name not in study.unpriced_sizes:
                usual = max(_USUAL_LIMITS.get(name, 200), 4 * (size.current or 0))
                most = min(int(study.cost_keys.get(f"max_{name}", usual)), resizer.largest(name))
                self.axes.append(Axis(name, size.smallest, max(size.smallest, resizer.last(name, most))))
        # The test may not need a site's own error, but nobody could check a site's data without one.
        self.fewest_df = min(FEWEST_DF, study.error_df_at_a_site) if study.site_factor else 0
        self.subsets, self.every_subset = _subsets(study)
        self.design, self.trial = lru_cache(256)(self._design), lru_cache(256)(self._trial)
        self.classes, self.bound, self.analysis = (
            cache(self._classes),
            cache(self._bound),
            lru_cache(64)(self._analysis),
        )
        self.attained, self.formulas_error = cache(self._attained), cache(self._formulas_error)

    def _design(self, counts: Counts) -> Design | None:
        if not counts:
            return self.study.design
        design, name = self.design(counts[:-1]), self.axes[len(counts) - 1].name
        return (
            built(self.study, design.sizes[name], self._rounded(name, counts[-1]))
            if design and name in design.sizes
            else None
        )

    def _rounded(self, name: str, count: int) -> int:
        return self.study.design.sizes[name].rounded(count)

    def _trial(self, counts: Counts) -> RandomisedTrial | None:
        small, copies = self._as_copies(counts)
        if copies.ways:
            return (found := self.trial(small)) and found.copied(copies)
        return None if (design := self.design(counts)) is None else on_design(self.study, design)

    def _as_copies(self, counts: Counts) -> tuple[Counts, Copies]:
        named = {axis.name: self._rounded(axis.name, count) for axis, count in zip(self.axes, counts, strict=False)}
        small, copies = as_copies(self.study, named, self._growth)
        return tuple(small.values()), copies

    def _classes(self, counts: Counts) -> dict[str, int] | None:
        small, copies = self._as_copies(counts)
        if copies.ways:
            own = self.classes(small)
            return own and {level: round(count * copies.growth(level)) for level, count in own.items()}
        if (design := self.design(counts)) is None:
            return None
        assert isinstance(design, WrappedDesign)
        units, structure = int(np.sum(design.counts)), design.structure
        # A factor that this size leaves out still has its one class to pay for.
        found = dict.fromkeys(self.study.design.factors, 1) | {
            name: len(f.labels) for name, f in design.factors.items()
        }
        found |= {TREATMENT: len(design.treatment.labels), CELL: np.size(design.counts), UNIT: units}
        found["out_of"] = units * structure.per_unit * (structure.out_of or 0)
        return found | {SUBSAMPLE: units * structure.per_unit, TIME: units * len(structure.visits)}

    def cost(self, option: Option) -> float:
        """The cost of units, factors and measurements; 0 at a size with no such design, as those are the smallest."""
        if (classes := self.classes(option.counts)) is None:
            return 0.0
        covariates = [self.study.covariates[index] for index in option.columns]
        measuring = sum((found.cost or 0) * classes[found.level] for found in covariates)
        factors = sum(self.study.cost_keys.get(level, 0) * count for level, count in classes.items())
        return round(self.costs.unit * classes[UNIT] + factors + measuring, 9)

    def units(self, option: Option) -> int:
        """Those of the whole trial; 0 at a size with no such design."""
        return (self.classes(option.counts) or {UNIT: 0})[UNIT]

    def is_too_large(self, low: Counts, high: Counts) -> bool:
        """Whether the trial with all these `high` counts at once would be too large to work on."""
        cells = [(self.classes((*low[:at], high[at], *low[at + 1 :])) or {CELL: 1})[CELL] for at in range(len(low))]
        least = (self.classes(low) or {CELL: min(cells, default=1)})[CELL]
        return least * math.prod(one / least for one in cells) > max(_MOST_CELLS, *cells, least)

    def _analysis(self, option: Option, effort: Effort) -> PlannedAnalysis | None:
        trial = self.trial(option.counts)
        if trial is None or trial.error_df_at_a_site < self.fewest_df:
            return None
        found = as_run(self.study, option.columns, ROUGH).at(trial, effort)
        return found if found.testable else None

    def _attained(self, option: Option, effort: Effort) -> Figure:
        """At first sight, counts have the formula's power, corrected by a simulation of a trial of about that size.

        Among hundreds of simulations of their own, the search would pick one that was lucky.
        """
        if (found := self.analysis(option, effort)) is None:
            return Figure(0)
        if found.counts is None or found.counts.rows:  # with random terms, all sizes share one simulation anyway
            return found.attained
        if effort is not ROUGH:
            return self._as_if_planned(option).attained
        near = tuple(
            int(np.clip(_rounded_widely(n), a.low, a.high)) for n, a in zip(option.counts, self.axes, strict=True)
        )
        return Figure(float(special.ndtr(_probit(_by_formula(found)) + self.formulas_error(near))), _STILL_TO_CONFIRM)

    def _as_if_planned(self, option: Option) -> PlannedAnalysis:
        """A testable option's analysis. Simulated counts get as many draws as a spec of its own would."""
        rough = self.analysis(option, ROUGH)
        found = self.analysis(option, FULL if rough and rough.counts and not rough.counts.rows else FINE)
        assert found is not None
        return found

    def _formulas_error(self, counts: Counts) -> float:
        """The simulated power less the formula's, in probits, of a trial with no covariates."""
        found = self.analysis(Option(counts, ()), FINE)
        return 0.0 if found is None else _probit(found.attained.value) - _probit(_by_formula(found))

    def _bound(self, option: Option) -> float:
        """What the trial would attain if its covariates cost no df. That is never less, and is far quicker to find."""
        if (plain := self.analysis(Option(option.counts, ()), ROUGH)) is None:
            return 0.0
        found = plain
        if option.columns or plain.counts:
            found = replace(plain, shares=as_run(self.study, option.columns, ROUGH).explained)
        hoped = found.attained.value + found.attained.margin(2)
        # For counts this is the formula's power, and the simulated one may be higher.
        return float(special.ndtr(special.ndtri(min(hoped, 1)) + _FORMULAS_ERROR)) if plain.counts else hoped

    def row(self, option: Option) -> CostOption:
        """The trial as the report gives it."""
        is_exact = self.attained(option, ROUGH).error is None
        analysis = self.analysis(option, ROUGH) if is_exact else self._as_if_planned(option)
        assert analysis is not None
        power, has_width = analysis.goal_power if analysis.has_power else None, bool(analysis.questions.half_width)
        return CostOption(
            sizes={
                axis.name: self._rounded(axis.name, count) for axis, count in zip(self.axes, option.counts, strict=True)
            },
            units=analysis.trial.units,
            covariates=self.study.names(option.columns),
            model=analysis.model.name,
            title=analysis.model.title,
            cost=self.cost(option),
            power=power.value if power else None,
            power_error=power.error if power else None,
            half_width=analysis.half_width.value if has_width else None,
            detectable_difference=None if power or has_width else 1 / analysis.attained.value,
        )


def _rounded_widely(count: int) -> int:
    """The nearest of 1, 2, 3, 4, 6, 8, 11, 16 and so on."""
    return round(2 ** (round(2 * math.log2(count)) / 2))


def _by_formula(analysis: PlannedAnalysis) -> float:
    """What an analysis attains with no simulated counts."""
    return replace(analysis, shares=analysis.explained).attained.value


def _probit(power: float) -> float:
    return float(special.ndtri(np.clip(power, 1e-4, 1 - 1e-4)))


def _subsets(study: Study) -> tuple[list[Columns], bool]:
    """The sets of covariates worth trying, and whether that is all that could win."""
    useful = sorted(index for group in promising(study, study.baseline.terms) for index in group)
    if len(useful) <= _MOST_COVARIATES:
        kept = _undominated(study, [*map(tuple, subsets(useful))])
        if len(kept) <= _MOST_SUBSETS:
            return kept, True

    def starts(key: Callable[[int], float]) -> Iterator[Columns]:
        order = sorted(useful, key=key)
        grid = {round(1.4**power) for power in range(20)} | {len(order)}
        return (tuple(sorted(start)) for start in accumulate([index] for index in order) if len(start) in grid)

    by_share = starts(lambda index: -study.covariates[index].explains)
    by_value = starts(lambda index: study.cost([index]) / (study.covariates[index].explains or 1e-9))
    return list(dict.fromkeys([(), *by_share, *by_value])), False


def _undominated(study: Study, every: Sequence[Columns]) -> list[Columns]:
    """Covariates of one level with no values differ only in share and cost: drop sets that are worse in both."""
    alike = defaultdict(list)
    for subset in every:
        plain = [index for index in study.spaces.unmeasured(subset) if not study.covariates[index].by_level]
        unknown = [study.covariates[index] for index in plain]
        levels = sorted(covariate.level for covariate in unknown)
        members = [[c for c in unknown if c.level == level] for level in dict.fromkeys(levels)]
        totals = [(sum(c.explains for c in group), -sum(c.cost or 0 for c in group)) for group in members]
        scores = [round(total, 12) for pair in totals for total in pair]
        alike[frozenset(subset) - set(plain), tuple(levels)].append((scores, subset))
    kept = []
    for group in alike.values():
        front: list[list[float]] = []
        for scores, subset in sorted(group, key=lambda item: item[0], reverse=True):
            if not any(all(a >= b for a, b in zip(other, scores, strict=True)) for other in front):
                front.append(scores)
                kept.append(subset)
    return kept
