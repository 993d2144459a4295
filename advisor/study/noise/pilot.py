"""What an earlier trial says about its own noise and covariates."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from ...errors import FieldError, InputError
from ...model.family import ResponseFamily
from ...model.summary import Summary
from ...spec import keys
from ...spec.analysis_request import AnalysisRequest
from ...spec.roles import Pilot
from ...stats.arrays import Floats
from ...stats.least_squares.variance_components import MeanSquares
from ...stats.levels import CELL, UNIT
from ...tables.counted import with_linked_baselines
from ...tables.noting import noting_tables
from ...tables.problems import refuse
from ...text.statements import Caution
from ..measured.measured_trial import MeasuredTrial
from ..measured.structured_trial import StructuredTrial
from ..measured.table_layout import EXPERIMENTAL_UNIT
from ..measured.table_trial import table_for, trial_of, units_for
from .pilot_balance import balance_of, differing
from .pilot_chance import PilotChance
from .pilot_correlations import OCCASION, pilot_correlations
from .pilot_rows import PilotRows
from .pilot_scales import pilot_arguments, pilot_values
from .pilot_strata import pilot_strata


@dataclass(frozen=True, eq=False)
class PilotFit:
    """A pilot's mean squares, and what its covariates can be trusted to take from them."""

    request: AnalysisRequest
    trial: MeasuredTrial
    squares: MeanSquares
    levels: Mapping[str, str]  # by covariate: the finest at which it varies
    explained: Mapping[str, Floats | None]  # of each stratum's mean square; None if the pilot is too small to tell
    balance: Mapping[str, float | None]
    shown_affected: Sequence[str]  # the covariates that differ by treatment, unless the spec says how that stands
    absent: Sequence[str]  # the spec's covariates that have no share, and are not in the pilot
    cell_p_value: float | None
    correlations: tuple[float, float] | None  # between neighbouring times, and between distant ones
    mean: float  # on the response's own scale
    chance: PilotChance
    shares: Floats | None  # of a score's classes, over all the treatments
    doubts: Sequence[Caution] = ()  # about its times

    @property
    def has_subsamples(self) -> bool:
        """Whether it shows how much the rows of one unit differ at one time."""
        return (OCCASION if self.request.time else EXPERIMENTAL_UNIT) in self.squares.levels

    @property
    def unit_levels(self) -> list[str]:
        """The levels that together make up the variance between units, at one time."""
        own = [EXPERIMENTAL_UNIT, OCCASION, *([] if self.has_subsamples else [UNIT])]
        return [level for level in self.squares.levels if level in own]


