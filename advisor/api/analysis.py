"""analyze: from a table of measurements to the comparison of models."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from ..analysis.book_plan import as_planned, planned_arguments, with_stored_model, without_empty_columns
from ..analysis.steps import with_carried_values
from ..analysis.summaries import analyses_of
from ..analysis.without_roles import guessed_arguments, preview_of, readings_to_go_by
from ..errors import FieldError
from ..registry import Registry, load_registry
from ..results.analysis import Reading, ResponseAnalyses, TrialAnalysis
from ..results.json_and_frames import Recipe
from ..spec.analysis_request import ROLES, AnalysisRequest
from ..spec.tables import TableSpec
from ..spec.validation import validated
from ..spec.yaml_parsing import SpecDocument, from_python
from ..study.families import with_family
from ..study.measured.table_trial import table_for
from ..tables import Table, TableError
from ..tables.books.book_checks import about_the_book
from ..tables.books.book_description import book_description, descriptions_of, units_in
from ..tables.formats.app_export import DESCRIPTION, ENTRY_ID
from ..text.statements import Caution, Statement, warning
from ..wording.analysis.opening import analysis_in_words, responses_in_words
from ..wording.analysis.questions import how_was_it_run
from ..wording.words import analyze_command

if TYPE_CHECKING:
    import pandas as pd

    from ..study.planned_trial import Study

Data: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"
Columns = str | Sequence[str] | None


@overload
def analyze(data: Data, *, response: str | None = None, **options: Any) -> TrialAnalysis: ...
@overload
def analyze(
    data: Data, *, response: list[str] | tuple[str, ...], **options: Any
) -> TrialAnalysis | ResponseAnalyses: ...
def analyze(  # type: ignore[misc]
    data: Data,
    *,
    response: Columns = None,
    treatment: Columns = None,
    block: Columns = None,
    site: Columns = None,
    fixed: Columns = None,
    incomplete_block: Columns = None,
    row: str | None = None,
    column: str | None = None,
    whole_plot: Columns = None,
    unit: Columns = None,
    time: str | None = None,
    random: Columns = None,
    terms: Columns = None,
    covariates: Columns = None,
    trend: str | None = None,
    counts: bool = False,
    exposure: str | None = None,
    out_of: str | int | None = None,
    log: bool = False,
    family: str | None = None,
    scores: bool = False,
    levels: int | str | Sequence[str | int] | None = None,
    cumulative: bool | None = None,
    summary: Columns = None,
    variance_by: str | None = None,
    baseline: Columns = None,
    where: Mapping[str, Columns] | Columns = None,
    spec: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    key: "Data | None" = None,
    plugins: str | os.PathLike[str] | None = None,
    average: bool = False,
    subsets: bool = False,
    model: str | None = None,
    control: str | None = None,
    margin: float | str | None = None,
    margin_ratio: float | None = None,
    contrasts: str | Mapping[str, Any] | Sequence[str | Mapping[str, Any]] | None = None,
    curve: str | None = None,
    dose: str | None = None,
    estimate: str | None = None,
    price_ratio: float | None = None,
    one_sided: bool = False,
    better: str | None = None,
    alpha: float | None = None,
    letters: str | None = None,
    sheet: str | int | None = None,
    wide: str | None = None,
    fill_down: bool | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: Columns = None,
) -> TrialAnalysis | ResponseAnalyses:
    """Analyse a trial as it was randomised: a DataFrame, a CSV file or a workbook, with a row per measurement.

    The arguments from `response` to `covariates` name columns, and `where` picks rows; docs/analyze.md has their roles.
    `terms` are the effects of a factorial to fit: "main", "two_factor", or names such as "A:B".
    `trend` gives each subject of a switchback its own straight line through the periods, as "cow:period".
    The response may be `counts`, per any column of `exposure`; a proportion `out_of` a column or a number; or a
    skewed measurement, for its `log`. `family` names a kind of response that a plugin adds.
    It may be `scores` in ordered classes, whose `levels` are by default the numbers that occur.
    With times, `summary` analyses one value for each unit: "final", "audpc", "change", "slope" or "mean".
    `cumulative` says whether the same individuals were counted again. If so, "t50" and "mean_time" are summaries too.
    A `baseline` is a covariate that is the response itself, from before; for logs and counts, its logarithm is fitted.
    `variance_by` gives each class of a column, such as the treatments or the sites, an error variance of its own.
    With `average`, rows that have the same labels in all those columns are averaged first.
    With no `treatment`, the table's likeliest reading is used; if it has no sure one, the error lists them.
    A field book needs none of them: a workbook describes itself, and `spec` describes a CSV file or an older book.
    `key` is a blind book's, which puts the treatments' names back.
    `model` is the one to sum up, and `control` a treatment to compare the others with. `alpha` defaults to 0.05.
    With a `margin`, each is tested for equivalence and non-inferiority to the control; `better` is higher or lower.
    A proportion's is in percentage points, such as "10%". Counts and logarithms have a `margin_ratio`, such as 1.25.
    `contrasts` are "polynomial", "control" or "pairwise", with ":FACTOR" if there are several; or "NAME=-1,1/2,1/2"; or
    a spec's entries. With `one_sided`, those, or else the comparisons with the control, are tested in the better way.
    `curve` fits one of that kind, such as "quadratic_plateau", to the doses: the treatments, or their factor `dose`.
    `estimate` is the dose to find, such as "ed90"; with a `price_ratio`, it is by default the economic optimum.
    `wide` names what runs across the columns, and `fill_down` says that a label is written once per group.
    The arguments from `sheet` on are needed only where a file is ambiguous. Raises InputError for faulty input.
    With several responses or summaries, the result has each one's analysis in `responses`.
    """
    given = {key: value for key, value in locals().items() if key in AnalysisRequest.model_fields}
    registry = cache(partial(load_registry, plugins))
    if spec is None:
        return analysis_for(None, given, registry)
    from ..study.loading import load_study

    return analysis_for(load_study(spec, registry()), given, registry)


def analysis_for(
    study: "Study | None", given: Mapping[str, Any], registry: Callable[[], Registry]
) -> TrialAnalysis | ResponseAnalyses:
    """`analyze`, with any spec loaded. What is `given` outranks what a field book's plan says."""
    arguments = from_python(given)
    stated = {key: value for key, value in arguments.data.items() if key == "data" or _is_stated(key, value)}
    with arguments.placing():
        description, readings = _description(study, stated, arguments), tuple[Reading, ...]()
        if not description and "treatment" not in stated:
            stated, readings = _as_read(stated, arguments)
        request = _request(description, stated, arguments)
        table = table_for(request, [*request.response, *request.covariates], key=request.key)
        table = replace(table, stated_units=units_in(description) | dict(table.stated_units))
        request, of_book = without_empty_columns(request, table, stated)
        of_book += [warning("still_coded")] if "blind" in description and request.key is None else []
        redraw = None if study is None else partial(_redrawn, study)
        of_book += about_the_book(table, description, redraw, is_filtered=bool(request.where)) if description else []
        analyses: dict[str, TrialAnalysis] = {}
        refusals: dict[str, TableError] = {}
        for name in request.response:
            try:
                asked, own = _of_a_response(name, table, description, stated, arguments, registry)
            except TableError as error:
                # A book's further traits may be dates, notes or all 0. A slip in its main one must be mended.
                if "response" in stated or (name == request.response[0] and error.problems[0].row):
                    raise
                refusals[name] = error
            else:
                analyses |= own
        if not analyses:
            raise next(iter(refusals.values()))
    of_book += [_left_out(name, error) for name, error in refusals.items()]
    analyses = {name: _with_notes(one, of_book, readings) for name, one in analyses.items()}
    options = asked.options if len(analyses) == 1 else request.options
    if len(analyses) > 1 and description:  # only the book, or its spec, can give each response its own tests
        options = {key: one for key, one in options.items() if key in stated} | ({"spec": "SPEC"} if study else {})
    recipe = Recipe(analyze_command(request.data, options))
    found = {name: analysis_in_words(replace(one, _recipe=recipe)) for name, one in _by_short_names(analyses).items()}
    return next(iter(found.values())) if len(found) == 1 else replace(responses_in_words(found), _recipe=recipe)


