"""What the advice records of a search for the cheapest trial."""

from collections.abc import Mapping
from dataclasses import dataclass, field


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

    @property
    def _cheapest_option(self) -> CostOption | None:
        """The cheapest trial that reaches the goal, whatever the limits."""
        search = (self._in_blocks_as_planned or self).cheapest
        return next(iter(search.options), None) if search else None
