"""However a table is laid out, it gives the plain one's result, or a message that names the layout and the flag."""

from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.chart import BarChart

from advisor import InputError, advise, analyze, plan, render

SAVED = Path(__file__).parent / "saved"  # one workbook, as LibreOffice saves it in each format
YIELDS = {
    "Apex": [31.2, 33.9, 30.4, 35.1],
    "Bolt": [34.8, 36.1, 35.5, 36.4],
    "Crest": [29.9, 33.2, 31.7, 32.6],
}
BLOCKS = ["Rep 1", "Rep 2", "Rep 3", "Rep 4"]
ROWS = [[name, block, value] for name, own in YIELDS.items() for block, value in zip(BLOCKS, own, strict=True)]
HEAD, ROLES = ["variety", "block", "yield"], {"response": "yield", "treatment": "variety", "block": "block"}
WIDE = [[name, *own] for name, own in YIELDS.items()]
MEANS = [round(float(one), 2) for one in np.mean([*YIELDS.values()], axis=0)]
ONCE = [[name if block == BLOCKS[0] else "", block, value] for name, block, value in ROWS]
SUBTOTALS = [
    row for name, own in YIELDS.items() for row in [*(r for r in ROWS if r[0] == name), [name, "Total", sum(own)]]
]
FOOTER = [["Grand mean", "", 33.4], ["SD", "", 2.1], ["CV (%)", "", "6.2%"], ["LSD 0.05", "", "ns"], ["Sown late"]]
LAYOUTS = {
    "blocks across": ([["variety", *BLOCKS], *WIDE], {}),
    "with a mean and a total": (
        [["no", "variety", *BLOCKS, "Total", "Mean"], *([7, *row, sum(row[1:]), sum(row[1:]) / 4] for row in WIDE)],
        {},
    ),
    "with another trait and a footer": (
        [["variety", *BLOCKS, "height"], *([*row, 80] for row in WIDE), ["Mean", *MEANS]],
        {"wide": "block"},
    ),
    "treatments across": (
        [
            ["block", *YIELDS, "Mittel"],
            *([b, *v, round(sum(v) / 3, 2)] for b, *v in zip(BLOCKS, *YIELDS.values(), strict=True)),
        ],
        {"wide": "variety"},
    ),
    "under a heading": ([["variety", "Rep", "", "", ""], ["", 1, 2, 3, 4], *WIDE], {}),
    "two traits across": (
        [
            ["variety", "height", "", "", "", "yield", "", "", ""],
            ["", *BLOCKS * 2],
            *([r[0], 1, 2, 3, 4, *r[1:]] for r in WIDE),
        ],
        {"wide": "block"},
    ),
    "traits under each block": (
        [
            ["variety", *(one for block in BLOCKS for one in (block, ""))],
            ["", *["plot", "yield"] * 4],
            *([name, *(one for value in own for one in (101, value))] for name, own in YIELDS.items()),
        ],
        {},
    ),
    "a long heading": (
        [["variety", "Height (cm)", "", "", "", "Grain yield (kg)", "", "", ""], ["", *BLOCKS * 2]]
        + [[row[0], 1, 2, 3, 4, *row[1:]] for row in WIDE],
        {},
    ),
    "a starred block": ([["variety", *BLOCKS[:3], "Rep 4*"], *WIDE], {}),
    "words of its own in a footer": ([HEAD, *ROWS, ["Mean", "", 33.4], ["Mystery", "", 1], ["CD at 5%", "", 2]], {}),
    "a label once": ([HEAD, *ONCE], {}),
    "a label once, as said": ([HEAD, *ONCE], {"fill_down": True}),
    "two headers": ([["variety", "block", "Harvest", ""], ["", "", "yield", "dry"], *([*row, 9] for row in ROWS)], {}),
    "a heading over some": ([["", "", "Harvest"], HEAD, *ROWS], {}),
    "a row of units": ([HEAD, ["name", "no.", "t/ha"], *ROWS], {}),
    "units alone": ([HEAD, ["", "", "(bags)"], *ROWS], {}),
    "a unit in every cell": ([HEAD, *([*row[:2], f"{row[2]} kg"] for row in ROWS)], {}),
    "with a decimal comma": ([HEAD, *([*row[:2], f"{row[2]}%".replace(".", ",")] for row in ROWS)], {}),
    "a footer": ([HEAD, *ROWS, [], *FOOTER], {}),
    "subtotals": ([HEAD, *SUBTOTALS], {}),
}


