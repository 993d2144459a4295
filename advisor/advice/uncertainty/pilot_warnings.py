"""Where a pilot may mislead: its table, its size, and how its design differs from the new one."""

import math
from collections.abc import Iterator

from ...results.uncertainty import PilotAdvice
from ...spec.published import Published
from ...stats.levels import BLOCK, CELL, SITE, SITE_YEAR, SUBJECT, UNIT, YEAR
from ...study.measured.design_from_table import design_of
from ...study.noise.assumed_noise import sd_key
from ...study.noise.carried_pilot import CarriedPilot
from ...study.planned_trial import Study
from ...study.warnings import about_balance, about_rows_and_labels
from ...text.statements import Caution, Statement, warning

_FEW_DF = 10
_LARGER_BLOCKS = 2  # times the units in one of the pilot's


def about_pilot(study: Study, pilot: CarriedPilot, found: PilotAdvice) -> Iterator[Caution]:
    """Every warning that the pilot's fit gives. Those of its analysis are added beside them."""
    fit, factors = pilot.fit, study.design.factors
    for one in [*about_rows_and_labels(design_of(fit.trial.units)), *about_balance(fit.balance, study.spec.goal.alpha)]:
        yield in_the_pilot(one)
    yield from fit.doubts
    if pilot.lacks_sigma(study.structure) and study.natural.is_guessed:
        yield warning("pilot_of_individuals", units=study.structure.unit_name)
    if found.noise_df is not None and round(found.noise_df) < _FEW_DF:
        yield warning("small_pilot.sigma", df=max(round(found.noise_df), 1))
    yield from (warning("pilot_sd_zero", key=key, high=high) for key, high in found._zero_up_to.items())
    if names := [name for name, share in pilot.shares.items() if share is None]:
        yield warning("small_pilot.shares", names=names)
    if fit.absent:
        yield warning("not_in_pilot", names=fit.absent)
    yield from _about_blocks(study, pilot)
    yield from _about_what_is_unused(study, pilot) if "sigma" in study.from_pilot else ()
    if BLOCK in factors and (study.cells.replicated or study.alternative) and CELL not in (study.variances or {}):
        yield from [] if fit.request.is_structured else [warning("cell_sd_unknown")]
    if "cell_sd" in study.from_pilot and study.has_cell_noise and (fit.cell_p_value or 0) > 0.25:
        yield warning("weak_cell_noise", p=fit.cell_p_value)


def _about_what_is_unused(study: Study, pilot: CarriedPilot) -> Iterator[Caution]:
    """Variation between sites or years that the plan leaves out; and that between subjects, which it cannot."""
    dropped = [level for level, home in pilot.homes.items() if home is None]

    def sd_of(*kinds: str) -> float:
        starts = tuple(f"{kind}:" for kind in kinds)
        return math.sqrt(sum(pilot.own_variances[level] for level in dropped if level.startswith(starts)))

    if sd := sd_of(SITE, SITE_YEAR):
        yield warning("pilot_sites_unused", sd=sd)
    if sd := sd_of(YEAR):
        yield warning("pilot_sites_unused.years", sd=sd)
    assume, subject = study.spec.assume, study.structure.subject_name
    if subject and SUBJECT not in pilot.variances and assume.repeatability is None:
        yield warning("pilot_not_a_crossover", subject=subject)


def about_a_paper(study: Study, published: Published) -> Iterator[Caution]:
    """Where a paper's figure may not be the error of this trial."""
    if (published.df or 0) < _FEW_DF:
        yield warning("small_pilot.paper", df=published.df)
    if published.sem and (study.structure.subject_name or study.is_split):
        yield warning("sem_of_a_mixed_model")


def in_the_pilot(found: Caution) -> Caution:
    """A warning about the pilot's own table."""
    return Caution(found.code, Statement("in_the_pilot", message=found.message))


def _about_blocks(study: Study, pilot: CarriedPilot) -> Iterator[Caution]:
    between, cells = pilot.own_variances.get(BLOCK), pilot.fit.trial.cells
    if not between or "sigma" not in study.from_pilot or BLOCK in pilot.periods:
        return
    if pilot.homes[BLOCK] is None:
        yield warning("pilot_blocks_unused", sd=between**0.5, keys=[sd_key(name) for name in study.design.factors])
    elif pilot.homes[BLOCK] == BLOCK and not pilot.fit.request.unit:
        before, after = (one.n / one.size(BLOCK) for one in (cells, study.cells))
        if after >= _LARGER_BLOCKS * before:  # at worst, each is several of the pilot's, put together at random
            worst = math.sqrt(pilot.variances[UNIT] + between * (after - before) / (after - 1))
            yield warning("pilot_blocks_smaller", before=before, after=after, sigma=worst)
