"""An analysis's means and differences in the response's own terms. `scale_of` picks the class."""

from collections.abc import Mapping
from functools import partial

from ...contract.document import Block, Chart, Series
from ...model.response_kind import ResponseKind
from ...results.analysis import Difference, Estimate, KindOfDifference, MarginTest, ModelFit, TrialAnalysis
from .. import words
from ..words import cell, rounded


class AsMeasured:
    """A measurement that was analysed as it stands. Figures have the decimals that a standard `error` calls for."""

    def __init__(self, found: TrialAnalysis) -> None:
        self.found, self.family = found, found._family

    def headers(self, first: str) -> list[str]:
        """Those of an estimate's `cells`."""
        return [first, "SE", f"{words.share(1 - self.found.alpha)} interval"]

    def cells(self, found: Estimate, error: float | None) -> list[str]:
        """An estimate on the scale of the analysis, with its standard error and interval."""
        if found.estimate is None:
            return ["not estimable", "-", "-"]
        figure = partial(words.to_precision, error=error)
        return [figure(found.estimate), cell(found.se, figure), AsMeasured.span(self, found.lower, found.upper, error)]

    def span(self, lower: float | None, upper: float | None, error: float | None) -> str:
        """The interval of a difference."""
        if lower is None or upper is None:
            return "-"
        return f"{words.to_precision(lower, error)} to {words.to_precision(upper, error)}"

    def mean(self, mean: float | None, error: float | None) -> str:
        """A treatment's mean."""
        return cell(mean, partial(words.to_precision, error=error))

    def mean_cells(self, mean: Estimate, error: float | None) -> list[str]:
        """A treatment's mean, with its standard error and interval."""
        return self.cells(mean, error)

    def pair_cells(self, pair: Difference, error: float | None) -> dict[str, str]:
        """The comparison of two treatments, by header."""
        figures = dict(zip(self.headers("Estimate"), self.cells(pair, error), strict=True))
        return {"Treatments": f"{pair.first} - {pair.second}"} | figures

    @property
    def has_one_precision(self) -> bool:
        """Not with unequal variances; nor if a treatment has no counts, as its standard error swamps the others'."""
        is_swamped = any(one.code == "all_zeros" for one in self.found.warnings)
        return not (is_swamped or self.found.models[self.found.main_model].residual_variances)

    def critical(self, difference: float) -> str:
        """What a test of pairs must pass."""
        return f"a difference of {rounded(difference)}"

    def sed(self, kind: KindOfDifference) -> str:
        """A sentence on the precision of one kind of difference."""
        if not self.has_one_precision:
            return f"The SED is {rounded(kind.sed)} on average, but may differ from pair to pair."
        lsd = f"LSD at {words.share(self.found.alpha)} {rounded(kind.lsd)}"
        return f"SED {rounded(kind.sed)} on {words.degrees(kind.df)} df; {lsd}."

    def slope_note(self) -> str:
        """What a slope is."""
        return f"The change in {self.found.response} for one unit of the covariate."

    def against_margin(self, test: MarginTest) -> tuple[str, list[str], str]:
        """What is compared; its estimate and the ends of its interval; and the margin."""
        figures = [*map(rounded, (test.estimate, test.lower, test.upper))]
        return f"'{test.treatment}' less '{test.control}'", figures, f"a margin of {words.difference(test.margin)}"

    def margin_at_the_control(self) -> list[str]:
        """A sentence on what a margin allows, where that depends on the control's mean."""
        return []

    def range_of_means(self, main: ModelFit, ends: Mapping[str, float]) -> str:
        """The opening's sentence on the lowest and the highest mean, which are the `ends`, and on their precision."""
        found, sed = self.found, main.sed or 0
        unit = found.measured_in.get(found.response, "")
        unit = unit if unit in ("", "%") else f" {unit}"
        span = " to ".join(f"{words.to_precision(mean, sed)}{unit} ({label})" for label, mean in ends.items())
        if len(main.effects) > 1 or main.residual_variances:
            return f"The adjusted means run from {span}."
        lsd = f" (LSD {rounded(found.mean_tables[0].kinds[0].lsd)})" if found.mean_tables else ""
        return (
            f"Their adjusted means run from {span}, and a difference has a standard error of {rounded(sed)}{unit}{lsd}."
        )

    def chart(self, main: ModelFit, labels: list[str]) -> list[Block]:
        """The means of these treatments, with their intervals."""
        shown = {label: mean for label in labels if (mean := main.mean_intervals[label]).se}
        estimates = [mean.estimate or 0 for mean in shown.values()]
        errors = [(mean.upper or 0) - (mean.estimate or 0) for mean in shown.values()]
        series = Series(words.capital(main.title), range(len(shown)), estimates, errors)
        confidence = words.share(1 - self.found.alpha)
        caption = f"Adjusted means, with {confidence} confidence intervals. Judge pairs by their differences."
        y_label = self.found.response
        chart = Chart(caption=caption, x_label="Treatment", y_label=y_label, series=[series], categories=list(shown))
        return [chart] if shown else []


