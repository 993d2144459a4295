"""What a script asks its questions of. It gathers them, and builds the spec from their answers."""

import copy
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import replace
from itertools import pairwise
from typing import Any, Literal

from ..errors import FieldError, KeyPath
from ..model.family import NORMAL, ResponseFamily
from ..spec import fields
from ..stats.curves.dose_curve import DoseCurve
from ..text.nouns import plural
from . import readers
from .question import YES_OR_NO, Answer, Choice, Group, Question, TypedTreatments

OWN = "_"


def is_own(key: str) -> bool:
    """Whether a key is that of a question whose answer is not itself written to the spec."""
    return any(step.startswith(OWN) for step in key.split("."))


class Form:
    """A form whose answers are known, as the page's are. One that is missing takes its question's default."""

    def __init__(self, answers: Mapping[str, Answer] | None = None, kept: Mapping[str, Any] | None = None) -> None:
        self.answers = dict(answers or {})
        self.kept = dict(kept or {})  # by key: what a saved spec has that no question asks for
        self.root = Group(key="", text="", kind="part")
        self.questions: list[Question] = []
        self.nouns = {"response": "the response"}
        self.families: Mapping[str, ResponseFamily] = {}  # those that the plugins offer
        self.curves: Mapping[str, DoseCurve] = {}  # likewise
        self.family = NORMAL  # that of the response, once it has been asked for
        self.name_nouns(unit="plot", treatment="treatment")
        self.treatments: dict[str, TypedTreatments] = {}  # by the key of each question that asks for some
        self.offers: dict[str, str] = {}  # better defaults for earlier questions, which later answers have shown
        self.scope = ""  # the key of the one of several responses that is being asked about
        self._open = [self.root]
        self._values: dict[KeyPath, Any] = {}
        self._places: dict[str, int] = {}  # of the items of lists, whose keys do not change when another is removed

    # What the terminal's and a saved spec's forms do in their own way.

    def answer_to(self, question: Question, read: Callable[[Answer], Any], saved: Answer | None) -> Answer:
        """The answer. `saved` is what a saved spec implies, for a question of the form's own."""
        if (
            question.key in self.kept and question.key not in self.answers
        ):  # as a saved table's roles are, till it comes
            typed = readers.answer_for(self.kept[question.key], question, read)
            question.default, question.is_guess = typed or ([] if question.kind == "ticks" else ""), True
            self.kept = {key: value for key, value in self.kept.items() if key != question.key or typed is None}
        found = self.answers.get(question.key, question.default)
        if question.kind in ("choice", "options") and found not in [one.value for one in question.choices]:
            return question.default
        return found if isinstance(found, list) == (question.kind == "ticks") else question.default

    def names_of_items(self, group: Group, saved: int | None) -> Iterator[str]:
        """Those of a list."""
        names = self.answers.get(group.key)
        yield from names if isinstance(names, list) else map(str, range(group.fewest))

    def wants(self, group: Group) -> bool:
        """Whether a group's questions are asked."""
        return True

    def saved(self, key: str, short: Callable[[Any], Any] | None = None) -> Any:
        """What the spec that is being opened has under a key. `short` writes out its short forms."""
        return None

    def drop_saved(self, key: str) -> None:
        """Say that the script has made answers of what that spec has under a key."""

    def tell(self, question: Question) -> None:
        """Called once an answer has been read, and any echo added."""

    # The spec.

    @contextmanager
    def about_response(self, item: str) -> Iterator[None]:
        """Put the answers on a response, its noise and its goal under this item of `responses`."""
        self.scope = item
        yield
        self.scope = ""

    def in_scope(self, key: str) -> str:
        """A script's key as the spec has it: within any response that is being asked about."""
        part, dot, rest = key.partition(".")
        if not self.scope or not (part in ("response", "assume", "goal") or part.startswith(OWN)):
            return key
        return f"{self.scope}{dot}{rest}" if part == "response" else f"{self.scope}.{key}"

    def path_of(self, key: str) -> KeyPath:
        """A key's place in the spec."""
        steps = self.in_scope(key).split(".")
        return tuple(self._places.get(".".join(steps[: at + 1]), step) for at, step in enumerate(steps))

    def put(self, key: str | KeyPath, value: object) -> None:
        """Write a value to the spec."""
        self._values[self.path_of(key) if isinstance(key, str) else key] = value

    def put_for_good(self, key: str, value: str) -> None:
        """Write a value to the spec that stays as it first was, whatever the answers become."""
        if key not in self.kept and self.saved(key) is None:
            self.put(key, self.answers.setdefault(key, value))

    def take_back(self, key: str) -> None:
        """Leave an answer out of the spec."""
        self._values.pop(self.path_of(key), None)

    @property
    def still_kept(self) -> dict[KeyPath, str]:
        """The kept keys by their places, but for those of removed items and those that an answer replaces."""
        places = {self.path_of(key): key for key in self.kept}
        return {
            path: key
            for path, key in places.items()
            if not any(isinstance(step, str) and step.isdigit() for step in path)
            and not any(own[: len(path)] == path[: len(own)] for own in self._values)
        }

    @property
    def spec(self) -> dict[str, Any]:
        """As far as it has been answered."""
        found: dict[str, Any] = {}
        for path, value in [*self._values.items(), *((path, self.kept[key]) for path, key in self.still_kept.items())]:
            node: Any = found
            for step, following in pairwise(path):
                if isinstance(node, list):
                    node += [{} for _ in range(int(step) + 1 - len(node))]
                node = (
                    node[int(step)]
                    if isinstance(node, list)
                    else node.setdefault(step, [] if isinstance(following, int) else {})
                )
            node[path[-1]] = copy.deepcopy(value)
        return found

    @property
    def unanswered(self) -> list[Question]:
        """The questions that stand between these answers and a spec."""
        kept = self.still_kept
        return [
            one
            for one in self.questions
            if one.problem or (one.is_required and not one.answer and one.path not in kept)
        ]

    # For scripts.

    def name_nouns(self, **nouns: str) -> None:
        """Give the words for {unit} and the like in later questions, and so for {units}."""
        self.nouns |= nouns | {f"{name}s": plural(word) for name, word in nouns.items()}

    def worded(self, text: str) -> str:
        """A text with the researcher's nouns in it."""
        return re.sub(r"\{(\w+)\}", lambda found: self.nouns.get(found[1], found[0]), text)

    def ask(
        self,
        key: str,
        text: str,
        read: readers.Reader = fields.label,
        *,
        saved: Answer | None = None,
        about: str = "",
        **details: Any,
    ) -> Any:
        """The value of the answer, or None. Any text after the first question mark is a hint.

        `details` are fields of the Question. `about` is the key whose problems it shows, if that is not its own.
        """
        key, (asked, mark, hint) = self.in_scope(key), self.worded(text).partition("? ")
        question = Question(key=key, text=asked + mark.strip(), hint=hint, path=self.path_of(about or key), **details)
        question.default = self.offers.get(key, question.default)
        question.choices = [
            replace(one, label=self.worded(one.label), hint=self.worded(one.hint)) for one in question.choices
        ]
        self._open[-1].members.append(question)
        self.questions.append(question)

        def value_of(answer: Answer) -> Any:
            if isinstance(answer, list):
                return [one for one in answer if one in [choice.value for choice in question.choices]] or None
            is_typed = question.kind in ("text", "names")
            if is_typed and readers.is_unknown(answer.strip()):
                if question.is_required and not question.default:
                    raise FieldError("The advice cannot do without this one.", fix="A rough guess will do for now.")
                answer = str(question.default)
            if not answer.strip():
                return None
            try:
                return read(answer.strip())
            except FieldError:
                if (number := readers.with_point(answer.strip())) == answer.strip():
                    raise
                return read(number)

        question.answer = self.answer_to(question, value_of, saved)
        try:
            value = value_of(question.answer)
        except FieldError as error:
            question.problem, value = f"{error} {error.fix or ''}".strip(), None
        if value is not None and not is_own(key):
            self.put(key, value)
        return value

    def choose(self, key: str, text: str, choices: Mapping[str, str], *, kind: str = "choice", **details: Any) -> str:
        """One of some values, which are given with their labels. By default, the first."""
        offered = [Choice(value, label) for value, label in choices.items()]
        details.setdefault("default", offered[0].value)
        return self.ask(key, text, kind=kind, choices=offered, **details) or ""

    def tick(self, key: str, text: str, choices: Sequence[str], **details: Any) -> list[str]:
        """Any of some names."""
        details.setdefault("default", [])
        return self.ask(key, text, kind="ticks", choices=[Choice(one, one) for one in choices], **details) or []

    def is_so(self, key: str, text: str, default: bool = False, saved: bool | None = None) -> bool:
        """Yes or no. The default is not written to the spec."""
        usual = str(default).lower()
        answer = self.ask(
            key,
            text,
            kind="options",
            choices=YES_OR_NO,
            default=usual,
            saved=None if saved is None else str(saved).lower(),
        )
        if answer == usual:
            self.take_back(key)
        return default if answer is None else bool(answer == "true")

    def echo(self, text: str) -> None:
        """Say how the last answer was read."""
        self.questions[-1].echo = self.worded(text)
        self.tell(self.questions[-1])

    def note(self, key: str, text: str) -> None:
        """Say something that needs no answer."""
        self._open[-1].members.append(
            note := Question(key=self.in_scope(OWN + key), text="", kind="note", echo=self.worded(text))
        )
        self.tell(note)

    @contextmanager
    def _within(self, group: Group) -> Iterator[Group]:
        self._open[-1].members.append(group)
        self._open.append(group)
        yield group
        self._open.pop()

    @contextmanager
    def part(self, title: str, kind: Literal["part", "optional"] = "part", is_open: bool = False) -> Iterator[bool]:
        """A group of questions under a title. It gives whether they are wanted: a terminal may skip an optional one."""
        with self._within(Group(key=self.scope + title, text=self.worded(title), kind=kind, is_open=is_open)) as group:
            yield self.wants(group)
        waiting = {id(one) for one in self.unanswered} if kind == "optional" else set()
        group.is_open |= any(id(one) in waiting for one in group.questions)

    def optional(self, title: str) -> AbstractContextManager[bool]:
        """A part that the page folds away."""
        return self.part(title, "optional")

    def items(self, key: str, text: str, noun: str, fewest: int = 0, saved: int | None = None) -> Iterator[str]:
        """The key of each item of a list. The questions that are asked meanwhile belong to that item."""
        key, (asked, mark, hint) = self.in_scope(key), self.worded(text).partition("? ")
        group = Group(
            key=key, text=asked + mark.strip(), hint=hint, kind="list", noun=noun, fewest=fewest, path=self.path_of(key)
        )
        with self._within(group):
            for place, name in enumerate(self.names_of_items(group, saved)):
                self._places[item := f"{key}.{name}"] = place
                with self._within(Group(key=item, text=f"{noun} {place + 1}", kind="item", path=self.path_of(item))):
                    yield item
