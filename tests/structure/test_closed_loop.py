"""Plan a book, fill it from the spec's own noise, analyse it, and find what was promised."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from advisor import advise, analyze, plan
from advisor.authoring.closed_loop import against_analyses, analysed_books
from advisor.authoring.precision import check_figures
from advisor.fieldbook.steps import make_book
from advisor.spec.planning import Plan
from advisor.study.loading import load_study
from depth import DEPTH
from r_session import needs_r, run_r
from structures import CASES, REGISTRY, STRUCTURES, filled_book


@cache
def advice_on(name):
    return advise(STRUCTURES[name])


@pytest.mark.slow
@pytest.mark.parametrize("name", STRUCTURES)
def test_the_promised_power_and_alpha(name):
    study = load_study(STRUCTURES[name], REGISTRY)
    is_slow = len(study.structure.times) > 2 or study.cells.size("treatment") > 40
    figures = list(against_analyses(study, advice_on(name), (50 if is_slow else 100) * DEPTH))
    assert any("power" in title and 0.2 < stated < 0.9 for title, stated, *_ in figures)
    check_figures(figures)


@pytest.mark.slow
def test_blocks_that_are_formed_on_weight_have_the_promised_power():
    """With the pigs' real weights, where the advice has only how much they vary within the blocks."""
    path, rng = CASES / "blocks_formed_on_weight.yaml", np.random.default_rng(1)
    advice, study, rejected = advise(path), load_study(path, REGISTRY), []
    roles = {"response": "response", "treatment": "treatment", "block": "block", "covariates": ["weight"]}
    for seed in range(200 * DEPTH):
        book = make_book(replace(study, spec=study.spec.model_copy(update={"plan": Plan(seed=seed)}))).to_frame()
        weights = (book["weight"] - book["weight"].mean()) / book["weight"].std()
        effects = book["treatment"].map({"1": -1.25, "2": 1.25, "3": 0})
        book["response"] = effects + 3 * (0.6**0.5 * weights + 0.4**0.5 * rng.standard_normal(len(book)))
        rejected.append(analyze(book, **roles).models[advice.recommendation.model].p_value < 0.05)
    assert analyze(book, spec=path).main_model == advice.recommendation.model
    assert np.mean(rejected) == pytest.approx(advice.recommendation.expected.power, abs=3.5 * stats.sem(rejected))


@pytest.mark.slow
def test_a_margin_in_a_mixed_model():
    tests = {"equivalence": 2.2, "non_inferiority": np.inf}  # the most that an interval may reach up to
    specs = [STRUCTURES["pigs with a covariate"] | {"goal": {"test": test, "margin": 2.2}} for test in tests]
    advices = [*map(advise, specs)]
    books = analysed_books(load_study(specs[0], REGISTRY), advices[0], 200 * DEPTH)
    differences = [next(null.estimates.differences([(1, 0)])) for null, _ in books]
    low, high = np.transpose([one.limits(lambda df: stats.t.ppf(0.95, df)) for one in differences])
    for advice, most in zip(advices, tests.values(), strict=True):
        shown = (low > -2.2) & (high < most)
        assert np.mean(shown) == pytest.approx(advice.recommendation.expected.goal_power, abs=3.5 * stats.sem(shown))


def test_a_wrong_promise_is_caught():
    """Pens' noise that the advice was not told of."""
    told = STRUCTURES["pens"]
    true = load_study(told | {"assume": {"sigma": 2, "subsample_sd": 1}}, REGISTRY)
    with pytest.raises(Exception, match="The reported SED is stated as"):
        check_figures(against_analyses(true, advise(told), 30))


def analysis_of(name, folder):
    """Of a workbook that has been filled in, with no options; the same book is left beside it as a CSV file."""
    spec = STRUCTURES[name]
    frame = filled_book(spec).dropna(subset="response")
    book = replace(plan(spec, seed=1), plots=tuple(frame.astype(object).to_dict("records")))
    book.write(folder / "book.xlsx")
    book.write(folder / "book.csv")
    return analyze(folder / "book.xlsx")


QUICK = ["together", "pens", "pigs with a covariate", "sites", "two times", "split plot at sites"]
each_structure = pytest.mark.parametrize(
    "name", [name if name in QUICK else pytest.param(name, marks=pytest.mark.slow) for name in STRUCTURES]
)


@each_structure
def test_the_book_is_analysed_as_the_advice_says(name, tmp_path):
    found, advice = analysis_of(name, tmp_path), advice_on(name)
    main, expected = found.models[found.main_model], advice.recommendation.expected
    assert [test.df for test in main.effects.values()] == (
        [one.df for one in expected.effects.values()] or [len(found.design.treatments) - 1]
    )
    assert tuple(main.slopes) == advice.recommendation.covariates
    assert "structure_not_named" not in [warning.code for warning in found.warnings]
    if main.method != "reml" and "loss" not in STRUCTURES[name]["assume"] and name != "sites and years":
        promised = [one.error_df for one in expected.effects.values()] or [expected.error_df]
        assert [test.error_df for test in main.effects.values()] == pytest.approx(promised)
    assert analyze(tmp_path / "book.csv", spec=STRUCTURES[name]).models[found.main_model].f == pytest.approx(main.f)


LAST_F = """
last_f <- function(fit) {
  if (inherits(fit, "aovlist")) return(max(unlist(lapply(summary(fit), function(s) {
    s <- s[[1]]; s[trimws(rownames(s)) == TERM, "F value"] }))))
  if (inherits(fit, "lme")) return(anova(fit, type = "marginal")[TERM, "F-value"])
  if (inherits(fit, "lm")) return(drop1(fit, formula(paste("~", TERM)), test = "F")[2, "F value"])
  anova(fit, ddf = "Kenward-Roger")[TERM, "F value"]
}
"""


@pytest.mark.slow
@pytest.mark.parametrize("name", STRUCTURES)
def test_the_r_code_fits_the_model_of_the_analysis(name, tmp_path):
    needs_r("lmerTest", "pbkrtest", "nlme", "emmeans")
    found = analysis_of(name, tmp_path)
    main = found.models[found.main_model]
    term, test = [*main.effects.items()][-1]
    code = f'TERM <- "{term}"\n{LAST_F}\ninvisible(capture.output({{\n{advice_on(name).r_code}\n}}))\n'
    f, *errors = run_r(code + 'cat(last_f(fit), summary(pairs(means, adjust = "none"))$SE)', tmp_path)
    if min(main.variance_components.values(), default=0) < 0 and "lmer" in code and "aov(" not in code:
        # lmer holds a variance at 0 where the exact tests let it be negative, so only the terms can be compared.
        assert code.count("(1 | ") == len(main.variance_components) - 1
    else:
        # nlme has no Kenward-Roger adjustment.
        assert f == pytest.approx(test.f, rel=0.15 if "nlme::" in code else 2e-3)
        assert np.mean(np.square(errors)) ** 0.5 == pytest.approx(main.sed, rel=0.15 if "nlme::" in code else 2e-3)
