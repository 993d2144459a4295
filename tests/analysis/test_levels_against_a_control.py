"""A factorial's goal may be for the levels of one factor, on average over the others."""

import numpy as np
import pytest
from scipy import stats

from advisor import advise, analyze, plan

BREEDS = {
    "design": {"type": "crossover", "treatments": ["ctl", "A"], "subjects": 16, "groups": {"breed": ["H", "J"]}},
    "response": {"name": "milk", "better": "higher"},
    "assume": {"sigma": 1, "subject_sd": 4},
}
FACTORIAL = {
    "design": {"type": "rcbd", "treatments": {"lot": ["old", "new"], "N": ["low", "mid", "high"]}, "blocks": 4},
    "response": {"name": "milk", "better": "higher"},
    "assume": {"sigma": 1},
}
MARGIN = {"test": "non_inferiority", "margin": 1}


def filled(spec):
    book = plan(spec, seed=1).to_frame()
    return book.assign(milk=np.random.default_rng(1).normal(30, 1, len(book)))


def one_sided_power(difference, se, df, alpha):
    return stats.nct.sf(stats.t.isf(alpha, df), df, difference / se)


@pytest.mark.parametrize(
    ("goal", "alpha"),
    [(MARGIN, 0.05), ({"difference": 1, "one_sided": True}, 0.05), ({"difference": 1, "test": "pair"}, 0.025)],
)
def test_the_breeds_of_a_crossover_are_not_among_its_pairs(goal, alpha):
    """32 values less 16 cows, a period, the treatments and their interaction with the breeds leave 13 df."""
    expected = advise(BREEDS | {"goal": goal}).recommendation.expected
    assert expected.goal_power == pytest.approx(one_sided_power(1, (2 / 16) ** 0.5, 13, alpha), abs=2e-3)


def test_the_book_of_such_a_crossover_holds_the_treatments_against_the_margin():
    spec = BREEDS | {"goal": MARGIN}
    book = filled(spec)
    (test,) = analyze(book, spec=spec).margin_tests
    means = book.groupby("trt").milk.mean()
    assert (test.treatment, test.control) == ("A", "ctl")
    assert test.estimate == pytest.approx(means["A"] - means["ctl"])


def test_a_control_may_be_a_level_of_one_factor():
    spec = FACTORIAL | {"goal": MARGIN | {"control": "old"}}
    found = advise(spec)
    assert "'new' is less than 1 worse than 'old'" in found.summary[0]
    assert found.recommendation.expected.goal_power == pytest.approx(
        one_sided_power(1, (2 / 12) ** 0.5, 15, 0.05), abs=2e-3
    )
    assert 'delta = 1, side = ">"' in found.r_code
    assert [one.treatment for one in analyze(filled(spec), spec=spec).margin_tests] == ["new"]


def test_dunnetts_test_of_one_factor_reaches_the_book():
    spec = FACTORIAL | {"goal": {"test": "dunnett", "control": "mid", "difference": 1}}
    assert advise(spec).goal.aims == ("N low vs mid", "N high vs mid")
    found = analyze(filled(spec), spec=spec)
    contrasts = found.models[found.main_model].contrasts
    assert {name: one.adjustment for name, one in contrasts.items()} == dict.fromkeys(advise(spec).goal.aims, "dunnett")


def test_a_table_is_compared_with_such_a_level():
    book = filled(FACTORIAL)
    found = analyze(book, response="milk", treatment=["lot", "N"], block="block", control="mid")
    means = book.groupby("N").milk.mean()
    assert found.models[found.main_model].contrasts["low vs mid"].estimate == pytest.approx(means["low"] - means["mid"])


def test_a_curvature_is_tested_on_both_sides_in_a_one_sided_plan():
    spec = {
        "design": {"type": "rcbd", "treatments": [0, 60, 120], "blocks": 4},
        "response": {"name": "milk", "better": "higher"},
        "assume": {"sigma": 1},
        "goal": {"treatment_means": [0, 3, 2], "one_sided": True, "contrasts": ["polynomial"]},
    }
    advice, se = advise(spec), (6 / 4) ** 0.5
    power = advice.recommendation.expected.contrasts["quadratic"].power
    assert power == pytest.approx(one_sided_power(4, se, 6, 0.025), abs=2e-3)
    assert not [one for one in advice.warnings if one.code == "wrong_side"]
    found = analyze(filled(spec), spec=spec)
    sides = {name: one.one_sided for name, one in found.models[found.main_model].contrasts.items()}
    assert sides == {"linear": "higher", "quadratic": None}


def test_a_contrast_of_that_factor_has_that_control():
    roles = {"response": "milk", "treatment": ["lot", "N"], "block": "block"}
    found = analyze(filled(FACTORIAL), **roles, control="mid", contrasts="control:N")
    assert {"N low vs mid", "N high vs mid"} <= found.models[found.main_model].contrasts.keys()
