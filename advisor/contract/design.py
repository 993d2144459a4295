"""What a design plugin tells the core: the units, their factors, and the models worth comparing."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pydantic import PrivateAttr

from ..spec.fields import Keys
from ..spec.treatments import Factorial
from ..stats.arrays import Integers
from ..stats.levels import BLOCK, CELL, TREATMENT, UNIT
from ..tables import Units
from .earlier_trial import EarlierTrial
from .findings import Findings
from .plain_words import PlainWords

Shuffle = Callable[[int], Integers]  # gives 0, 1, ... up to a count, in a random order that the book's seed fixes


@dataclass(frozen=True)
class _Numbers(Sequence[str]):
    """Written out only when asked for: a search for the size needed builds very large designs."""

    size: int

    def __len__(self) -> int:
        return self.size

    def __getitem__(self, index: Any) -> Any:
        found = range(1, self.size + 1)[index]
        return [*map(str, found)] if isinstance(found, range) else str(found)


@dataclass(frozen=True, eq=False)
class Factor:
    """The labels of a factor's classes, and for each cell the position of its label, from 0."""

    labels: Sequence[str]
    codes: ArrayLike

    @classmethod
    def numbered(cls, codes: ArrayLike) -> "Factor":
        """A factor with these codes and the labels 1, 2, ..."""
        return cls(_Numbers(int(np.max(codes)) + 1), codes)


@dataclass(frozen=True, kw_only=True)
class Model:
    """A candidate analysis. Treatments are always in it."""

    name: str  # its key in reports and JSON
    title: str  # as a sentence names it: "the two-way ANOVA"
    factors: Sequence[str] = ()
    covariates: bool = False  # it includes the spec's covariates, and is left out if there are none
    interaction: bool = False  # every cell has its own mean; treatments are compared on their plain average
    on_cell_means: bool = False  # each cell's mean is one observation
    in_strata: bool = False  # each of the design's strata has its own error
    random: Sequence[str] = ()  # further random factors, and random interactions such as "site:treatment"


def usual_models(*, blocks: bool, replicated: bool) -> list[Model]:
    """The candidates for a trial with or without a factor called block, and with or without replicated cells."""
    one_way = Model(name="one_way", title="the one-way ANOVA")
    ancova = Model(name="ancova", title="ANCOVA", covariates=True)
    if not blocks:
        return [one_way, ancova]
    blocked = partial(Model, factors=[BLOCK])
    on_cells = [
        blocked(name="two_way_interaction", title="the interaction model", interaction=True),
        blocked(name="cell_means", title="the two-way ANOVA on cell means", on_cell_means=True),
        blocked(name="cell_means_ancova", title="ANCOVA on cell means", covariates=True, on_cell_means=True),
    ]
    two_way = blocked(name="two_way", title="the two-way ANOVA")
    both = blocked(name="two_way_ancova", title="ANCOVA with blocks", covariates=True)
    return [one_way, two_way, ancova, both, *on_cells * replicated]


