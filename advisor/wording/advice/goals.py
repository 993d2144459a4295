"""What the trial is for, in the verdict, the protocol and the assumptions. Each kind of goal has a class."""

from collections.abc import Iterator, Sequence

from ...results.advice import Advice
from ...results.precision import KeyTest, ModelAdvice
from ...study.planned_trial import Study
from .. import words
from ..words import listed, rounded
from .curve_sections import doses_in_words, guess_in_words
from .phrases import (
    goal_interval,
    in_dose_units,
    means_in_words,
    over_times,
    pair_beside_f_test,
    powers_in_words,
    target_in_words,
    weak_against_control,
)
from .scales import Rows, scale_of
from .selection_section import what_is_selected
from .summary_section import response_in_words

# The warnings that could undo a verdict, with the gravest first.
OVERTURNING = (
    "sigma_may_be_sem",
    "baseline_too_good",
    "no_usable_estimate",
    "counted_afresh",
    "counts_far_apart",
    "dose_varies_by_site",
    "noise_of_another_scale",
    "pilot_times_differ",
)


def _half_width_is() -> str:
    return words.either("half_width =", "The half-width is")


class NoGoal:
    """The spec names nothing to find, so the advice says what could be found."""

    def __init__(self, study: Study, advice: Advice) -> None:
        self.study, self.advice, self.goal = study, advice, advice.goal
        self.scale = scale_of(advice)
        self.treatments = words.plural(advice.design.treatment_name)

    def verdict(self, expected: ModelAdvice) -> str:
        """What follows "With 24 plots, the trial", up to the last full stop."""
        pair = self.advice.key_figures.pair if self.advice.key_figures else None
        if pair is None or pair.detectable_difference is None or expected.half_width is None:
            return "will give very imprecise differences"
        return f"can detect {self.scale.can_detect(pair.detectable_difference, expected)}"

    def key_rows(self, expected: ModelAdvice) -> Rows:
        """Any key figures of its own."""
        yield from ()

    def interval(self, expected: ModelAdvice) -> str:
        """The protocol's sentence on precision."""
        return (
            f"A difference between two {self.treatments} is then expected to have an unadjusted "
            f"{words.share(1 - self.goal.alpha)} confidence interval of "
            f"{self.scale.interval(expected.half_width or 0)}."
        )

    def power(self, expected: ModelAdvice, size: Sequence[str]) -> Iterator[str]:
        """The protocol's sentences on power, with those on the `size` that is needed in their place."""
        yield from self._direction()
        if detectable := expected.detectable_difference:
            yield f"{self._test()} has {words.share(self.goal.power)} power for {self.scale.amount(detectable)}."

    def assumptions(self) -> Iterator[str]:
        """What is taken for granted of the control, and of what is to be found."""
        yield from self._control()
        yield "The goal gives no difference or treatment means, so there is no power or sample size."

    def aim(self) -> str:
        """What the goal is for."""
        key = words.either(f"{self.setting('test', self.goal.test)}: the", "The")
        return f"{key} goal is for {self.goal.description}."

    def sides(self) -> str:
        """What alpha is the level of."""
        if self.goal.one_sided:
            return "the goal's test is one-sided at that level, in a direction fixed in advance"
        return "intervals and t tests are two-sided"

    def setting(self, key: str, value: str) -> str:
        """A key of the goal with its value, which may be the default."""
        return f"{key} = {self.value(key, value)}"

    def value(self, key: str, value: str) -> str:
        """The value of a key of the goal, which is marked if it is the default."""
        return value if key in self.study.spec.goal.model_fields_set else f"{value} (default)"

    def _control(self) -> Iterator[str]:
        if not self.study.is_split:
            plainly = f"The control is {self.value('control', repr(self.goal.control))}"
            yield f"{words.either(self.setting('control', self.goal.control), plainly)}, for Dunnett's test."

    def _test(self) -> str:
        control = f" ('{self.goal.control}')" if self.goal.test == "dunnett" else ""
        return f"At a significance level of {words.given(self.goal.alpha)}, {self.goal.description}{control}"

    def _direction(self) -> Iterator[str]:
        side = self.study.questions.side
        if self.goal.one_sided and side and side == self.study.spec.response.better:
            yield f"The test is one-sided, and {side} values are better."
        elif self.goal.one_sided and side:
            yield f"The test is one-sided, for a difference {'above' if side == 'higher' else 'below'} 0."
        elif self.goal.one_sided:
            yield "The test is one-sided, and higher values are taken to be better."

    def size(self) -> str:
        """Whether the trial is large enough, in two or three words."""
        return self._large_enough() if self.advice._meets_goal else "too small"

    def _large_enough(self) -> str:
        """The verdict is hedged where a guess, the pilot or a warning could overturn it."""
        advice = self.advice
        worst = [case.power for one in advice.unstated_noise for case in (one.low, one.high)]
        worst += [advice.pilot.assurance] if advice.pilot and advice.pilot.ends else []
        is_warned = any(one.code in OVERTURNING for one in advice.warnings)
        is_doubtful = is_warned or any((power or 0) < self.goal.power for power in worst)
        return "perhaps large enough" if is_doubtful else "large enough"


