"""The advice as frozen records. Their fields are the JSON report's; docs/results.md describes them."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ..contract.document import Section
from ..contract.findings import Findings
from ..tables.formats.writing import Cell
from ..text.statements import Caution, Explained
from .costs import CostAdvice, CostOption
from .covariates import (
    BreakEven,
    CovariateAdvice,
    CovariateBudget,
    CovariateStatus,
    LargeSample,
    Relation,
    SiteCovariates,
)
from .curves import CurveAdvice
from .json_and_frames import Report, Tables, frame_of, per_model
from .model import SkeletonRow, UnitFactor
from .planned_trial import DesignSummary, GoalSummary, ResponseSummary
from .precision import (
    ContrastAdvice,
    EffectAdvice,
    KeyFigures,
    ModelAdvice,
    NaturalFigures,
    PairAdvice,
    PowerCurve,
    Selection,
    SizeAdvice,
)
from .uncertainty import PilotAdvice, UnstatedNoise

if TYPE_CHECKING:
    import pandas as pd

TableName = Literal["models", "covariates", "pairs", "sizes", "relations", "effects", "contrasts", "skeleton"]
_A_MEASUREMENT = ResponseSummary()


@dataclass(frozen=True, kw_only=True)
class LargerTrial:
    """Another analysis, which reaches the goal with less growth than the recommended one."""

    model: str
    covariates: tuple[str, ...]
    size: SizeAdvice


@dataclass(frozen=True, kw_only=True)
class Recommendation(Explained):
    """The model and covariates to use. `model` is None if none gives a valid test."""

    model: str | None
    covariates: tuple[str, ...]
    reason: str
    cost: float | None = None
    expected: ModelAdvice | None = None  # the model with just these covariates
    exhaustive: bool = True
    larger_trial: LargerTrial | None = None
    covariates_at_size_needed: tuple[str, ...] | None = None  # if the trial must grow, and others then pay


@dataclass(frozen=True, kw_only=True)
class WithoutBlocks(Explained):
    """A model without some of the design's factors, which would have more power if the spec's SDs are right."""

    model: str
    covariates: tuple[str, ...]
    factors: tuple[str, ...]  # that it does without
    power: float
    power_with_blocks: float
    factor: str  # the one of them with the largest SD, which the next three are about
    even_at_sd: float | None
    high_sd: float
    power_at_high_sd: float
    power_if_unexplained: float | None  # were the covariates to explain nothing of that factor
    explanation: str = ""


@dataclass(frozen=True, kw_only=True)
class StartingValue(Explained):
    """The response before the treatment. Its figures are by use: ignored, covariate or change_score."""

    name: str
    correlation: float
    sed: Mapping[str, float | None]
    power: Mapping[str, float | None]


@dataclass(frozen=True, kw_only=True)
class WaysOut:
    """Where no practical size reaches the goal: the difference that its test detects, and would with other changes."""

    detectable_difference: float
    with_covariate: float | None  # one that explains half of the units' variance that is left
    with_two_treatments: float | None  # on the same units; this one is approximate


@dataclass(frozen=True, kw_only=True)
class TrialWithinLimits(Explained):
    """The trial to run within the budget or `max_units`, where that is not the one planned."""

    option: CostOption
    expected: ModelAdvice
    key_figures: KeyFigures | None
    _advice: "Advice" = field(compare=False, repr=False)  # with that trial's design, recommendation and doubts
    _study: Any = field(compare=False, repr=False)


@dataclass(frozen=True, kw_only=True, repr=False)
class Advice(Report):
    """What `advise` returns. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    recommendation: Recommendation
    warnings: tuple[Caution, ...]
    design: DesignSummary
    goal: GoalSummary
    pilot: PilotAdvice | None
    covariates: CovariateAdvice
    covariate_budget: CovariateBudget | None
    costs: CostAdvice | None
    baseline: str
    models: Mapping[str, ModelAdvice]
    equivalent: tuple[tuple[str, ...], ...]
    relations: tuple[Relation, ...]
    break_even: BreakEven | None
    other_break_evens: tuple[BreakEven, ...]
    large_sample: tuple[LargeSample, ...]
    assumptions: tuple[str, ...]
    response: ResponseSummary = _A_MEASUREMENT
    key_figures: KeyFigures | None = None
    power_curves: tuple[PowerCurve, ...] = ()
    unstated_noise: tuple[UnstatedNoise, ...] = ()
    without_blocks: WithoutBlocks | None = None
    starting_values: tuple[StartingValue, ...] = ()
    selection: Selection | None = None
    natural: NaturalFigures | None = None
    skeleton: tuple[SkeletonRow, ...] = ()
    site_covariates: SiteCovariates | None = None
    ways_out: WaysOut | None = None
    within_limits: TrialWithinLimits | None = None
    curve: CurveAdvice | None = None
    summaries: Mapping[str, float] = field(default_factory=dict)  # the goal's power with each, and with every time
    protocol: str | None = None
    r_code: str | None = None
    data: Mapping[str, Any] = field(default_factory=dict)  # a design type's own fields
    sections: tuple[Section, ...] = field(default=(), compare=False)  # and its part of the report
    _remarks: Findings | None = field(default=None, compare=False)  # what the design type adds to the core's advice
    _unit_factors: tuple[UnitFactor, ...] = field(default=(), compare=False)
    _drawn_trials: int = field(default=0, compare=False)  # those that a design type drew, for effects and contrasts
    _spare_dfs: Mapping[str, int] = field(default_factory=dict, compare=False)  # by stratum, before any covariate
    _is_best_within_limits: bool = field(default=False, compare=False)  # so it is not the trial that was planned
    _is_split: bool = field(default=False, compare=False)  # the effects have different errors
    _blocks_formed_on: tuple[str, ...] = field(default=(), compare=False)
    _plain_warnings: tuple[Caution, ...] = ()  # for a reader who has no spec
    _fitted_for_balance: tuple[str, ...] = ()  # the columns of the units at hand that every model has
    _key_section: Section | None = field(default=None, compare=False)  # the key figures in words
    _measuring_section: Section | None = field(default=None, compare=False)  # what to measure, and where
    _protocol_sections: tuple[Section, ...] = field(default=(), compare=False)

    @property
    def _shared_sizes(self) -> dict[str, SizeAdvice]:
        """The design's ways to grow, by name. Unlike a total, all of a trial's responses share them."""
        sizes = self.recommendation.expected.sizes if self.recommendation.expected else {}
        return {name: size for name, size in sizes.items() if name != "out_of"}

    @property
    def _meets_goal(self) -> bool | None:
        expected, goal = self.recommendation.expected, self.goal
        if expected is None or expected.type_i_error is None:
            return None
        if goal.half_width is not None:
            return expected.goal_half_width is not None and expected.goal_half_width <= goal.half_width
        return None if expected.goal_power is None else expected.goal_power >= goal.power

    def to_frame(self, table: TableName | str = "models") -> "pd.DataFrame":
        """One of the usual tables, or a list in `data`."""

        models = [{"model": name, **vars(model)} for name, model in self.models.items()]
        tables: Tables = {
            "models": (ModelAdvice, ["model"], models),
            "covariates": (CovariateStatus, ["name"], [vars(item) for item in self.covariates.declared]),
            "pairs": (PairAdvice, ["model", "test"], per_model(self.models, "pairs", "test")),
            "sizes": (SizeAdvice, ["model", "size"], per_model(self.models, "sizes", "size")),
            "effects": (EffectAdvice, ["model", "effect"], per_model(self.models, "effects", "effect")),
            "contrasts": (ContrastAdvice, ["model", "contrast"], per_model(self.models, "contrasts", "contrast")),
            "relations": (Relation, ["model", "other"], [vars(relation) for relation in self.relations]),
            "skeleton": (SkeletonRow, ["source"], [vars(row) for row in self.skeleton]),
        }
        return frame_of(tables, table, self.data)


@dataclass(frozen=True, kw_only=True, repr=False)
class WhatIf(Report):
    """What `vary` returns. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    varied: tuple[str, ...]
    baseline: str
    rows: tuple[Mapping[str, Cell], ...]
    assumptions: tuple[str, ...]
    _titles: tuple[str | None, ...] = field(default=(), compare=False)  # of each row's recommended model
    _first: "Advice | None" = field(default=None, compare=False)  # the first row's, for its nouns, scale and test

    def to_frame(self) -> "pd.DataFrame":
        """A row per combination."""
        import pandas as pd  # slow to import

        return pd.DataFrame(list(self.rows))
