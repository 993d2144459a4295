"""The JSON Schema of a spec, with each design type's own keys."""

from collections.abc import Sequence
from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from ..registry import DesignType
from ..spec.models import Spec


def spec_schema(kinds: Sequence[DesignType]) -> dict[str, Any]:
    models: list[type[BaseModel]] = [Spec, *(kind.schema for kind in kinds)]
    references, document = models_json_schema([(model, "validation") for model in models])
    definitions = document["$defs"]
    names = [references[model, "validation"]["$ref"].rsplit("/", 1)[1] for model in models]
    schema, *designs = (dict(definitions[name]) for name in names)
    for kind, design in zip(kinds, designs, strict=True):
        design["properties"] = {"type": {"const": kind.name}, **design["properties"]}
        design["required"] = [
            "type",
            *(key for key in design.get("required", []) if key not in kind.defaults),
        ]
    schema["properties"]["design"] = {"title": "Design", "oneOf": designs}
    shared = {name: definition for name, definition in definitions.items() if name not in names}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "$defs": shared}
