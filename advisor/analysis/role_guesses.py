"""A guess at each column's role, for the user to check.

It starts from the columns' names and labels. The analysis's own search for unnamed structure then corrects it.
"""

import math
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..errors import FieldError, InputError
from ..spec.analysis_request import AnalysisRequest
from ..spec.roles import STRUCTURE
from ..tables.preview import Preview
from ..tables.shapes.class_columns import BLOCK_WORD, blocks_by_trait, family
from ..text.statements import Statement
from .steps import analyze_table, table_to_analyse

Roles = dict[str, list[str]]
_WORDS = {
    "treatment": "treat(ment)?|trt|variety|cultivar|gen(otype)?|entry|name|hybrid|line|diet|feed|ration|dose",
    "block": f"{BLOCK_WORD.pattern}|batch|period",
    "time": "time|day|week|month|date",
    "site": "site|location|loc|env|environment|farm|year|season",
    "place": (
        "plot|pen|cage|tank|pot|animal|id|tag|no|row|col|column|range|plant|sex|litter|seed|cow|sow|ewe|subject|square"
    ),
    "before": "start|starting|initial|init|baseline|before|birth",
    "response": "yield|gain|adg|response|final|milk|biomass",
}
_IN_THE_CELLS = "measurement"
_MOST_CORRECTIONS, _MOST_ROWS = 3, 3_000


def _named(names: Sequence[str], role: str) -> list[str]:
    """The columns that have one of a role's words in their names."""
    return [
        name
        for name in names
        if any(re.fullmatch(_WORDS[role], word) for word in re.findall(r"[^\W\d_]+", name.lower()))
    ]


def guessed_id(table: Preview) -> str:
    """The column that names each row."""
    unique = [name for name in table.columns if table.distinct[name] == len(table.table.rows)]
    return next(iter([*_named(unique, "place"), *unique, *table.columns]))


def guessed_measures(table: Preview) -> list[str]:
    """The columns of numbers that seem to be measurements, and not names."""
    rows, roles = len(table.table.rows), ("block", "site", "place", "time", "treatment")
    labels = {name for role in roles for name in _named(table.numbers, role) if not _named([name], "response")}
    has_decimals = [name for name in table.numbers if any(re.search(r"\d[.,]\d", text) for text in table.texts[name])]
    varied = [name for name in table.numbers if table.distinct[name] > min(rows / 4, 12)]
    return [name for name in varied if name in has_decimals or name not in labels]


def guessed_roles(table: Preview, wide: str | None) -> Roles:
    """By the names of `analyze`'s arguments. A field book's own are no guess."""
    if table.description:
        return table.description
    roles = _of_wide(table, wide) if wide else _from_labels(table)
    if not roles["response"] or not roles["treatment"] or len(table.table.rows) > _MOST_ROWS:
        return roles
    with suppress(InputError, FieldError):  # the user will see what is wrong once the table is analysed
        for _ in range(_MOST_CORRECTIONS):
            mended = _correction(table, roles, wide)
            # Labels cannot tell sites from a further factor, so that is left to the analysis's warning.
            if not mended or len(_named(sites := mended.get("site") or [], "site")) < len(sites):
                break
            roles |= {key: [value] if isinstance(value, str) else list(value or ()) for key, value in mended.items()}
    return roles


def guessed_wide(table: Preview) -> str:
    """What runs across the columns, if they are numbered blocks or times."""
    if blocks_by_trait(table.columns):
        return "block"
    numbered = family(table.numbers)
    times = [word for word in re.findall(r"[^\W\d_]+", "".join(numbered[:1]).lower()) if _named([word], "time")]
    return times[0] if times and len(numbered) > 2 else ""


def wide_columns(table: Preview) -> tuple[list[str], list[str]]:
    """Names for what a wide table's cells hold, and the columns that hold it."""
    if traits := blocks_by_trait(table.columns):
        return [trait or _IN_THE_CELLS for trait in traits], [name for own in traits.values() for name in own.values()]
    return [_IN_THE_CELLS], family(table.numbers) if len(family(table.numbers)) > 1 else []


def _of_wide(table: Preview, wide: str) -> Roles:
    measured, across = wide_columns(table)
    repeated = [name for name in table.numbers if table.distinct[name] <= len(table.table.rows) / 2]  # such as doses
    measures = [name for name in guessed_measures(table) if name not in repeated]
    others = [name for name in table.columns if name not in (*across, *measures)]
    if _named([wide], "time"):
        labels = [name for name in others if 1 < table.distinct[name] <= len(table.table.rows) / 2]
        return _groupings(table, labels) | {"response": measured[:1], "time": [wide], "unit": [guessed_id(table)]}
    found = _groupings(table, [name for name in others if table.distinct[name] > 1], is_replicated=False)
    return found | {"response": measured[:1], "block": [wide]}


def _from_labels(table: Preview) -> Roles:
    measures, rows = guessed_measures(table), len(table.table.rows)
    labels = [name for name in table.columns if 1 < table.distinct[name] <= rows / 2 and name not in measures]
    before = _named(measures, "before")
    outcomes = [name for name in measures if name not in before]
    response = (_named(outcomes, "response") or outcomes[-1:] or measures)[:1]
    return _groupings(table, labels) | {"response": response, "covariates": before if outcomes else []}


def _groupings(table: Preview, labels: Sequence[str], is_replicated: bool = True) -> Roles:
    """The treatments, blocks and sites among some columns. Unless the table is wide, a treatment has several rows."""
    blocks, site = _named([name for name in labels if len(name) > 1], "block"), _named(labels, "site")
    free = [name for name in labels if name not in (*blocks, *site)]
    named = sorted(_named(free, "treatment"), key=table.numbers.__contains__)  # a name is better than its number
    free = [name for name in free if name not in (*_named(free, "place"), *_named(free, "time"))]
    treatment = list(named or sorted(free, key=table.numbers.__contains__) or labels)[:1]
    for name in [name for name in dict.fromkeys([*named, *free]) if name not in treatment]:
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


def _correction(table: Preview, roles: Roles, wide: str | None) -> dict[str, Any]:
    given: dict[str, Any] = {key: tuple(names) for key, names in roles.items() if names and key != "where"}
    given |= {key: given[key][0] for key in ("row", "column", "time") if key in given}
    given |= {"where": {name: (label,) for name, _, label in (one.partition("=") for one in roles.get("where", ()))}}
    request = AnalysisRequest.of(table.table.spec, wide=wide, **given)
    for one in analyze_table(request, table_to_analyse(request), request.response[0]).warnings:
        if one.code == "structure_not_named" and isinstance(one.message, Statement):
            return {
                key: value
                for key, value in one.message.facts.get("keys", ())
                if key in ("treatment", "block", "where", *STRUCTURE)
            }
    return {}
