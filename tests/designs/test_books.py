"""Field books for designs with several factors, and their analysis in R."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan
from advisor.fieldbook.plots import plots_of
from advisor.fieldbook.randomisation import moved_units
from advisor.registry import load_registry
from advisor.stats.shuffling import Shuffler
from advisor.study.loading import load_study
from r_session import needs_r, run_r

SPLIT = {"type": "split_plot", "main_treatments": {"W": 3}, "sub_treatments": {"V": 2}, "blocks": 4}
SQUARES = {"type": "latin_square", "treatments": {"A": 2, "B": 2}, "squares": 3}


@pytest.mark.parametrize("shared", ["none", "rows", "columns", "both"])
def test_every_square_is_latin_and_has_its_own_randomisation(shared):
    book = plan({"design": SQUARES | {"shared": shared}}, seed=1, order="serpentine").to_frame()
    for line in ("row", "column", "map_row", "map_column"):
        assert set(book.groupby(["square", line])["treatment"].nunique()) == {4}
    squares = book.sort_values(["map_row", "map_column"]).groupby("square")["treatment"].agg(tuple)
    assert squares.nunique() == 3
    assert (book["treatment"] == book["A"] + " + " + book["B"]).all()


def test_a_whole_plot_is_one_main_treatment_on_adjacent_plots():
    book = plan({"design": SPLIT}, seed=1).to_frame()
    plots = book.groupby("whole_plot")
    assert (set(plots["W"].nunique()), set(plots["V"].nunique()), set(plots["row"].nunique())) == ({1}, {2}, {1})
    assert set(plots["column"].agg(np.ptp)) == {1}
    assert set(book.groupby("block")["treatment"].nunique()) == {6}
    assert "split_blocks" in [w.code for w in plan({"design": SPLIT}, seed=1, block_shape="2x3").warnings]


@pytest.mark.parametrize(
    ("design", "arrangements"),
    [
        ({"type": "latin_square", "treatments": 3}, 12),
        ({"type": "split_plot", "main_treatments": 2, "sub_treatments": 2, "blocks": 2}, (2 * 2**2) ** 2),
        ({"type": "split_plot", "main_treatments": 2, "sub_treatments": 2, "replicates": 2}, 6 * 2**4),
    ],
)
def test_every_arrangement_is_equally_likely(design, arrangements):
    study = load_study({"design": design}, load_registry())
    seen = Counter(tuple(plots_of(study, Shuffler(seed), False).treatments) for seed in range(15 * arrangements))
    assert len(seen) == arrangements
    assert stats.chisquare(list(seen.values())).pvalue > 0.001


def test_unequal_nested_classes_are_shuffled_within_and_uneven_crossing_is_refused():
    site, block = np.array([0, 0, 0, 0, 0, 1, 1]), np.array([0, 0, 1, 1, 1, 2, 2])
    moves = {tuple(moved_units(Shuffler(seed), {"site": site, "block": block})) for seed in range(300)}
    assert len(moves) == 2 * 6 * 2
    assert all((block[list(move)] == block).all() for move in moves)
    with pytest.raises(ValueError, match="needs a randomise function"):
        moved_units(Shuffler(1), {"row": np.array([0, 0, 1, 1, 2]), "column": np.array([0, 1, 0, 1, 0])})


def test_units_at_hand_fill_a_split_plots_blocks_but_not_a_square():
    units = {"data": pd.DataFrame({"tag": range(48), "weight": np.arange(48) ** 1.5}), "id": "tag"}
    book = plan({"design": SPLIT | {"blocks": 8}, "units": units, "covariates": ["weight"]}, seed=1).to_frame()
    assert (book["tag"].astype(int) // 6 + 1 == book["block"].astype(int)).all()
    with pytest.raises(InputError, match="not into this design's rows"):
        plan({"design": SQUARES, "units": units})


def filled(spec, folder):
    rng, book = np.random.default_rng(1), plan(spec, seed=1)
    plots = [{**plot, "response": rng.normal(), "x": rng.normal()} for plot in book.plots]
    replace(book, plots=tuple(plots)).write(folder / "book.csv")
    return pd.DataFrame(plots)


@pytest.mark.parametrize("design", [SPLIT, SQUARES])
def test_analyze_warns_that_such_a_book_is_no_block_design(design, tmp_path):
    filled({"design": design}, tmp_path)
    found = analyze(tmp_path / "book.csv", response="response", treatment="treatment")
    assert found.warnings[0].code == "structure_not_named"


def f_statistic(data, others, tested):
    from statsmodels.formula.api import ols

    full = ols(f"response ~ {others} + {tested}", data).fit()
    return full.compare_f_test(ols(f"response ~ {others}", data).fit())[0]


@pytest.fixture
def r(tmp_path):
    needs_r("emmeans")
    return lambda code, printed: run_r(f"invisible(capture.output({{\n{code}\n}}))\ncat({printed})", tmp_path)


def test_the_r_code_tests_a_split_plot_stratum_by_stratum(r, tmp_path):
    spec = {"design": SPLIT, "covariates": [{"name": "x", "level": "whole_plot", "explains": 0.9}]}
    spec |= {"assume": {"sigma": 1, "whole_plot_sd": 3}, "goal": {"difference": 6}}
    data, advice = filled(spec, tmp_path), advise(spec)
    data["x"] = data.groupby("whole_plot")["x"].transform("mean")
    data.to_csv(tmp_path / "book.csv", index=False)
    tests = '(function(t) t[match(c("W", "V", "W:V"), t[[1]]), c("F.ratio", "df2")])(emmeans::joint_tests(fit))'
    *ratios, df1, df2, df3 = r(advice.r_code, f"unlist({tests})")
    whole = data.groupby(["whole_plot", "block", "W"], as_index=False)[["response", "x"]].mean()
    data["v"] = np.where(data["V"] == "V1", 1, -1)
    data[["a", "b"]] = [
        [v * ((w == level) - (w == "W3")) for level in ("W1", "W2")] for v, w in zip(data["v"], data["W"], strict=True)
    ]
    within = [
        f_statistic(data, f"whole_plot + {others}", tested) for others, tested in [("a + b", "v"), ("v", "a + b")]
    ]
    assert ratios == pytest.approx([f_statistic(whole, "block + x", "W"), *within], abs=1e-3)
    assert [df1, df2, df3] == [effect.error_df for effect in advice.recommendation.expected.effects.values()]


def test_the_r_code_estimates_the_planned_contrasts(r, tmp_path):
    design = SQUARES | {"treatments": {"N": ["none", "-5"], "the kind": ["z", "a"]}}
    goal = {"contrasts": [{"coefficients": [1, 2, 4, -7], "name": 'a "b"'}]}
    spec = {"design": design, "assume": {"sigma": 1}, "goal": goal}
    data, advice = filled(spec, tmp_path), advise(spec)
    code, _, last = advice.r_code.partition("emmeans::contrast")
    means = data.groupby("treatment")["response"].mean()[list(advice.design.treatments)]
    printed = r(code, f'unlist(summary(emmeans::contrast{last})[c("estimate", "df")])')
    assert printed == pytest.approx([means @ np.array([1, 2, 4, -7]), advice.models["latin_square"].error_df])
