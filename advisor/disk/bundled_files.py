"""The files that ship with the package: the built-in plugin list and the example specs."""

from pathlib import Path

_PACKAGE = Path(__file__).parents[1]
# A wheel holds configs/ inside the package; a checkout holds it beside the package.
CONFIGS = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"
BUILT_IN_PLUGINS = CONFIGS / "plugins.yaml"


def examples() -> dict[str, Path]:
    """The example specs' paths, by name."""
    return {path.stem: path for path in sorted(CONFIGS.glob("*.yaml")) if path != BUILT_IN_PLUGINS}


def guide_files() -> list[Path]:
    """The invented spreadsheets of docs/guide.md, and the specs that name them."""
    return sorted((CONFIGS / "guide").iterdir())
