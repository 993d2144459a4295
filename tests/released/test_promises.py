"""Whatever a release offered, and whatever its users stored, still works. Each folder here is from one release."""

import csv
import json
from ast import literal_eval
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import advisor
from released.json_keys import keys_of, lost_keys, read_keys
from released.results import analysed_workbook, described_workbooks, main_results, measurement, planned, results
from released.surface import surface

pytestmark = pytest.mark.xdist_group("released")  # so that one worker makes the results, once
RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/surface.txt"))]
LATEST = Path(__file__).parent / "6fd192c"
SPECS = [path for release in RELEASES for path in sorted((release / "specs").glob("*.yaml"))]
# These values moved from plot to plot with the seed. docs/upgrading.md tells users.
CORRECTED = {("aca740d", "layers"): ["temperature", "light"]}
# These tests left out a drift, had no quasi-F, or rested on a variance that was held at 0. It tells users of them too.
CORRECTED_TESTS = {
    "partially_replicated": ["treatment"],
    "sites_and_years": ["treatment"],
    "split_plot": ["water", "variety", "water:variety"],
    "split_plot_at_times": ["time", "water:time", "variety:time", "water:variety:time"],
}
WORKBOOKS = [path for release in RELEASES for path in described_workbooks(release)]
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
each_spec = pytest.mark.parametrize("spec", SPECS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")


def rows_of(book):
    if book.suffix == ".csv":
        return list(csv.reader(book.read_text("utf-8-sig").splitlines()))
    return [list(row) for row in openpyxl.load_workbook(book)["Field book"].values]


def columns_of(book):
    header, *rows = rows_of(book)
    return dict(zip(header, zip(*rows, strict=True), strict=True))


@each_release
def test_no_name_argument_flag_route_hook_or_json_field_is_lost(release):
    now = surface(release)
    required = dict(line.split(" requires ") for line in now if " requires " in line)
    for line in set((release / "surface.txt").read_text("utf-8").splitlines()) - now:
        name, _, before = line.partition(" requires ")
        assert before, f"This is lost: {line}"
        assert set(literal_eval(required[name])) <= set(literal_eval(before))  # it may come to require less


@each_release
def test_no_result_loses_a_key_or_its_value(release):
    now = results(release)
    lost = {
        name: list(lost_keys(before, keys_of(now[name].to_dict())))
        for name, before in read_keys(release / "keys.json").items()
    }
    assert {name: paths for name, paths in lost.items() if paths} == {}


def test_a_lost_key_is_noticed_inside_a_mapping_and_a_list():
    before = keys_of({"shares": {"unit": 0.1, "block": None}, "steps": [{"power": 0.5}, {"power": None}]})
    now = keys_of({"shares": {"plot": 0.1}, "steps": [{"power": None}]})
    assert list(lost_keys(before, now)) == [".shares.unit", ".shares.block", ".steps[].power"]
    assert list(lost_keys(before, before)) == []


def test_a_stored_plugin_for_the_second_api():
    found = results(LATEST)
    farms, pairs = found["advise", "own_farms"], found["advise", "own_pairs"]
    # A farm's mean of two plots has the variance 0.5² + 1/2, and there are four farms.
    assert farms.to_dict()["farm_sed"] == pytest.approx((2 * 0.75 / 4) ** 0.5)
    assert farms.recommendation.expected.error_df == 6
    assert "far_apart" in [warning.code for warning in farms.warnings]
    assert (pairs.design.n, pairs.design.efficiency_factor) == (12, pytest.approx(2 / 3))
    assert "all pairs" in json.dumps(found["choose", "herd"].to_dict())


@each_release
def test_a_stored_plugin_uses_every_hook(release):
    advice = results(release)["advise", "own_square"]
    assert (advice.design.n, advice.models["square"].error_df) == (16, 6)
    assert ("counted", "Square has 16 units.") in [(warning.code, warning.message) for warning in advice.warnings]
    assert advisor.render(advice, "headings", plugins=release / "plugins.yaml").endswith(" fields\n")
    # In 5 complete blocks with sigma 2, a difference has the standard error 2 × the root of 2/5.
    simulated = results(release)["advise", "own_simulation"].recommendation.expected
    assert [contrast.se for contrast in simulated.contrasts.values()] == pytest.approx([2 * 0.4**0.5] * 2, rel=0.03)


@each_spec
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_the_same_spec_and_seed_give_the_same_book(spec, suffix, tmp_path):
    release = spec.parents[1]
    planned(release)["plan", spec.stem].write(tmp_path / f"book{suffix}")
    stored, now = columns_of(release / "books" / f"{spec.stem}{suffix}"), columns_of(tmp_path / f"book{suffix}")
    for name in CORRECTED.get((release.name, spec.stem), ()):
        stored[name], now[name] = sorted(stored[name]), sorted(now[name])
    assert {name: now.get(name) for name in stored} == stored


@pytest.mark.parametrize("spec", [spec for spec in SPECS if spec.parents[1] != LATEST], ids=lambda path: path.stem)
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_plain_book_is_read_whole_once_it_is_filled_in(spec, suffix, tmp_path):
    stored, filled = spec.parents[1] / "books" / f"{spec.stem}{suffix}", tmp_path / f"book{suffix}"
    header, *rows = rows_of(stored)
    at, values = header.index("seed") - 1, np.random.default_rng(1).normal(50, 5, len(rows)).round(2).tolist()
    if suffix == ".csv":
        with filled.open("w", encoding="utf-8", newline="") as file:
            csv.writer(file).writerows(
                [header, *([*row[:at], y, row[-1]] for row, y in zip(rows, values, strict=True))]
            )
    else:
        book = openpyxl.load_workbook(stored)
        for row, value in enumerate(values, 2):
            book["Field book"].cell(row, at + 1, value)
        book.save(filled)
    found = advisor.analyze(filled, response=header[at], treatment="treatment")
    labels = np.array([row[header.index("treatment")].removeprefix("'") for row in rows])
    assert found.design.n == len(rows)
    assert found.models["one_way"].means == pytest.approx({one: np.mean(values, where=labels == one) for one in labels})


@pytest.mark.parametrize("workbook", WORKBOOKS, ids=lambda path: f"{path.parents[1].name}-{path.stem}")
def test_a_workbook_that_describes_itself_gets_the_analysis_that_it_got(workbook):
    stored = json.loads((workbook.parents[1] / "analyses.json").read_text("utf-8"))[workbook.stem]
    now = main_results(analysed_workbook(workbook))
    assert [now[key] for key in ("model", "rows", "covariates")] == [
        stored[key] for key in ("model", "rows", "covariates")
    ]
    assert now["means"] == pytest.approx(stored["means"], rel=1e-3)
    assert now["margins"] == pytest.approx(stored["margins"])
    assert now["tests"].keys() == stored["tests"].keys()
    for name, test in stored["tests"].items():
        is_corrected = name in CORRECTED_TESTS.get(workbook.stem, ())
        assert now["tests"][name][0] == test[0]
        assert (now["tests"][name] == pytest.approx(test, rel=1e-3)) != is_corrected


def test_a_blind_book_has_the_key_that_it_had(tmp_path):
    planned(LATEST)["plan", "blind"].write_key(tmp_path / "key.csv")
    assert rows_of(tmp_path / "key.csv") == rows_of(LATEST / "books" / "blind-key.csv")


@pytest.mark.parametrize("folder", sorted((LATEST / "app").iterdir()), ids=lambda path: path.name)
def test_an_export_of_the_apps_stored_files_gets_the_analysis_of_its_book(folder, tmp_path):
    (field_file,), (trait_file,) = folder.glob("*.csv"), folder.glob("*.trt")
    field = pd.read_csv(field_file, dtype=str, keep_default_na=False)
    traits = pd.read_csv(trait_file)["trait"]
    values = {trait: [measurement(row, at) for row in field.index] for at, trait in enumerate(traits)}
    field.assign(**values).to_csv(tmp_path / "export.csv", index=False)
    found = main_results(advisor.analyze(tmp_path / "export.csv"))
    of_book = json.loads((LATEST / "analyses.json").read_text("utf-8"))[folder.name]
    assert (found["model"], found["rows"], found["covariates"]) == (
        of_book["model"],
        of_book["rows"],
        of_book["covariates"],
    )
    assert {name: test[0] for name, test in found["tests"].items()} == {
        name: test[0] for name, test in of_book["tests"].items()
    }
    # Labels that were printed from the stored files must still scan.
    new_field, _ = planned(LATEST)["plan", folder.name].write_for_app(tmp_path)
    assert pd.read_csv(new_field, dtype=str)["plot_id"].tolist() == field["plot_id"].tolist()
