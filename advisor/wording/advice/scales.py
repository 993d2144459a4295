"""The advice's figures in the response's own terms. Each kind of scale has a class, and `scale_of` picks it."""

import math
from collections.abc import Iterator

import numpy as np

from ...contract.document import Paragraph, Section, Table
from ...model.family import CountedFamily, OrderedFamily
from ...model.response_kind import ResponseKind
from ...results.advice import Advice
from ...results.precision import ModelAdvice, NaturalFigures
from .. import words
from ..words import rounded

Rows = Iterator[tuple[str, str]]
_ANALYSES = {"quasi": "The recommended one", "plain": "Plain ANOVA", "transformed": "ANOVA of transformed values"}
_AS_WELL = 0.05  # the further units that a simpler analysis may need
_UNEVEN_PAIRS = 1.05  # past this ratio to the average, the largest LSD is worth a mention


class AsMeasured:
    """A measurement that is analysed as it stands."""

    checks = "The residuals will be checked for outliers and unequal variances."

    def __init__(self, advice: Advice) -> None:
        self.advice, self.design, self.goal = advice, advice.design, advice.goal
        self.family = advice.response._family

    @property
    def on_its_scale(self) -> str:
        """What follows an SD or a standard error that is not in the response's own unit."""
        return ""

    def in_units(self, figure: str, unit: str | None = None) -> str:
        """An SD or a difference on the scale of the analysis, with any unit: by default, that of what is analysed."""
        unit = unit or self.advice.response._unit_analysed
        return figure if unit is None else f"{figure} percentage points" if unit == "%" else f"{figure} {unit}"

    def difference(self) -> str:
        """The goal's difference."""
        return f"a true difference of {self.in_units(words.difference(self.goal.difference or 0))}"

    def amount(self, difference: float) -> str:
        """A difference on the scale of the analysis, in the response's own terms."""
        return f"a difference of {self.size(difference)}"

    def size(self, difference: float) -> str:
        """A difference on the scale of the analysis, where the sentence has already said that it is one."""
        return self.in_units(rounded(difference))

    def detected(self, difference: float) -> str:
        """The size of a difference that can be detected, for a table that has the goal beside it."""
        return self.size(difference)

    def true_state(self, against: float) -> str:
        """How a treatment truly stands to the control, beside a margin. It is the worse if `against` is above 0."""
        return f"it is {'worse' if against > 0 else 'better'} by {self.in_units(words.difference(abs(against)))}"

    def true_gap(self, against: float) -> str:
        """How far a treatment truly is from the control, where neither way is the better."""
        return f"they differ by {self.in_units(words.difference(against))}"

    def interval(self, half_width: float) -> str:
        """How well a difference is known."""
        return f"±{self.in_units(rounded(half_width))}"

    def wanted_interval(self) -> str:
        """The half-width that the goal asks for."""
        return f"±{self.in_units(words.difference(self.goal.half_width or 0))}"

    def margin(self) -> str:
        """The goal's margin."""
        return self.in_units(words.difference(self.goal.margin or 0))

    def within_margin(self) -> str:
        """Where a treatment must lie to be equivalent to the control."""
        return f"within ±{self.margin()} of '{self.goal.control}'"

    def above_margin(self) -> str:
        """Where a treatment must lie not to be inferior to the control."""
        return f"less than {self.margin()} worse than '{self.goal.control}'"

    def can_detect(self, difference: float, expected: ModelAdvice) -> str:
        """What the test of one pair finds with the goal's power, which is this `difference`."""
        lsd = self.in_units(rounded(expected.half_width or 0))
        return (
            f"a difference of {self.in_units(rounded(difference))} between two "
            f"{words.plural(self.design.treatment_name)}, "
            f"with {words.share(self.goal.power)} power; "
            f"its LSD is {lsd}{' on average' if self.advice._is_split else ''}"
        )

    def precision(self, difference: float | None, expected: ModelAdvice, pair: str) -> Rows:
        """The key figures' rows: the `difference` that is found between a `pair`, and the LSD."""
        goal = self.goal
        if difference:
            yield "Can detect", f"{self._with_share(difference)} between {pair}, with {words.share(goal.power)} power"
        if lsd := expected.half_width:
            more = f"; a difference is known to ±{rounded(lsd)}, with {words.share(1 - goal.alpha)} confidence"
            if (worst := expected.half_width_worst or 0) > _UNEVEN_PAIRS * lsd:
                more = f" on average, and {rounded(worst)} for the least precise pair"
            yield f"LSD ({words.share(goal.alpha)})", self._with_share(lsd) + more

    def _with_share(self, value: float) -> str:
        mean = self.advice.response.mean
        share = f" ({100 * value / mean:.2g}% of the mean)" if mean and value < mean else ""
        return self.in_units(rounded(value)) + share

    def header(self, title: str) -> str:
        """That of a column of differences."""
        return f"{title} ({unit})" if (unit := self.advice.response._unit_analysed) else title

    def in_table(self, difference: float) -> str:
        """A difference under such a header."""
        return rounded(difference)

    def model(self, model: ModelAdvice) -> str:
        """A model with its terms."""
        return words.model_named(model.title, model.terms)

    def title(self, title: str) -> str:
        """A model's title, without its terms."""
        return title

    def of_each_unit(self) -> str:
        """What follows a model's name, where a unit's subsamples become one value."""
        return f" on each {self.design.unit_name}'s mean"

    def without_noise(self, error_df: int) -> str:
        """The verdict on a valid design whose noise is not given."""
        return (
            f"The design is valid, with {words.counted(error_df, 'degree')} of freedom (df) for error. "
            "To see what it can detect, "
            f"give a CV and a mean, or the SD between {words.plural(self.design.unit_name)}, from an earlier trial."
        )

    def other_forms_of_noise(self) -> list[str]:
        """Clauses that give the variation between units in the forms that sigma is not."""
        return []

    def about_the_margin(self) -> list[str]:
        """Sentences on how a margin is tested, where that is not just as it was given."""
        return []

    def simpler_analyses(self) -> list[str]:
        """Sentences for the opening, on whether an ANOVA would do as well."""
        return []

    def assumptions(self) -> list[str]:
        """What the scale takes for granted."""
        return []

    def sections(self) -> list[Section]:
        """What the full report's other sections are in."""
        return []


