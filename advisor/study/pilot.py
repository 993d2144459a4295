"""What an earlier trial says about the noise and the covariates of the next."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from ..contract.design import Design
from ..errors import FieldError
from ..spec import fields, keys
from ..spec.tables import Pilot
from ..stats.inference.f_tests import FTest
from ..stats.least_squares.observed_fit import ObservedFit
from ..stats.least_squares.variance_components import explained_shares, variance_components
from ..stats.structure.terms import Terms
from ..tables import Units, read_units
from ..tables.header import near_columns
from ..tables.problems import refuse
from ..variation_levels import BLOCK, CELL, UNIT
from .measured_trial import MeasuredTrial, measured_trial

# With fewer df than this within cells, sigma is taken from the two-way error, which has more.
_FEWEST_WITHIN_DF = 5


@dataclass(frozen=True)
class PilotFit:
    """A pilot's variance components, and its covariates' levels and shares."""

    units: Units
    mean: float
    variances: Mapping[str, float]  # for the levels that the pilot can tell apart
    sigma_df: int
    cell_p_value: float | None
    levels: Mapping[str, str]  # by covariate
    shares: Mapping[str, float | None]  # None if the pilot is too small to tell
    balance: Mapping[str, float | None]
    absent: Sequence[str]  # the spec's covariates that have no share, and are not in the pilot


def fit_pilot(pilot: Pilot, declared: Sequence[keys.Covariate]) -> PilotFit:
    """Read and fit the pilot, for those of the spec's covariates that state no share of their own."""
    given = {covariate.name for covariate in declared if "explains" in covariate.model_fields_set}
    wanted = [covariate.name for covariate in declared if covariate.name not in given]
    named = {name: column for name, column in (pilot.covariates or {}).items() if name not in given}
    optional = wanted if pilot.covariates is None else []
    units = read_units(pilot, pilot.treatment, pilot.block or (), [pilot.response, *named.values()], optional)
    columns = named | {name: name for name in optional if name in units.values}
    trial = measured_trial(units, pilot.response, columns)
    levels, fits = _levels(trial)
    variances = variance_components(trial.spaces, levels)
    if variances is None or not fits[-1].sse:
        cause = "no error df" if variances is None else "an error of exactly 0"
        raise refuse(units.source, f"The pilot leaves {cause}, so it cannot give sigma.", "Check the columns named.")
    shares: dict[str, float | None] = dict.fromkeys(columns, 0.0)
    for level in levels:
        # By name, so that a tie does not go by the order in which they were declared.
        members = [i for i in trial.every_covariate if trial.covariates[i].column.level == level]
        members.sort(key=lambda index: trial.covariates[index].name)
        found = explained_shares(trial.spaces, levels, level, members) if members else {}
        shares |= {trial.covariates[i].name: None if found is None else found[i] for i in members}
    return PilotFit(
        units=units,
        mean=fits[0].centre,
        variances={level: max(variance, 0.0) for level, variance in variances.items()},
        sigma_df=fits[-1].error_df,
        cell_p_value=FTest.between(fits[-2].error, fits[-1].error).p_value if CELL in levels else None,
        levels={covariate.name: covariate.column.level for covariate in trial.covariates},
        shares=shares,
        balance=trial.balance,
        absent=[name for name in wanted if name not in columns],
    )


def _levels(trial: MeasuredTrial) -> tuple[list[str], list[ObservedFit]]:
    """The levels whose variances can be told apart, and for each the model whose error holds it."""
    chain = [BLOCK, CELL, UNIT] if BLOCK in trial.design.factors else [UNIT]
    fits = [ObservedFit(trial.spaces, Terms(tuple(chain[:count]))) for count in range(len(chain))]
    if len(chain) == 1 or fits[0].error_df == fits[1].error_df:
        return [UNIT], fits[:1]
    within, between = fits[2].error_df, fits[1].error_df - fits[2].error_df
    if between == 0 or within < min(_FEWEST_WITHIN_DF, between):
        return [BLOCK, UNIT], fits[:2]
    return chain, fits


def with_shares(declared: Sequence[keys.Covariate], fit: PilotFit) -> list[keys.Covariate]:
    """The spec's covariates with the pilot's shares, and then those that only the pilot names."""
    names = {covariate.name for covariate in declared}
    found = [*declared, *(keys.Covariate(name=name) for name in fit.shares if name not in names)]
    for index, covariate in enumerate(found):
        if covariate.name not in fit.shares:
            continue
        level = fit.levels[covariate.name]
        if covariate.level not in (None, level):
            with fields.inside("covariates", index):
                message = f"In the pilot '{covariate.name}' is of level {level}, so it tells nothing of this level."
                raise FieldError(message, key="level", fix=f"Write 'level: {level}', or give 'explains' yourself.")
        found[index] = covariate.model_copy(update={"level": level, "explains": fit.shares[covariate.name] or 0.0})
    return found


def check_levels(declared: Sequence[keys.Covariate], fit: PilotFit, design: Design) -> None:
    """Refuse a covariate that gets its level from nowhere: it was probably meant to be one of the pilot's columns."""
    for index, covariate in enumerate(declared):
        if covariate.name in fit.absent and not (covariate.level or design.default_level or design.units):
            fix = f"{near_columns(covariate.name, fit.units.header)} Or give its 'level' and 'explains' yourself."
            raise FieldError(f"The pilot gives nothing for '{covariate.name}'.", key=("covariates", index), fix=fix)


def supplied(assume: keys.Assume, fit: PilotFit, design: Design) -> dict[str, float]:
    """The keys of `assume` that the pilot fills in. What the spec states outranks it."""
    found = {"sigma": fit.variances[UNIT] ** 0.5} if assume.cv is None else {}
    if fit.mean > 0:
        found["mean"] = fit.mean
    if BLOCK in design.factors:
        found |= {f"{level}_sd": variance**0.5 for level, variance in fit.variances.items() if level != UNIT}
    return {key: value for key, value in found.items() if getattr(assume, key) is None}
