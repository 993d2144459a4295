"""Sigma from what a researcher may have in its place: a paper's SEM, or an SD between a crossover's animals."""

import math

from ...errors import FieldError
from ...spec.keys import Assume
from ...stats.levels import SUBJECT
from ..design.structure import Structure
from ..design.times import correlations_over, time_steps
from .assumed_noise import GUESSED_CORRELATIONS, sd_key
from .within_units import with_subsamples_alike

_LOGISTIC_VARIANCE = math.pi**2 / 3


def with_published(assume: Assume, structure: Structure) -> Assume:
    """The noise with the sigma that a paper's figure implies. That figure is of units' means, as a paper's is."""
    if (paper := assume.published) is None:
        return assume
    if structure.family.scale:
        fix = "Work out a CV from it, or give a typical_range."
        message = f"A paper's figure cannot be taken to the {structure.family.scale} scale without its data."
        raise FieldError(message, key="published", fix=fix)
    # With times it is taken to be of each unit's mean over them, as most are. That is the safer reading, too.
    lasting = assume.lasting_correlation or 0
    neighbours = lasting + (1 - lasting) * GUESSED_CORRELATIONS[1]
    neighbours = neighbours if assume.time_correlation is None else assume.time_correlation
    variance = paper.sd**2 / correlations_over(time_steps(structure.times), neighbours, lasting).mean()
    assume = with_subsamples_alike(assume, structure)
    if structure.subsamples and assume.icc is not None:  # sigma is then worked out from the other two
        within = variance * (1 - assume.icc) / (assume.icc + (1 - assume.icc) / structure.per_unit)
        assume = assume.model_copy(update={"subsample_sd": within**0.5})
    variance -= (assume.subsample_sd or 0) ** 2 / structure.per_unit
    if variance <= 1e-9 * paper.sd**2:
        message = f"This alone would make units' means vary as much as the paper's did (an SD of {paper.sd:.3g})."
        raise FieldError(message, key="subsample_sd" if assume.icc is None else "icc", fix="Check it, or leave it out.")
    return assume.model_copy(update={"sigma": variance**0.5})


def with_repeatability(assume: Assume, structure: Structure) -> Assume:
    """A crossover's noise, where sigma or the CV is among its animals, split into what lasts and what does not."""
    repeatability, key = assume.repeatability, sd_key(SUBJECT)
    if repeatability is None:
        return assume
    if structure.subject_name is None:
        fix = "Remove it. For one unit at several times, give time_correlation."
        raise FieldError("This is for a crossover.", key="repeatability", fix=fix)
    whole = assume.cv * assume.mean if assume.cv and assume.mean else assume.sigma
    if whole is None or assume.published:
        fix = f"Give sigma, or cv and mean, for the variation among {structure.subject_name}s in one period."
        raise FieldError("A repeatability needs the SD that it is a share of.", key="repeatability", fix=fix)
    if getattr(assume, key, None) is not None:
        fix = f"With the SD between {structure.subject_name}s given, sigma is that within one. Keep one of the two."
        raise FieldError("This says the same as the SD between them.", key="repeatability", fix=fix)
    if structure.has_only_chance:  # the share is then of the hidden scale that the odds are a cut of
        return assume.model_copy(update={key: (_LOGISTIC_VARIANCE * repeatability / (1 - repeatability)) ** 0.5})
    parts = {"cv": None, "sigma": whole * (1 - repeatability) ** 0.5, key: whole * repeatability**0.5}
    return assume.model_copy(update=parts)
