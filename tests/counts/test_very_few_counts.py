"""Treatments with no counts, or hardly any, beside others that have many."""

import numpy as np
import pandas as pd
import pytest

from advisor import advise, analyze

ROLES = {"response": "weeds", "treatment": "spray", "block": "block", "counts": True}


def analysed(**counts):
    rows = [(block, name, count) for name, own in counts.items() for block, count in enumerate(own)]
    return analyze(pd.DataFrame(rows, columns=["block", "spray", "weeds"]), **ROLES)


def main_of(**counts):
    found = analysed(**counts)
    return found.models[found.main_model]


@pytest.mark.parametrize(("stray", "is_doubted"), [(1, True), (0, False)])
def test_treatments_with_next_to_no_counts_are_said_first_to_lend_their_df(stray, is_doubted):
    few = {"C": [0, stray, 0, 0], "D": [stray, 0, 0, 0], "E": [0, 0, 0, stray]}
    found = analysed(A=[22, 45, 31, 18], B=[41, 52, 66, 39], **few)
    assert found.summary[0].startswith("This result may be wrong. With next to no counts") == is_doubted


@pytest.mark.parametrize("best", [[0, 0, 0, 0], [1, 0, 1, 1]])
def test_complete_control_is_told_from_no_control(best):
    fit = main_of(untreated=[17, 28, 15, 25], half=[6, 12, 9, 5], full=best)
    (pair,) = (one for one in fit.differences if {one.first, one.second} == {"untreated", "full"})
    assert pair.family_p_value < 0.05


def test_a_mean_over_an_exposure_is_given_for_what_is_counted():
    spec = {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 4},
        "response": {"type": "count", "exposure": 0.25},
        "subsamples": {"count": 4, "name": "quadrat"},
        "assume": {"mean": 40, "sigma": 0.3},
    }
    assert "a mean of 10.0 in each quadrat" in advise(spec).protocol


def test_a_margin_on_the_log_scale_needs_no_mean():
    spec = {
        "design": {"type": "rcbd", "treatments": 2, "blocks": 6},
        "response": {"type": "log", "better": "lower"},
        "assume": {"sigma": 0.1},
        "goal": {"margin": "25%", "test": "non_inferiority"},
    }
    assert advise(spec).goal.margin == pytest.approx(np.log(1.25))
