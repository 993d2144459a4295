"""A trial's design, as a report gives it."""

import numpy as np

from ..model.aliases import aliases_of, resolution_of
from ..model.partial_factorial import OverTimes, PartialFactorial
from ..model.treatments import structure_in
from ..results.planned_trial import DesignSummary
from ..stats.levels import BLOCK, TREATMENT, groupings
from .design.randomised_trial import RandomisedTrial
from .design.structure import Structure
from .design.trial import Trial, cells_of

_PICTURED = 12  # blocks, and treatments


def design_summary(trial: Trial) -> DesignSummary:
    """The design's labels and sizes."""
    cells, blocks = trial.cells, trial.design.factors.get(BLOCK)
    structure = trial.structure if isinstance(trial, RandomisedTrial) else Structure()
    treatments = structure_in(trial.design.treatment.labels)
    applied = treatments.applied if isinstance(treatments, OverTimes) else treatments
    return DesignSummary(
        type=trial.design_type,
        n=cells.n,
        treatments=tuple(trial.design.treatment.labels),
        blocks=None if blocks is None else tuple(blocks.labels),
        cells=len(cells.counts),
        min_replicates=int(cells.counts.min()),
        max_replicates=int(cells.counts.max()),
        balanced=cells.balanced,
        connected=trial.spaces.estimable(trial.baseline.terms),
        factors={name: cells.size(name) for name in groupings(trial.design.factors)},
        strata=trial.whole_plots,
        unit_name=structure.unit_name,
        treatment_name=structure.treatment_name,
        subsamples=structure.subsamples,
        subsample_name=structure.subsample_name if structure.subsamples else None,
        sites=tuple(structure.sites),
        years=tuple(structure.years),
        times=tuple(structure.visits),
        treatment_factors=treatments.factors or None,
        controls=applied.plus if isinstance(applied, PartialFactorial) else (),
        resolution=resolution_of(applied),
        aliases=aliases_of(applied),
        _has_chosen_terms=isinstance(applied, PartialFactorial) and applied.terms is not None,
        _combinations=len(applied.combinations) if isinstance(applied, PartialFactorial) else None,
        efficiency_factor=trial.design.efficiency_factor,
        efficiency_bound=trial.design.efficiency_bound,
        _is_summarised=structure.summary is not None,
        _subject_name=structure.subject_name,
        _within_units=structure.within_units,
        _picture=_picture(_at_one_site(trial) if structure.repeated_over else trial),
    )


def _at_one_site(trial: Trial) -> Trial:
    assert isinstance(trial, RandomisedTrial)
    return Trial(trial.design_type, trial.base, cells_of(trial.base), ())


def _picture(trial: Trial) -> dict[str, tuple[tuple[str | int, str] | None, ...]]:
    """A row per class of the first factor. With no other, a box per treatment; else a box per cell."""
    cells, labels, names = trial.cells, trial.design.treatment.labels, list(trial.design.factors)
    names = groupings(names)
    rows, treatments = cells.factors[names[0]] if names else 0 * cells.counts, cells.factors[TREATMENT]
    picture: dict[str, tuple[tuple[str | int, str] | None, ...]] = {}
    for row, title in enumerate(trial.design.factors[names[0]].labels[:_PICTURED] if names else [""]):
        own = np.flatnonzero(rows == row)
        if len(names) > 1 or trial.design.strata:
            own = own[np.lexsort([cells.factors[name][own] for name in reversed(names)])]
            classes, codes = trial.design.factors[names[-1]].labels, cells.factors[names[-1]]
            picture[title] = tuple((classes[codes[cell]], labels[treatments[cell]]) for cell in own[:_PICTURED])
        else:
            own = own[treatments[own] < _PICTURED]
            boxes = {treatments[cell]: (int(cells.counts[cell]), labels[treatments[cell]]) for cell in own}
            picture[title] = tuple(map(boxes.get, range(min(len(labels), _PICTURED))))
    return picture
