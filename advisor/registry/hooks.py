"""The hooks that a plugin may implement."""

from collections.abc import Mapping

import pluggy

from ..design import DesignSpec

PROJECT = "experiment_advisor"  # also the entry point group
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def advisor_design_types() -> Mapping[str, type[DesignSpec]]:  # type: ignore[empty-body]
    """The plugin's design types, by the name that a spec gives as `design.type`."""
