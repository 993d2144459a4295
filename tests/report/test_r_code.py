"""The printed R code reads a book however it was saved, and stops where it would misread one."""

import csv
from dataclasses import replace

import numpy as np
import pytest

from advisor import advise, analyze, plan
from r_session import needs_r, run_r
from structures import SPLIT, STRUCTURES, filled_book

pytestmark = pytest.mark.slow
SIGNS = {"design": {"type": "rcbd", "treatments": ["-N", "+N", "010", "NA", "=x"], "blocks": 4}}
SIGNS |= {"plan": {"response": "+gain"}, "assume": {"sigma": 1}}


@pytest.fixture
def printed(tmp_path):
    needs_r("lmerTest", "pbkrtest", "nlme", "emmeans", "readxl")
    return lambda spec, what: run_r(f"invisible(capture.output({{\n{advise(spec).r_code}\n}}))\ncat({what})", tmp_path)


def saved(spec, frame, path):
    replace(plan(spec, seed=1), plots=tuple(frame.astype(object).to_dict("records"))).write(path)
    found = analyze(path, spec=spec)
    return found.models[found.main_model]


def as_a_spreadsheet_saves_it(frame, path):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([frame.columns, *frame.to_numpy().tolist(), [""] * len(frame.columns)])


@pytest.mark.parametrize("kind", ["xlsx", "csv", "workbook saved as csv"])
def test_labels_that_look_like_formulas(printed, tmp_path, kind):
    frame = filled_book(SIGNS)
    main = saved(SIGNS, frame, tmp_path / ("book.csv" if kind == "csv" else "book.xlsx"))
    if " " in kind:
        as_a_spreadsheet_saves_it(frame, tmp_path / "book.csv")
    df, *means = printed(SIGNS, 'anova(fit)["treatment", "Df"], summary(means)$emmean')
    assert (df, means) == (4, pytest.approx([main.means[label] for label in SIGNS["design"]["treatments"]], abs=1e-5))


@pytest.mark.parametrize(("column", "typed"), [("treatment", "N-"), ("treatment", ""), ("+gain", "dead")])
def test_it_stops_at_what_it_does_not_know(printed, tmp_path, column, typed):
    frame = filled_book(SIGNS).astype(object)
    frame.loc[3, column] = typed
    as_a_spreadsheet_saves_it(frame, tmp_path / "book.csv")
    with pytest.raises(AssertionError, match=f"Unknown in .?{column[1:]}: {typed}"):
        printed(SIGNS, "1")


@pytest.mark.parametrize("lost", [0, 1])
def test_a_split_plot_has_its_means_at_the_covariates_average(printed, tmp_path, lost):
    spec = {"design": SPLIT, "covariates": [{"name": "stand", "level": "whole_plot", "explains": 0.9}]}
    spec["assume"] = {"sigma": 1, "whole_plot_sd": 4}
    frame = filled_book(spec)[lost:]
    main = saved(spec, frame.assign(stand=frame["stand"] + 100), tmp_path / "book.csv")
    assert printed(spec, "summary(means)$emmean") == pytest.approx([*main.means.values()], abs=1e-3)


def test_repeated_measures_with_names_that_r_cannot_take(printed, tmp_path):
    spec = STRUCTURES["times with a covariate"] | {"unit_name": "fish tank", "plan": {"response": "step"}}
    spec["covariates"] = [spec["covariates"][0] | {"name": "pretrial milk (kg)"}]
    (slope,) = saved(spec, filled_book(spec), tmp_path / "book.xlsx").slopes.values()
    assert np.isclose(printed(spec, 'nlme::fixef(fit)["pretrial_milk_kg"]')[0], slope.estimate, rtol=0.01)


@pytest.mark.parametrize("summary", ["audpc", "final", "change", "slope", "mean"])
def test_a_summary_of_the_times_with_a_gap(printed, tmp_path, summary):
    spec = SIGNS | {"times": [0, 7, 14, 28], "response": {"summary": summary}}
    frame = filled_book(spec)
    frame.loc[frame.index[frame["time"].astype(int) == 7][0], "+gain"] = np.nan
    main = saved(spec, frame, tmp_path / "book.xlsx")
    assert printed(spec, 'drop1(fit, test = "F")["treatment", "F value"]') == pytest.approx([main.f], rel=1e-5)


@pytest.mark.parametrize("summary", ["t50", "mean_time"])
def test_a_time_of_germination(printed, tmp_path, summary):
    spec = {"design": SIGNS["design"], "times": [3, 5, 9], "assume": {"course": [0.1, 0.5, 0.8]}}
    spec["response"] = {"name": "grown", "type": "proportion", "out_of": 50, "cumulative": True, "summary": summary}
    counts = np.random.default_rng(1).integers(2, 16, (3, 20)).cumsum(axis=0).ravel()
    main = saved(spec, plan(spec, seed=1).to_frame().assign(grown=counts), tmp_path / "book.xlsx")
    assert printed(spec, 'drop1(fit, test = "F")["treatment", "F value"]') == pytest.approx([main.f], rel=1e-5)


