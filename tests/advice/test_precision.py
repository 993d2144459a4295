"""Expected precision and power, against whole trials simulated unit by unit and against dense algebra."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from scipy import stats

from advisor import advise
from advisor.advice.figures.planned_analysis import PlannedAnalysis
from advisor.registry import load_registry
from advisor.stats.least_squares.rejection_rates.draws import FULL
from advisor.study.loading import load_study
from depth import DEPTH
from oracle import Trial
from strategies import specs

UNEQUAL = [[3, 1, 2], [2, 2, 4], [1, 3, 2], [2, 2, 1]]
EMPTY_CELLS = [[2, 2, 0], [0, 3, 2], [2, 0, 2], [1, 2, 2]]
CELL_VALUES = [[22.4, 21.1, 23.0], [20.2, 21.8, 20.9], [24.1, 23.2, 22.6], [21.7, 23.5, 22.3]]
MEANS = [0, 2.5, 1]


def unknown(level, count=1, share=0.5):
    return [{"name": f"{level}{i}", "level": level, "explains": share / count} for i in range(count)]


def planned(replicates, covariates=(), blocks=4, **sds):
    return {
        "design": {"type": "grcbd", "treatments": 3, "blocks": blocks, "replicates": replicates},
        "covariates": list(covariates),
        "assume": {"sigma": 2, "block_sd": 1.5} | sds,
        "goal": {"treatment_means": MEANS},
    }


HEAT = {"name": "heat", "level": "cell", "values": CELL_VALUES, "explains": 0.4}
RAIN = {"name": "rain", "level": "block", "values": [3, 9, 4, 1], "explains": 0.4}
TRIALS = {
    "block covariate with values": planned(2, [RAIN]),
    "cell covariate with values, shared noise": planned(3, [HEAT], cell_sd=1),
    "unequal cells, shared noise": planned(UNEQUAL, [RAIN], cell_sd=1),
    "empty cells": planned(EMPTY_CELLS, [HEAT], cell_sd=0.7),
    "unit covariates": planned(2, unknown("unit", 3)),
    "cell covariates": planned(2, unknown("cell", 2), blocks=6, cell_sd=1),
    "every level": planned(3, [RAIN, *unknown("unit"), *unknown("cell"), *unknown("block")], cell_sd=1),
    "unequal cells, unknown values": planned(UNEQUAL, [*unknown("block"), *unknown("unit")], cell_sd=1),
    "many unit covariates": planned(4, unknown("unit", 24), cell_sd=1),
    "many cell covariates": planned(2, [*unknown("cell", 18), *unknown("unit")], blocks=12, cell_sd=1.5),
}


def assert_agrees(value, error, samples, what):
    """Within four standard errors, those of the two simulations together."""
    spread = np.hypot(error, samples.std(ddof=1) / np.sqrt(len(samples)))
    assert value == pytest.approx(samples.mean(), abs=4 * spread), what


def brute_force(spec, name):
    has_draws = name.endswith("ancova") and any("values" not in covariate for covariate in spec["covariates"])
    return Trial(spec).simulate(name, MEANS, np.random.default_rng(7), *((800, 100) if has_draws else (100, 1000)))


@pytest.mark.slow
@pytest.mark.parametrize("spec", TRIALS.values(), ids=TRIALS)
def test_against_simulated_trials(spec):
    models = {name: model for name, model in advise(spec).models.items() if model.contrasts_estimable}
    assert {"two_way", "ancova", "two_way_ancova", "cell_means"} <= models.keys()
    for name, model in models.items():
        found, errors = brute_force(spec, name), model.monte_carlo_error
        for field in ["expected_mse", "type_i_error", "power"]:
            assert_agrees(getattr(model, field), errors.get(field, 0), found[field], (name, field))
        for field, key in [("sed", "variance"), ("sed_reported", "reported")]:
            sed = getattr(model, field)
            assert_agrees(sed**2, 2 * sed * errors.get(field, 0), found[key], (name, field))
        assert_agrees(model.pairs["pair"].power, errors.get("pairs.pair.power", 0), found["pair_power"], name)


@pytest.mark.parametrize("name", ["ancova", "two_way", "cell_means"])
def test_the_sampler_for_large_unequal_designs(name):
    spec = TRIALS["unequal cells, unknown values"]
    study = load_study(spec, load_registry())
    model = next(model for model in study.models if model.name == name)
    analysis = PlannedAnalysis(study, model, replace(FULL, largest_core=0))
    found = brute_force(spec, name)
    for field, figure in [("power", analysis.goal_power), ("type_i_error", analysis.type_i_errors[0])]:
        assert figure.error is not None
        assert_agrees(figure.value, figure.error, found[field], field)


@pytest.mark.parametrize("case", ["unit covariates", "cell covariates", "many unit covariates", "empty cells"])
@pytest.mark.parametrize("name", ["one_way", "ancova", "two_way_ancova", "two_way_interaction"])
@pytest.mark.slow
def test_chance_of_the_smaller_mse(case, name):
    spec, rng = TRIALS[case], np.random.default_rng(7)
    trial, below = Trial(spec), []
    baseline = trial.estimator("two_way", trial.columns(rng.standard_normal))[1]
    for _ in range(300 * DEPTH):
        w = trial.columns(rng.standard_normal)
        y = trial.noise("ancova", rng, 100)
        for column, covariate in zip(w.T, trial.covariates, strict=True):
            level = covariate["level"]
            slope = np.sqrt(covariate["explains"] * trial.variances[level])
            if "values" not in covariate:
                y += slope * column[:, None]
            elif name.endswith("ancova"):  # given values get the slope that makes up their share
                y += slope * column[:, None] / column.std() * np.sqrt(1 - 1 / trial.z[level].shape[1])
            else:
                y += slope * trial.z[level] @ rng.standard_normal((trial.z[level].shape[1], 100))
        error = trial.estimator(name, w)[1]
        own, other = (np.sum(y * (matrix @ y), axis=0) / np.trace(matrix) for matrix in (error, baseline))
        below.append(np.mean(own < other))
    model = advise(spec | {"goal": {}}).models[name]
    error = model.monte_carlo_error.get("prob_mse_below_baseline", 0)
    assert_agrees(model.prob_mse_below_baseline, error, np.array(below), name)


@settings(max_examples=24 * DEPTH)
@given(specs(measured=True, most=2))
def test_moments_against_dense_algebra(spec):
    spec["assume"] = {"sigma": 2, "block_sd": 1.5, "cell_sd": 0.8}
    trial = Trial(spec)
    for name, model in advise(spec).models.items():
        if not model.error_df or not model.contrasts_estimable:
            assert (model.sed, model.power) == (None, None)
            continue
        mse, true, reported = trial.moments(name, trial.columns())
        found = [model.sed, model.sed_worst, model.sed_reported, model.sed_reported_worst]
        expected = np.sqrt([true.mean(), true.max(), reported.mean(), reported.max()])
        assert [model.expected_mse, *found] == pytest.approx([mse, *expected], rel=1e-7)
        assert model.half_width == pytest.approx(stats.t.isf(0.025, model.error_df) * expected[2])


def test_a_textbook_rcbd():
    t, b, sigma, block_sd, difference = 5, 6, 4.8, 3, 8
    assume = {"cv": "12%", "mean": 40, "block_sd": block_sd}
    spec = {"design": {"type": "rcbd", "treatments": t, "blocks": b}, "assume": assume, "goal": {"difference": "20%"}}
    model, df, sed = advise(spec).models["two_way"], (t - 1) * (b - 1), sigma * np.sqrt(2 / b)

    def power(tested_df, critical, size):
        return stats.ncf.sf(critical, tested_df, df, (size / sed) ** 2)

    f_critical = stats.f.isf(0.05, t - 1, df)
    assert (model.sed, model.power) == pytest.approx((sed, power(t - 1, f_critical, difference)))
    assert power(t - 1, f_critical, model.detectable_difference) == pytest.approx(0.8)
    # Cochran and Cox's relative efficiency, with expected mean squares in place of observed ones.
    unblocked = ((b - 1) * (sigma**2 + t * block_sd**2) + b * (t - 1) * sigma**2) / (b * t - 1)
    assert model.efficiency == pytest.approx(unblocked / sigma**2)
    criticals = {
        "pair": stats.t.isf(0.025, df),
        "bonferroni": stats.t.isf(0.025 / 10, df),
        "tukey": stats.studentized_range.isf(0.05, t, df) / np.sqrt(2),
    }
    for test, critical in criticals.items():
        assert model.pairs[test].power == pytest.approx(power(1, critical**2, difference), rel=1e-5)
    assert round(model.pairs["dunnett"].critical_t, 2) == 2.65  # Dunnett (1964), 4 comparisons and 20 df


def test_worst_case_power_is_the_least_over_all_means():
    spec = planned(UNEQUAL, [HEAT]) | {"goal": {"difference": 3}}
    trial, model = Trial(spec), advise(spec).models["two_way_ancova"]
    others = trial.other_terms("two_way_ancova", trial.columns())
    adjusted = trial.z["treatment"] - others @ np.linalg.pinv(others) @ trial.z["treatment"]
    squares = []
    for pair in combinations(range(3), 2):
        means = np.tile(np.linspace(-6, 9, 15_001), (3, 1))
        means[list(pair)] = [[0], [3]]
        squares.append(np.sum((adjusted @ means) ** 2, axis=0).min())
    critical = stats.f.isf(0.05, 2, model.error_df)
    assert model.power_worst_case == pytest.approx(stats.ncf.sf(critical, 2, model.error_df, min(squares) / 4))


def test_an_infinite_average_variance_is_named():
    advice = advise(planned(1, unknown("unit", 5)))
    model = advice.models["two_way_ancova"]
    assert (model.error_df, model.variance_infinite, model.sed) == (1, True, None)
    assert "infinite_variance" in [warning.code for warning in advice.warnings]
