"""How a table's unused columns fall against its treatments and named groupings, and what they do to its residuals."""

from collections.abc import Collection
from functools import cached_property

import numpy as np
from scipy import special

from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats, Integers, class_means, joint
from ..stats.inference.residual_checks import Residuals
from ..stats.least_squares.unit_residuals import unit_residuals
from ..stats.levels import TREATMENT
from ..stats.structure.orthogonality import is_nested
from ..study.measured.measured_trial import MeasuredTrial
from ..study.measured.structured_trial import StructuredTrial
from ..tables import Table
from ..tables.table import natural

_MOST_COLUMNS = 60
MOSTLY = 0.8  # of rows or cells: plots get lost
CLEARLY = 0.005  # a p-value


def size(codes: Integers) -> int:
    """The number of classes."""
    return int(codes.max()) + 1


def same(first: Integers, second: Integers) -> bool:
    """Whether two columns group the rows alike."""
    return size(first) == size(second) and is_nested(first, second)


def has_repeats(codes: Integers) -> bool:
    """Whether most rows share their class with another."""
    return bool(np.mean(np.bincount(codes)[codes] > 1) >= MOSTLY)


def _p_value(values: Floats, codes: Integers, df: float, total_df: float) -> float:
    """Of the F test that some residuals, on `total_df`, differ between classes, which take `df` of those."""
    between = float(np.bincount(codes) @ class_means(codes, values) ** 2)
    if df < 1 or total_df < df + 1 or not between:
        return 1.0
    rest = max(float(values @ values) - between, 1e-12 * between)
    return float(special.fdtrc(df, total_df - df, between / df / (rest / (total_df - df))))


class LabelPatterns:
    """`columns` has the classes (n,) of each unused column that groups the rows, and `labels` has their names.

    A layout has no `residuals`, so only its labels can tell.
    """

    def __init__(
        self,
        trial: MeasuredTrial,
        table: Table,
        request: AnalysisRequest,
        residuals: Residuals | None,
        known: Collection[str],
    ) -> None:
        self.trial, self.request, self.residuals = trial, request, residuals
        self.is_a_book = bool(known)
        self.treatments = trial.cells.by_unit(TREATMENT)
        self.given = {name: one.codes for name, one in trial.units.labels.items()}
        self.applied = {name: self.given[name] for name in request.treatment}
        self.columns, self.labels = dict[str, Integers](), dict[str, list[str]]()
        named = {*request.response, *request.covariates, *self.given, *known}
        places = {table.positions[name] for name in named & table.positions.keys()}
        for name in [name for name, place in table.positions.items() if place not in places][:_MOST_COLUMNS]:
            texts, classes = table.texts(name), dict[str, int]()
            codes = [classes.setdefault(texts[at].strip(), len(classes)) for at in trial.units.positions.tolist()]
            if 1 < len(classes) < len(codes) and "" not in classes:
                self.columns[name], self.labels[name] = np.array(codes), sorted(classes, key=natural)

    @cached_property
    def blocks(self) -> Integers:
        """The combinations of the fixed factors' classes; all 0 if there are none."""
        return joint(0 * self.treatments, *map(self.trial.cells.by_unit, self.trial.baseline.terms.fixed))

    @cached_property
    def random(self) -> list[Integers]:
        """The random terms that the analysis allows for. A model of cell means allows for the cells."""
        if isinstance(self.trial, StructuredTrial):
            return [one.classes.codes for one in self.trial.groupings if not one.is_fixed]
        return [joint(self.blocks, self.treatments)] if "cell_means" in (self.request.model or "").lower() else []

    def is_named(self, codes: Integers) -> bool:
        """Whether the analysis has this grouping, as it is or within blocks."""
        within = joint(self.blocks, codes)
        return any(same(one, codes) or same(one, within) for one in [self.blocks, *self.random])

    def is_balanced(self, codes: Integers) -> bool:
        """Whether every treatment has the same number of rows in each class, but for a few that are lost."""
        cells = size(codes) * size(self.treatments)
        if cells * MOSTLY > len(codes):
            return False
        counts = np.bincount(codes * size(self.treatments) + self.treatments, minlength=cells)
        return bool(np.mean(counts == counts.max()) >= (MOSTLY if counts.max() < 4 else 0.6))

    def differs(self, codes: Integers, within: Integers | None = None) -> bool:
        """Whether the residuals differ clearly between some classes; with `within`, inside the classes of that."""
        if self.residuals is None:
            return False
        values, df = self.residuals.plain, self.residuals.error_df
        if within is not None:
            values, df = values - class_means(within, values)[within], min(df, len(within) - size(within))
        return _p_value(values, codes, size(codes) - 1, df) < CLEARLY

    def interacts(self, grouping: Integers, factor: Integers, alpha: float = CLEARLY) -> bool:
        """Whether a treatment factor's effects change from class to class of a grouping, beyond the residual error."""
        if self.residuals is None:
            return False
        values, both = self.residuals.plain, joint(grouping, factor)
        values, df = values - class_means(grouping, values)[grouping], size(both) - size(grouping) - size(factor) + 1
        return has_repeats(both) and _p_value(values, both, df, self.residuals.error_df) < alpha

    def may_be_sites(self, codes: Integers) -> bool:
        """Whether the treatments' effects change with a grouping of the blocks; before the trial, they always may."""
        return not self.request.site and (self.residuals is None or self.interacts(codes, self.treatments))

    def are_alike(self, pieces: Integers, groups: Integers) -> bool:
        """Whether the `pieces` of one group are clearly alike, once the fixed terms are taken out."""
        if self.residuals is None:
            return False
        trial = self.trial
        values = unit_residuals(trial.spaces, trial.baseline.terms, [], trial.response).plain
        own = groups[np.unique(pieces, return_index=True)[1]]
        df = size(pieces) - size(self.blocks) - size(joint(*self.applied.values())) + 1
        return _p_value(class_means(pieces, values), own, size(groups) - 1, df) < CLEARLY
