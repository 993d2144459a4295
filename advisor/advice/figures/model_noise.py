"""The noise as one model meets it: what is true of the trial, and what the model's fit will take to be so."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...model.family import CountedFamily
from ...model.layout import Role
from ...model.term import Term
from ...stats.arrays import Floats, joint
from ...stats.levels import CELL, OF_A_UNIT, SUBSAMPLE, TIME, TREATMENT, UNIT
from ...stats.mixed.segments import Persistence, VarianceModel
from ...stats.structure.cells import Cells
from ...stats.structure.covariance import Noise
from ...stats.structure.orthogonality import is_nested
from ...stats.structure.terms import Terms
from ...study.design.randomised_trial import RandomisedTrial
from ...study.design.times import correlations_over, starts_at_zero, time_steps
from ...study.noise.losses import Losses, survivors
from ...study.noise.natural_scale import GroupingNoise, UnitNoise
from ...study.planned_trial import Study

_TRACE = 1e-9  # with no unit noise at all a test is 0/0, so this share of it is kept
_ROUNDING = 1e-12
_AS_IF_FIXED = 100  # times all the other variances


def noise_left(
    study: Study, trial: RandomisedTrial, terms: Terms, explained: Mapping[str, float], as_run: bool
) -> dict[str, Floats]:
    """Each level's covariance over the times (k, k), once covariates have `explained` these shares of its variance."""
    assert study.variances is not None
    variances = dict(study.variances if as_run else study.compared_variances)
    losses = study.losses if as_run else Losses()
    subsamples = trial.structure.per_unit
    drifts = {level: variances.pop(name) for name, level in study.drifting.items() if name in variances}
    left = {}
    for level, variance in variances.items():
        unexplained = 1 - explained.get(level, 0)
        left[level] = variance * (unexplained if unexplained > _TRACE else _TRACE * (level in OF_A_UNIT))
    # What is left of a unit's subsamples is as precise as fewer in every unit, or as more variable ones.
    worth = losses.subsamples_worth(subsamples, left[UNIT], left.get(SUBSAMPLE, 0), trial.fits_each_subsample(terms))
    for own in (variances, left):
        own[SUBSAMPLE] = own.get(SUBSAMPLE, 0) * subsamples / worth
    correlations = study.correlations
    shown = 1.0  # what the variances are multiplied by, on the scale on which the goal's effects are given
    found = {level: np.full(correlations.shape, variance) for level, variance in left.items()}
    if not terms.subsampled:
        # Subsamples that are taken afresh at each time have nothing in common over the times.
        kept = 0 if trial.structure.has_fresh_subsamples else 1
        whole, rest = (one[UNIT] + kept * one[SUBSAMPLE] / subsamples for one in (variances, left))
        fresh = (1 - kept) * left[SUBSAMPLE] / subsamples
        if (natural := study.natural).has_link:
            groupings = _groupings(trial, terms, variances, drifts, left)
            size = natural.size(trial.structure) * worth / subsamples
            (whole, rest, fresh), shown = natural.as_tested(UnitNoise(whole, rest, fresh), groupings, size)
        # A covariate has one value for all the times, so it can explain only what they have in common.
        found[UNIT] = (
            whole * correlations - (whole - rest) * common_share(correlations) + fresh * np.eye(len(correlations))
        )
        found[UNIT] = found[UNIT] - _told_by_the_start(study, terms, whole, fresh)
        del found[SUBSAMPLE]
    for level, variance in drifts.items():
        found[level] = found.get(level, 0) + variance * study.drift_correlations
    found = {level: shown * one for level, one in found.items()}
    if losses and terms.observed == CELL:  # a cell's mean is then of fewer units
        units = round(trial.cells.n / trial.cells.size(CELL))
        counts, chances = survivors(units, losses.of_units(subsamples))
        found[UNIT] = found[UNIT] * float(chances @ (units / counts))
    structure = trial.structure
    found[UNIT] = found[UNIT] + structure.chance_of_summary * subsamples / worth
    if not terms.over_times:
        found = {level: np.full((1, 1), structure.weights @ one @ structure.weights) for level, one in found.items()}
    # A smaller size may lack a factor, as one Latin square does the squares.
    found = {level: one for level, one in found.items() if level in trial.levels}
    # In a change or a slope, only rounding is left of what lasts.
    return {level: one for level, one in found.items() if one.max() > _ROUNDING * found[UNIT].max()}


def _told_by_the_start(study: Study, terms: Terms, whole: float, fresh: float) -> Floats | float:
    """What a baseline takes from a unit's covariance over the times (k, k), where a change or a slope is analysed.

    Those cancel all that lasts. But a unit that starts high by chance comes back, so its start still tells of them.
    `whole` is the unit's variance that is correlated over the times, and `fresh` that which is new at each.
    """
    fitted = [study.covariates[at] for at in terms.covariates if at in study.baselines_of_a_change]
    if not fitted:
        return 0.0
    assume, times = study.spec.assume, study.structure.noisy_times
    is_first_time = starts_at_zero(times)  # else it is taken one usual gap before that
    steps = np.append(0 if is_first_time else -1, time_steps(times))
    shared = whole * correlations_over(steps, assume.time_correlation or 0, assume.lasting_correlation or 0)[0, 1:]
    shared[0] += fresh * is_first_time
    return max(one.reliability for one in fitted) * np.outer(shared, shared) / (whole + fresh)


