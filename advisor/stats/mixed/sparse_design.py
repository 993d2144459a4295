"""A large trial's design matrix, which is never written out: most of it is the treatments' indicators."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy  # which imports sparse only when it is first used

from ..arrays import Floats, Integers, class_sums, indicators, sparse_indicators


@dataclass(frozen=True, eq=False)
class SparseDesign:
    """X (n, p): an indicator for each treatment, then some columns of the fixed factors, then the covariates."""

    treatments: Integers  # (n,)
    classes: Integers  # (n,) each row's combination of the fixed factors
    of_classes: Floats  # (combinations, ·) the factors' columns in each
    covariates: Floats  # (n, ·)
    absorbs_treatments: bool = False  # they are too many to have columns in a mixed model's equations

    @cached_property
    def count(self) -> int:
        """Of the treatments."""
        return int(self.treatments.max()) + 1

    @cached_property
    def others(self) -> Floats:
        """The columns that follow the treatments'."""
        return np.hstack([self.of_classes[self.classes], self.covariates])

    @property
    def shape(self) -> tuple[int, int]:
        """n and p."""
        return len(self.treatments), self.count + self.of_classes.shape[1] + self.covariates.shape[1]

    def __len__(self) -> int:
        return len(self.treatments)

    def __matmul__(self, coefficients: Floats) -> Floats:
        own, of_factors, slopes = np.split(coefficients, [self.count, self.count + self.of_classes.shape[1]])
        return np.asarray(
            own[self.treatments] + (self.of_classes @ of_factors)[self.classes] + self.covariates @ slopes
        )

    def dense(self) -> Floats:
        """The matrix in full."""
        return np.hstack([indicators(self.treatments), self.others])

    def factored(self) -> tuple["scipy.sparse.csr_array", Floats]:
        """The `others` as a sparse matrix times a small one."""
        if len(self.of_classes) > 3 * self.of_classes.shape[1] + 3:  # the factors cross
            return scipy.sparse.csr_array(self.others), np.eye(self.others.shape[1])
        parts = [sparse_indicators(self.classes), scipy.sparse.csr_array(self.covariates)]
        (classes, own), slopes = self.of_classes.shape, self.covariates.shape[1]
        mix = np.block([[self.of_classes, np.zeros((classes, slopes))], [np.zeros((slopes, own)), np.eye(slopes)]])
        return scipy.sparse.hstack(parts).tocsr(), mix

    def _within_treatments(self, vectors: Floats) -> Floats:
        means = class_sums(self.treatments, self.count, vectors) / np.bincount(self.treatments)[:, None]
        return np.asarray(vectors - means[self.treatments])

    @cached_property
    def _least_squares(self) -> tuple["scipy.sparse.csr_array", Floats]:
        """The others' sparse part S, and what takes S'y to S's coefficients once the treatments are fitted."""
        sparse, mix = self.factored()
        sums = (sparse_indicators(self.treatments).T @ sparse).toarray()
        products = (sparse.T @ sparse).toarray() - sums.T / np.bincount(self.treatments) @ sums
        return sparse, mix @ np.linalg.solve(mix.T @ products @ mix, mix.T)

    def residuals(self, vectors: Floats) -> Floats:
        """What least squares leaves of some vectors (n, k)."""
        (sparse, solver), left = self._least_squares, self._within_treatments(vectors)
        return left - self._within_treatments(sparse @ (solver @ (sparse.T @ left)))


DesignMatrix = Floats | SparseDesign


def residual_maker(design: DesignMatrix) -> Callable[[Floats], Floats]:
    """The function that gives what a design leaves of some vectors (n, k), by least squares."""
    if isinstance(design, SparseDesign):
        return design.residuals
    inverse = np.linalg.inv(design.T @ design)
    return lambda vectors: vectors - design @ (inverse @ (design.T @ vectors))


def in_full(design: DesignMatrix) -> Floats:
    """The matrix, written out."""
    return design.dense() if isinstance(design, SparseDesign) else design
