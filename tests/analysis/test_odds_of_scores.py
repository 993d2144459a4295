"""A margin or a contrast of scores is an odds ratio where its own treatments lie, whatever the others have."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from advisor import analyze

SHIFTS = {"std": 0, "new": np.log(2), "untreated": 4}
ROLES = {"response": "rot", "treatment": "treatment", "unit": "plot", "scores": True, "control": "std"}


def fungicide_trial(seed, plots=8, plants=25):
    rng = np.random.default_rng(seed)
    rows = [(name, f"{name} {at}") for name in SHIFTS for at in range(plots) for _ in range(plants)]
    table = pd.DataFrame(rows, columns=["treatment", "plot"])
    hidden = table.treatment.map(SHIFTS) + rng.logistic(size=len(table))
    return table.assign(rot=np.digitize(hidden, special.logit([0.85, 0.94, 0.97, 0.99])))


def test_they_are_the_true_odds_ratio_in_a_large_trial():
    found = analyze(fungicide_trial(1, plants=500), **ROLES, margin_ratio=1.5, contrasts="control")
    (test,) = [one for one in found.margin_tests if one.treatment == "new"]
    assert test.lower < np.log(2) < test.upper < test.lower + 0.25
    assert test.p_not_above > 0.95
    assert found.models[found.main_model].contrasts["new vs std"].estimate == pytest.approx(test.estimate)


def test_a_limit_lies_on_the_margin_at_the_level_of_its_p_value():
    def of_new(**options):
        found = analyze(fungicide_trial(2), **ROLES, margin_ratio=4, **options)
        return next(one for one in found.margin_tests if one.treatment == "new")

    assert of_new(alpha=of_new().p_not_above).upper == pytest.approx(np.log(4))


@pytest.mark.slow
def test_a_treatment_at_the_margin_is_seldom_shown_to_be_inside_it():
    tests = [analyze(fungicide_trial(seed), **ROLES, margin_ratio=2).margin_tests for seed in range(100)]
    assert np.mean([one.p_not_above < 0.05 for own in tests for one in own if one.treatment == "new"]) < 0.1
