"""Putting the units at hand into blocks, and how well that went."""

from collections.abc import Sequence

import numpy as np

from ..results.fieldbook import Balance, LeftOver
from ..stats.arrays import Integers, class_sums
from ..stats.search.forming_blocks import form_blocks, within_squares
from ..study.units_at_hand import UnitsAtHand
from .randomisation import Shuffler

NOT_NEEDED = "not needed"


def units_by_plot(at_hand: UnitsAtHand, sizes: Integers, shuffler: Shuffler) -> Integers:
    """Each plot's unit. With nothing to form blocks on, the units are drawn at random."""
    usable = np.flatnonzero(at_hand.usable)
    if len(sizes) == 1 or not np.ptp(at_hand.values[usable], axis=0).any():
        drawn = usable[shuffler.order(np.zeros_like(usable))][: sizes.sum()]
        return drawn[np.lexsort([drawn, np.repeat(np.arange(len(sizes)), sizes)])]
    blocks = form_blocks(at_hand.values[usable], sizes.tolist())
    usable, blocks = usable[blocks >= 0], blocks[blocks >= 0]
    if np.ptp(sizes) == 0:  # number the blocks from the lowest on the first covariate
        blocks = np.argsort(np.argsort(np.bincount(blocks, at_hand.values[usable, 0]), kind="stable"))[blocks]
    return np.asarray(usable[np.argsort(blocks, kind="stable")])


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


def left_over(at_hand: UnitsAtHand, units: Integers) -> tuple[LeftOver, ...]:
    """The units at hand that got no plot, each with the reason."""
    found = []
    for unit in np.setdiff1d(np.arange(len(at_hand.names)), units):
        lacking = [name for name, value in zip(at_hand.block_on, at_hand.values[unit], strict=True) if np.isnan(value)]
        found.append(LeftOver(id=at_hand.names[unit], reason=f"no {' or '.join(lacking)}" if lacking else NOT_NEEDED))
    return tuple(found)
