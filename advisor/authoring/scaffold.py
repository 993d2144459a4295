"""A new plugin's project, from the files in template/."""

import importlib.util
import re
import shutil
from pathlib import Path
from string import Template

from ..disk.files import make_folder, write_file
from ..errors import InputError, Problem
from ..registry import Registry
from ..version import __version__

_TEMPLATE = Path(__file__).parent / "template"
_FILES = {
    "pyproject.toml.txt": "pyproject.toml",
    "plugin.py.txt": "$module/__init__.py",
    "example.yaml.txt": "example.yaml",
    "plugins.yaml.txt": "plugins.yaml",
    "test.py.txt": "test_$module.py",
    "README.md.txt": "README.md",
}


def scaffold(name: str, registry: Registry) -> list[Path]:
    """Write a new plugin's project into a new folder of that name. Returns the files written."""
    folder, word = Path(name), name.lower()
    module = f"advisor_{word.replace('-', '_')}"  # so that no name can hide another package
    if not re.fullmatch(r"[a-z]([a-z0-9_-]{0,48}[a-z0-9])?", word):
        fix = "Use up to 50 letters a to z, digits, _ and -, from a letter to a letter or digit: strip_plot."
        raise InputError(Problem(f"'{name}' cannot name a plugin.", fix))
    if folder.is_symlink() or (folder.exists() and (not folder.is_dir() or any(folder.iterdir()))):
        raise InputError(Problem("This already exists.", "Choose another name, or move it away.", name))
    firm = [plugin for plugin in registry.plugins if not plugin.declaration.gives_way]
    taken = [own for plugin in firm for own in (plugin.declaration.name, *plugin.offers.design_types)]
    if word in taken or importlib.util.find_spec(module):
        raise InputError(Problem(f"The name '{name}' is taken by a plugin that is installed.", "Choose another."))
    values = {
        "folder": name,
        "name": f'"{word}"' if word == "null" else word,  # which YAML would read as nothing
        "word": word,
        "module": module,
        "project": module.replace("_", "-"),
        "Class": word.title().replace("_", "").replace("-", "") + "Keys" * (word in ("none", "true", "false")),
        "version": __version__,
    }
    if re.search(rf"\b{values['Class']}\b", (_TEMPLATE / "plugin.py.txt").read_text("utf-8")):
        values["Class"] = f"{values['Class']}Keys"  # Design, say, is already imported there
    paths = {folder / Template(target).substitute(values): source for source, target in _FILES.items()}
    try:
        for path, source in paths.items():
            make_folder(path.parent)
            write_file(path, Template((_TEMPLATE / source).read_text("utf-8")).substitute(values).encode())
    except InputError:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    return list(paths)
