"""What a spec wraps around any design: sites and years, subsamples, times, and the unit's name."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import product
from typing import Any

import numpy as np

from ...contract.design import Design, Factor, Model, Size, factors_by_level
from ...errors import FieldError, KeyPath, shown
from ...model.family import NORMAL, ResponseFamily
from ...model.repeat import Repeat
from ...model.term import Term, factorial_effects
from ...spec import fields, limits
from ...spec.keys import Spec
from ...stats.arrays import Floats
from ...stats.levels import BLOCK, CELL, SITE, SITE_YEAR, SUBJECT, SUBSAMPLE, TIME, TREATMENT, UNIT, YEAR
from ...tables.experimental_units import Repeats
from ...tables.shapes.header import column_key
from ...text.nouns import plural
from .models import AS_RANDOMISED, WITH_COVARIATES, WITHOUT_BLOCKS
from .own_sizes import OWN_SIZES
from .planned_summary import PlannedSummary, planned_summary
from .site_designs import positions_in, site_designs

_FEWEST_FOR_A_TIME = 10  # individuals; with fewer, the variance of their median time is not in proportion to 1/n


@dataclass(frozen=True)
class Structure:
    """How a design is repeated and measured."""

    unit_name: str = UNIT
    treatment_name: str = TREATMENT
    subsamples: int | None = None  # in each unit
    subsample_name: str = SUBSAMPLE
    has_fresh_subsamples: bool = False  # others are taken at each time
    sites: Sequence[str] = ()
    years: Sequence[str] = ()
    visits: Sequence[str] = ()  # the times at which each unit is measured
    summary: PlannedSummary | None = None  # of those, to be analysed in their place
    subject_name: str | None = None  # in a crossover
    out_of: int | None = None  # a proportion's total, in one measurement
    counted: str = "individual"  # one of that total
    family: ResponseFamily = NORMAL

    @property
    def times(self) -> Sequence[str]:
        """The times that the model has. With a summary there are none."""
        return () if self.summary else self.visits

    @property
    def time_count(self) -> int:
        """The number of times that the model has; 1 if each unit gives one value."""
        return len(self.times) or 1

    @property
    def noisy_times(self) -> Sequence[str]:
        """The times whose correlations bear on the analysis. There are none if the SDs are those of its summary."""
        return () if self.summary and self.summary.weights is None else self.visits

    @property
    def weights(self) -> Floats:
        """Those of the `noisy_times` in a unit's one value: its summary, or else its mean."""
        if self.summary and self.summary.weights is not None:
            return self.summary.weights
        return np.full(count := max(len(self.noisy_times), 1), 1 / count)

    @property
    def cancels_what_lasts(self) -> bool:
        """Whether a unit's one value is a change or a slope, in which all that lasts through the trial cancels."""
        return bool(abs(self.weights.sum()) < 1e-9)

    @property
    def is_counted(self) -> bool:
        """Whether the response is counted, so that a unit's subsamples are added up."""
        return self.family.is_counted

    @property
    def has_only_chance(self) -> bool:
        """Whether a unit is a single yes or no, or a single score, and so can show no SD of its own."""
        return bool(self.family.share_of_extra((self.out_of or 1) * self.per_unit) == 0)

    @property
    def repeated_over(self) -> dict[str, Sequence[str]]:
        """The labels of the sites and of the years, by factor, as far as there are any."""
        return {name: labels for name, labels in ((SITE, self.sites), (YEAR, self.years)) if labels}

    @property
    def environments(self) -> list[tuple[str, ...]]:
        """Each site in each year, as its labels. With neither, there is one that has none."""
        return list(product(*self.repeated_over.values()))

    @property
    def per_unit(self) -> int:
        """The measurements of one unit at one time."""
        return self.subsamples or 1

    @property
    def chance_of_summary(self) -> float:
        """The variance that chance alone gives one unit's time of events. Any other response has none here."""
        return (self.summary.chance or 0) / (self.out_of or 1) / self.per_unit if self.summary else 0

    @property
    def within_units(self) -> list[Repeat]:
        """The ways in which each unit is measured more than once: in its subsamples, and then at its times."""
        every = (
            Repeat(SUBSAMPLE, self.subsample_name, self.subsamples or 0),
            Repeat(TIME, TIME, len(self.visits), self.visits),
        )
        return [one for one in every if one.count]

    def level_of(self, word: str) -> str:
        """The level that a user's word stands for: pen may be the unit, and pig the subsample."""
        own = {self.unit_name: UNIT, self.subsample_name: SUBSAMPLE}
        own |= {self.counted: "out_of"} if self.out_of else {}
        own |= {self.subject_name: SUBJECT} if self.subject_name else {}
        return {name.lower().replace(" ", "_"): level for name, level in own.items()}.get(word.replace(" ", "_"), word)


