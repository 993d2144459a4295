"""One example spec under check."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from ..api.advice import advice_for
from ..registry import Registry, load_registry
from ..results.advice import Advice
from ..study.loading import load_study
from ..study.planned_trial import Study


class Failure(Exception):
    """What a check found wrong, in words for the plugin's author."""


@dataclass(frozen=True, eq=False)
class Case:
    """An example's path, the plugins file that loads the plugin, and the plugin's name."""

    path: Path
    plugins: str | os.PathLike[str] | None
    plugin: str

    @cached_property
    def registry(self) -> Registry:
        """The plugins, loaded once for all the checks."""
        return load_registry(self.plugins)

    @cached_property
    def study(self) -> Study:
        """The example, loaded."""
        return load_study(self.path, self.registry)

    @cached_property
    def advice(self) -> Advice:
        """The advice on the example."""
        return advice_for(self.study)

    def changed(self, **sections: Any) -> Study:
        """The example with some of its top-level keys replaced."""
        document = self.study.document
        return load_study(replace(document, data={**document.data, **sections}), self.registry)

    def bare(self, **keys: Any) -> Study:
        """The example's design alone, with some of its keys replaced."""
        data = self.study.document.data
        return self.changed(**dict.fromkeys(data) | {"design": {**data["design"], **keys}})
