"""The way in which a one-sided test faces. The power, the book and the R code must all have the same."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ...model.treatments import structure_in
from ...stats.arrays import Floats
from ...stats.inference.hypotheses import with_claim
from ...text.statements import Caution, Statement, warning
from .goal import MARGIN_TESTS, Questions

_SIGNS = {"higher": 1, "lower": -1}


def with_direction(
    questions: Questions, natural_means: Floats, better: str | None, control: int, count: int
) -> Questions:
    """The questions with the side of their one-sided tests, among `count` treatments.

    That is the `better` side, unless the effects that the goal states all lie on the other. With no better side, it is
    that of the largest effect, or else the higher. `natural_means` are the goal's, in the response's own units.
    """
    if not questions.claim.one_sided or questions.test in MARGIN_TESTS:
        return replace(questions, side=better)
    effects = _stated_effects(questions, natural_means, control, count)
    usual = better or "higher"
    gains = _SIGNS[usual] * effects
    is_reversed = effects.any() and (gains.max() <= 0 if better else gains.max() < -gains.min())
    side = next(one for one in _SIGNS if one != usual) if is_reversed else usual
    found = replace(questions, side=side if better or is_reversed else None)
    if questions.alternative is None or questions.alternative.means is None:
        return found
    claim = replace(questions.claim, sign=_SIGNS[side])
    return replace(found, claim=claim, contrasts=with_claim(questions.contrasts, claim))


def _stated_effects(questions: Questions, natural_means: Floats, control: int, count: int) -> Floats:
    """The true values of what the goal tests, as far as it gives them a sign."""
    means = None if questions.alternative is None else questions.alternative.means
    if means is None:  # a ratio has a sign, and a plain difference has none
        return np.diff(natural_means)
    if questions.aims:
        aims = [questions.contrasts[name] for name in questions.aims]
        return np.array([(means - means.mean()) @ one.contrasts[:, 0] for one in aims if not one.is_curvature])
    on_average = means.reshape(-1, count).mean(axis=0)
    return np.asarray(on_average - on_average[control]).round(12)


def about_direction(questions: Questions, better: str | None, control: int, count: int) -> Iterator[Caution]:
    """Where the side that is tested may not be the one that was meant."""
    if not questions.claim.one_sided or questions.test in MARGIN_TESTS:
        return
    side, alternative = questions.side or "higher", questions.alternative
    of_control = {name: one.contrasts.reshape(-1, count)[:, control].sum() for name, one in questions.contrasts.items()}
    if alternative is not None and (means := alternative.means) is not None:
        real = {
            name: one for name, one in questions.contrasts.items() if not (alternative.lacks(one) or one.is_curvature)
        }
        if names := [name for name, one in real.items() if _SIGNS[side] * means @ one.contrasts[:, 0] < 0]:
            yield warning("wrong_side", names=names, side=side)
        # Only a contrast that takes the control away has a sign which says whether the treatments are better.
        is_gain = all(of_control[name] < 0 for name in questions.aims)
    else:
        is_gain = True
        if names := [name for name, one in questions.contrasts.items() if of_control[name] > 1e-9 and not one.is_trend]:
            has_factors = bool(structure_in(questions.treatments).factors)
            named = Statement("the_first_level" if has_factors else "quoted", label=questions.treatments[control])
            yield warning("wrong_side.control", names=names, side=side, control=named)
    if better and side != better and is_gain:
        yield warning("wrong_side.worse", better=better, side=side)
