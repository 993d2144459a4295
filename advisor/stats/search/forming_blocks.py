"""Blocks of given sizes whose units are as alike as possible: the least sum of squares within blocks."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Integers, class_sums

_ROUNDS, _MOST_PROPOSALS = 6000, 6e6
_MOST_RESPLIT = 200  # blocks


def form_blocks(covariates: ArrayLike, sizes: Sequence[int]) -> Integers:
    """Each unit's block, from 0, or -1 if it is left over. `covariates` has a row per unit.

    Covariates are standardised, so each counts equally. The same input always gives the same blocks.
    """
    points, wanted = standardised(np.asarray(covariates, dtype=float)), np.array(sizes)
    if points.shape[1] == 0:
        points = np.zeros((len(points), 1))
    if points.shape[1] == 1 and np.ptp(wanted) == 0 and len(wanted) * (len(points) - wanted.sum() + 1) <= 5e7:
        return _along_a_line(points[:, 0], len(wanted), int(wanted[0]))
    from scipy.spatial import KDTree  # slow to import

    near = KDTree(points).query(points, range(1, min(len(points), max(16, 3 * min(wanted.max(), 12))) + 1))
    densest = np.argsort(near[0][:, : wanted.max()].sum(axis=1), kind="stable")
    # Which size goes where is hard to change later, so unequal sizes start in several orders.
    orders = [np.arange(len(wanted))]
    if np.ptp(wanted):
        orders += [orders[0][::-1], np.argsort(wanted, kind="stable"), np.argsort(-wanted, kind="stable")]
    found = []
    for order in np.unique(orders, axis=0):
        starts = [_halved(points, densest[: wanted.sum()], wanted[order])]
        if len(wanted) * points.size <= 2e8:
            starts.append(_gathered(points, densest, wanted[order]))
        starts = [np.append(order, -1)[start] for start in starts]
        found += [*starts, *(_annealed(points, start, near[1]) for start in starts)]
    blocks = min(found, key=lambda blocks: within_squares(points, blocks).sum())
    return _resplit(points, blocks) if len(wanted) <= _MOST_RESPLIT else blocks


def standardised(values: Floats) -> Floats:
    """The columns that vary, with mean 0 and SD 1."""
    varying = values[:, np.ptp(values, axis=0) > 0]
    return np.asarray((varying - varying.mean(axis=0)) / varying.std(axis=0))


def _centres(points: Floats, blocks: Integers) -> Floats:
    used = blocks >= 0
    sizes = np.bincount(blocks[used])
    return np.asarray(class_sums(blocks[used], len(sizes), points[used]) / sizes[:, None])


def within_squares(points: Floats, blocks: Integers) -> Floats:
    """Each column's sum of squares within the blocks."""
    used = blocks >= 0
    return np.asarray(np.sum((points[used] - _centres(points, blocks)[blocks[used]]) ** 2, axis=0))


def _along_a_line(values: Floats, count: int, size: int) -> Integers:
    """With one covariate the best blocks are runs of the sorted units. Which to skip is found exactly."""
    order = np.argsort(values, kind="stable")
    sums, squares = (np.concatenate([[0], np.cumsum(values[order] ** power)]) for power in (1, 2))
    runs = squares[size:] - squares[:-size] - (sums[size:] - sums[:-size]) ** 2 / size
    spare = len(values) - count * size
    # The least total up to each block, by how many units have been skipped before it.
    totals = np.zeros((count + 1, spare + 1))
    for block in range(count):
        totals[block + 1] = np.minimum.accumulate(totals[block]) + runs[block * size : block * size + spare + 1]
    blocks = np.full(len(values), -1)
    for block in reversed(range(count)):
        spare = int(totals[block + 1, : spare + 1].argmin())
        blocks[order[block * size + spare :][:size]] = block
    return blocks


def _halved(points: Floats, used: Integers, sizes: Integers) -> Integers:
    """Split the units along their longest axis, and then each half again."""
    blocks, parts = np.full(len(points), -1), [(used, 0, len(sizes))]
    while parts:
        units, first, last = parts.pop()
        if last - first == 1:
            blocks[units] = first
            continue
        centred, middle = points[units] - points[units].mean(axis=0), (first + last) // 2
        axis = np.linalg.eigh(centred.T @ centred)[1][:, -1]
        units = units[np.argsort(centred @ axis * np.sign(axis[np.abs(axis).round(6).argmax()]), kind="stable")]
        cut = sizes[first:middle].sum()
        parts += [(units[:cut], first, middle), (units[cut:], middle, last)]
    return blocks


