"""The stated precision, held against whole trials that are simulated and fitted one by one."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import scipy

from ..advice.figures.planned_analysis import TOLERABLE, PlannedAnalysis
from ..advice.plugin_simulation import drawn_trials
from ..api.advice import advice_for
from ..api.simulation import run_of
from ..contract.simulation import SimulatedSpec
from ..results.advice import Advice
from ..results.precision import ModelAdvice
from ..stats.arrays import Floats, Integers, indicators
from ..stats.choice import TYPE_I_LIMIT
from ..stats.inference.critical_values import f_critical
from ..stats.levels import CELL, TREATMENT, UNIT
from ..stats.monte_carlo import Figure, average, square_root
from ..stats.structure.orthogonality import shared_classes
from ..study.noise.assumed_noise import sd_key
from ..study.planned_trial import Study
from ..wording import words
from .brute_force import SampledFits, class_means
from .case import Case, Failure

STANDARD_ERRORS = 4.5  # a right figure is this far out once in 150,000 times
_MOST_TRIALS, _FEWEST_TRIALS, _MOST_ENTRIES = 20_000, 1_000, 1_500_000
_MOST_CAUTIOUS = 0.5  # times alpha
_STEADY_DF = 6  # with fewer, unknown covariates give an estimate's variance too long a tail to average
Compared = tuple[str, float | None, float, Figure]  # what it is, as stated with its error, and as simulated


def precision(case: Case) -> str:
    """Fails if a stated figure is over 4.5 standard errors from that of trials fitted by brute force."""
    if isinstance(case.study.keys, SimulatedSpec):
        found = list(_of_own_simulation(case.study, case.study.keys, case.advice))
    else:
        found = [*_of_algebra(case.study, case.advice), *_of_algebra(*_noisy(case))]
    found = [one for one in found if one[1] is not None]
    check_figures(found)
    if not found and not isinstance(case.study.keys, SimulatedSpec):
        return "All its models have random terms, which the closed loop checks."
    if not found:
        raise Failure("It states no precision: give expected_mse or sed in the Decision's figures.")
    return f"{len(found)} figures agree with simulated trials."


def check_figures(found: Iterable[Compared]) -> None:
    """Fails at the first figure that is further from its simulated value than chance allows."""
    for name, stated, error, simulated in found:
        margin = STANDARD_ERRORS * np.hypot(error, simulated.error or 0) + 1e-9 * abs(simulated.value)
        if stated is not None and abs(stated - simulated.value) > margin:
            measured = f"{simulated.value:.4g} ± {simulated.error:.2g}"
            raise Failure(f"{name} is stated as {stated:.4g}, but is {measured} in simulated trials.")


def noisy_study(case: Case) -> Study:
    """The example's design alone, with noise in every factor, and means that give a middling power."""
    bare, data = case.bare(), case.study.document.data
    sections: dict[str, Any] = dict.fromkeys(data) | {"design": data["design"]}
    sections["assume"] = {"sigma": 1, **{sd_key(name): 1.5 for name in bare.design.factors}}
    sections["assume"] |= {"subsample_sd": 1} if bare.structure.subsamples else {}
    means = np.sin(np.arange(bare.cells.size(TREATMENT)) ** 2) * (8 / bare.cells.n) ** 0.5 * 1.5
    return case.changed(**sections | {"goal": {"treatment_means": within_the_model(bare, means).tolist()}})


def within_the_model(study: Study, means: Floats) -> Floats:
    """Some means (..., treatments), without any effects that the study's model leaves out."""
    basis = study.cells.treatment_basis
    return means if basis is None else means @ basis @ np.linalg.pinv(basis)


