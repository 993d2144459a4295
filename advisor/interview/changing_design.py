"""Going from one design to another with nothing lost: each keeps its own answers, and the treatments go along."""

import re
from collections.abc import Callable
from typing import Any, Self

from pydantic import BaseModel

from ..registry import Registry
from .design_keys import DesignQuestions
from .form import Form
from .material import HELP_ME_CHOOSE
from .question import Answer, TypedTreatments
from .treatments import answers_for_treatments, ask_for_treatments

TYPE, ANY_OTHER = "design.type", "_other"
_OF_A_DESIGN = re.compile(r"_?(design|choose)\.(?!type$)|plan\.(block_shape|band_|together)")
_OF_NOISE = re.compile(r"assume\.|covariates|_(noise|scope|among|cv|extra)$")
_OF_THE_BOOK = re.compile(r"plan\.(seed|plot|ranges|order|numbering|coded_as)|_responses|_blind")
Treatments = list[list[list[str]]]  # for each question that asks for some: each factor's name and levels


class Answers(BaseModel):
    """Those of a plan, or some of them; and what a saved spec had that no question asks for."""

    answers: dict[str, Answer] = {}
    kept: dict[str, Any] = {}

    def only(self, is_wanted: Callable[[str], object]) -> "Answers":
        """Those with some keys."""
        answers = {key: one for key, one in self.answers.items() if is_wanted(key)}
        return Answers(answers=answers, kept={key: one for key, one in self.kept.items() if is_wanted(key)})

    def plus(self, other: "Answers") -> "Answers":
        """With the other's too, which come first."""
        return Answers(answers=self.answers | other.answers, kept=self.kept | other.kept)


class Designs(BaseModel):
    """What a plan remembers of the designs that it has had."""

    current: str | None = None
    set_aside: dict[str, Answers] = {}  # by type
    treatments: Treatments = []  # as they were last typed
    shown: Treatments = []  # as the current design first had them
    given: dict[str, Treatments] = {}  # by type: what `treatments` were when it was set aside
    # After a choice, by type. The chosen design's SDs hold only within its own blocks.
    noises: dict[str, Answers] = {}

    @property
    def has_left_a_choice(self) -> bool:
        """Whether a design was taken from a choice, and the current one is another."""
        return bool(self.noises) and self.current not in self.noises

    def changed(self, plan: Answers, registry: Registry) -> Answers:
        """The plan for the type that it now names, from answers that were given for the `current` one."""
        old, new = self.current, plan.answers.get(TYPE)
        if not isinstance(new, str) or new == old:
            return plan
        self.current = new
        if old is None and not self.treatments:  # it has just been opened, or begun
            return plan
        before = self._put_aside(old or "", plan, registry)
        is_first_time = new not in self.set_aside
        found = plan.only(lambda key: not _OF_A_DESIGN.match(key)).plus(self.set_aside.pop(new, Answers()))
        if self.given.pop(new, None) != self.treatments:
            found.answers |= self._treatments_for(_asked(new, found, registry))
        after = _asked(new, found, registry)
        self.shown = _typed(after)
        if is_first_time and (count := before.answers.get(_replication(before))) and _replication(after):
            found.answers[_replication(after)] = count
        texts = {(one.key, one.text) for one in before.questions if plan.answers.get(one.key)}
        alike = {one.key for one in after.questions if (one.key, one.text) in texts}
        alike |= {key for key in plan.kept if key in before.treatments and key in after.treatments}
        return self._with_noise(plan.only(alike.__contains__).plus(found), old or "", new)

    def _put_aside(self, kind: str, plan: Answers, registry: Registry) -> Form:
        form = _asked(kind, plan, registry)
        if (typed := _typed(form)) != self.shown and any(typed):
            self.treatments = typed
        self.set_aside[kind], self.given[kind] = plan.only(_OF_A_DESIGN.match), self.treatments
        return form

    def _treatments_for(self, form: Form) -> dict[str, Answer]:
        """With too few factors for its questions, the last ones get them: varieties are usually on subplots."""
        shares, count = self.treatments, len(form.treatments)
        if not any(shares) or not count:
            return {}
        if len(shares) != count:
            factors = [factor for share in shares for factor in share]
            shares = [[] for _ in range(count - len(factors))] + [[factor] for factor in factors]
            shares[count - 1 :] = [[factor for share in shares[count - 1 :] for factor in share]]
        found: dict[str, Answer] = {}
        for (key, typed), share in zip(form.treatments.items(), shares, strict=True):
            named = [[name or str(form.answers.get("treatment_name", "")), levels] for name, levels in share]
            found |= answers_for_treatments(key, TypedTreatments(typed.needs_factors, named))
        return found

    def _with_noise(self, plan: Answers, old: str, new: str) -> Answers:
        """What has been retyped since the choice stays as it is."""
        if not self.noises:
            return plan
        own, wanted = (self.noises.get(kind, self.noises[ANY_OTHER]) for kind in (old, new))
        now, offered = plan.answers | plan.kept, own.answers | own.kept
        retyped = {key for key in now if not _OF_NOISE.match(key) or now[key] != offered.get(key)}
        return wanted.plus(plan.only(retyped.__contains__))

    def taking(self, plan: Answers, chosen: Answers, unblocked: Answers, registry: Registry) -> tuple[Self, Answers]:
        """The memory and the plan, once a design has been taken from a choice. `unblocked` has the noise for others."""
        kind, found = str(chosen.answers[TYPE]), self.model_copy(deep=True)
        found._put_aside(HELP_ME_CHOOSE.value, plan, registry)
        if repeatability := plan.answers.get("choose.animals.repeatability"):
            unblocked.answers["assume.repeatability"] = repeatability
        noises = {HELP_ME_CHOOSE.value: plan, kind: chosen, ANY_OTHER: unblocked}
        found.noises = {name: one.only(_OF_NOISE.match) for name, one in noises.items()}
        found.current, found.shown = kind, _typed(_asked(kind, chosen, registry))
        others = plan.only(lambda key: not (_OF_A_DESIGN.match(key) or _OF_NOISE.match(key)))
        return found, others.plus(chosen).plus(plan.only(_OF_THE_BOOK.match))


def _asked(kind: str, plan: Answers, registry: Registry) -> Form:
    """A form with only the questions of one type."""
    form = Form(plan.answers, plan.kept)
    if kind in registry.design_types:
        DesignQuestions(form, registry.design_types[kind]).ask()
    elif kind == HELP_ME_CHOOSE.value:
        ask_for_treatments(form, "choose.treatments", None, as_factors=False)
    return form


def _replication(form: Form) -> str:
    """The key of the one question that says how often each treatment occurs; or '' if no one question does."""
    keys = {one.key for one in form.questions}
    if {"design.blocks", "design.block_size"} <= keys:  # those are incomplete
        return ""
    if "design.blocks" in keys:
        return "design.blocks" if form.answers.get("design.replicates") in (None, "", "1") else ""
    return "design.replicates" if "design.replicates" in keys else ""


def _typed(form: Form) -> Treatments:
    return [[factor for factor in one.factors if any(factor)] for one in form.treatments.values()]


def levels_in(form: Form) -> set[str]:
    """All that a form's valid treatments have."""
    found = [factor[1] for share in _typed(form) for factor in share]
    return {level.strip() for levels in found for level in re.split(r"[\n\t,;]", levels)}
