"""Ceilings and equivalence where covariates are constant within rows, columns or whole plots."""

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st
from scipy import stats

from advisor import advise, vary
from advisor.registry import load_registry
from advisor.report.formats import render
from advisor.study.loading import load_study
from depth import DEPTH
from oracle import exact_rank, indicators

REGISTRY = load_registry()
SQUARES = {"type": "latin_square", "treatments": 4, "squares": 2, "shared": "rows"}
SPLIT = {"type": "split_plot", "main_treatments": 3, "sub_treatments": 2, "blocks": 3}


def some(level, count):
    return [{"name": f"{level} {index}", "level": level} for index in range(count)]


designs = st.one_of(
    st.fixed_dictionaries(
        {
            "type": st.just("latin_square"),
            "treatments": st.integers(2, 3),
            "squares": st.integers(1, 3),
            "shared": st.sampled_from(["none", "rows", "columns", "both"]),
        }
    ),
    st.builds(
        lambda a, b, key, count: {"type": "split_plot", "main_treatments": a, "sub_treatments": b, key: count},
        *[st.integers(2, 3)] * 2,
        st.sampled_from(["blocks", "replicates"]),
        st.integers(2, 3),
    ),
)


@pytest.mark.slow
@settings(max_examples=10 * DEPTH)
@given(designs, st.data())
def test_error_df_and_equivalence_against_exact_ranks(design, data):
    cells = load_study({"design": design}, REGISTRY).cells
    z = {name: indicators(codes) for name, codes in cells.factors.items()} | {"unit": np.eye(cells.n)}
    covariates = []
    for index, level in enumerate(data.draw(st.lists(st.sampled_from(sorted(z)), min_size=1, max_size=4))):
        values = data.draw(st.lists(st.integers(0, 3), min_size=len(z[level].T), max_size=len(z[level].T)))
        covariates.append({"name": f"x{index}", "level": level, "values": values})
    spec = {"design": design, "covariates": covariates}
    advice, x, matrices = advise(spec), np.column_stack([z[c["level"]] @ c["values"] for c in covariates]), {}
    for model in load_study(spec, REGISTRY).models:
        matrix = np.hstack([z["treatment"], *(z[name] for name in model.terms.fixed), x[:, model.terms.covariates]])
        found = advice.models[model.name]
        if model.terms.random:
            with_whole_plots = exact_rank(matrix, z["whole_plot"])
            expected = [with_whole_plots - exact_rank(matrix), cells.n - with_whole_plots]
            assert [stratum.error_df for stratum in found.strata.values()] == expected
        else:
            assert found.error_df == cells.n - exact_rank(matrices.setdefault(model.name, matrix))
    for relation in advice.relations:
        if relation.model in matrices:
            small, large = matrices[relation.model], matrices[relation.other]
            holds = [exact_rank(small, large) == exact_rank(one) for one in (large, small)]
            assert (
                holds == {"equivalent": [True, True], "nested": [True, False], "neither": [False, False]}[relation.kind]
            )


@pytest.mark.parametrize(("level", "ceiling", "other"), [("row", 3, "columns_ancova"), ("column", 7, "rows_ancova")])
def test_rows_and_columns_each_have_their_own_ceiling(level, ceiling, other):
    for count in (ceiling - 1, ceiling, ceiling + 1):
        advice = advise({"design": SQUARES, "covariates": some(level, count)})
        found = advice.covariates
        assert (found.condition, found.max_useful, found.rank_added) == ("CH1", ceiling, min(count, ceiling))
        assert {one.level: one.equivalent for one in found.levels}[level] == (count >= ceiling)
        if count >= ceiling:
            assert any({"latin_square", other} <= set(group) for group in advice.equivalent)


def test_row_and_column_covariates_together_can_equal_the_latin_square():
    advice = advise({"design": SQUARES, "covariates": some("row", 3) + some("column", 7)})
    assert (advice.covariates.constant_within, advice.covariates.max_useful) == (("row", "column"), 10)
    assert any({"latin_square", "ancova"} <= set(group) for group in advice.equivalent)


def test_whole_plot_covariates_cost_only_the_whole_plots():
    advice = advise({"design": SPLIT, "covariates": some("whole_plot", 3)})
    assert (advice.covariates.condition, advice.covariates.max_useful) == ("CH2", 9 - 3)
    assert [stratum.error_df for stratum in advice.models["split_plot_ancova"].strata.values()] == [4 - 3, 6]
    full = advise({"design": SPLIT, "covariates": some("whole_plot", 4), "assume": {"sigma": 1, "whole_plot_sd": 1}})
    assert (full.models["split_plot_ancova"].sed, full.recommendation.model) == (None, "split_plot")
    assert "no_error_df" in [warning.code for warning in full.warnings]


