"""Blocks and cells in which nothing was counted."""

import numpy as np
import pandas as pd
import pytest

from advisor import analyze


@pytest.mark.parametrize(("kind", "value"), [({"counts": True}, 0), ({"out_of": 50}, 0), ({"out_of": 50}, 50)])
def test_no_mean_rests_on_an_empty_block(kind, value):
    rows = pd.DataFrame({"block": np.arange(12) // 3, "t": np.arange(12) % 3})
    rows["y"] = np.where(rows["block"] == 0, value, np.random.default_rng(1).binomial(50, 0.3 + 0.2 * rows["t"]))
    found, others = (analyze(one, response="y", treatment="t", block="block", **kind) for one in (rows, rows[3:]))
    assert found.models[found.main_model].means == pytest.approx(others.models[others.main_model].means)
    assert [one.row for one in found.left_out] == [0, 1, 2]
    assert "all_zeros" in [one.code for one in found.warnings]


def test_empty_cells_can_hide_the_other_factor():
    rows = pd.DataFrame({"till": np.arange(24) % 2, "spray": np.arange(24) // 2 % 3})
    rows["y"] = np.random.default_rng(1).poisson(np.where(rows["spray"] == 2, 0, 10 + 50 * rows["till"]))
    found = analyze(rows, response="y", treatment=["till", "spray"], counts=True)
    assert "can hide a large effect among the others" in found.summary[0]
