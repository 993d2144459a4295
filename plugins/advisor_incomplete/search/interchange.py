"""A tabu search that swaps the treatments of two plots at each step.

A swap takes du' + ud' from M, where d is the difference of the two plots' scaled indicators, and u that of the means
of them over each treatment's other plots. With G the inverse of M, Woodbury's identity then gives the change in G's
trace from the products of d and u under G and G², for all pairs of plots at once.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .blocking import Blocking
from .draws import TIE, Draws, Floats, Integers, first_lowest

_REFRESH = 200  # steps, after which G is inverted anew so that rounding cannot build up


@dataclass(frozen=True)
class Effort:
    """How hard one search tries. It is never counted in seconds, so that every machine finds the same design."""

    steps: int
    plots: int  # of a group, whose pairs one step looks at
    groups: int = 1  # that one step looks at
    tenure: int = 3  # the steps for which a plot that was swapped is left alone: from this to twice this


def improved(
    blocking: Blocking, start: Integers, effort: Effort, bound: float, seed: int, step_done: Callable[[], None]
) -> Integers:
    """The best allocation that is met on the way from `start`. It stops early at the `bound` on the efficiency."""
    search, draws, count = _Search(blocking, start), Draws(seed), int(start.max()) + 1
    best, lowest, free_from = start, search.trace, np.zeros(len(start), dtype=np.int64)
    for step in range(effort.steps):
        if blocking.efficiency_of(lowest, count) >= bound - TIE:
            break
        groups = blocking.groups[draws.order(len(blocking.groups))[: effort.groups]]
        plots = groups[:, draws.order(groups.shape[1])[: effort.plots]]
        changes, is_tabu = search.changes(plots), free_from[plots] > step
        # A swap that gives the best design so far is never tabu.
        changes[(is_tabu[:, :, None] | is_tabu[:, None]) & (changes > lowest - search.trace - TIE)] = np.inf
        group, *pair = np.unravel_index(first_lowest(changes), changes.shape)
        if np.isfinite(change := changes[group, *pair]) and (effort.tenure or change < -TIE):
            search.swap(plots[group, pair], refresh=step % _REFRESH == 0)
            free_from[plots[group, pair]] = step + 1 + effort.tenure + draws.below(effort.tenure + 1, 2)
        if search.trace < lowest - TIE:
            best, lowest = search.treatments.copy(), search.trace
        step_done()
    return best


class _Search:
    def __init__(self, blocking: Blocking, start: Integers) -> None:
        self.blocking, self.treatments, self.totals = blocking, start.copy(), blocking.totals(start)
        self.shares = 1 / np.bincount(start)
        self.is_even = not np.ptp(self.shares)
        self.inverse = np.linalg.inv(blocking.information(start))
        self.trace = float(self.inverse.trace())
        if blocking.apart is not None:
            self.holds = np.zeros((len(self.shares), blocking.apart.max() + 1), dtype=bool)
            self.holds[start, blocking.apart] = True

    def _vectors(self, plots: Integers) -> tuple[Floats, Floats]:
        """Each plot's scaled indicators, and its treatment's share of those of its other plots."""
        blocking, treatments, flat = self.blocking, self.treatments[plots], plots.ravel()
        own = np.zeros((*plots.shape, len(self.inverse)))
        own.reshape(len(flat), -1)[np.arange(len(flat))[:, None], blocking.classes[flat]] = blocking.weights[flat]
        return own, (self.totals[treatments] - own) * self.shares[treatments][..., None]

    def changes(self, plots: Integers) -> Floats:
        """In G's trace, for each pair of each row's plots (groups, m, m); infinite where a swap is void or barred."""
        own, others = self._vectors(plots)
        if not self.is_even:  # u then has a further part, which is a multiple of the sum of the two indicators
            return self._barred(plots, *self._uneven_forms(plots, own, others))
        own_g, others_g = own @ self.inverse, others @ self.inverse
        under_g = _form(own_g, own), _form(own_g, others), _form(others_g, others)
        return self._barred(plots, under_g, (_form(own_g, own_g), _form(own_g, others_g), _form(others_g, others_g)))

    def _uneven_forms(self, plots: Integers, own: Floats, others: Floats) -> list[tuple[Floats, ...]]:
        shares = self.shares[self.treatments[plots]]
        means, half = others + own * shares[..., None], (shares[:, :, None] + shares[:, None]) / 2
        own_g, means_g, forms = own @ self.inverse, means @ self.inverse, list[tuple[Floats, ...]]()
        for first, second in ((own, means), (own_g, means_g)):
            dd, dm, mm = _form(own_g, first), _form(own_g, second), _form(means_g, second)
            forms.append((dd, dm - half * dd, mm - half * (2 * dm - half * dd)))
        return forms

    def _barred(self, plots: Integers, under_g: tuple[Floats, ...], under_square: tuple[Floats, ...]) -> Floats:
        (dd, du, uu), (dd2, du2, uu2) = under_g, under_square
        du += 1  # the forms have u's sign reversed
        determinant = du * du - dd * uu
        is_void = (determinant < 1e-6) | (np.minimum(dd, uu) < TIE)
        if (apart := self.blocking.apart) is not None:
            classes = apart[plots]
            clashes = self.holds[self.treatments[plots][:, :, None], classes[:, None]]
            is_void |= (clashes | clashes.swapaxes(1, 2)) & (classes[:, :, None] != classes[:, None])
        changes = (uu * dd2 + dd * uu2 - 2 * du * du2) / np.maximum(determinant, 1e-6)
        changes[is_void] = np.inf
        return np.asarray(changes)

    def swap(self, pair: Integers, refresh: bool) -> None:
        treatments, own = self.treatments[pair], self._vectors(pair)[0]
        means, moved = self.totals[treatments] * self.shares[treatments, None], own[1] - own[0]
        both = np.array([moved, means[0] - means[1] + self.shares[treatments].sum() / 2 * moved])
        self.totals[treatments] += [moved, -moved]
        self.treatments[pair] = treatments[::-1]
        if (apart := self.blocking.apart) is not None:
            self.holds[treatments, apart[pair]] = False
            self.holds[treatments[::-1], apart[pair]] = True
        if refresh:
            self.inverse = np.linalg.inv(self.blocking.information(self.treatments))
        else:
            through = both @ self.inverse
            (dd, du), (_, uu) = (through @ both.T).tolist()
            self.inverse += through.T @ (np.array([[uu, 1 - du], [1 - du, dd]]) / ((1 - du) ** 2 - dd * uu) @ through)
        self.trace = float(self.inverse.trace())


def _form(first: Floats, second: Floats) -> Floats:
    """(a - a')·(b - b') for every two rows of a in `first` and b in `second`."""
    products = first @ second.swapaxes(1, 2)
    halves: Floats = products.diagonal(0, 1, 2)[:, :, None] - products
    return halves + halves.swapaxes(1, 2)