def _noisy(case: Case) -> tuple[Study, Advice]:
    """Whatever the example assumes, the usual model must hold alpha where every factor varies."""
    advice = advice_for(study := noisy_study(case))
    usual, alpha = advice.models[advice.baseline], advice.goal.alpha
    rates = [effect.type_i_error for effect in usual.effects.values()] if study.is_split else [usual.type_i_error]
    # A mixed model's test is only approximate.
    low, high = (
        (_MOST_CAUTIOUS, TOLERABLE) if study.ranks(study.baseline).is_mixed else (1 / TYPE_I_LIMIT, TYPE_I_LIMIT)
    )
    for rate in rates or [None]:
        if rate is None or not alpha * low <= rate <= alpha * high:
            found = f"a type I error of {words.rate(rate or 0, alpha)}, not {words.share(alpha)}"
            found = "no test" if rate is None else found
            raise Failure(
                f"Where every factor varies, the baseline {advice.baseline} has {found}. It must fit each factor, or "
                "be in_strata for those that get treatments whole."
            )
    return study, advice


def _of_algebra(study: Study, advice: Advice) -> Iterator[Compared]:
    """The models that least squares fits, in the design's own strata. The closed loop checks the others."""
    for model in study.models if study.variances else ():
        analysis = PlannedAnalysis(study, model)
        if analysis.testable and not analysis.is_simulated and set(model.terms.random) <= set(study.design.strata):
            yield from _of_model(analysis, advice.models[model.name])


def _of_own_simulation(study: Study, keys: SimulatedSpec, advice: Advice) -> Iterator[Compared]:
    run, stated = run_of(study), advice.recommendation.expected
    assert stated is not None
    data, treatments, factors = drawn_trials(study, keys.advise(run), run.seed)
    fits = SampledFits(data.swapaxes(0, 1), indicators(treatments), factors)
    yield from _compared(study, advice.recommendation.model or "", stated, {UNIT: fits}, np.eye(len(fits.root)), 1)


def _of_model(analysis: PlannedAnalysis, stated: ModelAdvice) -> Iterator[Compared]:
    study, terms, cells = analysis.study, analysis.model.terms, analysis.study.cells
    codes = {name: cells.by_unit(name) for name in [*cells.factors, CELL, UNIT]}
    data, treatments = _trials(analysis, codes), indicators(codes[CELL if terms.interaction else TREATMENT])
    treatments = treatments if terms.interaction else within_the_model(study, treatments)
    # The interaction model estimates each cell, and a treatment by the plain average of its cells.
    averaging = indicators(cells.factors[TREATMENT]) if terms.interaction else np.eye(cells.size(TREATMENT))
    fits, scale = {}, 1.0
    for stratum in analysis.ranks.strata:
        level = CELL if terms.observed == CELL else stratum
        names = [] if terms.interaction else [*terms.fixed, *(name for name in terms.random if name != level)]
        shared = [codes[f] if level in (CELL, UNIT) else shared_classes(codes[level], codes[f]) for f in names]
        first = np.unique(codes[level], return_index=True)[1]
        factors = [f[first] for f in shared if f is not None and (not terms.random or f.max() < len(first) - 1)]
        observations, shares = (class_means(codes[level], columns)[first] for columns in (data, treatments))
        fits[stratum], scale = SampledFits(observations, shares, factors), cells.n / len(first) if terms.random else 1
    found = _compared(study, analysis.model.name, stated, fits, averaging / averaging.sum(axis=0), scale)
    is_steady = not study.spaces.unmeasured(terms.covariates) or min(_covariate_dfs(analysis)) >= _STEADY_DF
    yield from (one for one in found if is_steady or "SED" not in one[0])


def _covariate_dfs(analysis: PlannedAnalysis) -> Iterator[int]:
    """The error df left at the level of each covariate that has no values."""
    spaces = analysis.ranks.spaces
    for terms in analysis.ranks.strata.values():
        for level in {spaces.columns[index].level for index in spaces.unmeasured(terms.covariates)}:
            left = spaces.rank(terms.all_factors | {level}, terms.covariates) - spaces.model_rank(terms)
            yield _STEADY_DF if spaces.estimable(terms, [level] * (left + 1)) else left


