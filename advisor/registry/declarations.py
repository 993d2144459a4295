"""Which plugins to load: the built-in file, installed entry points, and the user's own file."""

from dataclasses import dataclass, field, replace
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

from pydantic import field_validator

from ..disk.bundled_files import BUILT_IN_PLUGINS
from ..errors import FieldError
from ..spec.decoding import read_text
from ..spec.fields import Count, Keys
from ..spec.validation import validated
from ..spec.yaml_parsing import parse_yaml
from ..text.did_you_mean import choose_from
from .hooks import PROJECT

BUILT_IN = "built in"


class _Entry(Keys):
    module: str | None = None
    enabled: bool | None = None
    gives_way: bool = False
    defaults: dict[str, Any] = {}  # noqa: RUF012 (pydantic copies it)


class _File(Keys):
    version: Count = 1
    plugins: dict[str, _Entry] = {}  # noqa: RUF012

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != 1:
            fix = "Write 'version: 1', or upgrade experiment-advisor."
            raise FieldError(f"This release reads plugin files of version 1, not {version}.", fix=fix)
        return version


@dataclass(frozen=True)
class Declaration:
    """A plugin as a file or an entry point names it, before it is imported."""

    name: str
    module: str  # a dotted name, or the path of a .py file
    source: str
    enabled: bool = True
    defaults: dict[str, Any] = field(default_factory=dict)
    problem: str | None = None
    gives_way: bool = False  # a later plugin may take its name, or those of its design types


def declarations(user_file: Path | None) -> list[Declaration]:
    """Every plugin declared, in the order of loading. That settles clashes: the earlier keeps a name, as a rule."""
    declared: dict[str, Declaration] = {}
    _apply(BUILT_IN_PLUGINS, BUILT_IN, declared)
    clashing = []
    for point in sorted(entry_points(group=PROJECT), key=lambda point: (point.name, point.value)):
        found = Declaration(point.name, point.value, f"package {point.dist.name}" if point.dist else "installed")
        first = declared.setdefault(point.name, found)
        if first.gives_way:
            declared[point.name] = found
        elif first.module != found.module:
            clashing.append(replace(found, problem=f"its name is taken by another plugin ({first.source})"))
    if user_file is not None:
        _apply(user_file, str(user_file), declared)
    return [*declared.values(), *clashing]


def _apply(path: Path, source: str, declared: dict[str, Declaration]) -> None:
    document = parse_yaml(read_text(path), str(path))
    for name, entry in validated(_File, document.data or {}, document).plugins.items():
        if entry.module is not None:
            module = str(path.parent / entry.module) if entry.module.endswith(".py") else entry.module
            found = Declaration(name, module, source, gives_way=entry.gives_way)
        elif name in declared:
            found = declared[name]
        else:
            problem = f"it names no module, and no other plugin has this name. {choose_from(name, declared)}"
            found = Declaration(name, "", source, problem=problem.rstrip("."))
        enabled = found.enabled if entry.enabled is None else entry.enabled
        declared[name] = replace(found, enabled=enabled, defaults=found.defaults | entry.defaults)
