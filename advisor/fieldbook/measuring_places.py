"""Where each covariate is to be measured, if one value serves several rows of the book: a place for each sensor."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from string import ascii_uppercase

import numpy as np

from ..book_files.book import LevelSheet, Place
from ..results.fieldbook import FieldBook
from ..stats.levels import CELL, SUBJECT, SUBSAMPLE, TREATMENT, UNIT
from ..study.book_columns import book_names
from ..study.planned_trial import Study
from ..tables.formats.level_sheets import AT_PLOT, NUMBER, TITLE_START
from ..tables.formats.writing import Cell
from ..text.nouns import noun
from .planned_roles import columns_of

Row = Mapping[str, Cell]
_LONGEST_TITLE = 31  # of a workbook's sheet


def with_level_sheets(book: FieldBook, study: Study) -> FieldBook:
    """The book with a short sheet for each such level, and with the places marked on its map."""
    by_level, names = defaultdict(list), book_names(study).covariates
    for one in [one for one in study.covariates if names[one.name] in book._columns.covariates]:
        by_level[one.level].append(names[one.name])
    plots = _plots(book)
    sheets: list[LevelSheet] = []
    marks: dict[Place, list[str]] = defaultdict(list)
    letters = list(ascii_uppercase)
    for level, covariates in by_level.items():
        classes = _classes(book.plots, keys := _key_columns(book, study, level))
        if not 0 < len(classes) < len(book.plots):
            continue
        is_marked = _has_a_place(study, level) and len(classes) < len(plots)
        letter = next((one for one in [level[0].upper(), *letters] if one in letters), "") if is_marked else ""
        letters = [one for one in letters if one != letter]
        places = []
        for number, (labels, rows) in enumerate(classes.items(), 1):
            middle = _middle([*dict.fromkeys(plots[_plot_of(book, row)] for row in rows)])
            marks[middle] += [f"{letter}{number}"] * is_marked
            mark: dict[str, Cell] = {NUMBER: f"{letter}{number}" if is_marked else number}
            places.append(mark | dict(zip(keys, labels, strict=True)) | {AT_PLOT: middle.plot if is_marked else None})
        title = _title(study, level, [one.title for one in sheets])
        sheets.append(LevelSheet(level=level, title=title, covariates=tuple(covariates), places=tuple(places)))
    marked = tuple(replace(place, marks=tuple(marks[place])) if marks.get(place) else place for place in book.map)
    return replace(book, level_sheets=tuple(sheets), map=marked)


def _plot_of(book: FieldBook, row: Row) -> tuple[Cell, ...]:
    return tuple(row[name] for name in [*book._columns.outer, "plot"])


def _plots(book: FieldBook) -> dict[tuple[Cell, ...], Place]:
    """The map has the plots in the order in which the rows first name them."""
    return dict(zip(dict.fromkeys(_plot_of(book, row) for row in book.plots), book.map, strict=True))


def _key_columns(book: FieldBook, study: Study, level: str) -> list[str]:
    """Those whose labels tell one class of a level from another."""
    plot = [*book._columns.outer, "plot"]
    return {
        UNIT: plot,
        SUBSAMPLE: [*plot, *filter(None, [book._columns.subsample])],
        CELL: [*book._columns.outer, *book._columns.groups, TREATMENT],
    }.get(level) or columns_of(study, [level])


def _classes(rows: Sequence[Row], keys: Sequence[str]) -> dict[tuple[Cell, ...], list[Row]]:
    found = defaultdict(list)
    for row in rows if all(name in rows[0] for name in keys) else ():
        found[tuple(row[name] for name in keys)].append(row)
    return found


def _has_a_place(study: Study, level: str) -> bool:
    """A crossover's map is of periods, and a treatment or a site has no one spot on a map."""
    return study.base.previous is None and level in (CELL, *study.base.factors)


def _middle(places: Sequence[Place]) -> Place:
    at = np.array([(one.row, one.column) for one in places])
    return places[int(np.argmin(((at - at.mean(axis=0)) ** 2).sum(axis=1).round(9)))]


def _title(study: Study, level: str, taken: Sequence[str]) -> str:
    structure = study.structure
    own = {
        UNIT: "plot" if structure.unit_name == UNIT else structure.unit_name,
        SUBSAMPLE: structure.subsample_name,
        SUBJECT: structure.subject_name,
        TREATMENT: structure.treatment_name,
    }
    title = re.sub(r"[\[\]:*?/\\']", " ", TITLE_START + (own.get(level) or noun(level)))[:_LONGEST_TITLE].strip()
    is_taken = title.casefold() in map(str.casefold, taken)
    return f"{title[: _LONGEST_TITLE - 3]} {len(taken) + 1}" if is_taken else title
