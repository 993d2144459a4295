"""The plugins' proposals, each placed on the material in every way and screened by formula."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..contract.design import Design
from ..contract.proposal import Material, Proposal
from ..errors import FieldError, InputError, PluginError, blaming_plugin
from ..registry import Plugin
from ..spec.treatments import Factorial
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..stats.levels import SUBJECT
from ..stats.structure.orthogonality import is_nested
from ..text.statements import Caution, Statement
from .options import Family, Option
from .request import Request
from .stock import Frame


class Proposals:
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
