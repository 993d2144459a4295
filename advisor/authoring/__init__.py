"""For plugin authors: a project to start from, and the checks that any plugin must pass."""

import os
from collections.abc import Sequence


def check_plugin(
    name: str | os.PathLike[str],
    *,
    plugins: str | os.PathLike[str] | None = None,
    specs: Sequence[str | os.PathLike[str]] = (),
) -> None:
    """`advisor plugins check`, for a test: raises AssertionError, with every failure, unless the plugin passes.

    `name` is a loaded plugin or design type, a .py file, or a folder with a plugins.yaml. `specs` are further examples.
    """
    __tracebackhide__ = True  # pytest then points at the caller
    from .checks import run_checks  # only authors need it

    report = run_checks(name, plugins, specs)
    if failures := [f"{one.subject}, {one.check}: {one.detail}" for one in report.outcomes if not one.passed]:
        raise AssertionError("\n".join([f"Plugin '{report.plugin}' fails:", *failures]))
