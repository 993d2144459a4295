"""A question, and the groups that questions come in."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..errors import KeyPath

Answer = str | list[str]  # as it was typed or ticked
MOST_CHOICES = 500  # with more, the answer is typed
Kind = Literal["text", "names", "cards", "choice", "options", "ticks", "table", "note"]


@dataclass(frozen=True)
class Choice:
    """One of the answers that are offered."""

    value: str
    label: str
    hint: str = ""
    picture: Sequence[str] = ()
    is_rare: bool = False


YES_OR_NO = (Choice("false", "No"), Choice("true", "Yes"))


@dataclass(kw_only=True)
class Question:
    """One question, with what has been made of its answer."""

    key: str  # a key of the spec, with dots between its steps; or for one that is only a step on the way, any other
    text: str
    kind: Kind = "text"  # options are all in view, and a choice is picked from a list
    hint: str = ""
    choices: Sequence[Choice] = ()  # for a text, suggestions
    default: Answer = ""
    is_required: bool = False
    is_guess: bool = False  # its default is slow to find, or random, so it is kept once it has been offered
    path: KeyPath = ()  # where in the spec a problem with it is found
    answer: Answer = ""
    echo: str = ""  # how the answer was read
    problem: str = ""
    rows: Sequence[Sequence[str]] = ()  # a table's first few


@dataclass(kw_only=True)
class Group:
    """A part of the form, a list, or one item of a list."""

    key: str
    text: str
    kind: Literal["part", "optional", "list", "item"]
    hint: str = ""
    is_open: bool = False  # an optional part has something in it that must be seen
    noun: str = ""  # what a list's items are
    fewest: int = 0  # of those
    path: KeyPath = ()
    members: list["Question | Group"] = field(default_factory=list)

    @property
    def questions(self) -> Iterator[Question]:
        """All that lie within it."""
        for one in self.members:
            yield from one.questions if isinstance(one, Group) else [one]


class TypedTreatments(NamedTuple):
    """The answer to one question on treatments, whether or not it is valid yet."""

    needs_factors: bool  # the question takes no plain list
    factors: list[list[str]]  # each one's name and levels. A plain list is one factor with no name.
