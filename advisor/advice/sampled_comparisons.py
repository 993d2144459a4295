"""Effects and contrasts for a design type that simulates itself, by fitting the trials that it draws."""

from dataclasses import replace

import numpy as np

from ..errors import blaming_plugin
from ..linear.cells import TREATMENT, Floats
from ..linear.comparisons import family_critical
from ..linear.critical import f_critical, t_critical
from ..linear.exact import Figure
from ..linear.hypotheses import Contrast, Term
from ..linear.power import detectable
from ..linear.sampled import Estimated, SampledFits, indicators
from ..linear.simulated import average
from ..linear.strata import Spread
from ..simulated import Decision
from ..study import Study, cells_of
from .comparisons import add_interval, records
from .noting import Figures, root
from .results import ModelAdvice

_MOST_TRIALS, _FEWEST_TRIALS, _MOST_ENTRIES = 10_000, 100, 10_000_000


def drawn_fits(study: Study, decision: Decision, seed: int) -> SampledFits:
    """The recommended analysis, on as many trials as are affordable."""
    design, cells = decision.design, cells_of(decision.design)
    models = {model.name: model for model in design.models}
    model = models.get(decision.model or "", models[design.baseline])
    entries = max(cells.n * (1 + len(decision.covariates)), cells.size(TREATMENT) ** 2)
    count = int(np.clip(_MOST_ENTRIES // entries, _FEWEST_TRIALS, _MOST_TRIALS))
    with blaming_plugin(study.design_type):
        if decision.draw is None:
            raise ValueError("its Decision has no draw function")
        data = np.asarray(decision.draw(np.random.default_rng([seed, 2**32]), count), dtype=float)
        if data.ndim != 3 or data.shape[:2] != (count, cells.n) or not np.isfinite(data).all():
            raise ValueError("draw must give finite numbers by trial, unit, and covariate with the response last")
    by_unit = {name: np.repeat(codes, cells.counts) for name, codes in cells.factors.items()}
    return SampledFits(data.swapaxes(0, 1), indicators(by_unit[TREATMENT]), [by_unit[name] for name in model.factors])


def with_comparisons(model: ModelAdvice, study: Study, fits: SampledFits) -> ModelAdvice:
    found = {name: Figures() for name in study.questions.hypotheses}
    for name, hypothesis in study.questions.hypotheses.items():
        estimated = fits.estimated(hypothesis.contrasts)
        if isinstance(hypothesis, Term):
            _add_term(found[name], study, fits, hypothesis, estimated)
        else:
            _add_contrast(found[name], study, fits, hypothesis, estimated)
    effects, contrasts = records(study, found)
    return replace(model, effects=effects, contrasts=contrasts)


def _variance(errors: Floats) -> Figure:
    return average(np.mean(errors**2, axis=1))


def _add_term(figures: Figures, study: Study, fits: SampledFits, term: Term, estimated: Estimated) -> None:
    # Under randomisation no two levels are harder to compare than another two.
    plain, critical = term.least_precise(np.zeros((term.df, 0))), f_critical(study.spec.goal.alpha, term.df, fits.df)
    figures.fields["error_df"] = fits.df
    figures.add(sed=root(_variance(estimated.errors)))
    if len(term.factors) == 1:
        figures.add(sed_within=root(_variance(fits.estimates @ (term.simple_contrasts.T @ fits.root).T)))
    pattern = plain[:, 0] / np.sum(plain**2)
    _add_rates(figures, study, estimated, term.contrasts, pattern, critical, critical)


def _add_contrast(figures: Figures, study: Study, fits: SampledFits, contrast: Contrast, estimated: Estimated) -> None:
    family = contrast.family
    members = np.zeros((0, 0)) if family.contrasts is None else np.pad(family.contrasts, ((0, 0), (1, 0))).T @ fits.root
    alpha, column = study.spec.goal.alpha, contrast.contrasts[:, 0]
    critical = family_critical(family, alpha, members)(fits.df)
    add_interval(figures, Spread(_variance(estimated.errors), average(estimated.reported[:, 0]), fits.df), critical)
    pattern = contrast.per_difference * column / (column @ column)
    _add_rates(figures, study, estimated, contrast.contrasts, pattern, critical**2, t_critical(alpha, fits.df) ** 2)


def _add_rates(
    figures: Figures,
    study: Study,
    estimated: Estimated,
    contrasts: Floats,
    pattern: Floats,
    critical: float,
    plain: float,
) -> None:
    """`pattern` is the means at a difference of 1, and `plain` the critical F before any adjustment."""

    def rate(means: Floats) -> Figure:
        return average((estimated.f(means @ contrasts) > critical).astype(float))

    def at_difference(difference: float) -> Figure:
        return rate(difference * pattern)

    effect, power = study.effect, None
    guess = 3 * float(np.sqrt(estimated.reported.mean()) / np.abs(pattern @ contrasts).max())
    if effect is not None and effect.means is not None:
        power = rate(effect.means - effect.means.mean())
    elif effect is not None:
        power = at_difference(effect.difference or 0)
    figures.add(
        type_i_error=average((estimated.f() > plain).astype(float)),
        power=power,
        detectable_difference=detectable(at_difference, study.spec.goal.power, guess),
    )
