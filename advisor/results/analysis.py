"""An analysis as frozen records. Their fields are the JSON report's; docs/analyze.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, NamedTuple

from ..model.family import NORMAL, ResponseFamily
from ..stats.structure.terms import Terms
from ..tables import LeftOut
from ..text.statements import Caution, Explained
from .covariates import CovariateAdvice, CovariateStatus, Relation
from .curves import CurveAnalysis
from .json_and_frames import Report, Tables, frame_of, per_model
from .model import SkeletonRow, UnitFactor
from .planned_trial import DesignSummary

if TYPE_CHECKING:
    import pandas as pd

TableName = Literal[
    "models",
    "means",
    "differences",
    "slopes",
    "tests",
    "subsets",
    "covariates",
    "relations",
    "left_out",
    "anova",
    "contrasts",
    "skeleton",
]


@dataclass(frozen=True, kw_only=True)
class Estimate:
    """A mean or a slope, with its standard error and confidence limits."""

    estimate: float | None
    se: float | None = None
    lower: float | None = None
    upper: float | None = None


@dataclass(frozen=True, kw_only=True)
class Difference(Estimate):
    """The first treatment's mean less the second's."""

    first: str
    second: str
    p_value: float | None = None
    family_lower: float | None = None
    family_upper: float | None = None
    family_p_value: float | None = None
    ratio: float | None = None  # on a log or logit scale: of the means, or of their odds
    ratio_lower: float | None = None
    ratio_upper: float | None = None


@dataclass(frozen=True, kw_only=True)
class ContrastTest(Estimate):
    """A planned contrast. If it is tested on one side, its intervals have only the end that the test rests on."""

    error_df: float | None = None
    p_value: float | None = None
    one_sided: str | None = None  # higher or lower: the way in which it is to be shown to lie from 0
    adjustment: str = "none"  # of its family
    family_lower: float | None = None
    family_upper: float | None = None
    family_p_value: float | None = None
    coefficients: Mapping[str, float] = field(default_factory=dict)  # those that are not 0, by treatment
    _is_pair: bool = field(default=False, compare=False, repr=False)  # of two levels, which its name gives


@dataclass(frozen=True, kw_only=True)
class EffectTest:
    """The F test of a treatment factor, or of an interaction."""

    df: int
    error_df: float
    f: float | None
    p_value: float | None
    quasi_df: float | None = None  # in a quasi-F test, those of the numerator


@dataclass(frozen=True, kw_only=True)
class AnovaRow(Explained):
    """One line of the main model's whole analysis of variance."""

    source: str
    kind: Literal["term", "error", "total"]
    df: int
    ss: float | None = None
    ms: float | None = None
    error_df: float | None = None
    f: float | None = None
    p_value: float | None = None
    quasi_df: float | None = None


@dataclass(frozen=True, kw_only=True)
class TabledMean:
    """An adjusted mean, with a level of each of its table's factors."""

    levels: tuple[str, ...]
    mean: float
    letters: str | None
    _weights: Mapping[int, float] = field(default_factory=dict, compare=False, repr=False)  # of a factorial's cells


@dataclass(frozen=True, kw_only=True)
class KindOfDifference:
    """The precision of differences between a table's means that have the `same` level of one factor, or of none."""

    same: str | None
    sed: float
    df: float
    lsd: float
    critical_difference: float | None = None  # of the test behind the letters, if it has one


@dataclass(frozen=True, kw_only=True)
class MeanTable:
    """The means for one or two treatment factors, from the highest; or for the times alone, in their order."""

    factors: tuple[str, ...]
    means: tuple[TabledMean, ...]
    letters_by: str | None
    kinds: tuple[KindOfDifference, ...]
    differences: tuple[Difference, ...]
    is_plain_average: bool = False  # of the cells' means on their own scale, as one has no value on the link's


@dataclass(frozen=True, kw_only=True)
class Reading(Explained):
    """One way in which the trial could have been run, and the words of the command that analyses it so."""

    description: str
    arguments: tuple[str, ...]  # those after the table's name
    _options: Mapping[str, Any] = field(default_factory=dict, compare=False, repr=False)  # the same, for `analyze`


@dataclass(frozen=True, kw_only=True)
class Course:
    """Each treatment's mean at each time: the adjusted one, or where a summary is analysed, the plain one."""

    response: str
    column: str  # of the times
    times: tuple[str, ...]  # in their order
    means: Mapping[str, tuple[float | None, ...]]
    summary: str | None = None
    _places: tuple[float, ...] | None = field(default=None, compare=False)  # the times, if they are numbers
    _is_share: bool = field(default=False, compare=False)
    _cells: Mapping[str, tuple[str, str]] = field(default_factory=dict, compare=False)  # each one's treatment and time


