"""Structure that was not named is noticed whatever its columns are called, and the corrected command mends it."""

import json
import shlex
from itertools import product

import numpy as np
import pytest

from advisor import analyze
from advisor.analysis.readings.offers import offer
from advisor.analysis.steps import table_to_analyse
from advisor.spec.analysis_request import AnalysisRequest
from analysis.stripped_books import MEASURED, model_of, stripped
from analysis.structured_trials import KINDS, finished, grid, shuffled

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
        finished(RNG, grid(pig=4, pen=3, t=3), *["t pen"] * 9),
        "--random pen",
        "--unit pen",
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


def piglets(**more):
    table = finished(RNG, grid(Day=4, pig=5, Diet=4, Room=3), "Room", "Room Diet", "Room Diet pig")
    table = table.assign(Pen=4 * table.Room + table.Diet + 1, Weight=table.y + 5 * table.Day, Day=14 * table.Day)
    return table.assign(Piglet=100 * table.Pen + table.pig, **more).drop(columns=["y", "pig"])


def test_one_step_reaches_the_model_and_says_it_in_a_researchers_words(run, tmp_path):
    piglets().to_csv(tmp_path / "pigs.csv", index=False)
    first = analyze("pigs.csv", response="Weight", treatment="Diet").readings[0]
    assert first.description == "12 pens of 5 piglets, in 3 blocks (Room), each measured at 4 times (Day)"
    report = json.loads(run("analyze", "pigs.csv", *first.arguments, "-f", "json").out)
    assert (report["readings"], doubts(report)) == ([], [])
    assert report["models"][report["main_model"]]["effects"]["Diet"]["error_df"] == pytest.approx(
        6, abs=0.1
    )  # Kenward and Roger's


def test_with_only_a_response_a_sure_reading_is_analysed_and_told(run, tmp_path):
    piglets().to_csv(tmp_path / "pigs.csv", index=False)
    status, out, _ = run("analyze", "pigs.csv", "--response", "Weight")
    assert (status, "the table was read as 12 pens of 5 piglets" in " ".join(out.split())) == (0, True)


def test_with_only_a_response_a_factorial_is_asked_about(run, tmp_path):
    SPLIT.rename(columns={"A": "irrigation", "B": "variety", "b": "rep"}).to_csv(tmp_path / "t.csv", index=False)
    status, _, err = run("analyze", "t.csv", "--response", "y")
    assert (status, "How was this trial run?" in err) == (2, True)
    assert "--whole-plot irrigation" in " ".join(err.split())
    assert err.count("Error:") == 1  # the readings are no errors


def test_rates_of_nitrogen_are_not_read_as_times(run, tmp_path):
    table = SPLIT.rename(columns={"A": "variety", "B": "N", "b": "rep"})
    table.assign(N=60 * table["N"].factorize()[0]).to_csv(tmp_path / "t.csv", index=False)
    first = run("analyze", "t.csv", "--response", "y")[2].split("(2)")[0]
    assert "--treatment variety --treatment N" in first


def test_a_filter_is_in_the_opening_with_its_rows_and_is_never_guessed(run, tmp_path):
    found = analyze(LONG, response="y", treatment="t", block="b", where="merkmal=ertrag")
    assert found.summary[0] == "Only the rows with merkmal=ertrag are used: 12 of 24."
    LONG.rename(columns={"t": "variety"}).to_csv(tmp_path / "t.csv", index=False)
    assert run("analyze", "t.csv", "--response", "y").status == 2


@pytest.mark.parametrize(
    ("name", "labels", "is_doubted"),
    [
        ("chamber", ["a", "b", "c"], True),
        ("x", [1, 2, 3], True),
        ("x", ["Kammer 1", "Kammer 2", "Kammer 3"], True),
        ("x", [0, 60, 120], False),
        ("code", [1, 2, 3], False),
        ("x", ["Skyfall", "Gleam", "Graham"], False),
    ],
)
def test_a_column_that_matches_the_treatments_may_be_their_only_replicate(name, labels, is_doubted):
    table = finished(RNG, grid(n=5, t=3)).drop(columns="n")
    found = analyze(table.assign(**{name: np.array(labels)[table.t]}), response="y", treatment="t")
    assert ("only one replicate" in found.summary[0]) == is_doubted


@pytest.mark.parametrize("name", ["total", "eggs set", "x", "seeds"])
def test_a_count_beside_its_totals_is_offered_as_a_proportion(name):
    totals, is_named = RNG.integers(20, 80, 12), name in ("total", "eggs set")
    table = grid(t=3, b=4).assign(y=RNG.binomial(totals, 0.6), **{name: totals})
    found = analyze(table, response="y", treatment="t", block="b")
    assert [one.arguments[-2:] == ("--out-of", name) for one in found.readings] == [is_named, not is_named]


