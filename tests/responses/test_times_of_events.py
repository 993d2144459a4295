"""Plans for a median time: the chance in it comes from whichever courses are known, and is counted once."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, analyze

DAYS = [3, 5, 7, 10, 14]
GOOD, AGED = [0.2, 0.7, 0.85, 0.88, 0.9], [0.04, 0.18, 0.3, 0.37, 0.4]
ROLES = {"response": "up", "treatment": "lot", "unit": "dish", "time": "day", "out_of": 40, "cumulative": True}


def dishes(rng, course, seeds, count):
    """Their counts to date (count, days)."""
    return rng.multinomial(seeds, np.diff(course, prepend=0, append=1), count)[:, :-1].cumsum(axis=1)


def median_times(counts):
    """Where straight lines from day 0 first reach half of the last count."""
    lines = [np.append(0, one) + 1e-9 * np.arange(len(one) + 1) for one in counts]
    return np.array([np.interp(one[-1] / 2, one, [0, *DAYS]) for one in lines])


def spec(seeds, **keys):
    response = {"type": "proportion", "out_of": seeds, "cumulative": True, "summary": "t50"}
    return {"design": {"type": "crd", "treatments": 2, "replicates": 6}, "times": DAYS, "response": response} | keys


def table(courses, seeds, count, days=DAYS):
    rng = np.random.default_rng(2)
    counts = np.vstack([dishes(rng, one, seeds, count) for one in courses])
    dish = np.repeat(np.arange(len(counts)), len(days))
    return pd.DataFrame({"lot": dish // count, "dish": dish, "day": np.tile(days, len(counts)), "up": counts.ravel()})


@pytest.mark.parametrize("assume", [{"sigma": 0.2}, {"sigma": 0.2, "course": GOOD}])
def test_each_treatments_course_gives_its_chance(assume):
    rng = np.random.default_rng(1)
    times = [median_times(dishes(rng, one, 25, 18_000)).reshape(-1, 6) for one in (GOOD, AGED)]
    first, second = (one + rng.normal(0, 0.2, one.shape) for one in times)
    advice = advise(spec(25, assume=assume, goal={"test": "pair", "treatment_means": [GOOD, AGED]}))
    assert advice.recommendation.expected.sed == pytest.approx((first - second).mean(axis=1).std(), rel=0.04)
    # The aged lot's times are skewed, which gives the real test a little more than the promised power.
    assert advice.recommendation.expected.goal_power < np.mean(stats.ttest_ind(first, second, axis=1).pvalue < 0.05)


def test_with_no_course_sigma_must_hold_the_chance():
    advice = advise(spec(25, assume={"sigma": 0.2}, goal={"difference": 1}))
    assert "no_course" in [one.code for one in advice.warnings]


@pytest.mark.parametrize("seeds", [20, 40])
def test_a_pilots_chance_gives_way_to_the_plans(tmp_path, seeds):
    table([AGED, AGED], 40, 200).to_csv(path := tmp_path / "pilot.csv", index=False)
    pilot = {"data": str(path), "response": "up", "treatment": "lot", "unit": "dish", "time": "day", "out_of": 40}
    sd = median_times(dishes(np.random.default_rng(3), AGED, seeds, 20_000)).std()
    advice = advise(spec(seeds, assume={"pilot": pilot}))
    assert advice.recommendation.expected.sed == pytest.approx(sd * (2 / 6) ** 0.5, rel=0.1)


@pytest.mark.parametrize(("days", "is_doubted"), [(DAYS, False), ([day + 124 for day in DAYS], True)])
def test_days_of_the_year_are_no_times_from_the_start(days, is_doubted):
    early = [0.6, 0.7, 0.8, 0.85, 0.9]
    found = analyze(table([early, AGED], 40, 4, days), **ROLES, summary="t50")
    assert ("early_events" in [one.code for one in found.warnings]) == is_doubted


def test_a_time_that_rests_on_few_events_is_said_first():
    found = analyze(table([AGED, AGED, AGED, np.array(AGED) / 6], 40, 4, DAYS), **ROLES, summary="t50")
    assert "rest on few events" in found.summary[0]


def test_counts_that_never_fall_are_noticed_though_they_are_not_called_counts():
    counts = table([AGED, AGED], 40, 4, DAYS)
    roles = {key: value for key, value in ROLES.items() if key not in ("out_of", "cumulative")}
    found = analyze(counts.rename(columns={"up": "emerged"}), **roles | {"response": "emerged"})
    assert "only ever goes one way" in found.summary[0]


def test_one_late_visit_is_refused_by_its_row():
    counts = table([AGED, AGED], 40, 4, DAYS)
    counts.loc[counts.index[counts[ROLES["time"]] == 14][0], ROLES["time"]] = 15
    with pytest.raises(InputError, match="Only 1 of the 8 units have a value at '15'"):
        analyze(counts, **ROLES, summary="t50")
