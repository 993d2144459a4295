"""The table for a paper: treatments by traits, with letters, SEM and p; and a paragraph on the methods."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ...contract.document import Document, Paragraph, Section, Table
from ...results.analysis import MeanTable, ResponseAnalyses, TrialAnalysis
from ...version import __version__
from .. import words
from .means_sections import LETTERS_BY
from .scales import scale_of

RESULTS = "Table of results"
_NOTHING = "-"


@dataclass(frozen=True)
class Entry:
    """One cell of the table: a figure as it is printed, with any letters, and its value for a spreadsheet."""

    text: str = _NOTHING
    value: float | None = None
    letters: str = ""


@dataclass(frozen=True)
class ResultsTable:
    """`rows` has each row's name and its entry for each of the `traits`. A row with none is a heading."""

    corner: str
    traits: Sequence[str]
    rows: Sequence[tuple[str, Sequence[Entry]]]
    note: str
    methods: str
    doubts: Sequence[str]  # what the report says before its results, and so must go wherever they do
    planned: Sequence[str]  # each trait's planned tests, which its letters do not show

    @property
    def block(self) -> Table:
        """The table as a document has it."""
        rows = [
            [name, *([f"{one.text} {one.letters}".strip() for one in own] or [""] * len(self.traits))]
            for name, own in self.rows
        ]
        return Table([self.corner, *self.traits], rows, note=self.note, fewest_rows=min(len(rows), 40))


def results_table(found: TrialAnalysis | ResponseAnalyses) -> ResultsTable:
    """That of one response, or of several side by side."""
    each = [*found.responses.values()] if isinstance(found, ResponseAnalyses) else [found]
    columns = [dict(_entries(one)) for one in each]
    factors = list(dict.fromkeys(factor for own in columns for factor, _ in own if factor))
    keys = sorted(dict.fromkeys(key for own in columns for key in own), key=lambda key: [*factors, ""].index(key[0]))
    rows: list[tuple[str, Sequence[Entry]]] = []
    for at, (factor, name) in enumerate(keys):
        rows += [(factor, ())] if len(factors) > 1 and factor and (not at or keys[at - 1][0] != factor) else []
        rows.append((name.strip(), [own.get((factor, name), Entry()) for own in columns]))
    traits = [
        f"{one.response} ({unit})" if (unit := one.measured_in.get(one.response)) else one.response for one in each
    ]
    doubts = [*dict.fromkeys(text for one in each for text in one._opening)]
    planned = [f"{words.capital(one.response)}: {' '.join(one._planned)}" for one in each if one._planned]
    corner = factors[0] if len(factors) == 1 else "Factor"
    return ResultsTable(corner, traits, rows, _note(each), _methods(each), doubts, planned)


def results_document(found: TrialAnalysis | ResponseAnalyses) -> Document:
    """The table and its methods, after anything that casts doubt on them."""
    table = results_table(found)
    sections = [Section("Before you use this table", [*map(Paragraph, table.doubts)])] if table.doubts else []
    sections += [Section("The planned tests", [*map(Paragraph, table.planned)])] if table.planned else []
    sections.append(Section(None, [table.block, Paragraph(table.note)]))
    return Document("Results", [*sections, Section("Statistical methods", [Paragraph(table.methods)])])


def _entries(found: TrialAnalysis) -> Iterator[tuple[tuple[str, str], Entry]]:
    """By factor and row. The names of the rows that are no level start with a space, which no label does."""
    main, scale = found.models[found.main_model], scale_of(found)
    tables = [one for one in found.mean_tables if len(one.factors) == 1]
    for table in tables:
        (factor,), (kind,) = table.factors, table.kinds
        means = {one.levels[0]: one for one in table.means}
        order = found.course.times if found.course and found.course.column == factor else None
        for level in order or (found.design.treatment_factors or {}).get(factor) or found.design.treatments:
            if one := means.get(level):
                yield (factor, level), Entry(scale.mean(one.mean, kind.sed), one.mean, one.letters or "")
        yield from (((factor, name), entry) for name, entry in _precision(found, table))
        if (test := main.effects.get(factor)) and test.p_value is not None:
            yield (factor, " p"), Entry(words.p_value(test.p_value), test.p_value)
    for name, test in main.effects.items():
        if name not in [one.factors[0] for one in tables] and test.p_value is not None:
            yield ("", f" p of {words.crossed(name.split(':'))}"), Entry(words.p_value(test.p_value), test.p_value)
    if found.cv is not None and not found.scale:
        yield ("", " CV"), Entry(f"{found.cv:.1%}", found.cv)


