"""The whole loop: plan a book, fill it from the spec's own noise, analyse it, and hold the advice against that."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ..advice.figures.planned_analysis import as_run
from ..analysis.many_responses import ManyTests
from ..api.advice import advice_for
from ..contract.simulation import SimulatedSpec
from ..results.advice import Advice
from ..results.precision import EffectAdvice, ModelAdvice
from ..stats.arrays import Flags, Floats
from ..stats.inference.hypotheses import FactorialEffect
from ..stats.levels import TREATMENT
from ..stats.monte_carlo import Figure, square_root
from ..study.loading import load_study
from ..study.planned_trial import Study
from .case import Case
from .filling import Filler
from .planned_books import PlannedBooks
from .precision import STANDARD_ERRORS, Compared, check_figures, noisy_study, within_the_model

_TRIALS_IN_A_BOOK = 10
_FEWEST_BOOKS, _MOST_BOOKS, _ROWS_IN_ALL_BOOKS = 40, 200, 10_000
_APPROXIMATION = 0.02  # of a power, or of an SED as a share: what lost units and large mixed models may be off by


def closed_loop(case: Case) -> str:
    """Fails unless analysing the filled-in book gives the promised error df, precision, power and alpha."""
    if isinstance(case.study.keys, SimulatedSpec):
        return "It draws its own trials, which the check of precision fits."
    # A design is the same whatever is measured, and the filler's noise is Gaussian.
    is_plain = case.study.variances and not (case.study.natural.has_link or case.study.structure.summary)
    study = case.study if is_plain else noisy_study(case)
    means = np.sin(np.arange(len(study.questions.treatments)) ** 2).reshape(-1, study.cells.size(TREATMENT))
    detectable = as_run(study, ()).fit.pair_variances()[0].true.value ** 0.5 * 2.5
    by_treatment = (within_the_model(study, means) * detectable / np.ptp(means)).T.squeeze().tolist()
    changes = {"costs": None, "curve": None, "goal": {"treatment_means": by_treatment}}
    study = load_study(
        replace(study.document, data={**study.document.data, **changes}),
        case.registry,
    )
    books = int(np.clip(_ROWS_IN_ALL_BOOKS // study.rows, _FEWEST_BOOKS, _MOST_BOOKS))
    found = list(against_analyses(study, advice_for(study), books))
    check_figures(found)
    return (
        f"{len(found)} figures agree with {books * _TRIALS_IN_A_BOOK:,} trials that were filled in and analysed. "
        f"They would show an error of {_visible(found, 'The power'):.0f} points in a power, "
        f"or {_visible(found, 'The type I error'):.1f} in a type I error."
    )


def _visible(found: Sequence[Compared], kind: str) -> float:
    """The least error, in points, that would fail every figure of this kind."""
    errors = [math.hypot(error, simulated.margin()) for name, _, error, simulated in found if name.startswith(kind)]
    return 100 * STANDARD_ERRORS * max(errors)


def against_analyses(study: Study, advice: Advice, books: int) -> Iterator[Compared]:
    """Each promised figure beside that of the analyses. The goal must give the treatments' means."""
    expected, alpha = advice.recommendation.expected, advice.goal.alpha
    assert expected is not None
    fits = list(_analysed_books(study, advice, books))
    slack = _APPROXIMATION / STANDARD_ERRORS * bool(study.losses or study.within_blocks)

    dfs = np.round([np.max([*one.error_dfs.values()], axis=0) for one in fits])
    simulated_df = Figure(float(np.nanmedian(dfs)), float(np.nanstd(dfs)) / 8)
    yield "The error df", expected.error_df, 0.2 * float(np.nanstd(dfs) > 0), simulated_df
    if not study.structure.times and expected.sed_reported is not None:
        error = math.hypot(expected.monte_carlo_error.get("sed_reported", 0), slack * expected.sed_reported)
        variances = [one.variances(FactorialEffect((one.means.shape[1],), (0,)).contrasts) for one in fits]
        yield "The reported SED", expected.sed_reported, error, square_root(_average(np.array(variances)))
    stated: dict[str, ModelAdvice | EffectAdvice] = dict(expected.effects) or {TREATMENT: expected}
    for place, (name, one) in enumerate(stated.items()):
        p_values = np.array([[*fit.p_values.values()][place] for fit in fits])
        null, real = np.split(p_values < alpha, 2, axis=1)
        errors = one.monte_carlo_error
        yield f"The type I error of {name}", one.type_i_error, errors.get("type_i_error", 0), _rate(null)
        yield f"The power of {name}", one.power, math.hypot(errors.get("power", 0), slack), _rate(real)


def _average(values: Floats) -> Figure:
    """The mean of some values (books, trials). A book's trials share its covariates, so the error is between books."""
    by_book = np.nanmean(values, axis=1)
    return Figure(float(by_book.mean()), float(by_book.std(ddof=1) / math.sqrt(len(by_book))))


def _rate(rejected: Flags) -> Figure:
    """A share of trials. One that came out as 0 or 1 still has an error."""
    found = _average(rejected.astype(float))
    return Figure(found.value, math.hypot(found.margin(), math.sqrt(2) / rejected.size))


def _analysed_books(study: Study, advice: Advice, books: int) -> Iterator[ManyTests]:
    """Each book's trials under the recommended analysis: first with equal treatments, then with the goal's means."""
    assert advice.recommendation.model is not None
    assert study.alternative is not None
    planned = PlannedBooks(study, study.model(advice.recommendation.model, advice.recommendation.covariates))
    treatments, rng = study.design.treatment.labels, np.random.default_rng(1)
    means = np.reshape(study.alternative.pattern(len(treatments)), (-1, len(treatments)))
    for seed in range(books):
        book = planned.book(seed)
        filler = Filler(study, book)
        covariates, responses = filler.filled(planned.model.terms.covariates, rng, 2 * _TRIALS_IN_A_BOOK)
        responses[_TRIALS_IN_A_BOOK:] += means[filler.time, [treatments.index(label) for label in book[TREATMENT]]]
        yield planned.tests(book.assign(**covariates), responses)
