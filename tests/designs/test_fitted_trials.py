"""Effects and contrasts against trials that are simulated here, and fitted by comparing residual sums of squares."""

from functools import reduce

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from advisor import advise
from oracle import indicators

TRIALS = 20_000
pytestmark = pytest.mark.slow


def sum_coded(codes):
    return indicators(codes)[:, :-1] - indicators(codes)[:, -1:]


def crossed(*parts):
    return reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), parts)


def fit(y, fixed, covariates):
    """Each trial's SSE, and the df. `covariates` is by trial, unit and column."""
    basis = linalg.null_space(fixed.T)
    y, x = y @ basis, basis.T @ covariates
    slopes = np.linalg.solve(x.swapaxes(1, 2) @ x, x.swapaxes(1, 2) @ y[..., None])
    return np.sum((y - (x @ slopes)[..., 0]) ** 2, axis=1), basis.shape[1] - x.shape[2]


def rejections(y, others, tested, covariates):
    (full, df), (reduced, more) = fit(y, np.hstack([others, tested]), covariates), fit(y, others, covariates)
    return np.mean((reduced - full) / (more - df) / (full / df) > stats.f.isf(0.05, more - df, df))


def agrees(stated, field, rate):
    error = np.hypot(np.sqrt(rate * (1 - rate) / TRIALS), stated.monte_carlo_error.get(field, 0))
    return abs(getattr(stated, field) - rate) <= 4 * error


