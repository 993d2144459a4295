"""The whole loop: plan a book, fill it from the spec's own noise, analyse it, and hold the advice against the results.

The noise is built from the book's own columns, and shares no algebra with the advice.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ..advice.planned_analysis import as_run
from ..analysis.fitted_model import FittedModel
from ..analysis.steps import main_fit, table_to_analyse
from ..api.advice import advice_for
from ..contract.simulation import SimulatedSpec
from ..fieldbook.planned_roles import columns_of, planned_roles
from ..fieldbook.steps import make_book
from ..results.advice import Advice, EffectAdvice, ModelAdvice
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats, Integers, joint
from ..stats.monte_carlo import Figure, average, square_root
from ..study.book_columns import book_names
from ..study.loading import load_study
from ..study.planned_trial import Study
from ..variation_levels import CELL, SUBSAMPLE, TIME, TREATMENT, UNIT
from .case import Case
from .precision import STANDARD_ERRORS, Compared, check_figures, noisy_study

if TYPE_CHECKING:
    import pandas as pd

_TRIALS, _TRIALS_PER_BOOK = 200, 10
_APPROXIMATION = 0.02  # of a power, or of an SED as a share: what lost units and large mixed models may be off by

Fills = dict[str, Floats]  # by column


def closed_loop(case: Case) -> str:
    """Fails unless analysing the filled-in book gives the promised error df, precision, power and alpha."""
    if isinstance(case.study.keys, SimulatedSpec):
        return "It draws its own trials, which the check of precision fits."
    # A design is the same whatever is measured, and the filler's noise is Gaussian.
    study = case.study if case.study.variances and not case.study.natural else noisy_study(case)
    means = np.sin(np.arange(len(study.questions.treatments)) ** 2).reshape(-1, study.cells.size(TREATMENT))
    detectable = as_run(study, ()).fit.pair_variances()[0].true.value ** 0.5 * 2.5
    by_treatment = (means * detectable / np.ptp(means)).T.squeeze().tolist()
    study = load_study(
        replace(study.document, data={**study.document.data, "costs": None, "goal": {"treatment_means": by_treatment}}),
        case.registry,
    )
    found = list(against_analyses(study, advice_for(study), _TRIALS))
    check_figures(found)
    return f"{len(found)} figures agree with {_TRIALS} books that were filled in and analysed."


def against_analyses(study: Study, advice: Advice, trials: int) -> Iterator[Compared]:
    """Each promised figure beside that of the analyses. Powers are compared if the goal gives the treatments' means."""
    expected, alpha = advice.recommendation.expected, advice.goal.alpha
    assert expected is not None
    fits = [(null.result, real.result) for null, real in analysed_books(study, advice, trials)]
    slack = _APPROXIMATION / STANDARD_ERRORS * bool(study.spec.assume.loss or study.within_blocks)

    def rate(p_values: Iterable[float | None]) -> Figure:
        found = float(np.mean([p is not None and p < alpha for p in p_values]))
        return Figure(found, math.sqrt((found * (1 - found) + 2 / trials) / trials))

    dfs = [null.error_df for null, _ in fits]
    yield (
        "The error df",
        expected.error_df,
        0.2 * float(np.ptp(dfs) > 0),
        Figure(float(np.median(dfs)), float(np.std(dfs)) / 8),
    )
    if not study.structure.times and expected.sed_reported is not None:
        error = math.hypot(expected.monte_carlo_error.get("sed_reported", 0), slack * expected.sed_reported)
        yield (
            "The reported SED",
            expected.sed_reported,
            error,
            square_root(average(np.array([(null.sed or 0) ** 2 for null, _ in fits]))),
        )
    stated: dict[str, ModelAdvice | EffectAdvice] = dict(expected.effects) or {TREATMENT: expected}
    for place, (name, one) in enumerate(stated.items()):
        null, real = ([[*fit[which].effects.values()][place].p_value for fit in fits] for which in (0, 1))
        yield f"The type I error of {name}", one.type_i_error, one.monte_carlo_error.get("type_i_error", 0), rate(null)
        if advice.goal.treatment_means is not None:
            yield (
                f"The power of {name}",
                one.power,
                math.hypot(one.monte_carlo_error.get("power", 0), slack),
                rate(real),
            )


