"""One row of advice for each combination of some values of a spec's keys."""

from collections.abc import Iterator, Mapping, Sequence

from ..results.advice import Advice, WhatIf
from ..results.precision import ModelAdvice
from ..tables.formats.writing import Cell
from ..text.statements import Caution, Statement

_FIGURES = ["error_df", "expected_mse", "sed", "half_width", "detectable_difference", "type_i_error", "blocks_needed"]
_SAID_BY_THE_TABLE = {"underpowered", "goal_unreachable"}

Case = tuple[Mapping[str, Cell], Advice]


def what_if(cases: Sequence[Case]) -> WhatIf:
    """The table of some cases, each given as its keys' values and its advice."""
    first, varied = cases[0][1], tuple(cases[0][0])
    models = list(dict.fromkeys(name for _, advice in cases for name in advice.models))
    rows = tuple({**values, **_row(advice, models)} for values, advice in cases)
    summary = [Statement("what_if.cases", count=len(cases), keys=varied)]
    met = [advice._meets_goal for _, advice in cases if advice._meets_goal is not None]
    if met:
        summary.append(Statement("what_if.goal_met", count=sum(met)))
    assumptions = [line for line in first.assumptions if all(line in advice.assumptions for _, advice in cases)]
    return WhatIf(
        name=first.name,
        summary=tuple(summary),
        warnings=tuple(one for one in _warnings(cases) if one.code not in _SAID_BY_THE_TABLE),
        varied=varied,
        baseline=first.baseline,
        rows=rows,
        assumptions=tuple(assumptions),
        _titles=tuple(one.title if (one := advice.recommendation.expected) else None for _, advice in cases),
        _first=first,
    )


def _warnings(cases: Sequence[Case]) -> Iterator[Caution]:
    """Those that hold in every case; and then each other kind, in the words of the first case that has it."""
    in_all = [one for one in cases[0][1].warnings if all(one in advice.warnings for _, advice in cases)]
    yield from in_all
    others: dict[str, dict[int, Caution]] = {}
    for row, (_, advice) in enumerate(cases):
        for one in advice.warnings:
            if one not in in_all:
                others.setdefault(one.code, {}).setdefault(row, one)
    for code, by_row in others.items():
        row, first = next(iter(by_row.items()))
        key = "what_if.in_a_row" if len(by_row) == 1 else "what_if.in_rows"
        yield Caution(code, Statement(key, values=cases[row][0], count=len(by_row) - 1, message=first.message))


def _row(advice: Advice, models: list[str]) -> dict[str, Cell]:
    """The recommended analysis's figures, and then every model's power."""
    chosen, expected = advice.recommendation, advice.recommendation.expected
    row: dict[str, Cell] = {"n": advice.design.n, "model": chosen.model, "covariates": " + ".join(chosen.covariates)}
    row["power"] = expected.goal_power if expected else None
    pair = advice.key_figures.pair if advice.key_figures else None
    row |= {name: getattr(expected, name, None) for name in _FIGURES}
    if expected:
        row["error_df"] = _fewest_error_df(expected, advice.goal.aims)
        row |= {f"{name}_needed": size.needed for name, size in expected.sizes.items()}
        row |= {"goal_half_width": expected.goal_half_width} if advice.goal.half_width else {}
    if advice.costs and advice.costs.cheapest:
        row["cheapest_cost"] = next((option.cost for option in advice.costs.cheapest.options), None)
    if advice.costs and advice.costs.within_budget:
        row["budget_power"] = next((option.power for option in advice.costs.within_budget.options), None)
    row |= {f"power_{name}": getattr(advice.models.get(name), "goal_power", None) for name in models}
    if expected:
        row |= {f"power_of_{name}": one.power for name, one in expected._comparisons.items()}
    row["pair_power"] = pair.power if pair else None
    return row | {"warnings": " ".join(dict.fromkeys(warning.code for warning in advice.warnings))}


def _fewest_error_df(expected: ModelAdvice, aims: Sequence[str]) -> int:
    """Those of any stratum, or of any of the goal's tests. A mixed model's own figure is that of its richest test."""
    tests = [expected._comparisons[name] for name in aims] or expected.effects.values()
    of_tests = [round(one.error_df) for one in tests if one.error_df is not None]
    return min([expected.error_df, *(stratum.error_df for stratum in expected.strata.values()), *of_tests])
