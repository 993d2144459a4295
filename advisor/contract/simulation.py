"""Design types whose figures come from a simulation of their own, and not from the core's algebra."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from .design import Design, DesignSpec
from .findings import Findings
from .run import Run


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What to do, for the advice's usual fields."""

    findings: Findings
    design: Design  # at the size that the figures are for
    model: str | None
    covariates: Sequence[str]
    reason: str
    # By model: fields of `models.NAME`. One that the design does not list starts from the baseline's structure.
    figures: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    # So many randomised trials in which treatments do not differ, for the recommended analysis: by trial, unit (in the
    # order of the cells), and the covariates that it fits with the response last. Effects and contrasts are tested on
    # them, and `advisor plugins check` holds the figures against them.
    draw: Callable[[np.random.Generator, int], ArrayLike] | None = None


class SimulatedSpec(DesignSpec):
    """The keys of a design type that simulates itself. Its `build` must refuse settings that cannot be run."""

    assumes: ClassVar[Sequence[str]] = ("sigma", "cv", "mean")  # the keys of `assume` that it uses
    reads_covariates: ClassVar[bool] = False  # whether it uses `covariate_names`

    def seconds_per_run(self) -> float:
        """The time of one run on one core, roughly. The web service refuses a request that would take too long."""
        return 0.01

    @abstractmethod
    def simulate(self, run: Run) -> Findings:
        """The report of `advisor simulate`."""

    @abstractmethod
    def advise(self, run: Run) -> Decision:
        """The answer of `advisor advise`."""
