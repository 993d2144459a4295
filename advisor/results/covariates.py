"""What the advice records of covariates: their ranks, their ceilings and their worth."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..text.statements import Explained


@dataclass(frozen=True, kw_only=True)
class CovariateStatus:
    """One covariate, and whether others or the treatments reproduce it."""

    name: str
    level: str
    has_values: bool
    explains: float
    status: Literal["independent", "constant", "redundant", "nearly_redundant", "aliased", "nearly_aliased"]
    depends_on: tuple[str, ...]
    r_squared: float | None
    adds_to_baseline: bool
    shares: Mapping[str, float] = field(default_factory=dict)  # by level
    measurements: int = 0  # how many are to be taken
    cost: float | None = None  # of them all
    share_to_pay: float | None = None  # what it must explain to be worth measuring; None if nothing would do
    reliability: float = 1
    affected_by_treatment: bool = False


@dataclass(frozen=True, kw_only=True)
class LambdaMatrix:
    """The paper's Λ: one row per block, cell or unit, and one column per covariate."""

    level: str
    rows: int
    columns: int
    rank: int
    constant_in_span: bool
    values: tuple[tuple[float | None, ...], ...] | None


@dataclass(frozen=True, kw_only=True)
class CountStep:
    """ANCOVA on this many independent covariates."""

    count: int
    error_df: int
    same_as: str | None


@dataclass(frozen=True, kw_only=True)
class LevelAdvice(Explained):
    """The covariates that are constant within one factor's classes."""

    level: str
    ceiling: int
    covariates: tuple[str, ...]
    rank_added: int
    equivalent: bool  # to fitting the factor
    explanation: str


@dataclass(frozen=True, kw_only=True)
class CovariateAdvice(Explained):
    """What ranks alone say of the covariates: their condition, their ceiling and what they add."""

    condition: Literal["CH1", "CH2", "unit"] | None
    constant_within: tuple[str, ...]  # the levels that the condition is about
    max_useful: int
    ceilings: Mapping[str, int]
    rank_added: int
    smallest_set: tuple[str, ...]
    lambda_matrix: LambdaMatrix | None
    declared: tuple[CovariateStatus, ...]
    by_count: tuple[CountStep, ...]
    levels: tuple[LevelAdvice, ...]
    max_in_analysis: int = 0  # the most that could add anything to the fixed terms of the design's own analysis


@dataclass(frozen=True, kw_only=True)
class Relation(Explained):
    """Whether two models are the same, or one is a special case of the other."""

    model: str
    other: str
    kind: Literal["equivalent", "nested", "neither"]  # nested: `model` is a special case of `other`
    reason: str
    theorem: str | None


@dataclass(frozen=True, kw_only=True)
class BreakEven(Explained):
    """Corollary 1, before the trial: ANCOVA on some covariates against the baseline that contains it."""

    level: str  # the factor that they stand in for
    covariates: tuple[str, ...]
    error_df: int
    sse_ratio: float  # ANCOVA's MSE is the smaller when its SSE is under this many times the baseline's
    assumed_share: float
    share: float | None = None
    type_i_error_at_share: float | None = None
    prob_mse_smaller: float | None = None
    prob_mse_smaller_if_all_explained: float | None = None
    simulated: bool = False
    explanation: str = ""


@dataclass(frozen=True, kw_only=True)
class LargeSample(Explained):
    """Corollary 1, part 2: ANCOVA against the model that contains it, as cells grow without end."""

    model: str
    other: str
    verdict: Literal["same_precision", "other_more_precise", "depends"]
    explanation: str


@dataclass(frozen=True, kw_only=True)
class BudgetStep:
    """The figures with this many of the best covariates."""

    count: int
    last: str | None  # the covariate added last
    error_df: int
    power: float | None = None
    detectable_difference: float | None = None
    type_i_error: float | None = None
    holds_alpha: bool | None = None
    simulated: bool = False


@dataclass(frozen=True, kw_only=True)
class CovariateBudget:
    """Power against the number of covariates."""

    model: str
    peak: int
    ceiling: int
    one_more: Mapping[str, float | None]  # by level: the share that a further covariate must explain
    one_more_is_exact: bool
    every_count: bool
    steps: tuple[BudgetStep, ...]


@dataclass(frozen=True, kw_only=True)
class SiteCovariates:
    """The goal's power, if a covariate of the sites explained a share of how the treatments' effects change by site."""

    names: tuple[str, ...]
    share: float
    power: float
