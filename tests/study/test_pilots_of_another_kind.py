"""Large pilots from a known world, for plans with other times, other totals or other numbers of subsamples."""

import numpy as np
import pandas as pd
import pytest
from scipy import special

from advisor import InputError, advise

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


def table(folder, sds, levels, **roles):
    """A pilot with every combination of the `levels`, and noise with these `sds` for combinations of its columns."""
    rng = np.random.default_rng(1)
    rows = pd.MultiIndex.from_product(map(range, levels.values()), names=[*levels]).to_frame(index=False)
    if "period" in levels:
        rows["trt"] = (rows.cow + rows.period) % levels["period"]
    rows["y"] = 50 + rng.normal(size=len(rows))
    for columns, sd in sds.items():
        classes = rows.groupby(columns.split()).ngroup()
        rows["y"] += rng.normal(0, sd, classes.max() + 1)[classes]
    rows.to_csv(folder / "pilot.csv", index=False)
    return {"pilot": {"data": str(folder / "pilot.csv"), "response": "y", "treatment": "trt"} | roles}


@pytest.mark.parametrize(
    ("repeats", "expected"),
    [
        ({"sites": 3, "years": 2}, {"site_treatment_sd": 0.6, "year_treatment_sd": 2, "site_year_treatment_sd": 0.8}),
        ({"years": 3}, {"year_treatment_sd": np.hypot(2, 0.8)}),
        ({"sites": 3}, {"site_treatment_sd": 1}),
    ],
)
def test_a_pilots_sites_and_years_each_keep_their_own_interaction(repeats, expected, tmp_path):
    sds, levels = (
        {"loc trt": 0.6, "season trt": 2, "loc season trt": 0.8},
        {"loc": 9, "season": 9, "block": 2, "trt": 8},
    )
    assume = table(tmp_path, sds, levels, site=["loc", "season"], block="block", random=["loc:trt", "season:trt"])
    advice = advise({"design": DESIGN, "assume": assume} | repeats)
    assert {key: sd for key, sd in advice.pilot.estimates.items() if "treatment" in key} == pytest.approx(
        expected, rel=0.2
    )
    assert advice.pilot.sigma == pytest.approx(1, abs=0.06)
    assert ("pilot_sites_unused" in codes(advice)) == (len(repeats) == 1)


@pytest.mark.parametrize(
    "roles",
    [{"block": "cow", "fixed": "period"}, {"block": "period", "random": "cow"}, {"row": "cow", "column": "period"}],
)
@pytest.mark.parametrize(
    ("design", "sigma"), [(DESIGN, np.hypot(3, 1)), ({"type": "crossover", "treatments": 4, "subjects": 8}, 1)]
)
def test_a_crossovers_cows_are_units_or_subjects_whatever_their_role(design, sigma, roles, tmp_path):
    assume = table(tmp_path, {"cow": 3, "period": 5}, {"cow": 200, "period": 4}, **roles)
    advice = advise({"design": design, "assume": assume})
    assert advice.pilot.sigma == pytest.approx(sigma, rel=0.1)
    assert not {"pilot_blocks_unused", "pilot_not_a_crossover"} & set(codes(advice))


def test_a_parallel_pilot_and_a_repeatability_plan_a_crossover(tmp_path):
    assume = table(tmp_path, {}, {"cow": 20, "trt": 3})
    spec = {"design": {"type": "crossover", "treatments": 2, "subjects": 8}, "goal": {"difference": 1}}
    advice, alone = advise(spec | {"assume": assume | {"repeatability": 0.75}}), advise(spec | {"assume": assume})
    assert advice.recommendation.expected.sed == pytest.approx(alone.recommendation.expected.sed / 2)
    assert [end.sigma for end in advice.pilot.ends] == pytest.approx([end.sigma / 2 for end in alone.pilot.ends])
    assert ("pilot_not_a_crossover" in codes(advice), "pilot_not_a_crossover" in codes(alone)) == (False, True)


