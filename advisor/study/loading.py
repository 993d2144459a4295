"""From a file or a dict to a Study."""

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import limits
from ..contract.design import Design, DesignSpec
from ..contract.simulation import SimulatedSpec
from ..did_you_mean import choose_from
from ..errors import FieldError, InputError, KeyPath, blaming_plugin, shown
from ..registry import DesignType, Registry
from ..spec import fields
from ..spec.decoding import read_text
from ..spec.keys import Assume, Covariate, Spec
from ..spec.planning import Costs
from ..spec.validation import validated
from ..spec.yaml_parsing import SpecDocument, from_python, parse_yaml
from ..stats.structure.cells import Cells
from ..stats.structure.ranks import Spaces
from ..tables import TableError, placing_tables
from ..variation_levels import BLOCK, CELL, TREATMENT, UNIT
from .declared_covariates import resolve_covariates
from .goal import alternative_of, control_position, effects_of, questions_of
from .pilot import check_levels, fit_pilot, supplied, with_shares
from .planned_trial import Study
from .trial import cells_of
from .units_at_hand import read_units_at_hand

Source = str | os.PathLike[str] | Mapping[str, Any]


def _read_spec(source: Source) -> SpecDocument:
    if isinstance(source, Mapping):
        return from_python(source)
    if not isinstance(source, str | os.PathLike):
        raise TypeError(f"spec must be a path or a dict, not {type(source).__name__}")
    return parse_yaml(read_text(Path(source)), os.fspath(source))


def load_study(source: Source | SpecDocument, registry: Registry, to_simulate: bool = False) -> Study:
    """Read a spec, build its design and check the whole. With `to_simulate`, its type must simulate itself."""
    document = source if isinstance(source, SpecDocument) else _read_spec(source)
    with document.placing():
        study = _study(document, registry)
        if to_simulate and not isinstance(study.keys, SimulatedSpec):
            kinds = [name for name, kind in registry.design_types.items() if issubclass(kind.schema, SimulatedSpec)]
            fix = f"Use plain 'advisor advise' on it. These types have one: {', '.join(kinds) or 'none is loaded'}."
            raise FieldError(f"Type {study.design_type} has no simulation study.", key=("design", "type"), fix=fix)
        return study


def _study(document: SpecDocument, registry: Registry) -> Study:
    if not isinstance(document.data, dict):
        message = "The file is empty." if document.data is None else "This is not a spec: it has no 'design:' key."
        raise FieldError(message, fix="Start from an example: 'advisor examples' lists them.")
    spec = validated(Spec, document.data, document)
    pilot = None
    if spec.assume.pilot is not None:
        with fields.inside("assume", "pilot"), placing_tables():
            pilot = fit_pilot(spec.assume.pilot, spec.covariates)
        spec = spec.model_copy(update={"covariates": with_shares(spec.covariates, pilot)})
    with fields.inside("design"), placing_tables():
        kind = _design_type(spec.design.get("type"), registry)
        keys, design, defaults = _build(kind, spec, document)
        cells = cells_of(design)
        _check_size(cells)
        with blaming_plugin(kind.plugin):
            _check_strata(design, cells)
    _check_simulation(spec, kind, design)
    if pilot is not None:
        check_levels(spec.covariates, pilot, design)
    spec = _with_levels(spec, design)
    covariates = resolve_covariates(spec.covariates, design, cells, kind.name)
    from_pilot = supplied(spec.assume, pilot, design) if pilot else {}
    spec = spec.model_copy(update={"assume": spec.assume.model_copy(update=from_pilot)})
    with fields.inside("assume"):
        variances = _variances(spec.assume, design)
    with fields.inside("goal"):
        alternative = alternative_of(spec.goal, spec.assume, design.treatment.labels)
        control = 0 if spec.goal.control is None else control_position(spec.goal.control, design)
        questions = questions_of(spec.goal, design, alternative, only_overall=isinstance(keys, SimulatedSpec))
    _check_costs(spec, variances is not None, alternative is not None)
    at_hand = None
    if spec.units is not None:
        with fields.inside("units"), placing_tables():
            at_hand = read_units_at_hand(spec.units, [c.name for c in covariates if c.column.level == UNIT], cells.n)
    return Study(
        kind.name,
        design,
        cells,
        covariates,
        spec=spec,
        keys=keys,
        design_defaults=defaults,
        variances=variances,
        alternative=alternative,
        control=control,
        questions=questions,
        cost_keys=_cost_keys(spec.costs, design),
        registry=registry,
        document=document,
        at_hand=at_hand,
        pilot=pilot,
        from_pilot=list(from_pilot),
    )


