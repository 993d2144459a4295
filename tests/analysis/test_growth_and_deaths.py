"""Repeated measures as they come: courses that fan out, and animals that are lost from one treatment."""

import numpy as np
import pandas as pd
import pytest

from advisor import analyze
from advisor.stats.inference.residual_checks import changing_spread

ROLES = {"response": "weight", "treatment": "diet", "time": "day"}


def herd(slope_sd=0.0, animals=10):
    rng = np.random.default_rng(1)
    rows = pd.MultiIndex.from_product([range(3 * animals), range(7, 43, 7)], names=["animal", "day"]).to_frame(
        index=False
    )
    starts, slopes = rng.normal([[30], [1]], [[2], [slope_sd]], (2, 3 * animals))[:, rows.animal]
    weights = starts + slopes * rows.day + rng.normal(size=len(rows))
    return rows.assign(diet=np.array([*"ABC"])[rows.animal // animals], pen=rows.animal // 5, weight=weights)


def test_courses_that_fan_out_are_said_first_with_their_own_sds():
    rows = herd(slope_sd=0.3)
    sds = (rows.weight - rows.groupby(["diet", "day"]).weight.transform("mean")).groupby(rows.day).std(ddof=0)
    assert f"from {sds[7]:.2f} at day 7 to {sds[42]:.3g} at 42" in analyze(rows, **ROLES, unit="animal").summary[0]
    for found in analyze(herd(), **ROLES, unit="animal"), analyze(rows, **ROLES, unit="animal", variance_by="day"):
        assert "unequal_variances" not in [one.code for one in found.warnings]


@pytest.mark.parametrize("correlation", [0, 0.9])
def test_the_test_of_fanning_holds_its_level_whatever_the_correlation(correlation):
    covariance = correlation ** np.abs(np.subtract.outer(range(5), range(5)))
    trials = np.random.default_rng(1).multivariate_normal(np.zeros(5), covariance, (2000, 20))
    units, places = np.divmod(np.arange(100), 5)
    rate = np.mean([changing_spread(one.ravel(), units, places)[0] < 0.05 for one in trials])
    assert rate == pytest.approx(0.05, abs=0.015)


@pytest.mark.parametrize("summary", [None, "change"])
@pytest.mark.parametrize(("unit", "is_within_units"), [("animal", False), ("pen", True)])
def test_losses_from_one_treatment_are_said_first(unit, is_within_units, summary):
    def opening(lost):
        rows = herd(animals=15)
        return analyze(rows[~rows.animal.isin(lost) | (rows.day < 21)], **ROLES, unit=unit, summary=summary).summary[0]

    found = opening([0, 1, 5, 10])
    assert "A had lost 4 of its first 15 values, and B 0 of 15" in found
    assert ("different individuals" in found) == is_within_units
    assert "had lost" not in opening([0, 15, 30])
