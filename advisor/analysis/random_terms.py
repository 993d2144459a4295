"""Which random terms a mixed model can have, and how its errors are correlated."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import compress

import numpy as np

from ..errors import FieldError, shown
from ..model.analysis_model import AnalysisModel
from ..model.layout import Role
from ..model.term import Term
from ..model.treatments import effects_of, structure_in
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats, Integers, joint
from ..stats.inference.hypotheses import FactorialEffect
from ..stats.levels import BLOCK, SITE, TREATMENT
from ..stats.mixed.covariances import Autoregressive, ByGroup, Covariance, Part, RandomTerm
from ..stats.mixed.error_strata import ErrorStrata
from ..stats.mixed.fixed_terms import FixedTerms
from ..stats.mixed.strata import distinct_terms, is_held
from ..stats.structure.orthogonality import is_nested
from ..study.measured.structured_trial import StructuredTrial, field_places
from ..study.measured.table_layout import COLUMN, EXPERIMENTAL_UNIT, ROW, Grouping
from ..tables.experimental_units import combined
from ..tables.problems import refuse
from ..tables.table import Labelled
from ..text.statements import Caution, Statement, warning
from .mixed_engines import is_too_large

RESIDUAL, SPATIAL = "residual", "spatial"
_MOST_VARIANCES = 40


@dataclass(frozen=True, eq=False)
class RandomParts:
    """A model's covariance, part by part from the coarsest; its correlations' axes; and what was left out."""

    parts: dict[str, Part]
    strata_of: Callable[[], ErrorStrata]  # with thousands of treatments, their contrasts are never written out
    model: AnalysisModel  # with only the terms that the table can estimate
    axes: tuple[str, ...] = ()
    warnings: list[Caution] = field(default_factory=list)
    notes: list[Statement] = field(default_factory=list)

    @cached_property
    def strata(self) -> ErrorStrata:
        """Each effect's error."""
        return self.strata_of()

    @cached_property
    def covariance(self) -> Covariance:
        """The parts' sum. Every model that has these parts shares it."""
        return Covariance(list(self.parts.values()))


def random_parts(trial: StructuredTrial, request: AnalysisRequest, fixed: FixedTerms) -> RandomParts:
    """The random terms whose variances can be estimated beside the baseline's `fixed` terms."""
    model, design = trial.analysis_model, fixed.design
    places = {term: at for at, term in enumerate(model.noises)}
    random = sorted((one for one in trial.groupings if not one.is_fixed), key=lambda one: places.get(one.term, -1))
    is_distinct = distinct_terms(design, [RandomTerm(one.classes.codes) for one in random])
    kept = list(compress(random, is_distinct))
    remarks = [_why_left_out(one, trial, request, fixed) for one in random if one not in kept]
    found = _parts(trial, request, kept)

    # Blocks that drift link all their rows. In a very large trial that is too much to fit.
    drifts = [term.crossed(request.time) for term in model.layout.having(Role.BLOCKING)] if request.time else []
    if drifts and is_too_large(trial, fixed, found.covariance):
        remarks.append(warning("drift_left_out", names=[one.name for one in kept if one.term in drifts]))
        found = _parts(trial, request, [one for one in kept if one.term not in drifts])
    found.warnings.extend(dict.fromkeys(one for one in remarks if isinstance(one, Caution)))
    found.notes.extend(one for one in remarks if isinstance(one, Statement))
    return found


def _parts(trial: StructuredTrial, request: AnalysisRequest, kept: Sequence[Grouping]) -> RandomParts:
    """The covariance with these groupings, a unit's own course over any times, and the residual."""
    layout = trial.analysis_model.layout
    names = {one.term: one.name for one in kept}
    if (unit := trial.grouping(EXPERIMENTAL_UNIT)) and request.time:
        names.setdefault(layout.occasion, f"{unit.name}:time")
    model = trial.analysis_model.keeping(list(names))
    parts: dict[str, Part] = {}
    for term in model.random:
        name = RESIDUAL if term == layout.observation else names[term]
        if term != layout.observation and name in (RESIDUAL, SPATIAL, *parts):
            name = f"{name} ({len(parts) + 1})"
        if term == model.serial and trial.times is not None:
            parts[name] = Autoregressive(layout.codes(layout.unit), trial.times[None])
        else:
            parts[name] = RandomTerm(layout.codes(term))
    warnings = []
    if request.variance_by:
        groups = _checked_groups(trial, request)
        warnings = _about_pooled_terms(parts, groups, trial)
        parts[RESIDUAL] = ByGroup(parts[RESIDUAL], groups)

    def strata() -> ErrorStrata:
        contrasts = effect_contrasts(trial.design.treatment.labels, request.treatment[0])
        terms = {_effect(name, request): own for name, own in contrasts.items()}
        # The controls are no column. Their contrast may span strata, and gets the usual test.
        return model.error_strata({term: own for term, own in terms.items() if term in model.effects})

    return RandomParts(parts, strata, model, (request.time or "",) if model.serial else (), warnings)


def _about_pooled_terms(parts: Mapping[str, Part], groups: Integers, trial: StructuredTrial) -> list[Caution]:
    """Treatments with variances of their own may be compared against a coarser term, which has one for them all."""
    if not is_nested(trial.cells.by_unit(TREATMENT), groups):
        return []
    names = [name for name, part in parts.items() if name != RESIDUAL and is_nested(part.codes, groups)]
    return [warning("variance_pooled", names=names)] if names else []


def variance_groups(trial: StructuredTrial, request: AnalysisRequest) -> Labelled:
    """The classes that each have an error variance of their own."""
    return combined([trial.units.labels[name] for name in request.variance_columns], np.arange(trial.cells.n))


