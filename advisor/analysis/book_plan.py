"""What a field book's description of itself adds to the arguments of `analyze`."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

from ..model.term import Term
from ..spec.analysed_contrasts import AnalysedContrast
from ..spec.analysis_request import ROLES, AnalysisRequest
from ..spec.fields import same_text
from ..stats.levels import TREATMENT
from ..tables import Table
from ..tables.books.book_description import STORED_NOISES
from ..tables.shapes.header import column_key
from ..text.statements import Caution, warning

_OF_A_CURVE = ("curve", "dose", "estimate", "price_ratio")
_SINGLE = (
    "family",
    "out_of",
    "exposure",
    "margin",
    "margin_ratio",
    "alpha",
    "control",
    "better",
    "letters",
    *_OF_A_CURVE,
)
_SWITCHES = ("counts", "log", "scores", "one_sided")
_OF_A_FAMILY = ("family", "out_of", "exposure", "counts", "log", "scores", "levels")
_OF_A_SUMMARY = ("summary", "cumulative")
_OF_A_DIRECTION = ("margin", "margin_ratio", "one_sided", "better")


def planned_arguments(description: Mapping[str, list[str]], stated: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments that a field book's plan gives."""
    planned: dict[str, Any] = {key: values for key, values in description.items() if key in ROLES}
    planned |= {key: description[key][0] for key in ("time", "row", "column") if key in description}
    planned |= {"terms": description["terms"]} if "terms" in description else {}
    planned |= {"average": True} if "average" in description else {}
    # The planned model is one of those of the planned terms.
    if description.get("model") and not stated.keys() & set(ROLES) - {"response"}:
        planned["model"] = description["model"][0]
    return planned


def with_stored_model(
    request: AnalysisRequest, description: Mapping[str, list[str]], stated: Mapping[str, Any]
) -> AnalysisRequest:
    """The request with the model that its workbook stores, unless the user has given the columns other roles."""
    if STORED_NOISES not in description or stated.keys() & set(ROLES) - {"response", "covariates"}:
        return request
    return request.as_planned([Term.named(name) for name in description[STORED_NOISES]])


def as_planned(
    request: AnalysisRequest, description: Mapping[str, list[str]], table: Table
) -> tuple[AnalysisRequest, list[Caution]]:
    """The request for one response with the plan's kind and tests, and the warnings of any that cannot be made."""
    doubts = []
    if lost := _lost_control(description, request, table):
        doubts.append(warning("control_lost", label=lost))
        description = {key: one for key, one in description.items() if key not in ("control", *_OF_A_DIRECTION)}
    request = _with_planned_test(request, description, request.response[0])
    # An older book says only that its plan had a test of its own.
    if "own_test" in description and not (request.one_sided or request.has_margin):
        doubts.append(warning("planned_for_another_test"))
    return request, doubts


def _lost_control(description: Mapping[str, list[str]], request: AnalysisRequest, table: Table) -> str | None:
    """The planned control, if no row of it has the response."""
    is_coded = "blind" in description and request.key is None
    if "control" not in description or request.control or is_coded or TREATMENT not in table.columns:
        return None
    has_value = [bool(value.strip()) for value in table.texts(request.response[0])]
    columns = (TREATMENT, *request.treatment)  # a factorial's control may be a level of one factor
    measured = {same_text(label) for name in columns for label in compress(table.texts(name), has_value)}
    return None if same_text(control := description["control"][0]) in measured else control


def _with_planned_test(
    request: AnalysisRequest, description: Mapping[str, list[str]], response: str
) -> AnalysisRequest:
    """The request with what the plan says of its family and its tests, where the user has not said otherwise."""
    planned: dict[str, Any] = {key: description[key][0] for key in _SINGLE if key in description}
    planned |= {key: True for key in _SWITCHES if key in description}
    planned |= {
        key: float(planned[key]) for key in ("margin", "margin_ratio", "alpha", "price_ratio") if key in planned
    }
    planned |= {key: tuple(description[key]) for key in ("levels", "summary", "baseline") if key in description}
    planned |= {"cumulative": description["cumulative"] == ["yes"]} if "cumulative" in description else {}
    if "contrasts" in description:
        planned["contrasts"] = tuple(map(AnalysedContrast.model_validate, description["contrasts"]))
    has_margin = "margin" in planned or "margin_ratio" in planned
    is_first = [column_key(response)] == [*map(column_key, description.get("response", ())[:1])]
    is_coded = "blind" in description and request.key is None

    left_out = set(request.model_fields_set)
    if request.family_name is not None or not is_first:  # a family is the first response's
        left_out |= {*_OF_A_FAMILY, "margin_ratio", *(["margin"] if request.family_name else [])}
    if is_coded:  # a code hides which treatment is which
        left_out |= {"control", "contrasts", *_OF_A_DIRECTION, *_OF_A_CURVE}
    if request.scores and is_first:
        left_out -= {"levels"} - request.model_fields_set
    if not is_first:
        left_out |= {*_OF_A_DIRECTION, *_OF_A_CURVE, *_OF_A_SUMMARY, "baseline"}
    if request.summary and request.summary != planned.get("summary"):  # the plan's tests were of something else
        left_out |= {"margin", "margin_ratio", *(["alpha"] if has_margin else [])}
    if request.cumulative is False:  # and so is asking for the counts at every time
        left_out.add("summary")
    if request.curve:  # another kind may not have the planned estimate
        left_out.add("estimate")
    if has_margin and not is_first:  # its alpha is for one side
        left_out |= {"alpha", "control"}
    return request.model_copy(update={key: planned[key] for key in planned.keys() - left_out})


def without_empty_columns(
    request: AnalysisRequest, table: Table, stated: Mapping[str, Any]
) -> tuple[AnalysisRequest, list[Caution]]:
    """Some of a book's covariates and responses may never have been measured."""
    planned = [name for role in ("covariates", "response") if role not in stated for name in getattr(request, role)]
    empty = [name for name in planned if not "".join(table.texts(name)).strip()]
    if not empty or set(request.response) <= set(empty):
        return request, []
    update: dict[str, Any] = {
        role: tuple(name for name in getattr(request, role) if name not in empty) for role in ("covariates", "response")
    }
    if not update["covariates"] and request.model:
        update["model"] = {"cell_means_ancova": "cell_means", "ancova": None}.get(request.model, request.model)
    return request.model_copy(update=update), [warning("covariates_not_filled", names=empty)]
