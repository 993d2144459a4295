from .api.advice import advise as advise, vary as vary
from .api.analysis import analyze as analyze
from .api.choice import choose as choose
from .api.fieldbook import plan as plan
from .api.protocol import write_protocol as write_protocol
from .api.results import write_results as write_results
from .api.simulation import simulate as simulate
from .errors import InputError as InputError, PluginError as PluginError
from .report.formats import render as render
from .results.advice import Advice as Advice, WhatIf as WhatIf
from .results.analysis import ResponseAnalyses as ResponseAnalyses, TrialAnalysis as TrialAnalysis
from .results.choice import DesignChoice as DesignChoice
from .results.fieldbook import FieldBook as FieldBook
from .results.responses import ResponsesAdvice as ResponsesAdvice
from .results.simulation import Simulation as Simulation
from .version import __version__ as __version__

# isort: split
# The names for plugins that were released here. New ones go in plugin_api alone.
from .plugin_api import (
    TYPE_I_LIMIT as TYPE_I_LIMIT,
    Bullets as Bullets,
    Candidate as Candidate,
    Chart as Chart,
    Code as Code,
    Count as Count,
    Decision as Decision,
    Design as Design,
    DesignSpec as DesignSpec,
    Document as Document,
    Factor as Factor,
    Factorial as Factorial,
    FieldError as FieldError,
    FieldTable as FieldTable,
    Figure as Figure,
    Findings as Findings,
    HeatMap as HeatMap,
    Keys as Keys,
    Label as Label,
    Labels as Labels,
    Material as Material,
    Model as Model,
    Names as Names,
    NotNegative as NotNegative,
    Number as Number,
    Paragraph as Paragraph,
    PlainWords as PlainWords,
    Positive as Positive,
    Proposal as Proposal,
    ReportFormat as ReportFormat,
    Run as Run,
    Section as Section,
    Series as Series,
    Share as Share,
    Shuffle as Shuffle,
    SimulatedSpec as SimulatedSpec,
    Size as Size,
    Table as Table,
    TableRoles as TableRoles,
    TableSpec as TableSpec,
    Treatments as Treatments,
    best_candidate as best_candidate,
    block_design as block_design,
    check_plugin as check_plugin,
    check_size as check_size,
    f_test_power as f_test_power,
    fit_trials as fit_trials,
    form_blocks as form_blocks,
    holds_alpha as holds_alpha,
    hookimpl as hookimpl,
    in_parallel as in_parallel,
    joined as joined,
    plural as plural,
    read_columns as read_columns,
    read_layout as read_layout,
    read_plots as read_plots,
    rounded as rounded,
    usual_models as usual_models,
)
