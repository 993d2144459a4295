"""Imports the declared plugins. One that fails is recorded, and the others carry on."""

import importlib.util
import inspect
import os
import pkgutil
import sys
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import dataclass, field, replace
from functools import cached_property
from importlib.machinery import SourceFileLoader
from pathlib import Path
from typing import Any

from ..contract.command_state import REGISTRIES
from ..errors import described_fault
from ..model.family import NORMAL, ResponseFamily
from ..spec.treatments import TreatmentSpec
from ..stats.curves.dose_curve import DoseCurve
from .declarations import Declaration, declarations
from .hook_results import DesignType, Offers, Unusable, offers_of
from .hooks import PLUGIN_API

ENVIRONMENT_VARIABLE = "ADVISOR_PLUGINS"
PluginsFile = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Plugin:
    """A declared plugin, with what it offers or why it did not load."""

    declaration: Declaration
    offers: Offers = field(default_factory=Offers)
    file: Path | None = None  # of its module
    problem: str | None = None

    @property
    def status(self) -> str:
        """ok, failed or disabled."""
        if not self.declaration.enabled:
            return "disabled"
        return "failed" if self.problem else "ok"

    @property
    def offered(self) -> str:
        """A sentence on what the plugin offers."""
        parts = [f"the design type {name}" for name in self.offers.design_types]
        parts += [f"treatments given by {key}" for key in self.offers.treatment_structures]
        parts += [f"the response type {name}" for name in self.offers.families]
        parts += [f"the curve {name}" for name in self.offers.curves]
        parts += [f"the format {name}" for name in self.offers.formats] + ["an advice check"] * bool(self.offers.check)
        return f"It offers {', and '.join(parts)}." if parts else ""


@dataclass(frozen=True)
class Registry:
    """Every declared plugin, in the order of loading."""

    plugins: tuple[Plugin, ...]

    @cached_property
    def design_types(self) -> dict[str, DesignType]:
        """The design types, by name."""
        return {name: kind for plugin in self.plugins for name, kind in plugin.offers.design_types.items()}

    @cached_property
    def families(self) -> dict[str, ResponseFamily]:
        """The families of responses, by name. A plain measurement is there whatever is disabled."""
        offered = {name: family for plugin in self.plugins for name, family in plugin.offers.families.items()}
        return {"normal": NORMAL} | offered

    @cached_property
    def treatment_structures(self) -> dict[str, type[TreatmentSpec]]:
        """The ways to give treatments, by the key that marks each."""
        return {key: one for plugin in self.plugins for key, one in plugin.offers.treatment_structures.items()}

    @cached_property
    def curves(self) -> dict[str, DoseCurve]:
        """The kinds of curve, by name."""
        return {name: curve for plugin in self.plugins for name, curve in plugin.offers.curves.items()}

    @cached_property
    def formats(self) -> dict[str, Plugin]:
        """The plugin that offers each further report format, by the format's name."""
        return {name: plugin for plugin in self.plugins for name in plugin.offers.formats}

    @cached_property
    def checks(self) -> dict[str, Callable[..., list[Any]]]:
        """Each plugin's check of advice, by the plugin's name."""
        return {plugin.declaration.name: plugin.offers.check for plugin in self.plugins if plugin.offers.check}

    @property
    def problems(self) -> list[str]:
        """A sentence on each plugin that did not load."""
        failed = [(plugin.declaration, plugin.problem) for plugin in self.plugins if plugin.problem]
        return [f"Plugin '{one.name}' ({one.source}) was not loaded: {problem}." for one, problem in failed]


def load_registry(user_file: PluginsFile = None) -> Registry:
    """Load the built-in, installed and user's plugins. The user's file defaults to $ADVISOR_PLUGINS."""
    user_file, loaded = user_file or os.environ.get(ENVIRONMENT_VARIABLE), REGISTRIES.get()
    if loaded is None:
        return _load(user_file)
    key = os.fspath(user_file) if user_file else None
    found: Registry = loaded.setdefault(key, loaded.get(key) or _load(user_file))
    return found


def _load(user_file: PluginsFile) -> Registry:
    plugins: list[Plugin] = []
    names: dict[int, str] = {}  # by module
    for declared in declarations(Path(user_file) if user_file else None):
        if declared.problem or not declared.enabled:
            plugins.append(Plugin(declared, problem=declared.problem if declared.enabled else None))
            continue
        try:
            with redirect_stdout(sys.stderr):  # a stray print must not end up in a JSON report
                module = _import(declared)
                if id(module) in names:
                    raise Unusable(f"its module is already loaded, as the plugin '{names[id(module)]}'")
                offers = offers_of(module, declared)
            kept = [_given_way(one, offers) for one in plugins]
            _check_clashes(offers, kept)
        except (Exception, SystemExit) as error:
            plugins.append(Plugin(declared, problem=" ".join(_cause(error).split()).rstrip(".")))
        else:
            names[id(module)], file = declared.name, getattr(inspect.getmodule(module), "__file__", None)
            plugins = [*kept, Plugin(declared, offers, Path(file) if file else None)]
    return Registry(tuple(plugins))


def _import(declared: Declaration) -> object:
    if not declared.module.endswith(".py"):
        return pkgutil.resolve_name(declared.module)
    spec = importlib.util.spec_from_file_location(f"_advisor_plugin_{declared.name}", declared.module)
    assert spec is not None
    assert isinstance(spec.loader, SourceFileLoader)
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    # From the source itself: cached bytecode would miss an edit of the same length within the same second.
    exec(spec.loader.source_to_code(Path(declared.module).read_bytes(), declared.module), vars(module))
    return module


def _cause(error: BaseException) -> str:
    if isinstance(error, Unusable):
        return str(error)
    cause = described_fault(error)
    if isinstance(error, ImportError) and error.name in ("advisor", "advisor.plugin_api"):
        # It fails before its PLUGIN_API can be read.
        cause += f". If the name is right, the plugin needs a later plugin API than version {PLUGIN_API}: upgrade"
    return cause


def _given_way(plugin: Plugin, offers: Offers) -> Plugin:
    """The plugin without the design types that a later one `offers`, if it is one that gives way."""
    if not plugin.declaration.gives_way:
        return plugin
    kinds = {name: kind for name, kind in plugin.offers.design_types.items() if name not in offers.design_types}
    return replace(plugin, offers=replace(plugin.offers, design_types=kinds))


def _check_clashes(offers: Offers, loaded: Sequence[Plugin]) -> None:
    kinds = {"design type": "design_types", "response type": "families", "format": "formats"}
    kinds |= {"structure of treatments": "treatment_structures", "curve": "curves"}
    for other in loaded:
        for kind, attribute in kinds.items():
            for name in getattr(offers, attribute).keys() & getattr(other.offers, attribute).keys():
                clash = f"its {kind} '{name}' clashes with plugin '{other.declaration.name}'"
                raise Unusable(f"{clash}. To replace that, disable it")
