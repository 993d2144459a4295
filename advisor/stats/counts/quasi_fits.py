"""Quasi-likelihood fits of many trials of counts or proportions at once, with fixed terms only.

On the link's scale a unit has the variance φ(v + κ), where v is from Poisson or binomial chance. κ is Williams's (1982)
and Breslow's (1984) extra variance, at which Pearson's statistic equals its df. Only if it is smaller than that with no
κ at all is φ under 1. So a test is always an F test of weighted least squares, on the residual df.

A single yes or no says too little of its own block's odds. Fitting those of small blocks squares the odds ratios and
halves the power; with random blocks it gives several times the false positives. So such a trial is marginal: its
working values are about its treatments' adjusted proportions, and its blocks act on those values as on any measurement.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..arrays import Flags, Floats, Integers, indicators
from .scales import Scale

_MOST_STEPS, _LONGEST_STEP = 60, 2.0
_MOST_EXTRA, FURTHEST = 50.0, 25.0  # the second is from the average, on the link's scale
HALF = 0.5
SMALL_BLOCK = 6  # individuals: with a mean fitted to so few, a log odds ratio is a fifth too large
_LARGEST_LAST_STEP = 0.1  # of a fit that has all but settled


def is_marginal(scale: Scale, sizes: Floats, classes: Sequence[int], has_random_terms: bool = False) -> bool:
    """Whether a fit is marginal: its units, of these `sizes`, are single yeses and noes in small or random blocks.

    `classes` has the number of classes of each fixed factor but the treatments.
    """
    means = 1 + sum(count - 1 for count in classes)
    has_small_blocks = means > 1 and len(sizes) <= SMALL_BLOCK * means
    return not np.any(scale.share_of_extra(sizes)) and (has_random_terms or has_small_blocks)


@dataclass(frozen=True, eq=False)
class Marginal:
    """What a marginal fit takes each unit's working value about: its treatment's proportion, on the link's scale.

    That is the adjusted one. About the raw ones, blocks that have more of some treatments would pass for their effect.
    Covariates stay out of it: with a strong one, small trials would often diverge, or have 12% false positives.
    """

    treatments: Integers  # (n,)
    totals: Floats  # (T,) each treatment's individuals
    raw: Floats  # (trials, n), to start from
    limits: tuple[Floats, Floats]  # each (n,): half a count from either end

    @classmethod
    def of(cls, scale: Scale, counts: Floats, sizes: Floats, treatments: Integers) -> "Marginal":
        """For the `counts` (trials, n)."""
        members = indicators(treatments)
        totals = sizes @ members
        limits = scale.link(HALF / totals[treatments]), scale.link(1 - HALF / totals[treatments])
        return cls(treatments, totals, scale.link(counts @ members / totals)[:, treatments], limits)

    def adjusted(self, design: Floats, coefficients: Floats) -> Floats:
        """The fitted values (trials, n) of the treatments' own columns. The `design`'s others are centred."""
        firsts = np.unique(self.treatments, return_index=True)[1]
        is_own = np.all(design == design[firsts[self.treatments]], axis=0)
        return np.clip(coefficients[:, is_own] @ design[:, is_own].T, *self.limits)


@dataclass(frozen=True, eq=False)
class Observed:
    """Counts or successes (trials, n) and their sizes (n,), with half a count where a whole class has none."""

    counts: Floats
    sizes: Floats
    is_idle: Flags  # (trials, n) the units of those classes, which say nothing of the variance
    worth: Floats  # (trials, n) what each unit's precision from chance is multiplied by
    marginal: Marginal | None

    @classmethod
    def of(
        cls, scale: Scale, counts: Floats, sizes: Floats, factors: Sequence[Integers], has_random_terms: bool = False
    ) -> "Observed":
        """The `factors` are the fixed ones, with the treatments first. Without the half, a mean would be infinite."""
        about_treatments = is_marginal(scale, sizes, [int(codes.max()) + 1 for codes in factors[1:]], has_random_terms)
        moved, at_an_end = counts.astype(float), []
        for codes in factors[:1] if about_treatments else factors:
            members = indicators(codes)
            shares, totals = HALF * sizes / (sizes @ members)[codes], counts @ members
            empty = ((totals == 0) * 1.0 - scale.is_share * (totals == sizes @ members))[:, codes]
            moved = np.where((empty != 0) & (moved == counts), counts + empty * shares, moved)
            at_an_end.append(empty != 0)
        # A treatment's half count, with the variance of a whole one, gives tests near to the exact mid-p test.
        worth = np.where(at_an_end[0], 1 / HALF, 1.0)
        marginal = Marginal.of(scale, moved, sizes, factors[0]) if about_treatments else None
        return cls(moved, sizes, np.any(at_an_end, axis=0), worth, marginal)

    def treatments_at_an_end(self, treatments: Integers) -> Flags:
        """Whether each treatment (trials, T) has no counts, or no failures. `treatments` has each unit's."""
        return np.asarray(self.worth[:, np.unique(treatments, return_index=True)[1]] > 1)

    def working_values(
        self, scale: Scale, linear: Floats, trials: Integers | slice = slice(None)
    ) -> tuple[Floats, Floats]:
        """Some `trials`' counts as a straight line about values on the link's scale; and their variance of chance."""
        means = scale.natural(linear)
        values = linear + (self.counts[trials] / self.sizes - means) / scale.slope(means)
        return values, scale.sampling(means, self.sizes) / self.worth[trials]

    def error_df(self, design: Floats) -> Floats:
        """The df (trials,) that a `design` (n, p) leaves among the units that are not idle."""
        if not self.is_idle.any():
            return np.full(len(self.is_idle), float(len(design) - design.shape[1]))
        patterns, places = np.unique(self.is_idle, axis=0, return_inverse=True)
        dfs = [
            np.sum(~idle) - (np.linalg.matrix_rank(design[~idle]) if idle.any() else design.shape[1])
            for idle in patterns
            if not idle.all()
        ]
        return np.array([*dfs, 0], dtype=float)[places.ravel()]  # a pattern that is all idle sorts last


