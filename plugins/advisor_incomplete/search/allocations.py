"""The best allocation that is found for each kind of design, and a rough one for trying out other sizes.

A search has its own fixed seeds, so the sizes alone decide the design. A book's seed then randomises it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache, partial

import numpy as np

from advisor.plugin_api import in_parallel

from .alpha_arrays import best_array, from_array
from .balanced import balanced
from .blocking import Blocking
from .bounds import block_bound, resolvable_bound, row_column_bound
from .draws import Draws, Integers, first_lowest
from .interchange import Effort, improved
from .lattices import lattice, lattice_square

_PLOTS = 100  # whose pairs a step looks at
_NEAR = 1e-5  # to the bound: as good as optimal
_MANY, _LARGE_BLOCK = 100, 8  # with so many treatments in such blocks, a random start does no better than an array
_MANY_REPLICATES = 8
_MOST_ROUGHLY_SEARCHED, _MOST_ARRAY_ROWS = 1_000, 12  # plots; and replicates


@dataclass(frozen=True, eq=False)
class Allocation:
    """Each plot's classes and its treatment."""

    blocking: Blocking
    treatments: Integers
    bound: float | None = None

    @property
    def efficiency(self) -> float:
        """The efficiency factor."""
        return self.blocking.efficiency(self.treatments)