@pytest.fixture(params=["csv", "xlsx"])
def saved(request, tmp_path):
    def save(rows):
        rows = [[*row, *[None] * (max(map(len, rows)) - len(row))] for row in rows]
        frame, path = pd.DataFrame(rows, dtype=object), tmp_path / f"trial.{request.param}"
        (frame.to_csv if request.param == "csv" else frame.to_excel)(path, header=False, index=False)
        return path

    return save


def codes(found):
    return {one.code: one.message for one in found.warnings}


@pytest.mark.parametrize(("rows", "options"), LAYOUTS.values(), ids=LAYOUTS)
def test_laid_out_any_way(saved, rows, options):
    found = analyze(saved(rows), **ROLES, **options)
    assert found.design.blocks == tuple(BLOCKS)
    assert found.models["two_way"].means == pytest.approx({name: np.mean(own) for name, own in YIELDS.items()})
    table = np.array([*YIELDS.values()])
    residuals = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    assert found.models["two_way"].sse == pytest.approx(np.sum(residuals**2))
    assert codes(found).keys() <= {"rows_left_out", "wide_columns"}


@pytest.mark.parametrize("name", ["blocks across", "treatments across", "a label once", "a row of units", "a footer"])
def test_a_pilot_and_a_layout_read_them_too(saved, name):
    rows, options = LAYOUTS[name]
    table = {"data": str(saved(rows)), "treatment": "variety", "block": "block", **options}
    layout = {"type": "layout", **table} | ({"wide": "block"} if name == "blocks across" else {})
    advice = advise({"design": layout, "assume": {"pilot": table | {"response": "yield"}}})
    assert (advice.design.n, advice.design.treatments) == (12, tuple(YIELDS))
    assert advice.pilot.sigma**2 == pytest.approx(analyze(saved([HEAD, *ROWS]), **ROLES).models["two_way"].mse)


def test_units_at_hand_have_no_mean_among_them(saved):
    herd = [["tag", "weight"], ["", "kg"], *([name, 30 + at] for at, name in enumerate(["Bo", "Jo", "Mo", "Max"]))]
    units = {"data": str(saved([*herd, ["Mean", 31.5]])), "id": "tag", "block_on": "weight"}
    spec = {"design": {"type": "rcbd", "treatments": 2, "blocks": 2}, "units": units}
    book = plan(spec, seed=1).to_frame()
    assert book.groupby("block")["tag"].agg(set).tolist() == [{"Bo", "Jo"}, {"Mo", "Max"}]
    assert "The unit of weight is kg." in " ".join(advise(spec).assumptions)


@pytest.mark.parametrize(("name", "unit"), [("a row of units", "t/ha"), ("a unit in every cell", "kg")])
def test_the_unit_is_kept(saved, name, unit):
    found = analyze(saved(LAYOUTS[name][0]), **ROLES)
    assert found.measured_in == {"yield": unit}
    assert f"35.700 {unit} (Bolt)" in " ".join(render(found).split())


def changed(at, value, rows=ROWS):
    return [HEAD, *([*row[:2], value] if place == at else row for place, row in enumerate(rows))]


