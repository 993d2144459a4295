"""The powers in pwr4exp's vignette, to the five decimals that it prints, and textbook df and standard errors."""

import pytest

from advisor import advise, vary
from advisor.disk import bundled_files

TWO_BY_TWO = {"A": 2, "B": 2}
MEANS = [35, 40, 38, 41]
SPLIT = {"type": "split_plot", "main_treatments": 2, "sub_treatments": 3, "replicates": 10}


def published(value):
    return pytest.approx(value, abs=5e-6)


def baseline(design, assume, **goal):
    advice = advise({"design": design, "assume": assume, "goal": goal})
    return advice.models[advice.baseline]


def test_completely_randomised():
    design, contrasts = {"type": "crd", "treatments": 4, "replicates": 8}, ["polynomial", [1, -1, 0, 0]]
    contrasts.append({"type": "pairwise", "adjust": "bonferroni"})
    model = baseline(design, {"sigma": 15**0.5}, treatment_means=[35, 30, 37, 38], contrasts=contrasts)
    assert model.power == published(0.95467)
    powers = [model.contrasts[name].power for name in ["contrast 2", "1 vs 2", "linear", "quadratic", "cubic"]]
    assert powers == published([0.70287, 0.41457, 0.71307, 0.56178, 0.80984])
    assert model.contrasts["linear"].coefficients == (-3, -1, 1, 3)
    assert model.contrasts["linear"].se == pytest.approx((20 * 15 / 8) ** 0.5)


def test_a_factorial_in_blocks():
    effects = baseline(
        {"type": "rcbd", "treatments": TWO_BY_TWO, "blocks": 8}, {"sigma": 2}, treatment_means=MEANS
    ).effects
    assert [effect.power for effect in effects.values()] == published([0.99969, 0.76950, 0.27138])
    assert {name: effect.blocks_needed for name, effect in effects.items()} == {"A": 3, "B": 9, "A:B": 33}


def test_four_latin_squares():
    design = {"type": "latin_square", "treatments": TWO_BY_TWO, "squares": 4}
    found = baseline(design, {"sigma": 2**0.5, "row_sd": 11**0.5, "column_sd": 2**0.5}, treatment_means=MEANS)
    assert (found.effects["A:B"].power, found.effects["A:B"].error_df) == (published(0.78387), 33)


def test_a_split_plot():
    effects = baseline(
        SPLIT, {"sigma": 11**0.5, "whole_plot_sd": 2}, treatment_means=[[20, 22, 24], [22, 24, 28]]
    ).effects
    assert [effect.power for effect in effects.values()] == published([0.53114, 0.98924, 0.14311])
    tests = [(effect.stratum, effect.df, effect.error_df) for effect in effects.values()]
    assert tests == [("whole_plot", 1, 18), ("unit", 2, 36), ("unit", 2, 36)]


@pytest.mark.parametrize(("test", "blocks"), [(None, 9), ("effects", 33), ("a", 3), ("B x A", 33), ("A*B", 33)])
def test_the_size_is_for_the_test_named(test, blocks):
    design = {"type": "rcbd", "treatments": TWO_BY_TWO, "blocks": 8}
    assert baseline(design, {"sigma": 2}, treatment_means=MEANS, test=test).blocks_needed == blocks


@pytest.mark.parametrize(("t", "s"), [(3, 2), (5, 3)])
def test_error_df_of_replicated_squares(t, s):
    rows_only = (t - 1) * (s * t - 2)
    expected = {"none": (t - 1) * (s * (t - 1) - 1), "rows": rows_only, "columns": rows_only}
    for shared, df in (expected | {"both": (t - 1) * (s * (t + 1) - 3)}).items():
        assert baseline({"type": "latin_square", "treatments": t, "squares": s, "shared": shared}, {}).error_df == df


@pytest.mark.parametrize("shared", ["none", "rows", "both"])
def test_the_squares_needed_are_those_that_reach_the_goal_when_planned(shared):
    spec = {"design": {"type": "latin_square", "treatments": 3, "shared": shared}, "goal": {"difference": 1.5}}
    spec["assume"] = {"sigma": 1, "row_sd": 2}
    size = advise(spec).models["latin_square"].sizes["squares"]
    fewer, enough = (
        advise(spec | {"design": spec["design"] | {"squares": count}}).models["latin_square"].power
        for count in (size.needed - 1, size.needed)
    )
    assert fewer < 0.8 <= enough == pytest.approx(size.power)


def test_the_four_standard_errors_of_a_split_plot_in_blocks():
    a, b, r, whole, unit = 3, 4, 5, 2.0**2, 1.5**2
    design = {"type": "split_plot", "main_treatments": a, "sub_treatments": b, "blocks": r}
    across = {"factor": "main", "within": "sub", "coefficients": [1, -1, 0], "name": "across"}
    found = baseline(design, {"sigma": 1.5, "whole_plot_sd": 2, "block_sd": 7}, contrasts=[across])
    first, second, dfs = unit + b * whole, unit, [(a - 1) * (r - 1), a * (b - 1) * (r - 1)]
    assert [one.error_df for one in found.strata.values()] == dfs
    assert [one.expected_mse for one in found.strata.values()] == pytest.approx([first, second])
    main, sub, pooled = found.effects["main"], found.effects["sub"], first + (b - 1) * second
    variances = [2 * first / (r * b), 2 * second / (r * a), 2 * second / r, 2 * pooled / (r * b)]
    assert [main.sed**2, sub.sed**2, sub.sed_within**2, main.sed_within**2] == pytest.approx(variances)
    df = pooled**2 / (first**2 / dfs[0] + ((b - 1) * second) ** 2 / dfs[1])
    contrast = found.contrasts["across at sub1"]
    assert (contrast.se**2, contrast.error_df, contrast.stratum) == (
        pytest.approx(variances[3]),
        pytest.approx(df),
        None,
    )


def test_a_what_if_has_each_effects_power():
    rows = vary(bundled_files.examples()["factorial"], {"design.blocks": [8, 33]}).rows
    assert rows[0]["power_of_starch:fibre"] == published(0.27138)
    assert rows[1]["power_of_starch:fibre"] >= 0.8
