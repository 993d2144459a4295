"""One row of advice for each combination of some values of a spec's keys."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..tables.writing import Cell
from . import words
from .records import Recipe, Report
from .results import Advice, Caution

if TYPE_CHECKING:
    import pandas as pd

_FIGURES = ["error_df", "expected_mse", "sed", "half_width", "detectable_difference", "type_i_error", "blocks_needed"]
_SAID_BY_THE_TABLE = {"underpowered", "goal_unreachable"}


@dataclass(frozen=True, kw_only=True, repr=False)
class WhatIf(Report):
    """What `vary` returns. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    varied: tuple[str, ...]
    baseline: str
    rows: tuple[Mapping[str, Cell], ...]
    assumptions: tuple[str, ...]
    _recipe: Recipe = field(default=Recipe(), compare=False)

    def to_frame(self) -> "pd.DataFrame":
        """A row per combination."""
        import pandas as pd  # slow to import

        return pd.DataFrame(list(self.rows))


def what_if(cases: Sequence[tuple[Mapping[str, Cell], Advice]]) -> WhatIf:
    first, varied = cases[0][1], tuple(cases[0][0])
    models = list(dict.fromkeys(name for _, advice in cases for name in advice.models))
    rows = tuple({**values, **_row(advice, models)} for values, advice in cases)
    summary = [f"The advice for {words.counted(len(cases), 'case')}, varying {words.listed(varied)}."]
    if powered := [
        (row["power"], advice.goal.power) for row, (_, advice) in zip(rows, cases, strict=True) if row["power"]
    ]:
        summary.append(f"The goal is met in {sum(float(power or 0) >= goal for power, goal in powered):,} of them.")
    # What holds in every case is said once. The rest is in each row's own warning codes.
    warnings = [
        w for w in first.warnings if w.code not in _SAID_BY_THE_TABLE and all(w in a.warnings for _, a in cases)
    ]
    assumptions = [line for line in first.assumptions if all(line in advice.assumptions for _, advice in cases)]
    return WhatIf(
        name=first.name,
        summary=tuple(summary),
        warnings=tuple(warnings),
        varied=varied,
        baseline=first.baseline,
        rows=rows,
        assumptions=tuple(assumptions),
    )


def _row(advice: Advice, models: list[str]) -> dict[str, Cell]:
    """The recommended analysis's figures, and then every model's power."""
    chosen, expected = advice.recommendation, advice.recommendation.expected
    row: dict[str, Cell] = {"n": advice.design.n, "model": chosen.model, "covariates": " + ".join(chosen.covariates)}
    row["power"] = expected.goal_power if expected else None
    row |= {name: getattr(expected, name, None) for name in _FIGURES}
    if expected and expected.strata:
        row["error_df"] = min(stratum.error_df for stratum in expected.strata.values())
    if expected and "blocks" not in expected.sizes:
        row |= {f"{name}_needed": size.needed for name, size in expected.sizes.items()}
    if advice.costs and advice.costs.cheapest:
        row["cheapest_cost"] = next((option.cost for option in advice.costs.cheapest.options), None)
    if advice.costs and advice.costs.within_budget:
        row["budget_power"] = next((option.power for option in advice.costs.within_budget.options), None)
    row |= {f"power_{name}": getattr(advice.models.get(name), "goal_power", None) for name in models}
    if expected:
        row |= {f"power_of_{name}": one.power for name, one in {**expected.effects, **expected.contrasts}.items()}
    return row | {"warnings": " ".join(dict.fromkeys(warning.code for warning in advice.warnings))}
