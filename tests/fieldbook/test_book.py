import csv
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan, render
from advisor.disk import bundled_files
from advisor.fieldbook.steps import make_book
from advisor.registry import load_registry
from advisor.study.loading import load_study
from depth import DEPTH

RCBD = {"design": {"type": "rcbd", "treatments": list("ABCD"), "blocks": 3}}
UNEQUAL = {"design": {"type": "grcbd", "treatments": list("ABC"), "blocks": 2, "replicates": [[2, 1, 1], [0, 1, 2]]}}
AWKWARD = ["=1+1", "+N", "-N", "@home", "'=x", "'plain", "010", "NA", "1e3", 'a,"b"', "maïs; 1-2"]


def books(spec, count):
    study = load_study(spec, load_registry())
    for seed in range(count):
        seeded = study.spec.model_copy(update={"plan": study.spec.plan.model_copy(update={"seed": seed})})
        yield make_book(replace(study, spec=seeded))


@pytest.mark.parametrize(("together", "ways"), [(False, 12 * 3), (True, 6 * 2)])
def test_every_arrangement_is_equally_likely_in_all_blocks_jointly(together, ways):
    spec = UNEQUAL | {"plan": {"together": together}}
    drawn = Counter("".join(plot["treatment"] for plot in book.plots) for book in books(spec, 1000 * DEPTH))
    assert len(drawn) == ways
    assert {("".join(sorted(way[:4])), "".join(sorted(way[4:]))) for way in drawn} == {("AABC", "BCC")}
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001


def test_a_unit_is_as_likely_to_get_any_treatment():
    units = {"data": pd.DataFrame({"tag": range(12), "weight": np.arange(12.0)}), "id": "tag"}
    spec = RCBD | {"units": units, "covariates": ["weight"]}
    drawn = Counter((plot["tag"], plot["treatment"]) for book in books(spec, 1000) for plot in book.plots)
    assert len(drawn) == 48
    # Each block's table has fixed margins, which leaves 9 df and inflates the statistic by 4/3.
    assert stats.chi2.sf(stats.chisquare(list(drawn.values())).statistic * 3 / 4, 27) > 0.001


def test_the_seed_is_recorded_and_gives_the_same_book():
    book = plan(RCBD)
    assert {plot["seed"] for plot in book.plots} == {book.seed}
    assert plan(RCBD, seed=book.seed).plots == plan(RCBD | {"plan": {"seed": book.seed}}).plots == book.plots


def test_a_seed_gives_the_same_book_in_every_release():
    keys = np.random.PCG64(7).random_raw(12).reshape(3, 4)
    assert [plot["treatment"] for plot in plan(RCBD, seed=7).plots] == ["ABCD"[n] for n in np.argsort(keys).ravel()]


def drawn(book):
    rows = book.to_frame().pivot(index="row", columns="column", values="plot").fillna(0).astype(int)
    return " / ".join(" ".join(map(str, row)) for row in rows.to_numpy())


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, "101 102 103 104 / 201 202 203 204 / 301 302 303 304"),
        ({"order": "serpentine", "numbering": "sequential"}, "1 2 3 4 / 8 7 6 5 / 9 10 11 12"),
        ({"columns": 5, "order": "serpentine"}, "101 102 103 104 201 / 302 301 204 203 202 / 303 304 0 0 0"),
        ({"rows": 2, "block_shape": "2x2"}, "101 102 201 202 301 302 / 103 104 203 204 303 304"),
        ({"rows": 4, "columns": 3, "block_shape": "4x1"}, "101 201 301 / 102 202 302 / 103 203 303 / 104 204 304"),
    ],
)
def test_layouts(options, expected):
    assert drawn(plan(RCBD, seed=1, **options)) == expected


def test_a_block_that_is_split_across_the_field_gets_a_warning():
    warned = [[w.code for w in plan(RCBD, columns=6, order=order).warnings] for order in ("rows", "serpentine")]
    assert warned == [["split_blocks"], []]


def test_plot_numbers_stay_distinct_in_large_blocks():
    numbers = plan({"design": {"type": "rcbd", "treatments": 120, "blocks": 2}}).to_frame()["plot"]
    assert numbers.tolist() == [*range(1001, 1121), *range(2001, 2121)]


@pytest.mark.parametrize("name", bundled_files.examples())
def test_every_example_has_a_book_with_its_design(name):
    book, design = (
        plan(bundled_files.examples()[name], seed=1),
        load_study(bundled_files.examples()[name], load_registry()),
    )
    frame = book.to_frame().drop_duplicates("plot")  # a unit has a row for each subsample and time
    assert sorted(frame.groupby(["treatment", *design.design.factors]).size()) == sorted(design.cells.counts)
    assert len({(place.site, place.row, place.column) for place in book.map}) == len(frame)
    text = render(book)
    assert all(f"{' *'.join([place.plot, *place.marks])} {place.treatment}" in text for place in book.map)


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_a_cell_that_shares_a_sensor_stays_together_and_the_values_stay_at_their_places(seed):
    frame = plan(bundled_files.examples()["layers"], seed=seed).to_frame()
    assert (frame[["block", "treatment"]] != frame[["block", "treatment"]].shift()).any(axis=1).sum() == 12
    assert frame.query("block == '2'")["temperature"].tolist() == [20.2] * 5 + [21.8] * 5 + [20.9] * 5


