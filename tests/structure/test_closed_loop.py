"""Plan a book, have the world fill it in, and analyse it. tests/grid has the powers of the usual tests."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from scipy import stats

from advisor import advise, analyze, plan
from advisor.analysis.many_responses import PAIR
from advisor.authoring.planned_books import PlannedBooks
from advisor.study.loading import load_study
from grid import margins
from nature import nature_of
from r_session import needs_r, run_r
from structures import CASES, REGISTRY, STRUCTURES, filled_book
from world import World


@cache
def advice_on(name):
    return advise(STRUCTURES[name])


@pytest.mark.slow
def test_blocks_that_are_formed_on_weight_have_the_promised_power():
    """With the pigs' real weights, where the advice has only how much they vary within the blocks."""
    path, rng = CASES / "blocks_formed_on_weight.yaml", np.random.default_rng(1)
    advice, study, rejected = advise(path), load_study(path, REGISTRY), []
    books = PlannedBooks(study, study.model(advice.recommendation.model, advice.recommendation.covariates))
    for seed in range(250):
        book = books.book(seed)
        weights = (book["weight"] - book["weight"].mean()) / book["weight"].std()
        means = book["treatment"].map({"1": -1.25, "2": 1.25, "3": 0}) + 3 * 0.6**0.5 * weights
        responses = rng.normal(means, 3 * 0.4**0.5, (20, len(book)))
        rejected.append(books.tests(book, responses).p_values["treatment"] < 0.05)
    assert analyze(book.assign(response=responses[0]), spec=path).main_model == advice.recommendation.model
    assert np.mean(rejected) == pytest.approx(advice.recommendation.expected.power, abs=margins.POWER)


@pytest.mark.slow
def test_a_margin_in_a_mixed_model():
    tests = {"equivalence": 2.2, "non_inferiority": np.inf}  # the most that an interval may reach up to
    specs = [STRUCTURES["pigs with a covariate"] | {"goal": {"test": test, "margin": 2.2}} for test in tests]
    study, limits = load_study(specs[0], REGISTRY), []
    books = PlannedBooks(study, study.randomised(study.every_covariate))
    for seed in range(250):
        book = books.book(seed)
        world = World(book, nature_of(specs[0], book), np.random.default_rng(seed))
        fits = books.tests(world.book, world.responses(dict.fromkeys("123", (0,)), 20), pair=("2", "1"))
        half = stats.t.ppf(0.95, fits.error_dfs[PAIR]) * fits.variances(np.array([[-1.0], [1], [0]])) ** 0.5
        limits.append(fits.means[:, 1] - fits.means[:, 0] + [-half, half])
    low, high = np.hstack(limits)
    for spec, most in zip(specs, tests.values(), strict=True):
        expected = advise(spec).recommendation.expected
        assert np.mean((low > -2.2) & (high < most)) == pytest.approx(expected.goal_power, abs=margins.POWER)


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
    code += "stopifnot(all(is.finite(unlist(Filter(is.numeric, summary(means))))))\n"
    f, *errors = run_r(code + 'cat(last_f(fit), summary(pairs(means, adjust = "none"))$SE)', tmp_path)
    is_held = min(main.variance_components.values(), default=1) <= 0
    if (is_held or test.quasi_df) and "lmer" in code and "aov(" not in code:
        # lmer has no quasi-F, and pools an error whose variance it holds at 0. So only the terms can be compared.
        assert code.count("(1 | ") == len(main.variance_components) - 1
    else:
        # nlme has no Kenward-Roger adjustment.
        assert f == pytest.approx(test.f, rel=0.15 if "nlme::" in code else 2e-3)
        assert np.mean(np.square(errors)) ** 0.5 == pytest.approx(main.sed, rel=0.15 if "nlme::" in code else 2e-3)


@pytest.mark.slow
@pytest.mark.parametrize("response", ["normal", "count"])
def test_the_r_code_takes_six_latin_squares_in_a_file_with_semicolons(response, tmp_path):
    needs_r("emmeans")
    spec = {"design": {"type": "latin_square", "treatments": 4, "squares": 6}, "response": {"type": response}}
    spec["assume"] = {"sigma": 0.3, "mean": 30}
    book = plan(spec, seed=1).to_frame()
    values = np.random.default_rng(1).binomial(40, 0.75, len(book))  # with less than a count's variance
    book["response"] = values if response == "count" else values / 7
    book.to_csv(tmp_path / "book.csv", sep=";", decimal=",", index=False)
    code = advise(spec).r_code
    assert 'install.packages(c("emmeans", "readxl"))' in code
    errors = run_r(f"invisible(capture.output({{\n{code}\n}}))\ncat(summary(pairs(means))$SE)", tmp_path)
    found = analyze(book, spec=spec)
    assert errors == pytest.approx([pair.se for pair in found.models[found.main_model].differences], rel=2e-3)