def test_plain_trials_seldom_raise_an_alarm():
    """Each has its plots' places on the map, and another trait, and two in three are factorials."""
    rng, alarms = np.random.default_rng(1), 0
    for trial in range(120):
        levels, blocks = [(5, 1), (2, 2), (3, 2)][trial % 3], int(rng.integers(3, 7))
        table = finished(rng, grid(A=levels[0], B=levels[1], rep=blocks), "rep", "A")
        table["col"] = shuffled(rng, len(table) // blocks, blocks) + 1
        table = table.assign(
            row=table.rep + 1, plot=100 * table.rep + table.col, height=(table.y + rng.normal(size=len(table))).round()
        )
        request = AnalysisRequest.model_validate(
            {"data": table, "response": "y", "treatment": ["A", "B"][: levels[1]], "block": "rep"}
        )
        alarms += bool(offer(table_to_analyse(request), request).warnings)
    assert alarms < 0.05 * 120


@pytest.mark.slow
def test_the_grids_books_are_read_from_their_bare_columns():
    missed = []
    books = [*product(MEASURED, range(3))]
    for name, seed in books:
        table, roles, _ = stripped(name, seed)
        request = AnalysisRequest.model_validate({"data": table, "response": "y", "treatment": roles["treatment"]})
        readings = offer(table_to_analyse(request), request, always=True).readings
        models = [model_of(table, one._options | {"where": None}) for one in readings[:3]]
        planned, errors = model_of(table, roles)
        missed += [name] * (planned not in [model for model, _ in models])
        assert len(readings) > 1 or errors <= models[0][1], name
    assert len(missed) <= 0.05 * len(books), missed


@pytest.mark.parametrize(
    ("table", "roles"),
    [
        (finished(RNG, grid(t=4, b=4), "b").assign(**{"harvest date": lambda d: d.b // 2}), {"block": "b"}),
        (finished(RNG, grid(fish=5, Replicate=3, t=4), "t Replicate"), {"unit": "Replicate"}),
        (
            finished(RNG, grid(period=4, cow=8), "cow").assign(
                t=lambda d: (d.cow + d.period) % 4, square=lambda d: d.cow // 4
            ),
            {"block": "cow", "fixed": "period"},
        ),
    ],
    ids=["blocks harvested on two days", "tanks numbered under each diet", "two Latin squares"],
)
def test_the_right_roles_raise_no_alarm(table, roles):
    assert doubts(analyze(table, response="y", treatment="t", **roles).to_dict()) == []


def test_replicates_that_do_not_differ_are_asked_about(run, tmp_path):
    table = finished(RNG, grid(rep=4, diet=4))
    table.assign(y=table.y - table.groupby("rep").y.transform("mean")).to_csv(tmp_path / "t.csv", index=False)
    status, _, err = run("analyze", "t.csv", "--response", "y")
    assert (status, "in no blocks" in err, "in 4 blocks (rep)" in err) == (2, True, True)


def test_a_column_whose_name_says_nothing_is_not_only_tried_as_a_treatment(run, tmp_path):
    table = finished(RNG, grid(qq=4, animal=5, diet=3), "diet animal", "qq")
    table.assign(animal=table.animal + 5 * table.diet, qq=28 * table.qq).to_csv(tmp_path / "t.csv", index=False)
    assert "--treatment diet --unit animal --time qq" in run("analyze", "t.csv", "--response", "y").err


def test_pens_that_started_on_different_dates_are_asked_about(run, tmp_path):
    table = piglets()
    dates = np.datetime64("2026-03-01") + (table.pop("Day") + 7 * table.Room).to_numpy().astype("timedelta64[D]")
    table.assign(Date=dates).to_csv(tmp_path / "pigs.csv", index=False)
    status, _, err = run("analyze", "pigs.csv", "--response", "Weight")
    assert status == 2
    assert "--treatment Diet --block Room --unit Pen\n" in err + "\n"


def test_a_scores_own_words_are_no_grouping():
    table = finished(RNG, grid(n=6, t=4, b=4)).drop(columns="n")
    table["y"] = np.digitize(table.y, np.quantile(table.y, [0.3, 0.7]))
    table["word"] = np.array(["none", "some", "much"])[table.y]
    assert doubts(analyze(table, response="y", treatment="t", block="b", unit="t", scores=True).to_dict()) == []
