"""A planned test's result reaches every place that a reader may stop at."""

import numpy as np
import pytest
from scipy import stats

from advisor import advise, analyze, plan, render
from advisor.wording.analysis.results_table import results_table

SPEC = {
    "design": {"type": "rcbd", "treatments": ["ctl", "A"], "blocks": 6},
    "responses": [
        {"name": "milk", "assume": {"sigma": 2}, "goal": {"difference": 3, "one_sided": True}},
        {
            "name": "fat",
            "better": "higher",
            "assume": {"sigma": 0.2},
            "goal": {"margin": 0.1, "test": "non_inferiority"},
        },
    ],
}


@pytest.fixture(scope="module")
def found():
    book, rng = plan(SPEC, seed=1).to_frame(), np.random.default_rng(1)
    is_treated = book["treatment"] == "A"
    return analyze(
        book.assign(milk=rng.normal(30 + 9 * is_treated), fat=rng.normal(4 - 0.1 * is_treated, 0.2)), spec=SPEC
    )


def test_the_brief_report_of_several_responses_has_each_ones_own_test(found):
    brief = " ".join(render(found, full=False).split())
    assert "is shown to be above 0" in brief
    assert "non-inferiority is not shown" in brief


def test_the_table_for_a_paper_has_them_too(found):
    table = results_table(found)
    assert "non-inferiority is not shown" in table.planned[1]
    assert "For fat, each treatment was held against a margin about 'ctl'" in table.methods


def for_a_goal(test, means, sd=1.0, **keys):
    design = {"type": "rcbd", "treatments": ["ctl", "A", "B", "C"], "blocks": 6}
    spec = {
        "design": design,
        "response": {"name": "y"},
        "assume": {"sigma": 1},
        "goal": {"difference": 2, "test": test},
    }
    book = plan(spec, seed=1).to_frame().sort_values(["treatment", "block"])
    # Residuals that add up to 0 in each block and treatment, with a mean square of sd².
    noise = np.outer([1, -1, 1, -1], [1, -1] * 3).ravel() * sd * (15 / 24) ** 0.5
    return analyze(book.assign(y=book["treatment"].map(means) + noise), spec=spec, **keys)


@pytest.mark.parametrize(
    ("test", "critical"), [("lsd", stats.t.isf(0.025, 15)), ("bonferroni", stats.t.isf(0.025 / 6, 15))]
)
def test_a_books_letters_are_those_of_the_planned_test(test, critical):
    needed = critical * (2 / 6) ** 0.5
    (table,) = for_a_goal(test, {"ctl": 0, "A": 1.01 * needed, "B": 0.99 * needed, "C": 0}).mean_tables
    letters = {one.levels[0]: set(one.letters) for one in table.means}
    assert (table.letters_by, table.kinds[0].critical_difference) == (test, pytest.approx(needed))
    assert not letters["A"] & letters["ctl"]
    assert letters["B"] & letters["ctl"]


def test_dunnetts_result_is_in_the_opening_and_beside_the_table():
    found = for_a_goal("dunnett", {"ctl": 0, "A": 1.6, "B": 0.8, "C": -2})
    sentence = "By Dunnett's test against 'ctl', A is higher, and C is lower; no other is shown to differ."
    assert sentence in found.summary
    assert sentence in results_table(found).planned[0]


def test_the_protocol_has_the_interval_that_the_goal_is_for():
    spec = {
        "design": {"type": "rcbd", "treatments": 4, "blocks": 6},
        "assume": {"sigma": 1},
        "goal": {"half_width": 1.3, "contrasts": [{"name": "rest", "coefficients": [-3, 1, 1, 1]}], "test": "rest"},
    }
    assert f"interval of ±{stats.t.isf(0.025, 15) * (12 / 6) ** 0.5:.2f}" in advise(spec).protocol
