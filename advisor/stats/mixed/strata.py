"""What random terms amount to beside the fixed ones: strata with exact tests, or nothing of their own.

M is the projector that takes out the fixed terms, and G = ZZ' a random term. A claim about these n × n matrices is
tested on a few random vectors, which a false one could pass only by a chance of 0.
"""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats
from ..monte_carlo import SEED
from ..structure.orthogonality import is_nested
from .covariances import Covariance, RandomTerm
from .sparse_design import DesignMatrix, residual_maker

_ROUNDING = 1e-7


def _probes(rows: int) -> Floats:
    return np.random.default_rng(SEED).standard_normal((rows, 3))


def _agree(first: Floats, second: Floats) -> bool:
    return bool(np.linalg.norm(first - second) <= _ROUNDING * np.linalg.norm(first))


def is_held(design: DesignMatrix, term: RandomTerm) -> bool:
    """Whether the fixed terms (n, p) already give each of the term's classes a mean."""
    vectors = term.times(_probes(len(design)))
    return _agree(vectors, vectors - residual_maker(design)(vectors))


def distinct_terms(design: DesignMatrix, terms: Sequence[RandomTerm]) -> list[bool]:
    """Whether each term's variance can be told from the residual's and those before it: whether its MGM is new."""
    left = residual_maker(design)
    probes = left(_probes(len(design)))
    known, found = probes.reshape(-1, 1), []
    for term in terms:
        own = left(term.times(probes)).ravel()
        rest = own - known @ np.linalg.lstsq(known, own)[0]
        found.append(bool(np.linalg.norm(rest) > _ROUNDING * np.linalg.norm(probes) * np.bincount(term.codes).max()))
        known = np.column_stack([known, own]) if found[-1] else known
    return found


def has_orthogonal_strata(design: DesignMatrix, covariance: Covariance) -> bool:
    """Whether the parts are random terms with equal classes, and the design has an orthogonal stratum for each."""
    terms = [part for part in covariance.parts if isinstance(part, RandomTerm)]
    if len(terms) < len(covariance.parts) or any(np.ptp(np.bincount(term.codes)) for term in terms):
        return False
    left, probes = residual_maker(design), _probes(len(design))
    inside = probes - left(probes)
    keep_span = all(_agree(moved := term.times(inside), moved - left(moved)) for term in terms)
    commute = all(_agree(a.times(b.times(probes)), b.times(a.times(probes))) for a in terms for b in terms)
    if not keep_span or not commute:
        return False
    # The strata are as many as the terms exactly when the products of the terms add nothing to them.
    probes = left(probes)
    known = np.column_stack([term.times(probes).ravel() for term in terms])
    products = np.column_stack([a.times(b.times(probes)).ravel() for a in terms for b in terms])
    return _agree(products, known @ np.linalg.lstsq(known, products)[0])


def stratum_variances(design: Floats, terms: Sequence[RandomTerm], residuals: Floats) -> tuple[Floats, Flags]:
    """The ANOVA's variance components (..., r) in orthogonal strata, and whether each trial's can be used.

    They solve tr(MGMG')θ = y'MGMy, and are REML's with no bound at 0. `residuals` (..., n) is My.
    """
    traces = [[_trace(design, a, b) for a in terms] for b in terms]
    squares = np.stack([np.vecdot(residuals, term.times(residuals[..., None])[..., 0]) for term in terms], axis=-1)
    variances = np.linalg.lstsq(traces, squares.T)[0].T
    # A stratum whose mean square is 0 has no test, and leaves V singular but for rounding.
    sizes = [[np.bincount(b.codes)[0] * is_nested(b.codes, a.codes) for a in terms] for b in terms]
    return variances, np.asarray((variances @ sizes).min(axis=-1) > _ROUNDING * np.mean(residuals**2, axis=-1))


def _trace(design: Floats, first: RandomTerm, second: RandomTerm) -> float:
    """tr(MGG'), where both terms keep the design's span."""
    shared = np.unique(first.codes * (int(second.codes.max()) + 1) + second.codes, return_counts=True)[1]
    fitted = np.linalg.solve(design.T @ design, first.times(design).T @ second.times(design))
    return float(shared @ shared - np.trace(fitted))


def error_strata(design: Floats, terms: Sequence[RandomTerm], response: Floats) -> list[tuple[float, int]]:
    """Each orthogonal stratum's error sum of squares and df. The `terms` go from the coarsest to the residual."""
    left, found = residual_maker(design)(np.column_stack([response, _probes(len(design))])), []
    # A stratum's projector is a combination of the terms, whose weights are found on the probes. Its trace is the df.
    known = np.column_stack([term.times(left[:, 1:]).ravel() for term in terms])
    traces = [_trace(design, term, terms[-1]) for term in terms]
    for term in terms:
        means = term.times(left) / np.bincount(term.codes)[0]
        df = round(float(np.linalg.lstsq(known, means[:, 1:].ravel())[0] @ traces))
        found.append((float(np.sum(means[:, 0] ** 2)), df))
        left = left - means
    return found
