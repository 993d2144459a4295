"""With no treatment effect and nothing amiss, tests reject at about alpha, and alarms are rare."""

import numpy as np
import pytest

from advisor import analyze
from analysis.structured_trials import KINDS, finished, grid
from depth import DEPTH

pytestmark = pytest.mark.slow
TRIALS = 150 * DEPTH
ALARMS = {"structure_not_named", "outlier", "unequal_variances"}


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_of_trial_has_even_p_values(kind):
    """So few trials cannot show that too few are under 0.05, but they can for the larger cuts. tests/grid has more."""
    rng, p_values, alarms = np.random.default_rng(1), [], 0
    for table, roles in (KINDS[kind](rng) for _ in range(TRIALS)):
        found = analyze(table, response="y", **roles)
        p_values.append([test.p_value for test in found.models[found.main_model].effects.values()])
        alarms += any(warning.code in ALARMS for warning in found.warnings)
    for cut in (0.05, 0.2, 0.5):
        shares = np.mean(np.array(p_values) < cut, axis=0)
        assert shares == pytest.approx(cut, abs=3 * np.sqrt(cut * (1 - cut) / TRIALS))
    assert alarms < TRIALS / 10


@pytest.mark.parametrize(("treatments", "replicates", "blocked"), [(3, 4, False), (4, 4, True), (12, 3, True)])
def test_a_plain_trial_seldom_raises_any_warning(treatments, replicates, blocked):
    rng, count, warned = np.random.default_rng(2), treatments * replicates, 0
    for _ in range(TRIALS):
        table = finished(rng, grid(t=treatments, rep=replicates), "t", *["rep"] * blocked).round(1)
        others = {
            "plot": rng.permutation(count),
            "height": rng.normal(80, 4, count).round(),
            "score": rng.integers(1, 6, count),
        }
        table = table.assign(**others, name=[f"variety {t}" for t in table.t])
        roles = {"block": "rep"} if blocked else {}
        warned += bool(
            analyze(table if blocked else table.drop(columns="rep"), response="y", treatment="t", **roles).warnings
        )
    print(treatments, replicates, warned / TRIALS)
    assert warned < TRIALS / 10