class Estimation(NoGoal):
    """Differences are to be known to a half-width."""

    def verdict(self, expected: ModelAdvice) -> str:
        """What follows "With 24 plots, the trial", up to the last full stop."""
        return (
            f"is {self.size()}: for {self._what(expected)}, expect {self._interval(expected)}, where you want "
            f"{self.scale.wanted_interval()}. About half of such trials get a wider one"
        )

    def _what(self, expected: ModelAdvice) -> str:
        is_of_effects = any(name in expected.effects for name in self.goal.aims)
        return "a difference between two levels of a factor" if is_of_effects else self.goal.description

    def _interval(self, expected: ModelAdvice) -> str:
        width = self.scale.interval(expected.goal_half_width or 0)
        return f"a {words.share(1 - self.goal.alpha)} confidence interval of {width}"

    def interval(self, expected: ModelAdvice) -> str:
        """The protocol's sentence on precision."""
        return f"For {self._what(expected)}, we then expect {self._interval(expected)}."

    def power(self, expected: ModelAdvice, size: Sequence[str]) -> Iterator[str]:
        """The protocol's sentences in place of those on power."""
        yield "About half of such trials get a wider interval than is expected."
        yield from size

    def assumptions(self) -> Iterator[str]:
        """What is taken for granted of the control, and of the half-width."""
        yield from self._control()
        width = words.difference(self.goal.half_width or 0)
        yield f"{_half_width_is()} {width}: for the least precise comparison, at the expected error."


