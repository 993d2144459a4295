"""However a table was saved, it gives the clean file's result, or a message that names the cause."""

import re
import zipfile

import openpyxl
import pandas as pd
import pytest

from advisor import InputError, analyze
from advisor.spec import limits

CLEAN = """\
block,trt,prev,yield
I,None,8.2,1287
I,NA,8.25,971.5
I,010,6.8,1234
I,maïs,5.7,889
II,None,9.4,1290
II,NA,6,1209
II,010,7,910
II,maïs,5.5,1205.5
III,None,7.7,854
III,NA,9.1,1243
III,010,9.7,1286
III,maïs,10.2,1312
"""
COLUMNS = {"response": "yield", "treatment": "trt", "block": "block", "covariates": "prev"}
ROWS = [line.split(",") for line in CLEAN.splitlines()]
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")
TABS = CLEAN.replace(",", "\t")
SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": TABS.encode("utf-16"),
    "windows-1252 with crlf": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "decimal commas": SEMICOLONS,
    "decimal commas and thousands points": re.sub(r";1(\d{3})", r";1.\1", SEMICOLONS),
    "quoted thousands": re.sub(r",1(\d{3}.*)", r',"1,\1"', CLEAN),
    "a title": "Apples: yield by trt, block and prev\nsown 3 May; 2026\n\n" + CLEAN,
    "a separator hint": "sep=;\n" + SEMICOLONS,
    "empty rows and columns": ",,,,,,\n" + "".join(f",{a},{b},,{c},{d},\n,,,,,,\n" for a, b, c, d in ROWS),
    "stray spaces": CLEAN.replace(",", " , ").replace("\n", "\xa0\n"),
    "one stray space": CLEAN.replace("II,NA", "II,NA "),
    "names in capitals": CLEAN.replace("block,trt,prev,yield", "BLOCK,Trt ,PREV,Yield"),
    "quotes": "".join(",".join(f'"{cell}"' for cell in row) + "\n" for row in ROWS),
    "a note of two lines": CLEAN.replace("yield", "yield,note").replace("889", '889,"storm,\nreplanted"'),
    "a repeated header": CLEAN.replace("III,None", "block,trt,prev,yield\nIII,None"),
    "aligned with spaces": CLEAN.replace(",", "   "),
    "row names from R": "".join(
        "\t".join([*[f'"{n}"'] * (n > 0), f'"{a}"', f'"{b}"', c, d]) + "\n" for n, (a, b, c, d) in enumerate(ROWS)
    ),
}


@pytest.fixture
def read(tmp_path):
    def analysis(data, **options):
        path = tmp_path / "trial.csv"
        path.write_bytes(data.encode() if isinstance(data, str) else data)
        return analyze(path, **COLUMNS | options)

    return analysis


@pytest.fixture
def book(tmp_path):
    def saved(change=lambda book: None):
        made = openpyxl.Workbook()
        made.active.append(["Apples"])
        made.active.append(ROWS[0])
        for block, treatment, *numbers in ROWS[1:]:
            made.active.append([block, 10 if treatment == "010" else treatment, *map(float, numbers)])
            made.active.cell(made.active.max_row, 2).number_format = "000"
        change(made)
        made.save(tmp_path / "book.xlsx")
        return (tmp_path / "book.xlsx").read_bytes()

    return saved


def test_the_clean_file(read):
    found = read(CLEAN)
    assert found.design.treatments == ("010", "maïs", "NA", "None")
    assert found.models["two_way"].means["NA"] == pytest.approx((971.5 + 1209 + 1243) / 3)


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_saved_any_way(read, data):
    assert read(data).to_dict() == read(CLEAN).to_dict()


def test_a_data_frame(read):
    frame = pd.DataFrame(ROWS[1:], columns=ROWS[0]).astype({"prev": "Float64", "yield": float, "trt": "category"})
    assert analyze(frame.set_index("block"), **COLUMNS).to_dict() == read(CLEAN).to_dict()


@pytest.mark.parametrize("mark", ["", "NA", ".", " n/a ", "NaN", "#N/A"])
def test_missing_numbers(read, mark):
    found = read(CLEAN.replace("5.7", mark))
    assert [(row.row, row.reason) for row in found.left_out] == [(5, "no prev")]
    assert found.models == read(CLEAN.replace("I,maïs,5.7,889\n", "")).models


def test_a_row_of_totals_is_left_out_and_listed(read):
    total = sum(float(row[3]) for row in ROWS[1:])
    found = read(CLEAN + f"all,Total,93.55,{total}\n")
    assert (found.models, found.left_out[0].row) == (read(CLEAN).models, 14)


def test_labels_that_differ_in_case_or_spacing_get_a_warning(read):
    for changed in ["I,none", "I,No ne"]:
        found = read(CLEAN.replace("\nI,None", f"\n{changed}"))
        assert len(found.design.treatments) == 5
        assert "similar_labels" in [warning.code for warning in found.warnings]


@pytest.mark.parametrize(("label", "code"), [("Block mean", "summary_rows"), ("#N/A", "error_labels")])
def test_labels_that_are_hardly_treatments_get_a_warning(read, label, code):
    assert code in [warning.code for warning in read(CLEAN.replace("None", label)).warnings]


