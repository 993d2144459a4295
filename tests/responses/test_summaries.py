"""One value from each unit's times, and individuals that are counted again. The answers are by algebra."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan, render

DAYS = np.array([0.0, 7, 14, 28])
BY_HAND = {
    "audpc": lambda values: np.trapezoid(values, DAYS),
    "final": lambda values: values[..., -1],
    "change": lambda values: values[..., -1] - values[..., 0],
    "slope": lambda values: np.polyfit(DAYS, values.T, 1)[0],
    "mean": lambda values: values.mean(axis=-1),
}
ROLES = {"response": "severity", "treatment": "spray", "unit": "plot", "time": "day"}
COUNTED = {"response": "grown", "treatment": "lot", "unit": "dish", "time": "day", "out_of": 50}
PLOTS = {
    "design": {"type": "crd", "treatments": 2, "replicates": 6},
    "times": DAYS.tolist(),
    "assume": {"sigma": 2, "time_correlation": 0.8},
}
DISHES = {"design": {"type": "crd", "treatments": 2, "replicates": 5}, "goal": {"difference": "15%"}}
SEEDS = {"name": "germinated", "type": "proportion", "out_of": 50}


def long_form(values, days, response, treatment, unit):
    """From (12 units, times), where each third of the units has one treatment."""
    units = np.repeat(np.arange(12), len(days))
    columns = {treatment: ["ABC"[one // 4] for one in units], unit: units + 1, "day": np.tile(days, 12)}
    return pd.DataFrame(columns | {response: values.ravel()})


@pytest.fixture
def courses():
    return np.random.default_rng(1).normal(5, 2, (12, 4)).cumsum(axis=1).round(2)


@pytest.fixture
def so_far():
    return np.random.default_rng(2).multinomial(50, [0.1, 0.3, 0.2, 0.1, 0.3], 12)[:, :4].cumsum(axis=1)


def blight(courses):
    return long_form(courses, DAYS, "severity", "spray", "plot")


def germination(so_far):
    return long_form(so_far, [3, 5, 7, 12], "grown", "lot", "dish")


def main(found):
    return found.models[found.main_model]


def f_of(values):
    return stats.f_oneway(*np.reshape(values, (3, 4))).statistic


def t_power(difference, sd, each):
    df, shift = 2 * each - 2, difference / (sd * (2 / each) ** 0.5)
    return stats.ncf.sf(stats.f.isf(0.05, 1, df), 1, df, shift**2)


@pytest.mark.parametrize("summary", BY_HAND)
def test_a_summary_is_analysed_as_if_worked_out_by_hand(courses, summary):
    shuffled = blight(courses).sample(frac=1, random_state=1)
    fit, values = main(analyze(shuffled, **ROLES, summary=summary)), BY_HAND[summary](courses)
    assert (fit.f, fit.error_df, fit.means["B"]) == pytest.approx((f_of(values), 9, values[4:8].mean()))


def test_several_summaries_are_several_responses(courses):
    found = analyze(blight(courses), **ROLES, summary=["audpc", "slope"]).responses
    assert [main(one).f for one in found.values()] == pytest.approx(
        [f_of(BY_HAND[name](courses)) for name in ("audpc", "slope")]
    )


def test_a_gap_is_bridged_and_a_unit_with_no_last_value_is_left_out(courses):
    table = blight(courses)
    table.loc[[1, 7], "severity"] = np.nan
    courses[0, 1] = (courses[0, 0] + courses[0, 2]) / 2
    fit = main(analyze(table, **ROLES, summary="audpc"))
    assert (fit.error_df, fit.means["A"]) == pytest.approx((8, np.trapezoid(courses[[0, 2, 3]], DAYS).mean()))


def test_dates_serve_as_times(courses):
    table = blight(courses)
    table["day"] = (pd.Timestamp("2026-06-20") + pd.to_timedelta(table["day"], "D")).dt.strftime("%Y-%m-%d")
    assert main(analyze(table, **ROLES, summary="audpc")).means["A"] == pytest.approx(
        np.trapezoid(courses[:4], DAYS).mean()
    )


def test_times_keep_their_order_whatever_their_means(courses):
    found = analyze(blight(courses[:, [1, 3, 0, 2]]), **ROLES)
    (times,) = [table for table in found.mean_tables if table.factors == ("day",)]
    assert [one.levels[0] for one in times.means] == [*found.course.times] == ["0", "7", "14", "28"]


@pytest.mark.parametrize("summary", BY_HAND)
def test_a_summarys_noise_follows_from_the_correlations(summary):
    weights = BY_HAND[summary](np.eye(4))
    sd = 2 * (weights @ 0.8 ** (np.abs(np.subtract.outer(DAYS, DAYS)) / 7) @ weights) ** 0.5
    advice = advise(PLOTS | {"response": {"summary": summary}, "goal": {"difference": 1.5 * sd}})
    assert advice.recommendation.expected.power == pytest.approx(t_power(1.5, 1, 6), abs=5e-4)


def test_the_advice_says_when_a_summary_has_more_power():
    goal = {"treatment_means": [[0, 0, 0, 0], [0, 0.8, 1.6, 3.2]]}
    advice = advise(PLOTS | {"goal": goal})
    assert advice.summaries["final"] == pytest.approx(t_power(3.2, 2, 6), abs=5e-4)
    assert advice.summaries["final"] > advice.recommendation.expected.goal_power + 0.1
    assert "last measurement" in " ".join(advice.summary)


def test_a_pilots_units_are_summarised_too(courses, tmp_path):
    blight(courses).to_csv(tmp_path / "pilot.csv", index=False)
    sd = np.trapezoid(courses, DAYS).reshape(3, 4).var(axis=1, ddof=1).mean() ** 0.5
    spec = PLOTS | {"response": {"summary": "audpc"}, "goal": {"difference": 1.5 * sd}}
    advice = advise(spec | {"assume": {"pilot": ROLES | {"data": str(tmp_path / "pilot.csv")}}})
    assert advice.recommendation.expected.power == pytest.approx(t_power(1.5, 1, 6), abs=5e-4)


def test_the_book_keeps_the_summary(courses, tmp_path, fill_workbook):
    spec = PLOTS | {"response": {"name": "severity", "summary": "audpc"}}
    book = plan(spec, seed=1)
    found = analyze(fill_workbook(book, severity=courses.ravel()))
    frame = book.to_frame().assign(severity=courses.ravel())
    areas = frame.groupby(["treatment", "plot"])["severity"].agg(lambda own: np.trapezoid(own, DAYS))
    assert main(found).means == pytest.approx(areas.groupby("treatment").mean().to_dict())


def test_the_same_seeds_are_planned_for_as_their_last_count():
    assume = {"mean": "60%", "dispersion": 1.3}
    once = advise(DISHES | {"response": SEEDS, "assume": assume}).recommendation.expected.power
    again = DISHES | {"times": [3, 5, 7], "assume": assume | {"time_correlation": 0.9}}
    said = advise(again | {"response": SEEDS | {"cumulative": True}})
    guessed = advise(again | {"response": SEEDS})
    assert [one.recommendation.expected.power for one in (said, guessed)] == [once, once]
    assert ["cumulative_counts" in [own.code for own in one.warnings] for one in (said, guessed)] == [False, True]


def test_a_verdict_on_other_counts_with_times_first_asks_whether_they_are_the_same():
    spec = DISHES | {"times": 2, "response": SEEDS | {"name": "infected"}, "assume": {"mean": "60%", "sigma": 0.3}}
    assert "are the same individuals counted at each time" in " ".join(render(advise(spec), full=False).split())


def test_the_final_share_and_the_times_of_germination(so_far):
    table, days = germination(so_far), [0, 3, 5, 7, 12]
    found = analyze(table, **COUNTED, cumulative=True, summary=["final", "t50", "mean_time"]).responses
    final, median, mean = map(main, found.values())
    assert (final.error_df, final.means["A"]) == pytest.approx((9, so_far[:4, -1].mean() / 50))
    assert median.f == pytest.approx(f_of([np.interp(own[-1] / 2, [0, *own], days) for own in so_far]))
    assert mean.f == pytest.approx(f_of([np.repeat(days[1:], np.diff(own, prepend=0)).mean() for own in so_far]))


def test_the_curves_are_drawn(so_far):
    found = analyze(germination(so_far), **COUNTED, cumulative=True, summary="final")
    assert found.course.means["C"] == pytest.approx(so_far[8:].mean(axis=0) / 50)
    assert "<svg" in render(found, "html").split("Over the times")[-1].split("<h2")[0]


@pytest.mark.parametrize("survivors", [False, True])
def test_counts_that_never_turn_are_noticed(so_far, survivors):
    table = germination(50 - so_far if survivors else so_far)
    found = analyze(table, **COUNTED)
    assert "cumulative_counts" in [one.code for one in found.warnings]
    assert main(found).f == main(analyze(table[table["day"] == 12], response="grown", treatment="lot", out_of=50)).f


def test_a_count_to_date_that_falls_names_its_row(so_far, tmp_path):
    so_far[2, 2] = so_far[2, 1] - 1
    germination(so_far).to_csv(tmp_path / "seeds.csv", index=False)
    with pytest.raises(InputError, match=r"(?is)row 12.*lower at '7'"):
        analyze(tmp_path / "seeds.csv", **COUNTED, cumulative=True)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"response": {"summary": "audcp"}}, "audpc"),
        ({"response": {"summary": "t50"}}, "counted again"),
        ({"response": {"summary": "mean"}, "times": None, "assume": {"sigma": 1}}, "no times"),
        ({"response": {"summary": "slope"}, "times": ["early", "late"]}, "times that are numbers"),
        ({"response": {"cumulative": True}}, "Only what is counted"),
        ({"response": {"summary": "change"}, "goal": {"difference": "10%"}}, "Give it as a number"),
        ({"response": SEEDS | {"summary": "audpc"}, "assume": {"mean": 0.5}}, "only for a plain measurement"),
        ({"response": SEEDS | {"cumulative": True}, "assume": {"course": [0.1, 0.5, 0.4, 0.6]}}, "cannot fall"),
    ],
)
def test_what_cannot_be_planned_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        advise(PLOTS | keys)


@pytest.mark.parametrize("summary", ["mean", "final"])
def test_a_book_with_subsamples_has_a_summary_for_each_unit(fill_workbook, summary):
    spec = PLOTS | {"subsamples": 2, "response": {"name": "height", "summary": summary}}
    book = plan(spec | {"assume": PLOTS["assume"] | {"subsample_sd": 1}}, seed=1)
    frame = book.to_frame().assign(height=np.random.default_rng(1).normal(size=96))
    fit = main(analyze(fill_workbook(book, height=frame["height"])))
    used = frame if summary == "mean" else frame[frame["time"].astype(float) == 28]
    means = used.groupby(["treatment", "plot"])["height"].mean().to_numpy().reshape(2, 6)
    assert (fit.f, fit.error_df) == pytest.approx((stats.f_oneway(*means).statistic, 10))
