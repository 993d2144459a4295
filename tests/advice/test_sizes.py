"""The size needed is the first that reaches the goal when every size is tried in turn."""

import pytest
from scipy import stats

from advisor import advise

UNEQUAL = [[3, 1, 2], [2, 2, 4], [1, 3, 2]]


def planned(blocks, replicates, test="overall", covariates=(), **sds):
    return {
        "design": {"type": "grcbd", "treatments": 3, "blocks": blocks, "replicates": replicates},
        "covariates": list(covariates),
        "assume": {"sigma": 2, "block_sd": 1} | sds,
        "goal": {"difference": 2.2, "test": test},
    }


def first_to_reach(power, start):
    return next(count for count in range(start, 10**6) if power(count) >= 0.8)


@pytest.mark.parametrize("difference", [0.2, 1, 2.2, 30])
def test_blocks_and_replicates_by_the_noncentral_f(difference):
    def power(blocks, replicates):
        df, noncentrality = 3 * blocks * replicates - blocks - 2, blocks * replicates * difference**2 / 8
        return stats.ncf.sf(stats.f.isf(0.05, 2, df), 2, df, noncentrality)

    model = advise(planned(4, 2) | {"goal": {"difference": difference}}).models["two_way"]
    assert model.blocks_needed == first_to_reach(lambda blocks: power(blocks, 2), 2)
    assert model.replicates_needed == first_to_reach(lambda replicates: power(4, replicates), 1)


@pytest.mark.parametrize(
    "make",
    [
        lambda blocks: planned(blocks, 2, "tukey"),
        lambda blocks: planned(blocks, 3, "dunnett", cell_sd=0.8),
        lambda blocks: planned(blocks, (UNEQUAL * blocks)[:blocks]),
        lambda blocks: planned(blocks, 1, covariates=[{"name": "x", "level": "unit", "explains": 0.6}], block_sd=0),
        lambda blocks: planned(blocks, 2, covariates=[{"name": "x", "level": "block", "explains": 0.9}]),
    ],
)
@pytest.mark.slow
def test_one_block_fewer_falls_short(make):
    for name, model in advise(make(3)).models.items():
        enough, short = (advise(make(model.blocks_needed - fewer)).models[name] for fewer in (0, 1))
        assert short.goal_power < 0.8 <= enough.goal_power, name
        assert model.sizes["blocks"].power == pytest.approx(enough.goal_power)


def test_more_units_cannot_average_away_noise_that_they_share():
    advice = advise(planned(3, 2, cell_sd=2))
    assert advice.recommendation.expected.replicates_needed is None
    assert "More units of each treatment in a block would help too little" in advice.summary[1]


def test_a_goal_out_of_reach_is_said_to_be():
    advice = advise(planned(3, 2) | {"goal": {"difference": 1e-4}})
    assert advice.models["two_way"].blocks_needed is None
    assert "would not give 80% power" in advice.summary[1]
    assert "goal_unreachable" in [warning.code for warning in advice.warnings]


def test_units_added_to_single_unit_cells_are_analysed_as_cell_means():
    needed = advise(planned(9, 1, cell_sd=1)).models["two_way"].replicates_needed
    enough, short = (advise(planned(9, count, cell_sd=1)).models["cell_means"] for count in (needed, needed - 1))
    assert short.power < 0.8 <= enough.power
