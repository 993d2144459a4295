"""A quick stand-in for a mixed model's F, to sharpen a rate that few full fits have given."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Floats


def quick_f(values: Floats, design: Floats, known: Floats, terms: Sequence[Floats], contrasts: Floats) -> Floats:
    """Each trial's F (trials,), up to a factor, for contrasts (T, q) of the design's first columns.

    All trials (trials, n) are weighted by the `known` covariance (n, n). The variances of the `terms`, each (n, n),
    are then one linear step from the residuals (Rao's MINQUE).
    """
    weights = np.linalg.inv(known)
    estimator = np.linalg.solve(design.T @ weights @ design, design.T @ weights)
    projection = weights - weights @ design @ estimator
    residuals, projected = values @ projection, np.array([projection @ one for one in terms])
    squares = np.array([np.sum(residuals @ one * residuals, axis=1) for one in terms])
    variances = np.linalg.pinv(np.einsum("aij,bji->ab", projected, projected)) @ squares
    own = contrasts.T @ estimator[: len(contrasts)]
    own = np.linalg.solve(np.linalg.cholesky(own @ known @ own.T), own)
    error = np.array([np.sum(own @ one * own) for one in terms]) @ variances
    return np.asarray(np.sum((values @ own.T) ** 2, axis=1) / np.maximum(error, 1e-12))
