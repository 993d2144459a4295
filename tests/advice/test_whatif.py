import copy
import csv

import pytest

from advisor import InputError, advise, render, vary
from advisor.disk import bundled_files

SPEC = {
    "design": {"type": "grcbd", "treatments": 3, "blocks": ["north", "south"], "replicates": 2},
    "covariates": [{"name": "=start.weight", "level": "unit", "explains": 0.5}],
    "assume": {"sigma": 2},
    "goal": {"difference": 3},
}


def test_each_row_is_the_advice_for_that_spec():
    before = copy.deepcopy(SPEC)
    values = {"design.blocks": "3:4", "assume.sigma": [1, 2.5], "covariates.=start.weight.explains": "0, 60%"}
    rows = vary(SPEC, values).rows
    assert (len(rows), before) == (8, SPEC)
    for row in rows:
        spec = copy.deepcopy(SPEC)
        spec["design"]["blocks"], spec["assume"]["sigma"], spec["covariates"][0]["explains"] = map(row.get, values)
        advice = advise(spec)
        assert (row["model"], row["n"]) == (advice.recommendation.model, advice.design.n)
        assert row["power"] == pytest.approx(advice.recommendation.expected.goal_power)
        assert row["power_cell_means"] == pytest.approx(advice.models["cell_means"].power)


@pytest.mark.parametrize(
    ("text", "values"),
    [("0.1:0.3:0.1", [0.1, 0.2, 0.3]), ("1:2, 5", [1, 2, 5]), ("2:7:2", [2, 4, 6]), ("10%:20%:10%", ["10%", "20%"])],
)
def test_ranges_hold_both_ends(text, values):
    spec = SPEC | {"covariates": [], "assume": {"sigma": 2, "mean": 30}}
    assert vary(spec, {"goal.difference": text}).to_frame()["goal.difference"].tolist() == values


def test_blocks_with_covariate_values_can_be_varied():
    radish = bundled_files.examples()["radish"]
    needed = advise(radish).recommendation.expected.blocks_needed
    short, enough = vary(radish, {"design.blocks": [needed - 1, needed]}).rows
    assert short["power"] < 0.8 <= enough["power"]


def test_csv_has_full_precision_and_no_formula():
    found = vary(SPEC, {"assume.sigma": [2, 3]})
    rows = list(csv.DictReader(render(found, "csv").splitlines()))
    assert [float(row["power"]) for row in rows] == [row["power"] for row in found.rows]
    assert rows[0]["covariates"] == "'=start.weight"


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"assume.sigam": "1,2"}, "With assume.sigam=1: Unknown key"),
        ({"assume.sigma": "2,-1"}, "With assume.sigma=-1: This cannot be negative"),
        ({"design.blocks": "1:3"}, "no such design with 1 blocks"),
        ({"design.blocks": "2.5"}, "whole number"),
        ({"assume.sigma": "3:1"}, "no range"),
        ({"assume.sigma": "low"}, "Expected a number"),
        ({"assume.sigma.x": "1"}, "no keys of its own"),
        ({"covariates.age.explains": "0.1"}, "no such item"),
        ({"assume.sigma": "1:1e9"}, "1,000 cases"),
    ],
)
def test_faults(values, words):
    with pytest.raises(InputError, match=words):
        vary(SPEC, values)


def test_with_times_the_error_df_are_those_of_the_goals_test():
    spec = {
        "design": {"type": "crd", "treatments": 3, "replicates": 4},
        "times": 5,
        "assume": {"sigma": 1, "time_correlation": 0.5},
        "goal": {"difference": 2},
    }
    (row,) = vary(spec, {"assume.sigma": [1]}).rows
    assert row["error_df"] == pytest.approx(3 * (4 - 1), abs=1)  # between the units; treatment × time has about 36


def test_a_warning_of_some_rows_names_them(tmp_path):
    """Seven males and five females fill three blocks of three."""
    rows = "".join(f"{at},{20 + at % 5},{'mf'[at > 6]}\n" for at in range(12))
    (tmp_path / "herd.csv").write_text(f"tag,weight,sex\n{rows}")
    spec = {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 3},
        "units": {"data": str(tmp_path / "herd.csv"), "id": "tag", "block_on": "weight", "block_within": "sex"},
        "assume": {"sigma": 1},
    }
    few_df, *too_few = [
        one.message for one in vary(spec, {"design.blocks": [2, 3, 4, 5]}).warnings if "With" in one.message
    ]
    assert few_df.startswith("With blocks = 2: Only 2 df")
    assert too_few == [
        "With blocks = 4: Only 9 of the units at hand fit into whole blocks of one sex, and the trial would take 12.",
        "With blocks = 5: There are 12 units at hand, and the trial would take 15.",
    ]
    needing_four = advise(spec | {"goal": {"difference": 2.6, "test": "pair"}})
    assert "one sex, and 4 blocks would take 12." in " ".join(one.message for one in needing_four.warnings)