def _trials(analysis: PlannedAnalysis, codes: Mapping[str, Integers]) -> Floats:
    """With no treatment effect: by unit, trial, and covariate or response."""
    cells, rng = analysis.study.cells, np.random.default_rng(1)
    entries = max(cells.n * (1 + len(analysis.model.terms.covariates)), cells.size(TREATMENT) ** 2)
    count = int(np.clip(_MOST_ENTRIES // entries, _FEWEST_TRIALS, _MOST_TRIALS))

    def drawn(level: str) -> Floats:
        return np.asarray(rng.standard_normal((cells.size(level), count))[codes[level]])

    columns = [analysis.study.covariates[index].column for index in analysis.model.terms.covariates]
    covariates = [
        drawn(one.level) if one.values is None else np.repeat(one.values[codes[one.level], None], count, axis=1)
        for one in columns
    ]
    response = sum(np.sqrt(variance) * drawn(level) for level, variance in analysis.noise.components)
    return np.stack([*covariates, np.asarray(response)], axis=2)


def _hardest_to_find(study: Study, count: int) -> Floats:
    """The smallest means that the model allows in which some two treatments differ by 1."""
    allowed = within_the_model(study, np.eye(count))
    lengths = allowed.diagonal()[:, None] + allowed.diagonal() - 2 * allowed
    first, second = np.unravel_index(lengths.argmax(), lengths.shape)
    return np.asarray((allowed[first] - allowed[second]) / lengths.max())


def _compared(
    study: Study, name: str, stated: ModelAdvice, fits: Mapping[str, SampledFits], averaging: Floats, scale: float
) -> Iterator[Compared]:
    """`averaging` leads from what is fitted to the treatments, and `scale` from the last fit's MSE to a unit's."""
    finest, count = [*fits.values()][-1], len(averaging.T)
    questions = study.questions_on_means
    means = np.array(questions.alternative.pattern(count)) if questions.alternative else None
    if questions.alternative and questions.alternative.difference and study.cells.treatment_basis is not None:
        means = questions.alternative.difference * _hardest_to_find(study, count)

    def rate(fit: SampledFits, contrasts: Floats, at: Floats | None) -> Figure:
        f = fit.f(averaging @ contrasts, 0 if at is None else at @ contrasts)
        found = float(np.mean(f > f_critical(study.spec.goal.alpha, len(contrasts.T), fit.df)))
        return Figure(found, float(np.sqrt((found * (1 - found) + 2 / len(f)) / len(f))))

    def of(field: str, title: str, simulated: Figure) -> Compared:
        return f"The {title} of {name}", getattr(stated, field), stated.monte_carlo_error.get(field, 0), simulated

    errors = sum(fit.estimates @ (averaging.T @ fit.root).T for fit in fits.values())
    variance = average(2 * np.var(errors, axis=1, ddof=1))
    yield of("error_df", "error df", Figure(finest.df, 0))
    yield of("expected_mse", "expected MSE", average(scale * finest.mse))
    yield of("sed", "SED", square_root(variance))
    if not study.is_split:
        differences = scipy.linalg.orth(within_the_model(study, np.diff(np.eye(count), axis=0)).T, 1e-9)
        yield of("type_i_error", "type I error", rate(finest, differences, None))
        if means is not None:
            yield of("power", "power", rate(finest, differences, means))
    for key, effect in stated.effects.items():
        fit, contrasts = fits[effect.stratum or UNIT], questions.effects[key].contrasts
        has_means = questions.alternative and questions.alternative.difference is None
        for field, at in [("type_i_error", None), ("power", means)] if has_means else [("type_i_error", None)]:
            error = effect.monte_carlo_error.get(field, 0)
            yield f"The {field} of {key} in {name}", getattr(effect, field), error, rate(fit, contrasts, at)
