"""A plan that follows from a result: from one of a choice's designs, or from the analysis of an earlier trial."""

from typing import Any

import numpy as np

from ..api.analysis import as_requested
from ..interview.analysis import ask_about_analysis
from ..interview.changing_design import Designs, levels_in
from ..interview.form import Form
from ..interview.readers import as_typed
from ..registry import Registry
from ..spec.analysis_request import AnalysisRequest
from ..study.measured.earlier_trials import spec_like
from ..tables import Table
from .page_forms import plan_form
from .page_state import PageState
from .saved_plans import answers_for, as_if_read

# Another trial has other animals, another randomisation and other codes.
_OF_ONE_TRIAL = ("assume.pilot.", "units.", "_explains.", "plan.seed", "plan.coded_as")
_NOT_OF_A_PILOT = ("response", "key", "average")


class _Taking(PageState):
    spec: dict[str, Any]
    for_other_designs: dict[str, Any]


def with_chosen_design(state: bytes, registry: Registry) -> dict[str, Any]:
    """The page's state, with the design of a candidate's `spec` in place of the choice."""
    given = _Taking.read(state)
    chosen = answers_for(as_if_read(given.spec), registry)
    unblocked = answers_for(as_if_read(given.spec | given.for_other_designs), registry)
    designs, plan = given.designs.taking(given, chosen, unblocked, registry)
    return PageState(**dict(plan), designs=designs, analysis=given.analysis).stored()


def next_trial(state: bytes, registry: Registry) -> dict[str, Any]:
    """The state of a new trial like the one that was analysed, with that as its pilot."""
    given = PageState.read(state)
    form, kind = plan_form(given, registry)
    analysis = Form(given.analysis)
    found, response = PageState(**dict(given.only(lambda key: not key.startswith(_OF_ONE_TRIAL)))), ""
    if not ask_about_analysis(analysis, registry, has_plan=bool(kind) and not form.unanswered):
        arguments = {"contrasts" if key == "contrast" else key: one for key, one in analysis.spec.items()}
        request, table = as_requested(arguments, registry)
        response = request.response[0]
        if not kind or not _is_of(form, request, table):
            found = _like(request, table, registry)
        else:  # a size that came from the table of its animals stays
            found.answers = form.offers | found.answers
    roles = {f"assume.pilot.{key}": one for key, one in given.analysis.items() if key not in _NOT_OF_A_PILOT}
    found.answers |= roles | {"_noise": "pilot", "_extra": "pilot"}
    found.answers |= {"assume.pilot.response": response} if response else {}
    found.answers |= {"name": f"{name} (next)"} if (name := found.answers.get("name")) else {}
    return found.stored()


def _is_of(form: Form, request: AnalysisRequest, table: Table) -> bool:
    """Whether a table is from a trial with the form's treatments and response, or is its field book."""
    if "seed" in table.columns and set(table.texts("seed")) == {form.answers.get("plan.seed")}:
        return True
    levels = {label for name in request.treatment for label in table.labels(name).labels}
    return levels == levels_in(form) and form.nouns["response"].lower() in ("the response", request.response[0].lower())


def _like(request: AnalysisRequest, table: Table, registry: Registry) -> PageState:
    spec = spec_like(request, table, registry.design_types) | {"response": _response(request, table, registry)}
    if "type" in spec["design"]:
        plan = answers_for(as_if_read(spec), registry)
        # Outside the design, what the spec leaves out gets its question's usual answer, as in any new plan.
        return PageState(**dict(plan.only(lambda key: "design." in key or plan.answers.get(key, True))))
    treatments = spec.pop("design")["treatments"]
    factors = treatments if isinstance(treatments, dict) else {"": treatments}
    plan = answers_for(as_if_read(spec | {"design": {"type": next(iter(registry.design_types))}}), registry)
    typed = plan.only(lambda key: "design." not in key and plan.answers.get(key))
    shares = [[[name, as_typed(levels) or ""] for name, levels in factors.items()]]
    return PageState(**dict(typed), designs=Designs(treatments=shares))


def _response(request: AnalysisRequest, table: Table, registry: Registry) -> dict[str, Any]:
    name, family = request.response[0], request.response_family
    kind = next((key for key, one in registry.families.items() if type(one) is type(family)))
    found: dict[str, Any] = {"name": name, "type": kind, "cumulative": request.cumulative}
    found["levels"] = [*family.labels] or None
    if family.is_proportion:
        total = str(request.out_of)
        found["out_of"] = int(np.nanmax(table.numbers([total])[total])) if total in table.columns else total
    elif not family.is_counted:
        found["unit"] = table.unit_of(name)
    return {key: value for key, value in found.items() if value is not None}
