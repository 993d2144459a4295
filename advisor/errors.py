"""The errors that users and plugin authors meet."""

import sys
import traceback
import unicodedata
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout
from dataclasses import dataclass
from pathlib import Path

KeyPath = tuple[str | int, ...]
_NOT_PLUGINS = {"advisor", "numpy", "pandas", "pluggy", "pydantic", "scipy", *sys.stdlib_module_names}


@dataclass(frozen=True)
class Problem:
    """One thing wrong with an input: where it is, what it is, and a likely fix."""

    message: str
    fix: str | None = None
    file: str | None = None
    line: int | None = None
    key: str | None = None  # in a table, the column
    row: int | None = None
    path: KeyPath = ()  # the key again, step by step; a list's items count from 0

    def __str__(self) -> str:
        place = [self.file, self.line and f"line {self.line}", self.row is not None and f"row {self.row}", self.key]
        where = ", ".join(part for part in place if part)
        text = printable(f"{where}: {self.message}" if where else self.message)
        return f"{text}\n  Fix: {printable(self.fix)}" if self.fix else text


class InputError(ValueError):
    """A spec, or another input, that cannot be used. `problems` lists what is wrong."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))

    def _in_a_terminal(self) -> str:
        return "\n".join(f"Error: {problem}" for problem in self.problems)


class UndecidedError(InputError):
    """An input that can be taken in several ways. The first problem asks which; each other is a way and its command."""

    def _in_a_terminal(self) -> str:
        question, *ways = self.problems
        listed = (f"{printable(way.message)}\n    {printable(way.fix or '')}" for way in ways)
        return "\n\n".join([f"Error: {question}", *listed])


class FieldError(ValueError):
    """Raised while a spec is checked or built; the file and line are added for you.

    `key` leads from the value being checked to the faulty part: "replicates", or ("replicates", 2).
    """

    def __init__(self, message: str, *, key: str | Sequence[str | int] = (), fix: str | None = None) -> None:
        super().__init__(message)
        self.key: KeyPath = (key,) if isinstance(key, str) else tuple(key)
        self.fix = fix


class PluginError(RuntimeError):
    """A plugin failed on a valid spec."""


@contextmanager
def blaming_plugin(name: str) -> Iterator[None]:
    """Make any fault in a plugin's own code a PluginError, and keep its stray prints out of the report."""
    try:
        with redirect_stdout(sys.stderr):
            yield
    except (FieldError, InputError):
        raise
    except Exception as error:
        raise PluginError(f"Plugin '{name}' failed: {described_fault(error)}") from error


def described_fault(error: BaseException) -> str:
    """An error in words, with the last line that it passed through in a plugin's own code."""
    place = ""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if frame.f_globals.get("__name__", "").partition(".")[0] not in _NOT_PLUGINS:
            place = f" (at line {line} of {Path(frame.f_code.co_filename).name})"
    return f"{type(error).__name__}: {error}{place}"


def flag_of(key: str) -> str:
    """The command's name for an argument, or for an item of one."""
    name = key.split("[")[0]
    return "--" + {"covariates": "covariate", "contrasts": "contrast"}.get(name, name).replace("_", "-")


def printable(text: str) -> str:
    """Spell out control characters, so that a label cannot drive a terminal or break a line."""
    return "".join(ascii(char)[1:-1] if _is_control(char) else char for char in text)


def _is_control(char: str) -> bool:
    overrides = "\u202a" <= char <= "\u202e" or "\u2066" <= char <= "\u2069"  # these reverse the text after them
    return overrides or unicodedata.category(char) in {"Cc", "Cs", "Zl", "Zp"}


def shown(value: object) -> str:
    """A user's value, short enough to quote in a message."""
    if isinstance(value, dict | list):
        return "a set of keys" if isinstance(value, dict) else "a list"
    text = "nothing" if value is None else f"'{value}'"
    return text if len(text) <= 60 else text[:56] + "...'"


def first_few(items: Sequence[str], most: int) -> str:
    """Items with commas between, and an ellipsis for any past the `most`."""
    return ", ".join([*items[:most], "..."] if len(items) > most else items)