class Transformed(AsMeasured):
    """A measurement that is analysed on a link's scale, where a difference is the logarithm of a ratio."""

    _chance = ""

    @property
    def on_its_scale(self) -> str:
        """What follows an SD or a standard error."""
        return f" on the {self.family.scale} scale"

    def in_units(self, figure: str, unit: str | None = None) -> str:
        """An SD or a difference on the link's scale."""
        return figure + self.on_its_scale

    def mean(self, mean: float) -> str:
        """A mean on the response's own scale."""
        return f"{float(f'{mean:.3g}'):,.10g}"

    def difference(self) -> str:
        """The goal's difference, as the two means that it lies between."""
        assert self.goal._between is not None
        before, after = self.goal._between
        if self.advice.response.mean is None:
            return f"a true ratio of {rounded(after / before)}"
        return f"a true {'rise' if after > before else 'fall'} from {self.mean(before)} to {self.mean(after)}"

    def _ends(self, difference: float) -> tuple[float, float]:
        """The means that lie this far below and above the usual one, on the link's scale."""
        family, mean = self.family, self.advice.response.mean
        centre = family.link(family.from_shown(1 if mean is None else mean))
        low, high = (float(family.shown(family.natural(centre + step))) for step in (-difference, difference))
        return low, high

    def amount(self, difference: float) -> str:
        """A difference on the link's scale, as a ratio."""
        return f"{words.one(self.family.ratio)} of {words.ratio(difference)}"

    def size(self, difference: float) -> str:
        """A ratio is always named, as it could be taken for a difference."""
        return self.amount(difference)

    def detected(self, difference: float) -> str:
        """The ratio that can be detected, which is under 1 if the goal is a fall."""
        is_fall = self.goal._between is not None and self.goal._between[1] < self.goal._between[0]
        return self.amount(-difference if is_fall or self.goal._seeks_a_fall else difference)

    def true_state(self, against: float) -> str:
        """How a treatment truly stands to the control, beside a margin: as the ratio that the user gave."""
        assert self.goal._between is not None
        control, other = self.goal._between
        return f"it is {words.share(round(other / control, 4))} of '{self.goal.control}'"

    def true_gap(self, against: float) -> str:
        """How far a treatment truly is from the control: as the ratio that the user gave."""
        return self.true_state(against)

    def interval(self, half_width: float) -> str:
        """How well a difference is known: as a factor."""
        return f"a factor of {words.ratio(half_width)} either way"

    def wanted_interval(self) -> str:
        """The half-width that the goal asks for."""
        return self.interval(self.goal.half_width or 0)

    def within_margin(self) -> str:
        """Where a treatment must lie to be equivalent to the control."""
        margin, control = self.goal.margin or 0, self.goal.control
        return f"between {math.exp(-margin):.0%} and {math.exp(margin):.0%} of '{control}'"

    def above_margin(self) -> str:
        """Where a treatment must lie not to be inferior to the control."""
        mean, control = self.advice.response.mean or 1, self.goal.control
        limit = self.goal._limit or mean
        return f"{'over' if limit < mean else 'under'} {limit / mean:.0%} of '{control}'"

    def can_detect(self, difference: float, expected: ModelAdvice) -> str:
        """The changes that the test of one pair finds with the goal's power."""
        figures, power = self.advice.natural, f"with {words.share(self.goal.power)} power"
        assert figures is not None
        if (mean := self.advice.response.mean) is None:
            return f"a ratio of {rounded(figures.detectable_rise or math.inf)}, {power}"
        ends = {"rise": figures.detectable_rise, "fall": figures.detectable_fall}
        ways = [f"a {way} to about {self.mean(end)}" for way, end in ends.items() if end is not None]
        return f"{' or '.join(ways) or 'no change of any likely size'}, from a mean of {self.mean(mean)}, {power}"

    def precision(self, difference: float | None, expected: ModelAdvice, pair: str) -> Rows:
        """The key figures' rows: the changes that are found, and the LSD as a ratio."""
        if difference:
            yield "Can detect", f"{self.can_detect(difference, expected)}, between {pair}"
        if lsd := expected.half_width:
            yield f"LSD ({words.share(self.goal.alpha)})", self.amount(lsd)

    def header(self, title: str) -> str:
        """That of a column of ratios."""
        return f"{title} ({self.family.ratio})"

    def in_table(self, difference: float) -> str:
        """A difference on the link's scale, as its ratio."""
        return words.ratio(difference)

    def model(self, model: ModelAdvice) -> str:
        """A model with its terms, and what it is fitted to."""
        return super().model(model) + (" of the logarithms" if self.family.scale == "log" else self.on_its_scale)

    def title(self, title: str) -> str:
        """A model's title, with its scale."""
        return super().title(title) + self.on_its_scale

    def other_forms_of_noise(self) -> list[str]:
        """Clauses that give the variation between units in the forms that sigma is not."""
        return [self._forms(figures) for figures in filter(None, [self.advice.natural])]

    def _forms(self, figures: NaturalFigures) -> str:
        forms = []
        if figures.typical_range:
            ends = " to ".join(map(self.mean, figures.typical_range))
            forms.append(f"nine in ten alike {words.plural(self.design.unit_name)} from {ends}")
        if figures.dispersion is not None:
            forms.append(f"a dispersion of {figures.dispersion:,.2f}")
        return " and ".join(forms) or f"a CV of {math.expm1(figures.sigma**2) ** 0.5:.0%}"

    def assumptions(self) -> list[str]:
        """What the scale takes for granted."""
        return [
            f"The next line, and every SD, is{self.on_its_scale}.{self._chance} "
            "Covariates explain a share of those SDs' variance, and none of chance. Unless the better way is given, a "
            "difference goes from the mean in the way that is harder to find."
        ]

    def sections(self) -> list[Section]:
        """What the other sections' figures are in, and the analyses compared."""
        if (figures := self.advice.natural) is None:
            return []
        lead = Paragraph(
            f"In the sections below, SDs, standard errors and differences are{self.on_its_scale}: a difference of "
            f"d is {words.one(self.family.ratio)} of exp(d). The models are named as for a Gaussian response, and "
            "their ranks, df and equivalences are the same."
        )
        rows = [
            [_ANALYSES[name], words.chance(one.power, 0), words.rate(one.type_i_error, self.goal.alpha)]
            for name, one in figures.analyses.items()
        ]
        note = (
            "In the same simulated trials, with no covariates or losses. "
            "False positives are where all the means are equal."
        )
        table = [Table(["Analysis", "Power", "False positives"], rows, note=note)] if rows else []
        return [Section("The scale", [lead, *table])]


