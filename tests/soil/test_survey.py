import gstools
import numpy as np
import pandas as pd
import pytest

from advisor import InputError, simulate
from advisor_soil import Soil


def surveyed(count=4000):
    points = np.random.default_rng(1).uniform(0, 300, (2, count))
    model = gstools.Exponential(dim=2, var=12, len_scale=6, nugget=4)
    clay = gstools.SRF(model, mean=30, seed=1)(points)
    return pd.DataFrame({"x": points[0], "y": points[1], "clay": clay, "silt": 50 - clay, "flat": 7.1})


SURVEY = surveyed()


def keys(data=SURVEY, variables=("clay",), **survey):
    layout = {"treatments": 4, "blocks": 4, "replicates": 2, "plot_size": {"x": 3, "y": 3}}
    return layout | {"survey": {"data": data, "cutoff": 30} | survey, "variables": list(variables)}


def simulated(design, runs=50):
    return simulate({"design": design | {"type": "soil"}, "assume": {"sigma": 1}}, runs=runs)


def test_a_survey_gives_back_the_field_that_it_was_drawn_from():
    (found,) = simulated(keys()).data["variables"]
    assert (found["mean"], found["sd"]) == pytest.approx((30, 4), rel=0.05)
    assert (found["range"], found["nugget"]) == pytest.approx((6, 0.25), rel=0.25)


def test_surveyed_variables_keep_their_correlation():
    soil = Soil(**keys(variables=["clay", "silt"])).setting.field(4).draw(np.random.default_rng(1), 5)
    assert soil.sum(axis=1) == pytest.approx(50, abs=1e-4)


def test_at_a_given_place_the_soil_honours_the_survey():
    first = SURVEY[SURVEY["x"].between(100, 200) & SURVEY["y"].between(100, 200)].iloc[0]
    setting = Soil(**keys(corner={"x": first["x"], "y": first["y"]})).setting
    soil = setting.field(4).draw(np.random.default_rng(1), 500)[:, 0]
    assert soil[:, 0] == pytest.approx(first["clay"], abs=1e-4)
    assert 2 < soil[:, 1:].std(axis=0).mean() < 4  # between the nugget's SD and the whole


def test_repeated_points_are_averaged_and_a_constant_is_dropped():
    few = SURVEY[:600]
    twice = pd.concat([few.assign(clay=few["clay"] + shift) for shift in (-1, 1)])
    found, expected = simulated(keys(twice, ["clay", "flat"])), simulated(keys(few))
    assert {"repeated_points", "constant_variable", "assumed_response"} <= {warning.code for warning in found.warnings}
    for name in ["mean", "sd", "range", "nugget"]:
        assert found.data["variables"][0][name] == pytest.approx(expected.data["variables"][0][name])


def test_where_picks_one_field_and_the_spec_outranks_the_fit():
    both = pd.concat([SURVEY[:600].assign(field="north"), SURVEY[:600].assign(field="south", clay=0)])
    assert simulated(keys(both, where={"field": "north"})).data == simulated(keys(SURVEY[:600][::-1])).data
    assert simulated(keys(SURVEY[:600], [{"name": "clay", "range": 99}])).data["variables"][0]["range"] == 99


@pytest.mark.parametrize(
    ("design", "words"),
    [
        (keys(SURVEY[:5]), "at 5 distinct points"),
        (keys(variables=["cley"]), "Did you mean 'clay'"),
        (keys(where={"flat": "8"}), "The choices are: 7.1"),
        (keys(SURVEY[:50], cutoff=0.01), "longer cutoff"),
        (keys() | {"plot_size": None}, "survey's unit of distance"),
    ],
)
def test_faulty_surveys(design, words):
    with pytest.raises(InputError, match=words):
        simulated(design)


def test_a_lone_extreme_value_is_pointed_out():
    few = SURVEY[:200]
    for value, expected in [(31, False), (310, True)]:
        found = simulated(keys(few.assign(clay=few["clay"].mask(few.index == 7, value)), cutoff=None), runs=2)
        assert ("survey_outlier" in [warning.code for warning in found.warnings]) == expected
