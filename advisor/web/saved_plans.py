"""A plan as the page saves it: a spec, and in a last comment, every answer as it was typed."""

import hashlib
import json
import re
from collections.abc import Mapping, Sequence
from typing import Any

from ..errors import InputError, Problem, printable
from ..interview.book import ask_about_book
from ..interview.changing_design import Answers
from ..interview.material import HELP_ME_CHOOSE
from ..interview.saved_spec import SavedForm
from ..interview.trial import ask_about_trial
from ..registry import Registry
from ..spec.yaml_parsing import PAGE_ANSWERS, parse_yaml
from .page_state import PageState


class _Saved(PageState):
    digest: str = ""  # of the spec above it. If that has been edited since, the answers are out of date.


def to_be_saved(spec: str, unanswered: Sequence[str]) -> str:
    """The text above the answers. An unfinished spec is only a comment, as it could pass for another plan."""
    if not unanswered:
        return spec
    lines = ["This plan is not finished. Open it on the web page. Still to answer:", *map(printable, unanswered), ""]
    return "".join(f"# {line}\n" for line in [*dict.fromkeys(lines), *spec.splitlines()[1:]])


def digest_of(text: str) -> str:
    """Of a spec's values, whatever its comments and its layout."""
    return hashlib.sha256(json.dumps(parse_yaml(text, "spec").data).encode()).hexdigest()[:16]


def opened(text: str, registry: Registry) -> dict[str, Any]:
    """The page's state for a saved plan, or for any other spec."""
    spec = parse_yaml(text, "spec").data
    if typed := re.search(rf"^{PAGE_ANSWERS}(.*)", text, re.MULTILINE):
        saved = _Saved.read(typed[1])
        if spec is None or saved.digest == digest_of(text):
            return saved.model_copy(update={"seen_in_plan": {}, "seen_in_analysis": {}}).stored()
    return PageState(**dict(answers_for(spec, registry))).stored()


def answers_for(spec: object, registry: Registry) -> Answers:
    """Those that give a spec, and what it has besides."""
    if isinstance(spec, dict) and isinstance(spec.get("choose"), Mapping) and "design" not in spec:
        ask_about_trial(form := SavedForm(spec | {"design": {"type": HELP_ME_CHOOSE.value}}), registry)
        return Answers(answers=form.answers, kept=form.left_over())
    if not isinstance(spec, dict) or not isinstance(spec.get("design"), Mapping):
        raise InputError(Problem("This is not a saved plan: it has no design.", "Choose a file that this page saved."))
    form = SavedForm(spec)
    if ask_about_trial(form, registry) is None:
        raise InputError(
            Problem(f"There is no design of the type '{spec['design'].get('type')}'.", "Is its plugin loaded?")
        )
    ask_about_book(form)
    return Answers(answers=form.answers, kept=form.left_over())


def as_if_read(spec: Mapping[str, Any]) -> Any:
    """A spec of Python's values, with every one as text."""
    return parse_yaml(json.dumps(spec), "spec").data