@pytest.mark.parametrize("has_values", [True, False])
def test_an_unequal_factorial_with_a_covariate_and_no_blocks_in_the_model(has_values):
    rng, table = np.random.default_rng(1), np.array([[2, 1, 1, 2, 1, 3], [1, 2, 0, 1, 2, 1], [1, 1, 3, 1, 1, 0]])
    block, treatment = (np.repeat(index.ravel(), table.ravel()) for index in np.indices(table.shape))
    means, values = np.array([0, 1, 0.5, 2.5, 1, 0.4]), rng.normal(size=len(block))
    given = [[values[(block == b) & (treatment == t)].tolist() for t in range(6)] for b in range(3)]
    spec = {
        "design": {"type": "grcbd", "treatments": {"A": 2, "B": 3}, "blocks": 3, "replicates": table.tolist()},
        "covariates": [{"name": "x", "level": "unit", "explains": 0.36, "values": given if has_values else None}],
        "assume": {"sigma": 1.25, "block_sd": 1.5},
        "goal": {"treatment_means": means.tolist(), "test": "overall"},
    }
    models, shape = advise(spec).models, (TRIALS, len(block))
    x = (np.broadcast_to(values, shape) if has_values else rng.normal(size=shape))[..., None]
    noise = 0.75 * x[..., 0] + rng.normal(size=shape) + 1.5 * rng.normal(size=(TRIALS, 3))[:, block]
    a, b = sum_coded(treatment % 2), sum_coded(treatment // 2)
    terms = {"A": a, "B": b, "A:B": crossed(a, b)}
    for name, fixed in [("ancova", np.ones((len(block), 1))), ("two_way_ancova", indicators(block))]:
        for key, tested in terms.items():
            others = np.hstack([fixed, *(term for term in terms.values() if term is not tested)])
            for field, y in [("type_i_error", noise), ("power", noise + means[treatment])]:
                assert agrees(models[name].effects[key], field, rejections(y, others, tested, x)), (name, key, field)


class SplitPlot:
    """3 main by 2 sub treatments in 4 blocks, with a whole-plot covariate.

    One that varies in both strata has one slope, and needs REML: tests/structure has those.
    """

    means = np.array([0, 2, 3, 1, 2, 5.5])
    block, main, sub = (index.ravel() for index in np.indices((4, 3, 2)))
    whole = block * 3 + main

    def __init__(self, known=(), used=("w",)):
        rng = np.random.default_rng(2)
        values = rng.normal(size=12)
        covariates = [{"name": "w", "level": "whole_plot", "explains": 0.36}]
        across = {"name": "across", "coefficients": {"main1 + sub2": -1, "main3 + sub2": 1}}
        self.model = advise(
            {
                "design": {"type": "split_plot", "main_treatments": 3, "sub_treatments": 2, "blocks": 4},
                "covariates": [c | {"values": values.tolist() if known else None} for c in covariates],
                "assume": {"sigma": 1.25, "whole_plot_sd": 2.5, "block_sd": 3},
                "goal": {"treatment_means": self.means.tolist(), "contrasts": [across]},
            }
        ).models["split_plot_ancova" if used else "split_plot"]
        w = np.tile(values, (TRIALS, 1)) if known else rng.normal(size=(TRIALS, 12))
        self.x = w[:, self.whole, None][..., : len(used)]
        whole_noise = 1.5 * w + 2 * rng.normal(size=w.shape)
        self.noise = (
            whole_noise[:, self.whole]
            + 1.25 * rng.normal(size=(TRIALS, 24))
            + 3 * rng.normal(size=(TRIALS, 4))[:, self.block]
        )
        self.average = indicators(self.whole) / 2


@pytest.mark.parametrize("known", [(), ("w",)])
def test_each_effect_of_a_split_plot_in_its_own_stratum(known):
    trial = SplitPlot(known)
    a, b, effects = sum_coded(trial.main), sum_coded(trial.sub), trial.model.effects
    within = {"sub": (b, crossed(a, b)), "main:sub": (crossed(a, b), b)}
    for field, y in [("type_i_error", trial.noise), ("power", trial.noise + trial.means[trial.main + 3 * trial.sub])]:
        between = [trial.average.T @ part for part in (indicators(trial.block), a, trial.x)]
        assert agrees(effects["main"], field, rejections(y @ trial.average, *between))
        for key, (tested, other) in within.items():
            others = np.hstack([indicators(trial.whole), other])
            assert agrees(effects[key], field, rejections(y, others, tested, trial.x[..., 1:])), (key, field)


def estimate(y, fixed, covariates, contrast):
    """A contrast of the first columns' coefficients in each trial, its reported variance, and the df."""
    x = np.concatenate([np.broadcast_to(fixed, (TRIALS, *fixed.shape)), covariates], axis=2)
    inverse, padded = np.linalg.inv(x.swapaxes(1, 2) @ x), np.pad(contrast, (0, x.shape[2] - len(contrast)))
    sse, df = fit(y, fixed, covariates)
    return (inverse @ x.swapaxes(1, 2) @ y[..., None])[..., 0] @ padded, padded @ inverse @ padded * sse / df, df


@pytest.mark.parametrize(("known", "used"), [((), ()), (("w",), ("w",)), ((), ("w",))])
def test_a_contrast_across_strata_by_satterthwaites_test(known, used):
    trial = SplitPlot(known, used)
    stated, mains = trial.model.contrasts["across"], indicators(trial.main)
    between = trial.average.T @ np.hstack([mains, sum_coded(trial.block)])
    within = np.hstack([mains * (trial.sub - 0.5)[:, None], indicators(trial.whole)])
    for field, y in [("type_i_error", trial.noise), ("power", trial.noise + trial.means[trial.main + 3 * trial.sub])]:
        first, v1, df1 = estimate(y @ trial.average, between, trial.average.T @ trial.x, np.array([-1, 0, 1]))
        second, v2, df2 = estimate(y, within, trial.x[..., 1:], np.array([-0.5, 0, 0.5]))
        df = (v1 + v2) ** 2 / (v1**2 / df1 + v2**2 / df2)
        assert agrees(stated, field, np.mean(np.abs(first + second) > stats.t.isf(0.025, df) * np.sqrt(v1 + v2)))
    squares = (first + second - 4.5) ** 2
    error = np.hypot(squares.std() / TRIALS**0.5, 2 * stated.se * stated.monte_carlo_error.get("se", 0))
    assert (stated.value, stated.se**2) == (4.5, pytest.approx(squares.mean(), abs=4 * error))


def test_a_difference_falls_on_the_least_precise_plain_contrast():
    counts = np.array([[9, 2, 5], [3, 8, 6], [7, 4, 2]])  # by the levels of A, then B
    design = {"type": "crd", "treatments": {"A": 3, "B": 3}, "replicates": counts.T.ravel().tolist()}
    effects = advise({"design": design, "assume": {"sigma": 1}, "goal": {"difference": 2}}).models["one_way"].effects
    pairs, df = [[0, 1], [0, 2], [1, 2]], counts.sum() - 9
    worst = {
        "A": max((1 / counts[rows]).sum() / 9 for rows in pairs),
        "B": max((1 / counts[:, columns]).sum() / 9 for columns in pairs),
        "A:B": max((1 / counts[rows][:, columns]).sum() for rows in pairs for columns in pairs),
    }
    for name, effect in effects.items():
        assert effect.power == pytest.approx(
            stats.ncf.sf(stats.f.isf(0.05, effect.df, df), effect.df, df, 4 / worst[name])
        )


def test_a_familys_critical_value():
    contrasts = [
        {"type": kind, "factor": "A", "adjust": adjust, "name": adjust}
        for kind, adjust in [("control", "dunnett"), ("pairwise", "tukey")]
    ]
    design = {"type": "crd", "treatments": {"A": 4, "B": 2}, "replicates": [3, 3, 3, 3, 4, 4, 4, 4]}
    found = (
        advise({"design": design, "assume": {"sigma": 1}, "goal": {"contrasts": contrasts}}).models["one_way"].contrasts
    )
    assert found["dunnett A2 vs A1"].critical_t == pytest.approx(2.54, abs=0.005)  # Dunnett's table: 3 and 20 df
    assert found["tukey A1 vs A2"].critical_t == pytest.approx(stats.studentized_range.isf(0.05, 4, 20) / 2**0.5)


def test_effects_on_a_real_field_are_those_of_rerandomising_it():
    rng = np.random.default_rng(3)
    row, column = (index.ravel() for index in np.indices((6, 4)))
    table = pd.DataFrame({"r": row, "c": column, "y": 3 * row + rng.gamma(2, size=24)})
    design = {
        "type": "field",
        "data": table,
        "row": "r",
        "column": "c",
        "response": "y",
        "treatments": {"A": 2, "B": 2},
    }
    advice = advise({"design": design, "goal": {"treatment_means": [0, 1.5, 0, 1.5], "contrasts": ["control"]}})
    assert (advice.recommendation.model, advice.data["block_shapes"][0]["rows"]) == ("two_way", 1)
    y = rng.permuted(np.tile(table["y"].to_numpy().reshape(6, 4), (TRIALS, 1, 1)), axis=2).reshape(TRIALS, 24) + 1.5 * (
        column % 2
    )
    a, b, expected = sum_coded(column % 2), sum_coded(column // 2), advice.recommendation.expected
    others = np.hstack([indicators(row), b, a * b])
    assert agrees(expected.effects["A"], "power", rejections(y, others, a, np.zeros((TRIALS, 24, 0))))
    assert expected.effects["B"].is_zero
    first = expected.contrasts["A2 + B1 vs A1 + B1"]
    assert first.se == pytest.approx(expected.sed, abs=4 * first.monte_carlo_error["se"])
