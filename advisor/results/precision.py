"""What the advice records of a model's precision, its power and the sizes that it needs."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..stats.structure.terms import Terms
from ..text.statements import Explained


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
    _leaves_out_losses: bool = field(default=False, compare=False)  # the plan has some, and the `analyses` none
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