def fill_in(path, value_of):
    """As a person would, without touching the other cells."""
    if path.suffix == ".csv":
        header, *rows = csv.reader(path.read_text("utf-8-sig").splitlines())
        for number, row in enumerate(rows):
            row[header.index("response")] = value_of(number)
        with path.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows([header, *rows])
        return [cell for row in rows for cell in row if isinstance(cell, str)]
    book = openpyxl.load_workbook(path)
    header, *rows = book.active.iter_rows()
    for number, row in enumerate(rows):
        row[[cell.value for cell in header].index("response")].value = value_of(number)
    book.save(path)
    return ["=" for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


@pytest.mark.parametrize("ending", [".csv", ".xlsx"])
def test_plan_fill_in_and_analyze(tmp_path, ending):
    herd = pd.DataFrame({"tag": [f"={n}" for n in range(23)], "-weight": np.random.default_rng(1).normal(size=23)})
    spec = {"design": {"type": "rcbd", "treatments": AWKWARD, "blocks": ["=A1", "-"]}, "assume": {"sigma": 1}}
    book, path = (
        plan(spec | {"units": {"data": herd, "id": "tag"}, "covariates": ["-weight"]}, seed=1),
        tmp_path / f"book{ending}",
    )
    book.write(path)
    as_layout = advise(spec | {"design": {"type": "layout", "data": path, "treatment": "treatment", "block": "block"}})
    assert (sorted(as_layout.design.treatments), as_layout.design.blocks) == (sorted(AWKWARD), ("-", "=A1"))
    assert as_layout.models["two_way"].sed == pytest.approx(advise(spec).models["two_way"].sed)
    frame = book.to_frame().assign(response=np.random.default_rng(2).normal(size=22).round(3))
    texts = fill_in(path, frame["response"].tolist().__getitem__)
    assert not [text for text in texts if text[:1] in set("=+@") or (text[:1] == "-" and not text[1:2].isdigit())]
    columns = {"response": "response", "treatment": "treatment", "block": "block", "covariates": "-weight"}
    found, expected = (analyze(data, **columns).models["two_way_ancova"] for data in (path, frame))
    assert (found.f, found.means) == (pytest.approx(expected.f), pytest.approx(expected.means))


def test_no_file_is_lost_and_none_is_left_half_written(tmp_path, monkeypatch):
    book, path = plan(RCBD), tmp_path / "book.csv"
    path.touch()
    with pytest.raises(InputError, match="already exists"):
        book.write(path)
    path.write_text("mine")
    write = Path.write_bytes

    def run_out_of_room(self, data):
        write(self, data[:20])
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", run_out_of_room)
    with pytest.raises(InputError, match="No space left"):
        book.write(path, force=True)
    assert [(found.name, found.read_text()) for found in tmp_path.iterdir()] == [("book.csv", "mine")]


@pytest.mark.parametrize(
    ("options", "key", "words"),
    [
        ({"rows": 2, "columns": 5}, "rows", "10 plots, but 12 are needed"),
        ({"block_shape": "1x3"}, "block_shape", "a block has 4"),
        ({"block_shape": "2x2", "rows": 3, "columns": 5}, "block_shape", "holds only 2 blocks"),
        ({"block_shape": "2x2", "rows": 1}, "block_shape", "holds only 0 blocks"),
        ({"block_shape": "wide"}, "block_shape", "4x2"),
        ({"response": "Block"}, "response", "already has a column"),
        ({"seed": -1}, "seed", "whole number"),
    ],
)
def test_faults(options, key, words):
    for spec, arguments, expected in [(RCBD, options, key), (RCBD | {"plan": options}, {}, f"plan.{key}")]:
        with pytest.raises(InputError, match=words) as caught:
            plan(spec, **arguments)
        assert caught.value.problems[0].key == expected


def test_the_command_to_run_is_for_the_recommended_analysis():
    assert plan(bundled_files.examples()["layers"]).summary[-1].endswith("--block block --model cell_means")
    spec = {"design": {"type": "rcbd", "treatments": 3, "blocks": 6}, "assume": {"sigma": 1}}
    spec["covariates"] = [{"name": "age", "level": "unit", "explains": 0.8}, {"name": "luck", "level": "unit"}]
    assert plan(spec).summary[-1].endswith("--block block --covariate age")
    assert plan(bundled_files.examples()["piglets"]).summary[-1].endswith("--block block")
