"""A table whose columns have been given no roles: its likeliest reading, or else the question that must be asked."""

from collections.abc import Mapping
from typing import Any

from ..errors import InputError, Problem
from ..results.analysis import Reading
from ..spec.analysis_request import AnalysisRequest
from ..spec.tables import TableSpec
from ..tables.preview import Preview
from ..tables.selection import holds_classes
from ..tables.shapes.header import column_key
from ..text.commands import flags
from .readings.names import is_nutrient, named, suggested
from .readings.offers import Offer, offer
from .role_guesses import guessed_from_names, guessed_wide
from .steps import measured, table_to_analyse

_OF_A_BOOK = {"plot", "treatment", "seed"}
_MOST_GUESSES = 3


def preview_of(spec: TableSpec, stated: Mapping[str, Any]) -> Preview:
    """A first look, which finds any fault of the file itself. A book that has lost its description is refused."""
    table = Preview.of(spec)
    if "response" not in stated and set(table.columns) >= _OF_A_BOOK:
        message = (
            "This is a field book, but it does not say what its columns are: it is no workbook, or has no About sheet."
        )
        fix = "Run the command that 'advisor plan' printed; or give its spec, with --spec (in Python, 'spec')."
        raise InputError(Problem(message, fix, table.table.source))
    return table


def guessed_arguments(table: Preview, stated: Mapping[str, Any], responses: tuple[str, ...]) -> dict[str, Any]:
    """The treatments; and what runs across the columns, if the response is no column."""
    is_a_column = column_key(responses[0]) in map(column_key, table.columns)
    wide = stated.get("wide") or (None if is_a_column else guessed_wide(table) or None)
    taken = [column_key(word) for word in flags({key: one for key, one in stated.items() if key != "data"})]
    but = [name for name in table.columns if column_key(name) in taken]
    found = {"treatment": guessed_from_names(table, wide, but)["treatment"]}
    return found | ({"wide": wide} if wide else {})


def readings_to_go_by(request: AnalysisRequest) -> tuple[tuple[Reading, ...], bool]:
    """Its readings, and whether the first is sure enough to be analysed unasked."""
    table, guessed = table_to_analyse(request), request.treatment
    found: Offer = offer(table, request, always=True)
    if not found.readings:
        measured(request, table, request.response[0])  # its error is the true cause, if the response has no values
    rates = [name for name in guessed if is_nutrient(name, table.texts(name))]
    if (known := tuple(name for name in guessed if name in rates or named([name], "treatment"))) != guessed:
        # A column whose name says nothing may be a site, a time or an animal, and the treatments may be in another.
        words = [name for name in table.columns if not suggested(name) and holds_classes(table, name)]
        others = [known] if known else [(name,) for name in words[:_MOST_GUESSES]]
        asked = [request.model_copy(update={"treatment": one}) for one in others if one != guessed]
        more = [own for one in asked for own in offer(table, one, always=True).readings[:2]]
        every = (*more, *found.readings[:2]) if known else (*found.readings[:2], *more)
        return tuple({one.arguments: one for one in every}.values()), False
    if not found.readings:
        return (), False
    first = found.readings[0]._options
    is_named = len(named(first["treatment"], "treatment")) == len(first["treatment"])
    # Unless a column shows its whole plots, a factorial in blocks may always have had some.
    may_be_split = len(first["treatment"]) > 1 and first.get("block") and not first.get("whole_plot")
    is_filtered = first["where"] != request.options["where"]
    return found.readings, is_named and not (found.must_ask or found.has_loose_ends or may_be_split or is_filtered)
