"""One row of advice for each combination of some values of a spec's keys."""

from collections.abc import Iterator, Mapping, Sequence

from ..results.advice import Advice, WhatIf
from ..results.precision import ModelAdvice
from ..tables.formats.writing import Cell
from ..text.statements import Caution, Statement

_FIGURES = ["error_df", "expected_mse", "sed", "half_width", "detectable_difference", "type_i_error", "blocks_needed"]
_SAID_BY_THE_TABLE = {"underpowered", "goal_unreachable"}
_ONLY_IF_IN_ALL = {"inflated_type_i_error", "few_draws"}  # of other models, or too slight to repeat for each case
_MOST_OF_A_KIND = 4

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
    """Those that hold in every case; and then the others, each with its cases.

    Where one kind has other figures in many cases, only the first and the last are given, which are often the extremes.
    """
    in_all = [one for one in cases[0][1].warnings if all(one in advice.warnings for _, advice in cases)]
    yield from in_all
    kinds: dict[str, dict[str, list[Mapping[str, Cell]]]] = {}
    for values, advice in cases:
        for one in advice.warnings:
            if one not in in_all and one.code not in _ONLY_IF_IN_ALL:
                kinds.setdefault(one.code, {}).setdefault(one.message, []).append(values)
    for code, messages in kinds.items():
        every = list(messages.items())
        for message, own in every if len(every) <= _MOST_OF_A_KIND else (every[0], every[-1]):
            yield Caution(code, Statement("what_if.in_cases", cases=own, message=message))
        if len(every) > _MOST_OF_A_KIND:
            others = [values for _, own in every[1:-1] for values in own]
            yield Caution(code, Statement("what_if.with_other_figures", cases=others))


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
