"""The interview's questions, asked one by one in a terminal."""

import re
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping
from itertools import count
from typing import Any, TypeVar

from ..errors import FieldError, InputError, Problem, printable, shown
from ..interview.form import Form
from ..interview.question import YES_OR_NO, Answer, Group, Question
from ..interview.readers import is_unknown

Value = TypeVar("Value")
_WIDTH = 100


def say(text: str = "", indent: str = "") -> None:
    """Print to standard error, which leaves standard output for the report."""
    print(textwrap.fill(printable(text), _WIDTH, initial_indent=indent, subsequent_indent=indent), file=sys.stderr)


def _line(prompt: str) -> str:
    print(printable(prompt), end=" ", file=sys.stderr, flush=True)
    try:
        return input().strip()
    except EOFError:
        say()
        raise InputError(Problem("The interview ended early, and nothing more was written.", "Run it again.")) from None


def ask(prompt: str, read: Callable[[str], Value], default: str = "") -> Value:
    """A wrong answer is explained, and asked for again."""
    while True:
        text = _line(f"{prompt} [{default}]" if default else prompt) or default
        try:
            if printable(text.replace("\t", " ")) != text.replace("\t", " "):
                raise FieldError("That has a control character in it.", fix="Type it again.")
            return read(text)
        except FieldError as error:
            say(f"{error} {error.fix or ''}", "  ")


def is_yes(prompt: str, default: bool = False) -> bool:
    """Not knowing counts as the default."""
    question = Question(key="", text=prompt, kind="options", choices=YES_OR_NO, default=str(default).lower())
    return ask(prompt, lambda text: _chosen(question, text), "yes" if default else "no") == "true"


def _chosen(question: Question, text: str) -> str:
    """A choice, by its name, by its number, or by a word that only one of them has."""
    word, choices = text.lower(), question.choices
    found = [one for one in choices if word in (one.value.lower(), one.label.lower())]
    if not found and word.isdigit() and 1 <= int(word) <= len(choices):
        found = [choices[int(word) - 1]]
    if not found and is_unknown(word):
        found = [one for one in choices if is_unknown(one.label)] or [
            one for one in choices if one.value == question.default
        ]
    found = found or [one for one in choices if word and re.search(rf"\b{re.escape(word)}", one.label.lower())]
    if len(found) != 1:
        fix = "Answer yes or no." if list(choices) == list(YES_OR_NO) else f"Give a number from 1 to {len(choices)}."
        raise FieldError(f"{shown(text)} is not one of the choices." if text else "This needs an answer.", fix=fix)
    return found[0].value


class TerminalForm(Form):
    """It asks only what `answers` lacks, so that a second pass asks just the questions that were taken out."""

    def __init__(self, answers: Mapping[str, Answer] | None = None) -> None:
        super().__init__(answers)
        self._heading, self._is_new = "", False

    def _start(self) -> None:
        """A part's title is shown with the first thing that is asked in it."""
        say()
        if self._heading:
            say(self._heading.upper())
        self._heading, self._is_new = "", True

    def answer_to(self, question: Question, read: Callable[[Answer], Any], saved: Answer | None) -> Answer:
        """Ask, unless it has been answered."""
        self._is_new = False
        if question.key not in self.answers:
            self._start()
            self.answers[question.key] = self._asked(question, read)
        return super().answer_to(question, read, saved)

    def _asked(self, question: Question, read: Callable[[Answer], Any]) -> Answer:
        say(question.text)
        say(question.hint, "  ") if question.hint else None
        is_picked = question.kind in ("cards", "choice", "options", "ticks")
        for number, one in enumerate(
            question.choices if is_picked and list(question.choices) != list(YES_OR_NO) else (), 1
        ):
            if one.value or not question.is_required:
                say(f"{number}. {one.label}{': ' if one.hint else ''}{one.hint}", "  ")
        if question.kind == "ticks":
            say("Give their numbers with commas between, or 'none'.", "  ")
        labels = {one.value: one.label for one in question.choices if is_picked}
        usual = question.default if isinstance(question.default, list) else [question.default]
        offered = (
            "" if question.is_required and not question.default else ", ".join(labels.get(one, one) for one in usual)
        )

        def answer_of(text: str) -> Answer:
            answer = question.default if text == offered else self._read(question, text)
            if read(answer) is None and question.is_required:
                raise FieldError("This needs an answer.")
            if is_unknown(text) and offered and not is_picked:
                say(f"Then we take {offered} for now.", "  ")
            return answer

        return ask(">" if offered or question.is_required else "> (Enter to skip)", answer_of, offered)

    def _read(self, question: Question, text: str) -> Answer:
        if question.kind == "ticks":
            if is_unknown(text):
                return [] if text.lower() == "none" else question.default
            return [_chosen(question, part.strip()) for part in text.split(",")]
        if question.kind in ("cards", "choice", "options"):
            return _chosen(question, text)
        if question.kind == "table":
            return "" if is_unknown(text) or text.lower() == "no" else text.strip("'\"")
        if question.kind == "names" and not re.search(r"[,;\t]|^\d+$", text) and not is_unknown(text):
            say("Give the next on the next line, and an empty line after the last.", "  ")  # it is a pasted column
            return "\n".join([text, *iter(lambda: _line(">"), "")])
        return "" if text == "-" else text

    def names_of_items(self, group: Group, saved: int | None) -> Iterator[str]:
        """Ask before each whether there is another."""
        if group.key in self.answers:
            yield from super().names_of_items(group, saved)
            return
        self._start()
        say(group.text)
        say(group.hint, "  ") if group.hint else None
        for place in count():
            if place >= group.fewest and not is_yes(f"Add {'another' if place else 'a'} {group.noun}?"):
                break
            yield str(place)
        self.answers[group.key] = [str(one) for one in range(place)]

    def wants(self, group: Group) -> bool:
        """Ask whether an optional part is wanted."""
        if group.kind == "part":
            self._heading = group.text
            return True
        key = f"{self.questions[-1].key} {group.key}"
        if key not in self.answers:
            say()
            self.answers[key] = "yes" if group.is_open or is_yes(f"{group.text}: anything to say?") else ""
        return bool(self.answers[key])

    def tell(self, question: Question) -> None:
        """Show how a new answer was read."""
        if not self._is_new:
            return
        widths = [min(max(map(len, column)), 16) for column in zip(*question.rows, strict=True)]
        for row in question.rows:
            say(
                "  ".join(f"{text[:width]:{width}}" for text, width in zip(row, widths, strict=True))[: _WIDTH - 4],
                "    ",
            )
        say(question.echo, "  ") if question.echo else None
