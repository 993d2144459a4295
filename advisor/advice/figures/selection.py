"""In a variety trial: how likely the best entry is to come out among the top few."""

import math

import numpy as np

from ...model.treatments import structure_in
from ...results.precision import Selection, SelectionCase
from ...stats.levels import TREATMENT, UNIT
from ...stats.power.selection import chances_among_top, intensity
from ...study.design.trial import cells_of
from ...study.planned_trial import Study
from .planned_analysis import PlannedAnalysis

_VARIETIES = {"variety", "entry", "line", "hybrid", "cultivar", "genotype", "clone", "accession", "family"}
_FEWEST, _FEWEST_UNNAMED = 6, 12  # entries; and where only the design says that they are such
_TOPS = 1, 3, 5, 10, 20, 50
_GUESSES = 0.5, 1.0, 2.0  # times the SD between units


def entries_of(study: Study) -> list[int]:
    """The treatments that are selected among, which checks are not; none, unless it is a variety trial."""
    design, count = study.design, len(study.design.treatment.labels)
    groups = design.exchangeable[1:] if len(design.exchangeable) > 1 else [range(count)]
    is_named = study.structure.treatment_name.lower() in _VARIETIES
    is_usual = bool(design.exchangeable) and design.previous is None and count >= _FEWEST_UNNAMED
    is_wanted = study.spec.assume.treatment_sd is not None or (is_named and count >= _FEWEST) or is_usual
    return (
        [int(one) for group in groups for one in group]
        if is_wanted and not structure_in(design.treatment.labels).factors
        else []
    )


def selection(analysis: PlannedAnalysis) -> Selection | None:
    """For the recommended analysis. Unless the entries' SD is given, at a low, a middle and a high guess at it."""
    study, given = analysis.study, analysis.study.spec.assume.treatment_sd
    if not (entries := entries_of(study)) or not math.isfinite(mean := analysis.fit.pair_variances()[0].true.value):
        return None
    covariance = analysis.fit.covariance()
    weights = np.bincount(entries, minlength=len(covariance.diagonal)) / len(entries)
    among_entries = 2 * covariance.against_mix(weights)[entries].sum() / (len(entries) - 1)
    error = math.sqrt(mean * among_entries / covariance.mean() / 2)
    sigma = math.sqrt(PlannedAnalysis(study, study.baseline).noise.at(UNIT))
    tops = [top for top in _TOPS if top <= max(len(entries) // 4, min(3, len(entries) // 2), 1)]
    cases = tuple(
        SelectionCase(
            treatment_sd=sd,
            heritability=sd**2 / (sd**2 + error**2),
            chances=tuple(chances_among_top(len(entries), tops, error / sd)),
            gains=tuple(intensity(len(entries), top) * sd**2 / math.hypot(sd, error) for top in tops),
        )
        for sd in ([given] if given else [float(f"{sigma * times:.2g}") for times in _GUESSES])
    )
    # The entries that a site has are mostly on one plot there.
    plots = cells_of(study.base).units(TREATMENT)
    is_screening = len(entries) >= _FEWEST_UNNAMED and bool(study.design.exchangeable) and np.median(plots) < 2
    return Selection(
        entries=len(entries), tops=tuple(tops), is_guessed=given is None, cases=cases, is_screening=bool(is_screening)
    )