def _with_levels(spec: Spec, design: Design) -> Spec:
    """The design's own covariates take the place of any in the spec. With units at hand, the rest are theirs."""
    covariates = [Covariate(name=name, level=level) for name, level in design.covariates.items()] or spec.covariates
    if spec.units is not None and design.default_level is None:
        covariates = [found.model_copy(update={"level": found.level or UNIT}) for found in covariates]
    return spec.model_copy(update={"covariates": covariates})


def _check_costs(spec: Spec, has_sigma: bool, has_alternative: bool) -> None:
    if spec.costs is not None and not has_sigma:
        message = "Costs are weighed against precision, which needs sigma."
        raise FieldError(message, key="costs", fix="Add assume.sigma.")
    if spec.costs is not None and not has_alternative and spec.costs.budget is None:
        fix = "Add goal.difference for the cheapest trial that finds it, or costs.budget for the best within that."
        raise FieldError("There is nothing to search for.", key="costs", fix=fix)


def _cost_keys(costs: Costs | None, design: Design) -> dict[str, float]:
    found = {}
    known = [*design.factors, *(f"max_{name}" for name in design.sizes)]
    for key, value in costs or ():
        if value is None or key in ("unit", "budget") or (key == BLOCK and not value):
            continue
        with fields.inside("costs", key):
            if key not in known:
                message = "This design has no blocks." if "block" in key else f"Unknown key {shown(key)}."
                raise FieldError(message, fix=choose_from(key, ["unit", "budget", *known]))
            found[key] = fields.not_negative(value) if key in design.factors else fields.count(value)
    return found


def _design_type(name: object, registry: Registry) -> DesignType:
    """Only a look-up among loaded plugins: a spec never causes an import."""
    if name is None:
        raise FieldError("This key is required.", key="type", fix=choose_from("", registry.design_types))
    word = str(name).strip().lower()
    if word in registry.design_types:
        return registry.design_types[word]
    if any(plugin.declaration.name == word and plugin.status == "disabled" for plugin in registry.plugins):
        fix = "Set 'enabled: true' for it in your plugins file."
        raise FieldError(f"The plugin '{word}' is disabled.", key="type", fix=fix)
    message = " ".join([f"Unknown design type {shown(name)}.", *registry.problems])
    raise FieldError(message, key="type", fix=choose_from(word, registry.design_types))


def _build(kind: DesignType, spec: Spec, document: SpecDocument) -> tuple[DesignSpec, Design, dict[str, object]]:
    given = {key: value for key, value in spec.design.items() if key != "type"}
    from_plugin = {key: value for key, value in kind.defaults.items() if given.get(key) is None}
    unvalued = tuple(covariate.name for covariate in spec.covariates if covariate.values is None)
    try:
        with blaming_plugin(kind.plugin):
            keys = validated(kind.schema, given | from_plugin, document, ("design",), covariate_names=unvalued)
            design = keys.build()
            if not isinstance(design, Design):
                raise TypeError("build() must return a Design")
    except TableError:
        raise
    except InputError as error:
        raise _blaming_defaults(error, from_plugin, kind) from None
    left_out = {key: getattr(keys, key) for key in kind.schema.model_fields if key not in keys.model_fields_set}
    return keys, design, {key: value for key, value in left_out.items() if value is not None} | from_plugin


