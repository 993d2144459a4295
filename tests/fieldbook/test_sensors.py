"""The short sheets for covariates that have one value for several rows, and their way back into an analysis."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

from advisor import InputError, analyze, plan

HENS = {
    "design": {"type": "grcbd", "treatments": 3, "blocks": 6, "replicates": 5},
    "response": {"name": "eggs"},
    "covariates": [{"name": "heat", "level": "cell", "explains": 0.9}, {"name": "draught", "level": "block"}],
    "assume": {"sigma": 1, "cell_sd": 4},
    "goal": {"difference": 3},
}
NOISE = {"response": {"name": "eggs"}, "goal": {"difference": 1}}
OTHERS = {
    "Per pen": NOISE
    | {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 6},
        "unit_name": "pen",
        "subsamples": 4,
        "covariates": [{"name": "heat", "level": "pen", "explains": 0.9}],
        "assume": {"sigma": 2, "subsample_sd": 1},
    },
    "Per whole plot": NOISE
    | {
        "design": {
            "type": "split_plot",
            "main_treatments": {"water": 3},
            "sub_treatments": {"variety": 3},
            "blocks": 4,
        },
        "sites": 2,
        "covariates": [{"name": "heat", "level": "whole_plot", "explains": 0.9}],
        "assume": {"sigma": 1, "whole_plot_sd": 3},
    },
    "Per cell": HENS | {"plan": {"blind": True}},
}


def filled(spec, folder):
    """The book as a table with every value in it, and its workbook, in which heat is on its short sheet alone."""
    book, rng = plan(spec, seed=1), np.random.default_rng(1)
    book.write(path := folder / "book.xlsx")
    table, workbook, sheet = book.to_frame(), openpyxl.load_workbook(path), book.level_sheets[0]
    places = pd.DataFrame(sheet.places).assign(heat=rng.normal(size=len(sheet.places)).round(3))
    table = table.drop(columns="heat").merge(places.drop(columns=["no.", "at plot"]), how="left")
    table["eggs"] = (table["heat"] + rng.normal(size=len(table))).round(3)
    for name, values, title in [("eggs", table["eggs"], "Field book"), ("heat", places["heat"], sheet.title)]:
        column = [cell.value for cell in workbook[title][1]].index(name) + 1
        for row, value in enumerate(values, 2):
            workbook[title].cell(row, column, value)
    return table, workbook, path


def test_there_is_a_row_for_each_sensor_and_a_mark_in_the_middle_of_its_plots():
    book = plan(HENS, seed=1)
    assert [(one.title, one.covariates, len(one.places)) for one in book.level_sheets] == [
        ("Per cell", ("heat",), 18),
        ("Per block", ("draught",), 6),
    ]
    marked = {mark: place for place in book.map for mark in place.marks}
    assert {place.column for mark, place in marked.items() if mark[0] == "C"} == {3, 8, 13}
    assert {place.column for mark, place in marked.items() if mark[0] == "B"} == {8}
    for row in book.level_sheets[0].places:
        place = marked[row["no."]]
        assert (place.plot, place.treatment, str(place.row)) == (row["at plot"], row["treatment"], row["block"])


@pytest.mark.parametrize("title", OTHERS)
def test_a_short_sheet_gives_the_analysis_of_the_whole_column(title, tmp_path):
    table, workbook, path = filled(OTHERS[title], tmp_path)
    assert title in workbook.sheetnames
    workbook.save(path)
    found = analyze(path).to_dict()
    main = workbook["Field book"]
    column = [cell.value for cell in main[1]].index("heat") + 1
    for row, value in enumerate(table["heat"], 2):
        main.cell(row, column, value)
    del workbook[title]
    workbook.save(path)
    assert "heat" in " ".join(found["summary"]) + str(found["covariates"])
    assert found == analyze(path).to_dict()


def test_two_values_for_one_place_are_refused(tmp_path):
    _, workbook, path = filled(HENS, tmp_path)
    main = workbook["Field book"]
    main.cell(4, [cell.value for cell in main[1]].index("heat") + 1, 99)
    workbook.save(path)
    with pytest.raises(InputError, match="This is 99, but the sheet 'Per cell' has") as error:
        analyze(path)
    assert error.value.problems[0].row == 4
    workbook["Per cell"].append([*[cell.value for cell in workbook["Per cell"][2]][:-1], 5])
    workbook.save(path)
    with pytest.raises(InputError, match="Row 20 of the sheet 'Per cell' is for the same place"):
        analyze(path)
