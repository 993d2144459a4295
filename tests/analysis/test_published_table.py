"""The whole ANOVA, letters, heritability and residual checks; several responses, classes and selections."""

import json
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, strategies as st
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from advisor import InputError, analyze, render
from advisor.stats.inference.letters import letters
from advisor.stats.inference.residual_checks import unequal_variances
from analysis.structured_trials import KINDS, finished, grid


def trial(lost=0, seed=1):
    rng = np.random.default_rng(seed)
    table = finished(rng, grid(A=3, B=2, b=5), "b", "A", lost=lost).reset_index(drop=True)
    return table.assign(
        x=rng.normal(size=len(table)), sex=rng.choice(["f", "m", "neuter"], len(table)), t=3 * table.B + table.A
    )


def warned(found, code):
    return [warning.message for warning in found.warnings if warning.code == code]


@pytest.mark.parametrize("lost", [0, 3])
def test_a_factorials_whole_anova_against_statsmodels(lost):
    table = trial(lost)
    found = analyze(table, response="y", treatment=["A", "B"], block="b", covariates="x")
    fit = ols("y ~ C(b, Sum) + x + C(A, Sum) * C(B, Sum)", table).fit()
    expected = anova_lm(fit, typ=3).rename(index=lambda name: name.replace("C(", "").replace(", Sum)", ""))
    rows = found.to_frame("anova").rename(index={"residual error": "Residual"})
    assert rows.drop("total")[["ss", "df", "p_value"]].to_numpy(float) == pytest.approx(
        expected.loc[rows.index[:-1], ["sum_sq", "df", "PR(>F)"]].to_numpy(), nan_ok=True
    )
    assert list(rows.index) == ["b", "x", "A", "B", "A:B", "Residual", "total"]
    assert (rows.ss["total"], found.cv) == pytest.approx((fit.centered_tss, fit.mse_resid**0.5 / table.y.mean()))


def test_lsd_tukey_and_letters_against_scipy():
    table = grid(n=5, t=5).assign(y=lambda d: np.random.default_rng(3).normal(0.9 * d.t))[["t", "y"]]
    groups = [table.y[table.t == t] for t in range(5)]
    found, by_lsd = (analyze(table, response="y", treatment="t", letters=way) for way in ("tukey", "LSD"))
    lsd = stats.t.isf(0.025, 20) * np.sqrt(2 / 5 * np.mean([group.var() for group in groups]))
    pairs, tukey = list(combinations(range(5), 2)), stats.tukey_hsd(*groups).pvalue
    assert found.mean_tables[0].kinds[0].lsd == pytest.approx(lsd)
    adjusted = [one.family_p_value for one in found.models["one_way"].differences]
    assert adjusted == pytest.approx([tukey[pair] for pair in pairs], abs=2e-5)

    def apart(found):
        own = {int(one.levels[0]): set(one.letters) for one in found.mean_tables[0].means}
        return [own[first].isdisjoint(own[second]) for first, second in pairs]

    assert apart(found) == [tukey[pair] < 0.05 for pair in pairs]
    assert apart(by_lsd) == [abs(groups[a].mean() - groups[b].mean()) > lsd for a, b in pairs] != apart(found)


@given(st.sets(st.sampled_from(list(combinations(range(7), 2)))))
def test_two_means_share_a_letter_exactly_when_they_do_not_differ(differing):
    found = letters(7, differing)
    assert {(a, b) for a, b in combinations(range(7), 2) if set(found[a]).isdisjoint(found[b])} == differing
    assert all(found)


def test_heritability_and_shrunken_means_in_complete_blocks():
    found = analyze(
        finished(np.random.default_rng(1), grid(t=30, b=3), "t", "b"), response="y", treatment="t", block="b"
    )
    means, share = np.array([*found.models["two_way"].means.values()]), 1 - 1 / found.models["two_way"].f
    assert found.heritability == pytest.approx(share)
    assert [*found.shrunken_means.values()] == pytest.approx(means.mean() + share * (means - means.mean()))
    assert analyze(trial(), response="y", treatment="t", block="b").heritability is None


