"""An analysis as frozen records. Their fields are the JSON report's; docs/analyze.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

from ..statements import Caution, Explained
from ..stats.structure.terms import Terms
from ..tables import LeftOut
from .advice import CovariateAdvice, CovariateStatus, DesignSummary, Relation
from .json_and_frames import Report, Tables, frame_of, per_model

if TYPE_CHECKING:
    import pandas as pd

TableName = Literal[
    "models", "means", "differences", "slopes", "tests", "subsets", "covariates", "relations", "left_out"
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


@dataclass(frozen=True, kw_only=True)
class Anova:
    """One model's error, information criteria and test of treatments."""

    rank: int
    error_df: int
    contrasts_estimable: bool
    sse: float
    mse: float | None
    ml_variance: float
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
    _terms: Terms = field(default=Terms(), compare=False, repr=False)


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

    def to_frame(self, table: TableName = "models") -> "pd.DataFrame":
        """One table: models, means, differences, slopes, tests, subsets, covariates, relations or left_out."""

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
        }
        return frame_of(tables, table)