def test_three_decimals_are_not_taken_for_thousands(read):
    rows = "I,A,1,100\nI,B,2,99.125\nII,A,3,101.375\nII,B,5,98.625\n"
    assert read("block,trt,prev,yield\n" + rows).models["one_way"].means["B"] == pytest.approx(98.875)


THOUSANDS = re.sub(r"\.\d+", "", TABS)
AMBIGUOUS = {
    "comma": (re.sub(r"\t1(\d{3})", r"\t1,\1", THOUSANDS), "--decimal", {"decimal": "point"}, THOUSANDS),
    "point": (re.sub(r"\t1(\d{3})", r"\t1.\1", THOUSANDS), "--decimal", {"decimal": "comma"}, THOUSANDS),
    "code page": (
        CLEAN.replace("maïs", "ячмень").encode("cp1251"),
        "--encoding",
        {"encoding": "cp1251"},
        CLEAN.replace("maïs", "ячмень"),
    ),
    "word": (CLEAN.replace("889", "dead"), "--missing 'dead'", {"missing": "dead"}, CLEAN.replace("889", "")),
}


@pytest.mark.parametrize(("data", "flag", "option", "meant"), AMBIGUOUS.values(), ids=AMBIGUOUS)
def test_an_ambiguous_file_names_the_flag_that_settles_it(read, data, flag, option, meant):
    with pytest.raises(InputError, match=flag):
        read(data)
    assert read(data, **option).to_dict() == read(meant).to_dict()


def test_a_code_for_missing_numbers(read, book):
    expected = read(CLEAN.replace("889", "")).models
    assert read(CLEAN.replace("889", "-99.0"), missing=["-99"]).models == expected
    assert read(book(), missing="889").models == expected


FAULTS = [
    ("Title\n\n" + CLEAN.replace("889", "approx 889"), 7, "found 'approx 889'"),
    (CLEAN.replace("889", "inf"), 5, "found 'inf'"),
    (CLEAN.replace("889", "1e400"), 5, "over the limit"),
    (CLEAN.replace("5.7", "5,7"), 5, "5 cells, but the header has 4"),
    (TABS.replace("5.7", "5,7"), 5, "points and commas are mixed"),
    (TABS.replace("5.7", "5,713"), 5, "may be 5713 or 5.713"),
    (CLEAN.replace("yield", "yield,notes").replace("5.7", "5,7"), 5, "'5,7' may be one number"),
    ("block;trt;prev;yield\nI;A;1;950\nI;B;2;1,021\nII;A;3;984\nII;B;5;1,052\n", 3, "may be 1021 or 1.021"),
    ("block\ttrt\tprev\tyield\nI\tA\t1\t950\nI\tB\t2\t1.021\n", 3, "may be 1.021 or 1021"),
    (re.sub(r"\nI+,(?!None)", "\n,", CLEAN.replace("II,010,7,910\n", "")), 3, "If a blank means 'as above'"),
    (CLEAN.replace("\nI,NA", '\nI,"NA'), 3, "quote is left open"),
    (CLEAN.replace("yield", "yield,Yield,yield"), 1, "Columns 4 and 5 and 6"),
    (CLEAN.replace("yield", "yield (kg)"), None, "Did you mean 'yield (kg)'?"),
    (SEMICOLONS.replace("trt", "treat"), None, "The columns are: block, treat, prev, yield."),
    (CLEAN.splitlines()[0], None, "no rows"),
    (re.sub(r"[\d.]+\n", "\n", CLEAN), None, "nothing is filled in"),
    ("", None, "empty"),
    (b"\xd0\xcf\x11\xe0 and so on", None, "damaged, or has a password"),
    (b"PK\x03\x04 cut short", None, "not a readable workbook"),
]


@pytest.mark.parametrize(("data", "row", "words"), FAULTS, ids=range(len(FAULTS)))
def test_faults(read, data, row, words):
    with pytest.raises(InputError) as caught:
        read(data)
    (problem,) = caught.value.problems
    assert problem.row == row
    assert words in f"{problem.message} {problem.fix}"


def test_a_workbook_with_a_title_padded_labels_and_merged_cells(read, book):
    def change(made):
        made.create_sheet("Notes", 0).append(["Sown in May"])
        for top in (3, 7, 11):
            made["Sheet"].merge_cells(f"A{top}:A{top + 3}")

    assert read(book(change)).to_dict() == read(CLEAN).to_dict()


def test_a_choice_of_sheet(read, book):
    def change(made):
        made.copy_worksheet(made.active).title = "Second year"
        made["Second year"]["D3"] = None

    with pytest.raises(InputError, match="--sheet"):
        read(book(change))
    assert [read(book(change), sheet=sheet).design.n for sheet in ("second year", 2, "Sheet")] == [11, 11, 12]
    with pytest.raises(InputError, match="Did you mean 'Second year'"):
        read(book(change), sheet="Second yr")


def test_size_limits(read, book, tmp_path, monkeypatch):
    book()
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 100_000)
    with zipfile.ZipFile(tmp_path / "book.xlsx", "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", b" " * 100_000)
    with pytest.raises(InputError, match="Unpacked, the workbook is over"):
        read((tmp_path / "book.xlsx").read_bytes())
    monkeypatch.setattr(limits, "TABLE_BYTES", 100)
    with pytest.raises(InputError, match="over the size limit"):
        read(CLEAN)
