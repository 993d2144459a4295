"""The ways to make a design's blocks from plots or animals."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..fieldbook.map_and_plot_numbers import lay_out
from ..fieldbook.plots import fixed_places
from ..spec.planning import Plan, UnitsTable
from ..spec.tables import TableSpec
from ..spec.uploads import Upload
from ..stats.arrays import Floats, Integers
from ..stats.levels import UNIT
from ..stats.material.variation import Groupings, Source
from ..study.design.randomised_trial import is_crossed, is_within_blocks
from ..study.material.formed_blocks import block_sizes, formed_blocks, formed_factor
from ..study.material.units_at_hand import UnitsAtHand
from ..text.statements import Statement
from .stock import Frame, Placing

_DEPTHS = 6  # of bands that are tried, each way, where the blocks need not be rectangles


@dataclass(frozen=True, eq=False)
class Neighbours:
    """Blocks of plots that lie together, in every shape."""

    extent: tuple[int, int]
    sources: Sequence[Source]
    how: Statement | None = None
    measures: Sequence[int] = ()

    @property
    def groups(self) -> Sequence[int]:
        """The whole field is one."""
        return [self.extent[0] * self.extent[1]]

    def placings(self, frame: Frame, is_thorough: bool) -> Iterator[Placing]:
        """Where the design says; or else in each rectangle that fits, and then in blocks that wind along bands."""
        if frame.design.previous is not None:
            return
        if (places := fixed_places(frame.design)) is not None:
            if places.min() > 0 and np.all(places.max(axis=0) <= self.extent):
                yield self._at(frame, places - 1, {})
            return
        sizes = np.bincount(frame.factors[frame.nested[-1]]) if frame.nested else np.array([frame.size])
        plans = [] if np.ptp(sizes) else [*self._rectangles(int(sizes[0]), frame.size)]
        plans += self._winding(int(sizes.max())) if is_thorough or not plans else []
        seen = set()
        for keys in plans:
            places = lay_out(np.array([frame.size]), Plan.model_construct(**keys))
            if (key := places.tobytes()) not in seen:
                seen.add(key)
                yield self._at(frame, places - 1, {"plan": keys})

    def _rectangles(self, size: int, plots: int) -> Iterator[dict[str, Any]]:
        for deep in [deep for deep in range(1, min(size, self.extent[0]) + 1) if size % deep == 0]:
            wide = size // deep
            rows, columns = self.extent[0] // deep * deep, self.extent[1] // wide * wide
            if rows * columns >= plots:
                yield {"rows": rows, "columns": columns, "band_rows": deep}
                yield {"rows": rows, "columns": columns, "band_columns": wide}

    def _winding(self, size: int) -> Iterator[dict[str, Any]]:
        whole = dict(zip(("rows", "columns"), self.extent, strict=True))
        for name, side in whole.items():
            depths = np.geomspace(1, min(size, side), _DEPTHS).round().astype(int).tolist()
            yield from (whole | {f"band_{name}": depth} for depth in dict.fromkeys(depths))

    def _at(self, frame: Frame, places: Integers, keys: Mapping[str, Any]) -> Placing:
        units = places[:, 0] * self.extent[1] + places[:, 1]
        return Placing(keys, frame.groupings.variances(self.sources, units), places)


@dataclass(frozen=True, eq=False)
class FormedBlocks:
    """Blocks that are formed from listed units, as the field book will form them."""

    how: Statement | None
    at_hand: UnitsAtHand
    keys: Mapping[str, Any]
    sources: Sequence[Source]
    measures: Sequence[int] = ()
    in_field: Integers | None = None  # for plots: each one's position among the field's,
    places: Integers | None = None  # and its row and column

    @property
    def groups(self) -> Sequence[int]:
        """The units in each class that no block may mix."""
        return [int(rows) // self.at_hand.per_unit for rows in np.bincount(self.at_hand.classes[self.at_hand.usable])]

    def placings(self, frame: Frame, is_thorough: bool) -> Iterator[Placing]:
        """The one that `plan` will make, if the design has blocks."""
        if not has_blocks_to_form(frame) or (self.places is not None and not is_within_blocks(frame.design)):
            return
        if (rows := formed_blocks(self.at_hand, block_sizes(frame.design))) is not None:
            units = rows if self.in_field is None else self.in_field[rows]
            variances = within_formed_blocks(frame, self.sources, units)
            yield Placing(self.keys, variances, None if self.places is None else self.places[rows])


def has_blocks_to_form(frame: Frame) -> bool:
    """Whether it has two or more blocks, and nothing crosses them."""
    return len(block_sizes(frame.design)) > 1 and not is_crossed(frame.design)


def within_formed_blocks(frame: Frame, sources: Sequence[Source], units: Integers) -> dict[str, Floats]:
    """Each source's variance by level, where these `units` fill the blocks in turn. A pen has several of them.

    Within a block they go to pens and whole plots at random, so those get none.
    """
    each, formed = len(units) // frame.size, frame.nested.index(formed_factor(frame.design) or "")
    factors = {name: frame.factors[name].repeat(each) for name in frame.nested[: formed + 1]}
    found = Groupings(factors, len(units)).variances(sources, units)
    return dict.fromkeys(frame.factors, 0 * found[UNIT]) | found


def _reading(table: TableSpec) -> dict[str, Any]:
    return {key: getattr(table, key) for key in TableSpec.model_fields if key in table.model_fields_set}


def units_table(table: TableSpec, id: str, block_on: Sequence[str], block_within: Sequence[str] = ()) -> UnitsTable:
    """A table as the `units` of a spec."""
    return UnitsTable.model_construct(
        id=id, block_on=tuple(block_on), block_within=tuple(block_within), **_reading(table)
    )


def units_keys(table: TableSpec, id: str, at_hand: UnitsAtHand, each_row: str | None = None) -> dict[str, Any]:
    """The keys of a spec with which `plan` forms the same blocks. Its path holds from any folder."""
    data = table.data.name if isinstance(table.data, Upload) else table.data
    keys = _reading(table) | {"data": str(data.resolve()) if isinstance(data, Path) else data, "id": id}
    keys |= {"block_on": [*at_hand.block_on]} | ({"each_row": each_row} if each_row else {})
    return {"units": keys | ({"block_within": [*at_hand.block_within]} if at_hand.block_within else {})}
