"""A proportion's margin is in percentage points: in the plan, in its book and in the analysis."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan

GERMINATION = {
    "design": {"type": "rcbd", "treatments": ["ctl", "A"], "blocks": 6},
    "response": {"name": "y", "type": "proportion", "out_of": 100, "better": "higher"},
    "assume": {"mean": "90%", "sigma": 0.2},
    "goal": {"margin": "5%", "test": "non_inferiority"},
}


def two_arms(cured, treated, cured_controls, controls, **options):
    rows = [("new", at < cured) for at in range(treated)] + [("std", at < cured_controls) for at in range(controls)]
    table = pd.DataFrame(rows, columns=["drug", "cured"]).astype({"cured": int})
    return analyze(table, response="cured", treatment="drug", out_of="1", control="std", **options)


def cure_trial(cows, mean, **goal):
    return {
        "design": {"type": "crd", "treatments": ["std", "new"], "replicates": cows},
        "response": {"type": "proportion", "out_of": 1, "better": "higher"},
        "assume": {"mean": mean},
        "goal": {"test": "non_inferiority", **goal},
    }


@pytest.mark.parametrize(
    ("counts", "limits"),
    [((56, 70, 48, 80), (0.0524, 0.3339)), ((5, 56, 0, 29), (-0.0381, 0.1926)), ((0, 10, 0, 20), (-0.1611, 0.2775))],
)
def test_the_interval_is_a_little_wider_than_newcombes(counts, limits):
    """His 95% limits (1998, table II, method 10) rest on Wilson's and on z, and ours on the logit and on t."""
    (test,) = two_arms(*counts, margin="10%", alpha=0.025).margin_tests
    assert test.estimate == pytest.approx(counts[0] / counts[1] - counts[2] / counts[3])
    width = limits[1] - limits[0]
    assert limits[0] - 0.06 * width < test.lower < limits[0]
    assert limits[1] < test.upper < limits[1] + 0.06 * width


@pytest.mark.parametrize("counts", [(56, 70, 60, 80), (20, 70, 60, 80)])
def test_a_limit_lies_on_the_margin_at_the_level_of_its_p_value(counts):
    (test,) = two_arms(*counts, margin=0.05).margin_tests
    is_inside = test.p_not_below < 0.5
    assert is_inside == (test.estimate > -0.05)
    if is_inside:
        (at_its_level,) = two_arms(*counts, margin=0.05, alpha=test.p_not_below).margin_tests
        assert at_its_level.lower == pytest.approx(-0.05)


def test_the_promised_power_is_that_of_every_outcome_analysed():
    cows, fewest, power, false_positives = 60, 25, 0, 0
    for controls in range(40, cows + 1):  # fewer have next to no chance
        while two_arms(fewest, cows, controls, cows, margin="15%").margin_tests[0].p_not_below >= 0.05:
            fewest += 1
        chance = stats.binom.pmf(controls, cows, 0.85)
        power += chance * stats.binom.sf(fewest - 1, cows, 0.85)
        false_positives += chance * stats.binom.sf(fewest - 1, cows, 0.70)
    found = advise(cure_trial(cows, 0.85, margin="15%"))
    assert found.recommendation.expected.goal_power == pytest.approx(power, abs=0.02)
    assert found.natural.analyses["quasi"].type_i_error == pytest.approx(false_positives, abs=0.01)
    assert 0.035 < false_positives < 0.055


@pytest.mark.slow
@pytest.mark.parametrize("worse_by", [0, 0.02, -0.02])
def test_the_size_is_near_that_of_the_textbook_formula(worse_by):
    new = 0.85 - worse_by
    cows = (stats.norm.ppf(0.95) + stats.norm.ppf(0.8)) ** 2 * (0.85 * 0.15 + new * (1 - new)) / (0.1 - worse_by) ** 2
    found = advise(cure_trial(100, 0.85, margin="10%", **({"difference": worse_by} if worse_by else {})))
    assert found.recommendation.expected.replicates_needed == pytest.approx(cows, rel=0.08)


def test_the_book_keeps_the_points_whatever_the_control_turns_out_to_have():
    assert "less than 5 percentage points worse than 'ctl' (85% against 90%)" in advise(GERMINATION).protocol
    book = plan(GERMINATION, seed=1).to_frame().sort_values(["treatment", "block"])
    found = analyze(book.assign(y=[44, 48] * 3 + [51, 49] * 3), spec=GERMINATION)
    assert "'A' less 'ctl' is -4.0 percentage points" in found.summary[0]
    assert "non-inferiority is not shown" in found.summary[0]
    assert (found.margin_tests[0].margin, found.margin_tests[0].is_in_points) == (0.05, True)


def test_the_difference_is_over_all_the_blocks_and_not_at_the_average_one():
    control = np.array([500, 900, 990, 700])
    other = np.round(1000 / (1 + 2 * (1000 - control) / control))  # half the odds
    table = pd.DataFrame({"y": [*control, *other], "t": ["ctl"] * 4 + ["A"] * 4, "b": [1, 2, 3, 4] * 2})
    found = analyze(table, response="y", treatment="t", block="b", out_of="1000", control="ctl", margin="5%")
    assert found.margin_tests[0].estimate == pytest.approx((other.mean() - control.mean()) / 1000)


def test_a_margin_of_odds_says_what_points_it_allows():
    assert "those margins allow from 40.0% to 60.0%" in " ".join(two_arms(20, 40, 20, 40, margin_ratio=1.5).summary)


def test_all_cured_in_both_arms_has_an_interval():
    """Wilson's 95% limit for 50 of 50 is 50 / (50 + 1.96²)."""
    found = two_arms(50, 50, 50, 50, margin="10%", alpha=0.025)
    assert found.margin_tests[0].lower == pytest.approx(50 / (50 + 1.96**2) - 1, abs=0.005)
    assert "Every adjusted mean is 100.0%." in found.summary


def test_all_against_none_is_a_difference():
    found = two_arms(6, 6, 0, 6)
    exact = stats.fisher_exact([[6, 0], [0, 6]]).pvalue
    assert exact < found.models[found.main_model].p_value < 0.05


@pytest.mark.parametrize(
    ("options", "message"),
    [({"margin": 10}, "Write 10% or 0.1"), ({"margin": 1}, "write 1%"), ({"margin": 0.1, "margin_ratio": 2}, "Both")],
)
def test_a_margin_that_may_be_misread_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        two_arms(20, 40, 20, 40, **options)


def test_a_margin_that_nothing_could_pass_is_refused():
    spec = GERMINATION | {"response": GERMINATION["response"] | {"better": "lower"}}
    with pytest.raises(InputError, match="no treatment could be so much worse"):
        advise(spec | {"goal": {"margin": "15%", "test": "non_inferiority"}})


def test_a_true_difference_beside_a_margin_of_counts_is_the_same_as_its_ratio():
    spec = {
        "design": {"type": "rcbd", "treatments": 2, "blocks": 8},
        "response": {"type": "count", "better": "lower"},
        "assume": {"mean": 20, "sigma": 0.2},
    }
    goal = {"test": "non_inferiority", "margin": "50%"}
    by_ratio, by_difference = (advise(spec | {"goal": goal | one}) for one in ({"ratio": 1.1}, {"difference": 2}))
    assert by_difference.summary == by_ratio.summary
