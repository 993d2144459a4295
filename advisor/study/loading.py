"""From a file or a dict to a Study."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np

from ..contract.simulation import SimulatedSpec
from ..errors import FieldError, blaming_plugin, shown
from ..model.family import OrderedFamily, ResponseFamily
from ..registry import Registry
from ..spec import fields
from ..spec.decoding import read_text
from ..spec.keys import Covariate, Spec
from ..spec.several_responses import ResponseDocument, documents_by_response, has_responses
from ..spec.validation import validated
from ..spec.yaml_parsing import PAGE_ANSWERS, SpecDocument, from_python, parse_yaml
from ..stats.arrays import Floats
from ..stats.levels import BLOCK, SUBJECT, SUBSAMPLE, TREATMENT, UNIT
from ..stats.structure.cells import Cells
from ..tables import placing_tables
from ..tables.noting import noting_tables
from ..text.statements import Caution, warning
from .building import built_design, design_type_named, with_own_contrasts
from .costs import check_costs, cost_keys
from .design.partial_factorials import check_chosen_terms
from .design.planned_summary import summary_asked
from .design.randomised_trial import RandomisedTrial, is_crossed, is_together, shares_noise
from .design.structure import WrappedDesign, structure_of, wrapped
from .design.times import time_values
from .design.trial import cells_of
from .families import family_of, with_usual_score
from .goals.direction import with_direction
from .goals.goal import control_position, on_means, questions_of
from .goals.guessed_curve import guessed_curve
from .material.balancing import evened
from .material.declared_covariates import at_finest_level, resolve_covariates
from .material.formed_blocks import block_sizes, formed_factor, in_formed_blocks, left_within_blocks
from .material.units_at_hand import UnitsAtHand, read_units_at_hand, rows_per_unit
from .noise.assumed_noise import Guess, given_variances, guesses_for, with_usual_keys
from .noise.carried_pilot import CarriedPilot, carried, with_pilots_own, with_shares
from .noise.linking import on_its_scale
from .noise.natural_scale import GUESSED_SIGMAS, NaturalScale
from .noise.of_a_summary import for_its_summary, guessed_sigma, mean_of_the_summary
from .noise.other_sigmas import with_published, with_repeatability
from .noise.pilot import PilotFit, fit_pilot
from .noise.pilot_chance import ChanceOfEvents
from .noise.within_units import with_subsamples_alike
from .planned_trial import BuiltDesign, Study
from .refusals import check_mixed_size, check_simulation, check_size, check_strata

Source = str | os.PathLike[str] | Mapping[str, Any]


def read_spec(source: Source) -> SpecDocument:
    """A spec's file or dict, unchecked."""
    if isinstance(source, Mapping):
        return from_python(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"spec must be a path or a dict, not {type(source).__name__}")
    return parse_yaml(read_text(Path(source)), os.fspath(source))


def load_study(source: Source | SpecDocument, registry: Registry, to_simulate: bool = False) -> Study:
    """Read a spec, build its design and check the whole. With `to_simulate`, its type must simulate itself."""
    document = source if isinstance(source, SpecDocument) else read_spec(source)
    with document.placing():
        study = _with_responses(document, registry) if has_responses(document) else study_of(document, registry)
        if to_simulate and not isinstance(study.keys, SimulatedSpec):
            kinds = [name for name, kind in registry.design_types.items() if issubclass(kind.schema, SimulatedSpec)]
            fix = f"Use plain 'advisor advise' on it. These types have one: {', '.join(kinds) or 'none is loaded'}."
            raise FieldError(f"Type {study.design_type} has no simulation study.", key=("design", "type"), fix=fix)
        return study


def study_of(document: SpecDocument, registry: Registry, built: BuiltDesign | None = None) -> Study:
    """That of a spec with one response. Its design may have been `built` already, for a spec with the same one."""
    with document.placing(), noting_tables() as notes:
        return replace(_study(document, registry, built), table_notes=notes)