def _check_simulation(spec: Spec, kind: DesignType, design: Design) -> None:
    """Refuse the keys that would be passed over in silence."""
    if not issubclass(kind.schema, SimulatedSpec):
        if "simulation" in spec.model_fields_set:
            raise FieldError(f"Type {kind.name} has no simulation study.", key="simulation", fix="Remove this key.")
        return
    unused: list[KeyPath] = [("assume", key) for key, value in spec.assume if value is not None]
    unused = [path for path in unused if path[1] not in kind.schema.assumes]
    if spec.costs is not None:
        unused.append(("costs",))
    if fields.word(spec.goal.test or "overall") != "overall":
        unused.append(("goal", "test"))
    for index, covariate in enumerate(spec.covariates):
        if not kind.schema.reads_covariates:
            unused.append(("covariates",))
        unused += [("covariates", index, key) for key in covariate.model_fields_set & {"values", "explains"}]
        if covariate.level not in (None, design.covariates.get(covariate.name, UNIT)):
            unused.append(("covariates", index, "level"))
    if unused:
        fix = "Remove it. The design's own keys say what varies in the field, and power is that of the F test."
        raise FieldError(f"Type {kind.name} does not use this key.", key=unused[0], fix=fix)


def _blaming_defaults(error: InputError, defaults: Mapping[str, Any], kind: DesignType) -> InputError:
    """A bad value that the spec does not hold came from the plugins file: say so."""
    keys = {f"design.{key}" for key in defaults}
    fix = f"Correct the defaults of '{kind.plugin}' in your plugins file."
    return InputError(*(replace(found, fix=fix) if found.key in keys else found for found in error.problems))


def _check_size(cells: Cells) -> None:
    limits.check_size(treatments=cells.size(TREATMENT), units=cells.n)
    if cells.dense_columns * len(cells.counts) > limits.UNBALANCED_ENTRIES:
        message = (
            "With unequal cells, the number of cells times the smaller of treatments and blocks "
            f"is over the limit of {limits.UNBALANCED_ENTRIES:,}."
        )
        raise FieldError(message, fix="Plan with equal cells, or with a part of the trial.")


def _check_strata(design: Design, cells: Cells) -> None:
    """Each effect must have one error to be tested against."""
    if not design.strata:
        return
    if not cells.balanced:
        raise ValueError("a design with strata needs equal cells, and factors that are nested or evenly crossed")
    spaces = Spaces(cells, [])
    for name, effect in effects_of(design.treatment.labels).items():
        if len(spaces.strata_holding(effect.contrasts)) > 1:
            raise ValueError(f"the effect {name} lies in more than one stratum. Does the first factor change fastest?")


def _variances(assume: Assume, design: Design) -> dict[str, float] | None:
    if assume.cv and not assume.mean:
        raise FieldError("A CV needs a mean above 0, which the pilot lacks.", key="cv", fix="Add, say, 'mean: 40'.")
    sigma = assume.cv * assume.mean if assume.cv and assume.mean else assume.sigma
    known = {f"{level}_sd": level for level in [*design.factors, CELL]}
    variances = {}
    for key, value in assume:
        if not key.endswith("_sd") or value is None:
            continue
        with fields.inside(key):
            if key not in known:
                raise FieldError(f"Unknown key '{key}'.", fix=choose_from(key, ["sigma", *known]))
            sd = fields.not_negative(value)
            if sigma and sd > limits.SD_RATIO * sigma:
                message = f"This is over the limit of {limits.SD_RATIO:,.0f} times sigma."
                raise FieldError(message, fix="Give both in the same unit of measurement.")
        variances[known[key]] = sd**2
    return None if sigma is None else variances | {UNIT: sigma**2}