@dataclass(frozen=True, kw_only=True, eq=False)
class WrappedDesign(Design):
    """A design at all its sites and years. Its cells are those of one environment after another."""

    base: Design  # the first of the `site_designs`
    site_designs: Sequence[Design]
    structure: Structure

    def __post_init__(self) -> None:
        """There is nothing to check that `base` has not passed."""


def structure_of(spec: Spec, base: Design, family: ResponseFamily) -> Structure:
    """The spec's own keys, and else what the design's table shows."""
    table = base.units.repeats if base.units else Repeats()
    unit = spec.unit_name or table.unit_name or UNIT
    # In a crossover, what the user names is the subject, and a unit is one of its periods.
    subject = None if base.previous is None else SUBJECT if unit in (UNIT, "plot") else unit
    found = Structure(
        unit_name=f"{subject}-period" if subject else unit,
        subject_name=subject,
        out_of=spec.response.out_of,
        counted=spec.response.counted or Structure.counted,
        family=family,
        treatment_name=spec.treatment_name or TREATMENT,
        subsamples=spec.subsamples.count if spec.subsamples else table.subsamples,
        subsample_name=spec.subsamples.name if spec.subsamples else SUBSAMPLE,
        has_fresh_subsamples=bool(spec.subsamples and spec.subsamples.fresh),
        sites=spec.sites or (),
        years=spec.years or (),
        visits=spec.times or table.times,
    )
    if summary := planned_summary(
        spec, family, found.visits, (found.out_of or 0) * found.per_unit, base.treatment.labels
    ):
        found = replace(found, summary=summary, family=family if summary.rule.keeps_kind else NORMAL)
    factors = [*base.factors, *(base.factorial.factors if base.factorial else ())]
    taken = {column_key(name) for name in (TREATMENT, CELL, "seed", "row", "column", *spec.columns_to_fill, *factors)}
    names: dict[KeyPath, str] = {(f"{name}s",): name for name in found.repeated_over}
    names |= {("times",): TIME} if found.visits else {}
    names |= {("unit_name",): found.unit_name, ("subsamples", "name"): found.subsample_name}
    for key, name in names.items():
        if column_key(name) in taken or (name.lower() == "plot" and key[0] == "subsamples"):
            fix = "Use another name." if key[-1] in ("name", "unit_name") else "Remove this key, or rename that."
            raise FieldError(f"The trial already has something called {shown(name)}.", key=key, fix=fix)
        taken.add(column_key(name))
    limits.check_size(treatments=len(base.treatment.labels), units=len(found.environments) * int(np.sum(base.counts)))
    return found


def wrapped(base: Design, structure: Structure) -> WrappedDesign:
    """The design within this structure, with the structure's own sizes after the design's."""
    own = site_designs(base, len(structure.environments))
    parts = {one.name: getattr(own[0], one.name) for one in dataclasses.fields(Design)}
    parts |= _repeated(own[0], structure) if structure.repeated_over else {}
    codes = [positions_in(base, one)[np.asarray(one.treatment.codes)] for one in own]
    parts["treatment"] = Factor(base.treatment.labels, np.concatenate(codes))
    parts["sizes"] = _sizes(base, structure)
    return WrappedDesign(**parts, base=own[0], site_designs=own, structure=structure)


def _sizes(base: Design, structure: Structure) -> dict[str, Size]:
    """More sites help most, so they come first; then the design's own sizes, and last those within a unit."""
    environments = {
        f"{name}s": _own_size(base, structure, f"{name}s", f"{name}s", len(labels), smallest=2)
        for name, labels in structure.repeated_over.items()
    }
    of_design = {name: _at_every_site(size, structure) for name, size in base.sizes.items()}
    return environments | of_design | _sizes_within_units(base, structure)


def _at_every_site(size: Size, structure: Structure) -> Size:
    """One of a design's sizes, with the user's noun for the units."""

    def build(count: int) -> Design | None:
        found = size.build(count)
        return wrapped(found, structure) if isinstance(found, Design) else found

    noun = re.sub(r"\bunits\b", lambda _: plural(structure.unit_name), size.noun)
    outer = next(iter(structure.repeated_over), None)
    return replace(size, noun=noun if " per " in noun or not outer else f"{noun} per {outer}", build=build)


