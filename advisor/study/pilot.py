"""What an earlier trial says about its own noise and covariates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..spec import keys
from ..spec.analysis_request import AnalysisRequest
from ..spec.roles import Pilot
from ..stats.arrays import Floats, class_means, joint
from ..stats.least_squares.variance_components import MeanSquares
from ..stats.structure.cells import Cells, Column
from ..stats.structure.ranks import Spaces
from ..tables.problems import refuse
from ..variation_levels import CELL, SITE, TIME, TREATMENT, UNIT
from .measured_trial import MeasuredTrial
from .structured_trial import EXPERIMENTAL_UNIT, StructuredTrial
from .table_trial import table_for, trial_of, units_for
from .times import correlations_over

# With fewer df than this within cells, sigma is taken from the two-way error, which has more.
_FEWEST_WITHIN_DF = 5
_OCCASION = "occasion"  # a unit at one time, where it has several rows at each


@dataclass(frozen=True, eq=False)
class PilotFit:
    """A pilot's mean squares, and what its covariates can be trusted to take from them."""

    request: AnalysisRequest
    trial: MeasuredTrial
    squares: MeanSquares
    levels: Mapping[str, str]  # by covariate: the finest at which it varies
    explained: Mapping[str, Floats | None]  # of each stratum's mean square; None if the pilot is too small to tell
    balance: Mapping[str, float | None]
    absent: Sequence[str]  # the spec's covariates that have no share, and are not in the pilot
    cell_p_value: float | None
    correlations: tuple[float, float] | None  # between neighbouring times, and between distant ones

    @property
    def has_subsamples(self) -> bool:
        """Whether it shows how much the rows of one unit differ at one time."""
        return (_OCCASION if self.request.time else EXPERIMENTAL_UNIT) in self.squares.levels

    @property
    def unit_levels(self) -> list[str]:
        """The levels that together make up the variance between units, at one time."""
        own = [EXPERIMENTAL_UNIT, _OCCASION, *([] if self.has_subsamples else [UNIT])]
        return [level for level in self.squares.levels if level in own]


def fit_pilot(pilot: Pilot, declared: Sequence[keys.Covariate]) -> PilotFit:
    """Read and fit the pilot, for those of the spec's covariates that state no share of their own."""
    given = {covariate.name for covariate in declared if "explains" in covariate.model_fields_set}
    wanted = [covariate.name for covariate in declared if covariate.name not in given]
    named = {name: column for name, column in (pilot.covariates or {}).items() if name not in given}
    numeric, optional = [pilot.response, *named.values()], wanted if pilot.covariates is None else []
    units = units_for(pilot, table_for(pilot, numeric, optional), numeric, optional)
    columns = named | {name: name for name in optional if name in units.values}
    trial = trial_of(pilot, units, pilot.response, list(columns.values()))
    spaces, factors = _strata(trial, pilot)
    squares = MeanSquares.of(spaces, factors)
    if not squares.dfs[-1] or squares.products[-1][-1, -1] < 1e-20:
        cause = "an error of exactly 0" if squares.dfs[-1] else "no error df"
        raise refuse(units.source, f"The pilot leaves {cause}, so it cannot give sigma.", "Check the columns named.")
    names, means = list(columns), squares.of_response
    finest = [
        next((one for one in reversed(squares.levels) if squares.varies(one, at)), None) for at in range(len(names))
    ]
    has_cells = CELL in squares.levels
    return PilotFit(
        request=AnalysisRequest.of(pilot, response=(pilot.response,), covariates=tuple(columns.values())),
        trial=trial,
        squares=squares,
        levels={
            name: level or one.column.level for name, level, one in zip(names, finest, trial.covariates, strict=True)
        },
        explained=dict(zip(names, _explained(squares, names, finest), strict=True)),
        balance={} if pilot.is_structured else {name: trial.balance[column] for name, column in columns.items()},
        absent=[name for name in wanted if name not in columns],
        cell_p_value=float(special.fdtrc(*squares.dfs[-2:], means[-2] / means[-1])) if has_cells else None,
        correlations=_correlations(trial, spaces, squares)
        if isinstance(trial, StructuredTrial) and pilot.time
        else None,
    )


