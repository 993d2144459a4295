"""From what a spec says on a response's own scale to the same on the link's.

Once its SDs and its goal are on the link's scale, the rest of the advice is that for any other response.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ...contract.design import Design
from ...errors import FieldError
from ...model.treatments import structure_in
from ...spec import fields
from ...spec.contrasts import position
from ...spec.keys import Assume, Goal, Spec, ratio_in_range
from ...stats.arrays import Floats
from ..design.structure import Structure
from ..goals.goal import means_of
from ..goals.guessed_curve import GuessedCurve
from .natural_keys import keys_of
from .natural_scale import NaturalScale


def on_its_scale(
    spec: Spec, assume: Assume, structure: Structure, design: Design, curve: GuessedCurve | None = None
) -> tuple[NaturalScale, Assume, Goal]:
    """The response's own scale, with the noise and the goal on the scale of the analysis."""
    if curve:  # it gives the means, and its goal is on the scale of the doses
        of_means = Goal.model_construct(treatment_means=curve.means.tolist())
        assume = assume.model_copy(update={"mean": assume.mean or _usual_mean(curve, assume)})
        natural, assume, _ = on_its_scale(spec.model_copy(update={"goal": of_means}), assume, structure, design)
        return natural, assume, spec.goal.model_copy(update={"half_width": curve.half_width, "test": "pair"})
    if structure.family.scale is not None:
        return _on_link_scale(spec, assume, structure, design.treatment.labels)
    _refuse_natural_keys(spec)
    return NaturalScale(structure.family), assume, spec.goal


def _usual_mean(curve: GuessedCurve, assume: Assume) -> float | None:
    """That at which a CV is taken. A typical range has its own."""
    return None if assume.typical_range or curve.means.mean() <= 0 else float(curve.means.mean())


def _refuse_natural_keys(spec: Spec) -> None:
    """Refuse the keys that a plain measurement has no use for."""
    own = [("assume", key) for key in ("dispersion", "typical_range") if getattr(spec.assume, key) is not None]
    own += [("goal", key) for key in ("ratio", "odds_ratio") if getattr(spec.goal, key) is not None]
    for key in own:
        if spec.response.summary and spec.response.cumulative:
            fix = "Remove it. Give a difference in time; and the 'course' that you expect, or the units' 'sigma'."
            raise FieldError(f"The summary {spec.response.summary} is a time, and no share.", key=key, fix=fix)
        fix = "Add 'type: count', 'type: proportion' or 'type: log' under 'response:', or remove this key."
        raise FieldError("This is for counts, proportions and skewed measurements.", key=key, fix=fix)


def _on_link_scale(
    spec: Spec, assume: Assume, structure: Structure, labels: Sequence[str]
) -> tuple[NaturalScale, Assume, Goal]:
    """The response's own scale, with the spec's noise and goal on the link's. A pilot has filled in `assume`."""
    keys = keys_of(structure.family)
    found = NaturalScale(structure.family, spec.response.exposure or 1, is_sigma_given=spec.assume.sigma is not None)
    with fields.inside("goal", "treatment_means"):
        given = spec.goal.treatment_means
        means = None if given is None else means_of(given, labels, structure.times, keys.read_mean)
    with fields.inside("assume"):
        found = replace(found, mean=keys.usual_mean(assume, means))
        sigma = keys.sigma(found, assume, found.size(structure))
    with fields.inside("goal"):
        found, goal = _linked_goal(found, spec, means, labels)
    found, assume = keys.linked_noise(found, assume, sigma, structure)
    return found, assume, goal


