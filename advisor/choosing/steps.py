"""The steps of a choice, in order. What they return has figures and statements, and no sentences yet."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ..contract.run import Progress
from ..errors import FieldError
from ..results.choice import DesignCandidate, DesignChoice, RuledOut, Saving, Screened, Sensitivity, Variation
from ..stats.inference.critical_values import t_critical
from ..stats.inference.hypotheses import PAIR_TESTS
from ..stats.levels import CARRY_OVER, SITE, UNIT
from ..text.statements import Caution, Statement, warning
from .contest import CHEAPER, Contest, Judged, judge
from .maps import animal_map, block_layouts, field_map
from .options import NARROWER, Family, Option, unblocked_keys
from .proposals import Proposals
from .request import ANIMAL, Request
from .stock import Frame

STRENGTHS = 0.5, 2.0
_FEW_DF = 10


def choice_for(request: Request, progress: Progress | None = None) -> DesignChoice:
    """The choice; for several responses, that for the one which does worst in the design that is chosen."""
    if not request.responses:
        return _for_one_response(request, progress)[0]
    tried: dict[str, DesignChoice] = {}
    name = next((name for name, one in request.responses.items() if one.has_goal), next(iter(request.responses)))
    while name not in tried:
        found, best = _for_one_response(replace(request.responses[name], responses=request.responses), progress)
        each = {other: judge(best.option.for_response(other)) for other in request.responses}
        powers = {
            other: one.analysis.goal_power.value if one.analysis.has_power else None for other, one in each.items()
        }
        tried[name] = replace(found, deciding_response=name, powers=powers, for_other_designs={})
        shares = {
            other: one.analysis.attained.value / one.study.target for other, one in each.items() if one.study.has_goal
        }
        last, name = name, min(shares, key=shares.__getitem__, default=name)
    return tried[last]


def _for_one_response(request: Request, progress: Progress | None) -> tuple[DesignChoice, Judged]:
    """Screen every proposal, judge the leaders, and try the choice at half and at twice the variation."""
    proposals, done = Proposals(request), itertools.count(1)
    families, strengths = proposals.families(), STRENGTHS if request.stock.has_pattern else ()

    def step() -> None:
        if progress:
            progress(next(done), len(families) * (1 + len(strengths)))

    contest, most = Contest(proposals), request.spec.choose.sites
    # One site says nothing of the others, so where there are several, at least two are used.
    ranked = contest.run(families, range(min(2, most), most + 1) if request.spec.costs else [most], step)
    ruled_out = _ruled_out(proposals, contest, ranked)
    if not ranked:
        raise _no_design(request, [*contest.reasons.values()], ruled_out)
    best = ranked[0]
    plain = [one for one in ranked if one.option.proposal.is_usual and not one.option.covariates]
    usual = next((one for one in plain if not (request.stock.extent and one.option.family.arrangement)), None)
    found = DesignChoice(
        name=request.spec.name,
        summary=(),
        warnings=(*_warnings(request, best), *proposals.warnings.values()),
        candidates=tuple(_candidate(one, one is usual) for one in ranked),
        saving=None if usual is None or usual is best else _saving(contest, best, usual),
        sensitivity=tuple(_at(strength, best, families, proposals, step) for strength in strengths),
        ruled_out=ruled_out,
        screened=tuple(_screened(proposals, families, best)),
        variation=_variation(request),
        assumptions=tuple(_assumptions(request, best)),
        for_other_designs=_with_numbers(unblocked_keys(request)),
        _study=best.study,
        _seeks_cheapest=contest.seeks_cheapest,
        _has_budget=bool(request.spec.costs and request.spec.costs.budget),
        _lacks_table=bool(best.option.family.arrangement and "units" not in best.option.spec),
        _is_fitted=bool((field := request.spec.choose.field) and (field.table or field.survey)),
        _in_pens=request.pen_size > 1,
        _inputs=(request.document.file,),
    )
    return found, best


def _title(request: Request, family: Family, covariates: Sequence[int] = ()) -> str:
    title: str = family.title
    if how := request.stock.arrangements[family.arrangement].how:
        title = Statement("choice.made", title=title, how=how)
    names = [request.spec.covariates[at].name for at in covariates]
    return Statement("choice.with_covariates", title=title, names=names) if names else title


def _title_of(option: Option) -> str:
    return _title(option.request, option.family, option.covariates)


def _candidate(judged: Judged, is_usual: bool) -> DesignCandidate:
    option, analysis, request = judged.option, judged.analysis, judged.option.request
    typical, places, extent = analysis.fit.pair_variances()[0], option.placing.places, request.stock.extent
    grid, outlines = (
        animal_map(Frame(judged.study.base))
        if places is None or not extent
        else field_map(option.frame, places, extent)
    )
    return DesignCandidate(
        type=judged.study.design_type,
        title=_title_of(option),
        units=option.counts[UNIT],
        animals=option.counts[ANIMAL] if request.spec.choose.animals else None,
        sites=option.counts[SITE],
        blocks=block_layouts(option.frame, places),
        covariates=judged.study.names(judged.study.every_covariate),
        analysis=analysis.model.title,
        error_df=float(typical.df),
        sed=judged.sed,
        lsd=math.sqrt(typical.reported.value) * t_critical(request.spec.goal.alpha, typical.df),
        detectable_difference=analysis.detectable.value if analysis.detectable else None,
        goal_power=analysis.goal_power.value if analysis.has_power else None,
        reaches_goal=judged.reaches_goal if judged.study.has_goal else None,
        cost=option.cost if request.prices else None,
        complexity=option.complexity,
        is_usual=is_usual,
        spec=_with_numbers(option.whole_spec),
        map=grid,
        _outlines=outlines,
        _weakest=_weakest(judged),
        _pair_power=_pair_power(judged),
        _width=judged.width,
    )


def _weakest(judged: Judged) -> str | None:
    """The name of the effect or contrast that the goal's power is that of."""
    questions = judged.study.questions
    if not questions.aims or not judged.analysis.has_power:
        return None
    return next(name for name in questions.aims if questions.comparisons[name] is judged.analysis.weakest_hypothesis)