def _sizes_within_units(base: Design, structure: Structure) -> dict[str, Size]:
    found, finest = {}, structure.unit_name
    if structure.subsamples:
        noun, finest = f"{plural(structure.subsample_name)} per {finest}", structure.subsample_name
        found["subsamples"] = _own_size(base, structure, "subsamples", noun, structure.subsamples, smallest=1)
    if (total := structure.out_of or 0) > 1:
        fewest = min(_FEWEST_FOR_A_TIME, total) if structure.chance_of_summary else 2
        found["out_of"] = _own_size(
            base, structure, "out_of", f"{plural(structure.counted)} per {finest}", total, fewest
        )
    return found


def _own_size(base: Design, structure: Structure, name: str, noun: str, current: int, smallest: int) -> Size:
    own = OWN_SIZES[name]

    def build(count: int) -> Design | None:
        changed: dict[str, Any] = {name: count if own.is_within_units else fields.labels(count)}
        return wrapped(base, replace(structure, **changed)) if count <= max(own.most_searched, current) else None

    return Size(noun=noun, current=current, smallest=smallest, build=build)


@dataclass(frozen=True)
class _Within(Sequence[str]):
    """A factor's labels in each environment. They are written out only when asked for."""

    outer: Sequence[tuple[str, ...]]
    inner: Sequence[str]

    def __len__(self) -> int:
        return len(self.outer) * len(self.inner)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(at := range(len(self))[index], range):
            return [self[one] for one in at]
        return ":".join([*self.outer[at // len(self.inner)], self.inner[at % len(self.inner)]])


def _repeated(base: Design, structure: Structure) -> dict[str, Any]:
    every, over = structure.environments, structure.repeated_over
    environment = np.repeat(np.arange(len(every)), len(np.asarray(base.counts)))
    codes = np.unravel_index(environment, [len(labels) for labels in over.values()])
    factors = {name: Factor(labels, own) for (name, labels), own in zip(over.items(), codes, strict=True)}
    factors |= {SITE_YEAR: Factor([":".join(one) for one in every], environment)} if len(over) > 1 else {}
    outer = list(factors)
    for name, factor in base.factors.items():
        own = np.tile(np.asarray(factor.codes), len(every)) + environment * len(factor.labels)
        factors[name] = Factor(_Within(every, factor.labels), own)
    usual = next(model for model in base.models if model.name == base.baseline)
    plain = [model for model in base.models if not model.in_strata and not model.random]
    return {
        "factors": factors,
        "counts": np.tile(np.asarray(base.counts), len(every)),
        "models": [*plain, *models_across(outer, usual, base)],
        "baseline": AS_RANDOMISED,
        "allowed_levels": None if base.allowed_levels is None else [*base.allowed_levels, *outer],
        "units": base.units and replace(base.units, values={}),  # the table has the values of one site
    }


def interactions_with(factor: str, design: Design) -> list[str]:
    """A factor's interaction with each of a factorial's effects. The last, with them all, is factor:treatment."""
    effects = factorial_effects(list(factors_by_level(design)))
    return [Term(factor, *effect).name for effect in (*effects[:-1], Term(TREATMENT))]


def models_across(outer: Sequence[str], usual: Model, design: Design) -> list[Model]:
    """The `usual` model over some sites or years, where treatments are tested against how their effects vary."""
    random = [*(term for name in outer for term in interactions_with(name, design)), *usual.random]
    across = partial(Model, in_strata=usual.in_strata, random=random)
    title = f"the combined analysis over {' and '.join(plural(name) for name in outer[:2])}"
    models = [
        across(name=AS_RANDOMISED, title=title, factors=[*outer, *usual.factors]),
        across(
            name=WITH_COVARIATES, title=f"{title} with covariates", factors=[*outer, *usual.factors], covariates=True
        ),
        across(
            name=f"covariates_for_{plural(outer[0])}", title=f"ANCOVA in place of {plural(outer[0])}", covariates=True
        ),
    ]
    without_blocks = across(name=WITHOUT_BLOCKS, title="ANCOVA in place of blocks", factors=outer, covariates=True)
    return [*models, without_blocks] if BLOCK in usual.factors else models
