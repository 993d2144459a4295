"""Whatever a release offered, and whatever its users stored, still works. Each folder here is from one release."""

import csv
from ast import literal_eval
from pathlib import Path

import numpy as np
import openpyxl
import pytest

import advisor
from released.surface import SEED, results, surface

RELEASES = [path.parent for path in sorted(Path(__file__).parent.glob("*/surface.txt"))]
SPECS = [path for release in RELEASES for path in sorted((release / "specs").glob("*.yaml"))]
# These values moved from plot to plot with the seed. docs/upgrading.md tells users.
CORRECTED = {("aca740d", "layers"): ["temperature", "light"]}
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
    advisor.plan(spec, seed=SEED, plugins=release / "plugins.yaml").write(tmp_path / f"book{suffix}")
    stored, now = columns_of(release / "books" / f"{spec.stem}{suffix}"), columns_of(tmp_path / f"book{suffix}")
    for name in CORRECTED.get((release.name, spec.stem), ()):
        stored[name], now[name] = sorted(stored[name]), sorted(now[name])
    assert {name: now.get(name) for name in stored} == stored


@each_spec
@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
def test_a_stored_book_is_read_whole_once_it_is_filled_in(spec, suffix, tmp_path):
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
