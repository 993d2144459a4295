from .api.layout import read_layout as read_layout
from .authoring.checks import check_plugin as check_plugin
from .contract.design import (
    Design as Design,
    DesignSpec as DesignSpec,
    Factor as Factor,
    Model as Model,
    Shuffle as Shuffle,
    Size as Size,
    block_design as block_design,
    usual_models as usual_models,
)
from .contract.document import (
    Bullets as Bullets,
    Chart as Chart,
    Code as Code,
    Document as Document,
    HeatMap as HeatMap,
    Paragraph as Paragraph,
    ReportFormat as ReportFormat,
    Section as Section,
    Series as Series,
    Table as Table,
)
from .contract.earlier_trial import EarlierTrial as EarlierTrial
from .contract.findings import Findings as Findings
from .contract.parallel import in_parallel as in_parallel
from .contract.plain_words import PlainWords as PlainWords
from .contract.proposal import Material as Material, Proposal as Proposal
from .contract.run import Run as Run
from .contract.simulation import Decision as Decision, SimulatedSpec as SimulatedSpec
from .errors import FieldError as FieldError, InputError as InputError
from .model.aliases import word_lengths as word_lengths
from .model.family import (
    CountedFamily as CountedFamily,
    OrderedFamily as OrderedFamily,
    ResponseFamily as ResponseFamily,
)
from .model.partial_factorial import PartialFactorial as PartialFactorial
from .model.treatments import TreatmentStructure as TreatmentStructure
from .registry.hooks import hookimpl as hookimpl
from .results.advice import Advice as Advice
from .spec.chosen_terms import ChosenTerms as ChosenTerms, terms_named as terms_named
from .spec.fields import (
    Count as Count,
    Keys as Keys,
    Label as Label,
    Labels as Labels,
    Names as Names,
    NotNegative as NotNegative,
    Number as Number,
    Positive as Positive,
    Share as Share,
)
from .spec.limits import check_size as check_size
from .spec.roles import TableRoles as TableRoles
from .spec.tables import FieldTable as FieldTable, TableSpec as TableSpec
from .spec.treatments import (
    Factorial as Factorial,
    Factors as Factors,
    Treatments as Treatments,
    TreatmentSpec as TreatmentSpec,
)
from .stats.choice import (
    TYPE_I_LIMIT as TYPE_I_LIMIT,
    Candidate as Candidate,
    best_candidate as best_candidate,
    holds_alpha as holds_alpha,
)
from .stats.curves.dose_curve import DoseCurve as DoseCurve
from .stats.least_squares.many_trials import fit_trials as fit_trials
from .stats.monte_carlo import Figure as Figure
from .stats.power.planned_tests import f_test_power as f_test_power
from .stats.search.forming_blocks import form_blocks as form_blocks
from .tables.fields.field_plots import read_plots as read_plots
from .tables.reading import read_columns as read_columns
from .text.nouns import plural as plural
from .wording.words import joined as joined, model_name as model_name, rounded as rounded
