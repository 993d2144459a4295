import numpy as np
import pytest
from scipy import stats

from advisor import advise


def piglets(explains, count=1, block_sd=1.5):
    covariates = [{"name": f"x{i}", "explains": explains / count} for i in range(count)]
    return {
        "design": {"type": "ch1", "treatments": 5, "blocks": 3, "replicates": 4},
        "covariates": covariates,
        "assume": {"sigma": 2.99, "block_sd": block_sd},
        "goal": {"difference": 3},
    }


@pytest.mark.parametrize("block_sd", [0.5, 1.5, 6])
def test_ancova_matches_blocks_in_power_at_the_break_even_share(block_sd):
    share = advise(piglets(0.5, block_sd=block_sd)).break_even.share
    models = advise(piglets(share, block_sd=block_sd)).models
    assert 0 < share < 1
    assert models["ancova"].power == pytest.approx(models["two_way"].power, abs=1e-6)


def test_the_chance_of_a_smaller_mse_is_that_of_an_f_ratio():
    found = advise(piglets(0.8)).break_even
    # The one block df that ANCOVA pools has variance sigma² + 20 x the block variance that is left.
    assert found.prob_mse_smaller == pytest.approx(stats.f.cdf(2.99**2 / (2.99**2 + 20 * 0.2 * 1.5**2), 1, 53))
    assert found.prob_mse_smaller_if_all_explained == pytest.approx(stats.f.cdf(1, 1, 53))
    assert (found.error_df, found.sse_ratio) == (54, 54 / 53)


@pytest.mark.parametrize(
    ("spec", "verdict"),
    [
        (piglets(0.8), "other_more_precise"),
        (piglets(1), "same_precision"),
        (piglets(0.2, count=2), "same_precision"),
        (piglets(0.8) | {"assume": {}}, "depends"),
    ],
)
def test_large_sample_verdict(spec, verdict):
    (found,) = advise(spec).large_sample
    assert (found.model, found.other, found.verdict) == ("ancova", "two_way", verdict)


def test_the_chance_of_a_smaller_mse_with_a_covariate_that_varies_at_two_levels():
    blocks, treatments, trials = 4, 3, 40_000
    advice = advise(
        {
            "design": {"type": "rcbd", "treatments": treatments, "blocks": blocks},
            "covariates": [{"name": "x", "explains": {"block": 0.7, "unit": 0.2}}],
            "assume": {"sigma": 1, "block_sd": 1.5},
        }
    )
    rng = np.random.default_rng(1)

    def drawn(block_variance, unit_variance):
        by_block = rng.normal(0, block_variance**0.5, (trials, blocks, 1))
        values = by_block + rng.normal(0, unit_variance**0.5, (trials, blocks, treatments))
        return values - values.mean(axis=1, keepdims=True)

    def squares(first, second):
        return np.sum(first * second, axis=(1, 2))

    x = drawn(0.7 * 1.5**2, 0.2)
    y = x + drawn(0.3 * 1.5**2, 0.8)
    within_blocks = y - y.mean(axis=2, keepdims=True)
    two_way = squares(within_blocks, within_blocks) / 6
    ancova = (squares(y, y) - squares(x, y) ** 2 / squares(x, x)) / 8
    assert advice.models["ancova"].prob_mse_below_baseline == pytest.approx(np.mean(ancova < two_way), abs=0.015)
