"""One way to run the trial: a design in one placing, with its variances, its cost and its spec."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from ..contract.proposal import Proposal
from ..stats.arrays import Floats
from ..stats.levels import SITE, SUBJECT, SUBSAMPLE, TIME, UNIT, YEAR
from ..study.noise.assumed_noise import sd_key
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
        found["out_of"] = found[SUBSAMPLE] * (spec.response.out_of or 0)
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
        """Whether its finest blocks are among those, or any whole plots within them."""
        strata = self.frame.design.strata
        finest = [name for name in self.frame.nested if name not in strata][-1:]
        return any(name in strata or name in finest for name in self.ragged)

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

    def for_response(self, name: str) -> "Option":
        """The same way to run the trial, with the SDs and the goal of another of the spec's responses."""
        return replace(self, request=self.request.responses[name])

    @cached_property
    def whole_spec(self) -> dict[str, Any]:
        """The `spec`, with every response that the user's own lists."""
        if not self.request.responses:
            return self.spec
        each = [self.for_response(name).spec for name in self.request.responses]
        responses = [one["response"] | {key: one[key] for key in ("assume", "goal") if key in one} for one in each]
        shared = {key: value for key, value in self.spec.items() if key not in ("response", "assume", "goal")}
        return shared | {"responses": responses}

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


def unblocked_keys(request: Request) -> dict[str, Any]:
    """`assume` and `covariates` for a design whose blocks are not known to take out any of the variation."""
    stock, in_pens = request.stock, request.pen_size > 1
    between = sum(stock.shares.get(name, 0) for name in ("pens", "large_plots")) if in_pens else 1
    sds = {"sigma": max(between**0.5, _LEAST_SIGMA)} | ({"subsample_sd": (1 - between) ** 0.5} if in_pens else {})
    shares = stock.variances[1:].sum(axis=1) / stock.variances.sum() / (1 - between * in_pens)
    covariates = [
        {"name": one.name, "explains": math.floor(1e4 * share + 1e-6) / 1e4}
        | ({"level": SUBSAMPLE} if in_pens else {})
        | {key: getattr(one, key) for key in ("cost", "baseline") if getattr(one, key)}
        for one, share in zip(request.spec.covariates, shares.tolist(), strict=True)
        if share
    ]
    assume = {key: _short(times * stock.sigma) for key, times in sds.items()} | request.shared["assume"]
    return {"assume": assume, "covariates": covariates}


def _short(value: float) -> float:
    return float(f"{value:.4g}")


def best_variant(options: Sequence[Option]) -> Option | None:
    """The most precise by formula, if it earns any ragged blocks; or one with tidier replicates, within 1% of that."""
    widths = {one: one.lsd * (1 + NARROWER * one.has_ragged_blocks) for one in options}
    least = min(widths.values(), default=0)
    near = [one for one in options if widths[one] <= 1.01 * least]
    return min(near, key=lambda one: (len(one.ragged), round(widths[one] / least, 9)), default=None)
