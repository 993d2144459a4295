"""A spec joined with its design plugin: checked as a whole, and ready for the algebra."""

from .loading import Source, load_study
from .schema import spec_schema
from .study import Covariate, Study

__all__ = ["Covariate", "Source", "Study", "load_study", "spec_schema"]
