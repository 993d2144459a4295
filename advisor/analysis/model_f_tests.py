"""F tests of the models' form: blocks, covariates, interaction, lack of fit and equal slopes."""

from collections.abc import Iterator
from functools import partial

from ..results.analysis import Check
from ..stats.inference.f_tests import FTest
from ..stats.least_squares.observed_fit import ObservedFit
from ..stats.least_squares.slopes_and_additivity import equal_slopes, non_additivity
from ..stats.levels import BLOCK, CELL, UNIT
from ..study.measured.measured_trial import MeasuredTrial
from ..text.statements import Statement

Found = Iterator[tuple[str, str, FTest | Statement]]  # a test's name, the model it tests, and its result or why none


def checks(trial: MeasuredTrial, alpha: float) -> dict[str, Check]:
    """Every check that the trial's design and covariates call for, by name."""
    fits = {model.name: trial.fit(model) for model in trial.models if model.terms.observed == UNIT}
    found = [*_of_blocks(trial, fits), *_of_covariates(trial, fits)]
    return {name: _check(model, Statement(f"question.{name}"), test, alpha) for name, model, test in found}


def _check(model: str, question: Statement, test: FTest | Statement, alpha: float) -> Check:
    check = partial(Check, model=model, question=question)
    if isinstance(test, Statement):
        return check(answer=test)
    if test.p_value is None:
        return check(answer=Statement("answer.exact_fit" if test.df and test.error_df else "answer.no_df"))
    answer = Statement("answer.yes" if test.p_value < alpha else "answer.not_shown")
    return check(answer=answer, df=test.df, error_df=test.error_df, ss=test.ss, f=test.f, p_value=test.p_value)


def _between(small: ObservedFit, large: ObservedFit) -> FTest:
    return FTest.between(small.error, large.error)


def _of_blocks(trial: MeasuredTrial, fits: dict[str, ObservedFit]) -> Found:
    if BLOCK not in trial.design.factors:
        return
    two_way = fits["two_way"]
    yield "blocks", "one_way", _between(fits["one_way"], two_way)
    if trial.cells.replicated:
        yield "interaction", "two_way", _between(two_way, fits["two_way_interaction"])
        return
    yield "interaction", "two_way", Statement("answer.no_replicates")
    if two_way.estimable:
        yield "non_additivity", "two_way", non_additivity(two_way, BLOCK)


def _of_covariates(trial: MeasuredTrial, fits: dict[str, ObservedFit]) -> Found:
    if not trial.covariates:
        return
    spaces, ancova, baseline = trial.spaces, fits["ancova"], fits[trial.baseline.name]
    both = fits.get("two_way_ancova", ancova)
    adds = both.error_df < baseline.error_df
    if adds:
        yield "covariates", trial.baseline.name, _between(baseline, both)
    if both is not ancova:
        same = Statement("answer.covariates_span_blocks")
        test = _between(ancova, both) if ancova.error_df > both.error_df else same
        yield "blocks_after_covariates" if adds else "lack_of_fit", "ancova", test
    if "two_way_interaction" in fits and adds:
        cells = ObservedFit(spaces, both.terms.plus(CELL))
        yield "interaction_after_covariates", "two_way_ancova", _between(both, cells)
        if spaces.lies_in([CELL], trial.every_covariate):
            yield "lack_of_fit_cells", "ancova", _between(ancova, cells)
    too_large = Statement("answer.too_large")
    yield "equal_slopes", "ancova", equal_slopes(ancova) or too_large
    if both is not ancova:
        yield "equal_slopes_with_blocks", "two_way_ancova", equal_slopes(both) or too_large
