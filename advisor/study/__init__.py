"""A spec joined with its design plugin: checked as a whole, and ready for the algebra."""

from .loading import Source, load_study
from .schema import spec_schema
from .study import Study, cells_of

__all__ = ["Source", "Study", "cells_of", "load_study", "spec_schema"]
