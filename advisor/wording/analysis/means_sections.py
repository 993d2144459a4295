"""An analysis's sections on adjusted means, differences and slopes."""

from collections.abc import Sequence
from dataclasses import replace

from ...contract.document import Block, Bullets, Paragraph, Section, Table
from ...results.analysis import Course, Difference, MeanTable, ModelFit, TrialAnalysis
from ...stats.levels import BLOCK
from .. import words
from ..words import cell, notes
from .course_section import course_chart
from .scales import scale_of

_MOST_MEANS = 50
_MOST_DIFFERENCES = 45
_MOST_PAIRS = 15  # of one factor's levels
_PLAIN_AVERAGE = (
    "These are plain averages of the adjusted means above, as one of those lies at an end of the scale. For the same "
    "reason the tests of main effects are rough: compare the combinations."
)
LETTERS_BY = {
    "tukey": "Tukey's test",
    "lsd": "the LSD, which makes no allowance for the number of pairs",
    "bonferroni": "Bonferroni's test",
    "scott_knott": "Scott and Knott's clustering, which splits equal means more often than Tukey's test does",
}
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
        scale = scale_of(found)
        rows = [[name, *scale.cells(slope, slope.se)] for name, slope in main.slopes.items()]
        sections.append(
            Section("Slopes", [Table(["Covariate", *scale.headers("Slope")], rows, note=scale.slope_note())])
        )
    return sections


def _means(found: TrialAnalysis, main: ModelFit) -> list[Block]:
    labels = sorted(main.means, key=lambda label: -(main.means[label] or 0))
    course = found.course if found.course and not found.course.summary else None
    if course:
        treatments = list(course.means)
        places = {label: (treatments.index(own), course.times.index(at)) for label, (own, at) in course._cells.items()}
        labels.sort(key=places.__getitem__)
    scale, error = scale_of(found), _error(found, main)
    of_covariates = "Each is averaged over the covariates." if main._is_marginal else "Covariates are at their means."
    note = notes({"Blocks count equally.": BLOCK in main._terms.fixed, of_covariates: main.slopes})
    own = found.mean_tables[0] if len(main.effects) == 1 and found.mean_tables else None
    letters = {one.levels[0]: one.letters for one in own.means} if own else {}
    if own:
        note = f"{scale.sed(own.kinds[0])} {_letters(found, own)} {note}"
    if found.heritability is not None:
        note += (
            f" The means' heritability is {found.heritability:.2f}. A shrunken mean allows for luck, and is the better"
            " forecast if the entries are alike in kind, as a family of lines is."
        )
    if course and len(labels) > _MOST_MEANS:
        note += f" These are the first {_MOST_MEANS}; all {len(labels):,} are in the JSON report."
        labels = labels[:_MOST_MEANS]
    elif len(labels) > _MOST_MEANS:
        note += f" These are the 15 highest and 5 lowest; all {len(labels):,} are in the JSON report."
        labels = labels[:15] + labels[-5:]
    shown = [
        {
            **_named(course, label),
            **dict(zip(scale.headers("Mean"), scale.mean_cells(main.mean_intervals[label], error), strict=True)),
        }
        | {"Shrunken": scale.mean(found.shrunken_means[label], error) if found.shrunken_means else None}
        | {"Letters": letters.get(label)}
        for label in labels
    ]
    table = words.table_of(shown, 2 if course else 1, " ".join(note.split()))
    chart = course_chart(course) if course else scale.chart(main, labels)
    blocks: list[Block] = [Paragraph(f"From {main.title}:"), table, *chart]
    # Models that give the same means share a column.
    columns: dict[tuple[str, ...], list[str]] = {}
    for name, fit in found.models.items():
        means = tuple(scale.mean(fit.means[label], error) for label in labels)
        if set(means) != {"-"}:
            columns.setdefault(means, []).append(name.replace("_", " "))
    if len(columns) < 2:
        return blocks
    headers = [names[0] for names in columns.values()]
    note = " ".join(f"The {words.listed(names)} models agree." for names in columns.values() if len(names) > 1)
    rows = [[*_named(course, label).values(), *(one[at] for one in columns)] for at, label in enumerate(labels)]
    first = list(_named(course, labels[0]))
    return [*blocks, Paragraph("From each model:"), Table([*first, *headers], rows, len(first), note)]


