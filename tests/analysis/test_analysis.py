import json
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st
from rich.cells import cell_len

from advisor import InputError, analyze, render
from advisor.results.analysis import TableName
from depth import DEPTH
from oracle import UNIT_MODELS, Trial, exact_rank
from strategies import SMALL, lists_of, specs
from trials import COLUMNS, generated

ALL = COLUMNS | {"covariates": ["weight", "rain", "heat"]}


def codes(found):
    return [warning.code for warning in found.warnings]


def with_sums_of_squares(treatments, replicates, two_way, ancova):
    """Three blocks whose temperatures are -1, 0 and 1, and a response with just these error sums of squares."""
    block, treatment, unit = (index.ravel() for index in np.indices((3, treatments, replicates)))
    error, bend = unit - unit.mean(), np.array([1, -2, 1])[block]
    y = (
        treatment
        + 2 * block
        + error * np.sqrt(two_way / (error @ error))
        + bend * np.sqrt((ancova - two_way) / (bend @ bend))
    )
    return pd.DataFrame({"t": treatment, "b": block, "temperature": block - 1, "humidity": block**2, "y": y})


@pytest.mark.parametrize(
    ("sizes", "sums", "favours", "mses"),
    [
        ((5, 4), (473.61, 474.66), "ancova", (8.94, 8.79)),
        ((4, 5), (71.961, 72.281), "ancova", (1.33, 1.31)),
        ((4, 5), (147.16, 157.12), "two_way", (2.73, 2.86)),
    ],
    ids=["piglets", "radish height", "radish weight"],
)
def test_corollary_1_on_the_papers_sums_of_squares(sizes, sums, favours, mses):
    data = with_sums_of_squares(*sizes, *sums)
    found = analyze(data, **COLUMNS, covariates="temperature")
    assert found.corollary_1.favours == favours
    assert tuple(round(found.models[name].mse, 2) for name in ("two_way", "ancova")) == mses
    both = analyze(data, **COLUMNS, covariates=["temperature", "humidity"], subsets=True)
    assert (both.subsets[0].favours, both.subsets[2].same_as, both.corollary_1.favours) == (favours, "two_way", None)
    assert "two_way, ancova and two_way_ancova are the same model" in " ".join(render(both).split())


def test_levels_are_detected():
    data = generated(1).assign(dose=lambda data: data["t"].str[1].astype(int) ** 2)
    found = analyze(data, **COLUMNS, covariates=["weight", "rain", "heat", "dose"]).covariates
    assert [item.level for item in found.declared] == ["unit", "block", "cell", "treatment"]
    conditions = [analyze(data, **COLUMNS, covariates=x).covariates.condition for x in ("rain", "heat", "weight")]
    assert conditions == ["CH1", "CH2", "unit"]
    assert analyze(generated(1, counts=(1,)), **COLUMNS, covariates="heat").covariates.condition == "unit"


def test_row_order_changes_nothing():
    data = generated(2, counts=(0, 1, 3))
    shuffled = data.sample(frac=1, random_state=1)
    assert analyze(shuffled, **ALL, subsets=True).to_dict() == analyze(data, **ALL, subsets=True).to_dict()


def test_origin_and_unit_change_nothing():
    data = generated(2).round(3)
    moved = data.assign(
        y=(data["y"] * 1000 + 1e12).round(), weight=data["weight"] * 1e-9, heat=(data["heat"] + 1.7e9).round(3)
    )
    before, after = analyze(data, **ALL), analyze(moved, **ALL)
    assert after.to_frame()["f"].to_list() == pytest.approx(before.to_frame()["f"].to_list(), rel=1e-7)
    assert after.to_frame("tests")["f"].to_list() == pytest.approx(before.to_frame("tests")["f"].to_list(), rel=1e-5)


def test_all_models_use_the_same_rows_and_the_report_says_which():
    data = generated(3)
    gaps = data.copy()
    gaps.loc[2, "weight"] = gaps.loc[7, ["y", "weight"]] = np.nan
    gaps.loc[9, "b"] = None
    found = analyze(gaps, **ALL)
    assert found.models == analyze(data.drop([2, 7, 9]), **ALL).models
    assert found.to_frame("left_out")["reason"].to_dict() == {2: "no weight", 7: "no y or weight", 9: "no b"}
    assert "Row 7: no y or weight." in " ".join(render(found).split())


