"""The advice as frozen records. Their fields are the JSON report's; docs/results.md describes them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from ..contract.document import Section
from ..contract.findings import Findings
from ..model.family import NORMAL, ResponseFamily
from ..model.repeat import Repeat
from ..model.summary import SUMMARIES
from ..stats.structure.terms import Terms
from ..tables import LeftOut
from ..tables.formats.writing import Cell
from ..text.statements import Caution, Explained
from .curves import CurveAdvice
from .json_and_frames import Report, Tables, frame_of, per_model
from .model import SkeletonRow, UnitFactor

if TYPE_CHECKING:
    import pandas as pd

TableName = Literal["models", "covariates", "pairs", "sizes", "relations", "effects", "contrasts", "skeleton"]


@dataclass(frozen=True, kw_only=True)
class DesignSummary:
    """A design's labels and sizes."""

    type: str
    n: int
    treatments: tuple[str, ...]
    blocks: tuple[str, ...] | None
    cells: int
    min_replicates: int
    max_replicates: int
    balanced: bool
    connected: bool
    factors: Mapping[str, int]  # the number of classes of each: blocks, rows, whole plots
    strata: tuple[str, ...]
    unit_name: str = "unit"
    treatment_name: str = "treatment"
    subsamples: int | None = None  # in each unit
    subsample_name: str | None = None
    sites: tuple[str, ...] = ()
    years: tuple[str, ...] = ()
    times: tuple[str, ...] = ()
    treatment_factors: Mapping[str, tuple[str, ...]] | None
    efficiency_factor: float | None = None
    efficiency_bound: float | None = None
    controls: tuple[str, ...] = ()  # the treatments outside a factorial
    resolution: int | None = None  # of a regular fraction
    aliases: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    _has_chosen_terms: bool = field(default=False, compare=False)
    _combinations: int | None = field(default=None, compare=False)  # in a partial factorial
    _is_summarised: bool = field(default=False, compare=False)  # one value from each unit's times is analysed
    _subject_name: str | None = None  # in a crossover
    _within_units: Sequence[Repeat] = field(default=(), compare=False)
    _picture: Mapping[str, tuple[tuple[str | int, str] | None, ...]]  # each box's class or count, and treatment

    @property
    def _fitted_times(self) -> tuple[str, ...]:
        """The times that the model has."""
        return () if self._is_summarised else self.times


@dataclass(frozen=True, kw_only=True)
class ResponseSummary:
    """What is measured."""

    name: str = "response"
    unit: str | None = None
    mean: float | None = None  # that is expected
    type: str = "normal"
    out_of: int | None = None
    exposure: float | None = None
    levels: tuple[str, ...] | None = None  # of a score
    cumulative: bool | None = None
    summary: str | None = None  # of each unit's times, which the figures are for
    _shares: tuple[float, ...] = field(default=(), compare=False)  # of a score's classes
    _family: ResponseFamily = field(default=NORMAL, compare=False, repr=False)

    @property
    def _unit_analysed(self) -> str | None:
        """The unit of any summary. That of a time of events is the one that the spec gives."""
        if self.unit is None or self.summary is None:
            return self.unit
        return SUMMARIES[self.summary].unit.format(self.unit) or self.unit


@dataclass(frozen=True, kw_only=True)
class GoalSummary(Explained):
    """The goal, with its defaults filled in."""

    alpha: float
    power: float
    test: str
    difference: float | None
    treatment_means: tuple[float, ...] | None
    control: str
    description: str  # of the test
    aims: tuple[str, ...]
    margin: float | None = None
    half_width: float | None = None
    one_sided: bool = False
    _between: tuple[float, float] | None = field(
        default=None, compare=False
    )  # on a natural scale, the difference's ends
    _treatments: Sequence[str] = field(default=(), compare=False)  # those of the means: crossed with any times
    _limit: float | None = field(default=None, compare=False)  # on a natural scale, the mean at the margin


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
class PairAdvice:
    """The t test of one pair of treatments, under one adjustment."""

    treatments: tuple[str, str]
    critical_t: float
    difference: float | None
    power: float | None
    detectable_difference: float | None


@dataclass(frozen=True, kw_only=True)
class SizeAdvice:
    """The count of one size, such as blocks, that reaches the goal."""

    noun: str
    current: int | None
    needed: int | None
    searched_to: int
    power: float | None  # at the size needed, or at the largest searched
    power_error: float | None  # if it was simulated
    type_i_error: float | None
    holds_alpha: bool | None
    on_cell_means: bool
    half_width: float | None = None  # in place of the power, where that is the goal
    units: int | None = None  # in the whole trial, at the size needed
    is_practical: bool = False  # the size needed is one that could be run
    enough: int | None = None  # a smaller size than is planned, which reaches the goal and can estimate its error


