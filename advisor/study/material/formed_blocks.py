"""The blocks that are formed from the units at hand, and what they leave of each covariate."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from ...contract.design import Design
from ...errors import FieldError
from ...stats.arrays import Integers
from ...stats.levels import BLOCK, OF_A_UNIT
from ...stats.search.forming_blocks import form_blocks, within_squares
from ...tables.problems import refuse
from ...tables.shapes.header import column_key
from ...text.statements import Caution, warning
from ..design.randomised_trial import RandomisedTrial, has_small_blocks, is_crossed
from ..design.trial import Covariate
from .units_at_hand import UnitsAtHand, by_environment

# Numbers cannot show whether they are names, as parities and ages are whole too. So the column's own name must.
_NAMES_GROUPS = re.compile(
    r"^\W*(litter|dam|sire|sow|mother|family|sex|breed|batch|pen|room|barn|house|herd|farm|group)s?[\W_]*$"
    r"|(?<![a-z])(id|no|nr|code|number)\W*$",
    re.IGNORECASE,
)


def formed_factor(design: Design) -> str | None:
    """The factor whose classes units are formed into: the first, or any small blocks within it; not whole plots."""
    first = next(iter(design.factors), None)
    return BLOCK if has_small_blocks(design) else None if first in design.strata else first


def block_sizes(design: Design) -> Integers:
    """The sizes of those classes."""
    name, counts = formed_factor(design), np.asarray(design.counts)
    if name is None:
        return np.array([counts.sum()])
    return np.bincount(np.asarray(design.factors[name].codes), counts).astype(np.int64)


def formed_blocks(at_hand: UnitsAtHand, sizes: Integers) -> Integers | None:
    """The table's rows, block after block. None if there is nothing to form blocks on, so that they go at random."""
    if (key := sizes.tobytes()) not in at_hand.formed:
        at_hand.formed[key] = _formed(at_hand, sizes * at_hand.per_unit)
    return at_hand.formed[key]


def _formed(at_hand: UnitsAtHand, sizes: Integers) -> Integers | None:
    usable = np.flatnonzero(at_hand.usable)
    if len(usable) < sizes.sum():
        message = f"Each site and year needs {sizes.sum():,} units, but one has {len(usable):,}."
        raise refuse(at_hand.source, message, "Use fewer blocks or replicates, or add units.")
    if at_hand.block_within and len(sizes) == 1:
        raise FieldError(
            "This design has no blocks.", key="block_within", fix="Use a design with blocks, such as rcbd."
        )
    if len(sizes) == 1 or not (at_hand.block_within or np.ptp(at_hand.values[usable], axis=0).any()):
        return None
    blocks, kinds = np.full(len(at_hand.names), -1), _class_of_each_block(at_hand, sizes)
    for kind in np.unique(kinds):
        units, own = usable[at_hand.classes[usable] == kind], np.flatnonzero(kinds == kind)
        found = form_blocks(at_hand.values[units], sizes[own].tolist())
        units, found = units[found >= 0], found[found >= 0]
        if np.ptp(sizes[own]) == 0 and at_hand.block_on:  # number the blocks from the lowest on the first covariate
            found = np.argsort(np.argsort(np.bincount(found, at_hand.values[units, 0]), kind="stable"))[found]
        blocks[units] = own[found]
    placed = np.flatnonzero(blocks >= 0)
    return np.asarray(placed[np.argsort(blocks[placed], kind="stable")])


