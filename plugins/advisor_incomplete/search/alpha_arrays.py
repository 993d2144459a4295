"""Patterson and Williams's (1976) alpha designs, in which each replicate shifts the columns of one s × k table.

Such a design's M falls apart into an r × r matrix for each of the s frequencies. So its search is cheap at any size,
and for large blocks it ends nearer the bound than swaps of single plots do.
"""

from collections.abc import Callable

import numpy as np

from .draws import TIE, Draws, Integers, first_lowest

_RIDGE = 1e-3  # so that a start in which some treatments cannot be compared still has an inverse


def from_array(array: Integers, blocks: int) -> Integers:
    """The treatments (replicates, blocks, size) of the design that an array (replicates, size) generates."""
    return np.asarray((np.arange(blocks)[:, None] + array[:, None]) % blocks + blocks * np.arange(array.shape[1]))


def best_array(shape: tuple[int, int], blocks: int, steps: int, seed: int, step_done: Callable[[], None]) -> Integers:
    """By a tabu search that changes one entry at each step."""
    (replicates, size), draws, frequencies = shape, Draws(seed), np.arange(1, blocks // 2 + 1)
    waves = np.exp(2j * np.pi * (np.outer(frequencies, np.arange(blocks)) % blocks) / blocks)
    copies, scale = np.where(2 * frequencies == blocks, 1.0, 2.0), replicates * size
    array = draws.below(blocks, replicates, size)
    best, lowest, free_from = array.copy(), np.inf, np.zeros(shape, dtype=np.int64)
    for step in range(steps):
        row = 1 + step % (replicates - 1) if replicates == 2 else step % replicates
        own, rest = waves[:, array[row]], waves[:, np.delete(array, row, axis=0)]
        inverse = np.linalg.inv((1 + _RIDGE) * np.eye(replicates - 1) - rest @ rest.conj().swapaxes(1, 2) / scale)
        # The row's link to the others, c, is `without` an entry plus `rest` times that entry's new wave.
        terms = rest * own.conj()[:, None]
        without, forms = terms.sum(axis=2, keepdims=True) - terms, []
        for matrix in (inverse, inverse @ inverse):
            constant = np.sum(without.conj() * (matrix @ without) + rest.conj() * (moved := matrix @ rest), axis=1).real
            cross = 2 * np.sum(without.conj() * moved, axis=1)
            parts = np.stack([constant, cross.real, cross.imag], axis=2) / scale**2
            forms.append(parts @ np.stack([np.ones(waves.shape), waves.real, waves.imag], axis=1))
        by_frequency = (1 + forms[1]) / (1 + _RIDGE - 1 / replicates - forms[0])
        traces = np.tensordot(copies, by_frequency, 1) + copies @ np.einsum("fii->f", inverse).real
        traces[np.arange(size), array[row]] = np.inf
        traces[(free_from[row] > step)[:, None] & (traces > lowest - TIE)] = np.inf
        entry, value = divmod(first_lowest(traces), blocks)
        array[row, entry] = value
        free_from[row, entry] = step + 1 + (1 + draws.below(max(size // 3, 1), 1)[0]) * (replicates - (replicates == 2))
        if traces[entry, value] < lowest - TIE:
            best, lowest = array.copy(), traces[entry, value]
        step_done()
    return best
