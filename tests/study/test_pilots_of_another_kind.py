"""Large pilots from a known world, for plans with other times, other totals or other numbers of subsamples."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from advisor import advise

DESIGN = {"type": "rcbd", "treatments": 4, "blocks": 6}
WEEKS, WEEKLY = np.array([0, 7, 14, 21]), 0.7


def pilot(folder, values, **roles):
    """`values` are (blocks, treatments), with any times or subsamples last."""
    values = np.atleast_3d(values)
    rows = pd.MultiIndex.from_product(map(range, values.shape), names=["block", "trt", "part"]).to_frame(index=False)
    rows.assign(day=7 * rows.part, y=values.ravel()).to_csv(folder / "pilot.csv", index=False)
    return {"pilot": {"data": str(folder / "pilot.csv"), "response": "y", "treatment": "trt", "block": "block"} | roles}


def codes(advice):
    return [one.code for one in advice.warnings]


@pytest.mark.parametrize(
    ("response", "draw"),
    [
        ({"type": "count"}, lambda rng, noise: rng.poisson(0.6 * np.exp(noise))),
        ({"type": "proportion", "out_of": 5}, lambda rng, noise: rng.binomial(5, special.expit(2 + noise))),
    ],
)
def test_small_counts_give_their_units_sd(response, draw, tmp_path):
    rng = np.random.default_rng(1)
    values = draw(rng, rng.normal(0, 0.8, (600, 4)) + rng.normal(0, 0.4, (600, 1)))
    found = advise({"design": DESIGN, "response": response, "assume": pilot(tmp_path, values)}).pilot
    low, high = found.sigma_interval
    assert 0.6 < low < 0.8 < high < 1
    assert found.block_sd == pytest.approx(0.4, abs=0.1)


def test_counted_subsamples_give_their_own_sd(tmp_path):
    rng = np.random.default_rng(1)
    counts = rng.poisson(8 * np.exp(rng.normal(0, 0.3, (100, 4, 1)) + rng.normal(0, 0.6, (100, 4, 6))))
    spec = {"design": DESIGN, "response": {"type": "count"}, "assume": pilot(tmp_path, counts, unit="trt")}
    found = advise(spec | {"subsamples": 2}).pilot
    assert (found.sigma, found.estimates["subsample_sd"]) == pytest.approx((0.3, 0.6), abs=0.04)
    assert "subsample_sd" in found.supplied
    assert advise(spec).pilot.sigma == pytest.approx(np.log(np.exp(0.09) * (1 + np.expm1(0.36) / 6)) ** 0.5, abs=0.03)


def test_single_individuals_leave_the_sd_of_groups_to_be_guessed(tmp_path):
    assume = pilot(tmp_path, np.random.default_rng(1).integers(2, size=(50, 4)), out_of=1)
    spec = {"design": DESIGN, "response": {"type": "proportion", "out_of": 50}, "goal": {"difference": "15%"}}
    advice = advise(spec | {"assume": assume})
    assert "sigma" not in advice.pilot.supplied
    assert "sigma" in [one.key for one in advice.unstated_noise]
    assert "pilot_of_individuals" in codes(advice)


def correlations(days):
    return WEEKLY ** (np.abs(np.subtract.outer(days, days)) / 7)


@pytest.fixture
def weekly(tmp_path):
    noise = np.random.default_rng(1).multivariate_normal(np.zeros(4), 36 * correlations(WEEKS), (150, 4))
    return pilot(tmp_path, 30 + noise, unit="trt", time="day")


@pytest.mark.parametrize(("days", "is_warned"), [([0, 7], False), ([0, 7, 14, 21], False), ([*range(0, 57, 14)], True)])
def test_an_area_has_the_sd_and_the_mean_of_the_plans_own_times(days, is_warned, weekly):
    advice = advise({"design": DESIGN, "times": days, "response": {"summary": "audpc"}, "assume": weekly})
    weights = np.trapezoid(np.eye(len(days)), days)
    assert advice.pilot.sigma == pytest.approx(6 * (weights @ correlations(days) @ weights) ** 0.5, rel=0.08)
    assert advice.pilot.mean == pytest.approx(30 * days[-1], rel=0.03)
    assert ("pilot_times_differ" in codes(advice)) == is_warned


@pytest.mark.parametrize(("times", "weeks"), [([0, 14, 28], 2), ([0, 1, 2], 1 / 7), (3, 1)])
def test_a_correlation_is_for_the_plans_own_gaps(times, weeks, weekly):
    found = advise({"design": DESIGN, "times": times, "assume": weekly}).pilot
    assert found.estimates["time_correlation"] == pytest.approx(WEEKLY**weeks, abs=0.05)


def test_a_plan_that_ends_sooner_takes_the_pilots_count_at_its_own_end(tmp_path):
    counts = np.random.default_rng(1).multinomial(100, [0.1, 0.3, 0.4, 0.2], (10, 4))[..., :3].cumsum(axis=-1)
    response = {"type": "proportion", "out_of": 100, "cumulative": True}
    assume = pilot(tmp_path, counts, unit="trt", time="day")
    found = advise({"design": DESIGN, "times": [0, 7], "response": response, "assume": assume}).pilot
    assert found.mean == pytest.approx(counts[..., 1].mean() / 100, abs=1e-3)


def test_a_pilot_with_no_times_is_said_to_be_taken_as_the_summary(tmp_path):
    assume = pilot(tmp_path, np.random.default_rng(1).normal(30, 6, (6, 4)))
    spec = {"design": DESIGN, "times": [0, 7], "assume": assume}
    assert "pilot_times_differ" in codes(advise(spec | {"response": {"summary": "audpc"}}))
    assert "pilot_times_differ" not in codes(advise(spec | {"response": {"summary": "final"}}))


PAPER = {"published": {"sem": 0.3, "n": 4, "df": 9}}


def test_a_papers_figure_for_a_median_time_has_its_chance_in_it():
    response = {"type": "proportion", "out_of": 25, "cumulative": True, "summary": "t50"}
    spec = {
        "design": DESIGN,
        "times": [2, 4, 6, 8],
        "response": response,
        "assume": PAPER | {"course": [0.1, 0.4, 0.7, 0.8]},
    }
    assert advise(spec).recommendation.expected.sed == pytest.approx(0.6 * (2 / 6) ** 0.5)


def test_a_guessed_correlation_leaves_a_papers_figure_as_it_is():
    spec = {"design": DESIGN, "times": 3, "goal": {"difference": 1, "test": "pair"}}
    (guess,) = [one for one in advise(spec | {"assume": PAPER}).unstated_noise if one.key == "time_correlation"]
    for case in (guess.low, guess.high):
        stated = advise(spec | {"assume": PAPER | {"time_correlation": case.value}}).recommendation.expected
        assert case.power == pytest.approx(stated.goal_power, abs=0.03)
