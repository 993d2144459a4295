"""Balancing the treatments in the classes and weights of the units at hand, and what the analysis pays for that."""

from collections.abc import Sequence

import numpy as np

from ...errors import FieldError, shown
from ...spec import limits
from ...stats.arrays import Floats, Integers, indicators
from ...stats.levels import CELL, TREATMENT
from ...stats.search.balancing import balanced_order
from ...stats.shuffling import Shuffler
from ...stats.structure.cells import Evened
from ...tables.shapes.header import column_key
from ..design.randomised_trial import RandomisedTrial
from ..design.trial import cells_of
from .formed_blocks import block_sizes, formed_blocks, formed_factor
from .units_at_hand import UnitsAtHand, by_environment


def _can_be_fitted(at_hand: UnitsAtHand, trial: RandomisedTrial) -> bool:
    """Whether the analysis has a row for each of those at hand. It has not, where they are averaged or added up."""
    is_pooled = at_hand.per_unit > 1 and bool(trial.structure.visits or trial.structure.is_counted)
    return not trial.on_cell_means and not is_pooled


def balanced(
    at_hand: UnitsAtHand, units: Integers, blocks: Integers, groupings: Sequence[Integers], shuffler: Shuffler
) -> Integers:
    """The `units`, by seat, once they have changed seats within their `blocks` to make the groups even."""
    classes = [codes[units] for codes in (at_hand.balance or {}).values()]
    return units[balanced_order(classes, at_hand.values[units], blocks, groupings, shuffler)]


def evened(at_hand: UnitsAtHand, trial: RandomisedTrial) -> Evened:
    """The df that each balanced column adds to the blocks and to those before it. Classes are fitted site by site."""
    if at_hand.balance is None:
        return Evened()
    _check(at_hand, trial)
    if not _can_be_fitted(at_hand, trial):
        return Evened()
    dfs = dict.fromkeys(at_hand.balance, 0)
    for site in by_environment(at_hand, trial.structure):
        units, blocks = _seated(site, trial)
        columns = indicators(blocks)
        for name, codes in (site.balance or {}).items():
            before, columns = columns, np.hstack([columns, indicators(codes[units])])
            dfs[name] += int(np.linalg.matrix_rank(columns) - np.linalg.matrix_rank(before))
    return Evened(dfs | dict.fromkeys(at_hand.block_on, 1), in_subsamples=at_hand.per_unit > 1)


def cost_of_imbalance(at_hand: UnitsAtHand, trial: RandomisedTrial) -> float:
    """The share that fitting the balanced columns adds to a difference's variance, in a typical allocation."""
    site, cells, shuffler = by_environment(at_hand, trial.structure)[0], cells_of(trial.base), Shuffler(0)
    units, blocks = _seated(site, trial)
    factor = formed_factor(trial.base)
    order = np.argsort(cells.by_unit(factor or CELL), kind="stable")
    treatments = cells.by_unit(TREATMENT)[order].repeat(site.per_unit)
    units = balanced(site, units[shuffler.order(blocks)], blocks, [treatments], shuffler)
    fitted = [indicators(codes[units]) for codes in (site.balance or {}).values()]
    plain = _information(treatments, indicators(blocks))
    adjusted = _information(treatments, np.hstack([indicators(blocks), *fitted, site.values[units]]))
    estimable = plain > 1e-8
    return float(np.sum(1 / np.maximum(adjusted[estimable], 1e-8)) / np.sum(1 / plain[estimable]) - 1)


def _information(treatments: Integers, columns: Floats) -> Floats:
    """The eigenvalues of the treatments' information matrix, once some columns are fitted."""
    own = indicators(treatments)
    left = own - columns @ np.linalg.lstsq(columns, own, rcond=None)[0]
    return np.asarray(np.linalg.eigvalsh(left.T @ left))


def _seated(site: UnitsAtHand, trial: RandomisedTrial) -> tuple[Integers, Integers]:
    """One site's units, block after block, and their blocks. Any that the book will draw are taken evenly."""
    sizes = block_sizes(trial.base)
    blocks = np.repeat(np.arange(len(sizes)), sizes * site.per_unit)
    if (units := formed_blocks(site, sizes)) is None:
        usable = np.flatnonzero(site.usable)
        units = usable[Shuffler(0).shuffle(len(usable))[: len(blocks)]]
    return units, blocks


def _check(at_hand: UnitsAtHand, trial: RandomisedTrial) -> None:
    if (count := int(block_sizes(trial.base).sum()) * at_hand.per_unit) > limits.BALANCED_UNITS:
        message = f"{count:,} at one site is over the limit of {limits.BALANCED_UNITS:,} that can be balanced."
        raise FieldError(message, key="balance", fix="With so many, chance balances them well. Remove this key.")
    structure = trial.structure
    own = ["plot", TREATMENT, "row", "column", "seed", "time", structure.unit_name, *trial.design.factors]
    own += trial.design.factorial.factors if trial.design.factorial else []
    for name in [name for name in at_hand.balanced_in if column_key(name) in map(column_key, own)]:
        message = f"The field book has a column of its own called {shown(name)}."
        raise FieldError(message, key="balance", fix="Rename that column of your table.")
