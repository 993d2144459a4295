"""Plan a blocked experiment: useful covariates, equivalent models, precision and sample size.

What this module exports is the public API, for scripts and plugins alike. Submodules are private.
"""

from .advice import Advice
from .api import advise, analyze, render
from .design import Design, DesignSpec, Factor, Model, Size, usual_models
from .errors import FieldError, InputError, PluginError
from .limits import check_size
from .registry import hookimpl
from .spec.fields import Count, Label, Labels, Names
from .spec.tables import TableSpec
from .study import read_layout
from .trial import TrialAnalysis
from .version import __version__

__all__ = [
    "Advice",
    "Count",
    "Design",
    "DesignSpec",
    "Factor",
    "FieldError",
    "InputError",
    "Label",
    "Labels",
    "Model",
    "Names",
    "PluginError",
    "Size",
    "TableSpec",
    "TrialAnalysis",
    "__version__",
    "advise",
    "analyze",
    "check_size",
    "hookimpl",
    "read_layout",
    "render",
    "usual_models",
]