@dataclass(frozen=True, kw_only=True)
class ClassShares:
    """How each treatment's scores fell into the classes."""

    classes: tuple[str, ...]
    shares: Mapping[str, tuple[float, ...]]
    counts: Mapping[str, int]  # of the scores
    efficiency_of_mean_scores: float  # of their ANOVA, beside this analysis


@dataclass(frozen=True, kw_only=True)
class Outlier:
    """A row whose value lies too far from what the other rows predict."""

    row: int
    value: float
    expected: float
    p_value: float


@dataclass(frozen=True, kw_only=True)
class WithoutOutliers:
    """The main model's results with the outliers left out."""

    effects: Mapping[str, EffectTest]
    sed: float | None
    means: Mapping[str, float | None]


@dataclass(frozen=True, kw_only=True)
class Anova:
    """One model's error, information criteria and test of treatments."""

    rank: int
    error_df: int
    contrasts_estimable: bool
    sse: float | None
    mse: float | None
    ml_variance: float | None
    aic: float | None
    bic: float | None
    treatment_df: int | None
    treatment_ss: float | None
    treatment_ms: float | None
    f: float | None
    p_value: float | None


@dataclass(frozen=True, kw_only=True)
class ModelFit(Anova, Explained):
    """One model's ANOVA, adjusted means, slopes and differences."""

    title: str
    terms: str
    observations: int
    sed: float | None
    efficiency: float | None
    means: Mapping[str, float | None]
    mean_intervals: Mapping[str, Estimate]
    slopes: Mapping[str, Estimate]
    family: Literal["none", "tukey", "dunnett", "bonferroni"]
    differences: tuple[Difference, ...]
    effects: Mapping[str, EffectTest] = field(default_factory=dict)
    method: Literal["least_squares", "strata", "reml"] = "least_squares"
    variance_components: Mapping[str, float] = field(default_factory=dict)
    correlations: Mapping[str, float] = field(default_factory=dict)
    residual_variances: Mapping[str, float] = field(default_factory=dict)  # by group, with `variance_by`
    extra_sd: float | None = None  # of counts between units, beyond chance, on the link's scale
    contrasts: Mapping[str, ContrastTest] = field(default_factory=dict)
    _terms: Terms = field(default=Terms(), compare=False, repr=False)
    _is_marginal: bool = field(default=False, compare=False)  # a yes or no's means are averages over its blocks
    _shows_extra: bool = field(default=True, compare=False)  # as a single yes or no cannot
    _has_exact_tests: bool = field(default=True, compare=False, repr=False)
    _has_satterthwaites_df: bool = field(default=False, compare=False, repr=False)  # and not Kenward and Roger's


@dataclass(frozen=True, kw_only=True)
class SubsetFit(Anova):
    """A model fitted with only some of the covariates."""

    model: str
    covariates: tuple[str, ...]
    same_as: str | None
    favours: str | None


@dataclass(frozen=True, kw_only=True)
class Check(Explained):
    """An F test of what a larger model adds to `model`."""

    model: str
    question: str
    answer: str
    df: int | None = None
    error_df: int | None = None
    ss: float | None = None
    f: float | None = None
    p_value: float | None = None


@dataclass(frozen=True, kw_only=True)
class Verdict(Explained):
    """Corollary 1: ANCOVA has the smaller MSE exactly when `sse_ratio` is below `df_ratio`."""

    other: str
    sse_ratio: float | None = None
    df_ratio: float | None = None
    favours: str | None = None
    explanation: str


class ResidualPictures(NamedTuple):
    """What the pictures of the residuals show. It is not in the JSON."""

    fitted: tuple[float, ...]
    residuals: tuple[float, ...]  # from the lowest
    normal_scores: tuple[float, ...]
    maps: Mapping[str, Any]  # by site or block: rows of residuals, with NaN for none


@dataclass(frozen=True, kw_only=True)
class MarginTest:
    """A treatment less the control, held against a margin. Each limit is that of a one-sided test at alpha.

    Its figures are averages over any times. They are on the analysis's scale, unless it `is_in_points`.
    """

    treatment: str
    control: str
    margin: float
    estimate: float
    lower: float
    upper: float
    p_not_below: float  # for showing that it is less than the margin below the control
    p_not_above: float
    better: str | None = None  # higher or lower, if that is known
    is_in_points: bool = False  # its figures are differences between proportions: 0.1 is ten percentage points


