"""Where the parts of a picture go. The templates draw them, and escape their text."""

import math
import textwrap
from collections.abc import Callable, Iterator, Sequence
from itertools import accumulate
from typing import Any

import numpy as np

from ..book_files.tints import MOST_TINTS, tints
from ..contract.document import BlockMap, Chart, Diagram, HeatMap, PlotMap
from ..tables.table import natural
from ..wording.words import rounded

# Okabe and Ito's colours, and viridis. All stay distinct for colour-blind readers.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#000000"]
_VIRIDIS = np.array([(68, 1, 84), (59, 82, 139), (33, 145, 140), (94, 201, 98), (253, 231, 37)])
_DASHES = ["", "7 4", "2 3", "9 3 2 3"]
_LETTER = 7.4  # the width of one, in the pictures' type
_LONGEST_WORD = 24  # on a map; a longer one is broken
_OUTLINES = [3.5, 1.5]  # the widths of those around blocks and whole plots
_MOST_TILES = 80  # along one side of a heat map


def shortened(text: str, most: int) -> str:
    """The text, cut to `most` characters with an ellipsis."""
    return text if len(text) <= most else text[: most - 1] + "…"


def ticks(low: float, high: float, whole: bool = False) -> list[float]:
    """About five round numbers that cover the range."""
    span = high - low or abs(high) or 1
    unit = 10.0 ** math.floor(math.log10(span / 6))
    step = next(unit * times for times in (1, 2, 5, 10) if span / (unit * times) <= 7)
    step = max(step, 1) if whole else step
    first, last = math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9)
    return [index * step for index in range(first, max(last, first + 1) + 1)]


def _scale(low: float, high: float, start: float, end: float) -> Callable[[float], float]:
    return lambda value: round(start + (value - low) / (high - low) * (end - start), 1)


def chart(found: Chart) -> dict[str, Any]:
    """A chart's frame, ticks, marks and points, in the picture's pixels."""
    xs = [x for series in found.series for x in series.x]
    bars = [bar for s in found.series for bar in zip(s.y, s.errors or [0] * len(s.y), strict=True)]
    ys = [y + side * error for y, error in bars for side in (-1, 1)]
    # A mark far past the data would squeeze it into a corner, so it is pointed to at the edge.
    reach = max(xs) + 2 * (max(xs) - min(xs))
    xs += [x for x in found.x_marks.values() if x <= reach]
    y_ticks = ticks(*(found.y_limits or (min(ys), max([*ys, *found.y_marks.values()]))))
    x_ticks = list(range(len(found.categories))) or ticks(min(xs), max(xs), all(float(x).is_integer() for x in xs))
    x_texts = [shortened(name, 16) for name in found.categories] or [f"{x:,.10g}" for x in x_ticks]
    y_texts = [f"{y:,.10g}" for y in y_ticks]
    left, right, top, bottom = 36 + _LETTER * max(map(len, y_texts)), 500, 26, 250
    margin = 0.5 * bool(found.categories)
    to_x = _scale(x_ticks[0] - margin, x_ticks[-1] + margin, left, right)
    to_y = _scale(y_ticks[0], y_ticks[-1], bottom, top)
    longest = _LETTER * max(map(len, x_texts))
    places = accumulate((bool(one.name) or one.style != "points" for one in found.series[1:]), initial=0)
    slanted = longest > (right - left) / len(x_texts) - 4
    return {
        "box": {
            "left": left,
            "right": right,
            "top": top,
            "bottom": bottom,
            "height": bottom + 48 + slanted * 0.7 * longest,
        },
        "slanted": slanted,
        "x_ticks": list(zip(map(to_x, x_ticks), x_texts, strict=True)),
        "y_ticks": list(zip(map(to_y, y_ticks), y_texts, strict=True)),
        "x_marks": _marks(
            [(to_x(x) if x <= reach else None, label) for label, x in found.x_marks.items()], left, right
        ),
        "y_marks": [(to_y(y), label) for label, y in found.y_marks.items()],
        "series": [
            {
                "name": series.name,
                "style": series.style,
                "colour": COLOURS[index % len(COLOURS)],
                "dashes": _DASHES[index % len(_DASHES)],
                "points": [(to_x(x), to_y(y)) for x, y in zip(series.x, series.y, strict=True)],
                "values": [f"{x:,.6g}: {rounded(y)}" for x, y in zip(series.x, series.y, strict=True)],
                "bars": [
                    (to_x(x), to_y(y - e), to_y(y + e))
                    for x, y, e in zip(series.x, series.y, series.errors, strict=False)
                ],
            }
            for index, series in zip(places, found.series, strict=True)
        ],
    }


