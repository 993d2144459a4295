"""Plain least squares on whole simulated trials, one fit each. It shares no algebra with the formulas."""

from collections.abc import Sequence

import numpy as np

from ..stats.arrays import Floats, Integers, indicators


def class_means(codes: Integers, columns: Floats) -> Floats:
    """For each unit, the mean of its class. Units are along the first axis."""
    sums = np.zeros((codes.max() + 1, *columns.shape[1:]))
    np.add.at(sums, codes, columns)
    return np.asarray((sums.T / np.bincount(codes)).T[codes])


def _basis(columns: Floats, scale: float) -> Floats:
    vectors, lengths, _ = np.linalg.svd(columns, full_matrices=False)
    return np.asarray(vectors[:, lengths > 1e-9 * scale])


class SampledFits:
    """One model in many trials. The last axis of `data` has the covariates and then the response.

    `data` is by unit, trial and that axis. The factors and the treatments give each unit's class.
    """

    def __init__(self, data: Floats, treatments: Floats, factors: Sequence[Integers]) -> None:
        """`treatments` has a row per unit: its indicator, or for a group of units its share of each."""
        largest, *others = sorted([np.zeros(len(data), dtype=np.int64), *factors], key=np.max, reverse=True)
        scale = np.sqrt(len(data))
        nuisance = np.hstack([np.zeros((len(data), 0)), *map(indicators, others)])
        nuisance = _basis(nuisance - class_means(largest, nuisance), scale)

        def freed(columns: Floats) -> Floats:
            left = columns - class_means(largest, columns)
            return np.asarray(left - np.tensordot(nuisance, np.tensordot(nuisance.T, left, 1), 1))

        vectors, lengths, directions = np.linalg.svd(freed(treatments), full_matrices=False)
        kept = lengths > 1e-9 * scale
        self.root = directions[kept].T / lengths[kept]  # from coordinates on those vectors to treatment means
        left = freed(data)
        coordinates = np.tensordot(vectors[:, kept].T, left, 1)
        left = np.moveaxis(left - np.tensordot(vectors[:, kept], coordinates, 1), 0, 1)
        on_treatments = np.moveaxis(coordinates, 0, 1)
        # Scaled by their own size, so that a covariate which the factors hold counts as nothing.
        sizes = np.linalg.norm(data - data.mean(axis=0), axis=0)[:, None, :-1] + 1e-300
        basis, lengths, directions = np.linalg.svd(left[..., :-1] / sizes, full_matrices=False)
        is_new = lengths > 1e-7
        whiten = directions.swapaxes(1, 2) * (is_new / np.where(is_new, lengths, 1))[:, None]
        self.imbalance = on_treatments[..., :-1] / sizes @ whiten
        slopes = np.einsum("dnk,dn->dk", basis, left[..., -1]) * is_new
        self.estimates = on_treatments[..., -1] - np.einsum("dtk,dk->dt", self.imbalance, slopes)
        self.df = int(len(data) - largest.max() - 1 - len(nuisance.T) - kept.sum() - np.median(is_new.sum(axis=1)))
        self.mse = (np.sum(left[..., -1] ** 2, axis=1) - np.sum(slopes**2, axis=1)) / max(self.df, 1)

    def f(self, contrasts: Floats, values: Floats | float = 0) -> Floats:
        """Each trial's F statistic (trials,) for some contrasts (T, k), had they these true values."""
        weights = contrasts.T @ self.root
        leaning, estimates = weights @ self.imbalance, (self.estimates @ weights.T + values)[..., None]
        unscaled = weights @ weights.T + leaning @ leaning.swapaxes(1, 2)
        squares = np.sum(estimates * np.linalg.solve(unscaled, estimates), axis=(1, 2))
        return np.asarray(squares / len(weights) / self.mse)
