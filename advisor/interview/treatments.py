"""Questions about the treatments: their names, or their factors and levels."""

import math
from collections.abc import Mapping
from typing import Any

from ..errors import FieldError
from ..spec import fields
from ..wording.words import listed
from . import readers
from .form import OWN, Form
from .question import Answer, TypedTreatments

_NAMES = (
    "Which {treatments} do you compare? Paste a column of names, type them with commas between, or give their number."
)
_FACTORS = "What are the factors? Every combination of their levels is one {treatment}."
_WAYS = {"names": "A list, such as varieties or diets", "factors": "Combinations, such as nitrogen × variety"}
_EXTRAS: dict[str, tuple[str, readers.Reader]] = {
    "plus": ("Are there {treatments} outside the factorial? Name them, such as untreated.", readers.items),
    "runs": (
        "If all factors have two levels and you can afford only some combinations, how many? Such as 16.",
        readers.count,
    ),
    "terms": (
        "If each combination has only one {unit}, which effects shall be fitted? Write main, or two_factor. "
        "The others then serve as error.",
        readers.items,
    ),
}


def ask_for_treatments(form: Form, key: str, text: str | None, as_factors: bool, is_optional: bool = False) -> None:
    """`text` is the design type's own question. With `as_factors`, the treatments always have a named factor."""
    saved, extras = form.saved(key), {}
    if not as_factors and isinstance(saved, dict) and isinstance(saved.get("factors"), dict):
        saved, extras = saved["factors"], {name: readers.as_typed(saved.get(name)) for name in _EXTRAS}
    rows = [(name, readers.as_typed(levels)) for name, levels in saved.items()] if isinstance(saved, dict) else []
    rows = rows if all(levels for _, levels in rows) else []
    own, typed = OWN + key, TypedTreatments(as_factors, [])
    if not is_optional:
        form.treatments[key] = typed
    if as_factors:  # but a saved spec may have plain names
        way = "names" if (saved and not rows) or form.answers.get(key) or key in form.kept else "factors"
    else:
        way = "factors" if rows else "names"
        way = form.choose(
            f"{own}_as", "Are they one list, or combinations of factors?", _WAYS, kind="options", saved=way
        )
    if way == "names":
        names = form.ask(
            key, text or _NAMES, lambda typed: _without_heading(form, typed), kind="names", is_required=True
        )
        _echo(form, names)
        levels_by_name = names if isinstance(names, dict) else {"": names or form.questions[-1].answer}
        typed.factors.extend([name, readers.as_typed(levels) or ""] for name, levels in levels_by_name.items())
        return
    found = []
    for index, item in enumerate(
        form.items(own, text or _FACTORS, "factor", fewest=int(not is_optional) if as_factors else 2, saved=len(rows))
    ):
        name, levels = rows[index] if rows else (None, None)
        asked: dict[str, Any] = {"is_required": True, "about": key}
        name = form.ask(f"{item}.name", "What is the factor called? Such as nitrogen.", saved=name, **asked)
        levels = form.ask(
            f"{item}.levels",
            "What are its levels? Such as 0, 60, 120.",
            readers.count_or_names,
            kind="names",
            saved=levels,
            **asked,
        )
        typed.factors.append([str(one.answer) for one in form.questions[-2:]])
        found += [(name, levels)] if name and levels else []
    last_name = form.questions[-2] if found else None
    more = {} if as_factors else _ask_for_extras(form, key, extras)
    if last_name:
        form.drop_saved(key)
        try:
            fields.check_distinct([name for name, _ in found], "name")
            form.put(key, {"factors": dict(found), **more} if more else readers.as_factors(found))
        except FieldError as error:
            last_name.problem = f"{error} {error.fix or ''}"


def answers_for_treatments(key: str, typed: TypedTreatments) -> dict[str, Answer]:
    """Those that give these treatments to the question with this key."""
    own = OWN + key
    if len(typed.factors) == 1 and not typed.needs_factors:
        return {f"{own}_as": "names", key: typed.factors[0][1]}
    found: dict[str, Answer] = {own: [str(place) for place in range(max(len(typed.factors), 1))]}
    for place, (name, levels) in enumerate(typed.factors or [["", ""]]):
        found |= {f"{own}.{place}.name": name, f"{own}.{place}.levels": levels}
    return found | ({key: ""} if typed.needs_factors else {f"{own}_as": "factors"})


def _ask_for_extras(form: Form, key: str, saved: Mapping[str, str | None]) -> dict[str, Any]:
    """The keys that stand beside a factorial's factors."""
    found = {}
    with form.optional("A control, a fraction, or only some effects") as is_wanted:
        for name, (text, read) in _EXTRAS.items() if is_wanted else ():
            found[name] = form.ask(f"{OWN}{key}_{name}", text, read, saved=saved.get(name), about=f"{key}.{name}")
    return {name: value for name, value in found.items() if value}


def _without_heading(form: Form, typed: str) -> Any:
    """A pasted column may bring its heading along: a first line that is the noun, as no other ends in it."""
    nouns = [form.nouns["treatment"], form.nouns["treatments"], "treatment", "variety", "diet", "entry", "name"]
    is_heading = [line.strip().lower().endswith(tuple(nouns)) for line in typed.split("\n")]
    first = typed.partition("\n")[0].lower().split()
    has_one = len(is_heading) > 2 and is_heading[0] and not any(is_heading[1:]) and set(first) <= set(nouns)
    return readers.treatments(typed.partition("\n")[2] if has_one else typed)


def _echo(form: Form, found: Any) -> None:
    if isinstance(found, list):
        form.echo(f"That is {len(found):,} {{treatments}}: {' | '.join(found[:12])}{' | …' if len(found) > 12 else ''}")
    elif isinstance(found, dict):
        sizes = {name: len(fields.labels(levels)) for name, levels in found.items()}
        each = listed([f"{name} at {size:,} levels" for name, size in sizes.items()])
        form.echo(f"That is {math.prod(sizes.values()):,} {{treatments}}: {each}.")
