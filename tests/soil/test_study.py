import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import cache

import numpy as np
import pytest
import yaml
from scipy import stats

from advisor import InputError, Run, advise, render, simulate
from advisor.disk import bundled_files
from advisor_soil import Soil
from advisor_soil.simulation import Job

PAPER = bundled_files.examples()["soil_paper"]
CLAY = {"name": "clay", "sd": 4, "range": 2, "slope": 1}
TREND = {"name": "water", "sd": 0, "gradient": {"x": 2}, "slope": 1, "measured": False}


def planned(variables=(CLAY,), runs=200, goal=None, **design):
    design = {"type": "soil", "treatments": 4, "blocks": 4, "replicates": 2, "variables": list(variables)} | design
    return {"design": design, "assume": {"sigma": 2}, "goal": goal, "simulation": {"runs": runs}}


def row_of(found, model, blocks=4, missing=0):
    return next(r for r in found.data["rows"] if (r["model"], r["blocks"], r["missing"]) == (model, blocks, missing))


def assert_near(row, name, expected, rounding=0):
    assert row[name] == pytest.approx(expected, abs=3.5 * row["monte_carlo_error"][name] + rounding), name


def codes(found):
    return [warning.code for warning in found.warnings]


@cache
def paper():
    return simulate(PAPER)


# From 60,000 runs of a separate program, with half a unit of the last digit given. The MSE's CV is left out: it
# is heavy-tailed, and its own error is unsteady at 500 runs.
@pytest.mark.parametrize(
    ("model", "expected"),
    [("two_way", [45.1, 214.5, 0.79, 5.64, 4.43, 3.4]), ("ancova", [11.2, 166.3, 0.91, 2.65, 2.10, 1.8])],
)
def test_the_shipped_study_lands_on_the_reference(model, expected):
    roundings = {
        "mse_mean": 0.05,
        "aic": 0.05,
        "test_accuracy": 0.005,
        "rmse_y": 0.005,
        "mae_y": 0.005,
        "rmse_diff": 0.05,
    }
    for (name, rounding), value in zip(roundings.items(), expected, strict=True):
        assert_near(row_of(paper(), model), name, value, rounding)


def test_the_papers_finding_and_the_pooled_rows():
    pooled = [row_of(paper(), "ancova", None, step / 10) for step in range(7)] + [row_of(paper(), "two_way", None)]
    assert np.all(np.diff([row["mse_mean"] for row in pooled]) > 0)
    assert pooled[3]["aic"] == pytest.approx(np.mean([row_of(paper(), "ancova", b, 0.3)["aic"] for b in (3, 4, 6)]))
    assert 0 < pooled[6]["variogram_fits"]["fell_back"] < pooled[6]["variogram_fits"]["all"] == 3 * 500 * 4
    assert len(paper().to_frame()) == 4 * 8
    assert max(map(len, render(paper()).splitlines())) <= 80


