"""The new command: an interview, written up as a commented spec."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated

from .. import api
from ..errors import FieldError, InputError, printable
from ..files import check_free, write_file
from .interview import Answers, ask, interview, say
from .options import Force, option
from .output import report

_NOTES = {
    "sigma": "SD between {unit}s that are treated alike",
    "cv": "variation between {unit}s that are treated alike",
    "mean": "the response that you expect",
    "block_sd": "SD between blocks",
    "cell_sd": "SD of what the {unit}s of one treatment in one block share",
    "difference": "the smallest that matters",
    "power": "the chance of finding it",
}
_LEVELS = {"block": "once per block", "cell": "once per treatment in each block", "unit": "on every {unit}"}


def new(
    output: Annotated[Path | None, option("FILE", "Where to write the spec. Default: ask.", "--output", "-o")] = None,
    force: Force = False,
) -> None:
    """Answer a few questions, to get a spec and its advice."""
    check_free(output, force)
    text = "\n".join(_lines(interview())) + "\n"

    def save(name: str | Path) -> Path:
        try:
            check_free(Path(name), force)
            write_file(Path(name), text.encode())
        except InputError as error:  # the answers must not be lost
            raise FieldError(error.problems[0].message, fix="Choose another name.") from None
        return Path(name)

    try:
        path = save(output) if output else None
    except FieldError as error:
        path = None
        say(f"{error} {error.fix}")
    path = path or ask("\nWhat shall the spec's file be called?", save, "trial.yaml")
    say(printable(f"Wrote {path}. After any change to it, run: advisor advise {path}") + "\n")
    report(api.advise(path), "text", None)


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    is_plain = re.fullmatch(r"[^\W_][\w .%+/-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def _lines(found: Answers) -> Iterator[str]:
    def line(key: str, value: object, note: str) -> str:
        return f"{f'{key}: {_value(value)}':26}  # {note.replace('{unit}s', found.units).replace('{unit}', found.unit)}"

    yield from ["# Written by 'advisor new'. Change any number, and run 'advisor advise' on this file.", "version: 1"]
    yield from [f"name: {_value(found.name)}"] * bool(found.name)
    yield "design:"
    yield line("  type", "grcbd", "blocks, with any number of {unit}s of each treatment")
    yield line("  treatments", found.treatments, "a count, or names in square brackets")
    yield line("  blocks", found.blocks, "likewise")
    yield line("  replicates", found.replicates, "{unit}s of each treatment in each block")
    yield from ["covariates:"] * bool(found.covariates)
    for name, level, share in found.covariates:
        yield f"  - name: {_value(name)}"
        yield line("    level", level, f"measured {_LEVELS[level]}")
        yield line(
            "    explains" if share is not None else "    # explains",
            share if share is not None else 0.3,
            "its share of that variation",
        )
    sections: dict[tuple[str, str], Mapping[str, object]] = {
        ("assume", "sigma"): found.assume,
        ("goal", "difference"): found.goal,
    }
    for (section, example), keys in sections.items():
        yield f"{section}:" if keys else f"# {section}:"
        yield from (line(f"  {key}", value, _NOTES[key]) for key, value in keys.items())
        yield from [line(f"#   {example}", 1, _NOTES[example])] * (not keys)
