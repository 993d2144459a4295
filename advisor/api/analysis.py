"""analyze: from a table of measurements to the comparison of models."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from ..analysis.book_plan import (
    OF_A_DIRECTION,
    lost_control,
    planned_arguments,
    with_planned_test,
    with_stored_model,
    without_empty_columns,
)
from ..analysis.steps import analyze_table, table_to_analyse
from ..registry import Registry, load_registry
from ..results.analysis import ResponseAnalyses, TrialAnalysis
from ..results.json_and_frames import Recipe
from ..spec.analysis_request import AnalysisRequest
from ..spec.tables import TableSpec
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..study.families import with_family
from ..tables.books.book_description import book_description
from ..tables.formats.app_export import DESCRIPTION, ENTRY_ID
from ..text.statements import warning
from ..wording.analysis.opening import analysis_in_words, responses_in_words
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
    where: Mapping[str, Columns] | Columns = None,
    spec: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    key: "Data | None" = None,
    plugins: str | os.PathLike[str] | None = None,
    average: bool = False,
    subsets: bool = False,
    model: str | None = None,
    control: str | None = None,
    margin: float | None = None,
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
    With `average`, rows that have the same labels in all those columns are averaged first.
    A field book needs none of them: a workbook describes itself, and `spec` describes a CSV file or an older book.
    `key` is a blind book's, which puts the treatments' names back.
    `model` is the one to sum up, and `control` a treatment to compare the others with. `alpha` defaults to 0.05.
    With a `margin`, each is tested for equivalence and non-inferiority to the control; `better` is higher or lower.
    For counts, proportions and logarithms, that margin is a `margin_ratio`, such as 1.25.
    `contrasts` are "polynomial", "control" or "pairwise", with ":FACTOR" if there are several; or "NAME=-1,1/2,1/2"; or
    a spec's entries. With `one_sided`, those, or else the comparisons with the control, are tested in the better way.
    `curve` fits one of that kind, such as "quadratic_plateau", to the doses: the treatments, or their factor `dose`.
    `estimate` is the dose to find, such as "ed90"; with a `price_ratio`, it is by default the economic optimum.
    `wide` names what runs across the columns, and `fill_down` says that a label is written once per group.
    The arguments from `sheet` on are needed only where a file is ambiguous. Raises InputError for faulty input.
    With several responses, the result has each one's analysis in `responses`.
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
        description = _description(study, stated, arguments)
        request = validated(AnalysisRequest, planned_arguments(description, stated) | stated, arguments)
        request = with_stored_model(request, description, stated)
        table = table_to_analyse(request)
        # A book's own unit is that of its first response.
        units = dict(zip(description.get("response", ()), description.get("unit_of", ()), strict=False))
        table = replace(table, stated_units=units | dict(table.stated_units))
        request, of_book = without_empty_columns(request, table, stated)
        of_book += [warning("still_coded")] if "blind" in description and request.key is None else []
        if lost := lost_control(description, request, table):
            of_book.append(warning("control_lost", label=lost))
            description = {key: one for key, one in description.items() if key not in ("control", *OF_A_DIRECTION)}
        requests = {
            name: with_family(with_planned_test(request, description, name), registry) for name in request.response
        }
        for name, own in requests.items():
            own.check_margin()
            own.check_curve()
            requests[name] = own.with_curves(registry().curves) if own.curve else own
        # An older book says only that its plan had a test of its own.
        if "own_test" in description and not (request.one_sided or request.margin or request.margin_ratio):
            of_book.append(warning("planned_for_another_test"))
        analyses = {
            name: analyze_table(own, table, name, description.get("columns", ())) for name, own in requests.items()
        }
    options = requests[request.response[0]].options
    if len(requests) > 1:
        options = request.options
    if len(requests) > 1 and description:  # only the book, or its spec, can give each response its own tests
        options = {key: one for key, one in options.items() if key in stated} | ({"spec": "SPEC"} if study else {})
    recipe = Recipe(analyze_command(request.data, options))
    found = {
        name: analysis_in_words(replace(one, warnings=(*one.warnings, *of_book), _recipe=recipe))
        for name, one in analyses.items()
    }
    return found[request.response[0]] if len(found) == 1 else replace(responses_in_words(found), _recipe=recipe)


def _is_stated(key: str, value: object) -> bool:
    """False is the default of a switch, but fill_down has three states."""
    return value is not None and (value is not False or key == "fill_down") and not (type(value) is list and not value)


def _description(study: "Study | None", stated: Mapping[str, Any], arguments: Any) -> dict[str, list[str]]:
    """What the table's spec, or the table itself, says of a field book."""
    if study is not None:
        from .fieldbook import description_of

        found = description_of(study)
        return found | {"columns": [*found["columns"], ENTRY_ID, DESCRIPTION]}
    if "treatment" in stated:
        return {}
    return book_description(validated(TableSpec, {"data": stated["data"]}, arguments))