def _gathered(points: Floats, densest: Integers, sizes: Integers) -> Integers:
    """Gather each block around the free unit with the closest neighbours. This finds litters and the like."""
    blocks = np.full(len(points), -1)
    for block, size in enumerate(sizes):
        free = densest[blocks[densest] < 0]
        blocks[free[np.argsort(np.sum((points[free] - points[free[0]]) ** 2, axis=1), kind="stable")[:size]]] = block
    return blocks


def _annealed(points: Floats, start: Integers, neighbours: Integers) -> Integers:
    """Simulated annealing. In each round every block proposes to swap one of its units for a neighbour."""
    rng, blocks, sizes = np.random.default_rng(0), start.copy(), np.bincount(start[start >= 0])
    count, ends = len(sizes), np.cumsum(sizes)
    # Units left over are in a last block, which is index -1 and counts for nothing.
    centres, shares = np.vstack([_centres(points, blocks), np.zeros(points.shape[1])]), np.append(1 / sizes, 0)
    members = np.argsort(np.where(blocks < 0, count, blocks), kind="stable")
    seats, own = np.argsort(members), np.arange(count)
    rounds = int(np.clip(_MOST_PROPOSALS / count / max(1, points.shape[1] / 4), 100, _ROUNDS))
    hottest = 0.5 * within_squares(points, blocks).sum() / sizes.sum() * min(1, 4 / sizes.mean()) * rounds / _ROUNDS
    for heat in hottest * np.maximum(np.linspace(1, -0.1, min(rounds, 100 * len(points))), 0) ** 2:
        ours = members[ends - 1 - (rng.random(count) * sizes).astype(int)]
        theirs = neighbours[ours, rng.integers(neighbours.shape[1], size=count)]
        other, step = blocks[theirs], points[theirs] - points[ours]
        middle = (points[theirs] + points[ours]) / 2
        pull = middle - centres[own] - (middle - centres[other]) * (other >= 0)[:, None]
        change = 2 * np.sum(step * pull, axis=1) - np.sum(step**2, axis=1) * (shares[own] + shares[other])
        go = np.flatnonzero((other != own) & (change < heat * rng.exponential(size=count) - 1e-12))
        # A block, or a unit that is left over, may take part in only one swap at a time.
        parties = np.column_stack([go, np.where(other[go] < 0, count + theirs[go], other[go])]).ravel()
        is_first = np.zeros(len(parties), dtype=bool)
        is_first[np.unique(parties, return_index=True)[1]] = True
        go = go[is_first.reshape(-1, 2).all(axis=1)]
        first, second = ours[go], theirs[go]
        centres[go] += step[go] * shares[go, None]
        centres[other[go]] -= step[go] * shares[other[go], None]
        blocks[first], blocks[second] = other[go], go
        seats[first], seats[second] = seats[second], seats[first]
        members[seats[first]], members[seats[second]] = first, second
    return blocks


def _resplit(points: Floats, blocks: Integers) -> Integers:
    """Large blocks gain little from single swaps. So redraw the border between each two that are close."""
    for _ in range(30):
        before, centres = within_squares(points, blocks).sum(), _centres(points, blocks)
        apart = np.sum((centres[:, None] - centres) ** 2, axis=2)
        for block, nearest in enumerate(np.argsort(apart, axis=1, kind="stable")[:, :7]):
            for other in nearest[nearest != block]:
                ours, theirs = np.flatnonzero(blocks == block), np.flatnonzero(blocks == other)
                units, axis = np.concatenate([ours, theirs]), points[theirs].mean(axis=0) - points[ours].mean(axis=0)
                units = units[np.argsort(points[units] @ axis, kind="stable")]
                blocks[units[: len(ours)]], blocks[units[len(ours) :]] = block, other
        if within_squares(points, blocks).sum() >= before * (1 - 1e-4):
            break
    return blocks
