"""A planned experiment, with every name resolved and every default filled in."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..contract.design import DesignSpec
from ..registry import Registry
from ..spec.keys import Spec
from ..spec.yaml_parsing import SpecDocument
from ..statements import Caution
from ..stats.inference.hypotheses import Alternative
from ..variation_levels import CELL, UNIT
from .goal import Questions
from .models import NamedModel
from .pilot import PilotFit
from .trial import Trial
from .units_at_hand import UnitsAtHand


@dataclass(frozen=True, eq=False)
class Study(Trial):
    """A trial before it is run: with the noise assumed, the goal, the costs and the units at hand."""

    spec: Spec
    keys: DesignSpec
    design_defaults: Mapping[str, object]  # the design's keys that the spec left out
    variances: Mapping[str, float] | None  # by level, for the SDs that the spec gives; None without sigma
    alternative: Alternative | None
    control: int
    questions: Questions
    cost_keys: Mapping[str, float]  # the costs of factors, and the limits of sizes
    registry: Registry
    document: SpecDocument  # to place later errors in the file
    at_hand: UnitsAtHand | None = None
    pilot: PilotFit | None = None
    from_pilot: Sequence[str] = ()  # the keys of `assume` that it filled in

    @property
    def plugin_warnings(self) -> list[Caution]:
        """The plugins that could not be loaded."""
        return [Caution("plugin_problem", problem) for problem in self.registry.problems]

    @property
    def has_blocks_at_most(self) -> bool:
        """Whether the design has one factor or none, and no strata."""
        return len(self.design.factors) <= 1 and not self.design.strata

    @property
    def has_cell_noise(self) -> bool:
        """Whether the units of a cell are assumed to share noise."""
        return bool((self.variances or {}).get(CELL))

    @property
    def unstated(self) -> list[str]:
        """The usual model's factors whose SD the spec itself does not give."""
        given = self.variances or {}
        return [name for name in self.baseline.terms.fixed if name not in given or f"{name}_sd" in self.from_pilot]

    @property
    def rests_on_cell_sd(self) -> bool:
        """Whether most of a cell mean's noise is the pilot's cell_sd, which has few df and no interval."""
        noise = self.variances or {}
        return "cell_sd" in self.from_pilot and noise[CELL] > noise[UNIT] / self.cells.counts.mean()

    def _has_use_for(self, model: NamedModel) -> bool:
        # Averaging a cell's units only loses error df, unless they share noise.
        return (self.has_cell_noise or model.terms.observed == UNIT) and super()._has_use_for(model)

    @cached_property
    def powerless(self) -> set[int]:
        """The covariates whose values are too coarse to explain any noise at their level."""
        return self.too_coarse(self.spaces)

    @cached_property
    def powerless_on_means(self) -> set[int]:
        """The covariates that are powerless in a model of cell means."""
        return self.powerless | self.too_coarse(self.spaces.of_cell_means)
