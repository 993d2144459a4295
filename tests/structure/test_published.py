"""Published figures for repeated measures, which are at known variances."""

import math

import numpy as np
import pytest
from scipy import stats

from advisor import advise
from advisor.advice.figures.planned_analysis import as_run
from advisor.stats.mixed.segments import VarianceModel
from advisor.stats.power.simulated_fit import SimulatedFit
from advisor.study.loading import load_study
from structures import CASES, REGISTRY


@pytest.mark.parametrize(("effect", "power"), [("time", 0.74687), ("treatment:time", 0.38500)])
def test_the_hours_of_pwr4exps_vignette(effect, power):
    """It has AR(1) errors with no term for the units, and gives both tests 86.055 df."""
    study = load_study(CASES / "repeated_hours.yaml", REGISTRY)
    ours = as_run(study, ())
    model = VarianceModel([("unit", "serial")], np.arange(8.0))
    fit = SimulatedFit(study.spaces, ours.terms, ours.fit.trial.noise, model, ours.effort)
    contrasts = study.questions.effects[effect].contrasts
    values, df = study.alternative.means @ contrasts, contrasts.shape[1]
    noncentrality = values @ np.linalg.solve(fit.expected(contrasts), values)
    assert stats.ncf.sf(stats.f.ppf(0.95, df, 86.055), df, 86.055, noncentrality) == pytest.approx(power, abs=1e-5)
    # The test as it will be run, with the variances estimated, is not far from that.
    (test,) = ours.tests([study.questions.effects[effect]])
    assert test.power(study.alternative).value == pytest.approx(power, abs=0.03)


@pytest.mark.parametrize(("correlation", "published"), [(0.2, 313), (0.5, 196), (0.8, 79)])
def test_the_slopes_of_diggle_liang_and_zeger(correlation, published):
    """Their sizes are by the normal approximation, so the t test needs up to 2 more."""
    times = np.array([0, 2, 5])
    slope = (times - times.mean()) / np.sum((times - times.mean()) ** 2)
    spec = {
        "design": {"type": "crd", "treatments": 2, "replicates": published},
        "times": times.tolist(),
        "assume": {"sigma": 10, "time_correlation": correlation, "lasting_correlation": correlation},
        "goal": {
            "difference": 0.5,
            "one_sided": True,
            "contrasts": [{"name": "slopes", "coefficients": [(-slope).tolist(), slope.tolist()]}],
        },
    }
    found = advise(spec).recommendation.expected
    by_normal = published * (found.contrasts["slopes"].se * (stats.norm.ppf(0.95) + stats.norm.ppf(0.8)) / 0.5) ** 2
    assert math.ceil(by_normal) == pytest.approx(published, abs=1)
    assert found.replicates_needed == pytest.approx(published + 1, abs=2)
