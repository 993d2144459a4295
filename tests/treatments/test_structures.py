"""Controls, fractions, confounding and chosen terms, against published values and regressions on the plots."""

from itertools import combinations

import numpy as np
import pytest
import statsmodels.formula.api as smf
from scipy import stats

from advisor import InputError, advise, analyze, plan
from r_session import needs_r, run_r
from test_real_trials import FOLDER

PLUS = {"factors": {"product": ["A", "B", "C"], "rate": ["half", "full"]}, "plus": ["untreated"]}
NPK = dict.fromkeys("NPK", 2)


def spec_of(kind, treatments, **keys):
    design = {"type": kind, "treatments": treatments, **keys}
    return {"design": design, "assume": {"sigma": 1}, "goal": {"difference": 1.5}}


def fraction(factors, runs, **keys):
    return spec_of(
        "crd", {"factors": dict.fromkeys("ABCDEFGHJKLMNOP"[:factors], 2), "runs": runs, **keys}, replicates=1
    )


def filled(spec):
    book = plan(spec, seed=3).to_frame()
    return book.assign(response=np.random.default_rng(1).normal(10, 1, len(book)))


def signs_of(book, names):
    return {name: np.where(book[name] == book[name].iloc[0], 1, -1) for name in names}


def effects_of(result):
    return result.models[result.main_model].effects


def f_of(rows, formula, without):
    """The F, and the df, of what a formula adds to a smaller one."""
    whole = smf.ols(f"response ~ {formula}", rows).fit()
    f, _, df = whole.compare_f_test(smf.ols(f"response ~ {without}", rows).fit())
    return pytest.approx((f, df, whole.df_resid))


def figures_of(effect):
    return effect.f, effect.df, effect.error_df


@pytest.mark.parametrize(
    ("factors", "runs", "words"),
    [
        (7, 8, [7, 7, 0]),
        (6, 16, [0, 3, 0]),
        (8, 16, [0, 14, 0]),
        (9, 16, [4, 14, 8]),
        (7, 32, [0, 1, 2]),
        (9, 32, [0, 6, 8]),
        (10, 32, [0, 10, 16]),
        (15, 64, [0, 30, 60]),
    ],
)
def test_a_fractions_book_has_the_words_of_minimum_aberration(factors, runs, words):
    """The numbers of length 3, 4 and 5 are those of FrF2's catalogue (Chen, Sun and Wu 1993)."""
    book = plan(fraction(factors, runs), seed=1).to_frame()
    columns = signs_of(book, "ABCDEFGHJKLMNOP"[:factors]).values()
    found = [sum(np.ptp(np.prod(some, axis=0)) == 0 for some in combinations(columns, size)) for size in range(1, 6)]
    assert (len(book), found) == (runs, [0, 0, *words])


def test_the_aliases_are_those_of_the_book():
    spec = fraction(6, 16, terms="main")
    design, signs = advise(spec).design, signs_of(filled(spec), "ABCDEF")
    columns = {
        ":".join(some): np.prod([signs[one] for one in some], axis=0)
        for n in (1, 2, 3)
        for some in combinations("ABCDEF", n)
    }
    assert (design.resolution, len(design.aliases)) == (4, 13)
    for name, others in design.aliases.items():
        assert {name, *others} == {one for one, own in columns.items() if abs(own @ columns[name]) == 16}


def test_main_effects_alone_have_the_power_and_the_tests_of_their_regression():
    spec = fraction(6, 16, terms="main")
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 9), 1, 9, 1.5**2 * 16 / 4)
    assert advise(spec).recommendation.expected.effects["A"].power == pytest.approx(power)
    assert advise(spec | {"goal": {"difference": 2}}).recommendation.expected.sizes["replicates"].needed == 1
    rows = filled(spec).rename(columns={"C": "c"}).drop([2])
    found = effects_of(analyze(rows.rename(columns={"c": "C"}), spec=spec))
    assert figures_of(found["A"]) == f_of(rows, "A + B + c + D + E + F", "B + c + D + E + F")


def test_a_factorial_with_a_control_has_the_usual_table():
    spec = spec_of("rcbd", PLUS, blocks=4)
    rows = filled(spec)
    rows["treated"] = rows.treatment != "untreated"
    found, table = effects_of(analyze(rows, spec=spec)), smf.ols("response ~ C(block) + treatment", rows).fit()
    means = rows[rows.treated].groupby(["product", "rate"]).response.mean().unstack()
    left = means.sub(means.mean(axis=1), axis=0) - means.mean() + means.mean().mean()
    squares = {
        "controls": np.diff(rows.groupby("treated").response.mean())[0] ** 2 / (1 / 4 + 1 / 24),
        "product": 8 * means.mean(axis=1).var(),
        "rate": 12 * means.mean().var(),
        "product:rate": 4 * (left**2).to_numpy().sum() / 2,
    }
    assert {name: one.f * table.mse_resid for name, one in found.items()} == pytest.approx(squares)
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 18), 1, 18, 1.5**2 / (1 / 4 + 1 / 24))
    assert advise(spec).recommendation.expected.effects["controls"].power == pytest.approx(power)