def _marks(
    marks: Sequence[tuple[float | None, str]], left: float, right: float
) -> list[tuple[float | None, float, str]]:
    """Each line, with the middle of its label. Labels move apart rather than overlap."""
    placed: list[tuple[float | None, float, str]] = []
    free = right + 18
    for x, label in sorted(marks, key=lambda mark: -(mark[0] or math.inf)):
        label = f"{label} →" if x is None else label
        half = _LETTER * len(label) / 2
        middle = min(max(x or right, left + half - 30), free - half)
        placed.append((x, round(middle, 1), label))
        free = middle - half - 6
    return placed


def plot_map(found: PlotMap) -> dict[str, Any]:
    """Each plot's tile: its place, colour and lines of text; and the outlines of the plots' groups."""
    plots = [plot for row in found.plots for plot in row if plot]
    fills = tints(sorted({group for _, group in plots if group}, key=natural))
    texts = [*(text for plot in plots for text in plot), *found.column_labels]
    longest_word = max(len(word) for text in texts for word in ["", *text.split()])
    letters = min(max(map(len, texts)), max(18 if len(found.plots[0]) <= 6 else 9, min(longest_word, _LONGEST_WORD)))
    letters = max(letters, 3)
    wrapped = {plot: [line for text in plot[::-1] for line in textwrap.wrap(text, letters)] for plot in plots}
    headings = [textwrap.wrap(label, letters) for label in found.column_labels]
    labels = [shortened(label, 18) for label in found.row_labels]
    width, left = round(letters * _LETTER + 12), round(_LETTER * max(map(len, labels)) + 10)
    height, top = 12 + 15 * max(2, *map(len, wrapped.values())), 2 + 15 * max(map(len, headings), default=0)
    tiles = []
    for row, line in enumerate(found.plots):
        for column, plot in [(column, plot) for column, plot in enumerate(line) if plot]:
            fill = fills.get(plot[1], "#e8e8e8" if plot[1] else "#f7f7f7")
            place = {"x": left + column * width, "y": top + height * row}
            tiles.append(place | {"fill": fill, "whole": plot[1], "lines": wrapped[plot]})
    return {
        "tiles": tiles,
        "tile": width,
        "tile_height": height,
        "left": left,
        "top": top,
        "labels": labels,
        "headings": headings,
        "outlines": [(_OUTLINES[depth], path) for depth, path in enumerate(_outlines(found.groups))],
        "width": left + width * len(found.plots[0]) + 2,
        "height": top + height * len(labels) + 2,
    }


def _outlines(groups: Sequence[Sequence[Sequence[str]]]) -> Iterator[str]:
    """The path around the classes of each of the largest groupings, in plots."""
    depth = max((len(own) for row in groups for own in row), default=0)
    for end in range(1, min(depth, len(_OUTLINES)) + 1):
        numbers: dict[tuple[str, ...], int] = {(): 0}
        yield _borders(
            np.array([[numbers.setdefault(tuple(own[:end]), len(numbers)) for own in row] for row in groups])
        )


