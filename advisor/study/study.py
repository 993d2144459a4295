"""A planned experiment, with every name resolved and every default filled in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..design import DesignSpec, Model
from ..linear.cells import CELL, UNIT
from ..linear.power import Effect
from ..registry import Registry
from ..spec.models import Spec
from ..spec.tree import Document
from .herd import Herd
from .pilot import PilotFit
from .questions import Questions
from .structure import Structure


@dataclass(frozen=True, eq=False)
class Study(Structure):
    spec: Spec
    keys: DesignSpec
    design_defaults: Mapping[str, object]  # the design's keys that the spec left out
    variances: Mapping[str, float] | None  # by level, for the SDs that the spec gives; None without sigma
    effect: Effect | None
    control: int
    questions: Questions
    cost_keys: Mapping[str, float]  # the costs of factors, and the limits of sizes
    registry: Registry
    document: Document  # to place later errors in the file
    herd: Herd | None = None
    pilot: PilotFit | None = None
    from_pilot: Sequence[str] = ()  # the keys of `assume` that it filled in

    @property
    def plugin_problems(self) -> list[str]:
        return self.registry.problems

    @property
    def has_cell_noise(self) -> bool:
        return bool((self.variances or {}).get(CELL))

    @property
    def unstated(self) -> list[str]:
        """The usual model's factors whose SD the spec itself does not give."""
        given = self.variances or {}
        return [name for name in self.baseline.factors if name not in given or f"{name}_sd" in self.from_pilot]

    @property
    def rests_on_cell_sd(self) -> bool:
        """Whether most of a cell mean's noise is the pilot's cell_sd, which has few df and no interval."""
        noise = self.variances or {}
        return "cell_sd" in self.from_pilot and noise[CELL] > noise[UNIT] / self.cells.counts.mean()

    def _has_use_for(self, model: Model) -> bool:
        # Averaging a cell's units only loses error df, unless they share noise.
        return (self.has_cell_noise or not model.on_cell_means) and super()._has_use_for(model)

    @cached_property
    def powerless(self) -> set[int]:
        return self.too_coarse(self.spaces)

    @cached_property
    def powerless_on_means(self) -> set[int]:
        return self.powerless | self.too_coarse(self.spaces.of_cell_means)
