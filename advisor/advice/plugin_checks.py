"""The warnings that plugins add to any advice."""

from dataclasses import replace

from ..errors import InputError, PluginError, blaming_plugin
from ..study import Study
from .results import Advice, Caution


def with_plugin_checks(study: Study, advice: Advice) -> Advice:
    """A check that fails is reported, and the advice stands."""
    added = []
    for name, check in study.registry.checks.items():
        try:
            with blaming_plugin(name):
                found = [pair for answer in check(advice=advice, keys=study.keys) for pair in answer]
                if not all(isinstance(pair, tuple) and [*map(type, pair)] == [str, str] for pair in found):
                    raise TypeError("advisor_check_advice must return a list of (code, message) pairs")
            added += [Caution(*pair) for pair in found]
        except (PluginError, InputError, ValueError) as error:
            added.append(Caution("plugin_problem", f"The check of plugin '{name}' was skipped. {error}"))
    return replace(advice, warnings=(*advice.warnings, *added))
