"""An analysis's sections on adjusted means, differences and slopes."""

from functools import partial

from ...contract.document import Block, Chart, Paragraph, Section, Series, Table
from ...results.analysis import Difference, Estimate, ModelFit, TrialAnalysis
from ...variation_levels import BLOCK
from .. import words
from ..words import cell, notes

_MOST_MEANS = 40
_MOST_DIFFERENCES = 45
_FAMILIES = {"tukey": "Tukey", "dunnett": "Dunnett", "bonferroni": "Bonferroni"}


def estimate_sections(found: TrialAnalysis) -> list[Section]:
    """The main model's adjusted means, differences and slopes."""
    main = found.models[found.main_model]
    sections = [Section("Adjusted means", _means(found, main)), Section("Differences", _differences(found, main))]
    if main.slopes:
        rows = [[name, *_cells(slope, slope.se)] for name, slope in main.slopes.items()]
        note = f"The change in {found.response} for one unit of the covariate."
        sections.append(Section("Slopes", [Table(["Covariate", *_headers("Slope", found)], rows, note=note)]))
    return sections


def _headers(first: str, found: TrialAnalysis) -> list[str]:
    return [first, "SE", f"{words.share(1 - found.alpha)} interval"]


def _span(lower: float | None, upper: float | None, scale: float | None) -> str:
    if lower is None or upper is None:
        return "-"
    return f"{words.to_precision(lower, scale)} to {words.to_precision(upper, scale)}"


def _cells(found: Estimate, scale: float | None) -> list[str]:
    if found.estimate is None:
        return ["not estimable", "-", "-"]
    se = "-" if found.se is None else words.to_precision(found.se, scale)
    return [words.to_precision(found.estimate, scale), se, _span(found.lower, found.upper, scale)]


def _means(found: TrialAnalysis, main: ModelFit) -> list[Block]:
    labels, scale = list(main.means), main.sed or found.models["one_way"].sed
    note = notes({"Blocks count equally.": BLOCK in main._terms.fixed, "Covariates are at their means.": main.slopes})
    if len(labels) > _MOST_MEANS:
        labels.sort(key=lambda label: -(main.means[label] or 0))
        note += f" These are the 15 highest and 5 lowest; all {len(labels):,} are in the JSON report."
        labels = labels[:15] + labels[-5:]
    rows = [[label, *_cells(main.mean_intervals[label], scale)] for label in labels]
    table = Table(["Treatment", *_headers("Mean", found)], rows, note=note.strip())
    blocks: list[Block] = [Paragraph(f"From {found.main_model}:"), table, *_means_chart(found, main, labels)]
    # Models that give the same means share a column.
    columns: dict[tuple[str, ...], list[str]] = {}
    for name, fit in found.models.items():
        means = tuple(cell(fit.means[label], partial(words.to_precision, error=scale)) for label in labels)
        if set(means) != {"-"}:
            columns.setdefault(means, []).append(name)
    if len(columns) < 2:
        return blocks
    headers = [names[0].replace("_", " ") for names in columns.values()]
    note = " ".join(f"{words.listed(names)} agree." for names in columns.values() if len(names) > 1)
    rows = [[label, *(column[index] for column in columns)] for index, label in enumerate(labels)]
    return [*blocks, Paragraph("From each model:"), Table(["Treatment", *headers], rows, note=note)]


def _means_chart(found: TrialAnalysis, main: ModelFit, labels: list[str]) -> list[Block]:
    shown = {label: mean for label in labels if (mean := main.mean_intervals[label]).se}
    estimates = [mean.estimate or 0 for mean in shown.values()]
    errors = [(mean.upper or 0) - (mean.estimate or 0) for mean in shown.values()]
    series = Series(words.capital(main.title), range(len(shown)), estimates, errors)
    confidence = words.share(1 - found.alpha)
    caption = f"Adjusted means, with {confidence} confidence intervals. Judge pairs by their differences."
    chart = Chart(caption=caption, x_label="Treatment", y_label=found.response, series=[series], categories=list(shown))
    return [chart] if shown else []


def _differences(found: TrialAnalysis, main: ModelFit) -> list[Block]:
    shown: list[Difference] = list(main.differences)
    family, scale = _FAMILIES[main.family], main.sed or found.models["one_way"].sed
    note = f"The first interval and p are for one planned comparison. {family}'s intervals hold for all at once."
    if len(shown) > _MOST_DIFFERENCES:
        note += f" These are the 20 clearest; all {len(shown):,} are in the JSON report."
        shown = sorted(shown, key=lambda pair: -abs(pair.estimate or 0) / (pair.se or 1))[:20]
    rows = []
    for pair in shown:
        p, together = cell(pair.p_value, words.p_value), _span(pair.family_lower, pair.family_upper, scale)
        rows.append([f"{pair.first} - {pair.second}", *_cells(pair, scale), p, together])
    table = Table(["Treatments", *_headers("Estimate", found), "p", family], rows, note=note)
    return [Paragraph(f"From {found.main_model}:"), table]
