"""Putting the units at hand into blocks, and how well that went."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..results.fieldbook import Balance, ClassCount, LeftOver
from ..stats.arrays import Integers, class_sums
from ..stats.search.forming_blocks import within_squares
from ..stats.shuffling import Shuffler
from ..study.material.formed_blocks import formed_blocks
from ..study.material.units_at_hand import UnitsAtHand

NOT_NEEDED = "not needed"


def units_by_plot(at_hand: UnitsAtHand, sizes: Integers, shuffler: Shuffler) -> Integers:
    """The table's rows, block after block. With nothing to form blocks on, they are drawn at random."""
    if (formed := formed_blocks(at_hand, sizes)) is not None:
        return formed
    usable, sizes = np.flatnonzero(at_hand.usable), sizes * at_hand.per_unit
    drawn = usable[shuffler.order(np.zeros_like(usable))][: sizes.sum()]
    return drawn[np.lexsort([drawn, np.repeat(np.arange(len(sizes)), sizes)])]


def balance(
    at_hand: UnitsAtHand, units: Integers, blocks: Integers, treatments: Integers, labels: Sequence[str]
) -> tuple[Balance, ...]:
    """How each covariate varies within blocks and between treatments. The three arrays are by plot."""
    values, df = at_hand.values[units], len(units) - blocks.max() - 1
    within, total = within_squares(values, blocks), np.sum((values - values.mean(axis=0)) ** 2, axis=0)
    means = class_sums(treatments, len(labels), values) / np.bincount(treatments)[:, None]
    return tuple(
        Balance(
            covariate=name,
            within_blocks=float(within[index] / total[index]) if np.ptp(values[:, index]) else None,
            sd_within_blocks=float(np.sqrt(within[index] / df)) if df else None,
            treatment_means=dict(zip(labels, means[:, index].tolist(), strict=True)),
        )
        for index, name in enumerate(at_hand.block_on)
    )


def class_counts(
    at_hand: UnitsAtHand, units: Integers, treatments: Integers, labels: Sequence[str]
) -> Iterator[ClassCount]:
    """How many units of each class that is balanced each treatment has. The two arrays are by plot."""
    for name, codes in (at_hand.balance or {}).items():
        for code, first in zip(*np.unique(codes[units], return_index=True), strict=True):
            counts = np.bincount(treatments[codes[units] == code], minlength=len(labels)).tolist()
            label = str(at_hand.columns[name][units[first]])
            yield ClassCount(column=name, label=label, units=dict(zip(labels, counts, strict=True)))


def left_over(at_hand: UnitsAtHand, units: Integers) -> tuple[LeftOver, ...]:
    """The units at hand that got no plot, each with the reason."""
    found = []
    for unit in np.setdiff1d(np.arange(len(at_hand.names)), units):
        lacking = [name for name, value in zip(at_hand.block_on, at_hand.values[unit], strict=True) if np.isnan(value)]
        lacking += at_hand.block_within if at_hand.classes[unit] < 0 else []
        found.append(LeftOver(id=at_hand.names[unit], reason=f"no {' or '.join(lacking)}" if lacking else NOT_NEEDED))
    return tuple(found)
