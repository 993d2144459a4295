"""What the advice records of noise that is estimated from a pilot, or guessed."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ..tables import LeftOut
from .precision import (
    SizeAdvice,
)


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
