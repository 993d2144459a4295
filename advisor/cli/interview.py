"""The questions of `advisor new`, in a researcher's words."""

import re
import sys
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TypeVar

from .. import limits
from ..errors import FieldError, InputError, Problem, printable, shown
from ..nouns import plural
from ..spec import fields

Answer = TypeVar("Answer")


@dataclass
class Answers:
    """What the researcher has said so far."""

    name: str | None = None
    unit: str = "animal"
    treatments: int | list[str] = 0
    blocks: int | list[str] = 0
    replicates: int = 1
    covariates: list[tuple[str, str, float | None]] = field(default_factory=list)  # name, level, share
    assume: dict[str, float | str] = field(default_factory=dict)
    goal: dict[str, float | str] = field(default_factory=dict)

    @property
    def units(self) -> str:
        """The unit's noun in the plural."""
        return plural(self.unit)


def say(text: str = "") -> None:
    """Print to standard error, which leaves standard output for the report."""
    print(text, file=sys.stderr)


def ask(question: str, read: Callable[[str], Answer], default: str | None = None) -> Answer:
    """A wrong answer is explained, and the question asked again. A default of "" lets it be skipped."""
    hint = {None: "", "": " (Enter to skip)"}.get(default, f" [{default}]")
    while True:
        print(f"{question}{hint} ", end="", file=sys.stderr, flush=True)
        try:
            text = input().strip() or default
        except EOFError:
            say()
            raise InputError(Problem("The interview ended early, and nothing was written.", "Run it again.")) from None
        try:
            if text is None:
                raise FieldError("This needs an answer.")
            if printable(text) != text:
                raise FieldError("That has a control character in it.", fix="Type it again.")
            return read(text)
        except FieldError as error:
            say(f"  {error} {error.fix or ''}".rstrip())


def _or_none(read: Callable[[str], Answer]) -> Callable[[str], Answer | None]:
    return lambda text: read(text) if text else None


def one_of(choices: Mapping[str, Answer]) -> Callable[[str], Answer]:
    """A reader of one of these choices, or of a start that only one of them has."""

    def read(text: str) -> Answer:
        word = text.lower().removeprefix("once ").removeprefix("per ")
        found = {choices[word]} if word in choices else {choices[name] for name in choices if name.startswith(word)}
        if len(found) != 1:
            raise FieldError(f"{shown(text)} is not one of the choices.", fix=f"Answer {', '.join(choices)}.")
        return found.pop()

    return read


_YES = one_of({"yes": True, "no": False})


def _count_or_names(most: int) -> Callable[[str], int | list[str]]:
    def read(text: str) -> int | list[str]:
        if "," not in text and not re.fullmatch(r"[-+.\d]+", text):
            raise FieldError("That is only one name.", fix="Give a number, or two or more names with commas between.")
        if re.fullmatch(r"\d+,\d{3}", text) or (re.search(r"\d,\d", text) and ", " in text):
            fix = "Put a space after every comma between names; write numbers as 2.5 and 1000."
            raise FieldError("A comma there may be part of a number.", fix=fix)
        labels = fields.labels([part.strip() for part in text.split(",")] if "," in text else text)
        if len(labels) > most:
            raise FieldError(f"{len(labels):,} is over the limit of {most:,}.", fix="Check the number.")
        if "," in text:
            say(f"  That is {len(labels)}: {' | '.join(labels)}")
        return list(labels) if "," in text else len(labels)

    return read


def size_of(classes: int | list[str]) -> int:
    """The number of classes, given as a count or as names."""
    return classes if isinstance(classes, int) else len(classes)


def interview() -> Answers:
    """Ask about the design, the covariates, the noise and the goal."""
    found = Answers()
    say("A few questions about your trial. Enter takes what is in [brackets]; Ctrl+C stops.\n")
    found.name = ask("What is the trial called?", _or_none(fields.label), "")
    found.unit = ask("What gets a treatment and is measured: an animal, a pen, a plot, a plant?", _noun, "animal")
    _about_design(found)
    _about_covariates(found)
    _about_noise(found)
    return found


def _noun(text: str) -> str:
    return re.sub(r"^(an?|the) |(?<=[^su])s$", "", fields.label(text).lower())