def as_requested(given: Mapping[str, Any], registry: Registry) -> tuple[AnalysisRequest, Table]:
    """The roles and kind of the first response, as they are given or as a book describes them; and the table."""
    arguments = from_python(given)
    with arguments.placing():
        description = _description(None, arguments.data, arguments)
        name = _request(description, arguments.data, arguments).response[0]
        own = descriptions_of(name, description)[0]
        request = _request(own, arguments.data, arguments).model_copy(update={"response": (name,)})
        table = table_for(request, [name], key=request.key)
        table = replace(table, stated_units=units_in(description) | dict(table.stated_units))
        return with_family(as_planned(request, own, table)[0], lambda: registry), table


def _redrawn(study: "Study", seed: int) -> list[tuple[str, str]]:
    """Each plot's number and treatment in the spec's book with this seed. A blind book's codes are not redrawn."""
    from ..fieldbook.steps import make_book

    if study.spec.plan.blind:
        return []
    spec = study.spec.model_copy(update={"plan": study.spec.plan.model_copy(update={"seed": seed})})
    return [(place.plot, place.treatment) for place in make_book(replace(study, spec=spec, responses={})).map]


def _as_read(stated: Mapping[str, Any], arguments: SpecDocument) -> tuple[dict[str, Any], tuple[Reading, ...]]:
    """The arguments of the table's first reading, and all its readings. If it has no sure one, the error asks."""
    spec = validated(TableSpec, {key: one for key, one in stated.items() if key in TableSpec.model_fields}, arguments)
    table = preview_of(spec, stated)
    responses = _request({}, {**stated, "treatment": "any", "whole_plot": (), "terms": None}, arguments).response
    request = _request({}, {**stated, **guessed_arguments(table, stated, responses)}, arguments)
    readings, is_sure = readings_to_go_by(request)
    if not readings:
        raise FieldError("This is required.", key="treatment", fix="Name the column of treatment labels.")
    if not is_sure:
        raise how_was_it_run(table.table.source, request.data, readings)
    roles = {key: one for key, one in readings[0]._options.items() if key in (*ROLES, "average", "out_of", "wide")}
    return {**stated, **{key: one for key, one in roles.items() if one}}, readings


