"""Variograms, kriging and simulated fields, against gstat, GSTools and plain loops."""

import json
from itertools import combinations
from pathlib import Path

import gstools
import numpy as np
import pytest
from scipy import optimize

from advisor_soil import Soil
from advisor_soil.gaussian_fields import Matern, conditioned, distances, plot_centres
from advisor_soil.kriging import Kriger, krige
from advisor_soil.survey import sample_variogram
from advisor_soil.variogram import CUTOFF, fit

GSTAT = json.loads(Path(__file__).with_name("gstat.json").read_text())
POINTS, TARGETS = (np.column_stack([GSTAT[key]["x"], GSTAT[key]["y"]]) for key in ("survey", "targets"))
VALUES = np.array(GSTAT["survey"]["z"])


def test_the_sample_variogram_and_its_fit_are_gstats():
    order, cutoff = np.argsort(POINTS[:, 0]), CUTOFF * np.hypot(*np.ptp(POINTS, axis=0))
    sample = sample_variogram(POINTS[order], VALUES[order], cutoff)
    assert sample.pairs[:, 0].tolist() == GSTAT["sample"]["np"]
    assert (sample.distances / sample.pairs)[:, 0] == pytest.approx(GSTAT["sample"]["dist"])
    assert (sample.squares / sample.pairs / 2)[:, 0] == pytest.approx(GSTAT["sample"]["gamma"])
    fitted = fit(sample, np.array([cutoff]))
    assert {key: getattr(fitted, key)[0] for key in GSTAT["model"]} == pytest.approx(GSTAT["model"], rel=2e-3)


def test_kriging_is_gstats_and_gstools():
    nugget, partial_sill, scale = GSTAT["model"].values()
    sill = nugget + partial_sill
    means, covariance = conditioned(Matern(scale, nugget=nugget / sill), POINTS, VALUES, TARGETS)
    between = distances(POINTS, np.vstack([POINTS, TARGETS]))[None]
    batched = krige(between, VALUES[None], np.array([partial_sill / sill]), np.array([scale]))[0]
    model = gstools.Exponential(dim=2, var=partial_sill, len_scale=scale, nugget=nugget)
    for expected, variances in [GSTAT["kriged"].values(), gstools.krige.Ordinary(model, POINTS.T, VALUES)(TARGETS.T)]:
        assert means == pytest.approx(expected)
        assert batched == pytest.approx(expected)
        assert sill * np.diag(covariance) == pytest.approx(variances)


def test_the_matern_convention_is_gstats():
    assert Matern(3, 1.7).correlation(np.array([0.5, 2, 9])) == pytest.approx(GSTAT["matern"])


def test_simulated_fields_have_the_stated_mean_and_covariance():
    variables = [
        {"name": "a", "mean": 5, "sd": 2, "range": 4, "smoothness": 1.5, "nugget": 0.25},
        {"name": "b", "mean": 30, "sd": 3, "range": 6, "gradient": {"x": 0.5, "y": -1}},
    ]
    keys = Soil(treatments=3, blocks=4, variables=variables, plot_size={"x": 2, "y": 3}, blocks_across=2, missing=0)
    plots, runs = keys.setting.plots(4), 40_000
    assert {tuple(plot) for plot in plots} == {(x, y) for x in (0, 2) for y in range(0, 18, 3)}
    soil, h = keys.setting.field(4).draw(np.random.default_rng(1), runs), distances(plots, plots)
    first = 4 * (0.75 * (1 + h / 4) * np.exp(-h / 4) + 0.25 * (h == 0))
    expected = np.block([[first, 0 * h], [0 * h, 9 * np.exp(-h / 6)]])
    errors = np.sqrt((np.outer(np.diag(expected), np.diag(expected)) + expected**2) / runs)
    assert np.all(np.abs(np.cov(soil.reshape(runs, -1).T) - expected) < 4.5 * errors)
    assert soil[:, 1].mean(axis=0) == pytest.approx(30 + (plots - [1, 7.5]) @ [0.5, -1], abs=4.5 * 3 / runs**0.5)


def plain_variogram(points, values):
    cutoff, bins = 0.33333 * np.hypot(*np.ptp(points, axis=0)), {}
    for i, j in combinations(range(len(points)), 2):
        if (h := np.hypot(*(points[i] - points[j]))) <= cutoff:
            bins.setdefault(np.ceil(15 * h / cutoff), []).append((h, (values[i] - values[j]) ** 2 / 2))
    return np.array([(len(pairs), *np.mean(pairs, axis=0)) for _, pairs in sorted(bins.items())]).T, cutoff


def plain_fit(variogram, cutoff):
    """The least weighted sum of squares over a fine grid of ranges, by scipy's non-negative least squares."""
    pairs, h, gamma = variogram
    roots = np.sqrt(pairs) / h
    best = np.sum(roots**2 * (gamma - np.average(gamma, weights=roots**2)) ** 2)
    for scale in np.geomspace(h[0] / 5, 10 * cutoff, 300):
        columns = np.column_stack([np.full(len(h), len(h) > 2), 1 - np.exp(-h / scale)])
        best = min(best, optimize.nnls(columns * roots[:, None], gamma * roots)[1] ** 2)
    return best


@pytest.mark.parametrize("blocks", [3, 6])
def test_batched_gap_filling_equals_a_plain_loop(blocks):
    rng, plots = np.random.default_rng(blocks), plot_centres(blocks, 4, 2, blocks, (1, 1))
    sizes, count = [12, 17, len(plots) - 2], 25
    values = rng.multivariate_normal(np.full(len(plots), 20), 100 * np.exp(-distances(plots, plots)), count)
    order, kriger = np.argsort(rng.random(values.shape), axis=1), Kriger(plots, sizes)
    (filled, outcomes), fitted = kriger.fill(values, order), fit(*kriger.variograms(values, order))
    assert 0 < outcomes[..., 0].sum() < count
    for index, (level, row) in enumerate(np.ndindex(len(sizes), count)):
        seen, gaps = np.split(order[row], [sizes[level]])
        variogram, cutoff = plain_variogram(plots[seen], values[row, seen])
        pairs, h, gamma = variogram
        nugget, sill, scale = fitted.nugget[index], fitted.partial_sill[index], fitted.range[index]
        misfit = np.sum(pairs / h**2 * (gamma - nugget - sill * (1 - np.exp(-h / scale))) ** 2)
        assert misfit <= plain_fit(variogram, cutoff) + 1e-5 * np.sum(pairs / h**2 * gamma**2)
        expected = values[row].copy()
        expected[gaps] = values[row, seen].mean()
        if not outcomes[level, row, 0]:
            model = gstools.Exponential(dim=2, var=sill, len_scale=scale, nugget=nugget)
            expected[gaps] = gstools.krige.Ordinary(model, plots[seen].T, values[row, seen])(plots[gaps].T)[0]
        assert filled[level, row] == pytest.approx(expected, abs=1e-6)