def even_sizes(total: int, parts: int) -> Integers:
    """Sizes that differ by at most 1, with the larger first."""
    return np.asarray(total // parts + (np.arange(parts) < total % parts))


def unsearched(blocking: Blocking, count: int) -> Allocation:
    """The `count` treatments in order, again and again."""
    return Allocation(blocking, np.arange(len(blocking.factors[0])) % count)


def _searched(blocking: Blocking, starts: Sequence[Integers], effort: Effort, bound: float) -> Allocation:
    """The best of a search from each start in which all treatments can be compared."""
    jobs = [
        partial(improved, blocking, start, effort, bound - _NEAR, seed)
        for seed, start in enumerate(starts)
        if blocking.efficiency(start)
    ]
    return _best(blocking, in_parallel(jobs, effort.steps, is_light=len(blocking.sizes) < 100) or starts, bound)


def _best(blocking: Blocking, found: Sequence[Integers], bound: float) -> Allocation:
    return Allocation(blocking, found[first_lowest(-np.array([*map(blocking.efficiency, found)]))], bound)


def _connected(blocking: Blocking, start: Callable[[Draws], Integers], count: int) -> list[Integers]:
    """Up to `count` random starts in which all treatments can be compared; failing that, one in which they cannot."""
    found: list[Integers] = []
    for seed in range(50):
        found += [tried] if blocking.efficiency(tried := start(Draws(seed))) else []
        if len(found) == count:
            break
    return found or [tried]


def _effort(blocking: Blocking, scale: float = 1) -> Effort:
    """That of one search. A step looks at about as many pairs of plots, whatever the size."""
    groups, size = blocking.groups.shape
    steps = max(min(20 * groups * size, 800), 300 + groups * size // 3)
    scale *= min(1, _MANY_REPLICATES / groups) ** 2  # with more, a random design is nearly as good as the best
    return Effort(int(scale * steps), min(size, _PLOTS), groups=max(1, _PLOTS**2 // 2 // size**2))


def _roughly(blocking: Blocking, start: Integers) -> Allocation:
    """A few steps downhill, which take the worst out of a random start."""
    if len(start) > _MOST_ROUGHLY_SEARCHED or not blocking.efficiency(start):
        return Allocation(blocking, start)
    size = min(blocking.groups.shape[1], 48)
    effort = Effort(40, size, groups=max(1, 2000 // size**2), tenure=0)
    return Allocation(blocking, improved(blocking, start, effort, 1, 0, lambda: None))


def _grown(found: Allocation, count: int, replicates: int) -> Integers:
    """A resolvable design's first replicates; or all of them, and then copies with the treatments renamed."""
    own = found.treatments.reshape(-1, count)
    names = [np.arange(count), *Draws(0).order(-(-replicates // len(own)) - 1, count)]
    return np.concatenate([one[own] for one in names])[:replicates].ravel()


def _in_replicates(count: int, replicates: int, factors: Iterable[Integers]) -> Blocking:
    """`factors` are those of one replicate."""
    replicate = np.arange(replicates)[:, None]
    every = tuple((codes + replicate * (codes.max() + 1)).ravel() for codes in factors)
    return Blocking(every, np.arange(count * replicates).reshape(replicates, count))


def blocks_in_replicates(count: int, replicates: int, blocks: int) -> Blocking:
    """Replicates of `count` plots, each cut into so many blocks."""
    found = _in_replicates(count, replicates, [np.repeat(np.arange(blocks), even_sizes(count, blocks))])
    # With two replicates, a swap in the first gives the same design as one in the second.
    return replace(found, groups=found.groups[1:]) if replicates == 2 else found


@lru_cache(maxsize=32)
def resolvable(count: int, replicates: int, blocks: int) -> Allocation:
    """Replicates of `blocks` blocks each."""
    blocking, bound = blocks_in_replicates(count, replicates, blocks), resolvable_bound(count, replicates, blocks)
    if (known := lattice(count, replicates, blocks)) is not None:
        return Allocation(blocking, known.ravel(), bound)
    cyclic = _alpha_design(blocking, count, replicates, blocks, bound)
    starts = partial(_connected, blocking, lambda draws: draws.order(replicates, count).ravel())
    if cyclic is None or not (efficiency := cyclic.efficiency):
        return _searched(blocking, starts(2), _effort(blocking), bound)
    if efficiency > bound - _NEAR:
        return cyclic
    if count >= _MANY and count > (_LARGE_BLOCK - 1) * blocks:
        # The larger the design, the less one swap can change.
        steps = max(3 * _PLOTS * _MANY // count * (replicates - 1), 20 * replicates + 60 * bool(count % blocks))
        return _searched(blocking, [cyclic.treatments], Effort(min(steps, 800), _PLOTS), bound)
    return _searched(blocking, [cyclic.treatments, *starts(1)], _effort(blocking), bound)


def _alpha_design(blocking: Blocking, count: int, replicates: int, blocks: int, bound: float) -> Allocation | None:
    """Where the blocks do not divide the treatments, the last few are left out of the next larger design."""
    if replicates > _MOST_ARRAY_ROWS:
        return None
    size = -(-count // blocks)
    steps = int(np.clip(2e7 / (size * blocks**2), 10 * replicates, 40 * replicates))
    jobs = [partial(best_array, (replicates, size), blocks, steps, seed) for seed in range(2)]
    found = []
    for array in in_parallel(jobs, steps, is_light=size * blocks**2 < 100_000):
        design = from_array(array, blocks)
        larger_first = np.argsort(design[..., -1] >= count, axis=1, kind="stable")
        treatments = np.take_along_axis(design, larger_first[..., None], axis=1).ravel()
        found.append(treatments[treatments < count])
    return _best(blocking, found, bound)


def roughly_resolvable(planned: Allocation, count: int, replicates: int, blocks: int) -> Allocation:
    """The `planned` design, at another number of replicates."""
    blocking, known = blocks_in_replicates(count, replicates, blocks), lattice(count, replicates, blocks)
    return (
        _roughly(blocking, _grown(planned, count, replicates)) if known is None else Allocation(blocking, known.ravel())
    )


def grid(rows: int, columns: int, replicates: int, is_latinised: bool) -> Blocking:
    """Replicates of rows by columns."""
    row, column = np.indices((rows, columns)).reshape(2, -1)
    found = _in_replicates(rows * columns, replicates, [row, column])
    return replace(found, apart=np.tile(column, replicates)) if is_latinised else found


def _random_grid(rows: int, columns: int, replicates: int, is_latinised: bool, draws: Draws) -> Integers:
    if not is_latinised:
        return draws.order(replicates, rows * columns).ravel()
    # Each row of a table of the treatments gets another shift in every replicate. Then each column is shuffled.
    shifts = draws.order(rows, columns)[:, :replicates].T
    table = (np.arange(columns) + shifts[..., None]) % columns + columns * np.arange(rows)[:, None]
    return np.take_along_axis(table, draws.order(replicates, columns, rows).swapaxes(1, 2), axis=1).ravel()


@lru_cache(maxsize=32)
def rows_and_columns(rows: int, columns: int, replicates: int, is_latinised: bool) -> Allocation:
    """Replicates of rows by columns. If latinised, no treatment is twice in a column that runs through them all."""
    blocking, bound = grid(rows, columns, replicates, is_latinised), row_column_bound(rows, columns, replicates)
    if rows == columns and not is_latinised and (known := lattice_square(rows, replicates)) is not None:
        return Allocation(blocking, known.ravel(), bound)
    is_small = rows * columns <= _MANY // 2  # its steps are cheap, and its searches are more easily trapped
    effort, searches = (_effort(blocking, 1.25), 4) if is_small else (_effort(blocking, 2.5), 2)
    starts = _connected(blocking, partial(_random_grid, rows, columns, replicates, is_latinised), searches)
    return _searched(blocking, starts, effort, bound)


def rough_rows_and_columns(planned: Allocation, rows: int, columns: int, replicates: int) -> Allocation:
    """The `planned` design, at another number of replicates."""
    blocking = grid(rows, columns, replicates, is_latinised := planned.blocking.apart is not None)
    if is_latinised:
        return _roughly(blocking, _connected(blocking, partial(_random_grid, rows, columns, replicates, True), 1)[0])
    return _roughly(blocking, _grown(planned, rows * columns, replicates))


def _dealt(count: int, sizes: Integers, draws: Draws) -> Integers:
    """Treatments for blocks of these sizes: all of them in a random order, and again, with none twice in a block."""
    dealt: list[int] = []
    starts = np.repeat(np.cumsum(sizes) - sizes, sizes)
    while len(dealt) < len(starts):
        in_the_block = set(dealt[starts[len(dealt)] :])
        dealt += sorted(draws.order(count).tolist(), key=in_the_block.__contains__)
    return np.array(dealt[: len(starts)])


def _chained(count: int, sizes: Integers) -> Integers:
    """The same, but each block starts with the last treatment of the one before, until all are linked."""
    used, found, linked = np.zeros(count), [], 0
    for size in sizes:
        own = np.arange(linked, linked + size) if linked + size <= count else np.empty(0, dtype=np.int64)
        own = own if len(own) else np.argsort(used - (np.arange(count) == linked), kind="stable")[:size]
        used[own] += 1
        linked = int(own[-1]) if linked + size <= count else count
        found.append(own)
    return np.concatenate(found)


def _in_blocks(count: int, sizes: Integers, searches: int) -> tuple[Blocking, list[Integers]]:
    block = np.repeat(np.arange(len(sizes)), sizes)
    blocking = Blocking((block,), np.arange(len(block))[None], block)
    if len(block) > _MOST_ROUGHLY_SEARCHED and searches == 1:
        return blocking, [_dealt(count, sizes, Draws(0))]
    starts = _connected(blocking, partial(_dealt, count, sizes), searches)
    can_be_linked = np.sum(sizes - 1) >= count - 1
    return blocking, starts if blocking.efficiency(starts[0]) or not can_be_linked else [_chained(count, sizes)]


@lru_cache(maxsize=32)
def in_blocks(count: int, plots: int, blocks: int) -> Allocation:
    """Blocks that need not form replicates. Their sizes, and the treatments' replications, differ by at most 1."""
    size, over = divmod(plots, blocks)
    blocking, starts = _in_blocks(count, even_sizes(plots, blocks), 2)
    if over:
        return replace(_searched(blocking, starts, _effort(blocking), 1), bound=None)
    bound = block_bound(count, blocks, size)
    if (known := balanced(count, blocks, size)) is not None:
        return Allocation(blocking, known.ravel(), bound)
    if count % size == 0 and plots % count == 0 and count >= _MANY:  # the alpha arrays then give the better start
        starts = [resolvable(count, plots // count, count // size).treatments, *starts[:1]]
    return _searched(blocking, starts, _effort(blocking), bound)


def roughly_in_blocks(count: int, plots: int, blocks: int) -> Allocation:
    """As `in_blocks`, for trying out a size."""
    blocking, (start,) = _in_blocks(count, even_sizes(plots, blocks), 1)
    return _roughly(blocking, start)