def _strata(trial: MeasuredTrial, pilot: Pilot) -> tuple[Spaces, list[str]]:
    """The pilot's spaces, and the factors whose variances are wanted, from the coarsest."""
    cells = trial.cells
    if not isinstance(trial, StructuredTrial):
        factors = list(trial.design.factors)
        within = cells.n - cells.size(CELL)
        between = cells.size(CELL) - trial.spaces.rank([TREATMENT, *factors])
        return trial.spaces, [*factors, CELL] if factors and within >= min(_FEWEST_WITHIN_DF, between) else factors
    codes, first = dict(cells.factors), np.cumsum(cells.counts) - cells.counts
    fixed = [one.level for one in trial.groupings if one.is_fixed and one.level]
    for one in [one for one in trial.groupings if one.level is None]:  # the sites' interactions
        is_with_time = pilot.time in one.name.split(":")
        codes[f"{TIME if is_with_time else SITE}:{one.name}"] = one.classes.codes[first]
    codes |= {_OCCASION: joint(codes[EXPERIMENTAL_UNIT], codes[TREATMENT])} if pilot.time else {}
    random = sorted(codes.keys() - {TREATMENT, *fixed}, key=lambda name: (codes[name].max(), name))
    columns = [*(Column(UNIT, trial.by_unit(index)) for index in trial.every_covariate), Column(UNIT, trial.response)]
    return Spaces(Cells(cells.counts, codes), columns), [*fixed, *random]


def _explained(squares: MeanSquares, names: Sequence[str], finest: Sequence[str | None]) -> list[Floats | None]:
    """A covariate is credited in each stratum on that stratum's own evidence, where there are df for it."""
    found = np.zeros((len(names), len(squares.levels)))
    is_told = np.ones(len(names), dtype=bool)
    for at, level in reversed(list(enumerate(squares.levels))):
        # By name, so that a tie does not go by the order in which they were declared.
        varying = sorted((i for i in range(len(names)) if squares.varies(level, i)), key=names.__getitem__)
        own = [index for index in varying if finest[index] == level]
        credited = squares.credited(level, varying if len(varying) + 2 <= squares.dfs[at] else own)
        is_told[own] = credited is not None
        for index, amount in (credited or {}).items():
            # One slope cannot follow a covariate that goes with the response one way here, and the other way there.
            signs = [np.sign(one[index, -1]) for one, has in zip(squares.products, found[index], strict=True) if has]
            found[index, at] = amount * all(sign == np.sign(squares.products[at][index, -1]) for sign in signs)
    return [own if told else None for own, told in zip(found, is_told, strict=True)]


def _correlations(trial: StructuredTrial, spaces: Spaces, squares: MeanSquares) -> tuple[float, float]:
    """Those that match how much a unit changes from one time to the next, and how much its mean varies."""
    assert trial.times is not None
    variances, cells = squares.variances(squares.of_response), spaces.cells
    occasions, sizes = cells.by_unit(_OCCASION), cells.units(_OCCASION)
    is_subsampled = _OCCASION in variances
    lasting, passing = variances.get(EXPERIMENTAL_UNIT, 0), variances[_OCCASION if is_subsampled else UNIT]
    treatments = cells.by_unit(TREATMENT)
    left = class_means(occasions, trial.response - class_means(treatments, trial.response)[treatments])
    first = np.unique(occasions, return_index=True)[1]
    units, steps = cells.by_unit(EXPERIMENTAL_UNIT)[first], trial.times[first]
    order = np.lexsort([steps, units])
    changes = np.diff(left[order])[np.diff(units[order]) == 0]
    if not len(changes) or not lasting + passing:
        return 0.0, 0.0
    change = np.mean(changes**2) / (1 - cells.size(TREATMENT) / len(first)) / 2
    passing += variances[UNIT] * float(np.mean(1 / sizes)) if is_subsampled else 0
    neighbours, distinct = float(np.clip(1 - change / (lasting + passing), 0, 0.99)), np.unique(steps)
    of_mean = (lasting + passing / len(distinct)) / (lasting + passing)
    options = np.linspace(0, neighbours, 101)
    misses = [abs(correlations_over(distinct, neighbours, one).mean() - of_mean) for one in options]
    return neighbours, float(options[np.argmin(misses)]) if len(distinct) > 2 else 0.0
