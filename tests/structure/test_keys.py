"""Subsamples, sites, years and times: their figures, sizes, costs, covariates and books."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
import yaml
from scipy import stats

from advisor import InputError, advise, analyze, check_plugin, plan, render, vary
from advisor.disk.bundled_files import examples
from structures import CASES, CRD, LATTICE, PIGS, RCBD, STRUCTURES, filled_book

PENS = {"design": RCBD, **PIGS, "assume": {"sigma": 2, "subsample_sd": 4}, "goal": {"difference": 6}}
SITES = {
    "design": RCBD,
    "sites": ["hill", "vale", "coast"],
    "assume": {"sigma": 2, "site_treatment_sd": 1},
    "goal": {"difference": 3},
}


def power(difference, variance_of_a_mean, error_df):
    return stats.ncf.sf(stats.f.ppf(0.95, 2, error_df), 2, error_df, difference**2 / 2 / variance_of_a_mean)


def cheapest(options):
    return min(cost for cost, found in options if found >= 0.8)


@pytest.mark.parametrize(
    "assume",
    [{"sigma": 2, "icc": 0.2}, {"pig_sd": 4, "icc": "20%"}, {"pen_sd": 2, "subsample_sd": 4, "icc": 0.2}],
    ids=str,
)
def test_any_two_of_the_sds_and_the_icc_will_do(assume):
    assert advise(PENS | {"assume": assume}).recommendation.expected.power == pytest.approx(
        power(6, (4 + 16 / 3) / 4, 6)
    )


def test_more_pens_or_more_pigs():
    advice = advise(PENS | {"costs": {"unit": 100, "pig": 15, "max_replicates": 1}})
    options = [
        (3 * blocks * (100 + 15 * pigs), power(6, (4 + 16 / pigs) / blocks, 2 * blocks - 2))
        for blocks, pigs in product(range(2, 20), range(1, 40))
    ]
    assert advice.costs.cheapest.options[0].cost == cheapest(options)
    pigs = next(count for count in range(1, 999) if power(6, (4 + 16 / count) / 4, 6) >= 0.8)
    assert advice.recommendation.expected.sizes["subsamples"].needed == pigs


def test_more_sites_or_more_blocks():
    advice = advise(SITES | {"costs": {"unit": 10, "site": 400, "max_replicates": 1}})
    options = [
        (sites * (400 + 30 * blocks), power(3, (1 + 4 / blocks) / sites, 2 * sites - 2))
        for sites, blocks in product(range(2, 30), repeat=2)
    ]
    assert advice.costs.cheapest.options[0].cost == cheapest(options)
    assert "sites" not in advise(SITES | {"costs": {"unit": 10}}).costs.searched_to


def test_what_if_tables():
    assert [row["power"] for row in vary(PENS, {"subsamples": [1, 8]}).rows] == pytest.approx(
        [power(6, 20 / 4, 6), power(6, 6 / 4, 6)]
    )
    assert [row["power"] for row in vary(SITES, {"sites": [2, 7]}).rows] == pytest.approx(
        [power(3, 2 / 2, 2), power(3, 2 / 7, 12)]
    )
    rows = vary(
        STRUCTURES["two times"] | {"goal": {"difference": 1}, "times": 2}, {"assume.time_correlation": [0, 0.9]}
    ).rows
    assert [row["sed"] for row in rows] == pytest.approx([(2 * 0.5 / 4) ** 0.5, (2 * 0.95 / 4) ** 0.5], rel=0.01)


def test_years_are_as_sites_are():
    spec = {key: value for key, value in SITES.items() if key != "sites"} | {"years": 3}
    assert advise(spec).recommendation.expected.power == pytest.approx(power(3, 2 / 3, 4))


def test_a_noise_that_is_left_out_is_guessed_and_given_a_range():
    advice = advise(SITES | {"assume": {"sigma": 2}})
    (guess,) = advice.unstated_noise
    found = [guess.low.power, advice.recommendation.expected.goal_power, guess.high.power]
    assert (guess.key, guess.low.value, guess.assumed, guess.high.value) == ("site_treatment_sd", 0.5, 1, 2)
    assert found == pytest.approx([power(3, (sd**2 + 1) / 3, 4) for sd in (0.5, 1, 2)])
    assert "effect from site to site, so it is taken as 1" in advice.summary[-1]
    assert "no estimate of the SD of each treatment's effect from site to site" in advice.protocol


def test_a_cells_noise_keeps_its_default_of_0_and_gets_the_same_range():
    advice = advise(CASES / "randomised_together.yaml")
    (guess,) = advice.unstated_noise
    assert (guess.key, guess.assumed, guess.high.value) == ("cell_sd", 0, 1)
    assert guess.high.power == pytest.approx(power(0.8, (1 + 1 / 8) / 4, 6))


def test_the_weather_of_sites_is_ch1_again():
    weather = [{"name": name, "level": "site", "explains": 0.4} for name in ("rain", "heat")]
    advice = advise(SITES | {"covariates": weather, "assume": SITES["assume"] | {"site_sd": 3}})
    assert (advice.covariates.condition, advice.covariates.max_useful) == ("CH1", 2)
    assert any({"covariates_for_sites", "covariates_for_blocks"} <= set(group) for group in advice.equivalent)
    assert (advice.recommendation.covariates, advice.break_even.level) == ((), "site")


def test_a_pens_temperature_is_ch2():
    advice = advise(PENS | {"covariates": [{"name": "heat", "level": "pen", "explains": 0.5}]})
    assert (advice.covariates.condition, advice.covariates.max_useful) == ("CH2", 12 - 3)
    assert advice.models["two_way_ancova"].expected_mse == pytest.approx(4 * 0.5 + 16 / 3)


def test_a_baseline_as_a_covariate_or_a_change_score():
    spec = {
        "design": CRD,
        "covariates": [{"name": "start", "baseline": True, "explains": 0.36}],
        "assume": {"sigma": 1},
    }
    (found,) = advise(spec).starting_values
    variances = {"ignored": 1, "covariate": 0.64 * (1 + 1 / 10), "change_score": 2 * (1 - 0.6)}
    assert found.sed == pytest.approx({use: (variance * 2 / 5) ** 0.5 for use, variance in variances.items()})
    (at_zero,) = advise(
        {"design": CRD, "times": [0, 7], "assume": {"sigma": 1, "time_correlation": 0.6}}
    ).starting_values
    assert at_zero.sed == pytest.approx(found.sed)


def test_a_covariate_at_two_levels_takes_its_share_from_each():
    covariate = {"name": "weight", "explains": {"block": 0.8, "unit": 0.3}}
    advice = advise({"design": RCBD, "covariates": [covariate], "assume": {"sigma": 1, "block_sd": 2}})
    assert advice.models["two_way_ancova"].expected_mse == pytest.approx(0.7)
    # Without blocks, 3 of the 9 df that treatments leave hold 3 times what is left of the blocks' variance.
    assert advice.models["ancova"].expected_mse == pytest.approx(0.7 + 3 * 3 * 0.8 / 9, rel=1e-6)


def test_a_book_has_a_row_for_each_measurement_and_each_site_its_own_randomisation():
    spec = SITES | PIGS | {"years": [2027, 2028], "times": ["day 7", "day 14"], "assume": None, "goal": None}
    book = plan(spec, seed=1)
    frame = book.to_frame()
    assert len(frame) == len(frame.drop_duplicates(["pen", "pig", "time"])) == 6 * 12 * 3 * 2
    assert (frame.groupby(["site", "year", "block", "treatment"])["pen"].nunique() == 1).all()
    assert frame.groupby(["site", "year"])["treatment"].agg("".join).nunique() == 6
    assert "Map of site vale, year 2028" in render(book)


def test_averaging_rows_first_is_the_analysis_of_their_means():
    frame = filled_book(PENS).drop(index=[0, 4])
    roles = {"response": "response", "treatment": "treatment", "block": "block"}
    means = frame.groupby(["block", "treatment"], as_index=False)["response"].mean()
    assert analyze(frame, average=True, **roles).models["two_way"].f == pytest.approx(
        analyze(means, **roles).models["two_way"].f
    )


def herd(**columns):
    return pd.DataFrame({"tag": [f"p{at}" for at in range(16)], "weight": np.arange(16) * 7 % 16 + 20.0} | columns)


def test_no_block_mixes_the_classes_that_it_must_keep_apart():
    units = {"data": herd(sex=["f"] * 7 + ["m"] * 9), "id": "tag", "block_on": "weight", "block_within": "sex"}
    frame = plan({"design": RCBD, "units": units}, seed=1).to_frame()
    assert frame.groupby("block")["sex"].nunique().tolist() == [1] * 4
    with pytest.raises(InputError, match=r"Only 5 of the 6|needs 18"):
        plan({"design": RCBD | {"blocks": 6}, "units": units})
    with pytest.raises(InputError, match="Only 0 of the 4 blocks can be filled from units of one litter"):
        plan(
            {"design": RCBD, "units": {"data": herd(litter=np.arange(16) // 2), "id": "tag", "block_within": "litter"}}
        )


def test_units_at_hand_stay_at_their_own_sites():
    spec = {
        "design": RCBD | {"blocks": 2},
        "sites": ["a", "b"],
        "units": {"data": herd(site=["a", "b"] * 8), "id": "tag", "block_on": "weight"},
    }
    frame = plan(spec, seed=1).to_frame()
    assert frame["site"].tolist() == herd(site=["a", "b"] * 8).set_index("tag").loc[frame["tag"], "site"].tolist()


def test_a_sigma_that_may_already_hold_the_blocks_gain_is_warned_of():
    assert "sigma_before_blocking" in [one.code for one in advise(CASES / "blocks_formed_on_weight.yaml").warnings]


def test_recovery_lies_between_the_sed_at_known_variances_and_that_within_blocks():
    advice = advise(CASES / "lattice.yaml")
    assert advice.models["all_fixed"].sed == pytest.approx(0.913, abs=5e-4)
    assert 0.862 < advice.recommendation.expected.sed < 0.89


def test_a_layout_takes_the_roles_of_an_analysis():
    layout = {"type": "layout", "data": CASES / "sites.csv", "treatment": "trt", "block": "block", "site": "site"}
    ours = advise({"design": layout, "assume": {"sigma": 1, "site_treatment_sd": 0.5}, "goal": {"difference": 1.5}})
    theirs = advise(CASES / "sites.yaml").recommendation.expected
    assert (ours.recommendation.expected.power, ours.recommendation.expected.sizes["sites"].needed) == (
        pytest.approx(theirs.power),
        8,
    )
    pens = {"type": "layout", "data": CASES / "pens.csv", "treatment": "diet", "unit": "pen"}
    found = advise({"design": pens, "assume": {"sigma": 2, "subsample_sd": 4}})
    assert (found.design.n, found.design.subsamples, found.design.unit_name) == (9, 6, "pen")
    assert "structure_not_named" in [one.code for one in advise({"design": pens | {"unit": None}}).warnings]
    assert len(advise({"design": LATTICE | {"where": ["rep=r0", "rep=r1"]}}).design.blocks) == 2


FARMS = '''
import numpy as np
from advisor import Count, Design, DesignSpec, Factor, Model, Treatments, FieldError, hookimpl

PLUGIN_API = 2


class Farms(DesignSpec):
    """Two animals of each treatment on each of four farms, which stand for all farms."""

    factor_names = ("farm",)
    treatments: Treatments

    def build(self):
        farm, treatment = np.indices((4, len(self.treatments))).reshape(2, -1)
        model = Model(name="mixed", title="the mixed model", random=["farm", "farm:treatment"])
        factors, counts = {"farm": Factor.numbered(farm)}, np.full(len(farm), 2)
        treatments = Factor(self.treatments, treatment)
        return Design(treatment=treatments, factors=factors, counts=counts, models=[model], baseline="mixed")


@hookimpl
def advisor_design_types():
    return {"farms": Farms}
'''


@pytest.mark.slow
def test_a_plugin_declares_random_terms_and_interactions(tmp_path):
    (tmp_path / "farms.py").write_text(FARMS)
    (tmp_path / "plugins.yaml").write_text("plugins: {farms: {module: farms.py}}")
    spec = (
        "design: {type: farms, treatments: 3}\nassume: {sigma: 2, farm_sd: 3, farm_treatment_sd: 1}\ngoal: "
        "{difference: 5}"
    )
    (tmp_path / "example.yaml").write_text(spec)
    found = advise(tmp_path / "example.yaml", plugins=tmp_path / "plugins.yaml").recommendation.expected
    assert (found.error_df, found.power) == (6, pytest.approx(power(5, (1 + 4 / 2) / 4, 6)))
    check_plugin(tmp_path)


@pytest.mark.parametrize(
    ("spec", "key", "words"),
    [
        (
            PENS | {"assume": {"sigma": 2}},
            "assume.sigma",
            "Which SD is this: that between pens' means, or that between the pigs",
        ),
        (PENS | {"assume": {"cv": "10%", "mean": 9}}, "assume.cv", "Which SD is this"),
        (PENS | {"assume": {"icc": 0.1}}, "assume.icc", "how much pens differ"),
        (PENS | {"assume": {"sigma": 2, "subsample_sd": 4, "icc": 0.5}}, "assume.icc", "an icc of 0.2"),
        (PENS | {"subsamples": None}, "assume.subsample_sd", "no subsamples"),
        (PENS | {"subsamples": 0}, "subsamples", "at least 1"),
        (PENS | {"unit_name": "block"}, "unit_name", "already has something called"),
        (PENS | {"costs": {"unit": 1, "site": 5}}, "costs.site", "no sites"),
        (SITES | {"sites": None}, "assume.site_treatment_sd", "no sites"),
        (SITES | {"assume": {"sigma": 1, "time_correlation": 0.5}}, "assume.time_correlation", "no times"),
        (SITES | {"assume": {"sigma": 1, "loss": 0.8}}, "assume.loss", "At most half"),
        (
            SITES | {"times": 3, "goal": {"treatment_means": [[1, 2], [1, 2], [1, 3]]}},
            "goal.treatment_means[item 1]",
            "3 times, but 2",
        ),
        (SITES | {"times": 401}, "times", "over the limit"),
        (yaml.safe_load(examples()["soil_paper"].read_text("utf-8")) | {"sites": 3}, "sites", "does not use this key"),
    ],
)
def test_bad_input_is_named(spec, key, words):
    with pytest.raises(InputError, match=words) as caught:
        advise(spec)
    assert caught.value.problems[0].key.startswith(key)


@pytest.mark.slow
def test_a_high_correlation_over_many_times():
    """In some simulated trials, a cow's lasting effect cannot be told from its correlated errors."""
    spec = {"design": {"type": "rcbd", "treatments": 3, "blocks": 12}, "times": 6, "goal": {"difference": 2}}
    found = advise(spec | {"assume": {"sigma": 4, "time_correlation": 0.8}}).recommendation.expected
    correlations = [0.8 ** abs(first - second) for first in range(6) for second in range(6)]
    assert found.sed == pytest.approx(4 * (2 / 12 * sum(correlations) / 36) ** 0.5, rel=0.05)