IN_KG = LAYOUTS["a unit in every cell"][0][1:]
REFUSED = {
    "treatments across": (LAYOUTS["treatments across"][0], "--wide variety", None),
    "another trait": ([["variety", *(f"height {one}" for one in BLOCKS)], *WIDE], "its heading does: height", None),
    "blocks in two units": (
        [["variety", "Rep 1 (kg)", "Rep 2 (kg)", "Rep 3 (lb)", "Rep 4 (kg)"], *WIDE],
        "mixed",
        None,
    ),
    "blocks twice": ([["variety", *BLOCKS[:2] * 2], *WIDE], "Several columns", None),
    "uneven groups": ([HEAD, *ONCE[:-1]], "--fill-down", 3),
    "another unit": (changed(4, "34800 g", IN_KG), "units are mixed: '34800 g'", 6),
    "one with no unit": (changed(4, 34.8, IN_KG), "units are mixed: '34.8'", 6),
    "one with a unit": (changed(0, "31200 g"), "units are mixed: '31200 g'", 2),
    "a limit": (changed(0, "<0.1"), "detection limit", 2),
    "a limit with a unit": (changed(3, "< 0.1 kg", IN_KG), "detection limit", 5),
    "a word in the first row": (changed(0, "dead"), "--missing 'dead'", 2),
    "a heading of two": ([[*HEAD, ""], ["", "", "wet", "dry"], *([*row, 9] for row in ROWS)], "'yield wet'", None),
}


@pytest.mark.parametrize(("rows", "words", "row"), REFUSED.values(), ids=REFUSED)
def test_what_is_not_certain_is_refused(saved, rows, words, row):
    with pytest.raises(InputError) as caught:
        analyze(saved(rows), **ROLES)
    assert (words in str(caught.value), caught.value.problems[0].row) == (True, row)
    assert "limit" not in words or "missing" not in str(caught.value)


@pytest.mark.parametrize(
    "names", [["B73", "Mo17", "B97"], ["Control", "R1", "R2"], ["CT", "NT", "SD"], ["Low", "High", "Average"]]
)
def test_no_treatment_across_is_lost_for_its_name(saved, names):
    found = analyze(saved([["block", *names], *zip(BLOCKS, *YIELDS.values(), strict=True)]), **ROLES, wide="variety")
    assert set(found.design.treatments) == set(names)


@pytest.mark.parametrize("heading", ["Rep 4 resown", "Rpe 4", ""])
def test_a_block_with_an_odd_heading_is_not_dropped_in_silence(saved, heading):
    found = analyze(saved([["variety", *BLOCKS[:3], heading], *WIDE]), **ROLES)
    assert (heading or "column 5") in codes(found)["wide_columns"]


@pytest.mark.parametrize("words", [["Total"], ["Total", "Mean", "SD"], [""]])
def test_subtotals_in_a_column_that_has_no_role(saved, words):
    rows = [["variety", "pot", "yield"]]
    for name, own in YIELDS.items():
        figures = {"Total": sum(own), "Mean": np.mean(own), "SD": np.std(own), "": np.mean(own)}
        rows += [[name * (pot == 0), pot + 1, value] for pot, value in enumerate(own)]
        rows += [["", word, round(figures[word], 2)] for word in words]
    assert analyze(saved(rows), response="yield", treatment="variety").design.n == 12


def test_a_second_table_below(saved):
    assert "under 'Height'" in codes(analyze(saved([HEAD, *ROWS, ["Height"], HEAD, *ROWS]), **ROLES))["second_table"]


def test_blank_labels_may_be_missing_after_all(saved):
    rows = [[name if at % 4 < 2 or at > 7 else "", *rest] for at, (name, *rest) in enumerate(ROWS)]
    assert analyze(saved([HEAD, *rows]), **ROLES, fill_down=False).design.n == 8
    assert analyze(saved([HEAD, *rows]), **ROLES, fill_down=True).design.n == 12


