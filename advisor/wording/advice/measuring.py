"""What to measure and where: the opening's sentences on the covariates, and the list that ends the brief report."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from ...contract.document import Section
from ...results.advice import Advice
from ...results.covariates import CovariateStatus
from ...results.precision import ModelAdvice
from ...stats.levels import BLOCK, CELL, SUBSAMPLE, UNIT
from ...study.planned_trial import Study
from .. import words
from ..words import listed
from .phrases import factor_noun, model_in_words, needed

_MOST_NAMES = 8
_LEAST_SHARE = 0.01  # that is shown as one to pay


def what_to_do(study: Study, advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    """The analysis, the covariates to measure for it, and the condition on those."""
    chosen = advice.recommendation.covariates
    yield _analysis(study, advice, model_in_words(advice, expected))
    if advice.curve:
        yield f"Then fit the {advice.curve._curve.title} curve to its means; 'analyze' does so from the field book."
    if added := [name for name in _if_enlarged(advice) if name not in chosen]:
        route = advice.recommendation.larger_trial
        size = route.size if route else next(iter(expected.sizes.values()))
        yield (
            f"With {needed(advice, size)}, {listed(added)} would repay measuring, so do that if you enlarge the trial."
        )
    yield from condition(advice, [*chosen, *added, *(_in_cheapest(advice) or ())])
    if found := advice.site_covariates:
        yield (
            f"A covariate of the sites, such as {found.names[0]}, adds nothing to this analysis. But if it explained "
            f"{words.share(found.share)} of how the {words.plural(advice.design.treatment_name)}' effects change from "
            f"site to site, a slope for each would give {words.chance(found.power, advice.goal.power)} power, "
            "for sites "
            "at its average value. That is a factorial regression, which 'analyze' does not fit."
        )


def _in_cheapest(advice: Advice) -> Sequence[str] | None:
    """The covariates of the cheapest trial that reaches the goal. None if no such trial was found."""
    options = advice.costs.cheapest.options if advice.costs and advice.costs.cheapest else ()
    return options[0].covariates if options else None


def _if_enlarged(advice: Advice) -> list[str]:
    """The covariates that pay at the size needed; with prices, only those that the cheapest such trial has too."""
    priced = _in_cheapest(advice)
    return [name for name in advice.recommendation.covariates_at_size_needed or () if priced is None or name in priced]


def condition(advice: Advice, names: Sequence[str]) -> Iterator[str]:
    """What must hold of any covariate that we say to measure."""
    if names := list(dict.fromkeys(names)):
        yield (
            f"A covariate must be something that the {words.plural(advice.design.treatment_name)} cannot change, "
            f"so take {listed(names, 3)} before they start."
        )


def _analysis(study: Study, advice: Advice, model: str) -> str:
    declared, chosen = advice.covariates.declared, advice.recommendation.covariates
    if balanced := list(study.cells.evened.dfs):
        model = f"{model}, adjusted for {listed(balanced)}, in which the treatments are balanced"
        if not set(chosen) - set(balanced):
            return f"Analyse the trial with {model}."
    if not chosen and (formed_on := study.blocks_formed_on):
        return f"Form the blocks on {listed(formed_on)}, and analyse the trial with {model}, with no covariate."
    if chosen:
        return f"Measure {listed(chosen)}, and analyse the trial with {model}."
    if not declared:
        return f"Analyse the trial with {model}."
    names = {1: declared[0].name, 2: "either covariate"}.get(len(declared), f"any of the {len(declared)} covariates")
    if study.variances is None and any(covariate.adds_to_baseline for covariate in declared):
        return f"Plan on {model}; whether to measure {names} cannot be judged without the SD."
    if open_ones := [one.name for one in declared if _is_open(study, one)]:
        return f"Plan on {model}; measure {listed(open_ones, 3)} only if it explains more than the share listed below."
    if _if_enlarged(advice):
        return f"At the size planned, analyse the trial with {model}, and no covariate."
    return f"Analyse the trial with {model}; you need not measure {names} for that."


def _is_open(study: Study, covariate: CovariateStatus) -> bool:
    """Whether some share would repay it, and neither the spec nor a pilot gives it one."""
    stated = next(one for one in study.spec.covariates if one.name == covariate.name)
    return covariate.share_to_pay is not None and "explains" not in stated.model_fields_set


def measuring_section(study: Study, advice: Advice, expected: ModelAdvice) -> Section | None:
    """The response and each covariate: where it is measured, how often, at what cost, and whether that pays."""
    declared = advice.covariates.declared
    if not declared or advice.sections:
        return None
    groups: dict[tuple[str, float, str], list[CovariateStatus]] = defaultdict(list)
    wanted = [*advice.recommendation.covariates, *study.blocks_formed_on, *study.balanced_in]
    for one in sorted(declared, key=lambda one: one.name not in wanted):
        groups[one.level, one.cost or 0, _verdict(study, advice, expected, one)].append(one)
    name = "the response" if advice.response.name == "response" else advice.response.name
    finest = SUBSAMPLE if study.structure.subsamples else UNIT
    rows: list[dict[str, str | None]] = [
        {
            "What": name,
            "Where": _where(advice, finest),
            "How many": f"{study.rows:,}",
            "Cost": None,
            "Measure it?": "Yes",
        }
    ]
    for (level, cost, verdict), own in groups.items():
        each = " each" if len(own) > 1 else ""
        rows.append(
            {
                "What": listed([one.name for one in own], _MOST_NAMES),
                "Where": _where(advice, level),
                "How many": f"{own[0].measurements:,}{each}",
                "Cost": words.given(cost) + each if cost else None,
                "Measure it?": verdict,
            }
        )
    has_prices = study.spec.costs and any(one.cost and one.share_to_pay for one in declared)
    note = {
        "A share is of the variation in the response between those places.": any(one.share_to_pay for one in declared),
        "It allows for what the same money would buy in a larger trial.": has_prices,
    }
    table = words.table_of(rows, len(rows[0]), words.notes(note))
    to_measure = 1 + sum(own[0].name in wanted for own in groups.values())
    # A line that tells of one more row would be as long as the row.
    return Section(
        "What to measure, and where", [replace(table, fewest_rows=to_measure + (len(rows) == to_measure + 1))]
    )


def _where(advice: Advice, level: str) -> str:
    design = advice.design
    places = {UNIT: design.unit_name, SUBSAMPLE: design.subsample_name or SUBSAMPLE}
    if BLOCK in design.factors:
        places[CELL] = f"{design.treatment_name} in each block"
    return f"each {places.get(level) or words.noun(factor_noun(design, level))}"


def _verdict(study: Study, advice: Advice, expected: ModelAdvice, one: CovariateStatus) -> str:
    found = advice.recommendation
    share = "" if one.share_to_pay is None else words.percent(max(one.share_to_pay, _LEAST_SHARE))
    if share and one.reliability < 1:
        share += f" ({words.percent(max((one.share_to_pay or 0) * one.reliability, _LEAST_SHARE))} as measured)"
    if one.name in found.covariates:
        return _chosen(advice, one, share)
    if one.name in study.blocks_formed_on:
        return "Yes, to form the blocks"
    if one.name in study.balanced_in:
        return "Yes, to balance the treatments"
    if one.affected_by_treatment:
        return f"No: the {words.plural(advice.design.treatment_name)} can change it"
    if one.name in _if_enlarged(advice):
        return "Only if you enlarge the trial" + (f": at this size it must explain over {share}" if share else "")
    if not one.adds_to_baseline:
        holders = [
            factor_noun(advice.design, name)
            for name in expected._terms.fixed
            if study.spaces.lies_in([name], [_place(study, one)])
        ]
        return f"No: the {words.plural(next(iter(holders), advice.design.treatment_name))} account for that already"
    return _not_chosen(study, one, share)


def _place(study: Study, covariate: CovariateStatus) -> int:
    return study.names(study.every_covariate).index(covariate.name)


def _chosen(advice: Advice, one: CovariateStatus, share: str) -> str:
    if not share:
        return "Yes"
    if not one.cost or one.explains / one.reliability >= (one.share_to_pay or 0):
        return f"Yes: it pays if it explains over {share}"
    if one.name in (_in_cheapest(advice) or ()):
        return "Yes: the cheapest trial for your goal has it"
    return f"Yes at this size; but unless it explains over {share}, its cost buys more in a larger trial"


def _not_chosen(study: Study, one: CovariateStatus, share: str) -> str:
    if study.variances is None:
        return "That depends on the SD"
    if not study.variances.get(one.level) and one.level in (CELL, *study.design.factors):
        return "Not unless those differ: give their SD"
    if _place(study, one) in study.baselines_of_a_change:
        return "No: at these correlations, it tells too little of the change"
    if not share:
        return "No: no share would repay it"
    if _is_open(study, one):
        return f"Only if it explains over {share}"
    expected = words.in_words(one.explains / one.reliability)
    if one.explains / one.reliability > (one.share_to_pay or 0):
        limits = ", or is beyond the limits" if study.spec.costs and study.spec.costs.is_limited else ""
        return f"No: it breaks even at {share}, but at {expected} it gains too little to matter{limits}"
    return f"No: it must explain over {share}, and is taken to explain {expected}"