def test_a_units_cost_may_go_by_its_name():
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 4}, "unit_name": "pen", "assume": {"sigma": 1}}
    spec["goal"] = {"difference": 2}
    assert advise(spec | {"costs": {"pen": 5}}).costs == advise(spec | {"costs": {"unit": 5}}).costs


def test_a_mix_of_mean_squares_keeps_its_df():
    """With no variance below 0, MS1 + MS2 - MS3 has at least 1 / (1/df1 + 1/df2 + 1/df3) df."""
    spec = {"design": {"type": "rcbd", "treatments": 6, "blocks": 2}, "sites": 4, "years": 2}
    spec["assume"] = {"sigma": 1, "site_treatment_sd": 0, "year_treatment_sd": 0, "site_year_treatment_sd": 1}
    for seed in range(4):
        found = analyze(filled_book(spec, seed), spec=spec)
        assert found.models[found.main_model].effects["treatment"].error_df > 2.999
        assert "exact" not in " ".join([*found.assumptions, *(one.message for one in found.warnings)])


@pytest.mark.slow
def test_a_baseline_before_several_times():
    """Under AR(1), a value one gap before the first time has the covariances below."""
    spec = {"design": CRD | {"replicates": 30}, "times": 3, "assume": {"sigma": 2, "time_correlation": 0.8}}
    covariances = 4 * 0.8 ** np.abs(np.subtract.outer(range(4), range(4)))
    later, change = np.array([0, 1, 1, 1]) / 3, np.array([-3, 1, 1, 1]) / 3
    share = (covariances[0] @ later) ** 2 / 4 * np.linalg.inv(covariances[1:, 1:]).sum()

    def with_share(explains):
        return advise(spec | {"covariates": [{"name": "start", "baseline": True, "explains": float(explains)}]})

    (found,) = (advice := with_share(share)).starting_values
    assert found.sed["change_score"] == pytest.approx((2 / 30 * change @ covariances @ change) ** 0.5, rel=0.01)
    assert found.correlation == pytest.approx(covariances[0] @ later / (4 * later @ covariances @ later) ** 0.5)
    assert "baseline_too_good" not in [one.code for one in advice.warnings]
    hopeful = with_share(share + 0.2)
    assert f"That would be {share:.0%}" in hopeful.protocol
    assert any(f"explains: {share:.2f}" in one.message for one in hopeful.warnings)
