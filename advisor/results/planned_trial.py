"""What the advice records of the trial, its response and its goal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ..model.family import NORMAL, ResponseFamily
from ..model.repeat import Repeat
from ..model.summary import SUMMARIES
from ..text.statements import Explained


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
    _seeks_a_fall: bool = field(default=False, compare=False)  # the test is one-sided, and lower is better
    _limit: float | None = field(default=None, compare=False)  # on a natural scale, the mean at the margin
