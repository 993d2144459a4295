"""The JSON Schema of a spec, with each design type's own keys."""

from collections.abc import Collection, Sequence
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from ..registry import DesignType
from ..spec.choosing import ChoiceSpec
from ..spec.keys import Spec
from ..stats.levels import BLOCK, CELL, SITE, SUBSAMPLE, TREATMENT, UNIT, YEAR

_DRAFT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def spec_schema(kinds: Sequence[DesignType], families: Collection[str] = ()) -> dict[str, Any]:
    """The JSON Schema of a spec with one of these types of design, and one of these `families` of response."""
    models: list[type[BaseModel]] = [Spec, *(kind.schema for kind in kinds)]
    references, document = models_json_schema([(model, "validation") for model in models])
    definitions = document["$defs"]
    names = [references[model, "validation"]["$ref"].rsplit("/", 1)[1] for model in models]
    schema, *designs = (dict(definitions[name]) for name in names)
    for kind, design in zip(kinds, designs, strict=True):
        design["properties"] = {"type": {"const": kind.name}, **design["properties"]}
        design["required"] = ["type", *(key for key in design.get("required", []) if key not in kind.defaults)]
    schema["properties"]["design"] = {"title": "Design", "oneOf": designs}
    shared = {name: definition for name, definition in definitions.items() if name not in names}
    if families:
        shared["Response"]["properties"]["type"]["enum"] = list(families)
    _name_factors(shared, list(dict.fromkeys(name for kind in kinds for name in kind.schema.factor_names)))
    return {**_DRAFT, **schema, "$defs": shared}


def choice_schema() -> dict[str, Any]:
    """The JSON Schema of a spec that has `choose` in place of `design`."""
    schema = ChoiceSpec.model_json_schema()
    for key in ("design", "units", "simulation"):
        del schema["properties"][key]
    return _DRAFT | schema


def _name_factors(definitions: dict[str, Any], factors: list[str]) -> None:
    """Put these factors wherever the models name blocks, so that a form has a field for each."""
    levels = [*factors, *[CELL] * bool(factors), TREATMENT, UNIT, SUBSAMPLE, SITE, YEAR]
    definitions["Covariate"]["properties"]["level"]["examples"] = list(dict.fromkeys(levels))
    for model, pattern in [("Assume", "{}_sd"), ("Costs", "{}")]:
        named = {}
        for key, value in definitions[model]["properties"].items():
            if key != pattern.format(BLOCK):
                named[key] = value
                continue
            for name in factors:
                noun = name.replace("_", " ")
                title, description = value["title"].replace("Block", noun.capitalize()), value["description"]
                named[pattern.format(name)] = value | {"title": title, "description": description.replace(BLOCK, noun)}
        definitions[model]["properties"] = named
