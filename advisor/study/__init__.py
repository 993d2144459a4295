"""A spec joined with its design plugin: checked as a whole, and ready for the algebra."""

from .layout import read_layout
from .loading import Source, load_study, read_spec
from .measured import Measured, measured_trial
from .questions import control_position
from .schema import spec_schema
from .structure import Structure, cells_of
from .study import Study

__all__ = [
    "Measured",
    "Source",
    "Structure",
    "Study",
    "cells_of",
    "control_position",
    "load_study",
    "measured_trial",
    "read_layout",
    "read_spec",
    "spec_schema",
]
