"""A result's figures, with the Monte Carlo errors of those that were simulated."""

import math
from typing import Any

from ...stats.monte_carlo import Figure


class Figures:
    """Collects a record's fields. The errors of those that were simulated go to its `monte_carlo_error`."""

    def __init__(self, **fields: object) -> None:
        self.errors: dict[str, float] = {}
        self.fields: dict[str, Any] = {**fields, "monte_carlo_error": self.errors}

    def value(self, name: str, figure: Figure | None) -> float | None:
        """A figure as JSON has it, with its error noted under this name. An infinite one is None."""
        if figure is None or not math.isfinite(figure.value):
            return None
        if figure.error is not None:
            self.errors[name] = float(figure.error)
        return float(figure.value)

    def add(self, **figures: Figure | None) -> None:
        """Set these fields."""
        self.fields |= {name: self.value(name, figure) for name, figure in figures.items()}
