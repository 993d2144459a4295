"""A planned experiment, with every name resolved and every default filled in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..design import DesignSpec, Model
from ..linear.cells import CELL
from ..linear.power import Effect
from ..spec.models import Spec
from .pilot import PilotFit
from .structure import Structure


@dataclass(frozen=True, eq=False)
class Study(Structure):
    spec: Spec
    keys: DesignSpec
    design_defaults: Mapping[str, object]  # the design's keys that the spec left out
    variances: Mapping[str, float] | None  # by level, for the SDs that the spec gives; None without sigma
    effect: Effect | None
    control: int
    plugin_problems: Sequence[str]
    pilot: PilotFit | None = None
    from_pilot: Sequence[str] = ()  # the keys of `assume` that it filled in

    @property
    def has_cell_noise(self) -> bool:
        return bool((self.variances or {}).get(CELL))

    def _has_use_for(self, model: Model) -> bool:
        # Averaging a cell's units only loses error df, unless they share noise.
        return (self.has_cell_noise or not model.on_cell_means) and super()._has_use_for(model)

    @cached_property
    def powerless(self) -> set[int]:
        return self.too_coarse(self.spaces)

    @cached_property
    def powerless_on_means(self) -> set[int]:
        return self.powerless | self.too_coarse(self.spaces.of_cell_means)
