"""A trial that has been run: its design, covariates and response."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import shown
from ...spec import limits
from ...stats.arrays import Floats
from ...stats.least_squares.observed_fit import ObservedFit
from ...stats.levels import CELL, UNIT
from ...stats.structure.cells import Column
from ...stats.structure.ranks import Spaces
from ...tables import Units
from ...tables.problems import refuse
from ..design.models import NamedModel
from ..design.trial import Covariate, Trial, cells_of
from .design_from_table import at_coarsest_level, design_of


@dataclass(frozen=True, eq=False)
class MeasuredTrial(Trial):
    """A trial with its response (n,), in the order of the cells."""

    units: Units
    response: Floats

    @cached_property
    def spaces(self) -> Spaces:
        """The column spaces, with the response as one more column after the covariates."""
        return Spaces(self.cells, [*(covariate.column for covariate in self.covariates), Column(UNIT, self.response)])

    def by_unit(self, index: int) -> Floats:
        """A covariate's values (n,), in the order of the cells."""
        column = self.covariates[index].column
        assert column.values is not None
        return column.values[self.cells.by_unit(column.level)]

    def fit(self, model: NamedModel) -> ObservedFit:
        """A model fitted to the response."""
        return ObservedFit(self.ranks(model).spaces, model.terms)

    @cached_property
    def balance(self) -> dict[str, float | None]:
        """The p-value of each covariate's differences between treatments, within blocks; None if it has no test."""
        found = {}
        for index, covariate in enumerate(self.covariates):
            # Repeating a cell's value for each of its units is no further evidence.
            spaces = self.spaces.of_cell_means if covariate.column.level == CELL else self.spaces
            test = ObservedFit(spaces, self.baseline.terms, index).treatment_test
            found[covariate.name] = test.p_value if test else None
        return found


def measured_trial(units: Units, response: str, covariates: Mapping[str, str]) -> MeasuredTrial:
    """The trial in a table's units. `covariates` gives each one's column, by its name."""
    values = checked_response(units, response, covariates.values())
    design = design_of(units)
    cells = cells_of(design)
    if len(covariates) * len(cells.counts) > limits.MEASURED_ENTRIES:
        message = f"Cells times covariates is over the limit of {limits.MEASURED_ENTRIES:,}."
        raise refuse(units.source, message, "Name fewer covariates.")
    found = [Covariate(name, at_coarsest_level(cells, units.values[column])) for name, column in covariates.items()]
    return MeasuredTrial("table", design, cells, found, units, values)


def checked_response(units: Units, response: str, covariates: Collection[str], may_be_constant: bool = False) -> Floats:
    """The response's values. It must be none of these columns of covariates, and as a rule it must vary."""
    if response in covariates:
        raise refuse(units.source, f"{shown(response)} is both the response and a covariate.", "Name it once.")
    values = units.values[response]
    if not may_be_constant and np.ptp(values) <= max(
        4 * np.finfo(float).eps * np.abs(values).max(), 1 / limits.MAGNITUDE
    ):
        message = f"The response is {values[0]:g} in every usable row."
        raise refuse(units.source, message, "Check that this is the column you meant.", column=response)
    return values
