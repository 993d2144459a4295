"""A spec with `responses`, as one plain spec for each. A problem in any is placed in the spec that the user wrote."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from ..errors import FieldError, KeyPath, Problem, shown
from ..text.did_you_mean import choose_from
from . import fields
from .keys import SIZES_OF_A_GOAL
from .yaml_parsing import SpecDocument

_MOST_RESPONSES = 12
_OWN_PARTS = ("assume", "goal", "explains")
_ON_A_SCALE = ("sigma", "cv", "mean", "typical_range")
# Keys that say the same thing in other ways. A response that has one of them takes none from the spec.
_RIVALS = {
    "assume": ("sigma", "cv", "dispersion", "typical_range", "pilot", "published"),
    "goal": SIZES_OF_A_GOAL,
}


@dataclass(frozen=True, kw_only=True)
class ResponseDocument(SpecDocument):
    """The spec as it is for the response that is at this `place` in the `whole` one's list."""

    whole: SpecDocument
    place: int
    baselines_of_others: tuple[str, ...] = ()

    @property
    def as_written(self) -> SpecDocument:
        """The spec with all its responses."""
        return self.whole

    @property
    def borrowed_noise(self) -> list[str]:
        """The keys of the noise that it takes from the spec's `assume`, and whose values go by a response's scale."""
        own = self.whole.data["responses"][self.place]
        taken = [key for key in self.data["assume"] if _is_shared(self.whole.data, own, "assume", key)]
        return [key for key in taken if key in _ON_A_SCALE or str(key).endswith("_sd")]

    def problem(self, path: KeyPath, message: str, fix: str | None) -> Problem:
        """Place a problem under the response's own key, unless it is with one that the spec gives for all."""
        own, (part, *rest) = self.whole.data["responses"][self.place], [*path] or [""]
        if part == "response":
            path = ("responses", self.place, *rest)
        elif part in ("assume", "goal") and not (rest and _is_shared(self.whole.data, own, str(part), rest[0])):
            path = ("responses", self.place, *path)
        elif part == "covariates" and rest[1:2] == ["explains"] and own.get("explains") is not None:
            path = ("responses", self.place, "explains", self.data["covariates"][rest[0]]["name"], *rest[2:])
        elif part in ("assume", "goal", "costs"):
            message = f"For {own['name']}: {message}"
        return self.whole.problem(path, message, fix)


def _is_shared(spec: Mapping[str, Any], own: Mapping[str, Any], part: str, key: object) -> bool:
    return key in (spec.get(part) or {}) and key not in (own.get(part) or {})


def has_responses(document: SpecDocument) -> bool:
    """Whether a spec lists its responses."""
    return isinstance(document.data, dict) and document.data.get("responses") is not None


def documents_by_response(document: SpecDocument) -> dict[str, ResponseDocument]:
    """A plain spec for each response, by its name. Two summaries of one column have the summary's name too."""
    spec = document.data
    listed = _checked(spec)
    columns = [fields.label(one["name"]) for one in listed]
    summaries = [one.get("summary") or ("final" if one.get("cumulative") else "") for one in listed]
    names = [
        f"{name} {summary}".strip() if columns.count(name) > 1 else name
        for name, summary in zip(columns, summaries, strict=True)
    ]
    with fields.inside("responses"):
        fields.check_distinct(names, "name")
    plan = _mapping(spec, "plan")
    with fields.inside("plan", "response"):
        further = fields.names(plan["response"]) if plan.get("response") else ()
    shared = {key: value for key, value in spec.items() if key != "responses"}
    shared["plan"] = plan | {"response": list(dict.fromkeys([*columns, *further]))}
    found, declared = {}, []
    for place, own in enumerate(listed):
        with fields.inside("responses", place):
            declared.append(_with_shares(spec.get("covariates"), own))
    for place, (name, own) in enumerate(zip(names, listed, strict=True)):
        parts = {part: _mapping(spec, part) for part in _RIVALS}
        with fields.inside("responses", place):
            parts = {part: _merged(parts[part], _mapping(own, part), rivals) for part, rivals in _RIVALS.items()}
        response = {key: value for key, value in own.items() if key not in _OWN_PARTS}
        data = shared | parts | {"response": response, "covariates": declared[place]}
        others = _baselines_of_others(declared, columns, place)
        found[name] = ResponseDocument(
            data, document.file, document.text, whole=document, place=place, baselines_of_others=others
        )
    return found


