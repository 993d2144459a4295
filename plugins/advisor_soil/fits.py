"""One model fitted to many balanced trials at once, and what each trial scores.

The last three axes of a trial's arrays are block, treatment and replicate.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .field import Floats

SCORES = (
    *("mse", "mse_squared", "aic", "bic", "correct", "false_positive", "differs", "detected", "rmse_y", "mae_y"),
    *("squared_error", "absolute_error", "covered", "reported_variance", "squared_half_width", "discrepancy"),
)


@dataclass(frozen=True, eq=False)
class Trials:
    soil: Floats  # its effect on each plot
    errors: Floats
    means: Floats  # of the treatments


def _absorbed(values: Floats, blocks: bool) -> tuple[Floats, Floats]:
    """What treatments, and perhaps blocks, leave of the values; and the treatments' centred means."""
    *leading, b, t, m = values.shape
    flat = values.reshape(*leading, b, t * m)
    flat = flat - (flat.mean(axis=-1, keepdims=True) if blocks else flat.mean(axis=(-2, -1), keepdims=True))
    means = flat.sum(axis=-2).reshape(*leading, t, m).sum(axis=-1) / (b * m)
    flat -= np.repeat(means, m, axis=-1)[..., None, :]
    return flat.reshape(*leading, b * t * m), means


def _orthonormal(covariates: Floats, blocks: bool) -> tuple[Floats, Floats, Floats]:
    """A basis for what the factors leave of the covariates, its treatment means, and its rank.

    A covariate that is constant, or repeats others, gets a row of zeros.
    """
    basis, means = _absorbed(covariates, blocks)
    flat = covariates.reshape(basis.shape)
    floors = 1e-12 * np.sqrt(np.einsum("...i,...i", flat, flat)) + 1e-7 * np.sqrt(np.einsum("...i,...i", basis, basis))
    rank = np.zeros(basis.shape[:-2])
    for index in range(basis.shape[-2]):
        own, rest = slice(index, index + 1), slice(index + 1, None)
        norms = np.sqrt(np.einsum("...i,...i", basis[..., own, :], basis[..., own, :]))
        is_new = norms > floors[..., own]
        rank += is_new[..., 0]
        scale = (is_new / np.where(is_new, norms, 1))[..., None]
        basis[..., own, :] *= scale
        means[..., own, :] *= scale
        overlaps = np.einsum("...ki,...i->...k", basis[..., rest, :], basis[..., index, :])[..., None]
        basis[..., rest, :] -= overlaps * basis[..., own, :]
        means[..., rest, :] -= overlaps * means[..., own, :]
    return basis, means, rank


def scores(trials: Trials, covariates: Floats, blocks: bool, alpha: float) -> Floats:
    """The SCORES along the last axis. `covariates` is by variant, trial and covariate; the result by the first two."""
    b, t, m = trials.soil.shape[-3:]
    n, replication = b * t * m, b * m
    basis, imbalance, rank = _orthonormal(covariates, blocks)
    df = n - t - blocks * (b - 1) - rank

    # Treatment effects lie in the model, so the fit of the rest serves for any treatment means.
    left, raw = _absorbed(np.stack([trials.soil + trials.errors, trials.soil], axis=1), blocks)
    slopes = left @ basis.swapaxes(-1, -2)
    residuals = left - slopes @ basis
    sse, discrepancy = np.moveaxis(np.einsum("...i,...i", residuals, residuals), -1, 0)
    errors = raw[:, 0] - np.einsum("...k,...kt->...t", slopes[..., 0, :], imbalance)
    mse = sse / df

    effects = np.stack([errors, errors + trials.means - trials.means.mean(axis=1, keepdims=True)], axis=-1)
    leaning = imbalance @ effects
    products = imbalance @ imbalance.swapaxes(-1, -2) + np.eye(basis.shape[-2]) / replication
    squares = np.sum(effects**2, axis=-2) - np.sum(leaning * np.linalg.solve(products, leaning), axis=-2)
    dfs = np.arange(df.min(), df.max() + 1)
    at = (df - dfs[0]).astype(int)
    f_critical, t_critical = special.fdtri(t - 1, dfs, 1 - alpha)[at], special.stdtrit(dfs, alpha / 2)[at]
    false_positive, rejected = np.moveaxis(replication * squares / (t - 1), -1, 0) > f_critical * mse

    first, second = np.triu_indices(t, 1)
    wrong = errors[..., first] - errors[..., second]
    variances = mse[..., None] * (
        2 / replication + np.sum((imbalance[..., first] - imbalance[..., second]) ** 2, axis=-2)
    )
    differs = np.broadcast_to(np.ptp(trials.means, axis=1) > 0, sse.shape)
    deviance, parameters = n * (np.log(2 * np.pi * np.maximum(sse, 1e-300) / n) + 1), n - df + 1
    found = {
        "mse": mse,
        "mse_squared": mse**2,
        "aic": deviance + 2 * parameters,
        "bic": deviance + np.log(n) * parameters,
        "correct": rejected == differs,
        "false_positive": false_positive,
        "differs": differs,
        "detected": rejected & differs,
        "rmse_y": np.sqrt(sse / n),
        "mae_y": np.abs(residuals[..., 0, :]).mean(axis=-1),
        "squared_error": np.mean(wrong**2, axis=-1),
        "absolute_error": np.abs(wrong).mean(axis=-1),
        "covered": np.mean(wrong**2 <= t_critical[..., None] ** 2 * variances, axis=-1),
        "reported_variance": variances.mean(axis=-1),
        "squared_half_width": t_critical**2 * variances.mean(axis=-1),
        "discrepancy": discrepancy / n,
    }
    return np.stack([found[name] for name in SCORES], axis=-1)
