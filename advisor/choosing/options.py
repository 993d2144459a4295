"""The plugins' proposals, each placed on the material in every way and screened by formula."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np

from ..contract.design import Design
from ..contract.proposal import Material, Proposal
from ..errors import FieldError, InputError, PluginError, blaming_plugin
from ..registry import Plugin
from ..spec.treatments import Factorial
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..statements import Caution, Statement
from ..stats.arrays import Floats
from ..stats.structure.orthogonality import is_nested
from ..study.assumed_noise import sd_key
from ..variation_levels import SITE, SUBJECT, SUBSAMPLE, TIME, UNIT, YEAR
from .maps import is_rectangular
from .request import ANIMAL, Request
from .stock import Frame, Placing

NARROWER = 0.03  # what a more complex design must gain in precision; about 6% of the units
_LEAST_SIGMA = 1e-3  # times a unit's SD, as a spec's cannot be 0


class Family(NamedTuple):
    """The variants of one proposal that are made in one way. Only the best of them is judged."""

    title: str
    arrangement: int
    has_covariates: bool = False


@dataclass(frozen=True, eq=False)
class Option:
    """A proposal in one placing, with some covariates, at so many sites, on the material at some `strength`."""

    request: Request
    family: Family
    proposal: Proposal
    frame: Frame
    placing: Placing
    covariates: tuple[int, ...] = ()
    sites: int = 1
    strength: float = 1

    @cached_property
    def variances(self) -> dict[str, Floats]:
        """By level: what no covariate explains, and then what each does."""
        sources = self.request.stock.at(self.strength)
        return {level: np.maximum(sources @ one, 0) for level, one in self.placing.variances.items()}

    @cached_property
    def sed(self) -> float:
        """At one site, by formula."""
        fitted = 1 + np.array(self.covariates, dtype=np.int64)
        left = {level: float(one.sum() - one[fitted].sum()) for level, one in self.variances.items()}
        left[UNIT] += left.pop(SUBSAMPLE, 0) / self.request.pen_size
        # What is constant within a subject costs no df between its periods.
        return (
            self.frame.ideal.sed(left, len(fitted) * (self.frame.design.previous is None)) if left[UNIT] else math.inf
        )

    @cached_property
    def lsd(self) -> float:
        """Likewise."""
        return self.frame.ideal.lsd(self.sed, len(self.covariates), self.request.spec.goal.alpha)

    @cached_property
    def counts(self) -> dict[str, int]:
        """All that may have a price, in the whole trial."""
        spec, frame = self.request.spec, self.frame
        sites, years = len(spec.sites or ()) or self.sites, len(spec.years or ()) or 1
        found = {name: int(codes.max()) + 1 for name, codes in frame.factors.items()} | {UNIT: frame.size}
        found[ANIMAL] = found[UNIT if frame.design.previous is None else SUBJECT] * self.request.pen_size
        found[SUBSAMPLE] = frame.size * (spec.subsamples.count if spec.subsamples else self.request.pen_size)
        found[TIME] = frame.size * len(spec.times or ())
        return {name: count * sites * years for name, count in found.items()} | {SITE: sites, YEAR: years}

    @cached_property
    def cost(self) -> float:
        """With the covariates that are fitted, and those that its blocks are formed on."""
        request = self.request
        measured = {*self.covariates, *request.stock.arrangements[self.family.arrangement].measures}
        each = sum(request.spec.covariates[at].cost or 0 for at in measured)
        return each * self.counts[ANIMAL] + sum(
            price * self.counts.get(name, 0) for name, price in request.prices.items()
        )

    @cached_property
    def ragged(self) -> list[str]:
        """The factors whose classes are not rectangles in the field."""
        places, frame = self.placing.places, self.frame
        return [name for name in frame.nested if places is not None and not is_rectangular(places, frame.factors[name])]

    @property
    def has_ragged_blocks(self) -> bool:
        """Whether the finest of its nested factors is among those."""
        return bool(self.ragged) and self.frame.nested[-1] in self.ragged

    @cached_property
    def complexity(self) -> int:
        """One for each factor, and for each other thing that makes a trial harder to lay out, to run or to analyse."""
        frame = self.frame
        is_mixed = not frame.factors.keys() <= set(frame.fixed)
        is_unequal = np.ptp(frame.ideal.replications) > 0
        blocks_on_them_too = self.covariates and self.request.stock.arrangements[self.family.arrangement].measures
        others = [
            blocks_on_them_too,
            is_mixed,
            is_unequal,
            self.has_ragged_blocks,
            self.covariates,
            frame.design.previous is not None,
        ]
        return len(frame.factors) + sum(map(bool, others))

    @cached_property
    def spec(self) -> dict[str, Any]:
        """One for `advise` and `plan`, with the SDs that the material gives this design's factors."""
        request, shared = self.request, dict(self.request.shared)
        totals = {level: float(one.sum()) for level, one in self.variances.items()}
        totals[UNIT] = max(totals[UNIT], _LEAST_SIGMA**2 * totals.get(SUBSAMPLE, 0))
        sds = {"sigma" if level == UNIT else sd_key(level): _short(totals[level] ** 0.5) for level in [UNIT, *totals]}
        found = {"version": 1, "name": shared.pop("name", None), "design": self.proposal.design, **shared}
        found |= {**self.placing.keys, "plan": {**shared.get("plan", {}), **self.placing.keys.get("plan", {})}}
        found |= {"assume": sds | shared["assume"], "covariates": [*map(self._declared, self.covariates)]}
        found |= {"sites": self.sites} if self.sites > 1 and not request.spec.sites else {}
        return {key: value for key, value in found.items() if value}

    def _declared(self, at: int) -> dict[str, Any]:
        given = self.request.spec.covariates[at]
        # Rounded down, so that the shares of a level never add up to more than 1.
        shares = {
            level: math.floor(1e4 * one[1 + at] / one.sum()) / 1e4
            for level, one in self.variances.items()
            if one[1 + at]
        }
        found = {"name": given.name, "explains": shares or {UNIT: 0}}
        return found | {key: getattr(given, key) for key in ("cost", "baseline") if getattr(given, key)}