@dataclass(frozen=True, kw_only=True)
class StratumAdvice:
    """The error of one stratum."""

    error_df: int
    expected_mse: float | None = None
    prob_mse_below_baseline: float | None = None
    monte_carlo_error: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class ComparisonAdvice:
    """What the tests of an effect and of a contrast both have."""

    stratum: str | None = None  # None if the model has one error, or the test pools several
    error_df: float | None = None
    is_zero: bool = False  # at the goal's means
    type_i_error: float | None = None
    power: float | None = None
    detectable_difference: float | None = None
    blocks_needed: int | None = None
    size: SizeAdvice | None = None
    monte_carlo_error: Mapping[str, float] = field(default_factory=dict)


@dataclass(frozen=True, kw_only=True)
class EffectAdvice(ComparisonAdvice):
    """A main effect's or an interaction's F test and precision."""

    factors: tuple[str, ...]
    df: int
    sed: float | None = None
    sed_within: float | None = None
    half_width: float | None = None  # for a main effect, its LSD


@dataclass(frozen=True, kw_only=True)
class ContrastAdvice(ComparisonAdvice):
    """A planned contrast's t test and precision."""

    coefficients: tuple[float, ...]
    value: float | None
    adjust: str
    se: float | None = None
    se_reported: float | None = None
    critical_t: float | None = None
    half_width: float | None = None


@dataclass(frozen=True, kw_only=True)
class ModelAdvice(Explained):
    """One model's structure, precision, error rates and sizes needed."""

    title: str
    terms: str
    rank: int
    error_df: int
    contrasts_estimable: bool
    expected_mse: float | None = None
    sed: float | None = None
    sed_worst: float | None = None
    sed_reported: float | None = None
    sed_reported_worst: float | None = None
    worst_pair: tuple[str, str] | None = None
    variance_infinite: bool = False
    half_width: float | None = None
    half_width_worst: float | None = None
    efficiency: float | None = None
    type_i_error: float | None = None
    holds_alpha: bool | None = None
    power: float | None = None
    power_worst_case: float | None = None
    goal_power: float | None = None
    goal_half_width: float | None = None
    detectable_difference: float | None = None
    prob_mse_below_baseline: float | None = None
    blocks_needed: int | None = None
    replicates_needed: int | None = None
    pairs: Mapping[str, PairAdvice] = field(default_factory=dict)
    strata: Mapping[str, StratumAdvice] = field(default_factory=dict)
    effects: Mapping[str, EffectAdvice] = field(default_factory=dict)
    contrasts: Mapping[str, ContrastAdvice] = field(default_factory=dict)
    sizes: Mapping[str, SizeAdvice] = field(default_factory=dict)
    monte_carlo_error: Mapping[str, float] = field(default_factory=dict)
    _terms: Terms = field(default=Terms(), compare=False, repr=False)

    @property
    def _comparisons(self) -> Mapping[str, ComparisonAdvice]:
        return {**self.effects, **self.contrasts}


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
class SigmaEnd:
    """The advice at one end of sigma's confidence interval. All but `powers` is for the recommended analysis."""

    sigma: float
    powers: Mapping[str, float | None]
    power: float | None = None
    detectable_difference: float | None = None
    sizes: Mapping[str, SizeAdvice] = field(default_factory=dict)
    half_width: float | None = None  # if the goal is one
    estimates: Mapping[str, float] = field(default_factory=dict)  # the SDs that are moved, by key of `assume`


@dataclass(frozen=True, kw_only=True)
class PilotAdvice:
    """What a pilot estimated, and which of those estimates the advice used."""

    n: int  # its rows; for a paper's figure, the replicates behind a mean
    left_out: tuple[LeftOut, ...]
    mean: float | None
    sigma: float
    sigma_df: int
    sigma_interval: tuple[float, float]
    block_sd: float | None
    cell_sd: float | None
    explains: Mapping[str, float | None]
    supplied: tuple[str, ...]
    ends: tuple[SigmaEnd, ...]
    estimates: Mapping[str, float] = field(default_factory=dict)  # by key of `assume`, for the new design
    noise_df: float | None = None  # that the pilot has for the noise in the goal's test
    assurance: float | None = None
    published: str | None = None  # sem, sed, lsd or mse, if it is a paper's figure and no table
    _sigma_as_run: float = field(default=0, compare=False)  # within any blocks that are formed
    _zero_up_to: Mapping[str, float] = field(default_factory=dict, compare=False)  # the limits of SDs estimated as 0


