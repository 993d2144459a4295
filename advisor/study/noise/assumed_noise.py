"""The variance at each level: as the spec gives it, or guessed where it leaves out a noise that it implies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from ...contract.design import Design
from ...errors import FieldError
from ...model.term import Term
from ...spec import fields, limits
from ...spec.keys import Assume
from ...stats.levels import (
    BLOCK,
    CELL,
    INCOMPLETE_BLOCK,
    REPLICATE,
    SITE,
    SITE_YEAR,
    SUBJECT,
    SUBSAMPLE,
    TIME,
    TREATMENT,
    UNIT,
    YEAR,
    drift_of,
    groupings,
)
from ...stats.structure.cells import Cells
from ...text.did_you_mean import choose_from
from ..design.randomised_trial import RandomisedTrial, has_small_blocks
from ..design.structure import Structure
from .within_units import variances_of_a_unit

# Times the SD of a unit: the low value, the one assumed, and the high one.
_GUESSED_SDS, GUESSED_CORRELATIONS = (0.25, 0.5, 1.0), (0.2, 0.5, 0.8)
_NEEDS = {
    "subsample_sd": "subsamples",
    "icc": "subsamples",
    "subsample_loss": "subsamples",
    "drift_correlation": "times",
    "time_correlation": "times",
    "lasting_correlation": "times",
}
_FIELDS = {"times": "visits"}  # of a Structure, where they have other names than the spec's keys
_NEEDS |= {"site_treatment_sd": "sites", "year_treatment_sd": "years"}


@dataclass(frozen=True)
class Guess:
    """A key of `assume` that the spec leaves out, with the value assumed and a range for it."""

    key: str
    level: str | None  # None for the correlation between times
    low: float
    assumed: float
    high: float
    term: Term | None = None  # given for a noise that matters only to the tests of the effects that it lies within
    is_in_comparison: bool = True  # else the models are compared without it, and only the recommendation has it


def sd_key(level: str) -> str:
    """The key of `assume` for a level's SD."""
    return f"{level.replace(':', '_')}_sd"


def noisy_levels(cells: Cells) -> list[str]:
    """The factors and random interactions that may have an SD."""
    return [name for name in groupings(cells.factors) if name != TREATMENT]


def with_usual_keys(assume: Assume, structure: Structure, design: Design) -> Assume:
    """pen_sd and pig_sd are sigma and subsample_sd. With years alone, site_treatment_sd is theirs."""
    usual = {UNIT: "sigma", SUBSAMPLE: "subsample_sd", SUBJECT: sd_key(SUBJECT)}
    if has_small_blocks(design) and getattr(assume, small := sd_key(INCOMPLETE_BLOCK), None) is not None:
        # As in `analyze`, a block is then a whole replicate.
        is_whole = assume.block_sd is not None and REPLICATE in design.factors
        moved = {"block_sd": None, sd_key(REPLICATE): assume.block_sd} if is_whole else {}
        assume, usual = assume.model_copy(update=moved), usual | {small[:-3]: sd_key(BLOCK)}
    given = {key: value for key, value in assume if value is not None}
    renamed = {key: _usual_key(key, usual, structure, design) for key in given if key.endswith("_sd")}
    for old, new in [(old, new) for old, new in renamed.items() if old in given and old != new]:
        with fields.inside(old):
            if new in given:
                raise FieldError(f"This is the same as {new}, which is given too.", fix="Keep one of the two.")
            read = fields.positive if new == "sigma" else fields.not_negative
            assume = assume.model_copy(update={old: None, new: read(given[old])})
    return assume


def _usual_key(key: str, usual: Mapping[str, str], structure: Structure, design: Design) -> str:
    """A key of an SD, in our own words for its factors. `usual` has the keys of the levels that have other names."""
    name = key.removesuffix("_sd")
    if structure.level_of(name) in usual:
        return usual[structure.level_of(name)]
    lasting = name.removesuffix(f"_{TIME}")
    own = usual.get(structure.level_of(lasting), "")
    if lasting != name and own in (sd_key(SUBJECT), sd_key(BLOCK)):
        return sd_key(drift_of(own.removesuffix("_sd")))
    all_factors = "_".join(design.factorial.factors) if design.factorial else structure.treatment_name
    for outer in (SITE, YEAR, SITE_YEAR):
        if lasting in (f"{outer}_{TREATMENT}", f"{outer}_{all_factors}"):
            outer = YEAR if outer == SITE and structure.years and not structure.sites else outer
            return f"{outer}_{TREATMENT}{name.removeprefix(lasting)}_sd"
    return key