def _short(value: float) -> float:
    return float(f"{value:.4g}")


class Options:
    """All that the plugins propose for a request. Each size is asked for, and each title placed, only when needed."""

    def __init__(self, request: Request) -> None:
        self.request, self.warnings = request, dict[str, Caution]()
        self._reasons: dict[tuple[str, int], str] = {}  # why a title has no option, within so many units
        self._proposals, self._placed = cache(self._ask_plugins), cache(self._place)

    def families(self) -> list[Family]:
        """Those that have an option on all of the material."""
        units, ways = self.request.stock.units, range(len(self.request.stock.arrangements))
        found = [Family(title, way) for way in ways for title in self._proposals(units, way)]
        found = [family for family in found if self._placed(family, units)]
        has_covariates = self.request.stock.variances[1:].any()
        return [*found, *(family._replace(has_covariates=True) for family in found if has_covariates)]

    def unsuitable(self) -> dict[str, str]:
        """Why each of the other titles has no option."""
        titles, most = {family.title for family in self.families()}, self.request.stock.units
        return {title: why for (title, units), why in self._reasons.items() if units == most and title not in titles}

    def of(self, family: Family, units: int, sites: int, strength: float) -> list[Option]:
        """A family's variants within so many units, but for those that leave no df for error."""
        placed = self._placed(family._replace(has_covariates=False), units)
        found = [replace(one, family=family, sites=sites, strength=strength) for one in placed]
        found = [self._with_best_covariates(one) for one in found] if family.has_covariates else found
        return [one for one in found if math.isfinite(one.sed)]

    def _with_best_covariates(self, option: Option) -> Option:
        """The best few by formula; with costs, those that buy the most precision for the money."""
        explained, declared = self.request.stock.variances[1:].sum(axis=1), self.request.spec.covariates
        useful = np.flatnonzero(explained).tolist()
        orders = [sorted(useful, key=lambda at: -explained[at])]
        orders += [sorted(useful, key=lambda at: (declared[at].cost or 0) / explained[at])] * bool(self.request.prices)
        sets = dict.fromkeys(tuple(sorted(order[: count + 1])) for order in orders for count in range(len(useful)))
        tried = [replace(option, covariates=one) for one in sets]
        return min(tried, key=lambda one: one.lsd**2 * (one.cost if self.request.prices else 1))

    def _ask_plugins(self, units: int, arrangement: int) -> dict[str, list[tuple[Plugin, Proposal]]]:
        request, keys, found = self.request, self.request.spec.choose, defaultdict(list)
        groups = request.stock.arrangements[arrangement].groups
        material = Material(
            treatments=request.treatments,
            units=min(units, sum(groups)),
            field=request.stock.extent,
            groups=groups,
            largest_block=keys.largest_block,
            large_plots=request.large_plots,
            control=request.control,
            periods=keys.animals.periods if keys.animals else 1,
            carry_over=bool(keys.animals and keys.animals.carry_over),
        )
        for plugin in request.registry.plugins:
            try:
                for proposal in self._proposed(plugin, material):
                    found[proposal.title].append((plugin, proposal))
            except PluginError as error:
                self.warnings.setdefault(plugin.declaration.name, Caution("plugin_problem", f"{error}."))
        return found

    def _proposed(self, plugin: Plugin, material: Material) -> list[Proposal]:
        with blaming_plugin(plugin.declaration.name):
            answers = plugin.offers.propose(material=material) if plugin.offers.propose else []
            found = [proposal for answer in answers for proposal in answer]
            if not all(isinstance(one, Proposal) and (one.design or one.why_not) for one in found):
                raise TypeError("advisor_propose_designs must give Proposals, each with a design or a why_not")
        # A plugin that gave way to another's type no longer knows its keys.
        found = [one for one in found if not one.design or one.design.get("type") in plugin.offers.design_types]
        return [replace(one, design=self._typed(one.design)) if one.design else one for one in found]

    def _typed(self, keys: Mapping[str, Any]) -> dict[str, Any]:
        """The keys as a spec has them."""
        given = self.request.document.data["choose"]["treatments"]

        def typed(value: Any) -> Any:
            if value is self.request.spec.choose.treatments:
                return given
            return (
                {name: [*levels] for name, levels in value.factors.items()} if isinstance(value, Factorial) else value
            )

        return {key: typed(value) for key, value in keys.items()}

    def _place(self, family: Family, units: int) -> list[Option]:
        found = []
        for plugin, proposal in self._proposals(units, family.arrangement).get(family.title, ()):
            try:
                options = [*self._placings(family, plugin, proposal, units)]
            except (FieldError, InputError) as error:
                self._reasons.setdefault((family.title, units), cause_of(error))
            except PluginError as error:
                self.warnings.setdefault(plugin.declaration.name, Caution("plugin_problem", f"{error}."))
            else:
                found += options
        return found

    def _placings(self, family: Family, plugin: Plugin, proposal: Proposal, units: int) -> Iterator[Option]:
        if proposal.design is None:
            self._reasons.setdefault((family.title, units), proposal.why_not)
            return
        with blaming_plugin(plugin.declaration.name):
            frame = Frame(proposal.sketch() if proposal.sketch else self._built(plugin, proposal.design))
            reason = self._breaks(frame, units)
            arrangement = self.request.stock.arrangements[family.arrangement]
            placings = [] if reason else [*arrangement.placings(frame, is_thorough=proposal.sketch is None)]
        if reason or (not placings and self.request.stock.extent):  # a herd has another arrangement for it
            self._reasons.setdefault((family.title, units), reason or Statement("choice.does_not_fit"))
        yield from (Option(self.request, family, proposal, frame, placing) for placing in placings)

    def _built(self, plugin: Plugin, keys: Mapping[str, Any]) -> Design:
        kind = plugin.offers.design_types[keys["type"]]
        document = from_python({**kind.defaults, **{key: value for key, value in keys.items() if key != "type"}})
        return validated(kind.schema, document.data, document).build()

    def _breaks(self, frame: Frame, units: int) -> Statement | None:
        """Why a design does not keep to the constraints."""
        keys, design = self.request.spec.choose, frame.design
        subjects = frame.size if design.previous is None else int(frame.factors[SUBJECT].max()) + 1
        if subjects > units or frame.size > subjects * (keys.animals.periods if keys.animals else 1):
            return Statement("choice.does_not_fit")
        if lacking := [name for name in self.request.large_plots if not _is_on_large_plots(frame, name)]:
            return Statement("choice.no_large_plots", names=lacking)
        if frame.largest_block > (keys.largest_block or math.inf):
            return Statement("choice.blocks_too_large", size=frame.largest_block, most=keys.largest_block)
        return None


def _is_on_large_plots(frame: Frame, factor: str) -> bool:
    treatments = frame.design.factorial
    if treatments is None or factor not in treatments.factors:
        return False
    levels = np.unique(treatments.levels_of(factor), return_inverse=True)[1][frame.treatments]
    return any(is_nested(frame.factors[name], levels) for name in frame.design.strata)


def cause_of(error: FieldError | InputError) -> str:
    """What a refusal says, without its place in a spec that the user never saw."""
    return error.problems[0].message if isinstance(error, InputError) else str(error)


def best_variant(options: Sequence[Option]) -> Option | None:
    """The most precise by formula, if it earns any ragged blocks; or one with tidier replicates, within 1% of that."""
    widths = {one: one.lsd * (1 + NARROWER * one.has_ragged_blocks) for one in options}
    least = min(widths.values(), default=0)
    near = [one for one in options if widths[one] <= 1.01 * least]
    return min(near, key=lambda one: (len(one.ragged), round(widths[one] / least, 9)), default=None)
