"""Counts, proportions and logs in `analyze`, against R's stored answers (answers.R) and exact results."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, analyze, plan, render
from counted_trials import filled, spec_of

R = json.loads((Path(__file__).parent / "answers.json").read_text())
DATA = pd.DataFrame(R["data"]).assign(logs=lambda d: d["sown"] * d["area"])
BLOCKS = {"treatment": "treatment", "block": "block"}


def main_of(table, **roles):
    found = analyze(table, **roles)
    return found.models[found.main_model]


def codes_of(table, **roles):
    return [one.code for one in analyze(table, **roles).warnings]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("weeds", {"exposure": "area"}),
        ("even", {"exposure": "area"}),
        ("grown", {"out_of": "sown"}),
        ("logs", {"log": True}),
    ],
)
def test_against_r(name, kind):
    main = main_of(DATA, response=name, **BLOCKS, **kind)
    assert (main.f, main.error_df) == pytest.approx((R[name]["f"], 12), rel=1e-4)
    assert [*main.means.values()] == pytest.approx(R[name]["means"], rel=1e-4)
    assert [one.lower for one in main.mean_intervals.values()] == pytest.approx(R[name]["lower"], rel=1e-4)
    assert main.extra_sd == pytest.approx(R[name].get("extra_sd"), abs=1e-4)


def test_ratios_are_those_of_the_means_or_their_odds():
    counts, shares = (
        main_of(DATA, **BLOCKS, **kind)
        for kind in ({"response": "weeds", "counts": True}, {"response": "grown", "out_of": "sown"})
    )
    odds = {label: mean / (1 - mean) for label, mean in shares.means.items()}
    assert counts.differences[0].ratio == pytest.approx(counts.means["A"] / counts.means["B"])
    assert shares.differences[0].ratio == pytest.approx(odds["A"] / odds["B"])


def test_each_animals_yes_or_no_gives_the_analysis_of_the_pens_totals():
    rows = DATA.assign(pen=range(20)).loc[DATA.index.repeat(DATA["sown"])]
    rows["alive"] = (rows.groupby("pen").cumcount() < rows["grown"]) * 1
    single = main_of(rows, response="alive", out_of=1, unit="pen", **BLOCKS)
    assert (single.f, single.error_df) == pytest.approx((R["grown"]["f"], 12), rel=1e-4)


def test_a_treatment_with_no_counts_has_the_exact_interval_and_a_note():
    table = pd.DataFrame({"treatment": [*"ABC"] * 4, "y": [0, 9, 20, 0, 14, 31, 0, 6, 17, 0, 11, 25]})
    found = analyze(table, response="y", treatment="treatment", counts=True)
    main = found.models[found.main_model]
    assert vars(main.mean_intervals["A"]) == pytest.approx(
        {"estimate": 0, "se": None, "lower": 0, "upper": stats.chi2.ppf(0.975, 2) / 8}
    )
    assert (main.means["B"], main.p_value < 0.01, [one.code for one in found.warnings]) == (
        pytest.approx(10),
        True,
        ["all_zeros"],
    )
    assert "0 to 0.922" in render(found)


def test_a_treatment_with_only_successes():
    table = pd.DataFrame({"treatment": [*"AB"] * 4, "y": [25, 12, 25, 15, 25, 19, 25, 14]})
    mean = main_of(table, response="y", treatment="treatment", out_of=25).mean_intervals["A"]
    assert (mean.estimate, mean.lower, mean.upper) == pytest.approx((1, 0.025 ** (1 / 100), 1), abs=0.001)


@pytest.mark.parametrize(
    ("value", "kind", "message"),
    [
        (-1, {"counts": True}, "is negative"),
        (2.5, {"counts": True}, "not a whole"),
        (99, {"out_of": "sown"}, "more than"),
        (0, {"log": True}, "no logarithm"),
    ],
)
def test_an_impossible_value_is_an_error_that_names_its_row(tmp_path, value, kind, message):
    DATA.assign(y=np.where(DATA.index == 6, value, DATA["sown"] - 1)).to_csv(tmp_path / "trial.csv", index=False)
    with pytest.raises(InputError, match=message) as raised:
        analyze(tmp_path / "trial.csv", response="y", **BLOCKS, **kind)
    assert "row 8" in str(raised.value).lower()


@pytest.mark.parametrize(
    ("name", "values", "hint"),
    [
        ("weeds", DATA["weeds"], True),
        ("germination %", 100 * DATA["grown"] / DATA["sown"], True),
        ("yield", DATA["weeds"] + 400, False),
    ],
)
def test_a_response_that_looks_like_counts_gets_a_hint(name, values, hint):
    assert ("looks_like_counts" in codes_of(DATA[[*BLOCKS]].assign(**{name: values}), response=name, **BLOCKS)) == hint


def test_a_workbook_knows_that_it_holds_proportions(tmp_path):
    spec = spec_of("proportion", [0.7, 0.7, 0.4], 4, 0.3)
    book = plan(spec, seed=1)
    table = filled(book.to_frame(), "proportion", [0.7, 0.7, 0.4], {"plot": 0.3}, np.random.default_rng(1))
    type(book)(**vars(book) | {"plots": tuple(table.to_dict("records"))}).write(tmp_path / "book.xlsx")
    assert main_of(tmp_path / "book.xlsx").f == pytest.approx(
        main_of(table, response="response", out_of=50, **BLOCKS).f
    )


@pytest.mark.parametrize(
    "keys",
    [
        {"sites": 3},
        {"times": 3},
        {"design": {"type": "split_plot", "main_treatments": 2, "sub_treatments": 2, "blocks": 4}},
    ],
)
def test_with_large_counts_a_mixed_model_is_that_of_the_logarithms(keys):
    spec = spec_of("count", [1e5, 1.1e5, 1e5, 1.2e5], 4, 0.05, **keys)
    book = plan(spec, seed=1).to_frame()
    sds = (
        {"plot time": 0.05, "plot": 0.08}
        if "times" in keys
        else {"plot": 0.05, "site treatment" if "sites" in keys else "whole_plot": 0.1}
    )
    table = filled(book, "count", [1e5, 1.1e5, 1e5, 1.2e5], sds, np.random.default_rng(2))
    counts, logs = (main_of(table, spec=spec | {"response": {"type": kind}}) for kind in ("count", "log"))
    for name, test in logs.effects.items():
        assert (counts.effects[name].f, counts.effects[name].error_df) == pytest.approx(
            (test.f, test.error_df), rel=0.1, abs=0.1
        )
