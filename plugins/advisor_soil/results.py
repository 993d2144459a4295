"""The study's figures, each with its Monte Carlo error."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from advisor.plugin_api import Figure, Run

from .kriging import OUTCOMES
from .moments import Moments, estimate
from .resolved_spec import Setting
from .scores import SCORES
from .simulation import Row, Tally, rows_of, tally

# Each figure is a function of the means of some scores; by default, the mean of one.
_FORMULAS: dict[str, tuple[Sequence[str], Callable[..., Any]]] = {
    "mse_mean": (["mse"], np.positive),
    "mse_cv": (["mse", "mse_squared"], lambda mean, square: np.sqrt(square / mean**2 - 1)),
    "aic": (["aic"], np.positive),
    "bic": (["bic"], np.positive),
    "test_accuracy": (["correct"], np.positive),
    "type_i_error": (["false_positive"], np.positive),
    "power": (["detected", "differs"], np.divide),
    "coverage": (["covered"], np.positive),
    "rmse_y": (["rmse_y"], np.positive),
    "mae_y": (["mae_y"], np.positive),
    "rmse_diff": (["squared_error"], np.sqrt),
    "mae_diff": (["absolute_error"], np.positive),
    "sed_reported": (["reported_variance"], np.sqrt),
    "half_width": (["squared_half_width"], np.sqrt),
    "med": (["discrepancy"], np.positive),
}
_ADVICE_FIELDS = {"expected_mse": "mse_mean", "sed": "rmse_diff", "sed_reported": "sed_reported"}
_ADVICE_FIELDS |= {"half_width": "half_width", "type_i_error": "type_i_error", "power": "power", "goal_power": "power"}


@dataclass(frozen=True)
class Result:
    """One model at one share missing and one number of blocks: a row of the report."""

    row: Row
    index: int  # of the row in a tally
    blocks: int | None  # None where pooled
    plots: int | None
    sampled: int | None  # plots, for each covariate
    figures: Mapping[str, Figure | None]
    fits: Mapping[str, int]  # of variograms: all, and each of the OUTCOMES

    def __getitem__(self, name: str) -> Figure:
        found = self.figures[name]
        assert found is not None
        return found

    def to_dict(self) -> dict[str, Any]:
        """The row as the JSON report has it."""
        return {
            "model": self.row.model,
            "blocks": self.blocks,
            "missing": self.row.missing,
            "plots": self.plots,
            "plots_sampled": self.sampled,
            **{name: found and found.value for name, found in self.figures.items()},
            "monte_carlo_error": {name: found and found.error for name, found in self.figures.items()},
            "variogram_fits": dict(self.fits),
        }


def figures_of(strata: Sequence[Moments], row: int) -> dict[str, Figure | None]:
    """A row's figures, by name, from its scores at each number of blocks that is pooled."""
    figures: dict[str, Figure | None] = {}
    for name, (scores, function) in _FORMULAS.items():
        with np.errstate(all="ignore"):  # no run may have had a difference to detect
            figure = estimate(strata, row, [SCORES.index(score) for score in scores], function)
        figures[name] = figure if np.isfinite([figure.value, figure.margin()]).all() else None
    return figures


def by_advice_field(figures: Mapping[str, Figure | None]) -> dict[str, Figure]:
    """Those of a row's figures that the advice has a field for, under its names."""
    return {field: figure for field, name in _ADVICE_FIELDS.items() if (figure := figures[name])}


def results(setting: Setting, rows: Sequence[Row], tallies: Mapping[int, Tally]) -> list[Result]:
    """Every row that they all offer, over these numbers of blocks pooled."""
    blocks = next(iter(tallies)) if len(tallies) == 1 else None
    strata, found = [tally.scores for tally in tallies.values()], []
    for index, row in enumerate(rows):
        if not all(setting.offers(size, row.missing) for size in tallies):
            continue
        figures = figures_of(strata, index)
        sampled = blocks and setting.sampled(blocks, row.missing) * ("ancova" in row.model)
        plots = blocks and setting.size(blocks)
        found.append(Result(row, index, blocks, plots, sampled, figures, _fits(setting, row, tallies)))
    return found


def study_results(setting: Setting, run: Run) -> list[list[Result]]:
    """The paper's study: its rows at each number of blocks and then, if there are several, pooled."""
    models = ["two_way", "ancova", "two_way_ancova"][: 2 + setting.keys.two_way_ancova if setting.measured else 1]
    rows, tallies = rows_of(setting, models), tally(setting, run, models)
    groups = [results(setting, rows, {blocks: found}) for blocks, found in tallies.items()]
    return [*groups, results(setting, rows, tallies)] if len(tallies) > 1 else groups


def _fits(setting: Setting, row: Row, tallies: Mapping[int, Tally]) -> dict[str, int]:
    kriged = [tally for blocks, tally in tallies.items() if setting.sampled(blocks, row.missing) < setting.size(blocks)]
    counts = sum((tally.outcomes[setting.missing.index(row.missing)] for tally in kriged), np.zeros(len(OUTCOMES)))
    total = sum(tally.scores.count for tally in kriged) * len(setting.measured)
    return {"all": total, **dict(zip(OUTCOMES, map(int, counts), strict=True))}


def width_ratio(tally: Tally, first: Result, second: Result) -> Figure:
    """The ratio of two rows' half-widths. They are from the same fields, so most of their error cancels."""
    return estimate([tally.widths], 0, [first.index, second.index], lambda a, b: np.sqrt(a / b))
