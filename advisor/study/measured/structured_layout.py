"""The design of a layout whose table has more than treatments and blocks: sites, small blocks, whole plots or pens."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...contract.design import Design, Factor, Model, Size, usual_models
from ...spec.roles import TableRoles
from ...stats.arrays import joint
from ...stats.levels import BLOCK, SITE
from ...stats.structure.orthogonality import is_nested
from ...tables.experimental_units import Repeats
from ...tables.selection import averaged
from ...tables.table import Table
from ...text.nouns import plural
from ...text.statements import Caution, warning
from ..design.models import AS_RANDOMISED, WITH_COVARIATES, WITHOUT_BLOCKS
from ..design.structure import models_across
from .design_from_table import design_of
from .table_layout import groupings_of
from .table_trial import units_for


def structured_layout(roles: TableRoles, table: Table, covariates: Sequence[str]) -> Design:
    """The design of the table's units. Where a unit has several rows, they are its subsamples or times."""
    repeats, warnings = Repeats(), list[Caution]()
    if roles.unit:
        table, repeats, warnings = _one_row_each(roles, table, [name for name in covariates if name in table.columns])
        roles = roles.model_copy(update={"unit": (), "time": None})
    units = units_for(roles, table, (), covariates)
    units = replace(units, repeats=repeats, warnings=(*units.warnings, *((one.code, one.message) for one in warnings)))
    if not roles.is_structured:
        return design_of(units)

    groupings = {factor_name(one.level): one for one in groupings_of(units, roles) if one.level}
    treatment, codes = np.repeat(units.treatment.codes, units.counts), [one.classes.codes for one in groupings.values()]
    starts = np.flatnonzero(np.any(np.diff([treatment, *codes], prepend=-1), axis=0))
    applied = [units.labels[name].codes for name in roles.treatment]
    random = [name for name, one in groupings.items() if not one.is_fixed]
    strata = [
        name
        for name in random
        if 0 < sum(is_nested(groupings[name].classes.codes, one) for one in applied) < len(applied)
    ]
    usual = Model(
        name=AS_RANDOMISED,
        title="the mixed model" if random else "the fixed-effects model",
        factors=[name for name, one in groupings.items() if one.is_fixed and name != SITE],
        in_strata=bool(strata),
        random=[name for name in random if name not in strata],
    )
    design = Design(
        treatment=Factor(units.treatment.labels, treatment[starts]),
        factors={name: Factor(one.classes.labels, one.classes.codes[starts]) for name, one in groupings.items()},
        counts=np.diff(starts, append=len(treatment)),
        models=[usual],
        baseline=AS_RANDOMISED,
        strata=strata,
        units=units,
    )
    design = replace(design, models=_models(usual, bool(roles.site), design))
    return _with_size(design, design)


def factor_name(name: str) -> str:
    """A column's name as a factor's, which keys such as <name>_sd are made from."""
    return re.sub(r"\W+", "_", name.lower()).strip("_") or "group"


def _one_row_each(roles: TableRoles, table: Table, covariates: Sequence[str]) -> tuple[Table, Repeats, list[Caution]]:
    times = table.labels(roles.time) if roles.time else None
    labels = () if times is None else tuple(times.labels[at] for at in dict.fromkeys(times.codes.tolist()) if at >= 0)
    table, rows = averaged(table, [name for name in roles.labelled if name != roles.time], covariates)
    rows = rows[rows > 0]
    each = max(int(len(rows) / np.sum(1 / rows) / max(len(labels), 1) + 1e-9), 1)  # the harmonic mean
    is_named = len(roles.unit) == 1 and roles.unit[0] not in (*roles.crossed, *roles.groupings)
    repeats = Repeats(
        roles.unit[0] if is_named else None, each if each > 1 else None, labels if len(labels) > 1 else ()
    )
    uneven = warning(
        "unequal_subsamples", fewest=int(rows.min()), most=int(rows.max()), used=each * max(len(labels), 1)
    )
    return table, repeats, [uneven] if np.ptp(rows) else []


def _models(usual: Model, has_sites: bool, design: Design) -> list[Model]:
    models = usual_models(blocks=BLOCK in usual.factors, replicated=False)
    if usual.random and not usual.in_strata and not has_sites:
        title = f"the analysis with fixed {' and '.join(map(plural, usual.random))}"
        models.append(Model(name="all_fixed", title=title, factors=[*usual.factors, *usual.random]))
    if has_sites:
        return [*models, *models_across([SITE], usual, design)]
    with_covariates = replace(usual, name=WITH_COVARIATES, title=f"{usual.title} with covariates", covariates=True)
    without_blocks = replace(with_covariates, name=WITHOUT_BLOCKS, title="ANCOVA in place of blocks", factors=())
    return [*models, usual, with_covariates, *([without_blocks] if usual.factors else [])]


def _with_size(design: Design, pattern: Design) -> Design:
    """A layout grows by repeating its sites or blocks in their order, if all its other factors lie within those."""
    name, *others = pattern.factors
    outer = np.asarray(pattern.factors[name].codes)
    if name not in (SITE, BLOCK) or not all(is_nested(np.asarray(pattern.factors[one].codes), outer) for one in others):
        return design

    def build(count: int) -> Design | None:
        classes = int(outer.max()) + 1
        own = [np.flatnonzero(outer == at) for at in range(classes)]
        cells = np.concatenate([own[at % classes] for at in range(count)])
        copy = np.repeat(np.arange(count), [len(own[at % classes]) for at in range(count)])
        treatment = np.asarray(pattern.treatment.codes)[cells]
        if len(np.unique(treatment)) < len(pattern.treatment.labels):
            return None
        factors = {
            key: Factor.numbered(joint(copy, np.asarray(one.codes)[cells])) for key, one in pattern.factors.items()
        }
        parts = {"treatment": Factor(pattern.treatment.labels, treatment), "counts": np.asarray(pattern.counts)[cells]}
        return _with_size(replace(pattern, factors=factors, units=None, **parts), pattern)

    noun = "replicates" if name == BLOCK and any("incomplete" in other for other in others) else plural(name)
    size = Size(noun=noun, current=len(design.factors[name].labels), smallest=2, build=build)
    return replace(design, sizes={plural(name): size})