class DoseFinding(NoGoal):
    """A dose is to be read from a curve, to a half-width."""

    def __init__(self, study: Study, advice: Advice) -> None:
        super().__init__(study, advice)
        assert advice.curve is not None and study.questions.curve is not None  # noqa: PT018 (for the type checker)
        self.curve, self.guess, self.own = (
            advice.curve,
            study.questions.curve,
            advice.curve.estimates[advice.curve.estimate],
        )
        self.dose = words.dose_noun(advice.curve.estimate)

    def _known(self) -> str:
        each = f" of each {listed(self._others)}" if self._others else ""
        dose = f"the {self.dose}{each}, at about {in_dose_units(self.advice, rounded(self.own.value))},"
        if self.own.half_width is None:
            return f"{dose} will mostly have a confidence interval with no end"
        confidence = words.share(1 - self.goal.alpha)
        return (
            f"{dose} will be known to about {goal_interval(self.advice, self.own.half_width)} ({confidence} confidence)"
        )

    @property
    def _others(self) -> list[str]:
        return [name for name in self.advice.design.treatment_factors or () if name != self.curve.factor]

    def verdict(self, expected: ModelAdvice) -> str:
        """What follows "With 24 plots, the trial", up to the last full stop."""
        wanted = target_in_words(self.advice)
        goal = (
            f"You want {wanted}" if self.guess.is_half_width_given else f"You set no goal, so it is taken as {wanted}"
        )
        if self.own.half_width is None:
            return f"cannot do its job: if your curve is right, {self._known()}. {goal}"
        return f"is {self.size()}: if your curve is right, {self._known()}. {goal}. Half of such trials do worse"

    def key_rows(self, expected: ModelAdvice) -> Rows:
        """The curve, and the chance that it gives nothing."""
        yield "Doses", doses_in_words(self.advice, self.curve.doses)
        yield "Curve", guess_in_words(self.study, self.advice)
        if self.own.chance_of_none is not None:
            yield "No estimate", f"in {words.chance(self.own.chance_of_none, 0)} of trials"

    def interval(self, expected: ModelAdvice) -> str:
        """The protocol's sentence on precision."""
        return (
            f"A {self.curve._curve.title} curve will be fitted to the adjusted means at the doses "
            f"{doses_in_words(self.advice, self.curve.doses)}, with a profile interval for its {self.dose}. "
            f"We expect {guess_in_words(self.study, self.advice)}. If so, {self._known()}."
        )

    def power(self, expected: ModelAdvice, size: Sequence[str]) -> Iterator[str]:
        """The protocol's sentences in place of those on power."""
        none = words.chance(self.own.chance_of_none or 0, 0)
        yield f"Half of such trials get a wider interval, and {none} give no usable {self.dose}."
        yield from size

    def aim(self) -> str:
        """What the goal is for."""
        aim = words.either(
            f"estimate = {self.curve.estimate}: the goal is for that dose", f"The goal is for the {self.dose}"
        )
        return f"{aim}. Other figures are for differences."

    def assumptions(self) -> Iterator[str]:
        """What is taken for granted of the curve."""
        each = f", at every level of {listed(self._others)}" if self._others else ""
        yield f"The true means follow {guess_in_words(self.study, self.advice)}{each}{over_times(self.advice.design)}."
        yield (
            f"{_half_width_is()} {target_in_words(self.advice)}: "
            "half the length of the median interval, in simulated trials."
        )
        if ratio := self.guess.keys.price_ratio:
            yield (
                f"{words.either('price_ratio =', 'The price ratio is')} {words.given(ratio)}: "
                "a further dose pays while it changes the response by more than that."
            )


class Detection(NoGoal):
    """A difference is to be found, wherever it falls."""

    def verdict(self, expected: ModelAdvice) -> str:
        """What follows "With 24 plots, the trial", up to the last full stop."""
        if pair := pair_beside_f_test(self.advice):
            return self._for_both_tests(expected, pair)
        return f"is {self.size()}: {self._finds(expected)}"

    def _for_both_tests(self, expected: ModelAdvice, pair: KeyTest) -> str:
        size = self.size()
        if not self.advice._meets_goal and (pair.power or 0) >= self.goal.power:
            size = f"{self._large_enough()} to compare two {self.treatments}, but too small for the F test"
        by_pair, by_f = (words.chance(power or 0, self.goal.power) for power in (pair.power, expected.goal_power))
        return (
            f"is {size}. Comparing two {self.treatments} would find {self._what(expected)} in {by_pair} "
            f"of trials, and the F test of all {len(self.advice.design.treatments):,} in {by_f}"
        )

    def _finds(self, expected: ModelAdvice) -> str:
        goal, what = self.goal, self._what(expected)
        if goal.aims:
            most = min(len(goal.aims), 4) if self.study.questions.one_factor else 4
            each = powers_in_words(expected, goal.power, goal.aims, most)
            return f"to find {what}{' by one-sided tests' if goal.one_sided else ''}, power is {each}"
        test = goal.description
        if goal.test == "pair" and not goal.one_sided:
            two = "combinations that differ in every factor" if self.advice._is_split else self.treatments
            test = f"comparing two {two}"
        return f"{test} would find {what} in {words.chance(expected.goal_power or 0, goal.power)} of trials"

    def _what(self, expected: ModelAdvice) -> str:
        return self.scale.difference() + self._in_what()

    def _in_what(self) -> str:
        return f" in {response_in_words(self.advice)}" if self.advice.response.summary else ""

    def _alternative(self) -> str:
        between = f" between two {self.treatments}{over_times(self.advice.design)}"
        return self.scale.difference() + self._in_what() + ("" if self.goal.aims else between)

    def power(self, expected: ModelAdvice, size: Sequence[str]) -> Iterator[str]:
        """The protocol's sentences on power, with those on the `size` that is needed in their place."""
        goal = self.goal
        power = words.chance(expected.goal_power or 0, goal.power)
        yield from self._direction()
        yield (
            f"{self._test()} has {'at least ' if len(goal.aims) > 1 else ''}{power} power to detect "
            f"{self._alternative()}."
        )
        yield from size
        if (pair := pair_beside_f_test(self.advice)) and pair.power is not None:
            yield f"The t test of one pair that is chosen in advance has {words.chance(pair.power, goal.power)} power."
        if each := powers_in_words(expected, goal.power, goal.aims, 20):
            yield f"As planned, power is {each}."

    def assumptions(self) -> Iterator[str]:
        """What is taken for granted of the control, and of the difference."""
        yield from self._control()
        size, stated = words.difference(self.goal.difference or 0), self.study.spec.goal.difference
        if isinstance(stated, str):
            size = f"{size} ({stated} of the mean, {rounded(self.study.mean or 0)})"
        place = "It falls where it is hardest to see, with the other means where they help the F test least."
        yield f"difference = {size}{over_times(self.advice.design)}. {place}"