def _about_design(found: Answers) -> None:
    question = "How many treatments? Give a number, or their names with commas between."
    found.treatments = ask(question, _count_or_names(limits.TREATMENTS))
    say(f"\nA block is a set of alike {found.units} that has every treatment: a batch, a barn, a strip of land.")
    most = min(limits.LABELS, limits.UNITS // size_of(found.treatments))
    found.blocks = ask("How many blocks? A number, or their names.", _count_or_names(most))

    def replicates(text: str) -> int:
        count = fields.count(text)
        if count < 1:
            raise FieldError("There must be at least 1.")
        treatments = size_of(found.treatments)
        limits.check_size(treatments=treatments, units=count * treatments * size_of(found.blocks))
        return count

    found.replicates = ask(f"How many {found.units} get each treatment in each block?", replicates, "1")


def _about_covariates(found: Answers) -> None:
    say("\nA covariate is something else that you could measure, and that treatments cannot change: a starting weight.")
    levels = {"block": "block", found.unit: "unit", "unit": "unit"}
    question = f"Is it measured once per block, or per {found.unit}?"
    if found.replicates > 1:
        say(f"A group is the {found.replicates} {found.units} that have one treatment in one block.")
        levels, question = {"group": "cell"} | levels, f"Is it measured once per block, per group, or per {found.unit}?"

    def new_name(text: str) -> str:
        fields.check_distinct([*(name for name, *_ in found.covariates), fields.label(text)], "name")
        return text

    while len(found.covariates) < limits.COVARIATES:
        name = ask(f"Name {'another' if found.covariates else 'a'} covariate.", _or_none(new_name), "")
        if name is None or name.lower() in ("none", "no", "done"):
            return
        level = ask(f"  {question}", one_of(levels))
        among = {"block": "blocks", "cell": "groups", "unit": f"{found.units} in a block"}[level]
        left = 1 - sum(share or 0 for _, other, share in found.covariates if other == level)
        how_much = f"  What share of the variation between {among} might it explain, such as 30%?"
        share = ask(how_much, _share_up_to(left), "")
        found.covariates.append((name, level, share))


def _share_up_to(left: float) -> Callable[[str], float | None]:
    def read(text: str) -> float:
        if (share := fields.share(text)) > left + 1e-9:
            raise FieldError(f"The others leave only {left:.0%}.", fix="Give just what this one adds to them.")
        return share

    return _or_none(read)


def _about_noise(found: Answers) -> None:
    say(f"\nHow much do {found.units} that are treated alike differ? A past trial or a paper will say.")
    choices = {"sd": "sd", "cv": "cv", "neither": None}
    known = ask("Do you know their standard deviation (sd), their CV (cv), or neither?", one_of(choices), "sd")
    if known is None:
        return
    if known == "sd":
        found.assume["sigma"] = sigma = ask("What is it, in the response's own unit?", fields.positive)
    else:
        cv = ask("What is the CV, in %?", _cv)
        mean = ask("What mean response do you expect?", fields.positive)
        found.assume, sigma = {"cv": f"{cv:.10g}%", "mean": mean}, cv * mean / 100

    def sd(text: str) -> float:
        if (value := fields.not_negative(text)) > limits.SD_RATIO * sigma:
            raise FieldError("That is too large beside the other.", fix="Give both in the same unit.")
        return value

    if (block_sd := ask("What is the standard deviation between blocks?", _or_none(sd), "")) is not None:
        found.assume["block_sd"] = block_sd
    if found.replicates > 1 and ask(f"Do a group's {found.units} share a pen, cage or spot of their own?", _YES, "no"):
        found.assume["cell_sd"] = ask("  What standard deviation does that add between groups?", sd)

    def amount(text: str) -> float | str:
        if text.endswith("%") and "mean" in found.assume:
            return f"{fields.positive(text[:-1]):.10g}%"
        return fields.positive(text)

    difference = ask("\nWhat is the smallest difference between treatments that matters?", _or_none(amount), "")
    if difference is not None:
        power = ask("How sure do you want to be of finding it?", _power, "80%")
        found.goal = {"difference": difference, "power": power}


def _cv(text: str) -> float:
    if (cv := fields.positive(text.removesuffix("%"))) < 1 and not text.endswith("%"):
        raise FieldError(f"That may be {cv:g}% or {100 * cv:g}%.", fix="Write it with the % sign.")
    return cv


def _power(text: str) -> float:
    if not 0.05 < (power := fields.share(text)) <= 0.9999:
        raise FieldError("This must be over 5% and under 100%.", fix="80% and 90% are usual.")
    return power
