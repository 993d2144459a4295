"""Figures on their way into a record."""

import math
from typing import Any

from ..linear.exact import Figure


class Figures:
    """Collects figures by field name, and the errors of those that were simulated."""

    def __init__(self) -> None:
        self.fields: dict[str, Any] = {}
        self.errors: dict[str, float] = {}

    def note(self, name: str, figure: Figure | None) -> float | None:
        if figure is None or not math.isfinite(figure.value):
            return None
        if figure.error is not None:
            self.errors[name] = float(figure.error)
        return float(figure.value)

    def add(self, **figures: Figure | None) -> None:
        self.fields |= {name: self.note(name, figure) for name, figure in figures.items()}


def root(variance: Figure, times: float = 1) -> Figure:
    sd = math.sqrt(max(variance.value, 0))
    return Figure(times * sd, None if variance.error is None or not sd else times * variance.error / (2 * sd))
