"""What the pilot supplied, and how far the advice moves within the confidence interval of its sigma."""

from collections.abc import Iterator
from dataclasses import replace

from scipy import special

from ..design import BLOCK
from ..linear.cells import CELL, UNIT
from ..study import Study
from . import words
from .analysis import Analysis
from .resizing import Resizer
from .results import Caution, PilotAdvice, Recommendation, SigmaEnd
from .sizes import size_needed
from .table_cautions import about_balance, about_table

CONFIDENCE = 0.95
_FEW_DF = 10


def pilot_advice(study: Study, recommendation: Recommendation, resizer: Resizer) -> PilotAdvice | None:
    fit = study.pilot
    if fit is None:
        return None
    sds = {level: variance**0.5 for level, variance in fit.variances.items()}
    tail = (1 - CONFIDENCE) / 2
    low, high = (sds[UNIT] * float(fit.sigma_df / special.chdtri(fit.sigma_df, p)) ** 0.5 for p in (tail, 1 - tail))
    ends = [_at(study, sigma, recommendation, resizer) for sigma in (low, high) if "sigma" in study.from_pilot]
    return PilotAdvice(
        n=int(fit.units.counts.sum()),
        left_out=fit.units.left_out,
        mean=fit.mean,
        sigma=sds[UNIT],
        sigma_df=fit.sigma_df,
        sigma_interval=(low, high),
        block_sd=sds.get(BLOCK),
        cell_sd=sds.get(CELL),
        explains=fit.shares,
        supplied=tuple(study.from_pilot),
        ends=tuple(ends),
    )


def _at(study: Study, sigma: float, recommendation: Recommendation, resizer: Resizer) -> SigmaEnd:
    assert study.variances is not None
    moved = replace(study, variances={**study.variances, UNIT: sigma**2})

    def power(analysis: Analysis) -> float | None:
        return analysis.goal_power.value if study.effect and analysis.testable else None

    powers = {model.name: power(Analysis.of(moved, model)) for model in moved.models}
    if recommendation.model is None:
        return SigmaEnd(sigma=sigma, powers=powers)
    columns = study.positions(recommendation.covariates)
    chosen = Analysis.of(moved, moved.model(recommendation.model), columns)
    return SigmaEnd(
        sigma=sigma,
        powers=powers,
        power=power(chosen),
        detectable_difference=chosen.detectable.value if chosen.detectable else None,
        sizes={name: size_needed(chosen, resizer, name) for name in study.design.sizes if study.effect},
    )


def about_pilot(study: Study) -> Iterator[Caution]:
    fit = study.pilot
    if fit is None:
        return
    for found in [*about_table(fit.units), *about_balance(fit.balance, study.spec.goal.alpha)]:
        yield Caution(found.code, f"Pilot: {found.message}")
    if "sigma" in study.from_pilot and fit.sigma_df < _FEW_DF:
        yield Caution("small_pilot", f"The pilot's sigma rests on only {fit.sigma_df} df, so it may be far out.")
    if names := [name for name, share in fit.shares.items() if share is None]:
        message = f"The pilot has too few df to tell what {words.listed(names)} explain, so their shares are set to 0. "
        yield Caution("small_pilot", message + "Name fewer covariates of that level, or give 'explains' yourself.")
    if fit.absent:
        message = (
            f"The pilot gives no share for {words.listed(fit.absent)}. To take one from a column of another name, "
        )
        yield Caution("not_in_pilot", message + "write 'name: column' under assume.pilot.covariates.")
    if BLOCK not in study.design.factors and fit.variances.get(BLOCK):
        message = (
            f"The pilot's blocks differ, with an SD of {words.figure(fit.variances[BLOCK] ** 0.5)}, but this design "
        )
        sds = " or ".join(f"{name}_sd" for name in study.design.factors)
        remedy = f"give that as {sds}" if sds else "sigma is too small"
        yield Caution("pilot_blocks_unused", message + f"has none. If its units vary as much, {remedy}.")
    if study.rests_on_cell_sd:
        message = "Most of the noise is the pilot's cell_sd, which is far less certain than its sigma. "
        yield Caution("small_pilot", message + "Power is less sure than the range for sigma suggests.")
    may_replicate = study.cells.replicated or study.effect is not None
    if BLOCK in study.design.factors and may_replicate and CELL not in (study.variances or {}):
        message = "The pilot cannot tell noise that a cell's units share from sigma, and counts it all as sigma. "
        yield Caution(
            "cell_sd_unknown", message + "If some is shared, several units per cell will gain less than shown."
        )
    if "cell_sd" in study.from_pilot and study.has_cell_noise and (fit.cell_p_value or 0) > 0.25:
        message = (
            f"The pilot's evidence of noise shared within cells is weak (p = {fit.cell_p_value:.2f}). Its estimate "
        )
        yield Caution("weak_cell_noise", message + "is used; if the units are independent, write 'cell_sd: 0'.")