def _named(course: Course | None, label: str) -> dict[str, str]:
    """The cells that say which mean a row is of, by header."""
    if course is None:
        return {"Treatment": label}
    treatment, time = course._cells[label]
    return {"Treatment": treatment, f"Time ({course.column})": time}


def _error(found: TrialAnalysis, main: ModelFit) -> float | None:
    """The standard error that sets how many decimals are shown."""
    return main.sed or next(iter(found.models.values())).sed


def _letters(found: TrialAnalysis, table: MeanTable) -> str:
    if not table.letters_by:
        return ""
    scale, critical = scale_of(found), table.kinds[0].critical_difference
    needs = (
        f", which needs {scale.critical(critical)}"
        if critical and table.letters_by in ("tukey", "bonferroni") and scale.has_one_precision
        else ""
    )
    return f"Means that share a letter are not shown to differ by {LETTERS_BY[table.letters_by]}{needs}."


def _of_effect(found: TrialAnalysis, table: MeanTable) -> list[Block]:
    """One factor's means in rank order, or two factors' in rows and columns."""
    scale, error = scale_of(found), min(kind.sed for kind in table.kinds)
    means = {one.levels: scale.mean(one.mean, error) for one in table.means}
    times = {found.course.column: found.course.times} if found.course else {}
    if len(table.factors) == 1:
        what = "Time" if table.factors[0] in times else "Level"
        ranked = [{what: one.levels[0], "Mean": means[one.levels], "Letters": one.letters} for one in table.means]
        note = (
            _PLAIN_AVERAGE
            if table.is_plain_average
            else f"{scale.sed(table.kinds[0])} {_letters(found, table)}".strip()
        )
        blocks: list[Block] = [words.table_of(ranked, note=note)]
        if 1 < len(table.differences) <= _MOST_PAIRS:
            pairs = _pairs(found, table.differences, "tukey", error)
            blocks.append(replace(pairs, headers=[f"{what}s", *pairs.headers[1:]]))
        return blocks
    levels = [{**(found.design.treatment_factors or {}), **times}[name] for name in table.factors]
    down, across = (0, 1) if len(levels[0]) >= len(levels[1]) else (1, 0)
    rows = [[one, *(means[(other, one) if down else (one, other)] for other in levels[across])] for one in levels[down]]
    kinds = [
        f"{f'At one {kind.same}' if kind.same else 'Where both differ'}: {scale.sed(kind)}" for kind in table.kinds
    ]
    corner = f"{table.factors[down]} by {table.factors[across]}"
    return [
        Table([corner, *levels[across]], rows),
        Paragraph(_PLAIN_AVERAGE) if table.is_plain_average else Bullets([*dict.fromkeys(kinds)]),
    ]


def _differences(found: TrialAnalysis, main: ModelFit) -> list[Block]:
    return [Paragraph(f"From {main.title}:"), _pairs(found, main.differences, main.family, _error(found, main))]


def _pairs(found: TrialAnalysis, shown: Sequence[Difference], adjustment: str, error: float | None) -> Table:
    scale, family = scale_of(found), _FAMILIES[adjustment]
    note = f"The first interval and p are for one planned comparison. {family}'s hold for all at once."
    if len(shown) > _MOST_DIFFERENCES:
        note += f" These are the 20 clearest; all {len(shown):,} are in the JSON report."
        shown = sorted(shown, key=lambda pair: -abs(pair.estimate or 0) / (pair.se or 1))[:20]
    rows = [
        scale.pair_cells(pair, error)
        | {"p": cell(pair.p_value, words.p_value)}
        | {family: scale.span(pair.family_lower, pair.family_upper, error)}
        | {f"{family} p": None if pair.family_p_value is None else words.p_value(pair.family_p_value)}
        for pair in shown
    ]
    return words.table_of(rows, note=note)