def test_blocks_that_a_split_plot_lacks_go_to_its_whole_plots(tmp_path):
    roles = {"treatment": ["A", "B"], "block": "block", "whole_plot": "A"}
    assume = table(tmp_path, {"block": 2, "block A": 2}, {"block": 150, "A": 2, "B": 2}, **roles)
    design = {"type": "split_plot", "main_treatments": {"A": 3}, "sub_treatments": {"B": 2}, "replicates": 4}
    found = advise({"design": design, "assume": assume}).pilot
    assert found.estimates == pytest.approx({"sigma": 1, "whole_plot_sd": 8**0.5}, rel=0.1)


def changed(assume, change):
    path = assume["pilot"]["data"]
    change(pd.read_csv(path)).to_csv(path, index=False)
    return assume


def test_months_are_set_beside_a_pilots_dates(weekly):
    dated = changed(weekly, lambda rows: rows.assign(day=pd.Timestamp("2026-05-01") + pd.to_timedelta(rows.day, "D")))
    found = advise({"design": DESIGN, "times": ["May", "June", "July"], "assume": dated}).pilot
    assert found.estimates["time_correlation"] == pytest.approx(WEEKLY ** (30.4 / 7), abs=0.1)


def test_missed_visits_leave_the_correlation_as_it_is(weekly):
    gappy = changed(weekly, lambda rows: rows.sample(frac=0.65, random_state=1))
    found = advise({"design": DESIGN, "times": WEEKS.tolist(), "assume": gappy}).pilot
    assert found.estimates["time_correlation"] == pytest.approx(WEEKLY, abs=0.04)


def test_growing_animals_have_the_mean_of_the_plans_own_times(weekly):
    growing = changed(weekly, lambda rows: rows.assign(y=rows.y + rows.day))
    late = advise({"design": DESIGN, "times": [14, 21], "assume": growing}).pilot
    change = advise({"design": DESIGN, "times": [0, 3, 6], "response": {"summary": "change"}, "assume": growing}).pilot
    assert (late.mean, change.mean) == pytest.approx((47.5, 6), rel=0.04)


def test_the_assurance_of_counts_lies_between_the_powers_at_its_ends(tmp_path):
    rng = np.random.default_rng(1)
    assume = pilot(tmp_path, rng.poisson(8 * np.exp(rng.normal(0, 0.7, (400, 4)))))
    spec = {"design": DESIGN, "response": {"type": "count"}, "assume": assume, "goal": {"ratio": 2.5, "test": "pair"}}
    found = advise(spec).pilot
    assert found.ends[1].power < found.assurance < found.ends[0].power


def test_the_unit_of_an_exposure_changes_only_the_mean(tmp_path):
    assume = pilot(tmp_path, np.random.default_rng(1).negative_binomial(5, 0.3, (6, 4)))
    whole, small = (
        advise({"design": DESIGN, "response": {"type": "count", "exposure": one}, "assume": assume}).pilot
        for one in (1, 0.01)
    )
    assert (small.sigma, small.mean) == pytest.approx((whole.sigma, 100 * whole.mean), rel=0.01)


def test_a_pilot_with_no_counts_is_refused_as_that(tmp_path):
    with pytest.raises(InputError, match="Every count is 0"):
        advise({"design": DESIGN, "response": {"type": "count"}, "assume": pilot(tmp_path, np.zeros((6, 4), int))})


@pytest.mark.parametrize(
    ("label", "times"),
    [(lambda day: f"2026-05-{day + 1:02}", ["2027-05-15", "2027-05-22"]), ("day {}".format, ["week 3", "week 7"])],
)
def test_times_that_only_look_like_the_pilots_do_not_cut_it_short(label, times, weekly):
    assume = changed(weekly, lambda rows: rows.assign(y=rows.y + rows.day, day=rows.day.map(label)))
    advice = advise({"design": DESIGN, "times": times, "response": {"summary": "final"}, "assume": assume})
    assert advice.pilot.mean == pytest.approx(51, rel=0.02)
    assert "pilot_times_differ" in codes(advice)


def test_a_visit_with_no_values_is_no_time_of_the_pilots(weekly):
    assume = changed(weekly, lambda rows: rows.assign(y=rows.y.where(rows.day < 21)))
    advice = advise({"design": DESIGN, "times": WEEKS.tolist(), "response": {"summary": "audpc"}, "assume": assume})
    assert advice.pilot.mean == pytest.approx(30 * 21, rel=0.03)