class OnALink(AsMeasured):
    """A response that was analysed on a link's scale. Its means are taken back, and its differences are ratios."""

    def span(self, lower: float | None, upper: float | None, error: float | None) -> str:
        """The interval of a ratio."""
        if lower is not None and upper is not None:
            return f"{words.ratio(lower)} to {words.ratio(upper)}"
        if lower is not None:
            return f"over {words.ratio(lower)}"
        return "-" if upper is None else f"under {words.ratio(upper)}"

    def mean(self, mean: float | None, error: float | None) -> str:
        """A treatment's mean."""
        return cell(mean, rounded)

    def mean_cells(self, mean: Estimate, error: float | None) -> list[str]:
        """A treatment's mean, with its standard error and interval."""
        if mean.estimate is None:
            return self.cells(mean, error)
        value, se, lower, upper = (self.mean(one, error) for one in (mean.estimate, mean.se, mean.lower, mean.upper))
        return [value, se, f"{lower} to {upper}"]

    def pair_cells(self, pair: Difference, error: float | None) -> dict[str, str]:
        """The ratio of two treatments, by header."""
        title, _, interval = self.headers(words.capital(self.family.ratio))
        span = self.span(pair.lower, pair.upper, error)
        return {"Treatments": f"{pair.first} / {pair.second}", title: cell(pair.ratio), interval: span}

    def critical(self, difference: float) -> str:
        """What a test of pairs must pass."""
        return f"{'an' if self.family.ratio[0] in 'aeiou' else 'a'} {self.family.ratio} of {words.ratio(difference)}"

    def _least_ratio(self, lsd: float) -> str:
        return f"their {self.family.ratio} is over {words.ratio(lsd)}"

    def sed(self, kind: KindOfDifference) -> str:
        """A sentence on the precision of one kind of difference."""
        if not self.has_one_precision:
            return "The pairs differ too much in precision for one SED."
        sed = f"SED {rounded(kind.sed)} on the {self.found.scale} scale, on {words.degrees(kind.df)} df"
        return f"{sed}: two typically differ at {words.share(self.found.alpha)} if {self._least_ratio(kind.lsd)}."

    def slope_note(self) -> str:
        """What a slope is."""
        return f"The change in {self.found.response}, on the {self.found.scale} scale, for one unit of the covariate."

    def against_margin(self, test: MarginTest) -> tuple[str, list[str], str]:
        """What is compared; its ratio and the ends of its interval; and the margins."""
        compared = f"The {self.family.ratio} of '{test.treatment}' to '{test.control}'"
        margins = f"margins of {words.ratio(-test.margin)} and {words.ratio(test.margin)}"
        return compared, [*map(words.ratio, (test.estimate, test.lower, test.upper))], margins

    def range_of_means(self, main: ModelFit, ends: Mapping[str, float]) -> str:
        """The opening's sentences on the lowest and the highest mean, and on any variation beyond chance."""
        span = " to ".join(f"{self.mean(mean, None)} ({label})" for label, mean in ends.items())
        text = f"The adjusted {'mean scores' if self.found.scores else 'means'} run from {span}"
        if len(main.effects) == 1 and self.found.mean_tables and self.has_one_precision:
            text += f", and two typically differ if {self._least_ratio(self.found.mean_tables[0].kinds[0].lsd)}"
        if main.extra_sd is None or not main._shows_extra:
            return f"{text}."
        if not main.extra_sd:
            return f"{text}. The units vary no more than chance alone would make them."
        extra = f"an SD of {rounded(main.extra_sd, 2)} on the {self.found.scale} scale"
        return f"{text}. The units vary more than by chance, by {extra}, which is allowed for."

    def chart(self, main: ModelFit, labels: list[str]) -> list[Block]:
        """None, as its bars would be the same on both sides."""
        return []


class Proportions(OnALink):
    """So many out of a total. Its means are written as percentages."""

    def mean(self, mean: float | None, error: float | None) -> str:
        """A treatment's mean."""
        return cell(mean, "{:.1%}".format)

    def against_margin(self, test: MarginTest) -> tuple[str, list[str], str]:
        """What is compared; its estimate and the ends of its interval; and the margin."""
        if not test.is_in_points:
            return super().against_margin(test)
        estimate, lower, upper = (f"{100 * one:z.1f}" for one in (test.estimate, test.lower, test.upper))
        margin = f"a margin of {100 * test.margin:.4g}"
        compared = f"'{test.treatment}' less '{test.control}'"
        if self.found.design.factors:  # the adjusted means are at the average block, and so differ by a little less
            compared = f"As fitted over the whole trial, {compared}"
        return compared, [f"{estimate} percentage points", lower, upper], margin

    def margin_at_the_control(self) -> list[str]:
        """A margin of odds allows more percentage points near the middle of the scale than a plan may have meant."""
        test = next((one for one in self.found.margin_tests if not one.is_in_points), None)
        mean = test and self.found.models[self.found.main_model].means.get(test.control)
        if test is None or not mean or mean == 1:
            return []
        low, high = (self.family.natural(self.family.link(mean) + way * test.margin) for way in (-1, 1))
        return [
            f"As '{test.control}' has {mean:.1%}, those margins allow from {low:.1%} to {high:.1%}. "
            "If yours was in percentage points, give it as the margin, such as 10%."
        ]


_SCALES: dict[ResponseKind, type[AsMeasured]] = {
    ResponseKind.MEASURED: AsMeasured,
    ResponseKind.TRANSFORMED: OnALink,
    ResponseKind.COUNT: OnALink,
    ResponseKind.PROPORTION: Proportions,
    ResponseKind.SCORE: OnALink,
}


def scale_of(found: TrialAnalysis) -> AsMeasured:
    """The words for an analysis's response."""
    return _SCALES[ResponseKind.of(found._family)](found)