def _linked_goal(
    found: NaturalScale, spec: Spec, means: Floats | None, labels: Sequence[str]
) -> tuple[NaturalScale, Goal]:
    goal, family, test = spec.goal, found.family, (spec.goal.test or "").strip().lower()
    if means is not None:
        by_time = means.reshape(-1, len(labels))
        linked = family.link(by_time).T.tolist() if len(by_time) > 1 else family.link(means).tolist()
        in_goal: Sequence[int] | None = None if test in ("", "overall") and not structure_in(labels).factors else ()
        if test in ("pair", "lsd", "tukey", "bonferroni", "dunnett") and len(by_time) == 1:
            first = int(means.argmin()) if test != "dunnett" else position(goal.control, labels) if goal.control else 0
            in_goal = first, int(np.abs(family.link(means) - family.link(means[first])).argmax())
        return replace(found, means=means, in_goal=in_goal), goal.model_copy(update={"treatment_means": linked})
    if goal.odds_ratio is not None:
        return _at_an_odds_ratio(found, goal, goal.odds_ratio)
    update: dict[str, Any] = {"ratio": None}
    for key in [key for key in ("difference", "ratio", "half_width", "margin") if getattr(goal, key) is not None]:
        with fields.inside(key):
            if key == "difference" and goal.margin is not None:
                raise FieldError(
                    "Beside a margin on this scale, a true difference cannot be given so.",
                    fix="Give it as a ratio, such as 0.95.",
                )
            pair = _changed(
                found, key, getattr(goal, key), spec.response.better or ("higher" if goal.one_sided else None)
            )
        update["difference" if key == "ratio" else key] = float(np.ptp(family.link(pair)))
        found = replace(found, means=pair) if key in ("difference", "ratio") else replace(found, limit=float(pair[1]))
    if goal.margin is not None and goal.ratio is not None:
        if test != "equivalence" and spec.response.better is None:
            raise FieldError("A true ratio needs to know which way is better.", key="ratio", fix="Add response.better.")
        update["difference"] *= -1 if (goal.ratio > 1) == (spec.response.better == "higher") else 1
    return found, goal.model_copy(update=update)


def _at_an_odds_ratio(found: NaturalScale, goal: Goal, odds_ratio: float) -> tuple[NaturalScale, Goal]:
    family, step = found.family, math.log(odds_ratio)
    if family.scale != "logit":
        raise FieldError("This is for scores and proportions.", key="odds_ratio", fix="Give a ratio instead.")
    if found.mean is None:
        raise FieldError("This needs the mean that it starts from.", key="odds_ratio", fix="Add assume.mean.")
    means = np.array([found.mean, family.natural(family.link(found.mean) + step)])
    found = replace(found, means=means, is_odds_ratio_given=True)
    return found, goal.model_copy(update={"odds_ratio": None, "difference": abs(step)})


def _changed(found: NaturalScale, key: str, amount: float | str, better: str | None) -> Floats:
    """The mean, and another that differs from it by the `amount`. Unless a way is better, the one harder to find."""
    family, keys = found.family, keys_of(found.family)
    if key == "margin" and (ratio := ratio_in_range(amount)):
        if family.is_share:
            message = "This margin is a difference: in percentage points, or in a score's own points."
            raise FieldError(message, fix="Write, say, 5% for a proportion, or 0.5 for a score.")
        key, amount, better = "ratio", 1 / ratio if better == "higher" else ratio, None
    is_relative = key == "ratio" or (found.mean is None and fields.percentage(amount) is not None)
    mean = keys.start_of_a_ratio(found.mean) if is_relative else found.mean
    if mean is None:
        raise FieldError("This needs the mean that it starts from.", fix="Add 'mean:' under 'assume:'.")
    usual = float(family.shown(mean))
    percentage = fields.percentage(amount)
    step = float(amount) if percentage is None else keys.step_of(percentage, usual)
    as_shown = [usual * step] if key == "ratio" else [usual + step, usual - step]
    others = [float(family.from_shown(one)) for one in as_shown]
    others = [one for one in others if keys.is_possible(one)]
    if not others:
        fix = "Give a smaller one. For 15 percentage points, write 15% or 0.15."
        raise FieldError(f"From a mean of {usual:.3g}, that would pass {keys.limits}.", fix=fix)
    if better is not None and key != "half_width":
        rises = (better == "higher") != (key == "margin")
        others = [one for one in others if (one > mean) == rises] or others
    return np.array([mean, min(others, key=lambda one: abs(family.link(one) - family.link(mean)))])