@dataclass(frozen=True, eq=False)
class QuasiFits:
    """Each trial's fit."""

    coefficients: Floats  # (trials, p)
    information: Floats  # (trials, p, p): the inverse of their covariance, at φ = 1
    dispersion: Floats  # (trials,) φ
    extra: Floats  # (trials,) κ
    df: Floats  # (trials,) of the error
    inflation: Floats  # (trials,) φ over what it would be if idle units had df too
    has_diverged: Flags  # (trials,)

    def covariance(self, count: int) -> Floats:
        """That of the first so many coefficients."""
        return np.asarray(self.dispersion[:, None, None] * self._unscaled[:, :count, :count])

    @cached_property
    def _unscaled(self) -> Floats:
        return np.asarray(np.linalg.inv(self.information), dtype=float)


def has_diverged(linear: Floats, extra: Floats, last_step: Floats) -> Flags:
    """Whether each fit (trials,) is still moving, or has run off towards an infinite mean (trials, n) or κ."""
    is_far = np.ptp(linear, axis=1) >= FURTHEST
    return np.asarray(~(last_step < _LARGEST_LAST_STEP) | is_far | (extra >= _MOST_EXTRA))


def _weighted_products(design: Floats, trials: int) -> Callable[[Floats], Floats]:
    """From each trial's weights (trials, n) to its X'WX (trials, p, p), with a trace more on the diagonal."""
    n, p = design.shape
    ridge = 1 + 1e-12 * np.eye(p)
    if trials < p:
        return lambda weights: design.T * weights[:, None] @ design * ridge
    # One product for all the trials is far quicker than one for each, and takes less memory.
    of_rows = (design[:, :, None] * design[:, None] * ridge).reshape(n, p * p)
    return lambda weights: (weights @ of_rows).reshape(len(weights), p, p)


def quasi_fits(scale: Scale, design: Floats, observed: Observed, settled: float = 1e-6) -> QuasiFits:
    """By Fisher's scoring, with one of Newton's steps for κ in each round. The `design` (n, p) has full rank."""
    counts, sizes, (n, p), trials = observed.counts, observed.sizes, design.shape, len(observed.counts)
    average = (counts.sum(axis=1, keepdims=True) + 0.25) / (sizes.sum() + 0.5)
    centre, shares, dfs = scale.link(average), scale.share_of_extra(sizes), observed.error_df(design)
    # Where nothing tells of the variance, that of chance is all there is to go by. Nor can a yes or no that is
    # fitted about its own chance have less, though beside a strong covariate Pearson's statistic often says so.
    least = np.where((dfs > 0) & bool(shares.any() or observed.marginal), 1e-12, 1.0)
    dfs = np.where(dfs > 0, dfs, n - p)
    marginal = observed.marginal
    linear = marginal.raw.copy() if marginal else scale.link((counts / sizes + average) / 2)
    ones, last_step = np.ones(trials), np.zeros(trials)
    found = QuasiFits(np.zeros((trials, p)), np.zeros((trials, p, p)), ones, 0 * ones, dfs, ones.copy(), ones < 0)
    going, weighted_products = np.arange(trials), _weighted_products(design, trials)
    for step in range(_MOST_STEPS):
        working, sampling = observed.working_values(scale, linear[going], going)
        weights = 1 / (sampling + found.extra[going, None] * shares)
        found.information[going] = information = weighted_products(weights)
        scores = (weights * working) @ design
        found.coefficients[going] = coefficients = np.linalg.solve(information, scores[..., None])[..., 0]
        fitted = coefficients @ design.T
        squares = weights * (working - fitted) ** 2
        found.dispersion[going] = dispersion = np.maximum(squares.sum(axis=1) / dfs[going], least[going])
        found.inflation[going] = dispersion / np.maximum(squares.sum(axis=1) / (n - p), 1e-12)
        fitted = marginal.adjusted(design, coefficients) if marginal else fitted
        slope = np.maximum(np.sum(squares * weights * shares, axis=1) / dfs[going], 1e-12)
        # Late steps are shortened, as κ and the means can otherwise chase each other for ever.
        pace = 1 if step < _MOST_STEPS // 4 else 0.5
        extra = np.clip(found.extra[going] + pace * dispersion * (dispersion - 1) / slope, 0, _MOST_EXTRA)
        extra = extra * (step > 1) * bool(shares.any())
        move = np.clip(fitted - linear[going], -_LONGEST_STEP, _LONGEST_STEP)
        last_step[going] = np.abs(move).max(axis=1)
        is_settled = (last_step[going] < settled) & (np.abs(extra - found.extra[going]) < settled)
        found.extra[going] = extra
        linear[going] = np.clip(linear[going] + pace * move, centre[going] - FURTHEST, centre[going] + FURTHEST)
        if not len(going := going[~is_settled | (step < 3 and not marginal)]):
            break
    return replace(found, has_diverged=has_diverged(linear, found.extra, last_step))