class Counted(Transformed):
    """A count."""

    checks = "The variation beyond chance will be estimated and allowed for."
    family: CountedFamily

    def __init__(self, advice: Advice) -> None:
        super().__init__(advice)
        self._chance = f" A count is {self.family.distribution} about that."

    def model(self, model: ModelAdvice) -> str:
        """A model with its terms."""
        is_single = self.advice.response.out_of == 1 and not self.design.subsamples  # and so cannot be over-dispersed
        return f"{'a' if is_single else 'an over-dispersed'} {self.family.distribution} model ({model.terms})"

    def title(self, title: str) -> str:
        """A model's title. It is no ANOVA, whatever its terms."""
        return f"the {self.family.distribution} model"

    def of_each_unit(self) -> str:
        """What follows a model's name, where a unit's subsamples become one value."""
        return f", on each {self.design.unit_name}'s total"

    def without_noise(self, error_df: int) -> str:
        """The verdict on a valid design whose mean is not given."""
        return (
            f"The design is valid, with {error_df:,} df for error. To see what it can detect, "
            "give the mean that you expect."
        )

    def simpler_analyses(self) -> list[str]:
        """Sentences for the opening, on whether an ANOVA would do as well."""
        found, values = getattr(self.advice.natural, "analyses", {}), self.family.stabiliser
        if "plain" not in found:
            return []
        own, plain, transformed = (words.chance(found[name].power, 0) for name in _ANALYSES)
        lacking = ["no covariate"] * bool(self.advice.recommendation.covariates)
        lacking += ["no loss"] * self.advice.natural._leaves_out_losses if self.advice.natural else []
        where = f"With {words.listed(lacking)} in either, " if lacking else "Here "
        if found["plain"].does_as_well:
            return [
                f"{where}a plain ANOVA would test at least as well ({plain} power against {own}), "
                "though its intervals may mislead."
            ]
        if found["transformed"].does_as_well:
            return [
                f"{where}an ANOVA of the {values} would test at least as well ({transformed} power against {own}); "
                "a plain one would not."
            ]
        return [
            f"{where}an ANOVA would do worse: {plain} power as they stand and {transformed} on their {values}, "
            f"against {own}."
        ]


