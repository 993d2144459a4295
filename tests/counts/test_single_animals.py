"""Plans in which a unit is one yes or no, or one score; and what a crossover takes from a pilot."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import advise, analyze, plan

LAME = {"name": "lame", "type": "proportion", "out_of": 1}
CROSSOVER = {"design": {"type": "crossover", "treatments": 2, "subjects": 20}, "goal": {"difference": "25%"}}


def pilot(folder, table, **roles):
    table.to_csv(folder / "pilot.csv", index=False)
    return {"pilot": {"data": str(folder / "pilot.csv"), "response": "y", "treatment": "diet", **roles}}


def test_a_repeatability_is_of_the_hidden_scale():
    """At one half, the subjects' variance is the logistic distribution's own."""
    by_share, by_sd = (
        advise(CROSSOVER | {"response": LAME, "assume": {"mean": 0.4, **one}}).recommendation.expected
        for one in ({"repeatability": 0.5}, {"subject_sd": np.pi / 3**0.5})
    )
    assert by_share.goal_power == pytest.approx(by_sd.goal_power)


def test_a_pilot_of_single_animals_has_no_sd_to_be_unsure_of(tmp_path):
    table = pd.DataFrame({"diet": ["a", "b"] * 30, "y": [1, 0, 0, 1, 0, 0] * 10})
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 30}, "response": LAME, "goal": CROSSOVER["goal"]}
    found = advise(spec | {"assume": pilot(tmp_path, table)}).pilot
    assert (found.ends, found.assurance) == ((), None)
    assert found.sigma < 0.01


def test_cows_that_a_pilot_measured_again_are_a_crossovers_subjects(tmp_path):
    rng, cows = np.random.default_rng(1), np.arange(40).repeat(6)
    table = pd.DataFrame({"cow": cows, "diet": cows % 2, "week": np.tile(range(6), 40)})
    table["y"] = 30 + rng.normal(0, 4, 40)[cows] + rng.normal(0, 1, 240)
    spec = CROSSOVER | {"assume": pilot(tmp_path, table, unit="cow", time="week"), "goal": {"difference": 1}}
    estimates = advise(spec).pilot.estimates
    assert (estimates["sigma"], estimates["subject_sd"]) == pytest.approx((1, 4), rel=0.2)


def test_the_book_says_how_to_write_a_yes():
    assert "For 'lame', write 1 for a yes and 0 for a no." in plan(CROSSOVER | {"response": LAME, "goal": {}}).summary


@pytest.mark.parametrize(("course", "is_warned"), [([0.02, 0.86, 0.9], True), ([0.2, 0.6, 0.9], False)])
def test_counts_that_are_too_far_apart_cannot_time_the_events(course, is_warned):
    spec = {
        "design": {"type": "rcbd", "treatments": 4, "blocks": 4},
        "times": [3, 7, 14],
        "response": {"type": "proportion", "out_of": 50, "cumulative": True, "summary": "t50"},
        "assume": {"course": course, "sigma": 0.2},
        "goal": {"difference": 0.5, "test": "pair"},
    }
    assert (
        "93% of the events fall between 3 and 7" in " ".join(one.message for one in advise(spec).warnings)
    ) == is_warned


def test_nothing_is_said_of_variation_that_a_single_yes_or_no_cannot_show():
    table = pd.DataFrame({"diet": ["a", "b"] * 30, "y": ["yes", "no", "no", "yes", "no", "no"] * 10})
    assert "chance" not in " ".join(analyze(table, response="y", treatment="diet", out_of=1).summary)
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 30}, "response": LAME}
    assert "no_extra_variation" not in [
        one.code for one in advise(spec | {"assume": {"mean": 0.3, "dispersion": 1}}).warnings
    ]


def test_the_type_i_error_is_that_of_the_counts_and_not_of_the_formula():
    """Every likely outcome of 10 animals against 10, all at 15%, is analysed and weighted by its chance."""
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 10}, "response": LAME}
    expected = advise(spec | {"assume": {"mean": 0.1}, "goal": {"treatment_means": [0.1, 0.2]}}).recommendation.expected
    chances, exact = stats.binom.pmf(np.arange(11), 10, 0.15), 0
    for first, second in product(range(7), repeat=2):
        table = pd.DataFrame({"diet": np.repeat(["a", "b"], 10), "y": np.r_[range(10), range(10)]})
        table["y"] = (table["y"] < np.repeat([first, second], 10)).astype(int)
        if first != second:
            found = analyze(table, response="y", treatment="diet", out_of=1)
            exact += chances[first] * chances[second] * (found.models[found.main_model].p_value < 0.05)
    assert exact < 0.03
    assert expected.type_i_error == pytest.approx(exact, abs=0.007)


@pytest.mark.parametrize("total", [1, 2])
def test_only_a_group_is_said_to_be_over_dispersed(total):
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 30}, "response": LAME | {"out_of": total}}
    table = pd.DataFrame({"diet": ["a", "b"] * 30, "y": [1, 0, 0, 1, 0, 0] * 10})
    for found in advise(spec | {"assume": {"mean": 0.4}}), analyze(table, response="y", treatment="diet", out_of=total):
        assert ("over-dispersed" in " ".join(found.summary)) == (total > 1)
