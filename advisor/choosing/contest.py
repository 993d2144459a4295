"""Judging the leaders as the advice would, and ranking them. A more complex design must earn its place."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

from ..advice.covariate_choice.model_choice import choose_covariates
from ..advice.figures.planned_analysis import PlannedAnalysis, as_run
from ..errors import InputError
from ..stats.choice import Candidate, best_candidate
from ..study.loading import load_study
from ..study.planned_trial import Study
from ..text.statements import Statement
from .options import NARROWER, Family, Option, best_variant
from .proposals import Proposals, cause_of

CHEAPER = 0.05  # what a more complex design must save in cost
_AS_POWERFUL = 0.01  # of the difference that can be detected; under a point of power
_FAR_BETTER = 0.92  # times the standard error of a typical difference
_FORMULA_ERROR = 0.02  # what is allowed for, where one formula is held against another
_RUNNER_UP = 0.05  # by which a design may trail one that was searched for, and still be searched for itself
_DEARER = 1.5  # times the cheapest: past this, a design is no runner-up


@dataclass(frozen=True, eq=False)
class Judged:
    """An option as the advice sees it: the design itself, with the analysis that its book will call for."""

    option: Option
    study: Study

    @cached_property
    def analysis(self) -> PlannedAnalysis:
        """With all the option's covariates."""
        return as_run(self.study, self.study.every_covariate)

    @cached_property
    def reaches_goal(self) -> bool:
        """Whether it has a goal, and does."""
        return self.study.has_goal and self.analysis.testable and self.analysis.attained.value >= self.study.target

    @cached_property
    def sed(self) -> float:
        """The standard error of a difference, as the root mean square over all pairs."""
        return math.sqrt(self.analysis.fit.pair_variances()[0].true.value)

    @cached_property
    def width(self) -> float:
        """What the goal's test can detect. A pair of treatments is a typical one, as lots decide their places."""
        width = self.analysis.candidate().width
        is_typical = not (self.study.questions.aims or self.study.is_split) and self.option.request.control is None
        if not is_typical or not math.isfinite(width):
            return width
        return width * self.sed / math.sqrt(self.analysis.fit.pair_variances()[1].true.value)


class _RuledOut(Exception):
    """Why a family has no entry."""


def judge(option: Option) -> Judged:
    """The option's own spec, loaded. Raises an InputError if the fault is in what the user wrote."""
    try:
        return Judged(option, load_study(replace(option.request.document, data=option.spec), option.request.registry))
    except InputError as error:
        if option.frame.design.strata or error.problems[0].path[:1] in [(), ("design",), ("units",)]:
            raise _RuledOut(cause_of(error)) from None
        raise