@dataclass(frozen=True, kw_only=True)
class Size:
    """One way to grow or shrink a design, for the sample-size search."""

    noun: str  # what is counted: "blocks"
    current: int | None  # None if no single number describes the design as it is
    smallest: int
    build: Callable[[int], "Design | None"]  # the design at another size, or None if there is none
    step: int = 1  # only its multiples are advised, as whole squares are
    is_rough: bool = False  # at another size, `build` gives a quick stand-in for the design that a search would find

    def rounded(self, count: int) -> int:
        """The count as it would be advised."""
        return count if count == self.current else -(-count // self.step) * self.step


@dataclass(frozen=True, kw_only=True, eq=False)
class Design:
    """An experiment as cells: groups of units that share a treatment and a class of every factor."""

    treatment: Factor
    factors: Mapping[str, Factor]  # by singular name; each is also a covariate level and has a `<name>_sd`
    counts: ArrayLike  # units in each cell, 1 or more
    models: Sequence[Model]
    baseline: str  # the name of the design's usual model
    strata: Sequence[str] = ()  # the factors whose classes get some of the treatment factors whole: whole plots
    randomise: Callable[[Shuffle], ArrayLike] | None = None  # each unit's treatment, where the usual way will not do
    sizes: Mapping[str, Size] = field(default_factory=dict)
    default_level: str | None = None  # for covariates that name none
    allowed_levels: Sequence[str] | None = None  # None allows every level
    covariates: Mapping[str, str] = field(default_factory=dict)  # the design's own, by name, with their levels
    places: ArrayLike | None = None  # each unit's row and column, in the order of the cells, if they are fixed
    at_places: Mapping[str, ArrayLike] = field(default_factory=dict)  # columns of their own, for the field book
    units: Units | None = None  # set by read_layout: the table's own rows and columns
    how_randomised: str | None = None  # what `randomise` does, in a sentence for the book and the protocol
    # Groups of treatments, by position, whose labels go to the design's places at random, once for the whole trial.
    # If there are several groups, the first is the checks.
    exchangeable: Sequence[Sequence[int] | Integers] = ()
    at_sites: Callable[[int], Sequence["Design"]] | None = (
        None  # for so many sites, each one's own; see docs/plugins.md
    )
    previous: ArrayLike | None = None  # in a crossover, for each cell: its subject's cell of the period before, or -1
    efficiency_factor: float | None = None
    efficiency_bound: float | None = None
    cautions: Sequence[tuple[str, str]] = ()  # the code and message of warnings, for the advice and the book alike
    classifying: Sequence[str] = ()  # treatment factors that units have by nature, such as breed

    def __post_init__(self) -> None:
        counts = np.asarray(self.counts)
        if counts.ndim != 1 or counts.dtype.kind not in "iu" or counts.min(initial=1) < 1:
            raise ValueError("counts must hold one whole number per cell, each 1 or more")
        if reserved := self.factors.keys() & {TREATMENT, CELL, UNIT}:
            raise ValueError(f"a factor cannot be called {reserved.pop()!r}")
        for name, factor in {TREATMENT: self.treatment, **self.factors}.items():
            codes = np.asarray(factor.codes)
            used = np.bincount(codes) if codes.shape == counts.shape else np.zeros(1)
            if len(used) != len(factor.labels) or not used.all():
                raise ValueError(f"{name} needs one code per cell, and each of its labels in some cell")
        if set(self.strata) - self.factors.keys():
            raise ValueError("strata must name some of the factors")
        if self.strata and len(getattr(self.factorial, "factors", ())) < 2:
            raise ValueError("a design with strata needs Factorial treatments, of two or more factors")
        self._check_models()

    @property
    def factorial(self) -> Factorial | None:
        """The treatments' factors, or None if the treatments are a plain list."""
        return self.treatment.labels if isinstance(self.treatment.labels, Factorial) else None

    def _unknown_in(self, model: Model) -> set[str]:
        """A random interaction has a factor first, and then other factors, the treatments or factors of those."""
        crossable = {TREATMENT, *self.factors, *factors_by_level(self)}
        terms = [term.split(":") for term in model.random]
        unknown = {*model.factors, *(first for first, *_ in terms)} - self.factors.keys()
        return unknown | {name for term in terms for name in term} - crossable

    def _check_models(self) -> None:
        models = {model.name: model for model in self.models}
        if len(models) < len(self.models):
            raise ValueError("two models have the same name")
        baseline = models.get(self.baseline)
        if baseline is None or baseline.covariates or baseline.on_cell_means:
            raise ValueError("baseline must name one of the models, on units and with no covariates")
        if self.strata and not baseline.in_strata:
            raise ValueError("in a design with strata, the baseline must be in_strata")
        for model in self.models:
            if model.in_strata and (not self.strata or model.interaction or model.on_cell_means):
                raise ValueError(f"model {model.name} is in_strata: that needs strata, and a model of units")
            if model.random and (model.interaction or set(model.random) & set(model.factors)):
                raise ValueError(f"model {model.name} has a random term that is also fixed")
            if unknown := self._unknown_in(model):
                raise ValueError(f"model {model.name} has the unknown factor {unknown.pop()!r}")
            if model.interaction and (model.covariates or model.on_cell_means):
                raise ValueError(f"model {model.name} cannot join interaction with covariates or on_cell_means")


def factors_by_level(design: Design) -> dict[str, str]:
    """A factorial's factors, by their names in a random term. One that is called block or treatment gets a prefix."""
    names = design.factorial.factors if design.factorial else ()
    return {f"{TREATMENT}_{name}" if name in (TREATMENT, *design.factors) else name: name for name in names}


def block_design(treatments: Sequence[str], blocks: Sequence[str] | int, counts: ArrayLike) -> Design:
    """The design with `counts[block, treatment]` units in each cell, or that many in all; with the usual models."""
    labels = _Numbers(blocks) if isinstance(blocks, int) else blocks
    table = np.broadcast_to(counts, (len(labels), len(treatments)))
    (block, treatment), models = np.nonzero(table), usual_models(blocks=True, replicated=bool(table.max() > 1))
    design = partial(Design, treatment=Factor(treatments, treatment), factors={BLOCK: Factor(labels, block)})
    return design(counts=table[block, treatment], models=models, baseline="two_way")


class DesignSpec(Keys):
    """The keys under `design:` for one design type. Subclass it; the docstring's first line describes the type."""

    factor_names: ClassVar[Sequence[str]] = (BLOCK,)  # all that its designs may have, for the form and the schema
    plain_words: ClassVar[PlainWords | None] = None
    _covariate_names: tuple[str, ...] = PrivateAttr(())
    _nouns: tuple[str, str] = PrivateAttr((UNIT, TREATMENT))

    def model_post_init(self, context: Any) -> None:
        """Pydantic's hook, which here keeps some names from the rest of the spec."""
        self._covariate_names = (context or {}).get("covariate_names", ())
        self._nouns = (context or {}).get("nouns", self._nouns)

    @property
    def unit_name(self) -> str:
        """What the spec calls a unit."""
        return self._nouns[0]

    @property
    def treatment_name(self) -> str:
        """What the spec calls a treatment."""
        return self._nouns[1]

    @property
    def covariate_names(self) -> tuple[str, ...]:
        """The spec's covariates that have no values yet. A design read from a table may hold them."""
        return self._covariate_names

    @abstractmethod
    def build(self) -> Design:
        """The design that these keys describe. Raise FieldError if they describe none."""

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        """The keys for another trial like an earlier one; None if that was not of this type."""
        return None

    def remarks(self, sds: Mapping[str, float], sed: float | None) -> Findings | None:
        """What this type has to add to the core's advice.

        `sds` has the SD that the recommended analysis leaves at each factor's level and at "unit"; without sigma it
        is empty. `sed` is that analysis's, unless there are several sites.
        """
        return None
