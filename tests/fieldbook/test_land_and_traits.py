"""The land that a trial takes, what its columns may hold, and what saving it may replace."""

import openpyxl
import pandas as pd
import pytest

from advisor import InputError, plan
from analysis.structured_trials import fill_in

RCBD = {"name": "Oats", "design": {"type": "rcbd", "treatments": ["-N", "B", "C", "D", "E"], "blocks": 3}}
PLOT = {"length": 8, "crop_rows": 6, "row_spacing": 0.25, "guard_rows": 1, "guard_ends": 0.5}


def test_the_land_has_its_plots_alleys_gaps_and_border():
    book = plan(RCBD | {"sites": 2, "plan": {"plot": PLOT | {"alley": 1.5, "gap": 0.5, "border": 2}}}, seed=1)
    down, across = 3 * 8 + 2 * 1.5 + 2 * 2, 5 * 1.5 + 4 * 0.5 + 2 * 2
    assert (book.land.length, book.land.width, book.land.area) == (down, across, 2 * down * across)
    assert (book.land.net_rows, book.land.net_area) == (4, 7 * 4 * 0.25)
    assert "One kg from it is 1.429 t/ha" in " ".join(book.summary)


@pytest.mark.parametrize(
    ("plot", "cause"),
    [
        ({"length": 8}, "no width"),
        (PLOT | {"guard_rows": 3}, "no row to harvest"),
        (PLOT | {"guard_ends": 50}, "nothing to harvest"),
        (PLOT | {"width": 1.5, "row_spacing": 25}, "150 m wide"),
    ],
)
def test_a_plot_that_cannot_be_is_refused(plot, cause):
    with pytest.raises(InputError, match=cause):
        plan(RCBD | {"plan": {"plot": plot}})


def test_each_trait_has_its_kind_and_range_in_the_workbook_and_the_app(tmp_path):
    responses = [
        {"name": "yield"},
        {"name": "weeds", "type": "count"},
        {"name": "alive", "type": "proportion", "out_of": 20},
        {"name": "rust", "type": "score", "levels": ["none", "some", "much"]},
    ]
    book = plan(RCBD | {"responses": responses, "plan": {"ranges": {"yield": "0 to 15"}}}, seed=1)
    book.write(tmp_path / "book.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "book.xlsx")["Field book"]
    rules = {
        sheet.cell(1, min(one.sqref.ranges, key=str).min_col).value: (one.type, one.formula1, one.formula2)
        for one in sheet.data_validations.dataValidation
    }
    assert rules["yield"] == ("decimal", "0.0", "15.0")
    assert rules["weeds"][:2] == ("whole", "0")
    assert (rules["alive"][0], sheet[rules["alive"][2]].value) == ("whole", 20)
    assert rules["rust"] == ("list", '"none,some,much"', None)
    traits = pd.read_csv(book.write_for_app(tmp_path)[1], dtype=str, keep_default_na=False).set_index("trait")
    assert traits[["format", "minimum", "maximum", "categories"]].T.to_dict("list") == {
        "yield": ["numeric", "0", "15", ""],
        "weeds": ["numeric", "0", "", ""],
        "alive": ["numeric", "0", "20", ""],
        "rust": ["categorical", "", "", "none/some/much"],
    }


def test_the_app_gets_no_column_called_id_and_no_apostrophe(tmp_path):
    units = {"data": pd.DataFrame({"ID": [f"p{at}" for at in range(15)]}), "id": "ID"}
    field = pd.read_csv(plan(RCBD | {"units": units}, seed=1).write_for_app(tmp_path)[0])
    assert "id" not in field.columns.str.lower()
    assert "-N" in set(field["treatment"])


def test_a_renamed_trial_keeps_its_codes_or_says_that_it_does_not(tmp_path):
    first = plan(RCBD, seed=1, blind=True)
    first.write_key(key := tmp_path / "key.csv")
    plan(RCBD | {"name": "Barley", "plan": {"coded_as": "Oats"}}, seed=1, blind=True).write_key(key)
    with pytest.raises(InputError, match="other codes"):
        plan(RCBD | {"name": "Barley"}, seed=1, blind=True).write_key(key)
    before = key.read_bytes()
    with pytest.warns(UserWarning, match="key-old.csv"):
        plan(RCBD | {"name": "Barley"}, seed=1, blind=True).write_key(key, force=True)
    assert (tmp_path / "key-old.csv").read_bytes() == before != key.read_bytes()


def test_force_keeps_a_book_that_was_filled_in_and_replaces_an_empty_one(tmp_path):
    for seed in (1, 2):
        plan(RCBD, seed=seed).write(path := tmp_path / "book.xlsx", force=True)
    assert [one.name for one in tmp_path.iterdir()] == ["book.xlsx"]
    filled = fill_in(path).read_bytes()
    with pytest.warns(UserWarning, match="15 values filled in"):
        plan(RCBD, seed=3).write(path, force=True)
    assert (tmp_path / "book-old.xlsx").read_bytes() == filled