def _checked(spec: Mapping[str, Any]) -> list[dict[str, Any]]:
    listed = spec["responses"]
    if spec.get("response") is not None:
        raise FieldError("Both response and responses are given.", key="responses", fix="List them all here.")
    if spec.get("curve") is not None:
        raise FieldError("A curve is of one response.", key="curve", fix="Plan it in a spec of its own.")
    if not isinstance(listed, list) or not 1 <= len(listed) <= _MOST_RESPONSES:
        fix = "Write a line for each, such as '- {name: milk, assume: {sigma: 2}, goal: {difference: 3}}'."
        raise FieldError(f"Expected a list of 1 to {_MOST_RESPONSES} responses.", key="responses", fix=fix)
    for place, one in enumerate(listed):
        with fields.inside("responses", place):
            if not isinstance(one, dict) or one.get("name") is None:
                raise FieldError("Each response needs its keys, with a name.", fix="Write, say, '- {name: milk}'.")
            with fields.inside("name"):
                fields.label(one["name"])
    return listed


def _mapping(keys: Mapping[str, Any], key: str) -> dict[str, Any]:
    found = keys.get(key) or {}
    if not isinstance(found, dict):
        raise FieldError(f"Expected keys with their values, but found {shown(found)}.", key=key)
    return {name: value for name, value in found.items() if value is not None}


def _merged(shared: Mapping[str, Any], own: Mapping[str, Any], rivals: Collection[str]) -> dict[str, Any]:
    outranked = rivals if any(key in own for key in rivals) else ()
    return {key: value for key, value in shared.items() if key not in outranked} | dict(own)


def _with_shares(covariates: Any, own: Mapping[str, Any]) -> Any:
    """The spec's covariates, with one response's own shares in place of theirs."""
    if own.get("explains") is None or not isinstance(covariates, list | None):
        return covariates or []
    shares = _mapping(own, "explains")
    declared = [{"name": one} if isinstance(one, str) else one for one in covariates or ()]
    names = [str(one.get("name")) for one in declared if isinstance(one, dict)]
    for name in [name for name in shares if name not in names]:
        fix = choose_from(name, names) if names else "List it under 'covariates' too."
        raise FieldError(f"There is no covariate called {shown(name)}.", key=("explains", name), fix=fix)
    return [
        one | {"explains": shares.get(str(one.get("name")), 0)} if isinstance(one, dict) else one for one in declared
    ]


def _baselines_of_others(declared: Sequence[Any], columns: Sequence[str], place: int) -> tuple[str, ...]:
    """The covariates that are no baseline of one response, whatever they are of the others.

    `declared` has each response's covariates, and `columns` each one's name.
    """
    own = declared[place] if isinstance(declared[place], list) else []
    return tuple(
        str(one.get("name"))
        for at, one in enumerate(own)
        if isinstance(one, dict) and _measured_before(one, [each[at] for each in declared], columns) != columns[place]
    )


def _measured_before(
    baseline: Mapping[str, Any], each: Sequence[Mapping[str, Any]], columns: Sequence[str]
) -> str | None:
    """The response that a baseline is of: that of which it explains most, or else the one that its name includes.

    `each` has the baseline as each response declares it.
    """
    shares = [_largest_share(one.get("explains")) for one in each]
    best = [name for name, share in zip(columns, shares, strict=True) if share == max(shares)]
    named = [name for name in best if name.casefold() in str(baseline.get("name")).casefold()]
    if named:
        return max(named, key=len)
    return best[0] if max(shares) or len(set(best)) == 1 else None


def _largest_share(explains: object) -> float:
    """That at any level. A share that cannot be read is refused later, where its place is known."""
    with suppress(FieldError):
        return max(map(fields.share, explains.values() if isinstance(explains, dict) else [explains or 0]), default=0)
    return 0.0