def analysed_books(study: Study, advice: Advice, trials: int) -> Iterator[tuple[FittedModel, FittedModel]]:
    """The recommended analysis of each trial, with equal treatments and with the goal's means."""
    assert advice.recommendation.model is not None
    model, rng = study.model(advice.recommendation.model, advice.recommendation.covariates), np.random.default_rng(1)
    response, treatments = study.spec.responses[0], study.design.treatment.labels
    means = np.array(study.alternative.pattern(len(treatments)) if study.alternative else [0.0] * len(treatments))
    means = np.resize(means, (max(len(study.structure.times), 1), len(treatments)))
    for trial in range(trials):
        if trial % (1 if study.at_places else _TRIALS_PER_BOOK) == 0:
            seeded = study.spec.model_copy(update={"plan": study.spec.plan.model_copy(update={"seed": trial})})
            book = make_book(replace(study, spec=seeded), model).to_frame()
            request = AnalysisRequest.model_validate({"data": book, **planned_roles(study, model)})
            table, filler = table_to_analyse(request), Filler(study, book)
        fills = filler.filled(model.terms.covariates, rng)
        effects = means[filler.time, [treatments.index(label) for label in book[TREATMENT]]]
        null, real = (
            replace(table, columns={**table.columns, **fills, response: fills[response] + one}) for one in (0, effects)
        )
        yield main_fit(request, null), main_fit(request, real)


class Filler:
    """Draws a book's response, and those of its covariates that it has no values of."""

    def __init__(self, study: Study, book: "pd.DataFrame") -> None:
        self.study, self.book, self.names = study, book, book_names(study)
        structure = study.structure
        self.time = (
            np.array([structure.times.index(one) for one in book[TIME]])
            if structure.times
            else np.zeros(len(book), dtype=np.int64)
        )
        self.classes = cache(self._classes)

    def _classes(self, level: str) -> Integers:
        study = self.study
        own = {UNIT: ["plot"], SUBSAMPLE: ["plot", study.structure.subsample_name]}.get(level)
        columns = own or columns_of(study, [*study.design.factors, TREATMENT] if level == CELL else level.split(":"))
        return joint(*(np.unique(self.book[name].to_numpy(str), return_inverse=True)[1] for name in columns))

    def filled(self, covariates: Sequence[int], rng: np.random.Generator) -> Fills:
        """The response with no treatment effect, and these covariates. Each has the slope 1."""
        study, variances, correlations = self.study, self.study.variances or {}, self.study.correlations
        response, fills = np.zeros(len(self.book)), dict[str, Any]()
        # With times, a covariate explains a share of what they have in common.
        common = dict.fromkeys([UNIT, SUBSAMPLE], 1 / np.linalg.inv(correlations).sum())
        left = {
            level: variance * (correlations if level in common else np.ones_like(correlations))
            for level, variance in variances.items()
        }

        def drawn(level: str, size: int = 1) -> Floats:
            return np.asarray(rng.standard_normal((self.classes(level).max() + 1, size))[self.classes(level)])

        for covariate in [study.covariates[index] for index in covariates]:
            parts = {
                level: share * variances.get(level, 0) * common.get(level, 1)
                for level, share in covariate.shares.items()
            }
            left |= {level: left[level] - part for level, part in parts.items() if part}
            if self.book[column := self.names.covariates[covariate.name]].isna().all():
                fills[column] = sum(max(part, 1e-9) ** 0.5 * drawn(level)[:, 0] for level, part in parts.items())
                response += fills[column]
        for level, covariance in left.items():
            values, vectors = np.linalg.eigh(covariance)
            response += np.sum(
                drawn(level, len(values)) * (vectors * np.sqrt(np.maximum(values, 0)))[self.time], axis=1
            )
        is_lost = special.ndtr(drawn(UNIT)[:, 0]) < (study.spec.assume.loss or 0)
        return fills | {study.spec.responses[0]: np.where(is_lost, np.nan, response)}