@pytest.mark.parametrize("plants", [1, 8])
def test_scores_have_nearly_the_odds_ratio_of_ordinal(printed, tmp_path, plants):
    needs_r("ordinal")
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 160 // plants}, "subsamples": plants}
    spec |= {"response": {"name": "rot", "type": "score", "levels": 4}, "assume": {"shares": [0.3, 0.3, 0.2, 0.2]}}
    spec = {key: value for key, value in spec.items() if value != 1}
    frame, rng = plan(spec, seed=1).to_frame(), np.random.default_rng(1)
    hidden = rng.logistic(size=320) + (frame["treatment"] == frame["treatment"].min())
    main = saved(spec, frame.assign(rot=np.digitize(hidden, [-0.5, 0.7, 1.8]) + 1), tmp_path / "book.xlsx")
    assert printed(spec, "summary(pairs(means))$estimate") == pytest.approx([main.differences[0].estimate], rel=0.03)


def test_scores_whose_plots_do_not_vary_still_have_standard_errors(printed, tmp_path):
    needs_r("ordinal")
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 4}, "subsamples": 6}
    spec |= {"response": {"name": "rot", "type": "score", "levels": 3}, "assume": {"shares": [0.4, 0.3, 0.3]}}
    frame = plan(spec, seed=1).to_frame().sort_values(["treatment", "plot"])
    saved(
        spec,
        frame.assign(rot=[1, 1, 1, 2, 2, 3] * 3 + [1, 1, 2, 2, 2, 3] + [1, 2, 3, 3, 3, 3] * 4),
        tmp_path / "book.xlsx",
    )
    assert 0 < printed(spec, "summary(pairs(means))$SE")[0] < 1


def test_a_crossover_with_groups_keeps_its_periods(printed, tmp_path):
    spec = {"design": {"type": "crossover", "treatments": 2, "subjects": 16, "groups": {"breed": ["H", "J"]}}}
    spec["assume"] = {"sigma": 1, "subject_sd": 4, "period_sd": 5}
    main = saved(spec, filled_book(spec), tmp_path / "book.xlsx")
    assert printed(spec, 'anova(fit)["trt", "F value"]') == pytest.approx([main.effects["trt"].f], rel=1e-4)


def test_a_margin_in_points_is_tested_on_the_proportions(printed, tmp_path):
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 5}, "assume": {"mean": 0.6, "sigma": 0.1}}
    spec["response"] = {"name": "grown", "type": "proportion", "out_of": 100, "better": "higher"}
    spec["goal"] = {"test": "non_inferiority", "margin": "10%"}
    frame = plan(spec, seed=1).to_frame().sort_values("treatment")
    saved(spec, frame.assign(grown=[55, 60, 66, 58, 63, 52, 61, 57, 64, 55]), tmp_path / "book.xlsx")
    (test,) = analyze(tmp_path / "book.xlsx").margin_tests
    last = advise(spec).r_code.split("emmeans::test(")[-1].split("summary(means")[0]
    assert printed(spec, f"emmeans::test({last.strip()}$p.value") == pytest.approx([test.p_not_below], abs=0.003)


def test_several_responses_each_have_their_code(printed, tmp_path):
    listed = [{"name": "milk", "assume": {"sigma": 2}}, {"name": "fat", "assume": {"sigma": 0.3}}]
    spec, rng = {"design": SIGNS["design"], "responses": listed}, np.random.default_rng(1)
    frame = plan(spec, seed=1).to_frame().assign(milk=rng.normal(size=20), fat=rng.normal(size=20))
    frame.to_csv(tmp_path / "book.csv", index=False)
    fat = analyze(tmp_path / "book.csv", spec=spec).responses["fat"].models["two_way"]
    assert printed(spec, 'drop1(fit, test = "F")["treatment", "F value"]') == pytest.approx([fat.f], rel=1e-5)


@pytest.mark.parametrize(
    "design",
    [
        {"type": "rcbd", "treatments": 2, "blocks": 40},
        {"type": "crossover", "treatments": 2, "subjects": 40},
        {"type": "split_plot", "main_treatments": {"a": 2}, "sub_treatments": {"b": 2}, "blocks": 20},
    ],
    ids=lambda design: design["type"],
)
def test_a_single_yes_or_no_has_the_analysiss_odds_ratio(printed, tmp_path, design):
    spec = {"design": design, "response": {"name": "ill", "type": "proportion", "out_of": 1}, "assume": {"mean": 0.4}}
    frame, rng = plan(spec, seed=1).to_frame(), np.random.default_rng(1)
    hidden = rng.normal(0, 2, 40).repeat(2) + rng.logistic(size=80) + (frame["treatment"] == frame["treatment"].min())
    main = saved(spec, frame.assign(ill=1 * (hidden > 0)), tmp_path / "book.xlsx")
    estimate, error = printed(spec, 'unlist(summary(pairs(means))[1, c("estimate", "SE")])')
    first = main.differences[0]
    assert (abs(estimate), error) == pytest.approx((abs(first.estimate), first.se), rel=0.03)
