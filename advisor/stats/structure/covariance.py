"""The covariance of the response about its mean."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Noise:
    """Independent Gaussian effects, one for each class of some levels: V = Σ variance × ZZ', for indicators Z."""

    components: tuple[tuple[str, float], ...]  # each level with its variance, which is above 0

    @classmethod
    def of(cls, variances: Mapping[str, float]) -> "Noise":
        """The noise with these variances, by level."""
        return cls(tuple((level, variance) for level, variance in variances.items() if variance > 0))

    @property
    def levels(self) -> list[str]:
        """The levels that have noise."""
        return [level for level, _ in self.components]

    def at(self, level: str) -> float:
        """The variance at one level, or 0."""
        return dict(self.components).get(level, 0)

    def times(self, factor: float) -> "Noise":
        """The noise with every variance multiplied by a factor."""
        return Noise(tuple((level, factor * variance) for level, variance in self.components))

    def without(self, fitted: Collection[object]) -> "Noise":
        """The noise that is left once these factors are in a model."""
        return Noise(tuple(component for component in self.components if component[0] not in fitted))

    def in_subspace(self, scales: Mapping[str, float]) -> float:
        """The variance in each dimension of a subspace where every level's ZZ' is its scale times the identity."""
        variances = dict(self.components)
        return sum(variances.get(level, 0) * scale for level, scale in scales.items())