@dataclass(frozen=True, kw_only=True)
class NoiseCase:
    """The recommended analysis at another value of one key."""

    value: float
    power: float | None
    half_width: float | None
    sizes: Mapping[str, SizeAdvice]


@dataclass(frozen=True, kw_only=True)
class UnstatedNoise:
    """A noise that the structure implies and the spec leaves out."""

    key: str
    assumed: float
    low: NoiseCase
    high: NoiseCase
    with_keys: tuple[str, ...] = ()  # further guesses that have the same value, and are varied with it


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
class CostOption:
    """One trial of a cost search, with its best analysis."""

    sizes: Mapping[str, int]
    units: int
    covariates: tuple[str, ...]
    model: str
    title: str
    cost: float
    power: float | None
    power_error: float | None
    detectable_difference: float | None
    half_width: float | None = None
    powers: Mapping[str, float | None] = field(default_factory=dict)  # by response, where there are several


@dataclass(frozen=True, kw_only=True)
class CostSearch:
    """The result of one search."""

    options: tuple[CostOption, ...]  # the best, and then the runners-up
    exhaustive: bool


@dataclass(frozen=True, kw_only=True)
class CostAdvice:
    """The cheapest trials that reach the goal, and the best within the budget."""

    budget: float | None
    searched_to: Mapping[str, int]
    cheapest: CostSearch | None
    within_budget: CostSearch | None  # and within any `max_units`
    max_units: int | None = None
    planned_cost: float = 0  # of the trial as it is planned, with the covariates recommended
    _in_blocks_as_planned: "CostAdvice | None" = field(default=None, compare=False)  # where the best are larger


@dataclass(frozen=True, kw_only=True)
class PowerCurve:
    """One model's power at several counts of one size."""

    model: str
    size: str
    counts: tuple[int, ...]
    powers: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class KeyTest:
    """What one test can do in the recommended analysis, whichever test the goal is for."""

    power: float | None
    detectable_difference: float | None
    size: SizeAdvice | None = None  # along the design's first way to grow
    curve: PowerCurve | None = None


@dataclass(frozen=True, kw_only=True)
class KeyFigures:
    """The figures that a researcher asks for first."""

    lsd: float | None
    pair: KeyTest | None  # the t test of the least precise pair
    f_test: KeyTest | None  # None where each effect has its own


@dataclass(frozen=True, kw_only=True)
class SimplerAnalysis:
    """How one analysis of counts does in simulated trials."""

    power: float
    type_i_error: float
    does_as_well: bool  # as the recommended one


@dataclass(frozen=True, kw_only=True)
class NaturalFigures:
    """For a count, a proportion or a skewed measurement."""

    scale: str  # log or logit, which the other figures are on
    sigma: float
    dispersion: float | None
    typical_range: tuple[float, float] | None
    detectable_rise: float | None  # the nearest mean above the usual one that the test of a pair finds
    detectable_fall: float | None
    analyses: Mapping[str, SimplerAnalysis]
    _takes_subsamples_as_alike: bool = field(default=False, compare=False)  # but for chance, as the spec is silent


@dataclass(frozen=True, kw_only=True)
class SelectionCase:
    """The chances at one SD of the entries' true means."""

    treatment_sd: float
    heritability: float  # of an entry's adjusted mean
    chances: tuple[float, ...]  # one for each of the `tops`
    gains: tuple[float, ...] = ()  # by how much the true mean of each top is expected to lie above that of all


@dataclass(frozen=True, kw_only=True)
class Selection:
    """The chance that the truly best entry is among the top few."""

    entries: int
    tops: tuple[int, ...]
    is_guessed: bool
    cases: tuple[SelectionCase, ...]
    is_screening: bool = False  # most entries have one plot at a site, so the trial is judged by what it selects


@dataclass(frozen=True, kw_only=True)
class SiteCovariates:
    """The goal's power, if a covariate of the sites explained a share of how the treatments' effects change by site."""

    names: tuple[str, ...]
    share: float
    power: float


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
    response: ResponseSummary = ResponseSummary()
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
    _key_section: Section | None = field(default=None, compare=False)  # the key figures in words
    _measuring_section: Section | None = field(default=None, compare=False)  # what to measure, and where
    _protocol_sections: tuple[Section, ...] = field(default=(), compare=False)

    @property
    def _shared_size(self) -> tuple[str, SizeAdvice | None]:
        """The design's first way to grow, by its name. Unlike a total, all of a trial's responses share it."""
        sizes = self.recommendation.expected.sizes if self.recommendation.expected else {}
        return next(((name, size) for name, size in sizes.items() if name != "out_of"), ("", None))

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
