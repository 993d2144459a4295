"""The answer, in two or three short paragraphs that someone who is no statistician can act on."""

from collections.abc import Iterator

from ...contract.simulation import SimulatedSpec
from ...results.advice import Advice
from ...results.precision import ModelAdvice
from ...study.planned_trial import Study
from .. import words
from .ceiling import ceiling_sentence
from .curve_sections import better_doses
from .goals import goal_of
from .limits import about_the_planned_trial, best_within_limits, caveats
from .measuring import what_to_do
from .phrases import losses_in_words, powers_in_words, with_time_zero
from .scales import scale_of
from .size_sentences import size_sentences
from .summary_section import better_summary, one_value_each
from .uncertainty_sections import doubts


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
    yield from (one.message for one in advice.warnings if one.code in ("cumulative_counts", "wrong_side"))
    if study.variances is None:
        yield scale_of(advice).without_noise(
            min((one.error_df for one in expected.strata.values()), default=expected.error_df)
        )
    elif advice.within_limits and advice.costs:
        limited = advice.within_limits
        lead = best_within_limits(study, advice, advice.costs, limited.option)
        verdict = _verdict(limited._study, limited._advice, limited.expected)
        yield " ".join([lead, verdict, *caveats(study, advice, limited.option)])
        yield " ".join([*size_sentences(study, advice, expected), about_the_planned_trial(study, advice, advice.costs)])
        study, advice, expected = limited._study, limited._advice, limited.expected
        ceiling = [ceiling_sentence(advice)] if advice.covariates.declared else []
    else:
        yield from [_verdict(study, advice, expected), " ".join(size_sentences(study, advice, expected))]
    if advice.curve and advice.curve.guesses:
        yield " ".join(better_doses(advice, advice.curve))
    yield from (one.message for one in advice.warnings if one.code in ("random_blocks", "doses_without_curve"))
    to_do = [*one_value_each(advice), *what_to_do(study, advice, expected)]
    yield " ".join([*to_do, *ceiling, *scale_of(advice).simpler_analyses(), *better_summary(advice, expected)])
    if advice._remarks and advice._remarks.summary:
        yield " ".join(advice._remarks.summary)
    if in_doubt := [*with_time_zero(advice), *doubts(advice)]:
        yield " ".join(in_doubt)


def _verdict(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    """Whether the trial is large enough, and what it can find."""
    trial = f"With {words.classes(advice.design.n, advice.design.unit_name)}"
    if study.losses:
        trial = f"{trial}, and the loss of {losses_in_words(study)}"
    if study.may_be_counted_again:
        trial = f"{trial}, and other individuals at each time"
    return f"{trial}, the trial {goal_of(study, advice).verdict(expected)}."