def test_block_covariates_can_stand_in_for_a_split_plots_blocks():
    advice = advise({"design": SPLIT, "covariates": some("block", 2), "assume": {"sigma": 1, "block_sd": 2}})
    assert ("split_plot", "split_plot_ancova", "unblocked_ancova") in advice.equivalent
    assert (advice.break_even.level, advice.break_even.error_df) == ("block", 5)


def test_at_the_break_even_share_a_row_covariate_matches_rows():
    def with_share(share):
        covariates = [{"name": "t", "level": "row", "explains": share}]
        assume = {"sigma": 1, "row_sd": 1, "column_sd": 2}
        return advise({"design": SQUARES, "covariates": covariates, "assume": assume, "goal": {"difference": 1.5}})

    models = with_share(with_share(0.5).break_even.share).models
    assert models["columns_ancova"].power == pytest.approx(models["latin_square"].power, abs=1e-6)


@pytest.mark.parametrize("assume", [{}, {"whole_plot_sd": 0, "block_sd": 0}])
def test_ignoring_whole_plots_is_never_recommended(assume):
    advice = advise({"design": SPLIT, "assume": {"sigma": 1, **assume}, "goal": {"difference": 1}})
    assert advice.models["two_way"].goal_power > advice.models["split_plot"].goal_power
    assert advice.recommendation.model == "split_plot"
    assert ("no_stratum_sd" in [warning.code for warning in advice.warnings]) == (not assume)


def test_the_answer_gives_the_wider_margin_between_whole_plots():
    design = {"type": "split_plot", "main_treatments": 2, "sub_treatments": 3, "blocks": 6}
    advice = advise({"design": design, "assume": {"sigma": 3, "whole_plot_sd": 2}})
    whole, within = 9 + 3 * 4, 2 * 9  # the mean squares, weighted as they enter the difference
    df = (whole + within) ** 2 / (whole**2 / 5 + within**2 / 20)
    margin = stats.t.ppf(0.975, df) * np.sqrt(2 * (9 + 4) / 6)
    assert f"on average, and {margin:.2f} for the least precise pair" in render(advice, "markdown")


def test_the_cheapest_split_plot_pays_for_its_whole_plots():
    spec = {"design": SPLIT, "assume": {"sigma": 1, "whole_plot_sd": 1}, "goal": {"difference": 2}}
    advice = advise(spec | {"costs": {"unit": 1, "whole_plot": 10, "block": 100}})
    blocks, best = advice.models["split_plot"].blocks_needed, advice.costs.cheapest.options[0]
    assert (best.sizes, best.cost) == ({"blocks": blocks}, blocks * (6 + 30 + 100))


def test_a_single_square_is_searched_and_paid_for():
    covariates = [{"name": "s", "level": "square", "values": [1, 2]}]
    covariates.append({"name": "c", "level": "cell", "values": [n**2 % 7 for n in range(32)]})
    spec = {"design": SQUARES, "covariates": covariates, "assume": {"sigma": 1}, "goal": {"difference": 5}}
    advice = advise(spec | {"costs": {"unit": 1, "square": 100}})
    best = advice.costs.cheapest.options[0]
    assert (advice.models["latin_square_ancova"].sizes["squares"].needed, best.sizes, best.cost) == (
        1,
        {"squares": 1},
        116,
    )


def test_with_no_blocks_whole_plot_values_go_treatment_by_treatment_at_every_size():
    def spec(values):
        design = {"type": "split_plot", "main_treatments": 2, "sub_treatments": 2, "replicates": np.size(values) // 2}
        covariates = [{"name": "c", "level": "whole_plot", "values": values, "explains": 0.9}]
        return {"design": design, "covariates": covariates, "assume": {"sigma": 0.1, "whole_plot_sd": 1}}

    flat = advise(spec([1, 2, 3, 4, 3, 4, 5, 6]))
    assert flat == advise(spec([[1, 2, 3, 4], [3, 4, 5, 6]]))
    variance = (0.1 + 0.1**2 / 2) * (2 / 4 + 2**2 / 10)  # the textbook's, for an adjusted difference
    assert flat.models["split_plot_ancova"].effects["main"].sed == pytest.approx(variance**0.5)
    (row,) = vary(spec([1, 2, 3, 4, 3, 4, 5, 6]), {"design.replicates": [6]}).rows
    assert row["sed"] == pytest.approx(
        advise(spec([[1, 2, 3, 4, 1, 2], [3, 4, 5, 6, 3, 4]])).recommendation.expected.sed
    )


def test_no_whole_plot_covariate_can_pay_for_a_subplot_effect():
    advice = advise(
        {"design": SPLIT, "assume": {"sigma": 1, "whole_plot_sd": 1}, "goal": {"difference": 1, "test": "sub"}}
    )
    assert advice.covariate_budget.one_more["whole_plot"] is None
