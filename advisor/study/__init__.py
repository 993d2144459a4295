"""A spec joined with its design plugin: checked as a whole, and ready for the algebra."""

from .loading import Source, load_study
from .schema import spec_schema
from .structure import Structure, cells_of
from .study import Study

__all__ = ["Source", "Structure", "Study", "cells_of", "load_study", "spec_schema"]
