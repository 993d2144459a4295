"""Example specs: those that ship with the package, and those that plugins bring."""

from contextlib import suppress
from pathlib import Path

from ..disk import bundled_files
from ..errors import InputError
from ..spec.decoding import read_text
from ..spec.yaml_parsing import parse_yaml
from .declarations import BUILT_IN
from .loading import Plugin, Registry


def type_of(path: Path) -> str | None:
    """The design type that a spec names; None if it cannot be read that far."""
    with suppress(InputError, KeyError, TypeError):
        return str(parse_yaml(read_text(path), str(path)).data["design"]["type"]).strip().lower()
    return None


def examples_of(plugin: Plugin) -> list[Path]:
    """The files `example*.yaml` beside its module or, failing that, beside its package.

    One that cannot be read counts too, so that a check reports it.
    """
    found: list[Path] = []
    if plugin.file is not None:
        folders = plugin.file.parents[: 1 + (plugin.file.name == "__init__.py")]
        found = next(filter(None, (sorted(folder.glob("example*.yaml")) for folder in folders)), [])
    if plugin.declaration.source == BUILT_IN:
        found = [*bundled_files.examples().values(), *found]
    kinds = plugin.offers.design_types
    return [path for path in found if not kinds or type_of(path) in (None, *kinds)]


def every_example(registry: Registry) -> dict[str, str]:
    """The text of every example, by name. A plugin's are named after it."""
    paths = bundled_files.examples()
    for plugin in registry.plugins:
        for path in examples_of(plugin) if plugin.declaration.source != BUILT_IN and plugin.offers.design_types else ():
            name = plugin.declaration.name.lower() + path.stem.removeprefix("example").lower()
            # Where the plugin has taken a built-in type's name, the built-in example may not fit its keys.
            if type_of(path) and (name not in paths or type_of(paths[name]) == type_of(path)):
                paths[name] = path
    return {name: read_text(path) for name, path in paths.items()}


def described(text: str) -> str:
    """An example's opening comment."""
    line = text.partition("\n")[0]
    return line.strip("# \r") if line.startswith("#") else ""