def _of_a_response(
    name: str,
    table: Table,
    description: Mapping[str, list[str]],
    stated: Mapping[str, Any],
    arguments: SpecDocument,
    registry: Callable[[], Registry],
) -> tuple[AnalysisRequest, dict[str, TrialAnalysis]]:
    """A column's request, and its analyses. In a plan with several responses, each has a kind and tests of its own."""
    analyses = {}
    for own in descriptions_of(name, description):
        asked = _request(own, stated, arguments).model_copy(update={"response": (name,)})
        own_table = with_carried_values(table, asked)
        asked, of_own = without_empty_columns(asked, own_table, stated)
        asked, doubts = as_planned(asked, own, own_table)
        doubts += [] if own is description else of_own
        asked = _checked(with_family(asked, registry), registry)
        for summary, one in analyses_of(asked, own_table, name, own.get("columns", ())).items():
            analyses[f"{name} {summary}" if summary else name] = replace(one, warnings=(*one.warnings, *doubts))
    return asked, analyses


def _left_out(name: str, error: TableError) -> Caution:
    problem = error.problems[0]
    return warning(
        "response_left_out",
        name=name,
        reason=f"Row {problem.row}: {problem.message}" if problem.row else problem.message,
    )


def _with_notes(found: TrialAnalysis, of_book: Sequence[Caution], readings: tuple[Reading, ...]) -> TrialAnalysis:
    """With the warnings of the whole book; and how the table was read, if no roles were named."""
    told = {one.code for one in of_book}
    found = replace(found, warnings=(*(one for one in found.warnings if one.code not in told), *of_book))
    if not readings:
        return found
    note = Statement("analysis.read_as", trial=readings[0].description, names=readings[0]._options["treatment"])
    return replace(found, readings=readings, assumptions=(note, *found.assumptions))


def _request(
    description: Mapping[str, list[str]], stated: Mapping[str, Any], arguments: SpecDocument
) -> AnalysisRequest:
    """That which the roles in a book's description and the user's own arguments make."""
    request = validated(AnalysisRequest, planned_arguments(description, stated) | dict(stated), arguments)
    return with_stored_model(request, description, stated)


def _checked(request: AnalysisRequest, registry: Callable[[], Registry]) -> AnalysisRequest:
    request.check_curve()
    return request.with_curves(registry().curves) if request.curve else request


def _by_short_names(analyses: Mapping[str, TrialAnalysis]) -> dict[str, TrialAnalysis]:
    """Each by its response's name if that tells them apart, or else by its summary's if that does."""
    courses = [one.course if one.course and one.course.summary else None for one in analyses.values()]
    responses = [own.response if own else one.response for own, one in zip(courses, analyses.values(), strict=True)]
    if len(set(responses)) == len(responses):
        return dict(zip(responses, analyses.values(), strict=True))
    if len(set(responses)) == 1 and all(courses):
        return {str(own and own.summary): one for own, one in zip(courses, analyses.values(), strict=True)}
    names = [short if responses.count(short) == 1 else long for short, long in zip(responses, analyses, strict=True)]
    return dict(zip(names, analyses.values(), strict=True))


def _is_stated(key: str, value: object) -> bool:
    """False is the default of a switch, but some have three states."""
    return (
        value is not None
        and (value is not False or key in ("fill_down", "cumulative"))
        and not (type(value) is list and not value)
    )


def _description(study: "Study | None", stated: Mapping[str, Any], arguments: Any) -> dict[str, list[str]]:
    """What the table's spec, or the table itself, says of a field book."""
    if study is not None:
        from .fieldbook import description_of

        found = description_of(study)
        return found | {"columns": [*found["columns"], ENTRY_ID, DESCRIPTION]}
    if "treatment" in stated:
        return {}
    return book_description(validated(TableSpec, {"data": stated["data"]}, arguments))
