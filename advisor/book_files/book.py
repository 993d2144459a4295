"""What every file of a field book is made from."""

import hashlib
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

from ..tables.formats.writing import Cell
from ..tables.table import natural
from .tints import tints

_MOST_TAGS = 8


@dataclass(frozen=True, kw_only=True)
class Place:
    """A plot on the map."""

    plot: str
    treatment: str
    row: int
    column: int
    site: str | None = None  # with its year, where the design is repeated
    marks: tuple[str, ...] = ()  # of what is measured here for a whole block or the like
    units: tuple[str, ...] = ()  # the names of those at hand that are here, such as ear tags
    _groups: tuple[str, ...] = field(default=(), compare=False)  # "Block 2", and then any whole plot

    @property
    def _label(self) -> str:
        return " *".join([self.plot, *self.marks])

    @property
    def _tags(self) -> str:
        """Its units' names, unless they are its own number again, or too many for a map."""
        return (
            "" if self.units == (self.plot,) or len(self.units) > _MOST_TAGS else " ".join(f"#{n}" for n in self.units)
        )


@dataclass(frozen=True, kw_only=True)
class LevelSheet:
    """Where to measure the covariates that have one value for several rows of the book."""

    level: str
    title: str
    covariates: tuple[str, ...]
    places: tuple[Mapping[str, Cell], ...]  # each has its number or mark, the book's labels, and a plot in its middle


@dataclass(frozen=True, kw_only=True)
class Filler:
    """A place in the field that is sown, but is no part of the trial."""

    row: int
    column: int
    site: str | None = None


@dataclass(frozen=True, kw_only=True)
class Land:
    """A plot, its harvested part and the whole trial, in metres. A length runs down the map, and a width across it."""

    plot_length: float
    plot_width: float
    net_length: float
    net_width: float
    net_area: float
    crop_rows: int | None
    net_rows: int | None
    alley: float
    gap: float
    border: float
    length: float  # of the largest site, with its border
    width: float
    area: float  # of all the sites


def row_heading(field: "FieldMap", row: int, land: Land | None) -> str:
    """A row's number, and where its plots start and end from the top of the land."""
    if land is None:
        return str(row)
    return _with_span(row, land.border + (row - field.rows[0]) * (land.plot_length + land.alley), land.plot_length)


def column_heading(field: "FieldMap", column: int, land: Land | None) -> str:
    """A column's number, and where its plots start and end from the left of the land."""
    if land is None:
        return str(column)
    return _with_span(column, land.border + (column - field.columns[0]) * (land.plot_width + land.gap), land.plot_width)


def _with_span(number: int, start: float, size: float) -> str:
    return f"{number}: {round(start, 2):g}–{round(start + size, 2):g} m"


@dataclass(frozen=True, kw_only=True)
class Trait:
    """What may be recorded in a column: one of some `classes`, or else a number."""

    is_whole: bool = False
    least: float | None = None
    most: float | None = None
    total_column: str | None = None  # it has each row's own `most`, which can be corrected in the field
    classes: Sequence[str] = ()

    @property
    def in_words(self) -> str:
        """For whoever types something else."""
        if self.classes:
            return f"One of: {', '.join(self.classes)}."
        kind = "A whole number" if self.is_whole else "A number"
        if self.least is None:
            return f"{kind}."
        return (
            f"{kind} of {self.least:g} or more."
            if self.most is None
            else f"{kind} from {self.least:g} to {self.most:g}."
        )


@dataclass(frozen=True, kw_only=True)
class BookColumns:
    """What some of a book's columns are for."""

    unit_name: str = "plot"
    outer: Sequence[str] = ()  # the site and the year
    groups: Sequence[str] = ()  # the design's factors
    names: Sequence[str] = ()  # of the unit and the subsample, besides the plot's number
    subsample: str | None = None
    time: str | None = None
    covariates: Sequence[str] = ()  # those that are yet to be measured
    responses: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)  # of measurement
    traits: Mapping[str, Trait] = field(default_factory=dict)  # of the blank columns that take more than any number

    @property
    def blank(self) -> list[str]:
        """Those that are to be filled in."""
        return [*self.covariates, *self.responses]

    def trait(self, name: str) -> Trait:
        """What a blank column takes."""
        return self.traits.get(name, Trait())


