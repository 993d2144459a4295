"""analyze: from a table of measurements to the comparison of models."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, overload

from ..analysis.steps import analyze_table, table_to_analyse
from ..results.analysis import ResponseAnalyses, TrialAnalysis
from ..results.json_and_frames import Recipe
from ..spec.analysis_request import ROLES, AnalysisRequest
from ..spec.tables import TableSpec
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..statements import Caution, warning
from ..tables import Table
from ..tables.book_description import book_description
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
    covariates: Columns = None,
    where: Mapping[str, Columns] | Columns = None,
    spec: str | os.PathLike[str] | Mapping[str, Any] | None = None,
    plugins: str | os.PathLike[str] | None = None,
    average: bool = False,
    subsets: bool = False,
    model: str | None = None,
    control: str | None = None,
    margin: float | None = None,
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
    With `average`, rows that have the same labels in all those columns are averaged first.
    A field book needs none of them: a workbook describes itself, and `spec` describes a CSV file or an older book.
    `model` is the one to sum up, and `control` a treatment to compare the others with. `alpha` defaults to 0.05.
    With a `margin`, each is tested for equivalence and non-inferiority to the control.
    `wide` names what runs across the columns, and `fill_down` says that a label is written once per group.
    The arguments from `sheet` on are needed only where a file is ambiguous. Raises InputError for faulty input.
    With several responses, the result has each one's analysis in `responses`.
    """
    given = {key: value for key, value in locals().items() if key in AnalysisRequest.model_fields}
    if spec is None:
        return analysis_for(None, given)
    from ..registry import load_registry
    from ..study.loading import load_study

    return analysis_for(load_study(spec, load_registry(plugins)), given)


def analysis_for(study: "Study | None", given: Mapping[str, Any]) -> TrialAnalysis | ResponseAnalyses:
    """`analyze`, with any spec loaded. What is `given` outranks what a field book's plan says."""
    arguments = from_python(given)
    stated = {key: value for key, value in arguments.data.items() if key == "data" or value not in (None, [], False)}
    stated |= {key: value for key, value in arguments.data.items() if type(value) in (int, float)}
    stated |= {"fill_down": False} if arguments.data.get("fill_down") is False else {}
    with arguments.placing():
        description = _description(study, stated, arguments)
        planned, known = _planned(description, stated), description.get("columns", ())
        request = validated(AnalysisRequest, planned | stated, arguments)
        table, of_book = table_to_analyse(request), list[Caution]()
        if "covariates" not in stated:
            request, of_book = _without_empty_covariates(request, table)
        of_book += [warning("planned_for_another_test")] if "own_test" in description else []
        analyses = {name: analyze_table(request, table, name, known) for name in request.response}
    recipe = Recipe(analyze_command(request.data, request.options))
    found = {
        name: analysis_in_words(replace(one, warnings=(*one.warnings, *of_book), _recipe=recipe))
        for name, one in analyses.items()
    }
    return found[request.response[0]] if len(found) == 1 else replace(responses_in_words(found), _recipe=recipe)


def _description(study: "Study | None", stated: Mapping[str, Any], arguments: Any) -> dict[str, list[str]]:
    """What the table's spec, or a workbook itself, says of a field book."""
    if study is not None:
        from .fieldbook import description_of

        return description_of(study)
    if "treatment" in stated:
        return {}
    return book_description(validated(TableSpec, {"data": stated["data"]}, arguments).data)


def _planned(description: Mapping[str, list[str]], stated: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that a field book's plan gives."""
    planned: dict[str, Any] = {key: values for key, values in description.items() if key in ROLES}
    planned |= {"time": description["time"][0]} if "time" in description else {}
    planned |= {"average": True} if "average" in description else {}
    own = planned.get("response", [])
    if "margin" in description and stated.get("response", own) in (own, *own):  # it is in that response's unit
        planned |= {key: description[key][0] for key in ("margin", "control", "alpha")}
    # The planned model is one of those of the planned terms.
    if description.get("model") and not stated.keys() & set(ROLES) - {"response"}:
        planned["model"] = description["model"][0]
    return planned


def _without_empty_covariates(request: AnalysisRequest, table: Table) -> tuple[AnalysisRequest, list[Caution]]:
    """A book's covariates may never have been measured."""
    empty = [name for name in request.covariates if not "".join(table.texts(name)).strip()]
    if not empty:
        return request, []
    update: dict[str, Any] = {"covariates": tuple(name for name in request.covariates if name not in empty)}
    if not update["covariates"] and request.model:
        update["model"] = {"cell_means_ancova": "cell_means", "ancova": None}.get(request.model, request.model)
    return request.model_copy(update=update), [warning("covariates_not_filled", names=empty)]
