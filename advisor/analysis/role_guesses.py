"""A guess at each column's role, for the user to check.

It starts from the columns' names and labels. The analysis's own search for unnamed structure then corrects it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from ..errors import FieldError, InputError
from ..spec.analysis_request import AnalysisRequest
from ..spec.roles import STRUCTURE
from ..statements import Statement
from ..tables.class_columns import BLOCK_WORD, blocks_by_trait
from ..tables.preview import Preview
from .steps import analyze_table, table_to_analyse

Roles = dict[str, list[str]]
_WORDS = {
    "treatment": "treat(ment)?|trt|variety|cultivar|gen(otype)?|entry|hybrid|line|diet|feed|ration|dose|fertili[sz]er",
    "block": f"{BLOCK_WORD.pattern}|batch",
    "site": "site|location|loc|env|environment|farm|year|season",
    "place": "plot|pen|cage|tank|pot|animal|id|tag|no|row|col|column|range|plant|sex|litter|time|day|week|date|seed",
    "before": "start|starting|initial|init|baseline|before|birth",
    "response": "yield|gain|adg|response|final|milk|biomass",
}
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
    rows, roles = len(table.table.rows), ("block", "site", "place", "treatment")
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
            if not (mended := _correction(table, roles, wide)):
                break
            roles |= {key: [value] if isinstance(value, str) else list(value or ()) for key, value in mended.items()}
    return roles


def _of_wide(table: Preview, wide: str) -> Roles:
    traits = blocks_by_trait(table.columns)
    across = {name for own in traits.values() for name in own.values()}
    others = [name for name in table.columns if name not in across]
    treatment = _named(others, "treatment") or [name for name in others if name not in table.numbers]
    return {"response": [next(iter(traits), "") or "response"], "treatment": treatment[:1], "block": [wide]}


def _from_labels(table: Preview) -> Roles:
    measures, rows = guessed_measures(table), len(table.table.rows)
    labels = [name for name in table.columns if 1 < table.distinct[name] <= rows / 2 and name not in measures]
    before = _named(measures, "before")
    outcomes = [name for name in measures if name not in before] or measures
    blocks, site = _named([name for name in labels if len(name) > 1], "block"), _named(labels, "site")
    block, free = blocks[:1], [name for name in labels if name not in (*blocks, *site)]
    named = sorted(_named(free, "treatment"), key=table.numbers.__contains__)  # a name is better than its number
    free = [name for name in free if name not in _named(free, "place")]
    treatment = (named or free or labels)[:1]
    for name in [name for name in dict.fromkeys([*named, *free]) if name not in treatment]:
        treatment += [name] if _crosses(table, name, [*treatment, *block, *site]) else []
    return {
        "response": (_named(outcomes, "response") or outcomes[-1:])[:1],
        "treatment": sorted(treatment, key=table.columns.index),
        "block": [name for name in block if name not in treatment],
        "site": [name for name in site if name not in treatment],
        "covariates": before if outcomes is not measures else [],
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
