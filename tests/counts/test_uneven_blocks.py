"""Proportions in very many blocks that differ widely, whose power comes from the formula."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from advisor import advise

BLOCKS, SEEDS, BLOCK_SD = 150, 10, 2
NORMALS = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)


def centre(mean):
    return optimize.brentq(lambda at: special.expit(at + BLOCK_SD * NORMALS).mean() - mean, -9, 9)


def advice(**goal):
    design = {"type": "rcbd", "treatments": 2, "blocks": BLOCKS}
    assume = {"mean": 0.45, "dispersion": 1, "block_sd": BLOCK_SD}
    return advise(
        {"design": design, "response": {"type": "proportion", "out_of": SEEDS}, "assume": assume, "goal": goal}
    )


def test_the_power_is_that_of_the_mantel_haenszel_test():
    rng = np.random.default_rng(1)
    blocks = rng.normal(0, BLOCK_SD, (4000, BLOCKS))
    first, second = (rng.binomial(SEEDS, special.expit(centre(mean) + blocks)) for mean in (0.45, 0.48))
    totals = first + second
    variances = totals * (2 * SEEDS - totals) / 4 / (2 * SEEDS - 1)
    achieved = np.mean(np.abs((first - totals / 2).sum(axis=1)) > 1.96 * variances.sum(axis=1) ** 0.5)
    found = advice(treatment_means=[0.45, 0.48])
    assert not found.natural.analyses
    assert found.recommendation.expected.power == pytest.approx(achieved, abs=0.03)


def test_the_odds_ratio_within_a_block_is_told():
    other = special.expit(special.logit(0.45) + np.log(1.2))
    (message,) = [one.message for one in advice(odds_ratio=1.2).warnings if one.code == "average_odds_ratio"]
    assert f"about {np.exp(centre(other) - centre(0.45)):.2f}." in message