def block_map(found: BlockMap) -> dict[str, Any]:
    """The plots as one SVG path per colour, with a line around each plot, each block and each larger group."""
    blocks, outlines = (
        np.array([[one or 0 for one in row] for row in grid]) for grid in (found.blocks, found.outlines)
    )
    colours = ["#ffffff", *tints([*map(str, range(blocks.max() if blocks.max() <= MOST_TINTS else 7))]).values()]
    shades = np.where(blocks, (blocks - 1) % (len(colours) - 1) + 1, 0)
    fills = [(colours[s], "".join(f"M{x} {y}h1v1h-1z" for y, x in np.argwhere(shades == s))) for s in np.unique(shades)]
    plots = np.arange(1, blocks.size + 1).reshape(blocks.shape)
    lines = [
        ("#c9d0d5", 0.04, _borders(plots)),
        ("#4d5a63", 0.08, _borders(blocks)),
        ("#1c2429", 0.2, _borders(outlines)),
    ]
    rows, columns = blocks.shape
    return {
        "fills": fills,
        "lines": lines,
        "rows": rows,
        "columns": columns,
        "scale": min(22, 640 / columns, 420 / rows),
    }


def _borders(groups: Any) -> str:
    padded = np.pad(groups, 1)
    upright, level = np.argwhere(np.diff(padded[1:-1], axis=1)), np.argwhere(np.diff(padded[:, 1:-1], axis=0))
    return "".join([*(f"M{x} {y}v1" for y, x in upright), *(f"M{x} {y}h1" for y, x in level)])


def _colour_of(share: float) -> str:
    stops = np.linspace(0, 1, len(_VIRIDIS))
    return "#" + "".join(f"{round(np.interp(share, stops, channel)):02x}" for channel in _VIRIDIS.T)


def heat_maps(found: HeatMap) -> list[dict[str, Any]]:
    """Each map as one SVG path per colour, with its scale."""
    maps, ramp = [], [_colour_of(step / 31) for step in range(32)]
    for title, rows in found.maps.items():
        values = _coarsened(np.array(rows, dtype=float))
        low, high = float(np.nanmin(values)), float(np.nanmax(values))
        shades = np.nan_to_num((values - low) / (high - low or 1) * 31, nan=-1).round().astype(int)
        # One path per colour keeps the file small.
        used = np.unique(shades[shades >= 0])
        paths = [(ramp[s], "".join(f"M{x} {y}h1v1h-1z" for y, x in np.argwhere(shades == s))) for s in used]
        height = min(max(len(values) * found.aspect / values.shape[1], 0.2), 1.4)
        size = {"columns": values.shape[1], "rows": len(values), "height": round(260 * height)}
        maps.append({"title": title, "paths": paths, "low": rounded(low), "high": rounded(high), "ramp": ramp, **size})
    return maps


def _coarsened(values: Any) -> Any:
    step = math.ceil(max(values.shape) / _MOST_TILES)
    padded = np.pad(values, [(0, -side % step) for side in values.shape], constant_values=np.nan)
    tiles = padded.reshape(len(padded) // step, step, -1, step)
    counts = np.sum(~np.isnan(tiles), axis=(1, 3))
    return np.where(counts, np.nansum(tiles, axis=(1, 3)) / np.maximum(counts, 1), np.nan)


def diagram(found: Diagram) -> dict[str, Any]:
    """Each box's place, and the ends of the lines that join boxes."""
    box_width = round(_LETTER * max(len(line) for row in found.rows for box in row for line in box) + 24)
    width, y = max(len(row) for row in found.rows) * (box_width + 24), 2
    boxes: dict[str, dict[str, Any]] = {}
    for row in found.rows:
        for index, lines in enumerate(row):
            middle = width / 2 + (index - (len(row) - 1) / 2) * (box_width + 24)
            boxes[lines[0]] = {"x": middle, "y": y, "height": 18 * len(lines) + 12, "lines": lines}
        y += 18 * max(map(len, row)) + 12 + 30
    joins = [(boxes[a]["x"], boxes[a]["y"], boxes[b]["x"], boxes[b]["y"] + boxes[b]["height"]) for a, b in found.lines]
    return {"boxes": boxes, "box_width": box_width, "lines": joins, "width": width, "height": y - 28}