def _with_responses(document: SpecDocument, registry: Registry) -> Study:
    """The first response's study, which holds them all. Only one has the costs: any that has a total to be priced."""
    documents = documents_by_response(document)
    priced = next(
        (name for name, one in documents.items() if one.data["response"].get("out_of")), next(iter(documents))
    )

    def loaded(changes: Mapping[str, Any]) -> dict[str, Study]:
        found: dict[str, Study] = {}
        for name, own in documents.items():
            data = own.data | {"plan": own.data["plan"] | changes} | ({} if name == priced else {"costs": None})
            study = study_of(replace(own, data=data), registry, next((one.built for one in found.values()), None))
            found[name] = replace(study, size_prefix=f"{study.spec.response.name}_")
        return found

    studies = loaded({})
    if len({one.as_one for one in studies.values()}) > 1:  # there is one randomisation for all
        studies = loaded({"together": "true"})
    first, *others = studies.values()
    if isinstance(first.keys, SimulatedSpec):
        raise FieldError(f"Type {first.design_type} has one response.", key="responses", fix="Give it as 'response'.")
    names = [set(one.names(one.every_covariate)) for one in (first, *others)]
    if apart := sorted(set.union(*names) - set.intersection(*names)):
        fix = "List it under 'covariates', so that the field book has it."
        raise FieldError(f"Only a pilot names the covariate {shown(apart[0])}.", key="covariates", fix=fix)
    studies = {
        name: replace(one, beside_others=tuple(_about_scales(name, documents, studies)))
        for name, one in studies.items()
    }
    return replace(next(iter(studies.values())), responses=studies)


def _about_scales(
    name: str, documents: Mapping[str, ResponseDocument], studies: Mapping[str, Study]
) -> Iterator[Caution]:
    """Noise that one response shares with an earlier one of another kind, where the same number means another thing."""
    family, own = studies[name].structure.family, documents[name].borrowed_noise
    for other in takewhile(name.__ne__, studies):
        theirs = studies[other].structure.family
        keys = [key for key in own if key in documents[other].borrowed_noise]
        if not family.is_counted and not theirs.is_counted:  # these mean the same, logged or not
            keys = [key for key in keys if key not in ("cv", "mean", "typical_range")]
        if keys and family.scale != theirs.scale:
            yield warning("noise_of_another_scale", keys=keys, other=other)
            return