def test_several_block_columns_combine():
    data = generated(4, blocks=6)
    number = data["b"].str[1].astype(int)
    found = analyze(
        data.assign(year=2020 + number // 3, site=number % 3), response="y", treatment="t", block=["year", "site"]
    )
    assert found.design.blocks[:2] == ("2020:0", "2020:1")
    assert found.models == analyze(data, **COLUMNS).models


@pytest.mark.parametrize(
    ("change", "code"),
    [
        (lambda data, t, b: data.assign(weight=data["weight"] + t), "covariate_differs_by_treatment"),
        (lambda data, t, b: data.assign(y=data["y"] + t * data["weight"]), "unequal_slopes"),
        (lambda data, t, b: data.assign(y=data["y"] + t * b), "interaction"),
        (lambda data, t, b: data.assign(y=2 * data["weight"]), "exact_fit"),
        (lambda data, t, b: data.assign(t=data["t"].mask((t == 1) & (b == 1), "t1")), "similar_labels"),
        (lambda data, t, b: data.assign(y=data["y"].mask(t == 1)), "labels_lost"),
    ],
)
def test_warnings(change, code):
    data = generated(8, counts=(3,), slopes=(1, 0, 0))
    assert codes(analyze(data, **COLUMNS, covariates="weight")) == []
    changed = change(data, data["t"].str[1].astype(int), data["b"].str[1].astype(int))
    assert code in codes(analyze(changed, **COLUMNS, covariates="weight"))


@settings(max_examples=48 * DEPTH)
@given(specs(measured=True, most=3), st.data())
def test_degenerate_trials_against_exact_ranks(spec, data):
    trial = Trial(spec)
    y, w = np.array(data.draw(lists_of(SMALL, trial.n).filter(np.ptp))), trial.columns()
    names = [covariate["name"] for covariate in spec["covariates"]]
    frame = pd.DataFrame(w, columns=names).assign(t=trial.treatment, b=trial.block, y=y)
    found = analyze(frame, **COLUMNS, covariates=names, subsets=True)
    assert json.loads(render(found, "json")) == found.to_dict()
    assert found.summary[0] in " ".join(render(found).split())
    assert f"({found.models[found.main_model].terms})" in found.summary[0]
    for name in UNIT_MODELS[:4]:
        model, x = found.models[name], trial.matrix(name, w)
        slopes = np.linalg.pinv(x, rcond=1e-10) @ y
        assert (model.rank, model.sse) == (exact_rank(x), pytest.approx(np.sum((y - x @ slopes) ** 2), abs=1e-9))
        for pair in model.differences:
            contrast = np.eye(x.shape[1])[int(pair.first)] - np.eye(x.shape[1])[int(pair.second)]
            estimable = exact_rank(np.vstack([x, contrast])) == model.rank
            assert pair.estimate == (pytest.approx(contrast @ slopes, abs=1e-8) if estimable else None)


def test_many_treatments_are_compared_with_one_and_summarised():
    found = analyze(generated(5, treatments=120, blocks=3, counts=(1,)), **COLUMNS, control="T7")
    assert {pair.second for pair in found.models["two_way"].differences} == {"T7"}
    assert len(render(found).splitlines()) < 160


def test_long_labels_and_large_numbers_fit_80_columns_with_no_figure_split():
    data = generated(1).assign(y=lambda data: data["y"] * 2000, t=lambda data: "nitrogen and potash, rate " + data["t"])
    found = analyze(data, **ALL, subsets=True)
    text = render(found)
    assert max(map(cell_len, text.splitlines())) <= 80
    for pair in found.models[found.main_model].differences:
        assert f"{pair.family_lower:,.0f} to {pair.family_upper:,.0f}" in text


@pytest.mark.parametrize("table", get_args(TableName))
def test_frames(table):
    data = generated(1)
    data.loc[3, "y"] = np.nan
    frame = analyze(data, **ALL, subsets=True, contrasts="control").to_frame(table)
    assert len(frame)
    assert frame.index.is_unique


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"covariates": ["y"]}, "both the response and a covariate|named twice"),
        ({"covariates": ["weight", "WEIGHT"]}, "named twice"),
        ({"block": "t"}, "named twice"),
        ({"response": "constant"}, "is 1 in every usable row"),
        ({"treatment": "constant"}, "nothing to compare"),
        ({"covariates": "t"}, "must hold numbers"),
        ({"control": "T9"}, "No treatment is called 'T9'"),
        ({"model": "twoway"}, "Did you mean 'two_way'"),
        ({"alpha": 0.95}, "write 0.05"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        analyze(generated(1).assign(constant=1), **COLUMNS | arguments)
