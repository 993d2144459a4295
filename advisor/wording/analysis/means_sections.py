"""An analysis's sections on adjusted means, differences and slopes."""

from collections.abc import Sequence
from functools import partial

from ...contract.document import Block, Bullets, Chart, Paragraph, Section, Series, Table
from ...results.analysis import Difference, Estimate, KindOfDifference, MeanTable, ModelFit, TrialAnalysis
from ...stats.levels import BLOCK
from .. import words
from ..words import cell, notes

_MOST_MEANS = 50
_MOST_DIFFERENCES = 45
_MOST_PAIRS = 15  # of one factor's levels
_FAMILIES = {"tukey": "Tukey", "dunnett": "Dunnett", "bonferroni": "Bonferroni"}


def estimate_sections(found: TrialAnalysis) -> list[Section]:
    """The main model's adjusted means, differences and slopes."""
    main = found.models[found.main_model]
    sections = [Section("Adjusted means", _means(found, main))]
    if len(main.effects) > 1 and found.mean_tables:
        sections += [
            Section(f"Means by {words.listed(one.factors)}", _of_effect(found, one)) for one in found.mean_tables
        ]
    if len(sections) == 1 or main.family != "tukey":
        sections.append(Section("Differences", _differences(found, main)))
    if main.slopes:
        rows = [[name, *_cells(slope, slope.se)] for name, slope in main.slopes.items()]
        on_scale = f", on the {found.scale} scale," if found.scale else ""
        note = f"The change in {found.response}{on_scale} for one unit of the covariate."
        sections.append(Section("Slopes", [Table(["Covariate", *_headers("Slope", found)], rows, note=note)]))
    return sections


def natural_mean(found: TrialAnalysis, mean: float | None) -> str:
    """A mean that was taken back from the log or the logit scale."""
    if mean is None:
        return "-"
    return f"{100 * mean:.1f}%" if found._family.is_share else words.rounded(mean)


def least_ratio(found: TrialAnalysis, lsd: float) -> str:
    """What an LSD on the log or the logit scale comes to."""
    return f"their {found._family.ratio} is over {words.ratio(lsd)}"


def _mean(found: TrialAnalysis, mean: float | None, scale: float | None) -> str:
    return natural_mean(found, mean) if found.scale else cell(mean, partial(words.to_precision, error=scale))


def _mean_cells(found: TrialAnalysis, mean: Estimate, scale: float | None) -> list[str]:
    if not found.scale or mean.estimate is None:
        return _cells(mean, scale)
    value, se, lower, upper = (natural_mean(found, one) for one in (mean.estimate, mean.se, mean.lower, mean.upper))
    return [value, se, f"{lower} to {upper}"]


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
    labels, scale = sorted(main.means, key=lambda label: -(main.means[label] or 0)), _scale(found, main)
    note = notes({"Blocks count equally.": BLOCK in main._terms.fixed, "Covariates are at their means.": main.slopes})
    own = found.mean_tables[0] if len(main.effects) == 1 and found.mean_tables else None
    letters = {one.levels[0]: one.letters for one in own.means} if own else {}
    if own:
        note = f"{_sed(own.kinds[0], found)} {_letters(own)} {note}"
    if found.heritability is not None:
        note += (
            f" The means' heritability is {found.heritability:.2f}. A shrunken mean allows for luck, and is the better"
            " forecast if the entries are alike in kind, as a family of lines is."
        )
    if len(labels) > _MOST_MEANS:
        note += f" These are the 15 highest and 5 lowest; all {len(labels):,} are in the JSON report."
        labels = labels[:15] + labels[-5:]
    shown = [
        {
            "Treatment": label,
            **dict(zip(_headers("Mean", found), _mean_cells(found, main.mean_intervals[label], scale), strict=True)),
        }
        | {"Shrunken": _mean(found, found.shrunken_means[label], scale) if found.shrunken_means else None}
        | {"Letters": letters.get(label)}
        for label in labels
    ]
    table = words.table_of(shown, note=" ".join(note.split()))
    blocks: list[Block] = [Paragraph(f"From {main.title}:"), table, *_means_chart(found, main, labels)]
    # Models that give the same means share a column.
    columns: dict[tuple[str, ...], list[str]] = {}
    for name, fit in found.models.items():
        means = tuple(_mean(found, fit.means[label], scale) for label in labels)
        if set(means) != {"-"}:
            columns.setdefault(means, []).append(name.replace("_", " "))
    if len(columns) < 2:
        return blocks
    headers = [names[0] for names in columns.values()]
    note = " ".join(f"The {words.listed(names)} models agree." for names in columns.values() if len(names) > 1)
    rows = [[label, *(column[index] for column in columns)] for index, label in enumerate(labels)]
    return [*blocks, Paragraph("From each model:"), Table(["Treatment", *headers], rows, note=note)]


def _scale(found: TrialAnalysis, main: ModelFit) -> float | None:
    """The standard error that sets how many decimals are shown."""
    return main.sed or next(iter(found.models.values())).sed