def fit_pilot(spec: keys.Spec, pilot: Pilot, family: ResponseFamily, planned: Summary | None) -> PilotFit:
    """Read and fit the pilot, for those of the spec's covariates that state no share of their own.

    If it has times, its units are summarised as is `planned`.
    """
    declared, response = spec.covariates, spec.response
    given = {covariate.name for covariate in declared if "explains" in covariate.model_fields_set}
    wanted = [covariate.name for covariate in declared if covariate.name not in given]
    named = {name: column for name, column in (pilot.covariates or {}).items() if name not in given}
    numeric, optional = [pilot.response, *named.values()], wanted if pilot.covariates is None else []
    table = table_for(pilot, numeric, None if family.is_counted or pilot.time else optional)
    own = [*named.values(), *(name for name in optional if name in table.columns)]
    arguments = pilot_arguments(pilot, response, family)
    request = AnalysisRequest.of(pilot, response=(pilot.response,), **arguments).in_family(family)
    of_others = _balance_of_others(pilot, sorted(given))
    as_read = PilotRows(pilot, request.model_copy(update={"covariates": tuple(own)}), table)
    rows = as_read.as_planned(spec.times or (), planned, partial(_own_correlations, spec, pilot, family))
    if rows.summary:
        request = request.model_copy(update={"summary": (rows.summary.name,)})
    baselines = [named.get(one.name, one.name) for one in declared if one.baseline]
    table = with_linked_baselines(rows.table, [name for name in own if name in baselines], rows.request.response_family)
    values = pilot_values(rows.pilot, table, rows.request, own)
    pilot, table = values.pilot, values.table
    units = units_for(pilot, table, [pilot.response, *named.values()], optional)
    columns = named | {name: name for name in optional if name in units.values}
    trial = trial_of(pilot, units, pilot.response, list(columns.values()))
    spaces, factors = pilot_strata(trial, pilot)
    squares = MeanSquares.of(spaces, factors)
    if not squares.dfs[-1] or squares.products[-1][-1, -1] < 1e-20:
        cause = "an error of exactly 0" if squares.dfs[-1] else "no error df"
        raise refuse(units.source, f"The pilot leaves {cause}, so it cannot give sigma.", "Check the columns named.")
    names, means = list(columns), squares.of_response
    finest = [
        next((one for one in reversed(squares.levels) if squares.varies(one, at)), None) for at in range(len(names))
    ]
    in_table = balance_of(trial)
    balance = {name: in_table[column] for name, column in columns.items()} | of_others
    shown_affected = _shown_affected(spec, balance)
    affected = [*shown_affected, *(one.name for one in declared if one.affected_by_treatment)]
    # What a treatment changes must not take the credit that the others would get without it.
    credited = [None if name in affected else level for name, level in zip(names, finest, strict=True)]
    has_cells = CELL in squares.levels
    correlations = None
    if isinstance(trial, StructuredTrial) and pilot.time:
        correlations = pilot_correlations(trial, spaces.cells, squares)
        correlations = rows.other_times.at_planned_gaps(correlations) if rows.other_times else correlations
    found = PilotFit(
        mean=next(one for one in (rows.mean, values.mean, float(trial.response.mean())) if one is not None),
        chance=values.chance or rows.of_events or PilotChance(),
        shares=values.shares,
        request=request.model_copy(update={"covariates": tuple(columns.values()), "baseline": tuple(baselines)}),
        trial=trial,
        squares=squares,
        levels={
            name: level or one.column.level for name, level, one in zip(names, finest, trial.covariates, strict=True)
        },
        explained=dict(zip(names, _explained(squares, names, credited), strict=True)),
        balance=balance,
        shown_affected=shown_affected,
        absent=[name for name in wanted if name not in columns],
        cell_p_value=float(special.fdtrc(*squares.dfs[-2:], means[-2] / means[-1])) if has_cells else None,
        correlations=correlations,
        doubts=rows.doubts,
    )
    shared = sum(one for level, one in squares.variances(means).items() if level not in found.unit_levels)
    chance = found.chance.within_groupings(shared)
    return replace(found, chance=chance if spec.subsamples else chance.of_whole_units())


def _own_correlations(spec: keys.Spec, pilot: Pilot, family: ResponseFamily) -> tuple[float, float]:
    """Those of a pilot's single values, at its own times."""
    bare = spec.model_copy(update={"times": None, "covariates": []})
    with noting_tables():
        found = fit_pilot(bare, pilot.model_copy(update={"summary": None, "covariates": None}), family, None)
    return found.correlations or (0.0, 0.0)


def _balance_of_others(pilot: Pilot, names: Sequence[str]) -> dict[str, float | None]:
    """That of the covariates which state their own shares, as far as the pilot has them. It may lack some values."""
    found: dict[str, float | None] = {}
    for name in names:
        column = (pilot.covariates or {}).get(name, name)
        with suppress(InputError, FieldError), noting_tables():
            units = units_for(pilot, table_for(pilot, [pilot.response, column], ()), [pilot.response, column])
            found[name] = balance_of(trial_of(pilot, units, pilot.response, [column]))[column]
    return found


def _shown_affected(spec: keys.Spec, balance: Mapping[str, float | None]) -> list[str]:
    """A covariate that is in the table of the units at hand was measured before the trial."""
    settled = [one.name for one in spec.covariates if one.is_settled or (spec.units and one.level is None)]
    return [name for name in differing(balance, spec.goal.alpha) if name not in settled]


def _explained(squares: MeanSquares, names: Sequence[str], finest: Sequence[str | None]) -> list[Floats | None]:
    """A covariate is credited in each stratum on that stratum's own evidence, where there are df for it."""
    found = np.zeros((len(names), len(squares.levels)))
    is_told = np.ones(len(names), dtype=bool)
    for at, level in reversed(list(enumerate(squares.levels))):
        # By name, so that a tie does not go by the order in which they were declared.
        varying = sorted(
            (i for i in range(len(names)) if finest[i] and squares.varies(level, i)), key=names.__getitem__
        )
        own = [index for index in varying if finest[index] == level]
        credited = squares.credited(level, varying if len(varying) + 2 <= squares.dfs[at] else own)
        is_told[own] = credited is not None
        for index, amount in (credited or {}).items():
            # One slope cannot follow a covariate that goes with the response one way here, and the other way there.
            signs = [np.sign(one[index, -1]) for one, has in zip(squares.products, found[index], strict=True) if has]
            found[index, at] = amount * all(sign == np.sign(squares.products[at][index, -1]) for sign in signs)
    return [own if told else None for own, told in zip(found, is_told, strict=True)]
