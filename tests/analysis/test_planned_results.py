"""A planned test's result reaches every place that a reader may stop at."""

import numpy as np
import pytest

from advisor import analyze, plan, render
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