def test_treatments_with_the_names_of_summaries_stay(saved):
    rows = [[{"Apex": "LD", "Bolt": "N", "Crest": "SD"}[name], *rest] for name, *rest in ROWS]
    assert analyze(saved([HEAD, *rows, ["Mean", "", 33.4], ["LSD", "", 2]]), **ROLES).design.n == 12


def test_an_outlier_in_a_wide_row_takes_no_other_value_with_it(saved):
    values = np.random.default_rng(1).normal(30, 1, (6, 4)).round(2)
    values[2, 1] = 60
    found = analyze(saved([["variety", *BLOCKS], *([f"V{at}", *row] for at, row in enumerate(values))]), **ROLES)
    assert ([one.row for one in found.outliers], found.without_outliers.effects["variety"].error_df) == ([4], 14)


def test_rows_that_were_pasted_twice(saved):
    assert "row 14 repeats 6" in codes(analyze(saved([HEAD, *ROWS, *ROWS[4:8]]), **ROLES))["duplicate_rows"]
    assert "12 rows" in codes(analyze(saved([HEAD, *ROWS * 2]), **ROLES))["duplicate_rows"]


def test_scores_repeat_by_chance():
    rng, alarms = np.random.default_rng(1), 0
    for _ in range(40):
        variety = np.repeat(np.arange(4), 8)
        scores = pd.DataFrame({"variety": variety, "score": rng.poisson(1 + 2 * variety)})
        alarms += "duplicate_rows" in codes(analyze(scores, response="score", treatment="variety"))
    assert alarms <= 2


@pytest.mark.parametrize(
    ("slip", "warns"), [("Bolt", 0), ("Blot", 1), ("Bot", 1), ("Boltt", 1), ("Belt", 1), ("Bolt.", 1), ("7", 1)]
)
def test_a_rare_label_that_may_be_a_slip(saved, slip, warns):
    found = analyze(saved([HEAD, *ROWS[:5], [slip, *ROWS[5][1:]], *ROWS[6:]]), **ROLES)
    assert (f"'{slip}' is in only 1 row" in codes(found).get("similar_labels", "")) == warns


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_each_kind_of_workbook(kind):
    """It has a hidden tab and one of notes, two headers, merged cells, formats, formulas, a hidden row and a footer."""
    roles = {"response": "yield", "treatment": "dose", "block": "block"}
    found = analyze(SAVED / f"doses.{kind}", **roles, sheet=2)
    assert (found.design.treatments, found.design.blocks) == (("0%", "5%", "12.5%"), ("010", "020", "030"))
    assert found.models["two_way"].means["0%"] == pytest.approx((39.7 + 42.8 + 46.5) / 3)
    assert codes(found)["hidden_rows"].startswith("Row 5 is hidden")
    assert [one.row for one in found.left_out] == [13, 14]
    other = analyze(SAVED / f"doses.{kind}", response="dry", treatment="sown")
    assert other.models["one_way"].means["2026-05-01"] == pytest.approx((39.7 + 41.8 + 46.5) / 6)


def test_a_chart_has_a_tab_and_percentages_are_fractions(tmp_path):
    book = openpyxl.Workbook()
    for row in [HEAD, *([*row[:2], row[2] / 100] for row in ROWS)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 3).number_format = "0.0%"
    book.create_chartsheet("plot", 0).add_chart(BarChart())
    book.save(path := tmp_path / "book.xlsx")
    assert "36.4% is 0.364" in codes(analyze(path, **ROLES, sheet=2))["percent_cells"]
    with pytest.raises(InputError, match="is a chart"):
        analyze(path, **ROLES, sheet=1)


def test_the_flags(run, saved):
    table = saved(
        [["site", "block", *YIELDS], *([s, b, *v] for s, b, *v in zip("A   ", BLOCKS, *YIELDS.values(), strict=True))]
    )
    words = "--response yield --treatment variety --block block --where site=A --wide variety --fill-down -f json"
    assert '"n": 12' in run("analyze", table, *words.split()).out
