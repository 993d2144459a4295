"""The table for a paper. Its figures are checked by hand, from the two-way ANOVA."""

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, analyze, write_results
from advisor.stats.inference.scott_knott import scott_knott_groups

RNG = np.random.default_rng(2)
VALUES = RNG.normal([[5], [5.2], [7], [9]], 0.5, (4, 3)).round(2)
TABLE = pd.DataFrame({"variety": np.repeat(["=A1", "B", "C", "D"], 3), "rep": [1, 2, 3] * 4, "yield": VALUES.ravel()})
TABLE["height"] = RNG.normal(90, 3, 12).round(1)
ROLES = {"treatment": "variety", "block": "rep"}
MSE = np.sum((VALUES - VALUES.mean(axis=0) - VALUES.mean(axis=1, keepdims=True) + VALUES.mean()) ** 2) / 6


def rows_of(path):
    return {row[0]: row[1:] for row in openpyxl.load_workbook(path)["Results"].values}


@pytest.mark.parametrize(
    ("letters", "name", "multiple"),
    [
        ("tukey", "Tukey's HSD (5%)", stats.studentized_range.isf(0.05, 4, 6)),
        ("lsd", "LSD (5%)", 2**0.5 * stats.t.isf(0.025, 6)),
    ],
)
def test_the_workbook_has_the_critical_difference_of_its_letters(tmp_path, letters, name, multiple):
    write_results(analyze(TABLE, response=["yield", "height"], **ROLES, letters=letters), tmp_path / "r.xlsx")
    rows, sem = rows_of(tmp_path / "r.xlsx"), (MSE / 3) ** 0.5
    assert rows["variety"][::2] == ("yield", "height")
    assert (rows["=A1"][0], rows["SEM"][0], rows[name][0]) == pytest.approx(
        (VALUES[0].mean(), sem, multiple * sem), 1e-4
    )
    assert rows["p"][0] == pytest.approx(stats.f.sf(3 * VALUES.mean(axis=1).var(ddof=1) / MSE, 3, 6))
    assert (rows["D"][1], openpyxl.load_workbook(tmp_path / "r.xlsx")["Results"]["A2"].data_type) == ("a", "s")


def test_the_command_writes_word_and_keeps_the_terminal_brief(run, tmp_path):
    TABLE.to_csv(tmp_path / "t.csv", index=False)
    command = [
        "analyze",
        "t.csv",
        "--response",
        "yield",
        "--response",
        "height",
        "--treatment",
        "variety",
        "--block",
        "rep",
    ]
    assert run(*command, "-o", "r.docx").status == 0
    word = docx.Document(tmp_path / "r.docx")
    assert word.tables[0].cell(4, 1).text == f"{VALUES[3].mean():.3f} a"
    assert "Yield and height were analysed by the two-way ANOVA" in word.paragraphs[-1].text
    brief, full = run(*command).out, run(*command, "--full").out
    assert [
        (len(one.splitlines()) < 50, "Tukey's HSD" in one, "Analysis of variance" in one) for one in (brief, full)
    ] == [
        (True, True, False),
        (False, True, True),
    ]
    assert run(*command, "-o", "r.docx").status == 2


def test_a_factorial_has_each_factor_and_warns_of_its_interaction(tmp_path):
    table = TABLE.assign(water=np.repeat(["dry", "wet"], 6), N=np.tile(np.repeat([0, 60], 3), 2))
    found = analyze(table, response="yield", treatment=["water", "N"], block="rep", alpha=0.1)
    write_results(found, tmp_path / "r.xlsx")
    rows = rows_of(tmp_path / "r.xlsx")
    assert (rows["wet"][0], rows["60"][0]) == pytest.approx((VALUES[2:].mean(), VALUES[1::2].mean()))
    assert rows["p of water × N"][0] == pytest.approx(
        stats.f.sf(3 * (VALUES.mean(axis=1) @ [1, -1, -1, 1]) ** 2 / 4 / MSE, 1, 6)
    )
    assert any("read its two-way table" in str(name) for name in rows)


def test_a_doubt_goes_wherever_the_table_does(tmp_path):
    write_results(analyze(TABLE, response="yield", treatment="variety"), tmp_path / "r.docx")
    assert "This result may be wrong" in docx.Document(tmp_path / "r.docx").paragraphs[2].text
    with pytest.raises(InputError, match="xlsx file"):
        write_results(analyze(TABLE, response="yield", **ROLES), tmp_path / "r.pdf")


def test_scott_and_knotts_barley():
    """Their paper's first example, with Duncan's means: the split is between the four lowest and the three highest."""
    means = [71.3, 71.2, 67.6, 61.5, 61.0, 58.1, 49.6]
    assert scott_knott_groups(means, 79.64 / 6, 30, 0.05) == [0, 0, 0, 1, 1, 1, 1]


def test_scott_knott_groups_do_not_overlap():
    (table,) = analyze(TABLE, response="yield", **ROLES, letters="Scott-Knott").mean_tables
    assert [one.letters for one in table.means] == [*"abcc"]
