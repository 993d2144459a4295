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
