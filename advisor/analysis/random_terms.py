"""Which random terms a mixed model can have, and how its errors are correlated."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..errors import shown
from ..spec.analysis_request import AnalysisRequest
from ..statements import Caution, Statement, warning
from ..stats.arrays import Floats, Integers, joint
from ..stats.mixed.covariances import Autoregressive, Covariance, Part, RandomTerm
from ..stats.mixed.strata import distinct_terms, is_held
from ..stats.structure.orthogonality import is_nested
from ..study.structured_trial import COLUMN, EXPERIMENTAL_UNIT, ROW, Grouping, StructuredTrial, field_places
from ..tables.problems import refuse
from ..variation_levels import BLOCK, SITE, TREATMENT

RESIDUAL, SPATIAL = "residual", "spatial"


@dataclass(frozen=True, eq=False)
class RandomParts:
    """A model's covariance, part by part from the coarsest; its correlations' axes; and what was left out."""

    parts: dict[str, Part]
    axes: tuple[str, ...] = ()
    warnings: list[Caution] = field(default_factory=list)
    notes: list[Statement] = field(default_factory=list)

    @cached_property
    def covariance(self) -> Covariance:
        """The parts' sum. Every model that has these parts shares it."""
        return Covariance(list(self.parts.values()))


def random_parts(trial: StructuredTrial, request: AnalysisRequest, design: Floats) -> RandomParts:
    """The random terms whose variances can be estimated beside the baseline's fixed terms, `design` (n, p)."""
    treatments, n = len(trial.design.treatment.labels), len(design)
    blocking, found = np.column_stack([np.ones(n), design[:, treatments:]]), RandomParts({})
    random = sorted((one for one in trial.groupings if not one.is_fixed), key=lambda one: len(one.classes.labels))
    terms = [RandomTerm(one.classes.codes) for one in random]
    for one, term, is_distinct in zip(random, terms, distinct_terms(design, terms), strict=True):
        if is_distinct:
            is_taken = one.name in (RESIDUAL, SPATIAL, *found.parts)
            found.parts[f"{one.name} ({len(found.parts) + 1})" if is_taken else one.name] = term
        elif is_held(blocking, term):
            found.warnings.append(warning("aliased_term.fixed", name=one.name))
        elif is_held(design, term):
            message = f"There is no replication in {shown(one.name)} to test the treatments against."
            raise refuse(
                trial.units.source,
                message,
                "Check this column's role. With one unit for each treatment, no test is valid.",
            )
        elif (
            one.level == EXPERIMENTAL_UNIT
            and term.is_residual
            and not request.average
            and _spans_treatments(trial, request)
        ):
            found.warnings.append(warning("aliased_term.unit", name=":".join(request.unit)))
        elif term.is_residual:
            found.notes.append(Statement("analysis.term_is_residual", name=one.name))
        else:
            found.warnings.append(warning("aliased_term", name=one.name))
    found.parts.update(_errors(trial))
    has_times = any(isinstance(part, Autoregressive) for part in found.parts.values())
    return RandomParts(found.parts, (request.time or "",) if has_times else (), found.warnings, found.notes)


def _spans_treatments(trial: StructuredTrial, request: AnalysisRequest) -> bool:
    """Whether a unit's label recurs under other treatments, and is no random term of its own."""
    labels = joint(*(trial.units.labels[name].codes for name in request.unit))
    is_term = any(one.name == ":".join(request.unit) and one.level != EXPERIMENTAL_UNIT for one in trial.groupings)
    return not is_term and not is_nested(labels, trial.cells.by_unit(TREATMENT))


def _errors(trial: StructuredTrial) -> dict[str, Part]:
    """With two times, the unit's own variance is all the correlation that can be estimated."""
    independent, unit = RandomTerm(np.arange(trial.cells.n)), trial.grouping(EXPERIMENTAL_UNIT)
    if trial.times is None or unit is None:
        return {RESIDUAL: independent}
    occasions = np.unique([unit.classes.codes, trial.times], axis=1, return_inverse=True)
    is_subsampled = occasions[0].shape[1] < trial.cells.n
    if len(np.unique(trial.times)) < 3:
        shared = RandomTerm(occasions[1].ravel())
        return {f"{unit.name}:time": shared, RESIDUAL: independent} if is_subsampled else {RESIDUAL: independent}
    serial = Autoregressive(unit.classes.codes, trial.times[None])
    return {f"{unit.name}:time": serial, RESIDUAL: independent} if is_subsampled else {RESIDUAL: serial}


def spatial_parts(trial: StructuredTrial, request: AnalysisRequest, usual: RandomParts) -> RandomParts | None:
    """AR1 × AR1 errors and a nugget, in place of random rows and columns. None if the plots have no such places."""
    if request.row is None or request.column is None or request.time:
        return None
    places, replaced = field_places(trial.units.labels, request.row, request.column), map(trial.grouping, (ROW, COLUMN))
    if min(len(np.unique(axis)) for axis in places) < 3 or np.ptp(places, axis=1).max() > 10_000:
        return None
    dropped = {RESIDUAL, *(one.name for one in replaced if one)}
    parts = {name: part for name, part in usual.parts.items() if name not in dropped}
    parts |= {SPATIAL: Autoregressive(field_of(trial, places), places.astype(float))}
    return RandomParts(parts | {RESIDUAL: RandomTerm(np.arange(trial.cells.n))}, (request.row, request.column))


def field_of(trial: StructuredTrial, places: Integers) -> Integers:
    """Each observation's field (n,): its site, or its block where the `places` (2, n) restart in each."""

    def codes(one: Grouping | None) -> Integers:
        return np.zeros(trial.cells.n, dtype=np.int64) if one is None else one.classes.codes

    site, block = codes(trial.grouping(SITE)), codes(trial.grouping(BLOCK) or trial.grouping(SITE))
    return site if is_nested(joint(site, *places), block) else block
