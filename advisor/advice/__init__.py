"""From a study to advice: useful covariates, model comparison, sample size and a recommendation."""

from .assemble import advise_on
from .results import Advice

__all__ = ["Advice", "advise_on"]
