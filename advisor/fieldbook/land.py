"""The land that a trial takes, and the part of each plot that is harvested."""

from collections.abc import Sequence

from ..book_files.book import FieldMap, Land
from ..spec.planning import PlotSize


def land_needed(plot: PlotSize, maps: Sequence[FieldMap]) -> Land:
    """Each site takes the rectangle around its plots and fillers."""
    net_rows = plot.rows - 2 * plot.guard_rows
    net_length = plot.length - 2 * plot.guard_ends
    net_width = plot.whole_width * net_rows / plot.rows
    lengths = [_side(one.rows, plot.length, plot.alley) + 2 * plot.border for one in maps]
    widths = [_side(one.columns, plot.whole_width, plot.gap) + 2 * plot.border for one in maps]
    has_rows = bool(plot.crop_rows or plot.row_spacing)
    return Land(
        plot_length=plot.length,
        plot_width=plot.whole_width,
        net_length=net_length,
        net_width=net_width,
        net_area=net_length * net_width,
        crop_rows=plot.rows if has_rows else None,
        net_rows=net_rows if has_rows else None,
        alley=plot.alley,
        gap=plot.gap,
        border=plot.border,
        length=max(lengths),
        width=max(widths),
        area=sum(length * width for length, width in zip(lengths, widths, strict=True)),
    )


def _side(places: Sequence[int], size: float, between: float) -> float:
    count = places[-1] - places[0] + 1
    return count * size + (count - 1) * between