@dataclass(frozen=True)
class FieldMap:
    """One site from above."""

    site: str | None
    plots: Mapping[tuple[int, int], Place]  # by row and column
    fillers: Sequence[tuple[int, int]]

    @property
    def title(self) -> str:
        """Its heading."""
        return f"Map of {self.site}" if self.site else "Map"

    @cached_property
    def rows(self) -> list[int]:
        """Those that have a plot or a filler."""
        return sorted({row for row, _ in [*self.plots, *self.fillers]})

    @cached_property
    def columns(self) -> list[int]:
        """Those that have a plot or a filler."""
        return sorted({column for _, column in [*self.plots, *self.fillers]})

    def border(self, place: Place, down: int, across: int) -> int:
        """How strong the line is on one side of a plot: 2 around a block, 1 around a whole plot, and else 0."""
        other = self.plots.get((place.row + down, place.column + across))
        theirs = other._groups if other else ("",) * len(place._groups)
        differs = [ours != one for ours, one in zip(place._groups, theirs, strict=True)]
        return max(2 - differs.index(True), 0) if any(differs) else 0

    def groups_in(self, row: int) -> str:
        """The blocks that a row crosses, for the map's margin."""
        own = (self.plots.get((row, column)) for column in self.columns)
        names = list(dict.fromkeys(place._groups[0] for place in own if place and place._groups))
        return ", ".join(names) if len(names) <= 2 else f"{names[0]} to {names[-1]}"


def maps_of(places: Sequence[Place], fillers: Sequence[Filler]) -> list[FieldMap]:
    """The map of each site."""
    plots: dict[str | None, dict[tuple[int, int], Place]] = {}
    for place in places:
        plots.setdefault(place.site, {})[place.row, place.column] = place
    return [
        FieldMap(site, own, [(one.row, one.column) for one in fillers if one.site == site])
        for site, own in plots.items()
    ]


@dataclass(frozen=True, kw_only=True)
class Book:
    """A field book, with its notes in words."""

    name: str | None
    seed: int
    rows: Sequence[Mapping[str, Cell]]
    columns: BookColumns
    maps: Sequence[FieldMap]
    notes: Sequence[str]
    left_over: Sequence[tuple[str, str]]  # each unit, and why
    description: Mapping[str, Sequence[str]]  # for its analysis
    is_blind: bool
    level_sheets: Sequence[LevelSheet] = ()
    land: Land | None = None

    @property
    def measured_apart(self) -> list[str]:
        """The covariates that are recorded on a short sheet, and not on every row."""
        return [name for sheet in self.level_sheets for name in sheet.covariates]

    @property
    def title(self) -> str:
        """Its name, if it has one."""
        return self.name or "Field book"

    @property
    def table(self) -> list[list[Cell]]:
        """The header, and then a row per measurement."""
        return [list(self.rows[0]), *(list(row.values()) for row in self.rows)]

    @cached_property
    def fills(self) -> dict[str, str]:
        """Each treatment's colour; empty if they are too many."""
        return tints(sorted({place.treatment for one in self.maps for place in one.plots.values()}, key=natural))

    @cached_property
    def trial_id(self) -> str:
        """Safe in a file's name, and different for any other name, seed or allocation."""
        letters = unicodedata.normalize("NFKD", self.name or "").encode("ascii", "ignore").decode()
        start = "-".join(re.findall("[a-z0-9]+", letters.lower()))[:16].strip("-") or "trial"
        allocation = [self.name, self.seed, *((row["plot"], row["treatment"]) for row in self.rows)]
        return f"{start}-{hashlib.sha256(ascii(allocation).encode()).hexdigest()[:8]}"

    @cached_property
    def entries(self) -> dict[str, Mapping[str, Cell]]:
        """The rows of the first time, by an ID that no other trial has: that of the trial, and then the plot's."""
        time, first = self.columns.time, self.rows[0]
        rows = [row for row in self.rows if time is None or row[time] == first[time]]
        own = ["plot", *filter(None, [self.columns.subsample])]
        ends = [re.sub("[^A-Za-z0-9.-]", "_", "-".join(str(row[name]) for name in own)) for row in rows]
        ends = ends if len(set(ends)) == len(ends) else [str(number + 1) for number in range(len(rows))]
        return {f"{self.trial_id}-{end}": row for end, row in zip(ends, rows, strict=True)}
