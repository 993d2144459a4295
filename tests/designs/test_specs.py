"""Factors, means and contrasts as people write them."""

import pickle

import numpy as np
import pandas as pd
import pytest

from advisor import Factorial, InputError, advise, render

FACTORS = {"N": [0, 50, 150], "V": ["old", "new"]}
SPLIT = {"type": "split_plot", "main_treatments": 2, "sub_treatments": 2, "blocks": 3}


def planned(treatments=FACTORS, **goal):
    return {"design": {"type": "rcbd", "treatments": treatments, "blocks": 4}, "assume": {"sigma": 2}, "goal": goal}


def contrasts(*entries, treatments=FACTORS, **goal):
    return advise(planned(treatments, contrasts=list(entries), **goal)).models["two_way"].contrasts


def test_every_way_to_write_the_means_is_the_same():
    labels = ["0 + old", "50 + old", "150 + old", "0 + new", "50 + new", "150 + new"]
    flat = advise(planned(treatment_means=[1, 2, 3, 4, 6, 9]))
    assert list(flat.design.treatments) == labels
    assert advise(planned(treatment_means=[[1, 4], [2, 6], [3, 9]])) == flat
    assert advise(planned(treatment_means=dict(zip(labels[::-1], [9, 6, 4, 3, 2, 1], strict=True)))) == flat
    assert "| 150 | 3 | 9 |" in render(flat, "markdown")


@pytest.mark.parametrize("design", [{"type": "grcbd", "replicates": 1}, {"type": "ch1"}, {"type": "ch2"}, None])
def test_every_block_design_gives_the_same_effects(design):
    spec = planned({"A": 2, "B": 3}, treatment_means=[1, 2, 3, 4, 6, 9])
    rows = pd.DataFrame([(k, f"A{a}", f"B{b}") for k in "wxyz" for a in (2, 1) for b in (1, 3, 2)], columns=[*"kAB"])
    other = (
        spec["design"] | design if design else {"type": "layout", "data": rows, "treatment": ["A", "B"], "block": "k"}
    )
    assert advise(spec | {"design": other}).models["two_way"].effects == advise(spec).models["two_way"].effects


def test_a_layout_that_lacks_a_combination_keeps_its_main_effects():
    rows = pd.DataFrame({"A": [1, 2, 1, 1], "B": [1, 1, 2, 2]})
    advice = advise({"design": {"type": "layout", "data": rows, "treatment": ["A", "B"]}})
    assert [(row.source, row.df) for row in advice.skeleton if row.kind == "effect"] == [("A", 1), ("B", 1)]
    assert "2 + 2" in next(one.message for one in advice.warnings if one.code == "combinations_missing")


@pytest.mark.parametrize("doses", [[0, 50, 150], [0.1, 0.37, 2.2, 9, 41.5], [40, 10, 20, 0]])
def test_polynomials_are_those_of_a_qr_factorisation(doses):
    basis, triangle = np.linalg.qr(np.vander(doses, min(len(doses), 4), increasing=True))
    found = np.array([one.coefficients for one in contrasts("polynomial", treatments=doses).values()]).T
    assert found / np.linalg.norm(found, axis=0) == pytest.approx((basis * np.sign(np.diag(triangle)))[:, 1:])


def test_a_trends_difference_is_the_span_of_its_means():
    doses = [0, 50, 150]
    by_means = contrasts("polynomial", treatments=doses, treatment_means=[0, 1, 3])
    assert contrasts("polynomial", treatments=doses, difference=3)["linear"].power == pytest.approx(
        by_means["linear"].power
    )
    assert (by_means["quadratic"].is_zero, by_means["quadratic"].size) == (True, None)


def test_contrasts_of_a_factors_levels():
    found = contrasts(
        {"type": "control", "factor": "n", "control": "50"},
        {"type": "pairwise", "factor": "V", "within": "N"},
        {"name": "any", "factor": "N", "coefficients": [-1, "1/2", "1/2"]},
    )
    assert list(found) == ["N 0 vs 50", "N 150 vs 50", *(f"V old vs new at {n}" for n in (0, 50, 150)), "any"]
    assert found["N 150 vs 50"].coefficients == (0, -0.5, 0.5, 0, -0.5, 0.5)
    assert found["V old vs new at 50"].coefficients == (0, 1, 0, 0, -1, 0)
    assert found["any"].coefficients == (-0.5, 0.25, 0.25, -0.5, 0.25, 0.25)


def test_the_size_for_a_contrast_is_the_fewest_that_reach_the_goal():
    spec = planned(4, difference=2, contrasts=[{"type": "control", "adjust": "dunnett"}], test="3 vs 1")
    model = advise(spec).models["two_way"]
    fewer, enough = (
        advise(spec | {"design": spec["design"] | {"blocks": blocks}}).models["two_way"].pairs["dunnett"].power
        for blocks in (model.blocks_needed - 1, model.blocks_needed)
    )
    assert fewer < 0.8 <= enough == pytest.approx(model.contrasts["3 vs 1"].size.power)


