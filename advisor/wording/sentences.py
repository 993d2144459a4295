"""Putting statements into words, from sentences.yaml and warnings.yaml.

A sentence is a format string, where a field may name a way to write it: {names:list}, or {terms:plurals|capital}.
A list of two is for one and for several, going by the fact `count`, or else by the length of `names`.

Some words are only for a reader who has a spec or a terminal. They stand in [[double brackets]], where any words for
other readers follow // . So does the end of a sentence, from "In a spec," or "In a terminal,".
"""

import copy
import re
import string
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import yaml

from ..errors import first_few
from ..stats.levels import CELL
from ..stats.structure.terms import Terms
from ..text.statements import Explained, Statement
from . import words

Record = TypeVar("Record")
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def _terms(terms: Terms) -> str:
    return " + ".join(words.term_names(terms)) + (words.ON_CELL_MEANS if terms.observed == CELL else "")


def _mixed_terms(fixed: Sequence[str], random: Sequence[str], axes: Sequence[str]) -> str:
    clauses = {f"random {words.listed(random, 12)}": random, f"errors correlated along {words.listed(axes)}": axes}
    return "; ".join([" + ".join(fixed), *filter(clauses.get, clauses)])


def _adds_terms(added: Terms) -> str:
    extras = {"the covariates": added.covariates, "the interaction": added.interaction}
    return f"The larger model adds {words.listed([*map(words.plural, added.fixed), *filter(extras.get, extras)])}."


def _keys(given: Sequence[tuple[str, object]]) -> str:
    """Keys as a spec has them. One with no value is to be removed."""

    def shown(value: object) -> str:
        items = list(map(str, value)) if isinstance(value, list | tuple) else [str(value)]
        return items[0] if len(items) == 1 else f"[{', '.join(items)}]"

    kept = [(key, value) for key, value in given if key != "control"]
    return words.listed([f"'{key}: {shown(value)}'" if value else f"no '{key}'" for key, value in kept])


SENTENCES: dict[str, Any] = {
    **yaml.load(Path(__file__).with_name("sentences.yaml").read_bytes(), _LOADER),
    **yaml.load(Path(__file__).with_name("warnings.yaml").read_bytes(), _LOADER),
    # These need more than a format.
    **{"terms": _terms, "mixed_terms": _mixed_terms, "relation.adds_terms": _adds_terms},
}
_WAYS: dict[str, Callable[[Any], object]] = {
    **{name: getattr(words, name) for name in ("capital", "crossed", "rounded", "given", "noun", "percent", "share")},
    "metres": lambda length: f"{round(length, 2):,g} m",
    "area": lambda area: f"{round(area, 2):,g} m²" + (f" ({area / 10_000:.3g} ha)" if area >= 1_000 else ""),
    "semicolons": "; or ".join,
    **{name: getattr(words, name) for name in ("plural", "plurals", "p_is", "tenths", "dose_noun")},
    "list": words.listed,
    "list4": partial(words.listed, most=4),
    "list12": partial(words.listed, most=12),
    "or": " or ".join,
    "keys": _keys,
    "noise_key": words.noise_key,
    "noise_names": lambda keys: [*map(words.noise_name, keys)],
    "model": words.model_name,
    "models": words.model_names,
    "key_nouns": lambda keys: words.listed([*map(words.key_noun, keys)]),
    "cases": words.cases,
    "nouns": lambda levels: words.listed([*map(words.noun, levels)]),
    "and": " and ".join,
    "sentences": " ".join,
    "commas": ", ".join,
    "or_plurals": lambda levels: " or ".join(map(words.plural, levels)),
    "rounded4": partial(words.rounded, digits=4),
    "tenths_in_words": partial(words.in_words, decimals=1),
    "chance": lambda power_and_goal: words.chance(*power_and_goal),
    "rate": lambda rate_and_alpha: words.rate(*rate_and_alpha),
    "title": lambda name_and_comparison: words.title_of(*name_and_comparison),
    "classes": lambda sizes: words.listed([words.classes(count, name) for name, count in sizes.items()]),
    "labels": lambda labels: first_few([f"'{label}'" for label in labels], 6),
    "groups": lambda groups: words.listed([f"({words.listed(group)})" for group in groups]),
    "alike": lambda groups: "; ".join(" and ".join(f"'{label}'" for label in group) for group in groups),
    "rows": partial(words.rows_by_reason, most=4),
    "command": lambda table_and_options: words.analyze_command(*table_and_options),
    "analyze": partial(words.command_line, ["analyze", "BOOK"]),
}


class _Writer(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        for way in format_spec.split("|"):
            value = _WAYS[way](value) if way in _WAYS else format(value, way)
        return str(value)


def _for_reader(template: str) -> str:
    """A sentence's format, before any fact is put into it, with the words that are for its reader."""
    template = words.either(template, re.split(" In a (?:spec|terminal), ", template)[0])
    return re.sub(r"\[\[(.*?)(?://(.*?))?\]\]", lambda found: words.either(found[1], found[2] or ""), template)


def worded(value: Record) -> Record:
    """A statement as its sentence; or a record or collection, with that done to every statement in it."""
    found: Any = value
    if isinstance(value, Statement):
        sentence, facts = SENTENCES[str(value)], {name: worded(fact) for name, fact in value.facts.items()}
        if isinstance(sentence, list):
            sentence = sentence[(facts["count"] if "count" in facts else len(facts["names"])) != 1]
        found = sentence(**facts) if callable(sentence) else _Writer().vformat(_for_reader(sentence), (), facts)
    elif isinstance(value, Explained):
        found = copy.copy(value)
        vars(found).update({name: worded(field) for name, field in vars(value).items()})
    # A collection is all of one kind, so a long one of figures is passed over at its first item.
    elif type(value) in (tuple, list) and found and isinstance(found[0], str | Explained):
        found = type(found)(map(worded, found))
    elif isinstance(value, dict) and isinstance(next(iter(value.values()), None), Explained):
        found = {name: worded(item) for name, item in value.items()}
    return found  # type: ignore[no-any-return]
