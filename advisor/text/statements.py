"""What a report is to say, as data. The deciding layers make these, and advisor.wording puts them into words."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self


class Statement(str):
    """The key of a sentence in wording/sentences.yaml, with the facts that fill it in.

    It is a str, as a lazily translated message is, so that it can stand in a record where its sentence will go.
    """

    facts: dict[str, Any]

    def __new__(cls, key: str, /, **facts: object) -> Self:
        statement = super().__new__(cls, key)
        statement.facts = facts
        return statement

    def __eq__(self, other: object) -> bool:
        return super().__eq__(other) is True and self.facts == getattr(other, "facts", None)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__


class Explained:
    """The base of every record that holds a Statement, or holds a record that does."""


@dataclass(frozen=True)
class Caution(Explained):
    """One of a report's warnings."""

    code: str
    message: str


def warning(key: str, /, **facts: object) -> Caution:
    """The warning with this key in wording/warnings.yaml. Its code is the key, up to any dot."""
    return Caution(key.partition(".")[0], Statement(key, **facts))


def paragraph(sentences: Iterable[str]) -> Statement:
    """Several statements, to be said one after another."""
    return Statement("paragraph", parts=list(sentences))
