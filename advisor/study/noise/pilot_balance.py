"""Whether a pilot's treatments changed a covariate."""

from collections.abc import Mapping

import numpy as np

from ...model.term import Term
from ...stats.arrays import Floats, class_means, indicators
from ...stats.inference.f_tests import FTest
from ..measured.measured_trial import MeasuredTrial
from ..measured.structured_trial import StructuredTrial


def balance_of(trial: MeasuredTrial) -> dict[str, float | None]:
    """The p-value of each covariate's differences between the treatments; None if it has no test."""
    if not isinstance(trial, StructuredTrial):
        return trial.balance
    found: dict[str, float | None] = {}
    for index, covariate in enumerate(trial.covariates):
        factors = trial.analysis_model.layout.treatments
        p_values = [_p_value(trial, Term(factor), trial.by_unit(index)) for factor in factors]
        tested = [one for one in p_values if one is not None]
        found[covariate.name] = min(1.0, min(tested) * len(tested)) if tested else None
    return found


def _p_value(trial: StructuredTrial, factor: Term, values: Floats) -> float | None:
    """A treatment factor's F test on the means of its own replicates, within the groupings that hold those."""
    model, layout = trial.analysis_model, trial.analysis_model.layout
    error = next(iter(model.errors_of(factor)))
    replicates = layout.codes(error)
    first = np.unique(replicates, return_index=True)[1]
    means = class_means(replicates, values)
    above = [term for term in (*model.blocking, *model.random) if layout.lies_within(error, term)]
    above = [Term(), *(term for term in above if not layout.lies_within(term, factor))]
    fits = []
    for terms in (above, [*above, factor]):
        design = np.hstack([indicators(layout.codes(term)[first]) for term in terms])
        coefficients, _, rank, _ = np.linalg.lstsq(design, means, rcond=1e-10)
        fits.append((float(np.sum((means - design @ coefficients) ** 2)), len(means) - int(rank)))
    (without, df_without), (left, df) = fits
    if not 0 < df < df_without or without <= 1e-20 * float(means @ means):
        return None
    return FTest(without - left, df_without - df, max(left, 1e-12 * without), df).p_value


def differing(p_values: Mapping[str, float | None], alpha: float) -> dict[str, float]:
    """The covariates that differ between treatments. With several, the chance of any false alarm is held to alpha."""
    tested = {name: p for name, p in p_values.items() if p is not None}
    return {name: p for name, p in tested.items() if p < alpha / len(tested)}
