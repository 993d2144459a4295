"""What follows from the advice on each of a trial's responses: which decides the size, and whether all succeed."""

import math
from collections.abc import Mapping
from dataclasses import replace

from ..errors import FieldError
from ..results.advice import Advice
from ..results.costs import CostAdvice
from ..results.precision import SizeAdvice
from ..results.responses import ChanceOfAll, ResponsesAdvice
from ..stats.least_squares.rejection_rates.draws import FINE
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from .costs.cost_search import searched
from .costs.for_every_response import JointOptions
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
    deciding = max(judged, key=lambda name: _demand(each[name]), default=None)
    way, size = each[deciding]._shared_size if deciding else ("", None)
    expected = {name: one.recommendation.expected for name, one in each.items()}
    powers = {name: one.goal_power for name, one in expected.items() if one and one.goal_power is not None}
    covariates = [name for one in each.values() for name in one.recommendation.covariates]
    first = next(iter(studies.values()))
    return ResponsesAdvice(
        name=first.spec.name,
        summary=(),
        warnings=(),
        deciding_response=deciding,
        size=size,
        chance_of_all=chance_of_all(powers),
        chance_of_all_at_size_needed=_at_size(studies, {name: each[name] for name in powers}, way, size),
        covariates=tuple(dict.fromkeys(covariates)),
        costs=_costs(studies, covariates),
        responses=each,
        assumptions=(),
    )


def _demand(advice: Advice) -> tuple[float, float]:
    """The size that a response needs; and then, how far short of its goal it is as planned."""
    expected, size = advice.recommendation.expected, advice._shared_size[1]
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


def _costs(studies: Mapping[str, Study], covariates: list[str]) -> CostAdvice | None:
    priced = next((one for one in studies.values() if one.spec.costs), None)
    if priced is None or priced.spec.costs is None:
        return None
    chosen = tuple(at for at, one in enumerate(priced.covariates) if one.name in covariates)
    return searched(JointOptions(studies, priced, priced.spec.costs), chosen)