def has_typical_ratio(found: TrialAnalysis) -> bool:
    """A treatment with no counts, or no failures, has a standard error that swamps the mean of the others'."""
    return not any(one.code == "all_zeros" for one in found.warnings)


def _sed(kind: KindOfDifference, found: TrialAnalysis) -> str:
    if not has_typical_ratio(found):
        return "The pairs differ too much in precision for one SED: go by the letters."
    if found.scale:
        sed = f"SED {words.rounded(kind.sed)} on the {found.scale} scale, on {words.degrees(kind.df)} df"
        return f"{sed}: two typically differ at {words.share(found.alpha)} if {least_ratio(found, kind.lsd)}."
    lsd = f"LSD at {words.share(found.alpha)} {words.rounded(kind.lsd)}"
    return f"SED {words.rounded(kind.sed)} on {words.degrees(kind.df)} df; {lsd}."


def _letters(table: MeanTable) -> str:
    test = {"tukey": "Tukey's test", "lsd": "the LSD, which makes no allowance for the number of pairs"}
    return f"Means that share a letter are not shown to differ by {test[table.letters_by]}." if table.letters_by else ""


def _of_effect(found: TrialAnalysis, table: MeanTable) -> list[Block]:
    """One factor's means in rank order, or two factors' in rows and columns."""
    scale = min(kind.sed for kind in table.kinds)
    means = {one.levels: _mean(found, one.mean, scale) for one in table.means}
    if len(table.factors) == 1:
        ranked = [{"Level": one.levels[0], "Mean": means[one.levels], "Letters": one.letters} for one in table.means]
        blocks: list[Block] = [words.table_of(ranked, note=f"{_sed(table.kinds[0], found)} {_letters(table)}".strip())]
        return (
            [*blocks, _pairs(found, table.differences, "tukey", scale)]
            if 1 < len(table.differences) <= _MOST_PAIRS
            else blocks
        )
    levels = [(found.design.treatment_factors or {})[name] for name in table.factors]
    down, across = (0, 1) if len(levels[0]) >= len(levels[1]) else (1, 0)
    rows = [[one, *(means[(other, one) if down else (one, other)] for other in levels[across])] for one in levels[down]]
    kinds = [
        f"{f'At one {kind.same}' if kind.same else 'Where both differ'}: {_sed(kind, found)}" for kind in table.kinds
    ]
    corner = f"{table.factors[down]} by {table.factors[across]}"
    return [Table([corner, *levels[across]], rows), Bullets(kinds)]


def _means_chart(found: TrialAnalysis, main: ModelFit, labels: list[str]) -> list[Block]:
    shown = {label: mean for label in labels if (mean := main.mean_intervals[label]).se}
    estimates = [mean.estimate or 0 for mean in shown.values()]
    errors = [(mean.upper or 0) - (mean.estimate or 0) for mean in shown.values()]
    series = Series(words.capital(main.title), range(len(shown)), estimates, errors)
    confidence = words.share(1 - found.alpha)
    caption = f"Adjusted means, with {confidence} confidence intervals. Judge pairs by their differences."
    chart = Chart(caption=caption, x_label="Treatment", y_label=found.response, series=[series], categories=list(shown))
    return [chart] if shown and not found.scale else []  # its bars would be the same on both sides


def _differences(found: TrialAnalysis, main: ModelFit) -> list[Block]:
    return [Paragraph(f"From {main.title}:"), _pairs(found, main.differences, main.family, _scale(found, main))]


def _pairs(found: TrialAnalysis, shown: Sequence[Difference], adjustment: str, scale: float | None) -> Table:
    family = _FAMILIES[adjustment]
    note = f"The first interval and p are for one planned comparison. {family}'s hold for all at once."
    if len(shown) > _MOST_DIFFERENCES:
        note += f" These are the 20 clearest; all {len(shown):,} are in the JSON report."
        shown = sorted(shown, key=lambda pair: -abs(pair.estimate or 0) / (pair.se or 1))[:20]
    rows = [
        (_as_ratio(found, pair) if found.scale else _as_difference(found, pair, scale))
        | {"p": cell(pair.p_value, words.p_value)}
        | {family: (_ratios if found.scale else partial(_span, scale=scale))(pair.family_lower, pair.family_upper)}
        | {f"{family} p": None if pair.family_p_value is None else words.p_value(pair.family_p_value)}
        for pair in shown
    ]
    return words.table_of(rows, note=note)


def _as_difference(found: TrialAnalysis, pair: Difference, scale: float | None) -> dict[str, str]:
    figures = dict(zip(_headers("Estimate", found), _cells(pair, scale), strict=True))
    return {"Treatments": f"{pair.first} - {pair.second}"} | figures


def _as_ratio(found: TrialAnalysis, pair: Difference) -> dict[str, str]:
    title, _, interval = _headers(words.capital(found._family.ratio), found)
    return {
        "Treatments": f"{pair.first} / {pair.second}",
        title: cell(pair.ratio),
        interval: _ratios(pair.lower, pair.upper),
    }


def _ratios(lower: float | None, upper: float | None) -> str:
    if lower is None or upper is None:
        return "-"
    return f"{words.ratio(lower)} to {words.ratio(upper)}"
