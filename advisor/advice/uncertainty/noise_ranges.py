"""How far the advice moves with each noise that the spec leaves out."""

import math
from collections.abc import Iterator, Sequence

from ...results.uncertainty import NoiseCase, UnstatedNoise
from ...stats.inference.critical_values import t_critical
from ...stats.least_squares.rejection_rates.draws import FINE, FULL
from ...stats.monte_carlo import square_root
from ...study.noise.assumed_noise import Guess
from ...study.resizing import Resizer
from ..figures.planned_analysis import PlannedAnalysis, as_run
from ..figures.sample_size import size_needed

_ERROR_OF_FEW_DRAWS = 0.012
_MOST_APART = 2


def noise_ranges(chosen: PlannedAnalysis, resizer: Resizer | None) -> Iterator[UnstatedNoise]:
    """The recommended analysis at a low and a high value of each guess, with the others as assumed.

    With a `resizer`, each case has the size that it needs too, and a half-width beside any power.
    """
    guesses = chosen.study.telling_guesses
    further = [guess for guess in guesses if guess.term is not None]
    groups = [[guess] for guess in guesses]
    if len(further) > _MOST_APART:  # they are guessed alike, and one at a time would understate what they can do
        groups = [*([guess] for guess in guesses if guess.term is None), further]
    for first, *others in groups:
        low, high = (_at(chosen, [first, *others], value, resizer) for value in (first.low, first.high))
        with_keys = tuple(guess.key for guess in others)
        yield UnstatedNoise(key=first.key, assumed=first.assumed, low=low, high=high, with_keys=with_keys)


def _at(chosen: PlannedAnalysis, guesses: Sequence[Guess], value: float, resizer: Resizer | None) -> NoiseCase:
    study = chosen.study
    for guess in guesses:
        study = study.assuming(guess, value)
    # A trial that gets few draws at full effort would get none at less, and so the figures of known variances.
    has_few_draws = chosen.has_power and (chosen.goal_power.error or 0) > _ERROR_OF_FEW_DRAWS
    analysis = as_run(study, chosen.model.terms.covariates, FULL if has_few_draws else FINE)
    sizes = [*study.design.sizes][: study.has_goal]
    width = _half_width(analysis) if resizer or not analysis.has_power else math.inf
    return NoiseCase(
        value=value,
        power=analysis.goal_power.value if analysis.has_power else None,
        half_width=width if math.isfinite(width) else None,
        sizes={name: size_needed(analysis, resizer, name, is_rough=True) for name in sizes} if resizer else {},
    )


def _half_width(analysis: PlannedAnalysis) -> float:
    """That of the goal's interval, if it has one; and else that of a typical pair."""
    if analysis.questions.half_width:
        return analysis.half_width.value
    mean = analysis.fit.pair_variances()[0]
    return square_root(mean.reported, t_critical(analysis.study.spec.goal.alpha, mean.df)).value