@dataclass(frozen=True, kw_only=True, repr=False)
class TrialAnalysis(Report):
    """What `analyze` returns. It prints as its summary."""

    response: str
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    alpha: float
    design: DesignSummary
    left_out: tuple[LeftOut, ...]
    covariates: CovariateAdvice
    covariate_balance: Mapping[str, float | None]
    baseline: str
    main_model: str
    models: Mapping[str, ModelFit]
    equivalent: tuple[tuple[str, ...], ...]
    relations: tuple[Relation, ...]
    corollary_1: Verdict | None
    tests: Mapping[str, Check]
    blocking_efficiency: float | None
    subsets: tuple[SubsetFit, ...]
    assumptions: tuple[str, ...]
    anova: tuple[AnovaRow, ...] = ()
    cv: float | None = None
    mean_tables: tuple[MeanTable, ...] = ()
    heritability: float | None = None
    shrunken_means: Mapping[str, float] = field(default_factory=dict)
    outliers: tuple[Outlier, ...] = ()
    without_outliers: WithoutOutliers | None = None
    margin_tests: tuple[MarginTest, ...] = ()
    measured_in: Mapping[str, str] = field(default_factory=dict)  # the unit of each column for which the table gave one
    scale: str | None = None  # log or logit, where differences and variances are on one
    skeleton: tuple[SkeletonRow, ...] = ()
    curve: CurveAnalysis | None = None
    trends: Mapping[str, ContrastTest] = field(default_factory=dict)  # along any doses, where no curve is named
    course: Course | None = None
    scores: ClassShares | None = None
    readings: tuple[Reading, ...] = ()
    _opening: tuple[str, ...] = field(default=(), compare=False)  # what is said before any result
    _planned: tuple[str, ...] = field(default=(), compare=False)  # the sentences on margins, contrasts and a curve
    _is_against_control: bool = field(default=False, compare=False)  # Dunnett's two-sided test was asked for
    _unit_factors: tuple[UnitFactor, ...] = field(default=(), compare=False)
    _family: ResponseFamily = field(default=NORMAL, compare=False)
    _residuals: ResidualPictures | None = field(default=None, compare=False)

    def to_frame(self, table: TableName = "models") -> "pd.DataFrame":
        """One of the tables that `TableName` lists."""
        pairs = [{"model": name, **vars(pair)} for name, model in self.models.items() for pair in model.differences]
        subsets = [vars(subset) | {"covariates": " + ".join(subset.covariates)} for subset in self.subsets]
        tables: Tables = {
            "models": (ModelFit, ["model"], [{"model": name, **vars(model)} for name, model in self.models.items()]),
            "means": (Estimate, ["model", "treatment"], per_model(self.models, "mean_intervals", "treatment")),
            "differences": (Difference, ["model", "first", "second"], pairs),
            "slopes": (Estimate, ["model", "covariate"], per_model(self.models, "slopes", "covariate")),
            "tests": (Check, ["test"], [{"test": name, **vars(check)} for name, check in self.tests.items()]),
            "subsets": (SubsetFit, ["model", "covariates"], subsets),
            "covariates": (CovariateStatus, ["name"], [vars(item) for item in self.covariates.declared]),
            "relations": (Relation, ["model", "other"], [vars(relation) for relation in self.relations]),
            "left_out": (LeftOut, ["row"], [vars(row) for row in self.left_out]),
            "anova": (AnovaRow, ["source"], [vars(row) for row in self.anova]),
            "contrasts": (ContrastTest, ["model", "contrast"], per_model(self.models, "contrasts", "contrast")),
            "skeleton": (SkeletonRow, ["source"], [vars(row) for row in self.skeleton]),
        }
        return frame_of(tables, table)


@dataclass(frozen=True, kw_only=True, repr=False)
class ResponseAnalyses(Report):
    """What `analyze` returns for several responses or summaries. It prints as their summaries."""

    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    assumptions: tuple[str, ...]
    responses: Mapping[str, TrialAnalysis]
    readings: tuple[Reading, ...] = ()  # those of the first

    def to_dict(self) -> dict[str, Any]:
        """The JSON report, with a whole one for each response."""
        return super().to_dict() | {"responses": {name: one.to_dict() for name, one in self.responses.items()}}

    def to_frame(self, table: TableName = "models") -> "pd.DataFrame":
        """One of each response's tables, one under another."""
        import pandas as pd  # slow to import

        return pd.concat({name: one.to_frame(table) for name, one in self.responses.items()}, names=["response"])