class BetweenTwoEnds(Counted):
    """What a proportion and a score have in common: their means are compared by difference, and not by ratio."""

    def true_state(self, against: float) -> str:
        """How a treatment truly stands to the control, beside a margin: as their two means."""
        assert self.goal._between is not None
        control, other = map(self.mean, self.goal._between)
        return f"it has {other}, against {control} for '{self.goal.control}'"


class Proportions(BetweenTwoEnds):
    """So many out of a total. Its means are written as percentages."""

    def mean(self, mean: float) -> str:
        """A mean, as a percentage."""
        return f"{100 * mean:.3g}%"

    def interval(self, half_width: float) -> str:
        """How well a difference is known: in points about the mean."""
        low, high = self._ends(half_width)
        return f"about ±{100 * (high - low) / 2:.2g} percentage points"


class ProportionsWithAMargin(Proportions):
    """Proportions that are held against a margin in percentage points. Other differences are then in points too."""

    @property
    def _margin(self) -> float:
        return 100 * abs((self.goal._limit or 0) - (self.advice.response.mean or 0))

    def margin(self) -> str:
        """The goal's margin."""
        return f"{self._margin:.3g} percentage points"

    def in_table(self, difference: float) -> str:
        """A difference on the logit scale, as the points that it comes to near the mean."""
        return rounded(self._margin * difference / (self.goal.margin or 1))

    def header(self, title: str) -> str:
        """That of a column of differences."""
        return f"{title} (points)"

    def size(self, difference: float) -> str:
        """A difference on the logit scale, where the sentence has already said that it is one."""
        return f"{self.in_table(difference)} percentage points"

    def amount(self, difference: float) -> str:
        """A difference on the logit scale, in points."""
        return f"a difference of {self.size(difference)}"

    def detected(self, difference: float) -> str:
        """The margin that can be ruled out."""
        return self.size(difference)

    def within_margin(self) -> str:
        """Where a treatment must lie to be equivalent to the control."""
        return f"within ±{self.margin()} of '{self.goal.control}'"

    def above_margin(self) -> str:
        """Where a treatment must lie not to be inferior to the control."""
        limit, mean = self.mean(self.goal._limit or 0), self.mean(self.advice.response.mean or 0)
        return f"less than {self.margin()} worse than '{self.goal.control}' ({limit} against {mean})"


