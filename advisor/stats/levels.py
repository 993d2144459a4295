"""A level is what a covariate or a noise term is constant within: one of these, or any other factor's name."""

from collections.abc import Iterable

TREATMENT = "treatment"
BLOCK = "block"  # the factor that condition CH1 is about
CELL = "cell"  # the units that share a treatment and a class of every factor
UNIT = "unit"

SUBSAMPLE = "subsample"  # what is measured within a unit
OF_A_UNIT = UNIT, SUBSAMPLE  # the levels whose noise no two units share
SITE, YEAR, SITE_YEAR = "site", "year", "site_year"  # the factors that a design is repeated over
TIME = "time"  # crossed with the treatments, where units are measured repeatedly
CARRY_OVER = "carry_over"  # in a crossover, the treatment of the period before
SUBJECT, REPLICATE, INCOMPLETE_BLOCK = "subject", "replicate", "incomplete_block"


def drift_of(level: str) -> str:
    """The level of the noise by which a level's classes change from one time to the next."""
    return f"{level}:{TIME}"


def groupings(factors: Iterable[str]) -> list[str]:
    """Those of a design's factors that group its units. Carry-over does not: its classes move with the treatments."""
    return [name for name in factors if name != CARRY_OVER]
