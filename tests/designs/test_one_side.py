"""A one-sided test faces the same way in the advice, the book and the R code."""

import numpy as np
import pytest
from scipy import stats

from advisor import advise, analyze, plan, render

DESIGN = {"type": "rcbd", "treatments": ["ctl", "A", "B"], "blocks": 8}


def spec(means, better=None, **goal):
    return {
        "design": DESIGN,
        "response": {"name": "y", "better": better},
        "assume": {"sigma": 1},
        "goal": {"treatment_means": means, "one_sided": True, **goal},
    }


def analysed(given, means):
    book = plan(given, seed=1).to_frame()
    noise = np.random.default_rng(1).normal(0, 0.3, len(book))
    book["y"] = book["treatment"].map(dict(zip(DESIGN["treatments"], means, strict=True))) + noise
    found = analyze(book.round() if "type" in given["response"] else book, spec=given)
    return found.models[found.main_model].contrasts


@pytest.mark.parametrize(
    ("means", "better", "goal", "side"),
    [
        ([10, 8, 8], None, {"test": "dunnett"}, "<"),
        ([10, 8, 8], None, {"test": "pair"}, "<"),
        ([10, 12, 12], "lower", {"test": "dunnett"}, ">"),
        ([10, 8, 8], "lower", {"contrasts": ["pairwise"]}, ">"),
        ([10, 8, 8], "lower", {"contrasts": [{"name": "rest", "coefficients": [1, -0.5, -0.5]}]}, ">"),
        ([10, 8, 8], "lower", {"contrasts": ["control"]}, "<"),
    ],
)
def test_the_effect_that_is_planned_for_is_the_one_that_is_found(means, better, goal, side):
    given = spec(means, better, **goal)
    advice = advise(given)
    assert advice.recommendation.expected.goal_power > 0.9
    assert f'side = "{side}"' in advice.r_code
    assert next(iter(analysed(given, means).values())).p_value < 0.001


def test_a_ratio_under_1_is_tested_for_a_fall():
    given = {
        "design": DESIGN,
        "response": {"name": "y", "type": "count"},
        "assume": {"mean": 40, "sigma": 0.2},
        "goal": {"ratio": 0.6, "one_sided": True},
    }
    assert all(one.p_value < 0.001 for one in analysed(given, [40, 24, 24]).values())


def test_a_goal_that_is_for_the_worse_is_said_first():
    assert advise(spec([10, 12, 12], "lower", test="dunnett")).summary[0].startswith("You say that lower values")


def test_a_contrast_on_the_other_side_has_next_to_no_power():
    advice = advise(spec([10, 11, 9], "higher", contrasts=["control"]))
    powers = [one.power for one in advice.recommendation.expected.contrasts.values()]
    # The difference of 1 has a standard error of 0.5, on 14 df.
    assert powers == pytest.approx(stats.nct.sf(stats.t.isf(0.05, 14), 14, [2, -2]), abs=1e-3)
    assert "B vs ctl would come out the other way" in advice.summary[0]
    assert "too small" in render(advice)


def test_a_pair_is_the_one_that_lies_on_the_better_side():
    power = advise(spec([10, 11, 6], "higher", test="pair")).recommendation.expected.goal_power
    assert power == pytest.approx(stats.nct.sf(stats.t.isf(0.05, 14), 14, 2), abs=1e-3)


def test_a_plan_for_one_pair_is_judged_with_no_adjustment():
    tests = analysed(spec([10, 12, 12], test="pair"), [10, 12, 12])
    assert {one.adjustment for one in tests.values()} == {"none"}


@pytest.mark.parametrize(("coefficients", "is_doubted"), [([1, -0.5, -0.5], True), ([-1, 0.5, 0.5], False)])
def test_a_contrast_that_asks_whether_the_control_is_better_is_said_first(coefficients, is_doubted):
    given = spec(None, "lower", difference=1.5, contrasts=[{"name": "rest", "coefficients": coefficients}])
    assert ("whether 'ctl' is lower" in advise(given).summary[0]) == is_doubted
