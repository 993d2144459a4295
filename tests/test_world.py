"""The simulated world has the noise that it is told to have, by the moments of many trials."""

import numpy as np
import pandas as pd
import pytest

from world import Nature, World

INDEX = {"site": "12", "block": "12", "whole_plot": "ab", "variety": "xy", "time": "123"}
BOOK = pd.MultiIndex.from_product(map(list, INDEX.values()), names=list(INDEX)).to_frame(index=False)
BOOK = BOOK.assign(water=BOOK.whole_plot, whole_plot=BOOK.block + BOOK.whole_plot, x=np.nan, out_of=50)
BOOK = BOOK.assign(plot=BOOK.whole_plot + BOOK.variety, treatment=BOOK.water + BOOK.variety)
SERIAL = 0.6 ** np.abs(np.subtract.outer(range(3), range(3)))


def responses(nature, mean, trials=40_000):
    return World(BOOK, nature, np.random.default_rng(1)).responses(dict.fromkeys(BOOK.treatment, mean), trials)


def test_every_grouping_has_an_effect_that_lasts_and_one_that_drifts():
    nature = Nature(
        {"unit": 1, "whole_plot": 0.8, "site water time": 0.3}, 0.5, ("water", "variety"), correlations=SERIAL
    )

    def same(*columns):
        return np.all([np.equal.outer(*[BOOK[name].to_numpy(str)] * 2) for name in ["site", *columns]], axis=0)

    time = BOOK.time.to_numpy(int) - 1
    others = sum(same(*columns) * 1.0 for columns in [(), ("block",), ("variety",), ("treatment",)])
    lasting = 0.25 * (others + same("water")) + 0.64 * same("whole_plot")
    drifting = 0.25 * (others + same("whole_plot")) + 0.09 * same("water")
    expected = lasting + drifting * np.equal.outer(time, time) + same("plot") * SERIAL[np.ix_(time, time)]
    assert np.cov(responses(nature, [0, 0, 0]).T) == pytest.approx(expected, abs=0.12)


def test_a_covariate_takes_its_share_and_leaves_the_whole_variance_as_it_was():
    nature = Nature({"unit": 0.1, "whole_plot": 2}, 0, correlations=SERIAL, covariates={"x": {"whole_plot": 3}})
    worlds = [World(BOOK, nature, np.random.default_rng(seed)) for seed in range(500)]
    x = np.concatenate([world.book["x"] for world in worlds])
    y = np.concatenate([world.responses(dict.fromkeys(BOOK.treatment, (0, 0, 0)), 1)[0] for world in worlds])
    assert (y.var(), np.corrcoef(x, y)[0, 1] ** 2) == pytest.approx((4.01, 0.75), rel=0.07)


@pytest.mark.parametrize(("kind", "mean"), [("count", 7), ("proportion", 0.9)])
def test_counts_average_what_is_expected(kind, mean):
    found = responses(Nature({"unit": 0.6}, 0.3, correlations=SERIAL, kind=kind), [mean] * 3, 5000)
    assert found.mean() == pytest.approx(mean * (50 if kind == "proportion" else 1), rel=0.02)


def test_seeds_that_germinate_stay_germinated():
    nature = Nature({"unit": 0.01}, 0, correlations=SERIAL, kind="proportion", is_cumulative=True)
    counts = responses(nature, [0.2, 0.5, 0.8], 2000).reshape(-1, 3)
    assert np.diff(counts).min() >= 0
    # One seed's yes at an earlier time is a yes at a later one: the covariance is n p (1 - p'), for p below p'.
    assert np.cov(counts.T)[0] == pytest.approx([50 * 0.2 * (1 - later) for later in (0.2, 0.5, 0.8)], abs=0.3)


def test_an_animal_that_is_lost_is_lost_at_every_time():
    nature = Nature({"unit": 1}, 0, correlations=SERIAL, loss=0.2)
    lost = np.array([World(BOOK, nature, np.random.default_rng(seed)).is_lost for seed in range(300)]).reshape(-1, 3)
    assert (lost == lost[:, :1]).all()
    assert lost.mean() == pytest.approx(0.2, abs=0.02)
