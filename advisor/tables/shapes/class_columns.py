"""Which of a wide table's columns are the classes, and of what that was measured."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...errors import first_few, shown
from ...stats.arrays import Floats
from ..problems import refuse
from ..table import Table, cell_text, holds_numbers, rough_number
from ..values.measures import is_unit
from .extra_rows import MEAN_OR_TOTAL, is_rounded, is_summary, may_be_summary, sums_up
from .header import column_key

_BLOCK = r"(?:rep(?:licat(?:e|ion)|etition|etición)?|r|block?|bloque|bloco|blk?|b|wdh)"
BLOCK_WORD = re.compile(rf"{_BLOCK}s?", re.IGNORECASE)
_IN_A_BLOCK = re.compile(rf"(?:(.*?)[\s._-]+)??((?i:{_BLOCK})[\s._#-]*(?:\d+|[IVX]+|(?<=[ ._-])[A-Z]))(?:[\W_]+(.*))?")
_NUMBERED = re.compile(r"(.*?)[\s._#-]*(\d+(?:[.,-]\d+)*|[IVX]+|(?<=[ ._-])[A-Z])")
_UNIT_AT_END = re.compile(r"(.*?)\s*[(\[]([^()]+)[)\]]")
_NO_CLASS = re.compile(
    r"(.*[ .])?(no|nr|id|entry|code|number|rank|plot|rep|replicate|block)\.?( \(\d+\))?|#", re.IGNORECASE
)


@dataclass(frozen=True)
class Across:
    """A wide table's columns, by what they are."""

    columns: Mapping[str, Mapping[str, str]]  # for each thing that was measured, each class's column
    kept: Sequence[str]  # those that describe a whole row
    unused: Sequence[str]  # those of them that hold numbers, and have no role
    units: dict[str, str]  # those that the headings give


def family(names: Sequence[str]) -> list[str]:
    """The most names that differ only in a number at their end."""
    families = defaultdict(list)
    for name in names:
        if found := _NUMBERED.fullmatch(name):
            families[column_key(found[1])].append(name)
    return max(families.values(), key=len, default=[])


def _without_unit(name: str) -> tuple[str, str]:
    found = _UNIT_AT_END.fullmatch(name)
    return (found[1], found[2]) if found and is_unit(found[2]) else (name, "")


def blocks_by_trait(names: Sequence[str]) -> dict[str, dict[str, str]]:
    """Each block's column, by what else the heading says: nothing in 'Rep 1', and yield in 'yield Rep 1'."""
    traits: dict[str, dict[str, str]] = defaultdict(dict)
    for name in names:
        if found := _IN_A_BLOCK.fullmatch(_without_unit(name)[0]):
            traits[" ".join(filter(None, [found[1], found[3]]))][found[2]] = name
    if not traits and {"I", "II"} <= set(names):
        traits[""] = {name: name for name in names if re.fullmatch("[IVX]+", name)}
    return {trait: own for trait, own in traits.items() if len(own) > 1}


def class_columns(table: Table, name: str, measured: Sequence[str], named: Sequence[str]) -> Across:
    """The columns that hold the classes of `name`. `named` are those that have a role of their own."""
    if any(column_key(one) == column_key(name) for one in table.columns):
        fix = "Leave out --wide, or give the classes that run across the columns another name."
        raise refuse(table.source, f"The table has a column {shown(name)} already.", fix)
    written = [one for one, cells in table.columns.items() if one in named or any(cell_text(c).strip() for c in cells)]
    others = [one for one in written if one not in named and not _NO_CLASS.fullmatch(one)]
    traits = blocks_by_trait(others) if BLOCK_WORD.fullmatch(name) else {}
    columns = {one: _of_trait(table, one, traits) if traits else _named_for(one, others) for one in measured or [""]}
    if min(map(len, columns.values())) < 2 or (len(columns) > 1 and "" in traits):
        if len(measured) > 1:
            message = (
                f"There is no column {' or '.join(map(shown, measured))}, and a wide table's cells hold one thing."
            )
            raise refuse(table.source, message, f"The columns are: {first_few(written, 30)}.")
        found = _of_numbers(table, others, named) or (others if len(family(others)) < 2 else family(others))
        columns = {next(iter(measured), ""): {_without_unit(one)[0]: one for one in found}}
    used = [one for own in columns.values() for one in own.values()]
    _check(table, name, used)
    known = {*used, *(one for own in traits.values() for one in own.values())}
    kept = [one for one in written if one in named or not (one in known or may_be_summary(one))]
    kept = [one for one in kept if one in named or not _sums_up(table, one, used)]
    unused = [one for one in kept if one in others and holds_numbers(table.columns[one])] if traits else []
    return Across(columns, kept, unused, {one: unit for one in used if (unit := _without_unit(one)[1])})


