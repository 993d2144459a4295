"""A filled-in workbook is checked against its plan, and one awkward trait does not stop the others."""

import datetime

import numpy as np
import openpyxl
import pytest

from advisor import InputError, analyze, plan

SPEC = {"design": {"type": "rcbd", "treatments": ["A", "B", "C", "D"], "blocks": 3}, "plan": {"response": "yield"}}


@pytest.fixture
def book(tmp_path):
    def edited(edit=lambda rows: None, spec=SPEC):
        """`edit` changes the rows, each a dict. The first is row 2."""
        plan(spec, seed=1).write(path := tmp_path / "book.xlsx")
        workbook, rng = openpyxl.load_workbook(path), np.random.default_rng(1)
        header, *rows = workbook["Field book"].values
        rows = [dict(zip(header, row, strict=True)) | {"yield": round(rng.normal(8, 1), 2)} for row in rows]
        edit(rows)
        for number, row in enumerate([{name: name for name in rows[0]}, *rows], 1):
            for place, value in enumerate(row.values(), 1):
                workbook["Field book"].cell(number, place).value = value
        workbook.save(path)
        return path

    return edited


def each(name, values):
    return lambda rows: [row.update({name: one}) for row, one in zip(rows, values(rows), strict=True)]


def codes(found):
    return [one.code for one in found.warnings]


@pytest.mark.parametrize(
    "edit",
    [
        lambda rows: None,
        lambda rows: rows.sort(key=lambda row: row["yield"]),
        each("treatment", lambda rows: [row["treatment"].replace("A", "Alder") for row in rows]),
    ],
    ids=["intact", "whole rows sorted", "a treatment renamed throughout"],
)
def test_no_false_alarm(book, edit):
    assert not {"book_changed", "duplicate_rows"} & set(codes(analyze(book(edit))))


def test_a_retyped_treatment_names_its_row(book):
    found = analyze(book(lambda rows: rows[4].update(treatment=rows[5]["treatment"])))
    assert "no longer agrees with its plan: row 6 has treatment" in " ".join(found.summary)


@pytest.mark.parametrize(("name", "words"), [("treatment", "no longer agrees"), ("yield", "is in order of size")])
def test_a_column_that_was_sorted_alone(book, name, words):
    found = analyze(book(each(name, lambda rows: sorted(row[name] for row in rows))))
    assert words in found.summary[0]


def test_a_row_that_was_pasted_twice(book):
    assert "row 14 repeats 4" in analyze(book(lambda rows: rows.append(rows[2]))).summary[0]


def test_awkward_traits_are_named_and_left_out(book):
    awkward = {"lodging": 0, "sprayed": "yes", "heading": datetime.date(2027, 5, 1), "notes": "wet corner"}
    path = book(lambda rows: [row.update(awkward) for row in rows], SPEC | {"plan": {"response": ["yield", *awkward]}})
    found = analyze(path)
    assert (found.design.n, codes(found).count("response_left_out")) == (12, 4)
    with pytest.raises(InputError, match="0 in every usable row"):
        analyze(path, response="lodging")


def test_an_added_column_a_filter_and_a_dash(book):
    path = book(each("height", lambda rows: ["–", *(90 + row["yield"] for row in rows[1:])]))
    assert analyze(path, response="height").design.n == 11
    assert analyze(path, where={"treatment": ["A", "B", "C"]}).design.n == 9


def test_a_book_without_its_about_sheet(book):
    workbook = openpyxl.load_workbook(path := book())
    del workbook["About"]
    workbook.save(path)
    with pytest.raises(InputError, match="no About sheet"):
        analyze(path)


def _as_csv(folder, spec, edit):
    table = plan(spec, seed=7).to_frame()
    table["yield"] = np.random.default_rng(1).normal(8, 1, len(table)).round(2)
    edit(table).to_csv(folder / "book.csv", index=False)
    return analyze(folder / "book.csv", spec=spec)


@pytest.mark.parametrize(
    ("edit", "row"),
    [
        (
            lambda table: table.assign(treatment=table.treatment[[1, 0, *range(2, 12)]].to_numpy()),
            "in 2 rows: row 2 has",
        ),
        (lambda table: table.assign(treatment=sorted(table.treatment)), "in "),
    ],
    ids=["two plots of a block swapped", "sorted alone"],
)
def test_a_csv_book_is_checked_against_its_seed(tmp_path, edit, row):
    assert f"no longer agrees with its plan {row}" in " ".join(_as_csv(tmp_path, SPEC, edit).summary)


@pytest.mark.parametrize(
    ("keys", "edit"),
    [
        ({}, lambda table: table),
        ({}, lambda table: table.sort_values("treatment")),
        ({}, lambda table: table.assign(seed=8)),
        ({"sites": 3, "subsamples": {"count": 2, "name": "plant"}}, lambda table: table),
    ],
    ids=["intact", "whole rows sorted", "another plan's", "at sites"],
)
def test_a_csv_book_raises_no_false_alarm(tmp_path, keys, edit):
    assert "book_changed" not in codes(_as_csv(tmp_path, SPEC | keys, edit))


def test_a_retyped_block_names_its_row(book):
    assert "row 4 has block '2'" in analyze(book(lambda rows: rows[2].update(block=2))).summary[0]


def test_a_retyped_pen_names_its_row(book):
    pens = SPEC | {"unit_name": "pen", "subsamples": {"count": 3, "name": "pig"}}
    assert "row 3 has pen" in analyze(book(lambda rows: rows[1].update(pen=rows[3]["pen"]), pens)).summary[0]


def test_plots_whose_rows_were_deleted_are_named(tmp_path):
    found = _as_csv(tmp_path, SPEC, lambda table: table.drop([3, 4]))
    assert "The plan has the plots 104 and 201, but the book has no rows for them." in [
        w.message for w in found.warnings
    ]
