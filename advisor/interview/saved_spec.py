"""From a saved spec to the answers that would give it. What no question can hold is kept as it is."""

import copy
from collections.abc import Callable, Iterator
from typing import Any

from . import readers
from .form import Form, is_own
from .question import Answer, Group, Question


class SavedForm(Form):
    """It takes each answer out of the spec, so that what is left at the end is what must be kept."""

    def __init__(self, spec: dict[str, Any]) -> None:
        super().__init__()
        self._rest, self._lists = copy.deepcopy(spec), set[str]()

    def _parent(self, key: str) -> tuple[dict[str, Any], str]:
        *steps, last = self.in_scope(key).split(".")
        node: Any = self._rest
        for step in steps:
            if isinstance(node, list) and step.isdigit() and int(step) < len(node):
                node = node[int(step)]
            else:
                node = node.get(step) if isinstance(node, dict) else None
        return node if isinstance(node, dict) else {}, last

    def saved(self, key: str, short: Callable[[Any], Any] | None = None) -> Any:
        """What the spec has under a key."""
        parent, last = self._parent(key)
        if short and parent.get(last) is not None:
            parent[last] = short(parent[last])
        return parent.get(last)

    def drop_saved(self, key: str) -> None:
        """Take a key out of the spec."""
        parent, last = self._parent(key)
        parent.pop(last, None)

    def answer_to(self, question: Question, read: Callable[[Answer], Any], saved: Answer | None) -> Answer:
        """A key that the spec leaves out gets no answer, so that its meaning does not change."""
        found: Answer = [] if question.kind == "ticks" else ""
        if is_own(question.key):
            found = question.default if saved is None else saved
        elif (typed := readers.answer_for(self.saved(question.key), question, read)) is not None:
            found = typed
            self.drop_saved(question.key)
        self.answers[question.key] = found
        return found

    def names_of_items(self, group: Group, saved: int | None) -> Iterator[str]:
        """Their places in the spec."""
        items = self.saved(group.key)
        if isinstance(items, list) and all(isinstance(item, dict) for item in items):
            self._lists.add(group.key)
            saved = len(items)
        self.answers[group.key] = names = [str(place) for place in range(saved or 0)]
        yield from names

    def left_over(self) -> dict[str, Any]:
        """What the questions did not take, by key."""
        asked = {".".join(steps[:at]) for key in self.answers for steps in [key.split(".")] for at in range(len(steps))}

        def leaves(key: str, node: Any) -> Iterator[tuple[str, Any]]:
            parts = dict(enumerate(node)) if key in self._lists else node
            if key in self._lists or (
                key in asked and isinstance(node, dict) and not any("." in name for name in node)
            ):
                for name, value in parts.items():
                    yield from leaves(f"{key}.{name}".lstrip("."), value)
            elif node is not None:
                yield key, node

        return dict(leaves("", self._rest))
