"""What a simulated trial scores, against statsmodels; and the random parts of the study."""

from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest
from scipy import stats
from statsmodels.regression.linear_model import OLS

from advisor_soil.moments import Moments, estimate
from advisor_soil.response import random_partitions
from advisor_soil.scores import SCORES, Trials, scores

pytestmark = pytest.mark.filterwarnings("ignore:.*(rank|singular)")
SHAPE = (3, 4, 2)
BLOCK, TREATMENT = (np.eye(size)[index.ravel()] for size, index in zip(SHAPE[:2], np.indices(SHAPE), strict=False))


def plain_scores(soil, errors, means, covariates, blocks):
    others = np.column_stack([np.ones(24), *covariates, *BLOCK.T[1:][: 2 * blocks]])
    x, y = np.hstack([TREATMENT[:, 1:], others]), TREATMENT @ means + soil + errors
    fit = OLS(y, x).fit()
    rejected, false = (OLS(z, x).fit().compare_f_test(OLS(z, others).fit())[1] < 0.1 for z in (y, soil + errors))
    picks = np.eye(4, x.shape[1], -1)
    pairs = fit.t_test(np.array([picks[i] - picks[j] for i, j in combinations(range(4), 2)]))
    true, (low, high) = np.array([means[i] - means[j] for i, j in combinations(range(4), 2)]), pairs.conf_int(0.1).T
    differs = len(set(means)) > 1
    return {
        "mse": fit.scale,
        "mse_squared": fit.scale**2,
        "aic": fit.aic + 2,
        "bic": fit.bic + np.log(24),
        "correct": float(rejected == differs),
        "false_positive": float(false),
        "differs": float(differs),
        "detected": float(rejected and differs),
        "rmse_y": np.sqrt(np.mean(fit.resid**2)),
        "mae_y": np.mean(np.abs(fit.resid)),
        "squared_error": np.mean((pairs.effect - true) ** 2),
        "absolute_error": np.mean(np.abs(pairs.effect - true)),
        "covered": np.mean((low <= true) & (true <= high)),
        "reported_variance": np.mean(pairs.sd**2),
        "squared_half_width": np.mean((high - low) ** 2) / 4,
        "discrepancy": OLS(TREATMENT @ means + soil, x).fit().ssr / 24,
    }


@pytest.mark.parametrize(("count", "blocks"), list(product([0, 3], [False, True])))
def test_batched_fits_equal_a_plain_loop(count, blocks):
    rng, runs = np.random.default_rng(1), 40
    covariates = 20 + rng.standard_normal((runs, 3, 24))
    soil, errors = np.sin(covariates).sum(axis=1), rng.standard_normal((runs, 24))
    covariates[0, 1], covariates[1, 2] = 7.3, 2 * covariates[1, 0]  # a constant, and a copy
    means = rng.standard_normal((runs, 4)) * (np.arange(runs) % 3 > 0)[:, None]
    trials = Trials(soil.reshape(runs, *SHAPE), errors.reshape(runs, *SHAPE), means)
    found = scores(trials, covariates[:, :count].reshape(1, runs, count, *SHAPE), blocks, 0.1)[0]
    for run in range(runs):
        expected = plain_scores(soil[run], errors[run], means[run], covariates[run, :count], blocks)
        assert dict(zip(SCORES, found[run], strict=True)) == pytest.approx(expected)


@pytest.mark.parametrize("groups", [1, 2, 3, 4])
def test_every_partition_is_equally_likely(groups):
    drawn = Counter(map(tuple, random_partitions(np.random.default_rng(1), np.full(20_000, groups), 4).tolist()))
    assert drawn.keys() == {way for way in product(range(groups), repeat=4) if len(set(way)) == groups}
    assert groups == 1 or stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_a_monte_carlo_error_is_the_spread_of_its_figure():
    rng, figures = np.random.default_rng(1), []
    for _ in range(400):
        draws = [rng.gamma(shape, size=(1, 300, 1)) ** [1, 2] for shape in (6, 12)]
        strata = [Moments.of(one[:, :100]) + Moments.of(one[:, 100:]) for one in draws]
        figures.append(estimate(strata, 0, [0, 1], lambda mean, square: np.sqrt(square / mean**2 - 1)))
    assert figures[-1].value == pytest.approx(stats.variation(np.hstack(draws)[0, :, 0]))
    spread = np.std([figure.value for figure in figures])
    assert np.mean([figure.error for figure in figures]) == pytest.approx(spread, rel=4 / np.sqrt(2 * 400))
