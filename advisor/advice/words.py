"""Numbers and lists, as sentences and tables show them."""

import re
from collections.abc import Sequence

import numpy as np

TESTS = {
    "overall": "the F test of treatments",
    "pair": "the t test of one pair",
    "tukey": "Tukey's test of one pair",
    "dunnett": "Dunnett's test against the control",
    "bonferroni": "Bonferroni's test of one pair",
    "main_effects": "the F test of each main effect",
    "effects": "the F test of each main effect and interaction",
    "contrasts": "the t test of each planned contrast",
}


def figure(value: float, digits: int = 3) -> str:
    """A result, to this many significant digits."""
    if value and not 1e-4 <= abs(value) < 10 ** (digits + 4):
        return f"{value:.{digits - 1}e}"
    return f"{value:,.0f}" if abs(value) >= 10 ** (digits - 1) - 0.05 else f"{value:#,.{digits}g}"


def to_precision(value: float, error: float | None) -> str:
    """An estimate, to the decimal place of its standard error's third digit."""
    if not error:
        return figure(value, 5)
    decimals = 2 - int(np.floor(np.log10(error)))
    if not -6 <= decimals <= 7:
        return figure(value, int(np.clip(3 + np.log10(abs(value) / error + 1), 3, 15)))
    return f"{value:z,.{max(decimals, 0)}f}"


def p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else f"{value:.3f}"


def p_is(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {p_value(value)}"


def given(value: float) -> str:
    """An input, in full but for rounding error."""
    return f"{value:,.10g}"


def difference(value: float) -> str:
    """As typed, unless it was worked out from a percentage and has many digits."""
    return given(value) if float(f"{value:.6g}") == float(f"{value:.10g}") else figure(value)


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


def counted(count: int, one: str, several: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else several or one + 's'}"


def listed(names: Sequence[str], most: int = 6) -> str:
    if len(names) > most:
        return f"{', '.join(names[: most - 1])} and {len(names) - most + 1:,} more"
    return " and ".join([", ".join(names[:-1]), names[-1]]) if len(names) > 1 else "".join(names)


def noun(level: str) -> str:
    return level.replace("_", " ")


def plural(level: str) -> str:
    name = noun(level)
    return (
        name[:-1] + "ies" if re.search("[^aeiou]y$", name) else name + "e" * name.endswith(("s", "x", "ch", "sh")) + "s"
    )


def classes(count: int, level: str) -> str:
    return counted(count, noun(level), plural(level))


def model_named(title: str, terms: str) -> str:
    """The title of a model on cell means already says so."""
    return f"{title} ({terms.removesuffix(', on cell means')})"


def crossed(factors: Sequence[str]) -> str:
    return " × ".join(factors)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
