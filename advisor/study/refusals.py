"""Refusing a spec whose parts are each valid, but that cannot be advised on as a whole."""

from ..contract.design import Design
from ..contract.simulation import SimulatedSpec
from ..errors import FieldError, KeyPath
from ..model.treatments import effects_of
from ..registry import DesignType
from ..spec import fields, limits
from ..spec.keys import Assume, Spec
from ..stats.levels import TREATMENT, UNIT
from ..stats.structure.cells import Cells
from ..stats.structure.ranks import Spaces
from .design.randomised_trial import RandomisedTrial
from .design.structure import WrappedDesign

_FEW_SITES = 4


def check_simulation(spec: Spec, kind: DesignType, design: Design) -> None:
    """Refuse the keys that would be passed over in silence."""
    if not issubclass(kind.schema, SimulatedSpec):
        if "simulation" in spec.model_fields_set:
            raise FieldError(f"Type {kind.name} has no simulation study.", key="simulation", fix="Remove this key.")
        return
    unused: list[KeyPath] = [("assume", key) for key, value in spec.assume if value is not None]
    unused = [path for path in unused if path[1] not in kind.schema.assumes]
    unused += [
        (key,) for key in ("costs", "curve", "subsamples", "sites", "years", "times") if getattr(spec, key) is not None
    ]
    unused += [("goal", key) for key in ("half_width", "margin", "one_sided") if getattr(spec.goal, key)]
    unused += [("response", "type")] * (spec.response.type != "normal")
    if fields.word(spec.goal.test or "overall") != "overall":
        unused.append(("goal", "test"))
    for index, covariate in enumerate(spec.covariates):
        if not kind.schema.reads_covariates:
            unused.append(("covariates",))
        unused += [("covariates", index, key) for key in covariate.model_fields_set & {"values", "explains"}]
        if covariate.level not in (None, design.covariates.get(covariate.name, UNIT)):
            unused.append(("covariates", index, "level"))
    if unused:
        fix = "Remove it. The design's own keys say what varies in the field, and power is that of the F test."
        raise FieldError(f"Type {kind.name} does not use this key.", key=unused[0], fix=fix)


def check_size(design: Design, cells: Cells) -> None:
    """Refuse a design that would take too long, or too much memory."""
    limits.check_size(treatments=cells.size(TREATMENT), units=cells.n)
    if cells.dense_columns * len(cells.counts) <= limits.UNBALANCED_ENTRIES:
        return
    environments = len(design.structure.environments) if isinstance(design, WrappedDesign) else 1
    # With the same entries at every site, the advice works on a few of the sites.
    at_few = cells.dense_columns * len(cells.counts) * (_FEW_SITES / environments) ** 2
    if environments > _FEW_SITES and design.at_sites is None and at_few <= limits.UNBALANCED_ENTRIES:
        return
    message = (
        "With unequal or incomplete blocks, the number of cells times the smaller of treatments and blocks "
        f"is over the limit of {limits.UNBALANCED_ENTRIES:,}."
    )
    fix = "Plan with equal cells, or with a part of the trial."
    if cells.strata:
        fix = "Plan for fewer sites or entries, or with larger blocks. The advice then says how many sites are needed."
    raise FieldError(message, fix=fix)


def check_strata(design: Design, cells: Cells) -> None:
    """In balanced strata, each effect must have one error to be tested against."""
    if not design.strata or not cells.balanced:
        return
    spaces = Spaces(cells, [])
    for name, effect in effects_of(design.treatment.labels).items():
        if len(spaces.strata_holding(effect.contrasts)) > 1:
            raise ValueError(f"the effect {name} lies in more than one stratum. Does the first factor change fastest?")


def check_mixed_size(trial: RandomisedTrial, assume: Assume) -> None:
    """Unless its strata are balanced, a mixed model's figures take dense matrices."""
    cells, times = trial.cells, len(trial.structure.times)
    if times > 1 and cells.size(TREATMENT) * times > limits.MEANS_OVER_TIMES:
        message = f"{cells.size(TREATMENT):,} treatments at {times} times is over the limit of "
        message += f"{limits.MEANS_OVER_TIMES:,} means."
        fix = "Plan for one summary of each unit's times, such as its mean or its slope; or for fewer times."
        raise FieldError(message, key="times", fix=fix)
    classes = cells.size(TREATMENT) + (0 if cells.balanced else sum(map(cells.size, cells.strata)))
    is_exempt = trial.has_many_treatments(trial.randomised(trial.every_covariate).terms)
    if classes > limits.MIXED_COLUMNS and not is_exempt and (assume.loss or (cells.strata and not cells.balanced)):
        message = (
            f"{classes:,} treatments and random classes is over a mixed model's limit of {limits.MIXED_COLUMNS:,}."
        )
        raise FieldError(message, key="design", fix="Plan a part of the trial, with no loss or with equal cells.")