class Scored(BetweenTwoEnds):
    """A score in ordered classes. Its means are mean scores."""

    checks = "Each treatment's shares of the classes will be shown, to check that it shifts the scores one way."
    family: OrderedFamily

    def __init__(self, advice: Advice) -> None:
        super().__init__(advice)
        self._chance = " A score falls into its class by chance about that, with proportional odds."

    def difference(self) -> str:
        """The goal's difference, as an odds ratio and as the mean scores that it lies between."""
        assert self.goal._between is not None
        before, after = self.goal._between
        low, high = self.family.link(self.family.from_shown(np.array([before, after])))
        means = f"a mean score of {self.mean(after)}, from {self.mean(before)}"
        return f"a true odds ratio of {words.difference(round(math.exp(high - low), 4))} ({means})"

    def interval(self, half_width: float) -> str:
        """How well a difference is known: as a factor on the odds."""
        return f"a factor of {words.ratio(half_width)} either way on the odds"

    def within_margin(self) -> str:
        """Where a treatment must lie to be equivalent to the control."""
        low, high = map(self.mean, self._ends(self.goal.margin or 0))
        mean = self.mean(self.advice.response.mean or 0)
        return f"between {low} and {high}, where '{self.goal.control}' has {mean}"

    def about_the_margin(self) -> list[str]:
        """A margin in mean scores is tested as a ratio of odds, which allows another gap at another mean."""
        ratio = f"{words.one(self.family.ratio)} of {words.ratio(self.goal.margin or 0)}"
        return [
            f"The margin is tested as {ratio} either way. That is the margin given only if '{self.goal.control}' has "
            f"{self.mean(self.advice.response.mean or 0)}; nearer the middle of the scale, it allows a wider gap"
        ]

    def above_margin(self) -> str:
        """Where a treatment must lie not to be inferior to the control."""
        mean = self.advice.response.mean or 0
        points = rounded(abs((self.goal._limit or mean) - mean), 2)
        return f"less than {points} of a score worse than '{self.goal.control}'"

    def title(self, title: str) -> str:
        """A model's title, with what it is fitted to."""
        return f"{title} of {self.family.stabiliser}"

    def of_each_unit(self) -> str:
        """What follows a model's name, where a unit's subsamples become one value."""
        return f", averaged in each {self.design.unit_name}"

    def model(self, model: ModelAdvice) -> str:
        """A model with its terms, and what it is fitted to."""
        return f"{AsMeasured.model(self, model)} of the scores' {self.family.stabiliser}"

    def without_noise(self, error_df: int) -> str:
        """The verdict on a valid design whose shares are not given."""
        return (
            f"The design is valid, with {error_df:,} df for error. To see what it can detect, "
            "give the share that you expect in each class."
        )

    def _forms(self, figures: NaturalFigures) -> str:
        shares = f"shares of {words.joined([f'{one:.0%}' for one in self.advice.response._shares])} in the classes"
        if figures.typical_range is None:
            return shares
        ends = " to ".join(map(self.mean, figures.typical_range))
        return f"{shares}, and mean scores from {ends} in nine in ten alike {words.plural(self.design.unit_name)}"

    def simpler_analyses(self) -> list[str]:
        """A sentence for the opening, on whether the ANOVA of mean scores would do as well."""
        found, subject = (
            getattr(self.advice.natural, "analyses", {}),
            f"An ANOVA of each {self.design.unit_name}'s mean score",
        )
        if "plain" in found:
            own, plain = (words.chance(found[name].power, 0) for name in ("quasi", "plain"))
            verdict = "test at least as well" if found["plain"].does_as_well else "do worse"
            loss = ", with no loss" if self.advice.natural and self.advice.natural._leaves_out_losses else ""
            return [f"{subject} would {verdict} ({plain} power against {own}{loss})."]
        if not self.advice.response._shares:
            return []
        more = 1 / self.family.efficiency_of_mean_scores() - 1
        if more < _AS_WELL:
            return [f"{subject} would test about as well."]
        return [f"{subject} would need about {words.percent(more)} more {words.plural(self.design.unit_name)}."]


_SCALES: dict[ResponseKind, type[AsMeasured]] = {
    ResponseKind.MEASURED: AsMeasured,
    ResponseKind.TRANSFORMED: Transformed,
    ResponseKind.COUNT: Counted,
    ResponseKind.PROPORTION: Proportions,
    ResponseKind.SCORE: Scored,
}


def scale_of(advice: Advice) -> AsMeasured:
    """The words for an advice's response."""
    kind = _SCALES[ResponseKind.of(advice.response._family)]
    return ProportionsWithAMargin(advice) if kind is Proportions and advice.goal.margin else kind(advice)