def _groupings(
    trial: RandomisedTrial,
    terms: Terms,
    variances: Mapping[str, float],
    drifts: Mapping[str, float],
    left: Mapping[str, float],
) -> GroupingNoise:
    """From each level's variance, that of its drift, and what the covariates leave of it."""
    cells = trial.cells
    random = [level for level in terms.random if level in cells.factors]
    of_treatments = [level for level in random if is_nested(cells.codes(level), cells.codes(TREATMENT))]
    return GroupingNoise(
        total=sum(one for level, one in variances.items() if level not in OF_A_UNIT) + sum(drifts.values()),
        fixed=sum(variances.get(level, 0) for level in trial.baseline.terms.fixed),
        in_error=sum(left.get(level, 0) * cells.n / cells.size(level) for level in of_treatments),
        classes_in_error=min((cells.size(one) * trial.copies.growth(one) for one in of_treatments), default=np.inf),
    )


def common_share(correlations: Floats) -> float:
    """The most of a unit's variance that could be the same at all the times: 1 / 1'R⁻¹1."""
    return 1 / float(np.linalg.inv(correlations).sum())


def lost_df(cells: Cells, terms: Terms, loss: float) -> float:
    """The observations that are expected to be lost, less the blocks and treatments that go whole and so cost no df."""
    sizes = [cells.units(name) for name in (*terms.fixed, *terms.random)]
    whole = max((float(np.sum(loss**size)) for size in sizes), default=0)
    whole += float(np.sum(loss ** cells.units(TREATMENT)))
    return float(np.sum(loss**cells.counts) if terms.observed == CELL else loss * cells.n) - whole


def covariate_spread(study: Study, trial: RandomisedTrial, terms: Terms, index: int) -> Noise:
    """How a covariate's own variance is spread over the levels that the model's factors do not hold.

    It has one slope, so at each level its variance goes by the variance that it explains there.
    """
    covariate, variances, spaces = study.covariates[index], study.variances or {}, trial.spaces
    column = trial.covariates[index].column
    finest = SUBSAMPLE if terms.subsampled and column.in_subsamples else column.level
    spread = {finest: 0.0}
    for level, share in covariate.by_level.items():
        is_averaged = level == SUBSAMPLE and not terms.subsampled
        home, amount = UNIT if is_averaged else level, share * variances.get(level, 0)
        is_held = home in trial.cells.factors and spaces.rank([*terms.fixed, home]) == spaces.rank(terms.fixed)
        if not is_held and home in trial.levels:
            spread[home] = spread.get(home, 0) + amount / (trial.structure.per_unit if is_averaged else 1)
    total = sum(spread.values()) or 1
    # It varies at its finest level even if it explains nothing there.
    return Noise.of(
        {level: part / total for level, part in spread.items()} | {finest: max(spread[finest] / total, 0.01)}
    )


def with_drift_recovered(
    trial: RandomisedTrial, terms: Terms, left: Mapping[str, Floats]
) -> tuple[Terms, Mapping[str, Floats]]:
    """The terms and noise to simulate, where fixed blocks hold only some of the treatments, and there are times.

    Those blocks also tell of how the treatments change with time. The engine recovers that only from random blocks,
    so they are made random, with a lasting variance so large that their means tell nothing.
    """
    if not terms.over_times or terms.observed != UNIT:
        return terms, left
    cells, blocks = trial.cells, trial.planned_model(terms).model.layout.having(Role.BLOCKING)
    filled = {one.name: joint(cells.codes(one.name), cells.codes(TREATMENT)).max() + 1 for one in blocks}
    names = [name for name, count in filled.items() if count < cells.size(name) * cells.size(TREATMENT)]
    lasting = np.full(left[UNIT].shape, _AS_IF_FIXED * sum(one.max() for one in left.values()))
    fixed = tuple(name for name in terms.fixed if name not in names)
    noise = {**left} | {name: left.get(name, 0) + lasting for name in names}
    return replace(terms, fixed=fixed, random=(*names, *terms.random)), noise


def variance_model(trial: RandomisedTrial, terms: Terms, has_loss: bool) -> VarianceModel:
    """The random terms that `analyze` will fit, as the planning engine takes them."""
    planned, cells = trial.planned_model(terms), trial.cells
    model = planned.model

    def persistence(term: Term) -> Persistence:
        if term == model.serial:
            return "serial"
        return "fresh" if TIME in term else "lasting"

    parts = [(planned.level_of(term), persistence(term)) for term in model.random]
    is_uneven = any(np.ptp(cells.units(level)) for level, _ in parts if level in cells.factors)
    family = trial.structure.family
    is_weighted = isinstance(family, CountedFamily) and family.is_tested_on_link
    # Only orthogonal strata let a variance be estimated below 0.
    is_bounded = has_loss or bool(terms.covariates) or model.is_serial or is_uneven or is_weighted
    steps = time_steps(trial.structure.times if terms.over_times else ())
    return VarianceModel(parts, steps, is_bounded, planned.error_strata)