def _pair_power(judged: Judged) -> float | None:
    """Beside the F test's at its worst, which alone would make a trial look too small."""
    analysis = judged.analysis
    if (
        judged.study.questions.test != "overall"
        or not analysis.alternative.difference
        or len(judged.option.request.treatments) < 3
    ):
        return None
    return analysis.tests([PAIR_TESTS["pair"]])[0].power(analysis.alternative).value


def _with_numbers(value: Any) -> Any:
    """A file's values are all text. One that would be typed again in just the same way can be a number."""
    if isinstance(value, Mapping):
        return {key: _with_numbers(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [*map(_with_numbers, value)]
    if isinstance(value, str) and value.isascii() and value.replace(".", "", 1).isdigit() and len(value) < 16:
        return next((number for number in (int(float(value)), float(value)) if str(number) == value), value)
    return value


def _saving(contest: Contest, best: Judged, usual: Judged) -> Saving:
    """Against the usual design at its own cheapest size, if both reach the goal; or else at the same precision."""
    at_goal = contest.seeks_cheapest and best.reaches_goal and usual.reaches_goal
    times = 1.0 if at_goal else (usual.sed / best.sed) ** 2
    needed = round(usual.option.counts[ANIMAL] * times)
    return Saving(
        at_goal=at_goal,
        usual_needs=needed,
        units=needed - best.option.counts[ANIMAL],
        cost=usual.option.cost * needed / usual.option.counts[ANIMAL] - best.option.cost
        if contest.request.prices
        else None,
    )


def _at(
    strength: float,
    best: Judged,
    families: Sequence[Family],
    proposals: Proposals,
    step: Callable[[], None],
) -> Sensitivity:
    """The contest again, at the chosen design's sites and, with costs, within its size."""
    request, option = proposals.request, best.option
    units = option.counts[ANIMAL] // request.pen_size // option.counts[SITE] // len(request.spec.years or "1")
    chosen = judge(replace(option, strength=strength))
    contest = Contest(proposals, chosen, units if request.spec.costs else None)
    winner = contest.run(families, [option.sites], step)[0]
    narrowest = min(one.width for one in contest.entries)
    holds = chosen.width <= (1 + NARROWER) * narrowest
    return Sensitivity(
        strength=strength,
        holds=holds,
        best=_title_of(option if holds else winner.option),
        loss=chosen.width / narrowest - 1,
        sed=chosen.sed,
        goal_power=chosen.analysis.goal_power.value if chosen.analysis.has_power else None,
    )


def _ruled_out(proposals: Proposals, contest: Contest, ranked: Sequence[Judged]) -> tuple[RuledOut, ...]:
    request, reasons = proposals.request, contest.reasons
    found = [RuledOut(title, reason) for title, reason in proposals.unsuitable().items()]
    for family, reason in reasons.items():
        if not family.has_covariates:
            has_twin = any(one.option.family == family._replace(has_covariates=True) for one in ranked)
            title = _title(request, family)
            found.append(RuledOut(Statement("choice.with_none", title=title) if has_twin else title, reason))
        elif reasons.get(family._replace(has_covariates=False)) != reason:
            found.append(RuledOut(Statement("choice.with_any", title=_title(request, family)), reason))
    idle = [one for one, own in zip(request.spec.covariates, request.stock.variances[1:], strict=True) if not own.any()]
    for is_affected, key in {False: "choice.explains_nothing", True: "choice.affected"}.items():
        if names := [one.name for one in idle if bool(one.affected_by_treatment) == is_affected]:
            found.append(RuledOut(Statement("choice.measuring", names=names), Statement(key)))
    return (*found, *request.stock.ruled_out)


def _no_design(request: Request, judged: Sequence[str], ruled_out: Sequence[RuledOut]) -> FieldError:
    treatments, units = len(request.treatments), request.stock.units
    if Statement("choice.over_budget") in judged:
        return FieldError(
            "Every design is over this budget.", key=("costs", "budget"), fix="Raise it, or try fewer treatments."
        )
    # A refusal's own words, such as a goal's test that a split plot does not have.
    causes = [reason for reason in judged if not isinstance(reason, Statement)]
    message = f"No design can compare {treatments:,} treatments on these {units:,} units, within the constraints."
    fix = "Give more units, fewer treatments, or a larger largest_block."
    return FieldError(" ".join([message, *causes[:1]]), key="choose", fix=None if causes else fix)


def _screened(proposals: Proposals, families: Sequence[Family], best: Judged) -> Iterator[Screened]:
    """Every distinct shape and size on all of the material, with no covariates."""
    request, seen = proposals.request, set()
    plain = [family for family in families if not family.has_covariates]
    every = [one for family in plain for one in proposals.of(family, request.stock.units, 1, 1)]
    for option in sorted(every, key=lambda one: one.lsd):
        blocks = block_layouts(option.frame, option.placing.places)
        finest = [one for one in blocks if one._is_nested][-1:]
        if (key := (option.family, option.frame.size, *(finest or blocks))) not in seen:
            seen.add(key)
            yield Screened(_title_of(option), option.frame.size, blocks, option.sed)


def _variation(request: Request) -> Variation:
    stock = request.stock
    down, across = stock.correlations or (None, None)
    rows, columns = stock.extent or (None, None)
    return Variation(stock.sigma, stock.shares, down, across, rows, columns)


def _warnings(request: Request, best: Judged) -> Iterator[Caution]:
    yield from (Caution("plugin_problem", problem) for problem in request.registry.problems)
    yield from request.table_notes.warnings
    yield from request.stock.warnings
    if best.study.base.previous is not None and CARRY_OVER not in best.study.base.factors:
        yield warning("no_carry_over_assumed")
    if best.study.structure.has_only_chance:
        yield warning(
            "no_differences_assumed", unit=best.study.structure.subject_name or best.study.structure.unit_name
        )
    if keys := [one.key for one in best.study.guesses if one.assumed]:
        yield warning("noise_guessed.choice", names=keys)
    if (df := best.analysis.fit.pair_variances()[0].df) < _FEW_DF:
        yield warning("few_error_df.choice", df=df)


def _assumptions(request: Request, best: Judged) -> Iterator[Statement]:
    yield from request.stock.assumptions
    yield from request.table_notes.notes
    yield Statement("choice.additive")
    yield Statement("choice.margins", narrower=NARROWER, cheaper=CHEAPER)
    if request.stock.extent and any(one.explains for one in request.spec.covariates):
        yield Statement("choice.covariates_alike")
    for one in [one for one in request.spec.covariates if one.explains and one.reliability < 1]:
        yield Statement("choice.reliability", name=one.name, reliability=one.reliability)
    if best.option.counts[SITE] > 1:
        yield Statement("choice.sites_alike")