def _study(document: SpecDocument, registry: Registry, built: BuiltDesign | None) -> Study:
    if document.data is None and PAGE_ANSWERS in (document.text or ""):
        raise FieldError("This plan was saved unfinished.", fix="Open it on the web page, with 'advisor serve'.")
    if not isinstance(document.data, dict):
        message = "The file is empty." if document.data is None else "This is not a spec: it has no 'design:' key."
        raise FieldError(message, fix="Start from an example: 'advisor examples' lists them.")
    spec, baselines = _with_own_baselines(validated(Spec, document.data, document), document)
    spec, family, fit = _with_pilot(spec, family_of(spec, registry))
    with fields.inside("design"), placing_tables():
        kind = design_type_named(spec.design.get("type"), registry)
        keys, base, defaults = built = built or built_design(kind, spec, document, registry)
        spec = with_own_contrasts(spec, keys, base)
    check_simulation(spec, kind, base)
    structure = structure_of(spec, base, family)
    with fields.inside("design"), blaming_plugin(kind.plugin):
        cells = cells_of(design := wrapped(base, structure))
        check_size(design, cells)
        check_strata(design, cells)
    base, family = design.base, structure.family
    spec = for_its_summary(spec, structure, design.treatment.labels)

    with fields.inside("assume"):
        assume = with_published(with_usual_keys(spec.assume, structure, base), structure)
        # A counted pilot's subsamples are added up, as the trial's will be, so it need not have any.
        alike = with_subsamples_alike(assume, structure) if structure.is_counted else assume
        with fields.inside("pilot"):
            pilot = None if fit is None else carried(fit, design, cells, structure, alike)
        from_pilot = pilot.supplied(assume, structure) if pilot else {}
        assume = with_usual_score((alike if pilot else assume).model_copy(update=from_pilot), family)
        if guess := guessed_sigma(assume, structure):
            assume = assume.model_copy(update={"sigma": guess.assumed})
    curve = guessed_curve(spec, design.treatment.labels, family, registry.curves)
    natural, assume, goal = on_its_scale(spec, assume, structure, design, curve)
    with fields.inside("units"), placing_tables():
        per_unit = rows_per_unit(spec.units, structure, cells.n) if spec.units else 1
    declared = _declared_covariates(spec, design, cells, pilot, baselines, SUBSAMPLE if per_unit > 1 else UNIT)
    covariates = resolve_covariates(declared, design, cells, kind.name)
    with fields.inside("assume"):
        assume = with_repeatability(assume, structure)
        variances = given_variances(assume, cells, structure)
    has_cell_noise = shares_noise(variances)
    as_one = bool(base.factors) and (has_cell_noise or is_together(spec.plan, covariates, has_cell_noise))
    trial = RandomisedTrial(kind.name, design, cells, covariates, as_one=as_one)
    check_mixed_size(trial, assume)

    at_hand, left = _units_at_hand(spec, trial, per_unit)
    if at_hand and at_hand.balance is not None:
        with fields.inside("units"), placing_tables():
            cells = replace(cells, evened=evened(at_hand, trial))
        trial = replace(trial, cells=cells)
    if variances is not None and left:
        variances, covariates = in_formed_blocks(variances, covariates, left, formed_factor(base) or BLOCK)
    guesses = (
        [] if variances is None else guesses_for(trial, assume, variances, GUESSED_SIGMAS[1] * structure.is_counted)
    )
    if natural.is_guessed:
        guesses.insert(0, Guess("sigma", UNIT, *GUESSED_SIGMAS))
    guesses = [guess, *guesses] if guess else guesses
    if variances is not None:
        variances = {one.level: one.assumed**2 for one in guesses if one.level and one.assumed} | variances
        assume = assume.model_copy(update={one.key: one.assumed for one in guesses if one.level is None})
    with fields.inside("goal"):
        control = control_position(spec.goal, design)
        of_analysed = assume.model_copy(update={"mean": mean_of_the_summary(assume, structure)})
        questions = questions_of(goal, of_analysed, trial, only_overall=isinstance(keys, SimulatedSpec))
    questions = with_direction(questions, natural.expected_means, spec.response.better, control, cells.size(TREATMENT))
    check_chosen_terms(spec, trial, questions.alternative)
    if curve:
        curve = curve.with_variances(_variances_of_means(curve.means, natural, variances, trial))
        questions = replace(questions, curve=curve)
    check_costs(spec, variances is not None, bool(questions.alternative or questions.half_width))
    return Study(
        kind.name,
        design,
        cells,
        covariates,
        as_one=as_one,
        spec=spec.model_copy(update={"assume": assume, "goal": goal, "covariates": declared}),
        keys=keys,
        design_defaults=defaults,
        variances=variances,
        control=control,
        questions=questions,
        questions_on_means=on_means(questions, design.treatment.labels),
        cost_keys=cost_keys(spec.costs, design),
        registry=registry,
        document=document,
        guesses=guesses,
        at_hand=at_hand,
        within_blocks=left,
        pilot=pilot,
        from_pilot=list(from_pilot),
        natural=natural,
        built=built,
    )


