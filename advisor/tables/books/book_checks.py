"""A filled-in field book against its plan: retyped labels, rows that were pasted twice, and a column sorted alone."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np

from ...spec import limits
from ...spec.decoding import read_bytes
from ...spec.fields import same_text
from ...spec.uploads import Upload
from ...stats.levels import SITE, TIME, TREATMENT, YEAR
from ...text.statements import Caution, Statement, warning
from ..formats.workbook import is_workbook, numbered_rows, open_workbook
from ..table import Table, natural, rough_number

Redraw = Callable[[int], Sequence[tuple[str, str]]]  # from a seed to each plot's number and treatment
_PLOT, _SEED = "plot", "seed"
_AGREEING = 0.75  # the share of the plots; another randomisation of two treatments would have about a half
_FEW = 0.1  # of the rows
_FEWEST_SORTED = 9  # distinct values: fewer could be in order by chance


def about_the_book(
    table: Table, description: Mapping[str, list[str]], redraw: Redraw | None = None, *, is_filtered: bool = False
) -> Iterator[Caution]:
    """The warnings for a book with this description. Its treatments must be as they were typed, and not decoded.

    A book that has no map is checked against the one that `redraw` makes from its seed.
    """
    if _PLOT not in table.columns or TREATMENT not in table.columns:
        return
    measured = {*description.get("response", ()), *description.get("covariates", ())}
    own = [name for name in description.get("columns", ()) if name in table.columns and name not in measured]
    plots = [same_text(text) for text in table.texts(_PLOT)]
    places = [*map("\0".join, zip(*(table.texts(name) for name in (SITE, YEAR) if name in own), plots, strict=True))]
    treatments = [*description.get(TREATMENT, ()), TREATMENT]
    planned = _mapped_treatments(table.spec.data) or _redrawn_treatments(table, plots, redraw)
    changes = _against(table, plots, TREATMENT, planned)
    groupings = [*description.get("block", ()), *description.get("unit", ())]
    for name in [name for name in dict.fromkeys([*treatments, *groupings]) if name in own]:
        # A factor's level follows from the plot's whole treatment, and any other label from its other rows.
        keys = table.texts(TREATMENT) if name in treatments and name != TREATMENT else places
        changes = _against(table, keys, name, _usual(keys, table.texts(name))) | changes
    for name in [name for name in description.get("block", ()) if name in own]:
        changes = _against_the_hundreds(table, name) | changes
    if changes:
        yield warning("book_changed.treatment", count=len(changes), changes=[changes[row] for row in sorted(changes)])
    if not is_filtered and (absent := sorted(planned.keys() - set(plots), key=natural)):
        yield warning("plots_absent", names=absent)
    yield from _repeated_rows(table, own)
    for name in [name for name in description.get("response", ()) if name in table.columns]:
        yield from _sorted_values(table, name)


def _mapped_treatments(data: object) -> dict[str, str]:
    """Each plot's treatment, as a workbook's maps have it."""
    if not isinstance(data, Path | Upload):
        return {}
    content = data.content if isinstance(data, Upload) else read_bytes(data, limits.TABLE_BYTES)
    if not is_workbook(content):
        return {}
    with open_workbook(content, data.name) as sheets:
        maps = [sheet for sheet in sheets if re.fullmatch(r"Map( \d+)?", sheet.title)]
        cells = [cell for sheet in maps for _, row in numbered_rows(sheet, data.name) for cell in row]
    # A cell has the plot's number and any marks, and then its treatment.
    places = [found.groups() for cell in cells if (found := re.fullmatch(r"(\S+).*\n(.+)", str(cell)))]
    return _by_plot(places)


def _by_plot(places: Sequence[Sequence[str]]) -> dict[str, str]:
    """From pairs of a plot and its treatment. A plot's number that occurs twice tells nothing."""
    counts = Counter(plot for plot, _ in places)
    return {plot: treatment for plot, treatment in places if counts[plot] == 1}


def _redrawn_treatments(table: Table, plots: Sequence[str], redraw: Redraw | None) -> dict[str, str]:
    """Each plot's treatment, as the book's own seed gives it.

    If many plots disagree, the book was planned with other flags or another spec, unless its treatments were sorted.
    """
    seeds = Counter(filter(str.isdecimal, table.texts(_SEED))) if _SEED in table.columns else None
    if redraw is None or not seeds:
        return {}
    planned = _by_plot(redraw(int(seeds.most_common(1)[0][0])))
    labels = [*map(same_text, table.texts(TREATMENT))]
    agreeing = np.mean([same_text(planned.get(plot, "")) == label for plot, label in zip(plots, labels, strict=True)])
    is_sorted = len([*groupby(labels)]) == len(set(labels)) < len(set(plots)) and [*plots] == sorted(plots, key=natural)
    return planned if agreeing >= _AGREEING or is_sorted else {}


def _usual(keys: Sequence[str], labels: Sequence[str]) -> dict[str, str]:
    """The commonest label among the rows that have each key."""
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for key, label in zip(keys, labels, strict=True):
        counts[key][label] += 1
    return {key: own.most_common(1)[0][0] for key, own in counts.items() if key}


def _against(table: Table, keys: Sequence[str], name: str, planned: Mapping[str, str]) -> dict[int, Statement]:
    """By row, each label that is not its key's planned one. A treatment that was renamed throughout is no change."""
    labels, plots = [*map(same_text, table.texts(name))], table.texts(_PLOT)
    wanted = [same_text(planned.get(key, "")) for key in keys]
    renamed = {
        old: new for old, new in _usual(wanted, labels).items() if new not in set(wanted) and old not in set(labels)
    }
    return {
        int(row): Statement("book.changed_row", row=int(row), column=name, found=label, plot=plot, planned=own)
        for row, plot, label, own in zip(table.rows, plots, labels, wanted, strict=True)
        if own and label and label != renamed.get(own, own)
    }


def _against_the_hundreds(table: Table, name: str) -> dict[int, Statement]:
    """Where each block has its own hundred of plot numbers, the few rows whose block is not that of their number."""
    hundreds = [plot.strip()[:-2] for plot in table.texts(_PLOT)]
    usual = _usual(hundreds, table.texts(name))
    changes = _against(table, hundreds, name, usual)
    return changes if len(set(usual.values())) == len(usual) > 1 and len(changes) <= _FEW * len(hundreds) else {}


def _repeated_rows(table: Table, own: Sequence[str]) -> Iterator[Caution]:
    first: dict[tuple[str, ...], int] = {}
    keys = zip(*(map(same_text, table.texts(name)) for name in own), strict=True)
    rows = zip(table.rows.tolist(), keys, strict=True)
    if pairs := [f"{row} repeats {first[key]}" for row, key in rows if first.setdefault(key, row) != row and any(key)]:
        yield warning("duplicate_rows.in_a_book", count=len(pairs), pairs=pairs)


def _sorted_values(table: Table, name: str) -> Iterator[Caution]:
    """Whole rows may be sorted at will, and the plots' numbers are then out of their order."""
    values, plots = (np.array([*map(rough_number, table.columns[one])]) for one in (name, _PLOT))
    times = table.labels(TIME).codes if TIME in table.columns else np.zeros(len(values))
    is_known = ~np.isnan(values)
    steps = np.sign(np.diff(values[is_known]))
    is_in_order = np.all((np.diff(plots) >= 0) | (np.diff(times) != 0))
    if is_in_order and np.count_nonzero(steps) >= _FEWEST_SORTED - 1 and len(set(steps) - {0}) == 1:
        rows = table.rows[is_known]
        yield warning("book_changed.sorted", column=name, first=int(rows[0]), last=int(rows[-1]))