class Screening(NoGoal):
    """Many entries are on single plots, so that the best can be kept for another trial."""

    def _selects(self) -> str:
        assert self.advice.selection is not None
        return what_is_selected(self.advice, self.advice.selection)

    def verdict(self, expected: ModelAdvice) -> str:
        """What follows "With 24 plots, the trial", up to the last full stop."""
        found = f"can screen the {self.treatments}, and is judged by what it selects. {self._selects()}"
        if expected.goal_power is None or self.goal.difference is None:
            return found
        power = words.chance(expected.goal_power, self.goal.power)
        return (
            f"{found}. For comparison, {self.goal.description} would find {self.scale.difference()} in {power} of "
            "trials"
        )

    def power(self, expected: ModelAdvice, size: Sequence[str]) -> Iterator[str]:
        """The protocol's sentences on what is selected, and on what a test could find."""
        yield f"It is a screening trial, and is judged by what it selects. {self._selects()}."
        yield from super().power(expected, size)

    def assumptions(self) -> Iterator[str]:
        """What is taken for granted of the entries."""
        yield "The entries' true means are taken as normal, and the best by their adjusted means are kept."
        if self.goal.difference is not None:
            yield f"difference = {words.difference(self.goal.difference)}, for the least precise pair."


class ExpectedMeans(Detection):
    """Given means are to be told apart."""

    def verdict(self, expected: ModelAdvice) -> str:
        """What follows "With 24 plots, the trial", up to the last full stop."""
        goal = self.goal
        each = powers_in_words(expected, goal.power, (), most=4) if goal.test == "dunnett" else ""
        if not each:
            return super().verdict(expected)
        size = self.size()
        if self.advice._meets_goal and weak_against_control(self.advice, expected):
            size = f"{size} only for the largest difference from the control"
        return f"is {size}: in Dunnett's test, power is {each}"

    def _what(self, expected: ModelAdvice) -> str:
        if self.goal.one_sided and not self.goal.aims:
            return self._largest()
        if self.goal.test in expected.pairs:
            return f"the largest difference ({' vs '.join(expected.pairs[self.goal.test].treatments)})"
        return "the differences that you expect"

    def _alternative(self) -> str:
        goal = self.goal
        among = f"treatment means of {means_in_words(goal, self.advice.design, 20)}"
        return among if goal.test == "overall" or goal.aims else f"{self._largest()} among {among}"

    def _largest(self) -> str:
        if self.goal.one_sided:
            return f"the largest {'fall' if self.study.questions.side == 'lower' else 'rise'} from the control"
        return "the largest difference from the control" if self.goal.test == "dunnett" else "the largest difference"

    def assumptions(self) -> Iterator[str]:
        """What is taken for granted of the control, and the means."""
        yield from self._control()
        yield f"Treatment means: {means_in_words(self.goal, self.advice.design, 12)}."


