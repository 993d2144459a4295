"""A report with no format yet. All of its strings are plain text, which each renderer must escape."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal

FORMATS = ("text", "markdown", "json", "html", "csv")


@dataclass(frozen=True)
class Paragraph:
    """Running text."""

    text: str


@dataclass(frozen=True)
class Bullets:
    """A list of short texts."""

    items: Sequence[str]


@dataclass(frozen=True)
class Table:
    """Rows of cells under their headers, with a note below."""

    headers: Sequence[str]  # all blank, for a list of labelled values
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # these come first and align left; the rest are figures
    note: str = ""
    is_drawn: bool = False  # a picture beside it shows the same, so HTML leaves it out
    fewest_rows: int = 1  # that a brief report keeps


@dataclass(frozen=True)
class Code:
    """Text whose lines and spaces are kept."""

    text: str
    is_drawn: bool = False  # a picture beside it shows the same, so HTML leaves it out


@dataclass(frozen=True)
class Series:
    """One line, or set of points, in a Chart."""

    name: str
    x: Sequence[float]
    y: Sequence[float]
    errors: Sequence[float] = ()  # half the length of each point's bar
    # A "line" has no points, and its errors are a band. "points" with no name belong to the series before them.
    style: Literal["usual", "line", "points"] = field(default="usual", kw_only=True)


@dataclass(frozen=True, kw_only=True)
class Chart:
    """Series against two axes."""

    caption: str
    x_label: str
    y_label: str
    series: Sequence[Series]
    x_marks: Mapping[str, float] = field(default_factory=dict)  # lines across the chart, by their labels
    y_marks: Mapping[str, float] = field(default_factory=dict)
    y_limits: tuple[float, float] | None = None
    categories: Sequence[str] = ()  # names for x = 0, 1, ...; the points are then not joined
    joined: bool = True  # whether a line joins each series' points


@dataclass(frozen=True, kw_only=True)
class PlotMap:
    """Plots seen from above, in rows. Each is None, or its text and the name of the group that colours it."""

    caption: str
    plots: Sequence[Sequence[tuple[str, str] | None]]
    row_labels: Sequence[str]
    column_labels: Sequence[str] = ()
    # For each plot, the groups that it lies in, from the largest: its block and its whole plot. Each gets an outline.
    groups: Sequence[Sequence[Sequence[str]]] = ()


@dataclass(frozen=True, kw_only=True)
class BlockMap:
    """A field's blocks from above, by row and column. Each plot is its block's number, or None if it is spare."""

    caption: str
    blocks: Sequence[Sequence[int | None]]
    outlines: Sequence[Sequence[int | None]]  # the same for larger groups, such as replicates


@dataclass(frozen=True, kw_only=True)
class HeatMap:
    """Values over a field, in colour: one map for each title."""

    caption: str
    maps: Mapping[str, Sequence[Sequence[float]]]  # by title: rows of values, with NaN for none
    aspect: float = 1  # a plot's height over its width


@dataclass(frozen=True, kw_only=True)
class Diagram:
    """Boxes in rows, from the top, with a line from each box to those above that contain it."""

    caption: str
    rows: Sequence[Sequence[Sequence[str]]]  # a box is its lines of text, and is known by the first
    lines: Sequence[tuple[str, str]]
    chosen: str | None = None


# Only HTML draws these, so whatever they show must be in the words or tables too.
Picture = Chart | PlotMap | BlockMap | HeatMap | Diagram
Block = Paragraph | Bullets | Table | Code | Picture


@dataclass(frozen=True)
class Section:
    """Blocks under a heading, or under none."""

    heading: str | None
    blocks: Sequence[Block]
    folded: bool = False  # HTML shows only its heading until that is clicked, and a brief report leaves it out


@dataclass(frozen=True)
class Document:
    """A whole report."""

    title: str
    sections: Sequence[Section]


@dataclass(frozen=True)
class ReportFormat:
    """A plugin's format. `render` takes the report without its pictures, and the JSON report as a dict."""

    render: Callable[[Document, dict[str, Any]], str]
    suffix: str = ""  # an output file with this ending gets the format: ".tex"


def without_pictures(document: Document) -> Document:
    """The document as formats other than HTML have it."""
    sections = [replace(s, blocks=[b for b in s.blocks if not isinstance(b, Picture)]) for s in document.sections]
    return Document(document.title, [section for section in sections if section.blocks])
