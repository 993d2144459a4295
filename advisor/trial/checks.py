"""F tests of the models' form: blocks, covariates, interaction, lack of fit and equal slopes."""

from collections.abc import Iterator
from dataclasses import replace

from ..design import BLOCK
from ..linear.cells import CELL
from ..linear.departures import equal_slopes, non_additivity
from ..linear.observed import FTest, Observed
from ..study import Measured
from .results import Check

Found = Iterator[tuple[str, str, FTest | str]]  # a test's name, the model that it tests, and its result or why none

_QUESTIONS = {
    "blocks": "Do blocks differ?",
    "covariates": "Do the covariates explain anything more?",
    "blocks_after_covariates": "Do blocks differ, after the covariates?",
    "interaction": "Interaction: do treatment differences vary between blocks?",
    "interaction_after_covariates": "Is there interaction, after the covariates?",
    "non_additivity": "Tukey's test: do treatment differences grow or shrink with the block mean?",
    "lack_of_fit": "Lack of fit: does ANCOVA miss differences between blocks?",
    "lack_of_fit_cells": "Lack of fit: does ANCOVA miss differences between cells?",
    "equal_slopes": "Equal slopes: do they differ between treatments?",
    "equal_slopes_with_blocks": "Equal slopes: do they differ between treatments, with blocks fitted?",
}


def checks(trial: Measured, alpha: float) -> dict[str, Check]:
    fits = {model.name: trial.fit(model) for model in trial.models if not model.on_cell_means}
    found = [*_of_blocks(trial, fits), *_of_covariates(trial, fits)]
    return {name: _check(model, _QUESTIONS[name], test, alpha) for name, model, test in found}


def _check(model: str, question: str, test: FTest | str, alpha: float) -> Check:
    if isinstance(test, str):
        return Check(model=model, question=question, answer=test)
    if test.p_value is None:
        cause = "there is no df for it" if not test.df or not test.error_df else "the fit is exact"
        return Check(model=model, question=question, answer=f"Cannot be tested: {cause}.")
    return Check(
        model=model,
        question=question,
        answer="Yes." if test.p_value < alpha else "Not shown.",
        df=test.df,
        error_df=test.error_df,
        ss=test.ss,
        f=test.f,
        p_value=test.p_value,
    )


def _between(small: Observed, large: Observed) -> FTest:
    return FTest.between(small.error, large.error)


def _of_blocks(trial: Measured, fits: dict[str, Observed]) -> Found:
    if BLOCK not in trial.design.factors:
        return
    two_way = fits["two_way"]
    yield "blocks", "one_way", _between(fits["one_way"], two_way)
    if trial.cells.replicated:
        yield "interaction", "two_way", _between(two_way, fits["two_way_interaction"])
        return
    yield "interaction", "two_way", "Cannot be tested in full: no cell has two units."
    if two_way.estimable:
        yield "non_additivity", "two_way", non_additivity(two_way, BLOCK)


def _of_covariates(trial: Measured, fits: dict[str, Observed]) -> Found:
    if not trial.covariates:
        return
    spaces, ancova, baseline = trial.spaces, fits["ancova"], fits[trial.baseline.name]
    both = fits.get("two_way_ancova", ancova)
    adds = both.error_df < baseline.error_df
    if adds:
        yield "covariates", trial.baseline.name, _between(baseline, both)
    if both is not ancova:
        same = "Nothing to test: the covariates capture every difference between blocks."
        test = _between(ancova, both) if ancova.error_df > both.error_df else same
        yield "blocks_after_covariates" if adds else "lack_of_fit", "ancova", test
    if "two_way_interaction" in fits and adds:
        cells = Observed(spaces, replace(both.terms, factors=both.terms.factors | {CELL}))
        yield "interaction_after_covariates", "two_way_ancova", _between(both, cells)
        if spaces.lies_in([CELL], trial.every_covariate):
            yield "lack_of_fit_cells", "ancova", _between(ancova, cells)
    too_large = "Not tested: a slope for every treatment is too large a model."
    yield "equal_slopes", "ancova", equal_slopes(ancova) or too_large
    if both is not ancova:
        yield "equal_slopes_with_blocks", "two_way_ancova", equal_slopes(both) or too_large
