"""A report for someone who has answered questions, and has seen no spec, no command and no JSON."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields, is_dataclass, replace
from functools import partial
from typing import Any

from ..contract.document import Bullets, Code, Document, Section
from ..wording.words import capital, key_noun, noise_key, without_spec_hints

_OF_NOISE = r"sigma|[a-z_]+_sd|[a-z]+_correlation"
_REWORDED: dict[str, str | Callable[[re.Match[str]], str]] = {
    r" \([^()]* --[^()]*\)": "",
    r" (To allow for that|If it is the first), run: .*": " Check what you have said of the columns.",
    r" \((Theorem \d|neither CH1 nor CH2 holds)\)": "",
    r"set (costs\.)?max_replicates": "give the most units that a block may have of one treatment",
    r"The same spec with --seed": "The same plan with the seed",
    r"\b([Tt]he|[Yy]our) spec\b": r"\1 plan",
}
# These could also match a name of the user's, so they are for the folded sections, which are nearly all our own words.
_KEYS: dict[str, str | Callable[[re.Match[str]], str]] = {
    "the JSON report's names": "short names",
    r"name it as goal\.test|name it as the goal's test": "choose it as the test",
    r"^(?:design\.)?([a-z_]+) = ([^:]*): ([^.]*)": lambda found: f"{capital(found[3])}: {_spaced(found[2])}",
    r"^design\.([a-z_]+) = ": lambda found: f"{capital(key_noun(found[1]))}: ",
    rf" \((?:{_OF_NOISE}|'explains')\)": "",
    rf"\b(?:{_OF_NOISE}) is the [^.]*\. ?": "",
    rf"\bno assume\.({_OF_NOISE})\b": lambda found: f"no figure for {noise_key(found[1])}",
    rf"^({_OF_NOISE}) = ": lambda found: f"{capital(noise_key(found[1]))}: ",
    r"^Type [\w-]+$": "",
    rf"\b(?:assume\.)?({_OF_NOISE})\b": lambda found: noise_key(found[1]),
    r"\b(?:assume|goal|design|costs|units|response|plan)\.([a-z_.]*[a-z])": lambda found: f"the {key_noun(found[1])}",
}


def for_the_page(document: Document, model_names: Iterable[str]) -> Document:
    """The report with no keys, flags or models' codes in its text. Code, such as R's, stays as it is."""
    codes = "|".join(re.escape(name) for name in model_names if "_" in name or name == "ancova") or "$^"
    of_models = {rf" \(({codes})\)": "", rf"\b({codes})\b": lambda found: short_name(found[1])}
    sections = [_section(one, of_models | _KEYS if one.folded else {}) for one in document.sections]
    return Document(document.title, sections)


def short_name(code: str) -> str:
    """A model's, such as 'two-way ANCOVA'."""
    return re.sub("-?ancova", " ANCOVA", code.replace("_", "-")).strip()


def _spaced(text: str) -> str:
    return text.replace("_", " ")


def _section(section: Section, further: Mapping[str, Any]) -> Section:
    def reworded(text: str) -> str:
        text = without_spec_hints(text)
        for pattern, new in (_REWORDED | dict(further)).items():
            text = re.sub(pattern, new, text)
        return text

    blocks = [_with_texts(reworded, block) for block in section.blocks]
    blocks = [Bullets([*filter(None, one.items)]) if isinstance(one, Bullets) else one for one in blocks]
    return replace(section, blocks=blocks)


def _with_texts(change: Callable[[str], str], value: Any) -> Any:
    """A block, or any part of one, with each of its texts changed."""
    within = partial(_with_texts, change)
    if isinstance(value, str):
        return change(value)
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(within, value))
    if isinstance(value, Mapping):
        return {within(key): within(one) for key, one in value.items()}
    if is_dataclass(value) and not isinstance(value, type | Code):
        return replace(value, **{one.name: within(getattr(value, one.name)) for one in fields(value)})
    return value
