"""The report's first sentence: whether the trial is large enough, and what it can find."""

from collections.abc import Sequence

from ...results.advice import Advice, KeyTest, ModelAdvice
from ...study.planned_trial import Study
from .. import words
from ..words import listed, rounded
from .natural_scale import change_in_words, detectable_in_words
from .phrases import claim_in_words, in_units, true_difference


def verdict(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    """For an analysis that has figures."""
    goal, design = advice.goal, advice.design
    trial = f"With {words.classes(design.n, design.unit_name)}"
    if loss := study.spec.assume.loss:
        trial = f"{trial}, and a loss of {words.share(loss)}"
    if advice._meets_goal is None:
        return f"{trial}, the trial {_can_detect(advice, expected)}."
    size = _size(advice)
    if pair := pair_beside_f_test(advice):
        return _for_both_tests(advice, expected, pair, trial)
    if goal.half_width is not None:
        width, wanted = in_units(advice, rounded(expected.goal_half_width or 0)), words.difference(goal.half_width)
        return (
            f"{trial}, the trial is {size}: for {goal.description}, expect a {words.share(1 - goal.alpha)} confidence "
            f"interval of ±{width}, where you want ±{wanted}. About half of such trials get a wider one."
        )
    return f"{trial}, the trial is {size}: {_finds(study, advice, expected)}."


def _size(advice: Advice) -> str:
    return _large_enough(advice) if advice._meets_goal else "too small"


def _large_enough(advice: Advice) -> str:
    """The verdict is hedged where a guess, the pilot or a recount could overturn it."""
    worst = [case.power for one in advice.unstated_noise for case in (one.low, one.high)]
    worst += [advice.pilot.assurance] if advice.pilot and advice.pilot.ends else []
    may_be_recounted = any(one.code == "counted_afresh" for one in advice.warnings)
    is_doubtful = may_be_recounted or any((power or 0) < advice.goal.power for power in worst)
    return "perhaps large enough" if is_doubtful else "large enough"


def pair_beside_f_test(advice: Advice) -> KeyTest | None:
    """The test of one pair, if the goal is for the F test at its worst. That alone would ask for too large a trial."""
    is_worst_case = advice.goal.test == "overall" and advice.goal.difference and len(advice.design.treatments) > 2
    return advice.key_figures.pair if advice.key_figures and is_worst_case and not advice.design.times else None


def _for_both_tests(advice: Advice, expected: ModelAdvice, pair: KeyTest, trial: str) -> str:
    goal, treatments = advice.goal, words.plural(advice.design.treatment_name)
    size = _size(advice)
    if not advice._meets_goal and (pair.power or 0) >= goal.power:
        size = f"{_large_enough(advice)} to compare two {treatments}, but too small for the F test"
    by_pair, by_f = (words.chance(power or 0, goal.power) for power in (pair.power, expected.goal_power))
    return (
        f"{trial}, the trial is {size}. Comparing two {treatments} would find {_what(advice, expected)} in {by_pair} "
        f"of trials, and the F test of all {len(advice.design.treatments):,} in {by_f}."
    )


def _can_detect(advice: Advice, expected: ModelAdvice) -> str:
    pair = advice.key_figures.pair if advice.key_figures else None
    if pair is None or pair.detectable_difference is None or expected.half_width is None:
        return "will give very imprecise differences"
    if advice.natural:
        return f"can detect {detectable_in_words(advice, advice.natural)}, with {words.share(advice.goal.power)} power"
    difference, lsd = (in_units(advice, rounded(one)) for one in (pair.detectable_difference, expected.half_width))
    return (
        f"can detect a difference of {difference} between two {words.plural(advice.design.treatment_name)}, with "
        f"{words.share(advice.goal.power)} power; its LSD is {lsd}{' on average' if advice._is_split else ''}"
    )


def _what(advice: Advice, expected: ModelAdvice) -> str:
    goal = advice.goal
    if goal.difference is not None:
        return change_in_words(advice) or f"a true difference of {in_units(advice, words.difference(goal.difference))}"
    if goal.test in expected.pairs:
        return f"the largest difference ({' vs '.join(expected.pairs[goal.test].treatments)})"
    return "the differences that you expect"


def _finds(study: Study, advice: Advice, expected: ModelAdvice) -> str:
    goal, what = advice.goal, _what(advice, expected)
    power = words.chance(expected.goal_power or 0, goal.power)
    if goal.margin is not None:
        return f"it would show {claim_in_words(advice)} in {power} of trials, if {true_difference(study)}"
    if goal.aims:
        each = powers_in_words(expected, goal.power, goal.aims, most=4)
        return f"to find {what}{' by one-sided tests' if goal.one_sided else ''}, power is {each}"
    if goal.test == "pair" and not goal.one_sided and advice._is_split:
        return f"comparing two combinations that differ in every factor would find {what} in {power} of trials"
    if goal.test == "pair" and not goal.one_sided:
        return f"comparing two {words.plural(advice.design.treatment_name)} would find {what} in {power} of trials"
    return f"{goal.description} would find {what} in {power} of trials"


def powers_in_words(expected: ModelAdvice, goal: float, aims: Sequence[str], most: int = 6) -> str:
    """The power of each effect and contrast that is there to be found; if they are many, of the goal's `aims`."""
    real = {name: one for name, one in expected._comparisons.items() if not one.is_zero}
    shown = aims if aims and len(real) > most else real
    powers = {words.title_of(name, real[name]): power for name in shown if (power := real[name].power) is not None}
    each = {title: f"{words.chance(power, goal)} for {title}" for title, power in powers.items()}
    if len(each) <= most:
        return listed([*each.values()], most)
    return f"from {each[min(powers, key=powers.__getitem__)]} to {each[max(powers, key=powers.__getitem__)]}"
