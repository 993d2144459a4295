"""Numbers and lists, as sentences and tables show them."""

from collections.abc import Sequence

import numpy as np

TESTS = {
    "overall": "the F test of treatments",
    "pair": "the t test of one pair",
    "tukey": "Tukey's test of one pair",
    "dunnett": "Dunnett's test against the control",
    "bonferroni": "Bonferroni's test of one pair",
}


def figure(value: float) -> str:
    """A result, to three significant digits."""
    if value and not 1e-4 <= abs(value) < 1e7:
        return f"{value:.2e}"
    return f"{value:,.0f}" if abs(value) >= 99.95 else f"{value:#.3g}"


def given(value: float) -> str:
    """An input, in full but for rounding error."""
    return f"{value:,.10g}"


def percent(value: float, decimals: int = 0) -> str:
    """Never 0% or 100% for a chance that only rounds to it."""
    step = 10.0 ** -(decimals + 2)
    if value > 1 - step / 2:
        return f">{1 - step:.{decimals}%}"
    return f"<{step:.{decimals}%}" if value < step / 2 else f"{value:.{decimals}%}"


def chance(value: float, goal: float) -> str:
    """A power in a sentence, with enough digits to show that it misses a goal."""
    decimals = next((d for d in (0, 1) if value >= goal or round(value, d + 2) < goal), 2)
    return percent(value, decimals).replace(">", "over ").replace("<", "under ")


def rate(value: float, alpha: float) -> str:
    """A type I error, with enough digits to set it against alpha."""
    return percent(value, max(1, int(np.ceil(-np.log10(alpha) - 1e-9)) - (alpha > 0.02)))


def share(value: float) -> str:
    return f"{100 * value:.4g}%"


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
