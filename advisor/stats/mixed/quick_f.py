"""A quick stand-in for a mixed model's F, and its use to sharpen a rate that few full fits have given."""

from collections.abc import Sequence

import numpy as np

from ..arrays import Flags, Floats
from ..monte_carlo import Figure, share_of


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


def sharpened(found: Flags, stand_ins: Floats) -> Figure:
    """The chance of being `found` (n,), given a statistic (N,) whose first n are of those trials.

    The statistic is cut where as many of those pass it as were found. Its share of all N then has little more error
    than comes of the trials on which the two disagree.
    """
    plain, count, own = share_of(found), int(found.sum()), stand_ins[: len(found)]
    if not 0 < count < len(found):
        return plain
    cut = np.sort(own)[-count - 1 :][:2].mean()
    every, disagreements = share_of(stand_ins > cut), np.sum((own > cut) != found)
    error = float(np.hypot(every.margin(), (disagreements + 1) ** 0.5 / len(found)))
    return Figure(every.value, error) if error < plain.margin() else plain
