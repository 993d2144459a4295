"""What the rest of an analysis needs of a model, whichever engine fitted it."""

from collections.abc import Callable
from dataclasses import dataclass

from ..results.analysis import AnovaRow, ModelFit
from ..stats.arrays import Flags, Floats
from ..stats.counts.margins import LinkedMeans
from ..stats.inference.estimates import Estimates
from ..stats.inference.residual_checks import Residuals


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A model's results. Its whole ANOVA and its residuals are worked out only for the main model."""

    result: ModelFit
    estimates: Estimates
    anova: Callable[[], list[AnovaRow]]
    residuals: Callable[[], Residuals]
    response: Floats | None = None  # as it was fitted: for counts, their working values
    linked_means: Callable[[Flags], LinkedMeans] | None = None  # of counts, given which of them are at an end
    unexplained: Callable[[], Floats] | None = None  # what a mixed model's fixed terms leave of that response