def _checked_groups(trial: StructuredTrial, request: AnalysisRequest) -> Integers:
    """Each observation's class among those. Every class must have the rows to estimate a variance."""
    found, source, column = variance_groups(trial, request), trial.units.source, request.variance_by
    if request.is_counted:
        fix = "Leave it out: each count's variance already goes by its mean."
        raise FieldError("This is for measurements, and not for counts.", key="variance_by", fix=fix)
    if not 2 <= len(found.labels) <= _MOST_VARIANCES:
        message = f"Variances can go by 2 to {_MOST_VARIANCES} classes, and this column has {len(found.labels):,}."
        raise refuse(source, message, "Name a column of a few groups, such as the treatments or sites.", column=column)
    if request.letters == "scott_knott":
        fix = "Take Tukey's letters, which go by each pair's own precision."
        raise FieldError("Scott and Knott's groups need one variance for all the means.", key="variance_by", fix=fix)
    treatments = trial.cells.by_unit(TREATMENT)
    for code, label in enumerate(found.labels):
        own = treatments[found.codes == code]
        if len(own) == len(set(own)) and np.bincount(treatments)[own].max() == 1:
            message = f"{shown(label)} has no replicates to estimate its variance from."
            raise refuse(source, message, "Leave it out, or name a column of larger groups.", column=column)
    return found.codes


def _effect(name: str, request: AnalysisRequest) -> Term:
    """A factorial's factors have no colon in their names, but the one column of a plain list may."""
    return Term.named(name) if len(request.crossed) > 1 else Term(name)


def treatment_contrasts(treatments: Sequence[str], name: str) -> dict[str, Floats]:
    """The contrasts (T, q) of each of a factorial's effects; or of a plain list of treatments, under this `name`."""
    effects = effects_of(treatments) or {name: FactorialEffect((len(treatments),), (0,))}
    return {name: effect.contrasts for name, effect in effects.items()}


def effect_contrasts(treatments: Sequence[str], name: str) -> dict[str, Floats]:
    """The `treatment_contrasts`, as contrasts (p, q) of a mixed model's own coefficients."""
    found, basis = treatment_contrasts(treatments, name), structure_in(treatments).model_basis
    return found if basis is None else {effect: basis.T @ contrasts for effect, contrasts in found.items()}


def _why_left_out(
    grouping: Grouping, trial: StructuredTrial, request: AnalysisRequest, fixed: FixedTerms
) -> Caution | Statement | None:
    """What to say of a term whose variance cannot be estimated. One that leaves the treatments no test is refused."""
    term, design = RandomTerm(grouping.classes.codes), fixed.design
    is_of_sites = not set(request.site).isdisjoint(grouping.term)
    if grouping.level is None and request.time in grouping.term:  # nobody asked for it, and its lasting part tells
        is_lost = is_of_sites and is_held(design, term)
        return warning("aliased_term.sites_and_times") if is_lost else None
    if is_held(np.column_stack([np.ones(len(design)), fixed.others]), term):
        return warning("aliased_term.fixed", name=grouping.name)
    if is_held(design, term):
        message = f"There is no replication in {shown(grouping.name)} to test the treatments against."
        fix = "Check this column's role. With one unit for each treatment, no test is valid."
        if is_of_sites:
            fix += " If some sites or years are only partly filled in, choose the full ones: in a terminal, by --where."
        raise refuse(trial.units.source, message, fix)
    if not term.is_residual:
        return warning("aliased_term", name=grouping.name)
    if grouping.level == EXPERIMENTAL_UNIT and not request.average and _spans_treatments(trial, request):
        return warning("aliased_term.unit", name=":".join(request.unit))
    return Statement("analysis.term_is_residual", name=grouping.name)


def _spans_treatments(trial: StructuredTrial, request: AnalysisRequest) -> bool:
    """Whether a unit's label recurs under other treatments, and is no random term of its own."""
    labels = joint(*(trial.units.labels[name].codes for name in request.unit))
    is_term = any(one.name == ":".join(request.unit) and one.level != EXPERIMENTAL_UNIT for one in trial.groupings)
    return not is_term and not is_nested(labels, trial.cells.by_unit(TREATMENT))


def spatial_parts(trial: StructuredTrial, request: AnalysisRequest, usual: RandomParts) -> RandomParts | None:
    """AR1 × AR1 errors and a nugget, in place of random rows and columns. None if the plots have no such places."""
    if request.row is None or request.column is None or request.time or request.variance_by:
        return None
    places, replaced = field_places(trial.units.labels, request.row, request.column), map(trial.grouping, (ROW, COLUMN))
    if min(len(np.unique(axis)) for axis in places) < 3 or np.ptp(places, axis=1).max() > 10_000:
        return None
    dropped = {RESIDUAL, *(one.name for one in replaced if one)}
    parts = {name: part for name, part in usual.parts.items() if name not in dropped}
    parts |= {SPATIAL: Autoregressive(field_of(trial, places), places.astype(float))}
    parts |= {RESIDUAL: RandomTerm(np.arange(trial.cells.n))}
    return RandomParts(parts, lambda: usual.strata.unstratified(len(parts)), usual.model, (request.row, request.column))


def field_of(trial: StructuredTrial, places: Integers) -> Integers:
    """Each observation's field (n,): its site, or its block where the `places` (2, n) restart in each."""

    def codes(one: Grouping | None) -> Integers:
        return np.zeros(trial.cells.n, dtype=np.int64) if one is None else one.classes.codes

    site, block = codes(trial.grouping(SITE)), codes(trial.grouping(BLOCK) or trial.grouping(SITE))
    return site if is_nested(joint(site, *places), block) else block