class NonInferiority(NoGoal):
    """No treatment is to be worse than the control by a margin."""

    def _claim(self) -> str:
        factor = self.study.questions.one_factor
        compared = factor.levels if factor else self.advice.design.treatments
        others = [label for label in compared if label != self.goal.control]
        if len(others) == 1:
            return f"that '{others[0]}' is {self._against_margin()}"
        each = f"level of {factor.name}" if factor else self.advice.design.treatment_name
        return f"that each {each}, taken alone, is {self._against_margin()}"

    def _against_margin(self) -> str:
        return self.scale.above_margin()

    def _truth(self) -> str:
        against = self.study.questions.claim.against
        if not against:
            return "in truth they do not differ"
        return f"in truth {self.scale.true_state(against)}"

    def _deciding_interval(self, expected: ModelAdvice) -> str:
        """Each of its ends is a one-sided test."""
        confidence = words.share(1 - 2 * self.goal.alpha)
        return f"{self.scale.interval(expected.goal_half_width or 0)} ({confidence} confidence, which the test goes by)"

    def verdict(self, expected: ModelAdvice) -> str:
        """What follows "With 24 plots, the trial", up to the last full stop."""
        power = words.chance(expected.goal_power or 0, self.goal.power)
        shown = f"is {self.size()}: it would show {self._claim()} in {power} of trials, if {self._truth()}"
        return ". ".join([shown, *self.scale.about_the_margin()])

    def key_rows(self, expected: ModelAdvice) -> Rows:
        """The interval that decides."""
        if expected.goal_half_width:
            yield "Against the control", f"a difference is known to {self._deciding_interval(expected)}"

    def interval(self, expected: ModelAdvice) -> str:
        """The protocol's sentence on precision."""
        return f"A difference from the control should then be known to {self._deciding_interval(expected)}."

    def power(self, expected: ModelAdvice, size: Sequence[str]) -> Iterator[str]:
        """The protocol's sentences on power, with those on the `size` that is needed in their place."""
        power = words.chance(expected.goal_power or 0, self.goal.power)
        yield from self._direction()
        yield f"{self._test()} has {power} power to show {self._claim()}, if {self._truth()}."
        yield from (f"{sentence}." for sentence in self.scale.about_the_margin())
        yield from size
        if len(self.advice.design.treatments) > 2:
            yield "That is for each treatment on its own; to show it of them all is less likely."

    def assumptions(self) -> Iterator[str]:
        """The margin, the control, and what is taken to be true."""
        yield f"margin = {self.scale.margin()}, {self.setting('control', self.goal.control)}; {self._truth()}."


class Equivalence(NonInferiority):
    """Each treatment is to lie within a margin of the control."""

    def _against_margin(self) -> str:
        return self.scale.within_margin()

    def _truth(self) -> str:
        against = self.study.questions.claim.against
        return f"in truth {self.scale.true_gap(against)}" if against else super()._truth()

    def _direction(self) -> Iterator[str]:
        yield from ()

    def sides(self) -> str:
        """What alpha is the level of."""
        return "equivalence takes two one-sided tests, each at that level"


def goal_of(study: Study, advice: Advice) -> NoGoal:
    """The words for an advice's goal."""
    kinds = {
        "equivalence": Equivalence,
        "non_inferiority": NonInferiority,
        "half_width": Estimation,
        "curve": DoseFinding,
        "means": ExpectedMeans,
        "difference": Detection,
    }
    if advice.selection and advice.selection.is_screening and study.questions.kind in (None, "difference"):
        return Screening(study, advice)
    return kinds.get(study.questions.kind or "", NoGoal)(study, advice)
