"""The answer, in two or three short paragraphs that someone who is no statistician can act on."""

from collections.abc import Iterator

from ...contract.simulation import SimulatedSpec
from ...results.advice import Advice, ModelAdvice
from ...study.planned_trial import Study
from .. import words
from ..words import listed
from .ceiling import ceiling_sentence
from .natural_scale import simpler_analyses
from .phrases import model_in_words, with_time_zero
from .size_sentences import size_sentences
from .uncertainty_sections import doubts
from .verdict import powers_in_words, verdict


def opening(study: Study, advice: Advice) -> Iterator[str]:
    """The verdict; the size needed; what to measure and how many covariates can be useful; and what is in doubt."""
    expected = advice.recommendation.expected
    ceiling = [ceiling_sentence(advice)] if advice.covariates.declared else []
    if isinstance(study.keys, SimulatedSpec):
        yield from advice.summary
        if expected and (each := powers_in_words(expected, advice.goal.power, ())):
            yield f"That goes by the F test of all the treatments; on their own, power is {each}."
        return
    if expected is None:
        yield "Do not run the trial as planned: no model gives a valid test of all the treatments."
        yield from [advice.recommendation.reason, *ceiling]
        return
    if study.variances is None:
        yield _without_noise(advice, expected)
    else:
        yield from [verdict(study, advice, expected), " ".join(size_sentences(study, advice, expected))]
    yield from (one.message for one in advice.warnings if one.code == "random_blocks")
    yield " ".join([_what_to_do(study, advice, expected), *ceiling, *simpler_analyses(advice)])
    if advice._remarks and advice._remarks.summary:
        yield " ".join(advice._remarks.summary)
    if in_doubt := [*with_time_zero(advice), *doubts(advice)]:
        yield " ".join(in_doubt)


def _without_noise(advice: Advice, expected: ModelAdvice) -> str:
    df = min((one.error_df for one in expected.strata.values()), default=expected.error_df)
    if advice.response._family.is_counted:
        return (
            f"The design is valid, with {df:,} df for error. To see what it can detect, give the mean that you expect."
        )
    return (
        f"The design is valid, with {words.counted(df, 'degree')} of freedom (df) for error. "
        "To see what it can detect, "
        f"give a CV and a mean, or the SD between {words.plural(advice.design.unit_name)}, from an earlier trial."
    )


def _what_to_do(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    declared, chosen = advice.covariates.declared, advice.recommendation.covariates
    model = model_in_words(advice, expected)
    if not chosen and (formed_on := study.blocks_formed_on):
        return f"Form the blocks on {listed(formed_on)}, and analyse the trial with {model}, with no covariate."
    if chosen:
        action, rest = f"Measure {listed(chosen)}, and analyse the trial with {model}", len(declared) - len(chosen)
        if rest == 1:
            return f"{action}; the other covariate is not needed."
        return f"{action}; the other {rest} covariates are not needed." if rest else f"{action}."
    if not declared:
        return f"Analyse the trial with {model}."
    names = {1: declared[0].name, 2: "either covariate"}.get(len(declared), f"any of the {len(declared)} covariates")
    may_help = any(covariate.adds_to_baseline for covariate in declared)
    if may_help and study.variances is None:
        return f"Plan on {model}; whether to measure {names} cannot be judged without the SD."
    if may_help and not any("explains" in covariate.model_fields_set for covariate in study.spec.covariates):
        return f"Plan on {model}; whether to measure {names} cannot be judged without the share that it explains."
    return f"Analyse the trial with {model}; you need not measure {names} for that."
