"""What was said of one table is not so of another, nor of the same one read in another way."""

from collections.abc import Mapping, Sequence

from .form import Form
from .question import Answer

_GROUPINGS = ["block", "whole_plot", "_randomised", "unit", "site", "time", "incomplete_block", "row", "column"]
_GROUPINGS += ["fixed", "random", "average"]
_ROLES = ["response", "treatment", "_reading", *_GROUPINGS, "where", "covariates"]
_UNDONE_BY: dict[str, Sequence[str]] = {
    "sheet": [*_ROLES, "wide"],
    "header_row": [*_ROLES, "wide"],
    "wide": _ROLES,
    "_reading": _GROUPINGS,
}
Seen = dict[str, dict[str, Answer | None]]  # by the start of a table's keys: its name, and how it was read


def tables_seen(form: Form, answers: Mapping[str, Answer]) -> Seen:
    """The tables that could be read. One that a saved plan only names is yet to come, with its roles."""
    prefixes = [one.key.removesuffix("data") for one in form.questions if one.rows and one.key.endswith("data")]
    return {prefix: {key: answers.get(prefix + key) for key in ("data", *_UNDONE_BY)} for prefix in prefixes}


def after_tables_changed(answers: Mapping[str, Answer], seen: Seen) -> dict[str, Answer]:
    """The answers, less those that were about a table as it was `seen` before."""
    undone: set[str] = set()
    for prefix, before in seen.items():
        changed = [key for key, answer in before.items() if answers.get(prefix + key) != answer]
        if "data" in changed:
            undone |= {key for key in answers if key.startswith(prefix)} - {f"{prefix}data", "design.type"}
        elif changed != ["_reading"] or answers.get(f"{prefix}_reading") != "own":
            undone |= {prefix + role for key in changed for role in _UNDONE_BY[key]}
        if (time := answers.get(f"{prefix}time")) and time in _as_list(answers.get(f"{prefix}treatment")):
            # What was read as times has been named as a factor, so that whole reading was wrong.
            undone |= {prefix + role for role in ("_reading", *_GROUPINGS)}
    return {key: answer for key, answer in answers.items() if key not in undone}


def _as_list(answer: Answer | None) -> Sequence[str]:
    return [answer] if isinstance(answer, str) else answer or []