def fitting_in_blocks(at_hand: UnitsAtHand, sizes: Integers) -> int:
    """How many of the units can go into whole blocks, where those have one size and must each be of one class."""
    if not at_hand.block_within or np.ptp(sizes) > 0:
        return int(at_hand.usable.sum())
    return int(np.sum(np.bincount(at_hand.classes[at_hand.usable]) // sizes[0]) * sizes[0])


def _class_of_each_block(at_hand: UnitsAtHand, sizes: Integers) -> Integers:
    """The largest block first, each goes to the class that has the most units to spare."""
    spare, kinds = np.bincount(at_hand.classes[at_hand.usable]), np.zeros(len(sizes), dtype=np.int64)
    for placed, block in enumerate(np.argsort(-sizes, kind="stable")):
        kinds[block] = spare.argmax()
        spare[kinds[block]] -= sizes[block]
        if spare.min() < 0:
            within = " and ".join(at_hand.block_within)
            message = f"Only {placed:,} of the {len(sizes):,} blocks can be filled from units of one {within}."
            raise refuse(at_hand.source, message, "Use fewer or smaller blocks, or name less under block_within.")
    return np.sort(kinds) if np.ptp(sizes) == 0 else kinds


def left_within_blocks(at_hand: UnitsAtHand, trial: RandomisedTrial) -> dict[str, float]:
    """For each unit covariate in the table: its variance within the formed blocks, over that among all the units."""
    sizes, found = block_sizes(trial.base), {}
    groups = [(one, formed_blocks(one, sizes)) for one in by_environment(at_hand, trial.structure)]
    blocks = np.repeat(np.arange(len(sizes)), sizes * at_hand.per_unit)
    columns = {column_key(name): name for name in at_hand.columns}
    for name in [
        one.name for one in trial.covariates if one.level == at_hand.level and column_key(one.name) in columns
    ]:
        within, among = 0.0, 0.0
        for group, units in groups:
            cells = group.columns[columns[column_key(name)]]
            values = np.array([cell if isinstance(cell, int | float) else np.nan for cell in cells], dtype=float)
            if units is not None and len(units) > len(sizes) and not np.isnan(values[units]).any():
                within += float(within_squares(values[units, None], blocks)[0]) / (len(units) - len(sizes))
                among += float(np.nanvar(values, ddof=1))
        if among or name in at_hand.block_within:
            found[name] = within / among if among else 0.0
    return found


def about_blocks(at_hand: UnitsAtHand, trial: RandomisedTrial) -> Iterator[Caution]:
    """Blocks that are formed on nothing, or on numbers that may only be names."""
    sizes, structure = block_sizes(trial.base), trial.structure
    if len(sizes) == 1 or is_crossed(trial.base):
        return
    if not at_hand.block_on and not at_hand.block_within:
        yield warning("random_blocks", unit=structure.subsample_name if at_hand.per_unit > 1 else structure.unit_name)
    for index, name in enumerate(at_hand.block_on):
        if not _NAMES_GROUPS.search(name) or np.nanmax(at_hand.values[:, index] % 1):
            continue
        first, blocks = (
            by_environment(at_hand, structure)[0],
            np.repeat(np.arange(len(sizes)), sizes * at_hand.per_unit),
        )
        if (rows := formed_blocks(first, sizes)) is not None:
            mixed = sum(bool(np.ptp(first.values[rows[blocks == block], index])) for block in range(len(sizes)))
            yield from [warning("blocked_on_labels", name=name, mixed=mixed, blocks=len(sizes))] if mixed else []


def in_formed_blocks(
    variances: Mapping[str, float], covariates: Sequence[Covariate], left: Mapping[str, float], block: str
) -> tuple[dict[str, float], list[Covariate]]:
    """Move what each covariate explains among the units to the `block` level, but for the part `left` within blocks."""
    moved = {block: 0.0} | dict(variances)
    explained = [{level: share * variances.get(level, 0) for level, share in one.shares.items()} for one in covariates]
    for one, own in zip(covariates, explained, strict=True):
        if one.name in left and (total := own.get(block, 0) + own[one.level]):
            for level, part in ((one.level, left[one.name]), (block, max(1 - left[one.name], 0))):
                moved[level] += total * part - own.get(level, 0)
                own[level] = total * part
    moved |= {level: max(moved[level], 1e-9 * variances[level]) for level in OF_A_UNIT if level in variances}
    found = []
    for one, own in zip(covariates, explained, strict=True):
        shares = {
            level: min(part / moved[level], 1) if moved.get(level) else one.shares.get(level, 0)
            for level, part in own.items()
        }
        found.append(replace(one, explains=max(shares.values()), by_level=shares if len(shares) > 1 else {}))
    return moved, found
