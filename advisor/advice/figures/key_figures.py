"""The LSD, and what the test of one pair and the F test can each do."""

from ...results.precision import KeyFigures, KeyTest, ModelAdvice
from ...stats.inference.hypotheses import OVERALL, PAIR_TESTS, EqualMeans
from ...study.resizing import Resizer
from .planned_analysis import PlannedAnalysis
from .power_curves import power_curve
from .sample_size import size_needed


def key_figures(analysis: PlannedAnalysis, expected: ModelAdvice, resizer: Resizer) -> KeyFigures:
    """Those of the recommended analysis, whose figures are `expected`."""
    pair = _key_test(analysis, expected, resizer, "pair", PAIR_TESTS["pair"])
    f_test = None if expected.effects else _key_test(analysis, expected, resizer, "overall", OVERALL)
    return KeyFigures(lsd=expected.half_width, pair=pair, f_test=f_test)


def _key_test(
    analysis: PlannedAnalysis, expected: ModelAdvice, resizer: Resizer, name: str, test: EqualMeans
) -> KeyTest:
    questions, way = analysis.questions, next(iter(expected.sizes), None)
    # With two treatments, the two tests are one.
    is_the_goal = questions.test == name or (questions.test in ("pair", "overall") and len(questions.treatments) == 2)
    if is_the_goal and not questions.claim.one_sided:
        size = expected.sizes[way] if way and analysis.has_power else None
        return KeyTest(power=expected.goal_power, detectable_difference=expected.detectable_difference, size=size)
    aimed = analysis.aimed_at(test)
    detectable = aimed.detectable.value if aimed.detectable else None
    # A margin is no difference to detect; and a factorial is sized by its effects, which have searches of their own.
    on_means = analysis.study.questions_on_means
    if not on_means.alternative or on_means.effects or analysis.study.spec.goal.margin:
        return KeyTest(power=None, detectable_difference=detectable)
    size = size_needed(analysis, resizer, way, test) if way else None
    curve = power_curve(analysis, resizer, size, test) if size and questions.test == "overall" else None
    return KeyTest(power=aimed.goal_power.value, detectable_difference=detectable, size=size, curve=curve)
