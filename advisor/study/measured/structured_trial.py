"""A measured trial with more than treatments and blocks: its fixed factors, random terms and correlated errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...contract.design import Design, Factor, Model
from ...model.analysis_model import AnalysisModel
from ...model.family import CountedFamily, ResponseFamily
from ...model.treatments import structure_in
from ...spec.roles import TableRoles
from ...stats.arrays import Floats, Integers, class_means
from ...stats.levels import TREATMENT
from ...stats.structure.cells import Cells
from ...stats.structure.orthogonality import is_nested
from ...tables import Units
from ...tables.counted import SIZE
from ...tables.table import Labelled
from ..design.models import AS_RANDOMISED, WITH_COVARIATES, WITHOUT_BLOCKS
from ..design.times import label_values, time_steps
from ..design.trial import Covariate
from .design_from_table import at_coarsest_level
from .measured_trial import MeasuredTrial, checked_response
from .table_layout import EXPERIMENTAL_UNIT, Grouping, groupings_of, implied_groupings, table_model


@dataclass(frozen=True, eq=False)
class StructuredTrial(MeasuredTrial):
    """Its design's models have only the fixed terms. The random ones are the same in all, and so are kept here."""

    groupings: Sequence[Grouping]
    analysis_model: AnalysisModel
    times: Floats | None  # (n,) in steps of the usual gap

    def grouping(self, level: str) -> Grouping | None:
        """The grouping that is this factor of the design, if there is one."""
        return next((one for one in self.groupings if one.level == level), None)

    def in_time_order(self, column: str) -> list[str]:
        """The labels of the column of times, from the earliest."""
        assert self.times is not None
        found = self.units.labels[column]
        return [found.labels[code] for code in found.codes[np.unique(self.times, return_index=True)[1]]]


def structured_trial(units: Units, request: TableRoles, response: str, covariates: Sequence[str]) -> StructuredTrial:
    """The trial that the roles describe. `units` must have been read with every grouping, and with no blocks."""
    checked_response(units, response, covariates, may_be_constant=request.may_have_one_value)
    named = list(groupings_of(units, request))
    model = table_model(units, request, named)
    fixed = [one for one in named if one.is_fixed]
    groupings = [*fixed, *implied_groupings(units, model, named), *named[len(fixed) :]]
    treatment = np.repeat(units.treatment.codes, units.counts)
    on_ground = {one.level: one.classes for one in groupings if one.level}
    every = np.array([treatment, *(classes.codes for classes in on_ground.values())])
    # The rows are sorted by these very labels, so each cell's are together.
    starts = np.flatnonzero(np.any(np.diff(every, prepend=-1), axis=0))
    factors = {level: Factor(classes.labels, classes.codes[starts]) for level, classes in on_ground.items()}
    design = Design(
        treatment=Factor(units.treatment.labels, treatment[starts]),
        factors=factors,
        counts=np.diff(starts, append=len(treatment)),
        models=_models(groupings, request.response_family, units.values.get(SIZE)),
        baseline=AS_RANDOMISED,
        units=units,
    )
    applied = [units.labels[name].codes for name in request.treatment]
    strata = [level for level, classes in on_ground.items() if any(is_nested(classes.codes, one) for one in applied)]
    codes = dict(zip([TREATMENT, *on_ground], every[:, starts], strict=True))
    strata.sort(key=lambda name: len(factors[name].labels))
    cells = Cells(np.asarray(design.counts), codes, tuple(strata), structure_in(units.treatment.labels).model_basis)
    found = [Covariate(name, at_coarsest_level(cells, units.values[name])) for name in covariates]
    times = None if request.time is None else _times(units, request.time, on_ground[EXPERIMENTAL_UNIT].codes)
    return StructuredTrial("table", design, cells, found, units, units.values[response], groupings, model, times)


def with_models(trial: StructuredTrial, names: Sequence[str]) -> StructuredTrial:
    """The trial with only these of its models."""
    return replace(trial, design=replace(trial.design, models=[m for m in trial.design.models if m.name in names]))


def _models(groupings: Sequence[Grouping], family: ResponseFamily, sizes: Floats | None) -> list[Model]:
    fixed = [one.level for one in groupings if one.is_fixed and one.level]
    is_mixed = not all(one.is_fixed for one in groupings)
    title = "the mixed model" if is_mixed else "the fixed-effects model"
    if isinstance(family, CountedFamily) and family.is_tested_on_link:
        is_single = sizes is not None and not np.any(family.share_of_extra(sizes))  # as a yes or no cannot vary more
        kind = family.distribution if is_single else f"over-dispersed {family.distribution}"
        title = f"the {kind} {'mixed model' if is_mixed else 'model'}"
    models = [
        Model(name=AS_RANDOMISED, title=title, factors=fixed),
        Model(name=WITH_COVARIATES, title=f"{title} with covariates", factors=fixed, covariates=True),
    ]
    without = Model(name=WITHOUT_BLOCKS, title=f"{title} with covariates in place of its blocking", covariates=True)
    return [*models, without] if fixed else models


def _times(units: Units, name: str, subjects: Integers) -> Floats:
    """By their numbers or dates; or else a step apart, in the order that the `subjects`' rows mostly have."""
    column, order, counts = units.labels[name], np.lexsort([units.positions, subjects]), np.bincount(subjects)
    shares = (np.arange(len(order)) - (np.cumsum(counts) - counts)[subjects[order]] + 0.5) / counts[subjects[order]]
    return np.asarray(time_steps(column.labels, class_means(column.codes[order], shares))[column.codes])


def field_places(labels: Mapping[str, Labelled], row: str, column: str) -> Integers:
    """Each observation's row and column (2, n), from 0. Whole numbers keep their gaps; other labels go in order."""
    places = []
    for found in (labels[row], labels[column]):
        values = label_values(found.labels)
        is_whole = values is not None and np.array_equal(values, values.round())
        numbers = values.astype(np.int64) if values is not None and is_whole else np.arange(len(found.labels))
        numbers -= numbers.min()
        places.append((numbers // max(np.gcd.reduce(numbers), 1))[found.codes])
    return np.array(places)
