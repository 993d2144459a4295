"""What follows from the advice on each of a trial's responses: which decides the size, and whether all succeed."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from ..errors import FieldError
from ..results.advice import Advice
from ..results.costs import CostAdvice, CostOption
from ..results.precision import SizeAdvice
from ..results.responses import ChanceOfAll, ResponsesAdvice
from ..stats.least_squares.rejection_rates.draws import FINE
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from .costs.cost_search import searched
from .costs.for_every_response import JointOptions
from .costs.within_limits import best_option
from .figures.planned_analysis import as_run


def unpriced(study: Study) -> Study:
    """A response's study for its own advice. A search for the cheapest trial is of them all together."""
    return replace(study, spec=study.spec.model_copy(update={"costs": None}), cost_keys={})


def check_costs(studies: Mapping[str, Study]) -> None:
    """Refuse costs, unless every response has the noise and the goal that they are to be weighed against."""
    if not any(one.spec.costs for one in studies.values()):
        return
    for name in [name for name, one in studies.items() if one.variances is None or not one.has_goal]:
        fix = "Give it both; or to record it only, move it to 'plan.response'."
        raise FieldError(f"With costs, {name} needs its noise and its goal.", key="responses", fix=fix)


def together(studies: Mapping[str, Study], each: Mapping[str, Advice]) -> ResponsesAdvice:
    """The figures that are of all the responses. What this returns has no sentences of its own yet."""
    judged = [name for name, one in each.items() if one._meets_goal is not None]
    way = _way_to_grow([each[name] for name in judged] or [*each.values()])
    deciding = max(judged, key=lambda name: _demand(each[name], way), default=None)
    size = each[deciding]._shared_sizes.get(way) if deciding else None
    expected = {name: one.recommendation.expected for name, one in each.items()}
    powers = {name: one.goal_power for name, one in expected.items() if one and one.goal_power is not None}
    covariates = [name for one in each.values() for name in one.recommendation.covariates]
    first = next(iter(studies.values()))
    costs, advised = _costs(studies, covariates)
    return ResponsesAdvice(
        name=first.spec.name,
        summary=(),
        warnings=(),
        deciding_response=deciding,
        size=size,
        chance_of_all=chance_of_all(powers),
        chance_of_all_at_size_needed=_at_size(studies, {name: each[name] for name in powers}, way, size),
        covariates=tuple(dict.fromkeys(covariates)),
        costs=costs,
        responses=each,
        assumptions=(),
        _way=way,
        _advised=advised,
    )


def _way_to_grow(each: Sequence[Advice]) -> str:
    """The design's first size by which every response can reach its goal; or if there is none, its first of all."""

    def serves(advice: Advice, way: str) -> bool:
        size = advice._shared_sizes.get(way)
        return advice._meets_goal is not False or (size is not None and size.is_practical)

    ways = list(dict.fromkeys(way for one in each for way in one._shared_sizes))
    return next(iter([way for way in ways if all(serves(one, way) for one in each)] or ways), "")


def _demand(advice: Advice, way: str) -> tuple[float, float]:
    """The size that a response needs; and then, how far short of its goal it is as planned."""
    expected, size = advice.recommendation.expected, advice._shared_sizes.get(way)
    assert expected is not None
    if advice.goal.half_width:
        shortfall = (expected.goal_half_width or math.inf) / advice.goal.half_width
    else:
        shortfall = advice.goal.power / max(expected.goal_power or 0, 1e-9)
    return (size.needed or math.inf) if size else 0, shortfall


def chance_of_all(powers: Mapping[str, float]) -> ChanceOfAll | None:
    """Fréchet's bounds, which hold however the responses are correlated. None for fewer than two."""
    if len(powers) < 2:
        return None
    return ChanceOfAll(
        powers=dict(powers),
        at_least=max(1 - sum(1 - power for power in powers.values()), 0),
        if_independent=math.prod(powers.values()),
        at_most=min(powers.values()),
    )


def _at_size(
    studies: Mapping[str, Study], each: Mapping[str, Advice], way: str, size: SizeAdvice | None
) -> ChanceOfAll | None:
    if size is None or size.needed is None or size.needed == size.current or not size.is_practical:
        return None
    powers = {}
    for name, advice in each.items():
        study, expected = studies[name], advice.recommendation.expected
        assert expected is not None
        own = expected.sizes.get(way)
        if own and own.needed == size.needed and own.power is not None:
            powers[name] = own.power
        elif trial := Resizer(study).trial(way, size.needed):
            analysis = as_run(study, expected._terms.covariates).at(trial, FINE)
            powers[name] = analysis.goal_power.value if analysis.testable else 0.0
    return chance_of_all(powers)


def _costs(studies: Mapping[str, Study], covariates: list[str]) -> tuple[CostAdvice | None, CostOption | None]:
    """The search for one trial that serves every response, and the trial that it advises."""
    priced = next((one for one in studies.values() if one.spec.costs), None)
    if priced is None or priced.spec.costs is None:
        return None, None
    chosen = tuple(at for at, one in enumerate(priced.covariates) if one.name in covariates)
    found = searched(JointOptions(studies, priced, priced.spec.costs), chosen)
    return found, best_option(priced, found) or found._cheapest_option
