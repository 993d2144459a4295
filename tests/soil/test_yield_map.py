"""A GPS yield map is put on a grid, and then gives what the grid's own table gives."""

import numpy as np
import pandas as pd
import pytest

from advisor import InputError, advise, simulate

FIELD = {"type": "field", "row": "north", "column": "east", "response": "y", "treatments": 3}
PLOTS = np.random.default_rng(1).normal(10, 1, (6, 9)) + np.arange(6)[:, None]


def points(bearing=0):
    """Nine in each plot of 10 by 5 m, as a harvester scatters them."""
    rng, (row, column) = np.random.default_rng(2), np.indices((18, 27)).reshape(2, -1)
    along, across = (row + rng.uniform(0.1, 0.4, row.size)) * 10 / 3, (column + rng.uniform(0.1, 0.4, row.size)) * 5 / 3
    along[0] = across[0] = -0.3
    turned = (along + 1j * across) * np.exp(1j * np.radians(bearing))
    return pd.DataFrame({"north": turned.real, "east": turned.imag, "y": PLOTS[row // 3, column // 3] + column % 3 - 1})


def in_degrees(metres):
    """At 60° north, a degree is 111,412 m of latitude and 55,800 m of longitude."""
    return metres.assign(north=60 + metres["north"] / 111_412, east=10 + metres["east"] / 55_800)


def shapes(data, **keys):
    found = simulate({"design": FIELD | {"data": data, **keys}}, runs=20).to_frame()
    return found.set_index(["rows", "columns"])["expected_mse"]


@pytest.mark.parametrize(("bearing", "convert"), [(0, lambda same: same), (0, in_degrees), (30, in_degrees)])
def test_points_give_their_plots(bearing, convert):
    found = shapes(convert(points(bearing)), plot_size="10x5", bearing=bearing)
    assert found[1, 3] == pytest.approx(PLOTS.reshape(-1, 3).var(axis=1, ddof=1).mean())
    assert found[3, 1] == pytest.approx(PLOTS.T.reshape(-1, 3).var(axis=1, ddof=1).mean())


def test_the_longitude_may_be_the_row():
    assert shapes(in_degrees(points()), row="east", column="north", plot_size=[5, 10])[3, 1] == pytest.approx(
        PLOTS.reshape(-1, 3).var(axis=1, ddof=1).mean()
    )


def test_a_map_of_yields_by_row_and_column():
    assert shapes(pd.DataFrame(PLOTS).rename_axis("north"), wide="east")[1, 3] == pytest.approx(
        PLOTS.reshape(-1, 3).var(axis=1, ddof=1).mean()
    )


@pytest.mark.parametrize(("keys", "words"), [({}, r"(?s)grid.*plot_size"), ({"plot_size": 0.2}, "are empty")])
def test_points_are_no_grid(keys, words):
    with pytest.raises(InputError, match=words):
        advise({"design": FIELD | {"data": in_degrees(points()), **keys}})
