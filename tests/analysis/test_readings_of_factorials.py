"""How a factorial's factors were applied: what a map shows of that, and what is said where nothing shows it."""

import numpy as np
import pandas as pd
import pytest

from advisor import InputError, analyze
from analysis.structured_trials import finished, grid, shuffled

ROLES = {"response": "y", "block": "rep"}


def split_split_plot(rng):
    """Each row of the field is a whole plot, cut into two subplots of three plots."""
    table = finished(rng, grid(C=3, B=2, A=3, rep=3), "rep")
    whole, half, place = (shuffled(rng, count, times) for count, times in [(3, 3), (2, 9), (3, 18)])
    row, column = 3 * table.rep + whole.repeat(6), 3 * half.repeat(3) + place
    return table.assign(row=row + 1, col=column + 1, y=table.y + 3 * table.A)


def opening(table, **roles):
    return " ".join(analyze(table, **ROLES, **roles).summary)


def test_a_map_shows_the_whole_plots_and_subplots():
    table = split_split_plot(np.random.default_rng(1))
    first = analyze(table, **ROLES, treatment=["A", "B", "C"]).readings[0]
    assert "--whole-plot A --random rep:A:B" in " ".join(first.arguments)
    found = analyze(table, **ROLES, treatment=["A", "B", "C"], whole_plot="A", random="rep:A:B")
    assert found.readings == ()
    assert "plot by plot" not in " ".join(found.summary)


def test_a_factorial_with_no_map_says_what_it_takes_on_trust():
    rng = np.random.default_rng(2)
    table = finished(rng, grid(B=4, A=3, rep=4), "rep")
    table["y"] += 3 * table.A
    assert "If A or B went to larger plots or strips" in opening(table, treatment=["A", "B"])
    assert "plot by plot" not in opening(table, treatment=["A", "B"], whole_plot="A")
    scattered = table.assign(row=table.rep + 1, col=shuffled(rng, 12, 4) + 1)
    assert "plot by plot" not in opening(scattered, treatment=["A", "B"])


@pytest.mark.parametrize(("name", "flag"), [("stage", "--time"), ("season", "--site")])
def test_a_time_or_a_season_among_the_treatments(name, flag):
    table = finished(np.random.default_rng(3), grid(**{name: 3}, trt=4, rep=4), "rep")
    assert f"give it to {flag}" in opening(table.assign(y=table.y + 3 * table.trt), treatment=["trt", name])


def test_blocks_that_confound_an_interaction_are_no_factor():
    table = finished(np.random.default_rng(4), grid(n=2, p=2, k=2, d=2, rep=2), "rep")
    table["block"] = (table.n + table.p + table.k + table.d) % 2
    table["trt"] = table.n + 2 * table.p + 4 * table.k + 8 * table.d
    first = " ".join(analyze(table, response="y", treatment="trt").readings[0].arguments)
    assert first.endswith(
        "--treatment d --treatment k --treatment p --treatment n --block rep --incomplete-block block"
    )


def test_a_balanced_incomplete_block_design_is_noticed_whatever_its_response():
    table = finished(np.random.default_rng(5), grid(place=4, loc=13))
    table["gen"] = (table["loc"] + np.array([0, 1, 3, 9])[table.pop("place")]) % 13
    assert "--incomplete-block loc" in analyze(table, response="y", treatment="gen").summary[0]


def test_latin_squares_at_sites():
    table = finished(np.random.default_rng(6), grid(col=4, row=4, loc=3), "loc")
    table["gen"] = (table.row + table.col + table["loc"]) % 4
    first = " ".join(analyze(table, response="y", treatment="gen").readings[0].arguments)
    assert "--site loc" in first
    assert "--row" in first


def test_entries_with_one_plot_each_are_the_treatments():
    table = finished(np.random.default_rng(7), grid(place=10, block=5), "block")
    place = table.pop("place")
    table["gen"] = np.where(place < 3, "check " + place.astype(str), "line " + table.index.astype(str))
    try:
        said = analyze(table, response="y").summary[0]
    except InputError as question:
        said = str(question)
    assert "comparing gen" in said
    assert "comparing block" not in said


def test_plots_at_other_places_are_not_one_plot_at_other_times():
    table = split_split_plot(np.random.default_rng(1)).rename(columns={"A": "nitrogen", "C": "variety"})
    with pytest.raises(InputError) as question:
        analyze(table, response="y")
    assert "--time" not in str(question.value).partition("(2)")[0]


def test_whole_plots_are_found_where_plots_differ_in_width_and_some_have_no_value():
    table = split_split_plot(np.random.default_rng(1))
    table = table.assign(col=table.col * (table.A + 1), y=table.y.mask(table.index % 7 == 0))
    first = analyze(table, **ROLES, treatment=["A", "B", "C"]).readings[0]
    assert "--whole-plot A --random rep:A:B" in " ".join(first.arguments)


def test_one_chamber_for_each_combination():
    table = finished(np.random.default_rng(8), grid(pot=6, co2=2, temp=2)).assign(chamber=lambda d: d.co2 + 2 * d.temp)
    assert "only one replicate" in " ".join(analyze(table, response="y", treatment=["temp", "co2"]).summary)


def test_benches_do_not_split_a_chamber():
    table = finished(np.random.default_rng(9), grid(gen=4, bench=2, chamber=6), "chamber", "chamber bench")
    first = analyze(table.assign(temp=table.chamber % 3), response="y", treatment=["temp", "gen"]).readings[0]
    assert "--random chamber" in " ".join(first.arguments)


def test_dates_are_no_factorial():
    table = finished(np.random.default_rng(10), grid(t=4, rep=4), "rep")
    table["t"] = np.array(["Jun-01", "Jun-15", "Jul-01", "Jul-15"])[table.t]
    assert "may be wrong" not in opening(table, treatment="t")


def test_sites_are_not_mingled_on_one_map():
    table = split_split_plot(np.random.default_rng(1)).rename(columns={"C": "planting"})
    table["y"] += 5 * table.planting
    readings = analyze(table, **ROLES, treatment=["A", "B"]).readings
    assert not any("--site planting" in " ".join(one.arguments) for one in readings[:1])


def test_a_design_whose_variances_cannot_be_told_apart_is_refused():
    """Each animal is weighed at the start, and once more, on a day of its own within its diet."""
    rng, animal = np.random.default_rng(11), np.arange(16)
    start = pd.DataFrame({"animal": animal, "diet": animal // 4, "day": 0, "y": rng.normal(75, 6, 16)})
    later = start.assign(day=30 * (animal % 4 + 1), y=start.y + 5 * (animal % 4 + 1) + rng.normal(0, 3, 16))
    with pytest.raises(InputError, match="cannot tell its variances apart"):
        analyze(pd.concat([start, later], ignore_index=True), response="y", treatment="diet", unit="animal", time="day")
