"""Imports the declared plugins. One that fails is recorded, and the others carry on."""

import importlib.util
import inspect
import os
import pkgutil
import sys
from collections.abc import Mapping
from contextlib import redirect_stdout
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pluggy

from ..design import DesignSpec
from ..errors import choose_from
from . import hooks
from .declarations import Declaration, declarations

ENVIRONMENT_VARIABLE = "ADVISOR_PLUGINS"


@dataclass(frozen=True)
class DesignType:
    name: str
    schema: type[DesignSpec]
    plugin: str
    defaults: Mapping[str, Any]

    @property
    def description(self) -> str:
        return inspect.cleandoc(self.schema.__doc__ or "").split("\n")[0]


@dataclass(frozen=True)
class Plugin:
    declaration: Declaration
    design_types: tuple[str, ...] = ()
    problem: str | None = None

    @property
    def status(self) -> str:
        if not self.declaration.enabled:
            return "disabled"
        return "failed" if self.problem else "ok"


@dataclass(frozen=True)
class Registry:
    plugins: tuple[Plugin, ...]
    design_types: Mapping[str, DesignType]

    @property
    def problems(self) -> list[str]:
        return [
            f"Plugin '{plugin.declaration.name}' ({plugin.declaration.source}) was not loaded: {plugin.problem}."
            for plugin in self.plugins
            if plugin.problem
        ]


class _Unusable(Exception):
    pass


def load_registry(user_file: str | os.PathLike[str] | None = None) -> Registry:
    """With no file given, the one that the environment variable names is used."""
    user_file = user_file or os.environ.get(ENVIRONMENT_VARIABLE)
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    plugins = []
    design_types: dict[str, DesignType] = {}
    for declared in declarations(Path(user_file) if user_file else None):
        if declared.problem or not declared.enabled:
            plugins.append(Plugin(declared, problem=declared.problem if declared.enabled else None))
            continue
        try:
            with redirect_stdout(sys.stderr):  # a stray print must not end up in a JSON report
                offered = _load(manager, declared)
            _check_clashes(offered, design_types)
        except (Exception, SystemExit) as error:
            if manager.has_plugin(declared.name):
                manager.unregister(name=declared.name)
            cause = str(error) if isinstance(error, _Unusable) else f"{type(error).__name__}: {error}"
            plugins.append(Plugin(declared, problem=" ".join(cause.split()).rstrip(".")))
        else:
            design_types |= offered
            plugins.append(Plugin(declared, tuple(offered)))
    return Registry(tuple(plugins), design_types)


def _import(declared: Declaration) -> object:
    if not declared.module.endswith(".py"):
        return pkgutil.resolve_name(declared.module)
    spec = importlib.util.spec_from_file_location(f"_advisor_plugin_{declared.name}", declared.module)
    assert spec is not None
    assert spec.loader is not None
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _load(manager: pluggy.PluginManager, declared: Declaration) -> dict[str, DesignType]:
    plugin = _import(declared)
    if manager.is_registered(plugin):
        raise _Unusable(f"its module is already loaded, as the plugin '{manager.get_name(plugin)}'")
    others = manager.get_plugins()
    manager.register(plugin, declared.name)
    manager.check_pending()
    schemas: dict[str, type[DesignSpec]] = {}
    for offered in manager.subset_hook_caller("advisor_design_types", others)():
        if not isinstance(offered, Mapping) or not all(map(_is_schema, offered.values())):
            raise _Unusable("advisor_design_types must return a dict of DesignSpec subclasses that define build()")
        schemas |= {name.lower(): schema for name, schema in offered.items()}
    if not schemas:
        raise _Unusable("it offers no design type: is advisor_design_types marked with @advisor.hookimpl?")
    for schema in schemas.values():
        schema.model_rebuild()  # a field that pydantic cannot handle fails here, and not in another command
    keys = {key for schema in schemas.values() for key in schema.model_fields}
    for key in declared.defaults.keys() - keys:
        raise _Unusable(f"its default '{key}' is not a key of its design. {choose_from(key, sorted(keys))}")
    return {
        name: DesignType(
            name,
            schema,
            declared.name,
            {k: v for k, v in declared.defaults.items() if k in schema.model_fields},
        )
        for name, schema in schemas.items()
    }


def _is_schema(schema: object) -> bool:
    return isinstance(schema, type) and issubclass(schema, DesignSpec) and not inspect.isabstract(schema)


def _check_clashes(offered: Mapping[str, DesignType], loaded: Mapping[str, DesignType]) -> None:
    for name in offered.keys() & loaded.keys():
        owner = loaded[name].plugin
        raise _Unusable(f"its design type '{name}' clashes with plugin '{owner}'. To replace that, disable it")
