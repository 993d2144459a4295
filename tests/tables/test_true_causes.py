"""Summaries that only their values show, slips of the hand, and files that are no table."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

from advisor import InputError, advise, analyze

YIELDS = np.random.default_rng(1).normal(20, 3, (4, 3)).round(2)
NAMES = ["Alder", "Birch", "Cedar", "Deal"]
LONG = pd.DataFrame({"variety": np.repeat(NAMES, 3), "block": [1, 2, 3] * 4, "yield": YIELDS.ravel()})
ROLES = {"response": "yield", "treatment": "variety", "block": "block"}


def f_of(table, **more):
    return analyze(table, **ROLES | more).models["two_way"].f


@pytest.mark.parametrize("headings", [["I", "II", "III"], ["Bloque 1", "Bloque 2", "Bloque 3"]])
@pytest.mark.parametrize("how", ["mean", "sum"])
def test_a_row_and_a_column_of_summaries_in_any_language(headings, how):
    wide = pd.DataFrame(YIELDS, index=NAMES, columns=headings)
    wide["Keskiarvo"] = wide.agg(how, axis=1).round(2)
    wide.loc["Keskiarvo"] = wide.agg(how).round(2)
    found = analyze(wide.reset_index(names="variety"), **ROLES)
    assert found.models["two_way"].f == pytest.approx(f_of(LONG))
    assert "wide_columns" not in [one.code for one in found.warnings]


@pytest.mark.parametrize("at_the_end", [False, True])
def test_each_varietys_mean_among_the_rows(at_the_end):
    table = pd.concat(
        [LONG, pd.DataFrame({"variety": NAMES, "block": "Gemiddelde", "yield": YIELDS.mean(axis=1).round(2)})]
    )
    table = table if at_the_end else table.sort_values("variety", kind="stable")
    assert f_of(table.reset_index(drop=True)) == pytest.approx(f_of(LONG))


def test_a_real_treatment_that_happens_to_be_average_is_kept():
    counts = pd.DataFrame({"variety": NAMES, "Rep 1": [3, 5, 7, 5], "Rep 2": [4, 8, 6, 6]})
    assert analyze(counts, **ROLES).design.n == 8


def test_a_pen_column_beside_days_across_is_no_weighing():
    weights = np.random.default_rng(1).normal([8, 14, 19], 1, (12, 3)).round(1)
    table = pd.DataFrame({"pig": range(12), "pen": np.arange(12) // 3 + 1, "diet": np.arange(12) // 6})
    table[["Day 0", "Day 14", "Day 28"]] = weights
    found = analyze(table, response="weight", treatment="diet", unit="pig", time="day", wide="day")
    assert len(found.course.times) == 3
    assert "--unit pen" in found.summary[0]


def test_a_space_typed_for_a_tab(tmp_path):
    text = LONG.to_csv(sep="\t", index=False).replace("Birch\t2", "Birch 2")
    (tmp_path / "t.txt").write_text(text)
    with pytest.raises(InputError, match=r"row 6.*'Birch 2' may be two, with a space typed for a tab"):
        f_of(tmp_path / "t.txt")


@pytest.mark.parametrize("stored", [0, ""])
def test_formulas_that_were_never_calculated(tmp_path, stored):
    with xlsxwriter.Workbook(tmp_path / "t.xlsx") as workbook:
        sheet = workbook.add_worksheet()
        for number, row in enumerate([LONG.columns, *LONG.to_numpy()]):
            sheet.write_row(number, 0, row)
        sheet.write_formula(3, 2, "=2*9", None, stored)
        sheet.write_formula(4, 2, f"={YIELDS[1, 0]}", None, YIELDS[1, 0])
    found = analyze(tmp_path / "t.xlsx", **ROLES)
    assert "the formula in row 4 was never calculated" in found.summary[0]
    assert found.models["two_way"].f == pytest.approx(f_of(LONG.drop(index=2)))


def test_one_variety_typed_as_another_names_the_block():
    table = LONG.copy()
    table.loc[4, "variety"] = "Cedar"
    messages = [one.message for one in analyze(table, **ROLES).warnings]
    assert any("In block '2', 'Cedar' is there twice (rows 4 and 7) and 'Birch' not at all" in one for one in messages)


@pytest.mark.parametrize(
    ("content", "words"),
    [(None, "No such file"), (b"%PDF-1.4\n1 0 obj\n", "This is a PDF"), ("cut", "cut short"), ("zip", "zip archive")],
)
def test_a_file_that_is_no_table(tmp_path, content, words):
    path = tmp_path / "book.xlsx"
    if content == "zip":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("field.csv", "plot\n1\n")
    elif content == "cut":
        LONG.to_excel(path)
        path.write_bytes(path.read_bytes()[:2000])
    elif content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=words):
        analyze(path)


def test_a_good_plot_is_not_to_be_deleted():
    with pytest.raises(InputError, match="missing") as caught:
        f_of(LONG.astype(object).replace({YIELDS[2, 1]: "eaten"}))
    assert "delete" not in str(caught.value)


def test_an_lsd_is_not_taken_for_another_key():
    with pytest.raises(InputError, match="published") as caught:
        advise({"design": {"type": "rcbd", "treatments": 3, "blocks": 3}, "assume": {"lsd": 2}})
    assert "cell_sd'?" not in str(caught.value)


@pytest.mark.parametrize("layout", ["mean lsd", "mean note", "sum mean", "first"])
def test_rows_of_means_need_not_be_the_last(tmp_path, layout):
    values = np.random.default_rng(1).normal(75, 5, (6, 4)).round(1)
    rows = [f"Sorte {name}," + ",".join(map(str, own)) for name, own in zip("ABCDEF", values, strict=True)]
    extra = {"lsd": "GD 5%,2.4,,,", "note": "Ernte im Juli,,,,"}
    for key, word, own in [("mean", "Mittel", values.mean(axis=0)), ("sum", "Summe", values.sum(axis=0))]:
        extra[key] = f"{word}," + ",".join(f"{one:.1f}" for one in own)
    rows = [extra["mean"], *rows] if layout == "first" else [*rows, *map(extra.get, layout.split())]
    (path := tmp_path / "t.csv").write_text("\n".join(["Sorte,I,II,III,IV", *rows]))
    found = analyze(path, response="Ertrag", treatment="Sorte", block="Wdh", wide="Wdh")
    assert [*found.models[found.main_model].means.values()] == pytest.approx(values.mean(axis=1))


@pytest.mark.parametrize(
    ("name", "text", "roles", "words"),
    [
        ("trial.yaml", "design: {type: rcbd}", {}, "This is a spec"),
        ("traits.trt", "trait,format\nyield,numeric", {}, "list of traits"),
        ("t.csv", "variety,y\n" + "a,\nb,\n" * 4, {"response": "y"}, "nothing is filled in"),
        (
            "t.csv",
            "variety,y\n" + "a,yes\nb,no\n" * 4,
            {"response": "y", "treatment": "variety"},
            "proportion out of 1",
        ),
    ],
)
def test_the_true_cause_is_named(tmp_path, name, text, roles, words):
    (tmp_path / name).write_text(text)
    with pytest.raises(InputError, match=words):
        analyze(tmp_path / name, **roles)