class Contest:
    """The families, against each other.

    Given the `chosen` design at another strength of variation, it is a rematch there: within so many `units` and
    any budget, with no other regard to costs, and with no new search.
    """

    def __init__(self, proposals: Proposals, chosen: Judged | None = None, units: int | None = None) -> None:
        self.proposals, self.request, self.chosen = proposals, proposals.request, chosen
        self.strength = chosen.option.strength if chosen else 1
        self.seeks_cheapest = self.request.seeks_cheapest and not chosen
        most, step = units or self.request.stock.units, len(self.request.treatments)
        costs = self.request.spec.costs
        costs = None if chosen and costs and not costs.budget else costs
        self.sizes = [*range(step, most, step), most] if costs else [most]
        self.budget = costs.budget if costs and costs.budget else math.inf
        self.entries = [chosen] if chosen else []
        self.reasons: dict[Family, str] = {}
        self.too_wide: dict[int, float] = {}  # by sites: the smallest LSD, by formula, that has missed the goal
        self.variant, self.judged = cache(self._variant), cache(self._judged)

    def run(self, families: Iterable[Family], sites: Sequence[int], step: Callable[[], None]) -> list[Judged]:
        """Each family's entry, the best first. The simplest go first, as no search is made that cannot beat them."""

        def order(family: Family) -> tuple[bool, int]:
            option = self.variant(family, len(self.sizes) - 1, sites[-1])
            return (option.proposal.sketch is not None, option.complexity) if option else (False, 0)

        for family in sorted(families, key=order):
            self._enter(family, sites)
            step()
        # Two ways of forming blocks may come to the very same trial.
        distinct: dict[object, Judged] = {}
        for one in self.entries:
            distinct.setdefault((str(one.option.proposal.design), one.option.covariates, f"{one.sed:.6g}"), one)
        return self.ranked(distinct.values())

    def _enter(self, family: Family, sites: Sequence[int]) -> None:
        """Note the family's entry at its best number of sites, or why it has none."""
        found, reasons = list[Judged](), list[str]()
        for count in sites:
            smallest = (one.cost for at in range(len(self.sizes)) if (one := self.variant(family, at, count)))
            if any(one.reaches_goal for one in found) and next(smallest, 0) > self.ranked(found)[0].option.cost:
                break
            try:
                found.append(self._entry(family, count))
            except _RuledOut as reason:
                reasons.append(reason.args[0])
        # If it was too dear at some number of sites, its falling short at another says nothing.
        is_too_dear = Statement("choice.no_cheaper") in reasons and not any(one.reaches_goal for one in found)
        if found and not is_too_dear:
            self.entries.append(self.ranked(found)[0])
        else:
            self.reasons[family] = Statement("choice.no_cheaper") if is_too_dear else reasons[-1]

    def ranked(self, entries: Iterable[Judged]) -> list[Judged]:
        """The best first. Of those that do about as well as the best, that is the simplest."""
        left, found = list(entries), []
        while left:
            reaching = [one for one in left if self.seeks_cheapest and one.reaches_goal]
            margin = 1 + (CHEAPER if reaching else NARROWER)
            candidates = [
                Candidate(one, width=one.option.cost if reaching else one.width, cost=self._effort(one, bool(reaching)))
                for one in reaching or left
            ]
            best = best_candidate(candidates, lambda other, best: other.width <= margin * best.width)  # noqa: B023
            assert best is not None
            found.append(self._for_every_effect(self._at_no_more_cost(best.subject, reaching), reaching or left))
            left.remove(found[-1])
        return found

    @staticmethod
    def _at_no_more_cost(simplest: Judged, reaching: Sequence[Judged]) -> Judged:
        """Simplicity may be worth a little money, but power that costs nothing is taken."""
        as_cheap = [one for one in reaching if one.option.cost <= simplest.option.cost] or [simplest]
        narrowest = min(one.width for one in as_cheap)
        near = [one for one in as_cheap if one.width <= (1 + _AS_POWERFUL) * narrowest]
        return simplest if simplest in near else min(near, key=lambda one: (one.option.complexity, one.width))

    @staticmethod
    def _for_every_effect(leader: Judged, others: Sequence[Judged]) -> Judged:
        """The weakest test alone would hide what blocks do for a split plot's other effects, at no cost."""
        as_good = [one for one in others if one.width <= (1 + NARROWER) * leader.width]
        better = [
            one for one in as_good if one.option.cost <= leader.option.cost and one.sed < _FAR_BETTER * leader.sed
        ]
        return (
            min(better, key=lambda one: (one.option.complexity, one.sed))
            if better and leader.study.is_split
            else leader
        )

    @staticmethod
    def _effort(one: Judged, by_cost: bool) -> tuple[float, ...]:
        return one.option.complexity, one.option.cost if by_cost else 0, round(math.log(one.width), 6)

    def _judged(self, option: Option) -> Judged:
        if self.chosen is None or option.proposal.sketch is None:
            return judge(option)
        # The formula is good to about 1%. The chosen design, with its noise scaled by that, stands in for this one.
        study, own, times = self.chosen.study, self.chosen.option.variances, (option.lsd / self.chosen.option.lsd) ** 2
        variances = {level: one * times if level in own else one for level, one in (study.variances or {}).items()}
        return Judged(option, replace(study, variances=variances))

    def _variant(self, family: Family, size: int, sites: int) -> Option | None:
        return best_variant(self.proposals.of(family, self.sizes[size], sites, self.strength))

    def _entry(self, family: Family, sites: int) -> Judged:
        """The family at its smallest size that reaches the goal, or else at the largest that can be paid for."""
        every = range(len(self.sizes))
        too_dear = bisect_left(
            every, True, key=lambda at: bool((one := self.variant(family, at, sites)) and one.cost > self.budget)
        )
        largest = next((at for at in every[:too_dear][::-1] if self.variant(family, at, sites)), None)
        if largest is None:
            raise _RuledOut(Statement("choice.over_budget" if too_dear < len(every) else "choice.no_error_df"))
        at = self._smallest(family, sites, largest) if self.seeks_cheapest else largest
        option = self.variant(family, at, sites)
        assert option is not None
        self._check_worth_a_search(option)
        found = self.judged(option)
        if found.analysis.testable and option.covariates and not self.chosen:
            found = self._with_the_advices_covariates(found)
        if not found.analysis.testable or not math.isfinite(found.width):
            raise _RuledOut(Statement("choice.no_error_df"))
        if not found.analysis.is_tolerable:
            raise _RuledOut(Statement("choice.false_positives", rate=found.analysis.type_i_errors[0].value))
        return found

    def _smallest(self, family: Family, sites: int, largest: int) -> int:
        """The first size that reaches the goal, or else the `largest`. Small ones are tried first, in growing steps."""

        def may_reach(at: int) -> bool:
            option = self.variant(family, at, sites)
            limit = self.too_wide.get(sites, math.inf) * (1 + _FORMULA_ERROR)
            return option is not None and (option.proposal.sketch is None or option.lsd < limit)

        def reaches(at: int) -> bool:
            if (option := self.variant(family, at, sites)) is None:
                return False
            self._check_worth_a_search(option)
            if not (is_so := self.judged(option).reaches_goal) and not option.frame.design.strata:
                self.too_wide[sites] = min(self.too_wide.get(sites, math.inf), option.lsd)
            return is_so

        low, step = bisect_left(range(largest), True, key=may_reach), 1
        while low < largest and not reaches(high := min(low + step - 1, largest)):
            low, step = high + 1, 2 * step
        return largest if low >= largest else bisect_left(range(largest), True, low, high, key=reaches)

    def _check_worth_a_search(self, option: Option) -> None:
        """Rule out a design that takes a search, if by formula it could not beat one that is no more complex."""
        rivals = [one for one in self.entries if one.option.complexity <= option.complexity]
        if option.proposal.sketch is None or not rivals:
            return
        if reaching := [one.option.cost for one in rivals if self.seeks_cheapest and one.reaches_goal]:
            if option.cost > min(reaching) * _DEARER or (
                option.cost >= min(reaching) and not self._may_lead(option, rivals)
            ):
                raise _RuledOut(Statement("choice.no_cheaper"))
        elif not self.seeks_cheapest and not self._may_lead(option, rivals):
            raise _RuledOut(Statement("choice.no_better"))

    def _may_lead(self, option: Option, rivals: Sequence[Judged]) -> bool:
        """Whether it beats those whose formulas are exact, and is near the others."""
        limits = (one.option.lsd * (1 + _RUNNER_UP if one.option.proposal.sketch else 0.99) for one in rivals)
        return option.lsd < min(limits)

    def _with_the_advices_covariates(self, found: Judged) -> Judged:
        """With only those that `advise` would fit."""
        choice = choose_covariates(found.study)
        kept = tuple(found.option.covariates[at] for at in choice.chosen.subject.terms.covariates) if choice else ()
        if not kept:
            raise _RuledOut(Statement("choice.covariates_add_little"))
        return found if kept == found.option.covariates else self.judged(replace(found.option, covariates=kept))