@pytest.mark.parametrize("lost", [0, 3])
def test_an_outlier_is_named_and_kept_against_statsmodels(lost):
    table = trial(lost).drop(columns=["A", "B"])
    table.loc[7, "y"] += 9
    roles = {"response": "y", "treatment": "t", "block": "b", "covariates": "x"}
    found, without = analyze(table, **roles), ols("y ~ C(b) + C(t) + x", table.drop(7)).fit()
    (outlier,) = found.outliers
    expected = ols("y ~ C(b) + C(t) + x", table).fit().outlier_test()["bonf(p)"][7], without.predict(table)[7]
    assert (outlier.row, outlier.p_value, outlier.expected) == pytest.approx((7, *expected))
    assert found.design.n == len(table)
    assert found.without_outliers.effects["t"].f == pytest.approx(anova_lm(without, typ=2).F["C(t)"])
    assert "row 7" in warned(found, "outlier")[0]


def test_one_outlier_does_not_hide_another_in_a_mixed_model():
    table, roles = KINDS["strip plot"](np.random.default_rng(1))
    table.loc[table.index[[3, 30]], "y"] = [-99, 500]
    assert [one.row for one in analyze(table, response="y", **roles).outliers] == [*table.index[[3, 30]]]


def test_unequal_variances():
    table = grid(n=12, t=3).assign(y=lambda d: np.random.default_rng(1).normal(20, 1 + 3 * (d.t == 1)))[["t", "y"]]
    values = (table.y - table.groupby("t").y.transform("mean")).to_numpy()
    p_value, _ = unequal_variances(values, np.ones(36), table.t.to_numpy(), 33)
    assert p_value == pytest.approx(stats.bartlett(*values.reshape(3, 12)).pvalue)
    assert "1 the most" in warned(analyze(table, response="y", treatment="t"), "unequal_variances")[0]
    table = grid(t=12, b=3, site=3).assign(y=lambda d: np.random.default_rng(1).normal(20, 1 + 3 * (d.site == 2)))
    assert (
        "sites differ"
        in warned(analyze(table, response="y", treatment="t", site="site", block="b"), "unequal_variances")[-1]
    )


def test_a_covariate_of_classes_against_statsmodels():
    table = trial()
    table.loc[2, "sex"] = "NA"
    found = analyze(table, response="y", treatment="t", block="b", covariates="sex")
    fit, main = ols("y ~ C(b) + C(t) + sex", table.drop(2)).fit(), found.models[found.main_model]
    assert (main.mse, main.slopes["sex=m"].estimate) == pytest.approx((fit.mse_resid, fit.params["sex[T.m]"]))
    assert [one.row for one in found.left_out] == [2]
    with pytest.raises(InputError, match="detection limit"):
        analyze(table.assign(x=[f"<{t}" for t in table.A]), response="y", treatment="t", covariates="x")


def test_several_responses_and_a_selection(run, tmp_path):
    table = trial().assign(x=lambda d: d.x.mask(d.index == 1))
    table.to_csv(tmp_path / "t.csv", index=False)
    words = "analyze t.csv --response y --response x --treatment A --block b --where B=0 -f json"
    report = json.loads(run(*words.split()).out)
    for name, count in {"y": 15, "x": 14}.items():
        alone = analyze(table[table.B == 0], response=name, treatment="A", block="b").models["two_way"]
        own = report["responses"][name]["models"]["two_way"]
        assert (own["observations"], own["effects"]["A"]["f"]) == pytest.approx((count, alone.f))
    both = analyze(table, response=["y", "x"], treatment="A", block="b", where={"B": 0})
    assert list(both.to_frame("anova").index.unique("response")) == ["y", "x"]
    assert all("x: Analysis of variance" in render(both, format) for format in ("text", "markdown", "html"))
