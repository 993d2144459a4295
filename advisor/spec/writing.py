"""A spec that is held as dicts and lists, as text."""

import json
from collections.abc import Mapping
from typing import Any

import yaml

A_FRAME = "(a DataFrame)"


def plain_spec(value: Any) -> Any:
    """A copy that JSON and YAML can hold."""
    if isinstance(value, Mapping):
        return {key: plain_spec(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain_spec(item) for item in value]
    if hasattr(value, "to_csv"):
        return A_FRAME
    return value if type(value) in (str, int, float, bool, type(None)) else str(value)


def yaml_text(spec: object, suffix: str = "") -> str:
    """The spec as YAML; or, for a file with the `suffix` .json, as JSON."""
    if suffix.lower() == ".json":
        return json.dumps(plain_spec(spec), indent=2) + "\n"
    return yaml.safe_dump(plain_spec(spec), sort_keys=False, allow_unicode=True, default_flow_style=None)
