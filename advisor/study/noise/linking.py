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
from ..goals.contrasts import factor_with_level
from ..goals.goal import means_of
from ..goals.guessed_curve import GuessedCurve
from .natural_keys import keys_of
from .natural_scale import NaturalScale

_OTHER_WAY = {"higher": "lower", "lower": "higher", None: None}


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
        is_of_a_factor = goal.control is not None and factor_with_level(labels, goal.control)
        if test in ("pair", "lsd", "tukey", "bonferroni", "dunnett") and len(by_time) == 1 and not is_of_a_factor:
            first = int(means.argmin()) if test != "dunnett" else position(goal.control, labels) if goal.control else 0
            in_goal = first, int(np.abs(family.link(means) - family.link(means[first])).argmax())
        return replace(found, means=means, in_goal=in_goal), goal.model_copy(update={"treatment_means": linked})
    if goal.odds_ratio is not None:
        return _at_an_odds_ratio(found, goal, goal.odds_ratio)
    better = spec.response.better or ("higher" if goal.one_sided else None)
    if goal.margin is not None:
        return _with_margin(found, goal, goal.margin, spec.response.better)
    update: dict[str, Any] = {"ratio": None}
    for key in [key for key in ("difference", "ratio", "half_width") if getattr(goal, key) is not None]:
        with fields.inside(key):
            pair = _changed(found, getattr(goal, key), key == "ratio", None if key == "half_width" else better)
        update["difference" if key == "ratio" else key] = float(np.ptp(family.link(pair)))
        found = replace(found, limit=float(pair[1])) if key == "half_width" else replace(found, means=pair)
    return found, goal.model_copy(update=update)


def _with_margin(found: NaturalScale, goal: Goal, amount: float | str, better: str | None) -> tuple[NaturalScale, Goal]:
    """A goal's margin, and the true difference that uses up a part of it, on the link's scale."""
    family, keys = found.family, keys_of(found.family)
    is_equivalence = fields.word(goal.test or "") == "equivalence"
    with fields.inside("margin"):
        if ratio := ratio_in_range(amount):
            mean, limit = _changed(found, keys.ratio_as_margin(ratio) ** (-1 if better == "higher" else 1), True)
        else:
            mean, limit = _changed(found, amount, False, _OTHER_WAY[better or ("higher" if goal.one_sided else None)])
        worse = "higher" if limit > mean else "lower"
        if worse == better and not is_equivalence:
            message = f"From a mean of {family.shown(mean):.3g}, no treatment could be so much worse."
            raise FieldError(message, fix="Give a smaller margin, and check which way is better.")

    true = mean
    if goal.ratio is not None:
        with fields.inside("ratio"):
            if better is None and not is_equivalence:
                raise FieldError("A true ratio needs to know which way is better.", fix="Add response.better.")
            true = _changed(found, goal.ratio, True)[1]
    elif goal.difference is not None:
        size, is_better = _without_sign(goal.difference)
        with fields.inside("difference"):
            true = _changed(found, size, False, _OTHER_WAY[worse] if is_better else worse)[1]

    means, margin = np.array([mean, true]), keys.margin(mean, limit)
    against = float(np.diff(family.link(means))[0] * np.sign(limit - mean))
    update = {"margin": keys.on_link(margin, means), "difference": against or None, "ratio": None}
    found = replace(found, limit=float(limit), margin=margin, means=means if against else None)
    return found, goal.model_copy(update=update)


def _without_sign(amount: float | str) -> tuple[float | str, bool]:
    """The size of a number or a percentage, and whether it is below 0."""
    return (amount.removeprefix("-") if isinstance(amount, str) else abs(amount)), str(amount).startswith("-")


def _at_an_odds_ratio(found: NaturalScale, goal: Goal, odds_ratio: float) -> tuple[NaturalScale, Goal]:
    family, step = found.family, math.log(odds_ratio)
    if family.scale != "logit":
        raise FieldError("This is for scores and proportions.", key="odds_ratio", fix="Give a ratio instead.")
    if found.mean is None:
        raise FieldError("This needs the mean that it starts from.", key="odds_ratio", fix="Add assume.mean.")
    means = np.array([found.mean, family.natural(family.link(found.mean) + step)])
    found = replace(found, means=means, is_odds_ratio_given=True)
    return found, goal.model_copy(update={"odds_ratio": None, "difference": abs(step)})


def _changed(found: NaturalScale, amount: float | str, is_ratio: bool, way: str | None = None) -> Floats:
    """The mean, and another that differs from it by the `amount`: higher or lower, or else the harder to find."""
    family, keys = found.family, keys_of(found.family)
    is_relative = is_ratio or (found.mean is None and fields.percentage(amount) is not None)
    mean = keys.start_of_a_ratio(found.mean) if is_relative else found.mean
    if mean is None:
        raise FieldError("This needs the mean that it starts from.", fix="Add 'mean:' under 'assume:'.")
    usual = float(family.shown(mean))
    percentage = fields.percentage(amount)
    step = float(amount) if percentage is None else keys.step_of(percentage, usual)
    as_shown = [usual * step] if is_ratio else [usual + step, usual - step]
    others = [float(family.from_shown(one)) for one in as_shown]
    others = [one for one in others if keys.is_possible(one)]
    if not others:
        fix = "Give a smaller one. For 15 percentage points, write 15% or 0.15."
        raise FieldError(f"From a mean of {usual:.3g}, that would come to {keys.limits}.", fix=fix)
    if way is not None:
        others = [one for one in others if (one > mean) == (way == "higher")] or others
    return np.array([mean, min(others, key=lambda one: abs(family.link(one) - family.link(mean)))])