def _with_own_baselines(spec: Spec, document: SpecDocument) -> tuple[Spec, list[str]]:
    """The spec, in which another response's baseline is only something that was measured before the treatments.

    With it come the names of all the baselines.
    """
    others = document.baselines_of_others if isinstance(document, ResponseDocument) else ()
    before = {"baseline": False, "affected_by_treatment": False}
    own = [one.model_copy(update=before) if one.baseline and one.name in others else one for one in spec.covariates]
    return spec.model_copy(update={"covariates": own}), [one.name for one in spec.covariates if one.baseline]


def _with_pilot(spec: Spec, family: ResponseFamily) -> tuple[Spec, ResponseFamily, PilotFit | None]:
    """The pilot's fit, if there is one. The spec gains its covariates, and any shares or course that it lacks."""
    if spec.assume.pilot is None:
        return spec, family, None
    with fields.inside("assume", "pilot"), placing_tables():
        fit = fit_pilot(spec, spec.assume.pilot, family, summary_asked(spec, family))
    spec = spec.model_copy(update={"covariates": with_pilots_own(spec.covariates, fit)})
    places = time_values(spec.times) if spec.times else None
    if isinstance(events := fit.chance, ChanceOfEvents) and places is not None and spec.assume.course is None:
        start = min(events.times[0], 0) - 1e-9
        course = np.interp(places, np.append(start, events.times), np.append(0, events.course))
        spec = spec.model_copy(update={"assume": spec.assume.model_copy(update={"course": course.tolist()})})
    if isinstance(family, OrderedFamily) and fit.shares is not None and spec.assume.shares is None:
        assume = spec.assume.model_copy(update={"shares": fit.shares.tolist()})
        return spec.model_copy(update={"assume": assume}), family.with_shares(family.labels, fit.shares), fit
    return spec, family, fit


def _variances_of_means(
    means: Floats, natural: NaturalScale, variances: Mapping[str, float] | None, trial: RandomisedTrial
) -> Floats:
    """Those of the treatments' means on the response's own scale, up to a multiple."""
    units = trial.cells.units(TREATMENT)
    if variances is None:
        return 1 / units
    return natural.variances_at(means, variances[UNIT], natural.size(trial.structure)) / units


def _declared_covariates(
    spec: Spec,
    design: WrappedDesign,
    cells: Cells,
    pilot: CarriedPilot | None,
    baselines: Sequence[str],
    level_at_hand: str,
) -> list[Covariate]:
    """The design's own covariates take the place of any in the spec. With units at hand, the rest are theirs."""
    found = [Covariate(name=name, level=level) for name, level in design.covariates.items()] or list(spec.covariates)
    for index, covariate in enumerate(found):
        with fields.inside("covariates", index):
            covariate = at_finest_level(covariate, cells, design.structure)
            covariate = with_shares(covariate, pilot, design) if pilot else covariate
        is_at_hand = spec.units is not None and design.default_level in (None, *[UNIT] * (level_at_hand != UNIT))
        is_of_units = covariate.level is None and (is_at_hand or covariate.name in baselines)
        # A crossover's unit is one period. What is measured before the trial has one value for all of a subject's.
        level = SUBJECT if design.structure.subject_name else level_at_hand
        found[index] = covariate.model_copy(update={"level": level}) if is_of_units else covariate
    return found


def _units_at_hand(spec: Spec, trial: RandomisedTrial, per_unit: int) -> tuple[UnitsAtHand | None, dict[str, float]]:
    """The units, and what the blocks that are formed from them leave of each covariate."""
    if spec.units is None:
        return None, {}
    if trial.base.previous is not None:
        fix = "Remove this key, and list their names under design.subjects."
        raise FieldError("In a crossover, each of those at hand is used several times.", key="units", fix=fix)
    with fields.inside("units"), placing_tables():
        own = [one.name for one in trial.covariates if one.level == (SUBSAMPLE if per_unit > 1 else UNIT)]
        at_hand = read_units_at_hand(spec.units, own, trial.cells.n, per_unit, len(block_sizes(trial.base)) > 1)
        return at_hand, {} if is_crossed(trial.base) else left_within_blocks(at_hand, trial)
