"""An interview's answers, written up as a commented spec."""

import json
import re
from collections.abc import Iterator

from .interview import Answers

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


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    text = f"{value:.10g}" if isinstance(value, float) else str(value)
    is_plain = re.fullmatch(r"[^\W_][\w .%+/-]*", text) and text.lower() != "null"
    return text if is_plain else json.dumps(text, ensure_ascii=False)


def spec_lines(found: Answers) -> Iterator[str]:
    """The YAML, with a note on each key in the researcher's own nouns."""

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
        key, value = ("    # explains", 0.3) if share is None else ("    explains", share)
        yield line(key, value, "its share of that variation")
    for section, example, keys in (("assume", "sigma", found.assume), ("goal", "difference", found.goal)):
        yield f"{section}:" if keys else f"# {section}:"
        yield from (line(f"  {key}", value, _NOTES[key]) for key, value in keys.items())
        yield from [line(f"#   {example}", 1, _NOTES[example])] * (not keys)