def given_variances(assume: Assume, cells: Cells, structure: Structure) -> dict[str, float] | None:
    """The variances that the spec states, by level; None without sigma."""
    if assume.cv and not assume.mean:
        message = (
            "A CV needs a mean above 0, which the pilot lacks."
            if assume.pilot
            else "A CV needs the mean that it refers to."
        )
        raise FieldError(message, key="cv", fix="Add, say, 'mean: 40'.")
    levels = [*noisy_levels(cells), CELL]
    drifts = {sd_key(drift_of(level)): drift_of(level) for level in levels}
    known = {sd_key(level): level for level in levels} | (drifts if structure.noisy_times else {})
    for key, needs in (_NEEDS | dict.fromkeys(drifts, "times")).items():
        if (
            getattr(assume, key, None) is not None
            and key not in known
            and not getattr(structure, _FIELDS.get(needs, needs))
        ):
            fix = f"Add '{needs}:' at the top level, beside 'design:', or remove this key."
            raise FieldError(f"The trial has no {needs}.", key=key, fix=fix)
    sigma = assume.cv * assume.mean if assume.cv and assume.mean else assume.sigma
    own = variances_of_a_unit(sigma, assume, structure)
    variances = {}
    for key, value in assume:
        if not key.endswith("_sd") or value is None or key in ("subsample_sd", "treatment_sd"):
            continue
        with fields.inside(key):
            if key not in known:
                raise FieldError(f"Unknown key '{key}'.", fix=choose_from(key, ["sigma", *known]))
            sd = fields.not_negative(value)
            if own and sd > limits.SD_RATIO * sum(own.values()) ** 0.5:
                message = f"This is over the limit of {limits.SD_RATIO:,.0f} times sigma."
                raise FieldError(message, fix="Give both in the same unit of measurement.")
        variances[known[key]] = sd**2
    return variances | own if own else None


def guesses_for(
    trial: RandomisedTrial, assume: Assume, variances: Mapping[str, float], least: float = 0
) -> list[Guess]:
    """A guess for each noise that the analysis allows for, and that the spec says nothing of.

    They go by a unit's SD, which is taken as at `least` this.
    """
    sd = max(math.sqrt(variances[UNIT] + variances.get(SUBSAMPLE, 0) / trial.structure.per_unit), least)
    low, middle, high = (float(f"{sd * times:.2g}") for times in _GUESSED_SDS)
    # A summary's noise is made of that at single times, so their drifts count too.
    planned = trial.planned_model(replace(trial.randomised(()).terms, over_times=bool(trial.structure.noisy_times)))
    terms = {planned.noise_of(term): term for term in planned.model.noises if planned.level_of(term) != UNIT}
    found = []
    for level in dict.fromkeys([*trial.baseline.terms.random, *terms]):
        if level in variances or (trial.structure.cancels_what_lasts and TIME not in terms[level]):
            continue
        guess, term = Guess(sd_key(level), level, low, middle, high), terms[level]
        if TIME in term:
            # Cells that are taken to share no noise are taken to share no drift either.
            is_idle = planned.level_of(term) == CELL and not variances.get(CELL)
            found += [] if is_idle else [replace(guess, term=term)]
        elif level == CELL or ([level] == list(trial.design.strata) and trial.design.previous is None):
            # A cell's SD, and that of a design's only stratum, have always been 0 by default.
            found.append(replace(guess, assumed=0.0))
        elif term not in planned.model.layout.groupings and TREATMENT not in Term.named(level):
            # So has a site's interaction with one factor, where the models are compared.
            found.append(replace(guess, term=term, is_in_comparison=False))
        else:
            found.append(guess)
    if trial.structure.noisy_times and assume.time_correlation is None:
        lasting = assume.lasting_correlation or 0
        low, middle, high = (lasting + (1 - lasting) * one for one in GUESSED_CORRELATIONS)
        found.append(Guess("time_correlation", None, low, middle, high))
    return found
