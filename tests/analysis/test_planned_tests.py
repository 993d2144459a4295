"""Contrasts, one side and margins, against the t tests that they come to in simple trials."""

import json
import shlex

import numpy as np
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan, render
from analysis.structured_trials import fill_in, finished, grid
from structures import RCBD, SPLIT, filled_book

BLOCKS = finished(np.random.default_rng(1), grid(t=4, block=5), "block", "t").assign(t=lambda d: 50 * d.t**2)
ROLES = {"response": "y", "treatment": "t", "block": "block"}
WEIGHINGS = finished(np.random.default_rng(2), grid(week=2, cow=6, diet=2), "diet cow", "diet")
OF_WEIGHINGS = {"response": "y", "treatment": "diet", "unit": "cow", "time": "week"}


def contrasts_of(found):
    return found.models[found.main_model].contrasts


def by_hand(weights):
    values = BLOCKS.pivot_table("y", "block", "t").to_numpy()
    residuals = values - values.mean(axis=0) - values.mean(axis=1, keepdims=True) + values.mean()
    estimate, se = values.mean(axis=0) @ weights, (np.sum(residuals**2) / 12 * np.sum(np.square(weights)) / 5) ** 0.5
    return estimate, se


def test_a_contrast_of_ones_own():
    test = contrasts_of(analyze(BLOCKS, **ROLES, contrasts="none = -1, 1/3, 1/3, 1/3"))["none"]
    estimate, se = by_hand([-1, 1 / 3, 1 / 3, 1 / 3])
    assert (test.estimate, test.se, test.error_df) == pytest.approx((estimate, se, 12))
    assert (test.lower, test.upper) == pytest.approx(stats.t.interval(0.95, 12, estimate, se))
    assert test.p_value == pytest.approx(2 * stats.t.sf(abs(estimate) / se, 12))


def test_trends_go_by_the_doses():
    found = contrasts_of(analyze(BLOCKS.assign(t="N" + BLOCKS.t.astype(str)), **ROLES, contrasts="polynomial:t"))
    trends = np.linalg.qr(np.vander([0, 50, 200, 450], increasing=True))[0].T[1:]
    expected = [2 * stats.t.sf(abs(np.divide(*by_hand(one))), 12) for one in trends]
    assert [found[name].p_value for name in ("linear", "quadratic", "cubic")] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("contrast", "message"),
    [
        ("polynomial", "labels that are doses"),
        ("trend", "is not a contrast"),
        ("a=1,1,0,0", "add up to 0"),
        ("a=1,-1", "4 treatments, but 2"),
        ("control:dose", "no factors"),
        ("{", "is not JSON"),
    ],
)
def test_a_contrast_that_cannot_be_read(contrast, message):
    named = BLOCKS.assign(t=BLOCKS.t.map({0: "none", 50: "low", 200: "middling", 450: "high"}))
    with pytest.raises(InputError, match=message):
        analyze(named, **ROLES, contrasts=contrast)


def test_a_family_of_contrasts_has_the_intervals_of_the_usual_differences():
    found = analyze(BLOCKS, **ROLES, contrasts={"type": "pairwise", "adjust": "tukey"})
    for pair in found.models[found.main_model].differences:
        test = contrasts_of(found)[f"{pair.first} vs {pair.second}"]
        assert (test.family_lower, test.family_p_value) == pytest.approx((pair.family_lower, pair.family_p_value))


@pytest.mark.parametrize(("better", "alternative"), [("higher", "greater"), ("lower", "less")])
def test_one_side_with_times_is_the_t_test_of_each_units_mean(better, alternative):
    found = analyze(WEIGHINGS, **OF_WEIGHINGS, one_sided=True, better=better)
    control, other = WEIGHINGS.pivot_table("y", "diet", "cow").to_numpy()
    expected, test = stats.ttest_ind(other, control, alternative=alternative), contrasts_of(found)["1 vs 0"]
    assert test.p_value == pytest.approx(expected.pvalue)
    ends = [None if np.isinf(end) else pytest.approx(end) for end in expected.confidence_interval()]
    assert [test.lower, test.upper] == ends
    assert "one-sided" in " ".join(found.summary)


