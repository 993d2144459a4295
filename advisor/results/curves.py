"""What is said of a dose-response curve, before a trial and after it. docs/doses.md describes the fields."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..stats.curves.dose_curve import DoseCurve


@dataclass(frozen=True, kw_only=True)
class ExpectedDose:
    """How well the trial will place one dose. A figure is None where these doses cannot give it."""

    value: float
    se: float | None = None
    half_width: float | None = None  # the median of the interval's; None if most intervals are open
    chance_of_none: float | None = None  # of no usable estimate
    coverage: float | None = None
    size_needed: int | None = None  # along the design's first size
    blocks_needed: int | None = None


@dataclass(frozen=True, kw_only=True)
class GuessCase:
    """The planned doses and the best ones, if the curve's landmark were this."""

    landmark: float
    value: float
    half_width: float | None
    chance_of_none: float
    best_half_width: float | None
    best_chance_of_none: float


@dataclass(frozen=True, kw_only=True)
class CurveAdvice:
    """The guessed curve, and what the recommended analysis will make of it."""

    type: str
    factor: str | None
    unit: str | None
    doses: tuple[float, ...]
    means: tuple[float, ...]
    estimate: str  # the goal's
    estimates: Mapping[str, ExpectedDose]
    lack_of_fit_df: int
    best_doses: tuple[float, ...]
    units_saved: int | None = None  # by those, at the same precision over the `guesses`
    guesses: tuple[GuessCase, ...] = ()
    _curve: DoseCurve = field(compare=False)
    _line: tuple[tuple[float, float], ...] = field(default=(), compare=False)  # doses and means, for its picture


@dataclass(frozen=True, kw_only=True)
class FoundDose:
    """A dose that is read from a fitted curve. A limit is None where the interval is open."""

    value: float | None  # None if no one curve fits best
    se: float | None
    lower: float | None
    upper: float | None
    is_found: bool  # it has a value, and that lies within the doses tried
    _sites: int | None = field(default=None, compare=False)  # or years, if its interval is from how those differ in it


@dataclass(frozen=True, kw_only=True)
class LackOfFit:
    """The test of the means' departures from the curve, against the trial's own error."""

    df: int
    error_df: float
    f: float | None
    p_value: float | None


@dataclass(frozen=True, kw_only=True)
class OtherCurve:
    """The same dose, from another kind of curve."""

    estimate: FoundDose
    lack_of_fit: LackOfFit
    _title: str = field(compare=False)


@dataclass(frozen=True, kw_only=True)
class CurvePicture:
    """The means, and the curve with its band. A point is a dose, a mean and a half-width."""

    means: tuple[tuple[float, float, float], ...]
    line: tuple[tuple[float, float, float], ...]


@dataclass(frozen=True, kw_only=True)
class CurveFit:
    """One curve through one series of doses."""

    doses: tuple[float, ...] = ()
    parameters: Mapping[str, float] = field(default_factory=dict)  # by a spec's keys; none if the fit fails
    estimates: Mapping[str, FoundDose] = field(default_factory=dict)
    lack_of_fit: LackOfFit | None = None
    other_curves: Mapping[str, OtherCurve] = field(default_factory=dict)
    _rises: bool = field(default=True, compare=False)
    _has_no_optimum: bool = field(default=False, compare=False)  # the curve goes against what is `better`
    _picture: CurvePicture | None = field(default=None, compare=False)


@dataclass(frozen=True, kw_only=True)
class DoseComparison:
    """One level's dose against another's: the second's over the first's, or less it."""

    first: str
    second: str
    kind: Literal["ratio", "difference"]
    value: float | None
    lower: float | None
    upper: float | None


@dataclass(frozen=True, kw_only=True)
class CurveAnalysis(CurveFit):
    """A trial's curve; or with another factor, one for each of its levels."""

    type: str
    dose: str
    estimate: str  # the one that the opening gives, and that levels are compared in
    price_ratio: float | None
    by: Mapping[str, CurveFit] = field(default_factory=dict)
    comparisons: tuple[DoseComparison, ...] = ()
    _curve: DoseCurve = field(compare=False)