def _check(table: Table, name: str, used: Sequence[str]) -> None:
    if len(used) < 2:
        message = f"There are no two columns to be the classes of {name}."
        raise refuse(table.source, message, "Leave out --wide, if the table has a row for each measurement.")
    for one in [one for one in used if list(table.header).count(one) > 1]:
        fix = "Put what was measured before each name, as in 'yield Rep 1', or in a row above."
        raise refuse(table.source, f"Several columns are called {shown(one)}.", fix)


def _of_trait(table: Table, measured: str, traits: Mapping[str, dict[str, str]]) -> dict[str, str]:
    """The blocks of the one trait whose heading has the words of this name, or of the only one if it has none."""

    def words(text: str) -> set[str]:
        return set(re.findall(r"[^\W_]+", text.casefold()))

    fitting = [trait for trait in traits if words(trait) == words(measured)]
    fitting = fitting or [trait for trait in traits if words(measured) <= words(trait)]
    if len(traits) == 1 and (is_unit(only := next(iter(traits))) or not any(map(str.isalpha, only))):
        fitting = list(traits)
    if len(fitting) == 1 or (fitting and not measured):
        return traits[fitting[0]]
    message = f"The blocks run across the columns, but it is not clear which hold {shown(measured)}."
    fix = f"Name it as its heading does: {first_few([trait for trait in traits if trait], 12)}."
    raise refuse(table.source, message, fix)


def _named_for(measured: str, columns: Sequence[str]) -> dict[str, str]:
    """Columns such as 'weight day 7' or '2024 yield', by their class."""
    word = re.escape(measured)
    pattern = re.compile(rf"{word}(?:[\W_]+|(?=\d))(.+)|(.+?)[\s._-]+{word}", re.IGNORECASE)
    found = [(pattern.fullmatch(one), one) for one in columns if measured]
    classes = {(match[1] or match[2]).strip("() "): one for match, one in found if match}
    return {label: one for label, one in classes.items() if not is_summary(label)}


def _of_numbers(table: Table, others: Sequence[str], named: Sequence[str]) -> list[str]:
    """Those with numbers to the right of the labels, up to any that sums up those before it."""
    found = [one for one in others if holds_numbers(table.columns[one])]
    first = min((table.positions[one] for one in named), default=-1)
    found = [one for one in found if table.positions[one] > first] or found
    # A column that names the pen may come before a run such as Day 0, Day 14. A control before T1, T2 is measured.
    if len(run := family(found)) > 1:
        found = [
            one for one in found if table.positions[one] >= table.positions[run[0]] or not _are_names(table, one, run)
        ]
    # A treatment may be called SD or Average, so only its numbers show that a column is a summary.
    found = [one for one in found if not is_summary(one) or MEAN_OR_TOTAL.fullmatch(one)]
    values = np.array([[*map(rough_number, table.columns[one][:200])] for one in found])
    for count in range(2, len(found)):
        rows = [row for row in values[: count + 1].T if not np.isnan(row).any()]
        ways: list[Callable[[Floats], float | np.floating]] = [np.sum, np.mean]
        ways += [np.min, np.max, partial(np.std, ddof=1)] if may_be_summary(found[count]) else []
        is_likely = may_be_summary(found[count]) or count == len(found) - 1
        borne_out = (np.mean([is_rounded(row[-1], float(how(row[:-1]))) for row in rows]) > 0.6 for how in ways)
        if is_likely and len(rows) > 1 and np.ptp(rows) and any(borne_out):
            return found[:count]
    return found


def _numbers(table: Table, names: Sequence[str]) -> Floats:
    return np.array([[*map(rough_number, table.columns[one][:200])] for one in names])


def _are_names(table: Table, name: str, measured: Sequence[str]) -> bool:
    """Whether a column has whole numbers that are unlike the measurements: each in a run of rows, or all different."""
    (own,), others = _numbers(table, [name]), _numbers(table, measured)
    own, others = own[~np.isnan(own)], others[~np.isnan(others)]
    is_counted_off = (
        len(own) > 3 and set(np.diff(np.unique(own))) == {1} and np.ptp(np.unique(own, return_counts=True)[1]) <= 1
    )
    return bool(np.all(own == own.round()) and (is_counted_off or np.any(others != others.round())))


def _sums_up(table: Table, name: str, columns: Sequence[str]) -> bool:
    """Whether a column has each row's mean or total, whatever it is called."""
    rows = [row for row in _numbers(table, [*columns, name]).T if not np.isnan(row).any()]
    return len(rows) > 2 and all(sums_up(row[-1], row[:-1]) for row in rows)