def test_a_margin_with_times_is_for_each_units_mean():
    (test,) = analyze(WEIGHINGS, **OF_WEIGHINGS, margin=2).margin_tests
    control, other = WEIGHINGS.pivot_table("y", "diet", "cow").to_numpy()
    assert test.p_not_below == pytest.approx(stats.ttest_ind(other + 2, control, alternative="greater").pvalue)


def test_a_margin_on_the_log_scale_is_a_ratio():
    logs = analyze(BLOCKS.assign(y=np.log(BLOCKS.y)), **ROLES, margin=np.log(1.05)).margin_tests
    for ratio in (1.05, 1 / 1.05):
        found = analyze(BLOCKS, **ROLES, log=True, margin_ratio=ratio)
        assert [one.p_not_below for one in found.margin_tests] == pytest.approx([one.p_not_below for one in logs])
    assert "No control is named, so '0' is taken" in found.summary[0]
    assert "margins of 0.952 and 1.05" in found.summary[1]
    with pytest.raises(InputError, match="margin_ratio"):
        analyze(BLOCKS, **ROLES, log=True, margin=2)
    with pytest.raises(InputError, match="counts, proportions and logarithms"):
        analyze(BLOCKS, **ROLES, margin_ratio=2)


def test_a_book_of_counts_has_its_margin():
    spec = {"design": RCBD, "response": "count", "assume": {"mean": 20, "sigma": 0.2}}
    spec["goal"] = {"test": "equivalence", "margin": 5}
    book = plan(spec, seed=1).to_frame()
    found = analyze(book.assign(response=np.random.default_rng(1).poisson(20, len(book))), spec=spec)
    assert [one.margin for one in found.margin_tests] == pytest.approx([np.log(25 / 20)] * 2)
    assert "planned_for_another_test" not in [one.code for one in found.warnings]


DOSES = ["none", "low", "high"]  # in no order that a table would have
PLANS = {
    "doses": ({"design": RCBD | {"treatments": DOSES}}, ["polynomial", "pairwise", [2, -1, -1]]),
    "one factor": ({"design": RCBD | {"treatments": {"dose": DOSES}}}, [{"type": "polynomial", "factor": "dose"}]),
    "split plot": (
        {"design": SPLIT | {"sub_treatments": {"dose": DOSES}}},
        [{"type": "control", "factor": "dose", "within": "water", "adjust": "dunnett"}],
    ),
    "times": (
        {"design": RCBD | {"treatments": DOSES}, "times": ["start", "end"]},
        ["control", {"type": "pairwise", "factor": "time", "within": "treatment", "adjust": "bonferroni"}],
    ),
}


@pytest.mark.parametrize("name", PLANS)
def test_a_workbook_tests_the_contrasts_that_were_planned(name, run, tmp_path):
    keys, contrasts = PLANS[name]
    spec = keys | {"assume": {"sigma": 1}, "goal": {"contrasts": contrasts}}
    plan(spec, seed=1).write(tmp_path / "book.xlsx")
    found, advice = analyze(fill_in(tmp_path / "book.xlsx")), advise(spec)
    main, labels = found.models[found.main_model], advice.goal._treatments
    assert list(main.contrasts) == list(advice.recommendation.expected.contrasts)
    for title, planned in advice.recommendation.expected.contrasts.items():
        estimate = np.dot(planned.coefficients, [main.means[label] for label in labels])
        assert main.contrasts[title].estimate == pytest.approx(estimate)
    again = json.loads(run(*shlex.split(found._recipe.command)[1:], "-f", "json").out)
    assert again["models"][found.main_model]["contrasts"] == found.to_dict()["models"][found.main_model]["contrasts"]


