"""Plan a blocked experiment: useful covariates, equivalent models, precision and sample size.

What this module exports is the public API, for scripts and plugins alike. Submodules are private.
"""

from .advice import Advice
from .advice.simulation import Simulation
from .advice.whatif import WhatIf
from .api import advise, analyze, plan, simulate, vary
from .authoring import check_plugin
from .design import Design, DesignSpec, Factor, Model, Shuffle, Size, usual_models
from .document import Bullets, Chart, Code, Document, HeatMap, Paragraph, ReportFormat, Section, Series, Table
from .errors import FieldError, InputError, PluginError
from .limits import check_size
from .linear.grouping import form_blocks
from .planning import FieldBook
from .registry import hookimpl
from .report.formats import render
from .running import Run
from .simulated import Decision, Findings, SimulatedSpec
from .spec.fields import Count, Keys, Label, Labels, Names, NotNegative, Number, Positive, Share
from .spec.tables import TableSpec
from .spec.treatments import Factorial, Treatments
from .study import read_layout
from .tables import read_columns
from .trial import TrialAnalysis
from .version import __version__

__all__ = [
    "Advice",
    "Bullets",
    "Chart",
    "Code",
    "Count",
    "Decision",
    "Design",
    "DesignSpec",
    "Document",
    "Factor",
    "Factorial",
    "FieldBook",
    "FieldError",
    "Findings",
    "HeatMap",
    "InputError",
    "Keys",
    "Label",
    "Labels",
    "Model",
    "Names",
    "NotNegative",
    "Number",
    "Paragraph",
    "PluginError",
    "Positive",
    "ReportFormat",
    "Run",
    "Section",
    "Series",
    "Share",
    "Shuffle",
    "SimulatedSpec",
    "Simulation",
    "Size",
    "Table",
    "TableSpec",
    "Treatments",
    "TrialAnalysis",
    "WhatIf",
    "__version__",
    "advise",
    "analyze",
    "check_plugin",
    "check_size",
    "form_blocks",
    "hookimpl",
    "plan",
    "read_columns",
    "read_layout",
    "render",
    "simulate",
    "usual_models",
    "vary",
]
