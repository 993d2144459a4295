"""Advice from a design type that simulates itself."""

from dataclasses import replace

import numpy as np

from ..contract.run import Run
from ..contract.simulation import Decision, SimulatedSpec
from ..errors import blaming_plugin
from ..results.advice import Advice, Recommendation
from ..results.precision import KeyFigures
from ..results.simulation import findings_as_fields
from ..stats.arrays import Floats, Integers
from ..stats.least_squares.many_trials import DrawnFit, fit_trials
from ..stats.levels import TREATMENT
from ..study.design.trial import Trial, cells_of
from ..study.planned_trial import Study
from ..study.resizing import Resizer
from .details import EVERY_DETAIL
from .figures.effects_and_contrasts import drawn_comparison_advice
from .steps import assembled
from .warnings import about_comparisons

_MOST_TRIALS, _FEWEST_TRIALS, _MOST_ENTRIES = 10_000, 100, 10_000_000


def advise_by_simulation(study: Study, keys: SimulatedSpec, run: Run) -> Advice:
    """The design type gives the figures and the decision, and the core the structure of the design decided on."""
    with blaming_plugin(study.design_type):
        decision = keys.advise(run)
    decided = replace(study, design=decision.design, cells=cells_of(decision.design), variances=None)
    resizer, name = Resizer(decided), decision.model
    models = EVERY_DETAIL.models(decided, resizer)
    usual, further, trials = models[decided.baseline.name], [], 0
    models |= {key: replace(models.get(key, usual), **figures) for key, figures in decision.figures.items()}
    if study.questions.comparisons and name is not None:
        data, treatments, factors = drawn_trials(study, decision, run.seed)
        fit = DrawnFit(fit_trials(data[..., -1], data[..., :-1].swapaxes(1, 2), treatments, factors))
        effects, contrasts = drawn_comparison_advice(study, fit)
        models[name] = replace(models[name], effects=effects, contrasts=contrasts)
        further, trials = list(about_comparisons(study, models[name])), len(data)
    covariates, expected = tuple(decision.covariates), models.get(name or "")
    chosen = Recommendation(model=name, covariates=covariates, reason=decision.reason, expected=expected)
    findings = findings_as_fields(decision.findings, study.loading_warnings, further)
    figures = KeyFigures(lsd=expected.half_width, pair=None, f_test=None) if expected else None
    return replace(assembled(decided, models, chosen, resizer), key_figures=figures, _drawn_trials=trials, **findings)


def drawn_trials(study: Study, decision: Decision, seed: int) -> tuple[Floats, Integers, list[Integers]]:
    """As many of the decision's trials as are affordable: (trials, n, covariates and then the response).

    With them come each unit's treatment, and its class of each factor in the recommended model.
    """
    trial = Trial(study.design_type, decision.design, cells := cells_of(decision.design), ())
    entries = max(cells.n * (1 + len(decision.covariates)), cells.size(TREATMENT) ** 2)
    count = int(np.clip(_MOST_ENTRIES // entries, _FEWEST_TRIALS, _MOST_TRIALS))
    with blaming_plugin(study.design_type):
        if decision.draw is None:
            raise ValueError("its Decision has no draw function")
        data = np.asarray(decision.draw(np.random.default_rng([seed, 2**32]), count), dtype=float)
        if data.ndim != 3 or data.shape[:2] != (count, cells.n) or not np.isfinite(data).all():
            raise ValueError("draw must give finite numbers by trial, unit, and covariate with the response last")
    model = trial.all_models.get(decision.model or "", trial.baseline)
    return data, cells.by_unit(TREATMENT), [cells.by_unit(name) for name in model.terms.fixed]
