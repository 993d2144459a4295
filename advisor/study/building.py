"""From the keys under `design` to the design that a plugin builds of them."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..contract.design import Design, DesignSpec
from ..errors import FieldError, InputError, blaming_plugin, shown
from ..model.partial_factorial import PartialFactorial
from ..model.treatments import TreatmentStructure, structure_in
from ..registry import DesignType, Registry
from ..spec.contrasts import Contrast
from ..spec.keys import Spec
from ..spec.validation import validated
from ..spec.yaml_parsing import SpecDocument
from ..stats.levels import TREATMENT, UNIT
from ..tables import TableError
from ..text.did_you_mean import choose_from
from .planned_trial import BuiltDesign


def design_type_named(name: object, registry: Registry) -> DesignType:
    """The design type with this name. It is only looked up among loaded plugins: a spec never causes an import."""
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


def built_design(kind: DesignType, spec: Spec, document: SpecDocument, registry: Registry) -> BuiltDesign:
    """What the design type makes of the spec's keys, with any defaults from the plugins file."""
    given = {key: value for key, value in spec.design.items() if key != "type"}
    from_plugin = {key: value for key, value in kind.defaults.items() if given.get(key) is None}
    unvalued = tuple(covariate.name for covariate in spec.covariates if covariate.values is None)
    try:
        with blaming_plugin(kind.plugin):
            context = {"covariate_names": unvalued, "nouns": (spec.unit_name or UNIT, spec.treatment_name or TREATMENT)}
            keys = validated(
                kind.schema,
                given | from_plugin,
                document,
                ("design",),
                structures=registry.treatment_structures,
                **context,
            )
            design = keys.build()
            if not isinstance(design, Design):
                raise TypeError("build() must return a Design")
    except TableError:
        raise
    except InputError as error:
        raise _blaming_defaults(error, from_plugin, kind) from None
    left_out = {key: getattr(keys, key) for key in kind.schema.model_fields if key not in keys.model_fields_set}
    return BuiltDesign(keys, design, {key: value for key, value in left_out.items() if value is not None} | from_plugin)


def with_own_contrasts(spec: Spec, keys: DesignSpec, design: Design) -> Spec:
    """The spec with the contrasts of its treatments' structure, before those of its goal."""
    contrasts = structure_in(design.treatment.labels).contrasts
    for key, value in keys:
        if isinstance(value, PartialFactorial) and value != design.treatment.labels:
            message = "This design adds to these treatments, so they cannot have controls, gaps or chosen terms."
            fix = "Give a whole factorial here, or a plain list."
            raise FieldError(message, key=key, fix=fix)
        if isinstance(value, TreatmentStructure) and value.contrasts and value is not design.treatment.labels:
            fix = "Give a plain list here, and the contrasts under 'goal'."
            raise FieldError("This design adds to these treatments, and cannot keep their contrasts.", key=key, fix=fix)
    if not contrasts:
        return spec
    own = [Contrast(name=name, coefficients=list(weights)) for name, weights in contrasts.items()]
    return spec.model_copy(update={"goal": spec.goal.model_copy(update={"contrasts": (*own, *spec.goal.contrasts)})})


def _blaming_defaults(error: InputError, defaults: Mapping[str, Any], kind: DesignType) -> InputError:
    """A bad value that the spec does not hold came from the plugins file: say so."""
    keys = {f"design.{key}" for key in defaults}
    fix = f"Correct the defaults of '{kind.plugin}' in your plugins file."
    return InputError(*(replace(found, fix=fix) if found.key in keys else found for found in error.problems))
