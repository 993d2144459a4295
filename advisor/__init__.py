"""Plan a blocked experiment: useful covariates, equivalent models, precision and sample size.

What this module exports is the public API, for scripts and plugins alike. Submodules are private.
"""

from .advice import Advice
from .api import advise, render
from .design import Design, DesignSpec, Factor, Model, Size
from .errors import FieldError, InputError, PluginError
from .limits import check_size
from .registry import hookimpl
from .spec.fields import Count, Labels
from .version import __version__

__all__ = [
    "Advice",
    "Count",
    "Design",
    "DesignSpec",
    "Factor",
    "FieldError",
    "InputError",
    "Labels",
    "Model",
    "PluginError",
    "Size",
    "__version__",
    "advise",
    "check_size",
    "hookimpl",
    "render",
]
