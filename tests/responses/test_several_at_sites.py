"""Several responses over sites, years and times; and books of those that are only partly filled in."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan, render
from advisor.stats.arrays import indicators
from advisor.stats.mixed.covariances import Covariance, RandomTerm
from advisor.stats.mixed.reml import reml
from grid.trials import DESIGNS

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


def errors_of(skeleton):
    return {row.source: row.df for row in skeleton if row.kind == "effect"}, sorted(
        row.df for row in skeleton if row.kind == "error"
    )


@pytest.mark.parametrize("further", [{}, {"years": 2, "times": 2}])
@pytest.mark.parametrize("kind", ["split_plot", "split_split_plot", "strip_plot", "alpha", "crossover", "latin_square"])
def test_one_site_of_a_book_has_the_strata_of_a_trial_planned_at_one_site(kind, further, tmp_path):
    spec = {"design": {"type": kind, **DESIGNS[kind][0]}, **further}
    _, found = filled(spec | {"sites": 2}, tmp_path, lambda rows: rows.site == rows.site[0])
    assert errors_of(found.skeleton) == errors_of(advise(spec).skeleton)


def series(times=1):
    """Three treatments in two blocks at four sites, of which two are in each year."""
    rows = pd.MultiIndex.from_product([range(4), range(2), [*"abc"], range(times)]).to_frame(index=False)
    rows.columns = ["site", "block", "treatment", "time"]
    noise = np.random.default_rng(1).normal(size=(2, len(rows)))
    return rows.assign(year=2024 + rows.site // 2, response=10 + noise[0], stand=noise[1])


ROLES = {"response": "response", "treatment": "treatment", "block": "block", "site": "site"}


def codes(found):
    return [one.code for one in found.warnings]


@pytest.mark.parametrize("recorded", [1, 3])
def test_a_covariate_that_whole_sites_lack_goes_rather_than_those_sites(recorded):
    rows = series().drop(columns="year")
    found = analyze(rows.assign(stand=rows.stand.where(rows.site < recorded)), **ROLES, covariates="stand")
    assert found.models[found.main_model].p_value == pytest.approx(f_test(rows, ["site"]))
    assert "covariate_not_everywhere" in codes(found)


def test_years_with_sites_of_their_own_are_pointed_out():
    assert "year_not_named" in codes(analyze(series(), **ROLES))
    assert "year_not_named" not in codes(analyze(series(), **ROLES, random="year:treatment"))


def test_later_visits_to_one_site_alone_do_not_speak_of_others():
    rows, roles = series(times=3).drop(columns="year"), ROLES | {"time": "time", "unit": "treatment"}
    doubt = "holds only for those that were measured again"
    assert doubt in analyze(rows[(rows.time == 0) | (rows.site == 0)], **roles).summary[0]
    assert doubt not in " ".join(analyze(rows, **roles).summary)


def test_a_treatment_that_missed_a_visit_is_met_with_the_times_to_keep():
    rows = series(times=3).query("time < 2 or treatment != 'c'")
    with pytest.raises(InputError, match='add --where "time=0" --where "time=1"\\.'):
        analyze(rows, **ROLES, time="time", unit="treatment")


def test_a_warning_that_several_responses_share_is_given_once():
    found = analyze(series().query("site == 0"), **ROLES | {"response": ["response", "stand"]})
    (message,) = [one.message for one in found.warnings if one.code == "one_site"]
    assert message.startswith("response and stand: ")


def test_a_covariate_that_one_site_lacks_in_one_year_goes_too():
    rows = series().assign(stand=lambda rows: rows.stand.where(rows.site > 0), site=lambda rows: rows.site % 2)
    found = analyze(rows, **ROLES | {"site": ["site", "year"]}, covariates="stand")
    assert found.models[found.main_model].p_value == pytest.approx(f_test(rows, ["site", "year"]))
