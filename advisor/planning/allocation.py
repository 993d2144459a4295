"""Putting the units at hand into blocks, and how well that went."""

from collections.abc import Sequence

import numpy as np

from ..linear.cells import Integers, class_sums
from ..linear.grouping import form_blocks, within_squares
from ..study.herd import Herd
from .randomise import Shuffler
from .results import Balance, LeftOver


def units_by_plot(herd: Herd, sizes: Integers, shuffler: Shuffler) -> Integers:
    """Each plot's unit. With nothing to form blocks on, the units are drawn at random."""
    usable = np.flatnonzero(herd.usable)
    if len(sizes) == 1 or not np.ptp(herd.values[usable], axis=0).any():
        drawn = usable[shuffler.order(np.zeros_like(usable))][: sizes.sum()]
        return drawn[np.lexsort([drawn, np.repeat(np.arange(len(sizes)), sizes)])]
    blocks = form_blocks(herd.values[usable], sizes.tolist())
    usable, blocks = usable[blocks >= 0], blocks[blocks >= 0]
    if np.ptp(sizes) == 0:  # number the blocks from the lowest on the first covariate
        blocks = np.argsort(np.argsort(np.bincount(blocks, herd.values[usable, 0]), kind="stable"))[blocks]
    return np.asarray(usable[np.argsort(blocks, kind="stable")])


def balance(
    herd: Herd, units: Integers, blocks: Integers, treatments: Integers, labels: Sequence[str]
) -> tuple[Balance, ...]:
    """The last three are by plot."""
    values, df = herd.values[units], len(units) - blocks.max() - 1
    within, total = within_squares(values, blocks), np.sum((values - values.mean(axis=0)) ** 2, axis=0)
    means = class_sums(treatments, len(labels), values) / np.bincount(treatments)[:, None]
    return tuple(
        Balance(
            covariate=name,
            within_blocks=float(within[index] / total[index]) if np.ptp(values[:, index]) else None,
            sd_within_blocks=float(np.sqrt(within[index] / df)) if df else None,
            treatment_means=dict(zip(labels, means[:, index].tolist(), strict=True)),
        )
        for index, name in enumerate(herd.block_on)
    )


def left_over(herd: Herd, units: Integers) -> tuple[LeftOver, ...]:
    found = []
    for unit in np.setdiff1d(np.arange(len(herd.names)), units):
        lacking = [name for name, value in zip(herd.block_on, herd.values[unit], strict=True) if np.isnan(value)]
        found.append(LeftOver(id=herd.names[unit], reason=f"no {' or '.join(lacking)}" if lacking else "not needed"))
    return tuple(found)
