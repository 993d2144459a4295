"""choose: from a field or a herd to a design."""

from dataclasses import replace

from ..choosing.request import Request, load_request
from ..choosing.steps import choice_for
from ..contract.run import Progress
from ..registry import load_registry
from ..registry.loading import PluginsFile
from ..results.choice import DesignChoice
from ..results.json_and_frames import Recipe
from ..study.loading import Source
from ..wording.choice.verdict import choice_in_words
from ..wording.words import command_line


def choose(spec: Source, *, plugins: PluginsFile = None, progress: Progress | None = None) -> DesignChoice:
    """Choose a design for the field or the animals at hand.

    `spec` is the path of a spec with `choose` in place of `design`, or a dict of the same form. The result's
    `candidates` are in order, and its `spec` is the winner's, for `advise` and `plan`.
    """
    return chosen_for(load_request(spec, load_registry(plugins)), progress)


def chosen_for(request: Request, progress: Progress | None = None) -> DesignChoice:
    """`choose`, on a loaded request."""
    with request.document.placing():
        found = choice_in_words(choice_for(request, progress))
    written = request.document.as_written
    recipe = Recipe(command_line(["choose", "spec.yaml"], {}), written.text or written.data)
    return replace(found, _recipe=recipe)
