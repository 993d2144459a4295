"""A guess at each column's role, for the user to check.

The response and the treatments are guessed from the columns' names and labels. The table's readings give the rest.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from ..errors import FieldError, InputError
from ..results.analysis import Reading
from ..spec.analysis_request import AnalysisRequest
from ..spec.roles import STRUCTURE
from ..tables.preview import Preview
from ..tables.shapes.class_columns import blocks_by_trait, family
from .readings.names import is_nutrient, named
from .readings.offers import Offer, offer
from .steps import table_to_analyse

Roles = dict[str, list[str]]
_IN_THE_CELLS = "measurement"
_OF_PLACES = ("unit", "subsample", "place", "identity", "class")
_OF_SITES = ("site", "year")


def guessed_id(table: Preview) -> str:
    """The column that names each row."""
    unique = [name for name in table.columns if table.distinct[name] == len(table.table.rows)]
    return next(iter([*named(unique, *_OF_PLACES), *unique, *table.columns]))


def guessed_measures(table: Preview) -> list[str]:
    """The columns of numbers that seem to be measurements, and not names."""
    rows, roles = len(table.table.rows), ("block", "time", "treatment", "total", *_OF_SITES, *_OF_PLACES)
    labels = {name for name in named(table.numbers, *roles) if not named([name], "response")}
    has_decimals = [name for name in table.numbers if any(re.search(r"\d[.,]\d", text) for text in table.texts[name])]
    varied = [name for name in table.numbers if table.distinct[name] > min(rows / 4, 12)]
    return [name for name in varied if name in has_decimals or name not in labels]


def guessed_from_names(table: Preview, wide: str | None, but: Sequence[str] = ()) -> Roles:
    """The response, the treatments and any covariates, which the readings start from. `but` have other roles."""
    return _of_wide(table, wide, but) if wide else _from_labels(table, but)


def readings_of(table: Preview, wide: str | None, response: Sequence[str], treatment: Sequence[str]) -> Offer:
    """Those that use every row. A filter is for the user alone to set."""
    if not treatment:
        return Offer()
    request = AnalysisRequest.of(table.table.spec, wide=wide, response=tuple(response[:1]), treatment=tuple(treatment))
    try:
        found = offer(table_to_analyse(request), request, always=True)
    except (InputError, FieldError):  # the user will see what is wrong once the table is analysed
        return Offer()
    return replace(found, readings=tuple(one for one in found.readings if not one._options["where"]))


def roles_in(reading: Reading) -> Roles:
    """A reading's columns, by their roles."""
    given = {key: reading._options.get(key) for key in ("treatment", "block", "out_of", *STRUCTURE)}
    found = {key: [one] if isinstance(one, str) else [*(one or ())] for key, one in given.items()}
    return found | {"average": ["yes"] * bool(reading._options.get("average"))}


def guessed_wide(table: Preview) -> str:
    """What runs across the columns, if they are numbered blocks or times."""
    if blocks_by_trait(table.columns):
        return "block"
    numbered = family(table.numbers)
    times = [word for word in re.findall(r"[^\W\d_]+", "".join(numbered[:1]).lower()) if named([word], "time")]
    return times[0] if times and len(numbered) > 2 else ""


def wide_columns(table: Preview) -> tuple[list[str], list[str]]:
    """Names for what a wide table's cells hold, and the columns that hold it."""
    if traits := blocks_by_trait(table.columns):
        return [trait or _IN_THE_CELLS for trait in traits], [name for own in traits.values() for name in own.values()]
    return [_IN_THE_CELLS], family(table.numbers) if len(family(table.numbers)) > 1 else []


def _of_wide(table: Preview, wide: str, but: Sequence[str]) -> Roles:
    measured, across = wide_columns(table)
    repeated = [name for name in table.numbers if table.distinct[name] <= len(table.table.rows) / 2]  # such as doses
    measures = [name for name in guessed_measures(table) if name not in repeated]
    others = [name for name in table.columns if name not in (*across, *measures, *but)]
    if named([wide], "time"):
        labels = [name for name in others if 1 < table.distinct[name] <= len(table.table.rows) / 2]
        return _groupings(table, labels) | {"response": measured[:1], "time": [wide], "unit": [guessed_id(table)]}
    found = _groupings(table, [name for name in others if table.distinct[name] > 1], is_replicated=False)
    return found | {"response": measured[:1], "block": [wide]}


def _from_labels(table: Preview, but: Sequence[str]) -> Roles:
    measures = guessed_measures(table) or _last_yes_or_no(table)
    rows = len(table.table.rows)
    # In an augmented trial, most entries have one row.
    most = {name: rows - 1 if named([name], "treatment") else rows / 2 for name in table.columns}
    labels = [
        name for name in table.columns if 1 < table.distinct[name] <= most[name] and name not in (*measures, *but)
    ]
    before = named(measures, "before")
    outcomes = [name for name in measures if name not in before]
    response = (named(outcomes, "response") or outcomes[-1:] or measures)[:1]
    return _groupings(table, labels) | {"response": response, "covariates": before if outcomes else []}


def _last_yes_or_no(table: Preview) -> list[str]:
    """The last column, if it holds a yes or no, as 1 and 0 or in words, and its name gives it no other role."""
    last = table.columns[-1]
    is_binary = last in table.yes_or_no or set(table.texts[last]) - {""} == {"0", "1"}
    return [last] if is_binary and not named([last], "treatment", "block", "time", *_OF_SITES) else []


def _groupings(table: Preview, labels: Sequence[str], is_replicated: bool = True) -> Roles:
    """The treatments, blocks and sites among some columns. Unless the table is wide, a treatment has several rows."""
    blocks, site = named([name for name in labels if len(name) > 1], "block"), named(labels, *_OF_SITES)
    free = [name for name in labels if name not in (*blocks, *site)]
    likely = [*named(free, "treatment"), *(name for name in free if is_nutrient(name, table.texts.get(name, ())))]
    likely.sort(key=table.numbers.__contains__)  # a name is better than its number
    free = [name for name in free if name not in named(free, "time", "trait", "total", *_OF_PLACES)]
    treatment = list(likely or sorted(free, key=table.numbers.__contains__) or labels)[:1]
    for name in [name for name in dict.fromkeys([*likely, *free]) if name not in treatment]:
        has_room = math.prod(table.distinct[one] for one in [*treatment, name]) * (1 + is_replicated) <= 1.1 * len(
            table.table.rows
        )
        treatment += [name] if has_room and _crosses(table, name, [*treatment, *blocks[:1], *site]) else []
    return {
        "treatment": sorted(treatment, key=table.columns.index),
        "block": [name for name in blocks[:1] if name not in treatment],
        "site": [name for name in site if name not in treatment],
    }


def _crosses(table: Preview, name: str, others: Sequence[str]) -> bool:
    """Whether nearly every one of a column's labels is found with every combination of some others'."""
    before, after = (Counter(zip(*map(table.texts.__getitem__, own), strict=True)) for own in (others, [*others, name]))
    return len(after) >= 0.9 * len(before) * table.distinct[name]