def test_the_two_way_mse_under_the_papers_curves_by_quadrature():
    """Over randomisations, it is the error variance plus the mean semivariance of two plots in a block."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(40)
    rates, rate_weights = np.polynomial.legendre.leggauss(10)
    plots, semivariances = np.indices((2, 4)).reshape(2, -1).T, []
    for first, second in zip(*np.triu_indices(8, 1), strict=True):
        rho = np.exp(-np.hypot(*(plots[first] - plots[second])))
        soils = 20 + 10 * nodes[:, None], 20 + 10 * (rho * nodes[:, None] + np.sqrt(1 - rho**2) * nodes)
        a, b = (np.exp(-(0.06 + 0.04 * rates)[:, None, None] * soil) for soil in soils)
        squares = ((np.exp(-a) - np.exp(-b)) ** 2 + (a - b) ** 2) / 2
        semivariances.append(rate_weights / 2 @ (squares @ weights @ weights) / weights.sum() ** 2 / 2)
    expected = 2.7 * 1.6 + 4 * stats.uniform(15, 7).moment(2) * np.mean(semivariances)
    spec = yaml.safe_load(PAPER.read_text("utf-8"))
    spec["design"] |= {"blocks": 4, "missing": 0}
    assert_near(row_of(simulate(spec, runs=40_000), "two_way"), "mse_mean", expected)


def test_with_a_linear_response_ancova_is_exact():
    spec = planned([CLAY | {"nugget": 1}], 8000, {"difference": 3}, missing=0, two_way_ancova=True)
    found = simulate(spec)
    inline = {"design": {"type": "grcbd", "treatments": 4, "blocks": 4, "replicates": 2}, "goal": {"difference": 3}}
    exact = advise(
        inline | {"covariates": [{"name": "clay", "level": "unit", "explains": 0.8}], "assume": {"sigma": 20**0.5}}
    )
    for name in ["two_way", "ancova", "two_way_ancova"]:
        model, row = exact.models[name], row_of(found, name)
        expected = {"mse_mean": model.expected_mse, "rmse_diff": model.sed, "power": model.power, "coverage": 0.95}
        for field, value in (expected | {"type_i_error": 0.05}).items():
            assert_near(row, field, value)
    assert row_of(found, "ancova")["med"] == pytest.approx(0)
    assert_near(row_of(found, "two_way"), "med", 16 * 25 / 32)


def test_a_gradient_and_an_unmeasured_variable():
    found = simulate(planned([CLAY, TREND], 2000, missing=0, two_way_ancova=True))
    # A block's two columns differ by 2, so its eight plots have a sample variance of 8/7.
    assert_near(row_of(found, "two_way_ancova"), "mse_mean", 4 + 8 / 7)
    assert row_of(found, "ancova")["mse_mean"] > 20


def test_a_missing_sample_may_lose_one_variable_or_all():
    run, rng = Run(runs=1, seed=1, alpha=0.05, power=0.8, sigma=1, treatment_means=None), np.random.default_rng(1)
    for loses in ("variable", "sample"):
        setting = Soil(
            treatments=4, blocks=4, replicates=2, variables=["a", "b"], missing=0.25, missing_loses=loses
        ).setting
        job = Job.of(setting, 4, run, ["ancova"], 1)
        soil = job.field.draw(rng, 20)
        gaps = job.observed(rng, soil)[0][0] != soil
        assert np.all(gaps.sum(axis=2) == 8)
        assert np.array_equal(gaps[:, 0], gaps[:, 1]) == (loses == "sample")


def test_only_the_seed_decides_the_result():
    spec = planned(runs=300, blocks=[3, 4], missing=[0, 0.3])
    expected, seen = simulate(spec, workers=1).to_dict(), []
    assert simulate(spec, workers=3, chunk_size=1, progress=lambda *step: seen.append(step)).to_dict() == expected
    assert (seen[-1], seen) == ((600, 600), sorted(seen))
    for executor in [ThreadPoolExecutor(2), ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))]:
        with executor:
            assert simulate(spec, executor=executor, chunk_size=200).to_dict() == expected
    assert simulate(spec, seed=2).data != simulate(spec).data


def test_a_constant_variable_is_dropped_with_a_warning():
    found = simulate(planned([CLAY, {"name": "flat", "sd": 0}], 2000))
    assert "constant_variable" in codes(found)
    assert_near(row_of(found, "ancova"), "mse_mean", 4)
    assert {row["model"] for row in simulate(planned([{"name": "flat", "sd": 0}])).data["rows"]} == {"two_way"}


@pytest.mark.parametrize(
    ("variables", "use", "model", "sampled"),
    [
        ([CLAY], "covariates", "ancova", 32),
        ([CLAY | {"slope": 0}, TREND], "blocks", "two_way", 0),
        ([CLAY, TREND], "both", "two_way_ancova", 32),
    ],
)
def test_the_decision(variables, use, model, sampled):
    advice = advise(planned(variables))
    decision, chosen = advice.to_dict()["decision"], advice.recommendation
    assert (decision["use"], decision["plots_to_sample"], chosen.model) == (use, sampled, model)
    assert chosen.covariates == ("clay",) * bool(sampled)
    assert chosen.expected.sed == row_of(advice, model)["rmse_diff"]
    assert f"±{chosen.expected.half_width:.2f}" in render(advice, "markdown")


def test_with_a_goal_the_fewest_blocks_and_samples_that_reach_it():
    advice = advise(planned(goal={"difference": 5}, blocks=[6, 3, 4]))
    reaching = [r for r in advice.data["rows"] if r["power"] >= 0.8 and r["model"] != "one_way"]
    blocks, sampled = min((r["blocks"], r["plots_sampled"]) for r in reaching)
    assert (len(advice.design.blocks), advice.data["decision"]["plots_to_sample"]) == (blocks, sampled)
    assert sampled > 0


def test_a_lead_that_more_runs_could_overturn_is_called_so():
    # With this slope, the covariate narrows the intervals by just the 2% that counts as a tie.
    ratio = 1.02 * stats.t.isf(0.025, 27) / stats.t.isf(0.025, 25)
    borderline = np.sqrt(4 * (ratio**2 * (1 + 1 / 26) - 1)) / 4
    for slope, in_doubt in [(borderline, True), (1, False)]:
        advice = advise(planned([CLAY | {"slope": slope, "nugget": 1}], missing=0))
        assert advice.data["decision"]["within_monte_carlo_error"] == in_doubt


def test_evidence_within_monte_carlo_error_is_called_so():
    power = advise(planned(goal={"difference": 4}, missing=0)).recommendation.expected.power
    close, clear = (advise(planned(goal={"difference": 4, "power": goal}, missing=0)) for goal in (power - 0.002, 0.5))
    assert "within Monte Carlo error" in close.summary[-1]
    assert "within_monte_carlo_error" in set(codes(close)) - set(codes(clear))


@pytest.mark.parametrize(
    ("spec", "key", "words"),
    [
        (planned(missing=[0, 0.9]), "design.missing", "3 of the 32 plots are left"),
        (planned(missing=0.1, replicates=1, blocks=3), "design.missing", "too small for a variogram"),
        (planned(list("abcdef"), blocks=2, replicates=1), "design.blocks", "no error df"),
        (planned(blocks=251), "design.blocks", "limit of 2,000"),
        (planned(blocks=[4, 1]), "design.blocks", "at least 2"),
        (planned(block_shape={"rows": 3, "columns": 3}), "design.block_shape", "9 plots, but a block has 8"),
        (planned([{"name": "a", "sd": 500}]), "design.variables[a]", "curves explode"),
        (planned([CLAY, CLAY]), "design.variables", "repeated"),
        (planned(runs=1), "simulation.runs", "at least 2"),
        (planned() | {"assume": {"block_sd": 2}}, "assume.block_sd", "does not use"),
        ({"design": {"type": "rcbd", "treatments": 3, "blocks": 3}}, "design.type", "no simulation study"),
    ],
)
def test_impossible_settings_are_refused_before_the_run(spec, key, words):
    with pytest.raises(InputError, match=words) as caught:
        simulate(spec, progress=lambda *_: pytest.fail("the run began"))
    assert caught.value.problems[0].key == key


def test_a_small_trial_in_the_list_takes_no_option_from_a_larger_one():
    alone, both = (simulate(planned(runs=20, blocks=blocks, replicates=1, treatments=5)) for blocks in (4, [2, 4]))
    assert [row for row in both.data["rows"] if row["blocks"] == 4] == alone.data["rows"]
    assert {row["missing"] for row in both.data["rows"] if row["blocks"] != 4} == {0}


def test_gradients_that_follow_the_blocks_have_the_ranks_of_one_block_covariate():
    twins = [TREND | {"name": name, "measured": True} for name in "ab"]
    advice = advise(planned(twins, 10, replicates=1, missing=0))
    assert (advice.covariates.condition, advice.covariates.rank_added) == ("CH1", 1)
    assert advice.equivalent == (("two_way", "two_way_ancova"),)
    assert "redundant_covariate" in codes(advice)


def test_a_variable_far_off_the_curves_scale_gets_a_warning():
    warned = [codes(simulate(planned([{"name": "k", "mean": mean}], 5, missing=0))) for mean in (20, 200)]
    assert warned == [["drawn_response"], ["assumed_response"]]
