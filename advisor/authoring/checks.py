"""The steps of `advisor plugins check`, in order."""

import json
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ..disk import bundled_files
from ..errors import InputError, PluginError, Problem
from ..registry import Plugin, load_registry
from ..registry.examples import examples_of, type_of
from ..text.did_you_mean import choose_from
from . import behaviour, precision, structure
from .case import Case, Failure
from .closed_loop import closed_loop

Source = str | os.PathLike[str]
_OF_ANY_PLUGIN = {"determinism": behaviour.determinism, "formats": behaviour.formats}
_OF_A_DESIGN = {"schema": structure.schema, "sizes": structure.sizes, "field book": structure.field_book}
_OF_A_DESIGN |= {**_OF_ANY_PLUGIN, "precision": precision.precision}


@dataclass(frozen=True)
class Outcome:
    """The result of one check."""

    subject: str  # an example's name, or the plugin's
    check: str
    passed: bool
    detail: str


@dataclass(frozen=True)
class CheckReport:
    """Every check of one plugin."""

    plugin: str
    module: str
    outcomes: tuple[Outcome, ...]


def check_plugin(name: Source, *, plugins: Source | None = None, specs: Sequence[Source] = ()) -> None:
    """`advisor plugins check`, for a test: raises AssertionError, with every failure, unless the plugin passes.

    `name` is a loaded plugin or design type, a .py file, or a folder with a plugins.yaml. `specs` are further examples.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    report = run_checks(name, plugins, specs)
    if failures := [f"{one.subject}, {one.check}: {one.detail}" for one in report.outcomes if not one.passed]:
        raise AssertionError("\n".join([f"Plugin '{report.plugin}' fails:", *failures]))


def run_checks(name: Source, plugins: Source | None, specs: Sequence[Source]) -> CheckReport:
    """Check a plugin on its own examples, and on these further `specs`."""
    with tempfile.TemporaryDirectory() as scratch:
        plugin, file = _found(os.fspath(name), plugins, Path(scratch))
        outcomes = tuple(_outcomes(plugin, file, [Path(spec) for spec in specs]))
    return CheckReport(plugin.declaration.name, str(plugin.file or plugin.declaration.module), outcomes)


def _found(name: str, plugins: Source | None, scratch: Path) -> tuple[Plugin, Source | None]:
    """The plugin, and the plugins file that loads it."""
    path = Path(name)
    if path.suffix == ".py" and path.is_file():
        stem = path.resolve().parent.name if path.stem == "__init__" else path.stem
        (scratch / "plugins.yaml").write_text(json.dumps({"plugins": {stem: {"module": str(path.resolve())}}}))
        return _found_in(scratch / "plugins.yaml", name), scratch / "plugins.yaml"
    loaded = load_registry(plugins).plugins
    named = [plugin for plugin in loaded if plugin.declaration.name.lower() == name.lower()]
    if named := named or [plugin for plugin in loaded if name.lower() in plugin.offers.design_types]:
        return named[-1], plugins
    if (path / "plugins.yaml").is_file():
        return _found_in(path / "plugins.yaml", name), path / "plugins.yaml"
    fix = f"{choose_from(name, [plugin.declaration.name for plugin in loaded])} A .py file or a folder will do too."
    raise InputError(Problem(f"There is no plugin called '{name}'.", fix))


def _found_in(file: Path, name: str) -> Plugin:
    own = [plugin for plugin in load_registry(file).plugins if plugin.declaration.source == str(file)]
    if len(own) != 1:
        fix = f"Name the one to check, and add --plugins {file}."
        raise InputError(Problem(f"This declares {len(own)} plugins of its own.", fix, name))
    return own[0]


def _outcomes(plugin: Plugin, plugins: Source | None, specs: list[Path]) -> Iterator[Outcome]:
    name, kinds = plugin.declaration.name, plugin.offers.design_types
    yield Outcome(name, "loads", plugin.status == "ok", plugin.problem or plugin.offered or "It is disabled.")
    if plugin.status != "ok":
        return
    examples = list({path.resolve(): path for path in [*examples_of(plugin), *specs]}.values())
    for kind in sorted(kinds.keys() - set(map(type_of, examples))):
        message = f"No example has 'type: {kind}'. Put an example.yaml beside the module, or give --spec."
        yield Outcome(name, "example", False, message)
    if kinds and plugin.offers.check:  # it sees every spec, and not only those of its own types
        yield _tried(Case(bundled_files.examples()["rcbd"], plugins, name), "advice check", behaviour.example)
    for path in examples if kinds or examples else [bundled_files.examples()["piglets"]]:
        case = Case(path, plugins, name)
        yield (first := _tried(case, "example", behaviour.example))
        checks = _OF_A_DESIGN if kinds else _OF_ANY_PLUGIN
        yield from (others := [_tried(case, title, check) for title, check in checks.items() if first.passed])
        if kinds and first.passed and all(one.passed for one in others):  # it is slow, and would only fail again
            yield _tried(case, "closed loop", closed_loop)


def _tried(case: Case, title: str, check: Callable[[Case], str]) -> Outcome:
    try:
        return Outcome(case.path.name, title, True, check(case))
    except Exception as error:
        if os.environ.get("ADVISOR_DEBUG") and not isinstance(error, Failure):
            raise
        is_told = isinstance(error, Failure | InputError | PluginError)
        detail = " ".join(str(error).split())
        return Outcome(case.path.name, title, False, detail if is_told else f"{type(error).__name__}: {detail}")
