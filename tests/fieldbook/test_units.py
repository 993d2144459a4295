from collections import Counter
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, form_blocks, plan, render

RNG = np.random.default_rng(1)
HERD = pd.DataFrame(
    {"tag": [f"{n:03}" for n in range(14)], "weight": RNG.normal(30, 4, 14), "age": RNG.normal(9, 1, 14)}
)


def planned(data=HERD, covariates=("weight", "age"), **units):
    design = {"type": "rcbd", "treatments": 4, "blocks": 3}
    return plan(
        {"design": design, "covariates": list(covariates), "units": {"data": data, "id": "tag"} | units}, seed=1
    )


def squares(points):
    return np.sum((points - points.mean(axis=0)) ** 2)


def least(points, free, sizes):
    """Over every way of making the blocks."""
    if not sizes:
        return 0
    return min(
        squares(points[list(block)]) + least(points, free - set(block), sizes[1:])
        for block in combinations(free, sizes[0])
    )


@pytest.mark.parametrize(
    ("count", "width", "sizes"), [(9, 1, [3, 3]), (9, 2, [3, 3, 3]), (9, 3, [2, 2, 2]), (8, 2, [5, 3]), (8, 1, [2, 4])]
)
@pytest.mark.parametrize("seed", [1, 2])
def test_small_herds_get_the_best_blocks_there_are(count, width, sizes, seed):
    values = np.random.default_rng(seed).normal(size=(count, width)) * [1, 100, 0.01][:width]
    blocks, points = form_blocks(values, sizes), (values - values.mean(axis=0)) / values.std(axis=0)
    assert np.bincount(blocks[blocks >= 0]).tolist() == sizes
    found = sum(squares(points[blocks == block]) for block in range(len(sizes)))
    assert found == pytest.approx(least(points, set(range(count)), sizes))


def test_hidden_litters_are_found_in_a_large_herd():
    litters = np.random.default_rng(1).permutation(np.repeat(np.arange(250), 4))
    values = RNG.normal(size=(250, 4))[litters] + RNG.normal(size=(1000, 4)) / 100
    assert pd.Series(litters).groupby(form_blocks(values, [4] * 250)).nunique().max() == 1


def test_the_book_has_the_tables_columns_and_the_balance_is_the_books():
    book = planned()
    frame = book.to_frame()
    pd.testing.assert_frame_equal(frame[list(HERD)].set_index("tag"), HERD.set_index("tag").loc[frame["tag"]])
    assert sorted([*frame["tag"], *(unit.id for unit in book.left_over)]) == HERD["tag"].tolist()
    assert all(unit.id in book.summary[2] for unit in book.left_over)
    for found in book.balance:
        column = frame[found.covariate]
        assert found.within_blocks == pytest.approx(
            column.groupby(frame["block"]).apply(squares).sum() / squares(column)
        )
        assert found.treatment_means == pytest.approx(column.groupby(frame["treatment"]).mean().to_dict())
    assert "Balance" in render(book)


def test_row_order_changes_nothing():
    assert planned(HERD[::-1]).to_dict() == planned().to_dict()


def test_a_unit_that_lacks_a_value_is_named():
    book = planned(HERD.assign(age=HERD["age"].mask(HERD.index == 3)))
    assert ("003", "no age") in [(unit.id, unit.reason) for unit in book.left_over]
    assert [warning.code for warning in book.warnings] == ["units_lack_values"]


def test_columns_named_like_the_books_own_are_kept():
    frame = planned(HERD.assign(Block="old", treatment="last year's", code="007")).to_frame()
    assert frame[["unit_Block", "unit_treatment", "code"]].drop_duplicates().to_numpy().tolist() == [
        ["old", "last year's", "007"]
    ]


def test_plots_keep_their_numbers_and_places():
    plots = HERD.rename(columns={"tag": "plot"}).assign(row=np.arange(14) // 7 + 1, col=np.arange(14) % 7 + 1)
    for place in planned(plots, id="plot").map:
        assert divmod(int(place.plot), 7) == (place.row - 1, place.column - 1)


def test_a_covariate_may_be_left_for_later():
    frame = planned(covariates=["weight", "blood"], block_on="age").to_frame()
    assert frame["blood"].isna().all()
    assert frame.groupby("block")["age"].max().is_monotonic_increasing


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (HERD[:11], "needs 12 units, but there are 11"),
        (HERD.assign(tag=HERD["tag"].replace("005", "002")), "row 5, tag: '002' is also in row 2"),
        (HERD.assign(tag=HERD["tag"].replace("005", "")), "row 5, tag: This unit has no name"),
        (HERD.rename(columns={"weight": "weight kg"}), "Did you mean 'weight kg'"),
    ],
)
def test_faults(data, words):
    with pytest.raises(InputError, match=words):
        planned(data)


def test_which_units_share_a_cell_is_random_too():
    design = {"type": "ch2", "treatments": 2, "blocks": 2, "replicates": 2}
    units = {"data": pd.DataFrame({"tag": range(8), "weight": range(8)}), "id": "tag", "block_on": "weight"}
    books = (plan({"design": design, "covariates": ["heat"], "units": units}, seed=seed) for seed in range(60))
    drawn = Counter(frozenset(p["tag"] for p in book.plots[:4] if p["treatment"] == "1") for book in books)
    assert len(drawn) == 6
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_decimal_commas_become_points_in_every_column(tmp_path):
    HERD.assign(fat=1.025, litter="1.10a").to_csv(tmp_path / "herd.csv", sep=";", decimal=",", index=False)
    assert {(plot["fat"], plot["litter"]) for plot in planned(tmp_path / "herd.csv").plots} == {(1.025, "1.10a")}
