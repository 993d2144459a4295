"""The paper's question as one of design: whether the trial would do better with covariates, or nothing, for blocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...results.advice import WithoutBlocks
from ...stats.least_squares.rejection_rates.draws import FINE, ROUGH
from ...stats.levels import UNIT
from ...stats.root_finding import crossing
from ...study.noise.assumed_noise import sd_key
from ...text.statements import Statement, paragraph
from ..figures.planned_analysis import PlannedAnalysis, planned
from .model_choice import TIED_POWER, promising

_MOST_STAND_INS = 6


def without_blocks(chosen: PlannedAnalysis) -> WithoutBlocks | None:
    """The best model that lacks some of the recommended one's factors, if the spec's SDs make it clearly better."""
    study, alternative = chosen.study, chosen.telling_alternative
    if not chosen.model.terms.has_errors_of(study.baseline.terms) or chosen.as_run or study.site_factor:
        return None
    ours = replace(chosen, to_detect=alternative).goal_power.value
    rivals = [replace(one, to_detect=alternative) for one in _rivals(chosen)]
    leads = sorted(
        (one for one in rivals if one.goal_power.value > ours + TIED_POWER), key=lambda one: -one.goal_power.value
    )
    rival = next((one for lead in leads[:3] if (one := replace(lead, effort=FINE)).is_valid()), None)
    if rival is None or rival.goal_power.value <= ours + TIED_POWER:
        return None
    variances = study.variances or {}
    dropped = [name for name in chosen.model.terms.fixed if name not in rival.model.terms.fixed]
    factor = max(dropped, key=variances.__getitem__)

    def power(sd: float) -> float:
        return replace(
            rival, study=replace(study, variances={**variances, factor: sd**2}), effort=ROUGH
        ).goal_power.value

    # The covariates keep their shares as the factor's SD grows, so they may never fall behind.
    sd, sigma = variances[factor] ** 0.5, PlannedAnalysis(study, study.baseline).noise.at(UNIT) ** 0.5
    high = float(f"{max(2 * sd, sigma):.2g}")
    even = crossing(lambda at: ours - power(at), sd, 4 * high, 1e-3) if power(4 * high) < ours < power(sd) else None
    names = study.names(rival.model.terms.covariates)
    stand_ins = [name for name in names if name not in study.names(chosen.model.terms.covariates)]
    idle = {level: share for level, share in rival.explained.items() if level != factor}
    found = WithoutBlocks(
        model=rival.model.name,
        covariates=names,
        factors=tuple(dropped),
        power=rival.goal_power.value,
        power_with_blocks=ours,
        factor=factor,
        even_at_sd=even,
        high_sd=high,
        power_at_high_sd=power(high),
        power_if_unexplained=replace(rival, shares=idle, effort=ROUGH).goal_power.value if stand_ins else None,
    )
    return replace(found, explanation=paragraph(_explained(found, rival, stand_ins, sd)))


def _rivals(chosen: PlannedAnalysis) -> Iterator[PlannedAnalysis]:
    """That blocks hardly differ must be the user's claim, and not our default or a pilot's guess."""
    study, own = chosen.study, chosen.model.terms
    for model in study.models:
        dropped = set(own.fixed) - set(model.terms.fixed)
        if not dropped or dropped & set(study.unstated) or not model.terms.has_errors_of(own):
            continue
        held = [i for group in promising(study, model.terms) for i in group if study.holds(chosen.model, [i])]
        for count in range(min(len(held), _MOST_STAND_INS) + 1):
            covariates = sorted([*own.covariates, *held[:count]])
            analysis = planned(study, model.using(covariates), ROUGH)
            if model.takes_covariates == bool(covariates) and analysis.testable:
                yield analysis


def _explained(
    found: WithoutBlocks, rival: PlannedAnalysis, stand_ins: Sequence[str], sd: float
) -> Iterator[Statement]:
    facts = {name: value for name, value in vars(found).items() if name != "explanation"} | {
        "key": sd_key(found.factor)
    }
    title = (
        Statement("model_on", title=rival.model.title, names=found.covariates)
        if found.covariates
        else rival.model.title
    )
    yield Statement("without_blocks.gain", title=title, **facts)
    if stand_ins:
        yield Statement("without_blocks.if_explained", names=stand_ins, share=rival.explained[found.factor], **facts)
    if found.even_at_sd is not None:
        yield Statement("without_blocks.if_small", sd=sd, **facts)
    yield Statement("without_blocks.decide_now", **facts)
