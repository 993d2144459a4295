"""Several responses over sites, years and times; and books of those that are only partly filled in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import advise, analyze, plan, render
from advisor.stats.arrays import indicators
from advisor.stats.mixed.covariances import Covariance, RandomTerm
from advisor.stats.mixed.reml import reml

DESIGN = {"type": "rcbd", "treatments": 3, "blocks": 3}
AT_SITES = {"design": DESIGN, "sites": 3, "years": 2, "goal": {"test": "pair"}}
NOISE = {"sigma": 1, "site_treatment_sd": 0.2, "site_year_treatment_sd": 0.2}


def response(name, year_sd):
    return {"name": name, "assume": NOISE | {"year_treatment_sd": year_sd}, "goal": {"difference": 2}}


def test_more_years_are_advised_where_no_number_of_sites_would_do():
    spec = AT_SITES | {"responses": [response("height", 0.1), response("grain", 0.7), response("straw", 0.2)]}
    advice = advise(spec)
    sizes = advice.responses["grain"].recommendation.expected.sizes
    assert sizes["sites"].needed is None
    assert (advice.deciding_response, advice.size) == ("grain", sizes["years"])
    assert f"use {sizes['years'].needed} years" in " ".join(advice.summary)
    larger = advise(spec | {"years": sizes["years"].needed})
    assert min(larger.chance_of_all.powers.values()) >= 0.8


def test_a_brief_report_keeps_every_responses_row():
    listed = [{"name": f"trait{at}", "assume": {"sigma": 1}, "goal": {"difference": 1 + at}} for at in range(5)]
    text = render(advise(AT_SITES | {"responses": listed}), full=False)
    assert sum(line.startswith("trait") and "difference of" in line for line in text.splitlines()) == 5


@pytest.mark.parametrize(
    ("second", "is_warned"),
    [
        ({"type": "proportion", "out_of": 50, "assume": {"mean": "70%"}, "goal": {"difference": "15%"}}, True),
        ({"type": "count", "assume": {"mean": 20, "sigma": 0.3}, "goal": {"ratio": 0.5}}, False),
        ({"type": "log", "goal": {"ratio": 1.2}}, False),
        ({}, False),
    ],
)
def test_a_noise_that_is_shared_between_scales_is_warned_of(second, is_warned):
    spec = {"design": DESIGN, "assume": {"cv": "10%", "mean": 6}, "goal": {"difference": 1}}
    advice = advise(spec | {"responses": [{"name": "grain"}, {"name": "other"} | second]})
    assert ("noise_of_another_scale" in [one.code for one in advice.warnings]) == is_warned


def filled(spec, folder, is_filled):
    book = plan(spec, seed=1)
    rows = pd.DataFrame(book.plots)
    values = pd.Series(np.random.default_rng(1).normal(50, 3, len(rows)).round(2))
    rows["response"] = values.astype(object).where(is_filled(rows), None)
    replace(book, plots=tuple(rows.to_dict("records"))).write(folder / "book.xlsx")
    return rows[is_filled(rows)].astype({"response": float}), analyze(folder / "book.xlsx")


def f_test(rows, across):
    """That of the treatments against their interaction with some columns, by the two-way table of means."""
    table = rows.groupby([*across, "treatment"]).response.mean().unstack().to_numpy()
    left = table - table.mean(axis=0) - table.mean(axis=1, keepdims=True) + table.mean()
    df = (len(table) - 1) * 2
    return stats.f.sf(len(table) * table.mean(axis=0).var(ddof=1) / (np.sum(left**2) / df), 2, df)


@pytest.mark.parametrize(
    ("columns", "across"), [(["year"], ["site"]), (["site"], ["year"]), (["site", "year"], ["block"])]
)
def test_a_book_with_one_year_or_one_site_filled_in_is_analysed_as_that(columns, across, tmp_path):
    rows, found = filled(AT_SITES, tmp_path, lambda rows: (rows[columns] == rows[columns].iloc[0]).all(axis=1))
    assert found.models[found.main_model].p_value == pytest.approx(f_test(rows, across))
    assert [one.code for one in found.warnings].count("one_site") == len(columns)


def test_a_trait_that_was_recorded_at_one_time_is_analysed_at_that_time(tmp_path):
    spec = {"design": DESIGN, "times": [7, 21, 35]}
    rows, found = filled(spec, tmp_path, lambda rows: rows.time.astype(int) == 21)
    assert found.models[found.main_model].p_value == pytest.approx(f_test(rows, ["block"]))


def test_a_one_sided_test_for_fewer_can_detect_a_fall():
    goal = {"treatment_means": [40, 25, 25], "one_sided": True, "test": "pair"}
    weeds = {"name": "weeds", "type": "count", "better": "lower", "assume": {"mean": 40, "sigma": 0.3}, "goal": goal}
    advice = advise({"design": DESIGN, "responses": [weeds]})
    ratio = np.exp(-advice.responses["weeds"].recommendation.expected.detectable_difference)
    assert f"a ratio of {ratio:.3f}" in render(advice, full=False)


def test_one_simulated_trial_with_no_error_does_not_stop_the_others():
    treatments, pairs = np.tile([0, 1], 4), np.repeat(range(4), 2)
    trials = np.array([0.5 * treatments, [3, 1, 4, 1, 5, 9, 2, 6]])
    model = indicators(treatments), Covariance([RandomTerm(pairs), RandomTerm(np.arange(8))])
    found = reml(*model, trials)
    assert found.converged.tolist() == [False, True]
    assert found.parameters[1] == pytest.approx(reml(*model, trials[1]).parameters)
