"""Structure that was not named is noticed whatever its columns are called, and the corrected command mends it."""

import json
import shlex

import numpy as np
import pytest

from advisor import analyze
from analysis.structured_trials import KINDS, finished, grid

RNG = np.random.default_rng(4)
PENS = finished(RNG, grid(n=4, bucht=3, t=3), "t bucht")
PLOTS = finished(RNG, grid(n=3, t=4, b=3), "b t")
SPLIT = finished(RNG, grid(B=4, A=3, b=4), *["b A"] * 16)
SITES = finished(np.random.default_rng(1), grid(t=6, b=3, lieu=3), *["lieu t"] * 9)
LONG = finished(RNG, grid(merkmal=2, t=4, b=3)).assign(y=lambda d: d.y + 40 * d.merkmal, id=lambda d: 4 * d.b + d.t)
LONG["merkmal"] = np.array(["ertrag", "höhe"])[LONG.merkmal]
CROSSOVER = finished(RNG, grid(period=3, cow=9), "cow").assign(
    seq=lambda d: d.cow % 3, t=lambda d: (d.cow + d.period) % 3
)
CASES = {
    "pens": (PENS.assign(bucht=PENS.bucht + 3 * PENS.t), "", "--unit bucht"),
    "plots that restart": (PLOTS.assign(parcela=(PLOTS.t + PLOTS.b) % 4), "--block b", "--unit parcela"),
    "replicates": (finished(RNG, grid(t=4, wdh=3)), "", "--block wdh"),
    "sites": (SITES, "--block b", "--site lieu"),
    "sites with blocks of their own": (SITES.assign(b=SITES.b + 3 * SITES.lieu), "--block b", "--site lieu"),
    "traits": (LONG, "--block b", "--where merkmal=ertrag"),
    "times": (finished(RNG, grid(b=4, vache=8)).assign(t=lambda d: d.vache % 2), "--block b", "--unit vache --time b"),
    "incomplete blocks": (KINDS["alpha"](RNG)[0], "--block block", "--block rep --incomplete-block block"),
    "a square": (KINDS["latin square"](RNG)[0], "--block row", "--row row --column col"),
    "two factors": (SPLIT.assign(t=4 * SPLIT.A + SPLIT.B), "--block b", "--treatment B --block b --whole-plot A"),
    "numbered whole plots": (
        SPLIT.rename(columns={"B": "t"}).assign(main=3 * SPLIT.b + SPLIT.A),
        "--treatment A --block b",
        "--whole-plot A",
    ),
    "pens that restart": (PENS.drop(columns="n"), "", "--unit bucht"),
    "random pens that restart": (
        finished(RNG, grid(n=4, pen=3, t=3), *["t pen"] * 9),
        "--random pen",
        "--random pen:t",
    ),
    "subsamples": (PLOTS, "--block b", "--unit t"),
    "a crossover": (CROSSOVER, "--block period", "--random cow"),
    "a crossover's cows as units": (
        finished(RNG, grid(n=2, period=3, cow=9), *["cow"] * 25).assign(t=lambda d: (d.cow + d.period) % 3),
        "--block period --unit cow",
        "--random cow",
    ),
    "the same plots each year": (
        finished(RNG, grid(t=4, b=4, year=3), *["t b"] * 9),
        "--block b --site year",
        "--time year",
    ),
    "a strip plot": (
        finished(RNG, grid(t=4, A=3, b=4), "b A", *["b t"] * 16),
        "--treatment A --block b --whole-plot A",
        "--random b:t",
    ),
    "whole plots": (SPLIT.rename(columns={"B": "t"}), "--treatment A --block b", "--whole-plot A"),
}


def doubts(report):
    return [one["message"] for one in report["warnings"] if one["code"] == "structure_not_named"]


@pytest.mark.parametrize("case", CASES)
def test_the_opening_gives_a_command_that_mends_it(case, run, tmp_path):
    table, given, mended = CASES[case]
    table.sample(frac=1, random_state=3).sort_values(table.columns[0]).to_csv(tmp_path / "my trial.csv", index=False)
    report = json.loads(
        run("analyze", "my trial.csv", "--response", "y", "--treatment", "t", *given.split(), "-f", "json").out
    )
    assert doubts(report) == report["summary"][:1]
    command = report["summary"][0].partition("run: advisor ")[2]
    assert mended in command
    assert doubts(json.loads(run(*shlex.split(command), "-f", "json").out)) == []


@pytest.mark.parametrize("form", ["{}-v{}", "N{}P{}", "{} + {}"])
def test_two_factors_within_the_labels(form):
    table = SPLIT.assign(t=[form.format(*pair) for pair in zip(SPLIT.A, SPLIT.B, strict=True)])[["t", "b", "y"]]
    assert "every combination of" in analyze(table, response="y", treatment="t", block="b").summary[0]


@pytest.mark.parametrize("kind", KINDS)
def test_plot_numbers_other_traits_and_recodings_raise_no_alarm(kind):
    table, roles = KINDS[kind](np.random.default_rng(5))
    first = table[np.ravel(roles["treatment"])[0]]
    others = {
        "number": range(len(table)),
        "name": "variety " + first.astype(str),
        "is_control": first == 0,
        "year": 2024,
    }
    found = analyze(table.assign(**others, height=(table.y * 2).round()), response="y", **roles)
    assert doubts(found.to_dict()) == []


def test_an_unused_column_called_block_keeps_its_own_warning():
    found = analyze(PLOTS.rename(columns={"b": "Block"}), response="y", treatment="t")
    assert {"structure_not_named", "blocks_not_named"} <= {one.code for one in found.warnings}