def test_a_planned_contrast_of_a_treatment_that_was_lost_is_not_estimable():
    spec = {"design": RCBD | {"treatments": DOSES}, "assume": {"sigma": 1}}
    spec["goal"] = {"contrasts": [{"type": "control", "adjust": "dunnett"}]}
    book = filled_book(spec)
    found = analyze(book[book["treatment"] != "high"], spec=spec)
    assert contrasts_of(found)["high vs none"].estimate is None
    assert contrasts_of(found)["low vs none"].family_lower == pytest.approx(contrasts_of(found)["low vs none"].lower)
    assert "not estimable" in render(found)


def test_a_book_that_was_planned_for_one_side_is_tested_on_it():
    spec = {"design": RCBD | {"treatments": ["old", "new"]}, "response": {"better": "lower"}, "assume": {"sigma": 2}}
    spec["goal"] = {"difference": 1, "one_sided": True}
    book = filled_book(spec)
    values = book.pivot_table("response", "block", "treatment")
    expected = stats.ttest_rel(values["new"], values["old"], alternative="less").pvalue
    assert contrasts_of(analyze(book, spec=spec))["new vs old"].p_value == pytest.approx(expected)


def test_a_blind_book_waits_for_its_key(tmp_path):
    spec = {"design": RCBD | {"treatments": DOSES}, "goal": {"contrasts": ["control"]}, "plan": {"blind": True}}
    book = plan(spec, seed=1)
    book.write(tmp_path / "book.xlsx")
    book.write_key(tmp_path / "key.csv", force=True)
    assert not contrasts_of(analyze(fill_in(tmp_path / "book.xlsx")))
    assert list(contrasts_of(analyze(tmp_path / "book.xlsx", key=tmp_path / "key.csv"))) == [
        "low vs none",
        "high vs none",
    ]


def test_averages_are_over_the_times_that_were_measured():
    contrasts = ["control", {"type": "polynomial", "factor": "time"}]
    spec = {"design": RCBD, "times": 3, "assume": {"sigma": 1}, "goal": {"contrasts": contrasts}}
    book = filled_book(spec).query("time != '3'")
    found, means = contrasts_of(analyze(book, spec=spec)), book.groupby("treatment")["response"].mean()
    assert found["2 vs 1"].estimate == pytest.approx(means["2"] - means["1"])
    assert found["time linear"].estimate is None


def test_the_control_at_each_time():
    found = analyze(WEIGHINGS, **OF_WEIGHINGS, contrasts={"type": "control", "factor": "diet", "within": "week"})
    control, other = WEIGHINGS.pivot_table("y", "diet", "week").to_numpy()
    assert [test.estimate for test in contrasts_of(found).values()] == pytest.approx(other - control)


def test_a_lost_control_leaves_the_rest_of_the_analysis():
    spec = {"design": RCBD, "assume": {"sigma": 1}, "goal": {"test": "equivalence", "margin": 2}}
    book = filled_book(spec)
    found = analyze(book.assign(response=book["response"].where(book["treatment"] != "1")), spec=spec)
    assert (found.margin_tests, found.design.treatments) == ((), ("2", "3"))
    assert "control_lost" in [one.code for one in found.warnings]


def test_the_command_for_a_book_of_several_responses_makes_its_tests_again(run, tmp_path):
    spec = {"design": RCBD, "goal": {"contrasts": ["control"], "one_sided": True}, "plan": {"response": ["a", "b"]}}
    plan(spec, seed=1).write(tmp_path / "book.xlsx")
    found = analyze(fill_in(tmp_path / "book.xlsx"))
    again = json.loads(run(*shlex.split(found._recipe.command)[1:], "-f", "json").out)
    assert again["responses"]["a"]["models"] == found.to_dict()["responses"]["a"]["models"]
    assert contrasts_of(found.responses["a"])["2 vs 1"].one_sided == "higher"