def test_the_eelworms_with_their_shared_zero_dose():
    if not (table := FOLDER / "data" / "cochran.eelworms.tsv").exists():
        pytest.skip("the real trials are absent")
    found = analyze(table, response="final", treatment=["dose", "fumigant"], block="block")
    assert [row.df for row in found.anova[1:6]] == [1, 1, 3, 3, 36]
    # R's aov prints these in whole numbers, and that of the dose is 1104.5.
    assert [row.ss for row in found.anova[1:6]] == pytest.approx([87242, 1105, 53806, 15296, 544690], abs=0.501)


def test_a_missing_combination_leaves_the_rest_of_the_interaction():
    rows = filled(spec_of("rcbd", {"a": 3, "b": 3}, blocks=3)).query("treatment != 'a3 + b2'")
    analysis = analyze(rows, response="response", treatment=["a", "b"], block="block")
    assert figures_of(effects_of(analysis)["a:b"]) == f_of(rows, "C(block) + treatment", "C(block) + a + b")
    assert "a3 + b2" in next(one.message for one in analysis.warnings if one.code == "combinations_missing")


def test_whole_confounding_takes_the_highest_interaction_and_says_so():
    spec = spec_of("confounded", NPK, replicates=3, block_size=4, partly=False)
    book = filled(spec)
    rows = book.assign(**signs_of(book, "NPK"))
    assert (rows.N * rows.P * rows.K).groupby(rows.block).nunique().eq(1).all()
    analysis = analyze(book, response="response", treatment=[*"NPK"], block="block")
    assert list(effects_of(analysis)) == ["N", "P", "K", "N:P", "N:K", "P:K"]
    assert figures_of(effects_of(analysis)["N:P"]) == f_of(
        rows, "block + (N + P + K)**2", "block + (N + P + K)**2 - N:P"
    )
    for result in (analysis, advise(spec)):
        assert "effects_not_estimable" in {one.code for one in result.warnings}


def test_partial_confounding_costs_each_interaction_one_replicate_in_four():
    effects = advise(spec_of("confounded", NPK, replicates=4, block_size=4)).models["two_way"].effects
    whole = advise(spec_of("rcbd", NPK, blocks=4)).models["two_way"].effects
    information = {name: (whole[name].sed / one.sed) ** 2 for name, one in effects.items()}
    assert information == pytest.approx({name: 0.75 if ":" in name else 1 for name in whole})


@pytest.mark.parametrize(
    "spec",
    [
        spec_of("rcbd", PLUS, blocks=4),
        fraction(5, 16, terms="main"),
        spec_of("confounded", NPK, replicates=3, block_size=4, partly=False),
    ],
    ids=["control", "fraction", "confounded"],
)
def test_the_r_code_runs_on_the_book(spec, tmp_path):
    needs_r("emmeans")
    book = filled(spec)
    book.to_csv(tmp_path / "book.csv", index=False)
    analysis = analyze(book, spec=spec)
    script = f"invisible(capture.output({{\n{advise(spec).r_code}\n}}))\ncat(sigma(fit)^2)"
    assert run_r(script, tmp_path) == pytest.approx([analysis.models[analysis.main_model].mse], rel=1e-5)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (fraction(6, 12), "Give 8 or 16 or 32"),
        (fraction(9, 8), "9 factors in 8 runs"),
        (fraction(6, 16, terms="A:Z"), "A:Z"),
        (spec_of("crd", {"factors": {"a": 3, "b": 2, "c": 2}, "runs": 4}, replicates=2), "'a' has more"),
        (spec_of("rcbd", PLUS | {"plus": ["A"]}, blocks=3), "'A' is a factor's level"),
        (spec_of("confounded", NPK, replicates=2, block_size=3), "Give 2 or 4"),
        (spec_of("confounded", 8, replicates=2, block_size=4), "for a factorial"),
        (spec_of("rcbd", {"factors": NPK, "terms": "main"}, blocks=2) | {"sites": 3}, "sites"),
    ],
)
def test_bad_input_is_named(spec, words):
    with pytest.raises(InputError, match=words):
        advise(spec)