def _precision(found: TrialAnalysis, table: MeanTable) -> Iterator[tuple[str, Entry]]:
    """Only where one figure serves for all the means."""
    (kind,), level = table.kinds, words.share(found.alpha)
    if not scale_of(found).has_one_precision or table.is_plain_average:
        return
    if not found.scale:
        yield " SEM", Entry(words.to_precision(sem := kind.sed / math.sqrt(2), kind.sed), sem)
    if (critical := kind.critical_difference) is not None:
        name = {"tukey": "Tukey's HSD", "lsd": "LSD", "bonferroni": "Bonferroni's LSD"}[table.letters_by or "lsd"]
        if found.scale:
            yield f" {name} ({level}), as {found._family.ratio}", Entry(words.ratio(critical), math.exp(critical))
        else:
            yield f" {name} ({level})", Entry(words.to_precision(critical, kind.sed), critical)


def _note(each: Sequence[TrialAnalysis]) -> str:
    tests = dict.fromkeys(table.letters_by for one in each for table in one.mean_tables if table.letters_by)
    interactions = [
        f"{words.crossed(name.split(':'))} in {one.response}"
        for one in each
        for name, test in one.models[one.main_model].effects.items()
        if ":" in name and test.p_value is not None and test.p_value < one.alpha
    ]
    notes = ["The means are adjusted by each trait's model."]
    by = LETTERS_BY[next(iter(tests))] if len(tests) == 1 else "the test that the methods name for it"
    notes += [f"Means of one trait and factor that share a letter are not shown to differ by {by}."] * bool(tests)
    notes += ["SEM: the standard error of a difference over √2."] * any(not one.scale for one in each)
    if interactions:
        notes.append(
            f"There is an interaction, {words.listed(interactions, 6)}: read its two-way table, and not these means."
        )
    return " ".join(notes)


def _methods(each: Sequence[TrialAnalysis]) -> str:
    traits: dict[str, list[str]] = {}
    for one in each:
        traits.setdefault(_how_analysed(one), []).append(one.response)
    sentences = [
        f"{words.capital(words.listed(names, 30))} {'was' if len(names) == 1 else 'were'} {how}"
        for how, names in traits.items()
    ]
    compared: dict[str, list[str]] = {}
    for one in each:
        for test in dict.fromkeys(table.letters_by for table in one.mean_tables if table.letters_by):
            compared.setdefault(f"at the {words.share(one.alpha)} level by {LETTERS_BY[test]}", []).append(one.response)
    for how, names in compared.items():
        whose = "" if len(names) == len(each) else f" of {words.listed(names, 30)}"
        sentences.append(f"Means{whose} were compared {how}.")
    sentences += [sentence for one in each for sentence in _planned_methods(one)]
    if rows := {row.row for one in each for row in one.left_out}:
        sentences.append(
            f"Of the table's rows, {len(rows):,} lacked a value or were summaries, and were left out where they did."
        )
    sentences += ["No adjustment was made for the number of traits."] * (len(each) > 1)
    return " ".join([*sentences, f"The software was experiment-advisor {__version__}."])


def _planned_methods(found: TrialAnalysis) -> Iterator[str]:
    level, contrasts = words.share(found.alpha), found.models[found.main_model].contrasts.values()
    if found.margin_tests:
        yield (
            f"For {found.response}, each treatment was held against a margin about '{found.margin_tests[0].control}', "
            f"by one-sided tests at the {level} level."
        )
    if found._is_against_control:
        yield f"For {found.response}, each treatment was held against the control by Dunnett's test, at {level}."
    if contrasts:
        sides = "one-sided" if any(one.one_sided for one in contrasts) else "two-sided"
        yield f"For {found.response}, the planned comparisons were made by {sides} tests at the {level} level."
    if found.curve:
        yield f"For {found.response}, a curve was fitted to the adjusted means by generalised least squares."


def _how_analysed(found: TrialAnalysis) -> str:
    main = found.models[found.main_model]
    text = f"analysed by {words.model_named(main.title, main.terms)}"
    text += (
        f", with {words.listed([*main.slopes])} as {'a covariate' if len(main.slopes) == 1 else 'covariates'}"
        * bool(main.slopes)
    )
    if found.scores:
        text += ", on the ranks of the scores"
    elif found.scale:
        text += f", on the {found.scale} scale; the means are taken back from it"
    if main.method != "reml":
        return f"{text}."
    method = "Satterthwaite's" if main._has_satterthwaites_df else "Kenward and Roger's"
    return f"{text}. Variances were estimated by REML, and df by {method} method."