def test_a_contrast_that_is_no_difference_of_averages_is_flagged():
    for coefficients, flagged in [([2, -1, -1], True), ([1, -0.5, -0.5], False)]:
        advice = advise(planned(3, difference=2, contrasts=[coefficients]))
        assert ("contrast_scale" in [warning.code for warning in advice.warnings]) == flagged


def test_effects_and_contrasts_as_frames_and_without_sigma():
    advice = advise(planned(contrasts=[{"type": "control", "factor": "N"}]) | {"assume": {}})
    assert advice.to_frame("effects").loc["two_way", "df"].to_dict() == {"N": 2, "V": 1, "N:V": 2}
    assert advice.to_frame("contrasts").loc["two_way", "error_df"].tolist() == [15, 15]
    assert "N 50 vs 0 = - 0.5 [0 + old] + 0.5 [50 + old] - 0.5 [0 + new]" in render(advice)


@pytest.mark.parametrize(
    ("design", "level", "lists"),
    [
        (SPLIT, "whole_plot", [[1, 5], [2, 2], [7, 3]]),
        (SPLIT, "unit", [[1, 5, 0, 2], [2, 2, 8, 1], [7, 3, 3, 4]]),
        ({"type": "crd", "treatments": 2, "replicates": [2, 3]}, "unit", [[1, 5], [2, 2, 9]]),
    ],
)
def test_values_in_one_list_or_in_a_list_for_each(design, level, lists):
    def with_values(values):
        return advise({"design": design, "covariates": [{"name": "x", "level": level, "values": values}]})

    assert with_values(lists) == with_values([value for group in lists for value in group])
    with pytest.raises(InputError, match="lists, one per"):
        with_values([*lists, lists[0]])


def test_a_factorial_survives_being_sent_to_a_worker():
    assert pickle.loads(pickle.dumps(Factorial({"A": ["a", "b"], "B": ["c", "d"]}))).levels_of("B") == [*"ccdd"]


@pytest.mark.parametrize(
    ("spec", "key", "words"),
    [
        (planned({"A": 1, "B": 2}), "design.treatments.A", "At least 2"),
        (planned({"A:B": 2, "C": 2}), "design.treatments", "would read as an interaction"),
        (planned({"A": 60, "B": 60}), "design.treatments", "over the limit"),
        (planned([{"A": 2}, {"B": 2}]), "design.treatments", "without dashes"),
        (planned(treatment_means=[[1, 2, 3], [4, 5, 6]]), "goal.treatment_means", "3 items, one per level of N"),
        (planned(treatment_means={"0 + old": 1}), "goal.treatment_means", "no number for '50 + old'"),
        (planned(treatment_means=[1, 2, 3, 1, 2, 3], test="V"), "goal.test", "'V' is 0"),
        (planned(test="NV"), "goal.test", "Did you mean 'N:V'?"),
        (planned(4, test="effects"), "goal.test", "two or more factors"),
        (planned(contrasts=["polynomial"]), "goal.contrasts[item 1].factor", "along one factor"),
        (planned(contrasts=["linear"]), "goal.contrasts[item 1].type", "polynomial"),
        (
            planned(contrasts=[{"type": "control", "factor": "X"}]),
            "goal.contrasts[item 1].factor",
            "No factor is called",
        ),
        (planned(4, contrasts=[[-1, 0.33, 0.33, 0.33]]), "goal.contrasts[item 1].coefficients", "1/3"),
        (planned(4, contrasts=[[1, -1]]), "goal.contrasts[item 1].coefficients", "4 treatments, but 2"),
        (planned(4, contrasts=[{"type": "control", "adjust": "tukey"}]), "goal.contrasts[item 1].adjust", "pairwise"),
        (
            planned(3, contrasts=[{"type": "polynomial", "degree": 3}]),
            "goal.contrasts[item 1].degree",
            "highest degree is 2",
        ),
        (planned(3, contrasts=["control", "control"]), "goal.contrasts[item 2]", "already a contrast"),
        (planned(5000, contrasts=["pairwise"]), "goal.contrasts[item 1]", "limit of 50"),
        ({"design": SPLIT, "goal": {"test": "overall"}}, "goal.test", "no one such test"),
        ({"design": SPLIT | {"replicates": 2}}, "design.replicates", "Both blocks and replicates"),
        ({"design": SPLIT | {"sub_treatments": {"main": 2}}}, "design.sub_treatments.main", "another kind of plot"),
        (
            {"design": {"type": "crd", "treatments": 3, "replicates": [2, 0, 2]}},
            "design.replicates",
            "'2' has no units",
        ),
        ({"design": {"type": "latin_square", "treatments": 3}, "assume": {"block_sd": 1}}, "assume.block_sd", "row_sd"),
        (planned(difference=1) | {"costs": {"unit": 1, "row": 2}}, "costs.row", "Unknown key"),
    ],
)
def test_bad_input_is_named(spec, key, words):
    with pytest.raises(InputError) as caught:
        advise(spec)
    assert caught.value.problems[0].key == key
    assert words in str(caught.value)
