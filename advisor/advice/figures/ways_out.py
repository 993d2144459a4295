"""Where no practical size reaches the goal: what else would help, and by how much."""

from dataclasses import replace

from ...results.advice import WaysOut
from ...results.precision import ModelAdvice
from ...stats.least_squares.rejection_rates.draws import ROUGH
from ...stats.levels import OF_A_UNIT, TREATMENT
from .planned_analysis import PlannedAnalysis


def ways_out(chosen: PlannedAnalysis, expected: ModelAdvice) -> WaysOut | None:
    """The differences that the trial could then detect; None if it meets its goal, or a practical size would."""
    study, sizes = chosen.study, expected.sizes.values()
    if not chosen.has_power or chosen.attained.value >= study.target or any(size.is_practical for size in sizes):
        return None
    if not sizes or chosen.detectable is None:
        return None
    halved = {level: (1 + chosen.explained[level]) / 2 for level in OF_A_UNIT}
    with_covariate = replace(chosen, shares={**chosen.explained, **halved}, effort=ROUGH).detectable
    treatments = study.cells.size(TREATMENT)
    # In a factorial every unit serves every effect, and more units at a site do little against the sites' own noise.
    has_spare = treatments > 2 and not study.questions.aims and not study.site_factor
    return WaysOut(
        detectable_difference=chosen.detectable.value,
        with_covariate=with_covariate.value if with_covariate else None,
        with_two_treatments=chosen.detectable.value * (2 / treatments) ** 0.5 if has_spare else None,
    )
