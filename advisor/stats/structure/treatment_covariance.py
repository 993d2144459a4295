"""Covariances of treatment estimates, kept as diagonal plus low rank so that many treatments stay cheap."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Integers

Pair = tuple[int, int]


@dataclass(frozen=True, eq=False)
class TreatmentCovariance:
    """The covariance diag(diagonal) + left @ right.T, from shapes (T,) and (T, r). Only contrasts mean anything."""

    diagonal: Floats
    left: Floats
    right: Floats

    @classmethod
    def independent(cls, diagonal: Floats) -> "TreatmentCovariance":
        """The covariance of independent estimates with these variances."""
        nothing = np.zeros((len(diagonal), 0))
        return cls(diagonal, nothing, nothing)

    def plus(self, left: Floats, right: Floats) -> "TreatmentCovariance":
        """This covariance plus left @ right.T."""
        if not left.size:
            return self
        left, right = left - left.mean(axis=0), right - right.mean(axis=0)
        return TreatmentCovariance(self.diagonal, np.hstack([self.left, left]), np.hstack([self.right, right]))

    def __add__(self, other: "TreatmentCovariance") -> "TreatmentCovariance":
        return TreatmentCovariance(self.diagonal + other.diagonal, self.left, self.right).plus(other.left, other.right)

    def times(self, scale: float) -> "TreatmentCovariance":
        """The matrix multiplied by a number."""
        return TreatmentCovariance(scale * self.diagonal, scale * self.left, self.right)

    def dense(self) -> Floats:
        """The matrix in full (T, T)."""
        return np.asarray(np.diag(self.diagonal) + self.left @ self.right.T)

    def among(self, contrasts: Floats) -> "TreatmentCovariance":
        """The covariance C'ΣC of the k columns of `contrasts` (T, k), as if they were k treatments."""
        left = np.hstack([contrasts.T * self.diagonal, contrasts.T @ self.left])
        return TreatmentCovariance(np.zeros(len(left)), left, np.hstack([contrasts.T, contrasts.T @ self.right]))

    def adjusted(self, slopes: Floats, cross: Floats, gram: Floats) -> "TreatmentCovariance":
        """The covariance of e + slopes @ z, given Cov(e) here, Cov(e, z) = cross and Cov(z) = gram."""
        return self.plus(slopes, cross + slopes @ gram).plus(cross, slopes)

    def mean(self) -> float:
        """The variance of a difference, averaged over all pairs."""
        low_rank = float(np.sum(self.left * self.right)) / (len(self.diagonal) - 1)
        return 2 * (float(self.diagonal.mean()) + low_rank)

    def against(self, treatment: int) -> Floats:
        """The variance (T,) of each treatment's difference from one."""
        every = np.arange(len(self.diagonal))
        return np.where(every == treatment, 0, self.of_pairs(every, treatment))

    def against_mix(self, mix: Floats) -> Floats:
        """The variance of each treatment's difference from a weighted mean of them all."""
        low_rank = np.sum((self.left - mix @ self.left) * (self.right - mix @ self.right), axis=1)
        return np.asarray(self.diagonal * (1 - 2 * mix) + mix**2 @ self.diagonal + low_rank)

    def of(self, pair: Pair) -> float:
        """The variance of one pair's difference."""
        return float(self.of_pairs(*pair))

    def of_pairs(self, first: int | Integers, second: int | Integers) -> Floats:
        """The variance of each difference between a `first` treatment and another, `second`."""
        variances = self.diagonal[first] + self.diagonal[second]
        if self.left.size:
            variances += np.sum((self.left[first] - self.left[second]) * (self.right[first] - self.right[second]), -1)
        return np.asarray(variances)

    def of_contrasts(self, contrasts: Floats) -> Floats:
        """The variance (k,) of each of some contrasts (T, k)."""
        low_rank = np.sum((self.left.T @ contrasts) * (self.right.T @ contrasts), axis=0)
        return np.asarray(self.diagonal @ contrasts**2 + low_rank)

    def worst_against(self, treatment: int) -> Pair:
        """The treatment, and the one whose difference from it has the largest variance."""
        return treatment, _first_largest(self.against(treatment))

    def worst(self) -> Pair:
        """The pair whose difference has the largest variance; the first, in a tie."""
        if self.left.shape[1] == 0:
            return self.worst_against(_first_largest(self.diagonal))
        own = self.diagonal + np.sum(self.left * self.right, axis=1)
        largest = np.empty(len(own))
        for start in range(0, len(own), 256):  # in slices, to keep the full matrix out of memory
            rows = np.arange(start, min(start + 256, len(own)))
            variances = own - 2 * self.left[rows] @ self.right.T
            variances[rows - start, rows] = -np.inf
            largest[rows] = own[rows] + variances.max(axis=1)
        return self.worst_against(_first_largest(largest))

    def control_loadings(self, control: int) -> Floats:
        """Loadings whose products fit the correlations among differences from a control (Hsu's method).

        The fit is exact for independent estimates, and for up to three comparisons where one exists.
        """
        others = np.arange(len(self.diagonal)) != control
        sds = np.sqrt(self.against(control)[others])
        if self.left.shape[1] == 0 or len(sds) == 1:
            return np.asarray(np.sqrt(self.diagonal[control]) / sds)
        left = (self.left - self.left[control])[others] / sds[:, None]
        right = (self.right - self.right[control])[others] / sds[:, None]
        shared = np.sqrt(self.diagonal[control]) / sds
        own = shared**2 + np.sum(left * right, axis=1)
        loadings = np.linspace(0.6, 0.7, len(sds))  # uneven, so that a negative correlation can emerge
        for _ in range(200):
            fitted = shared * (shared @ loadings) + left @ (right.T @ loadings) - own * loadings
            step = fitted / np.maximum(loadings @ loadings - loadings**2, 1e-12)
            loadings, before = np.clip((loadings + step) / 2, -0.9999, 0.9999), loadings
            if np.abs(loadings - before).max() < 1e-10:
                break
        return loadings


def _first_largest(values: Floats) -> int:
    return int((values >= values.max() * (1 - 1e-9)).argmax())
