"""Animals at hand: how they vary, and the ways to put them into blocks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import FieldError
from ..spec import fields, limits
from ..spec.choosing import Animals, Roster
from ..spec.keys import Covariate
from ..stats.arrays import Floats
from ..stats.levels import SUBJECT, SUBSAMPLE, UNIT
from ..stats.material.variation import Independent, Known, Shared, Source
from ..stats.monte_carlo import SEED
from ..study.material.units_at_hand import UnitsAtHand, read_units_at_hand
from ..tables import placing_tables, read_table
from ..tables.selection import holds_classes
from ..text.statements import Statement, warning
from .arrangements import FormedBlocks, has_blocks_to_form, units_keys, units_table, within_formed_blocks
from .stock import Arrangement, Frame, Placing, Stock

GUESSES = {"pen_share": 0.15, "litter_share": 0.2, "large_plot_share": 0.15, "repeatability": 0.6}
# The sources, which the covariates follow. An animal has some variation of its own in each period, and some for good.
_FRESH, _PEN, _LARGE_PLOT, _LASTING, _LITTER = range(5)
_DRAWN = 20_000  # values in all, for animals that are yet to be measured


def herd_stock(keys: Animals, covariates: Sequence[Covariate], sigma: float, has_large_plots: bool) -> Stock:
    """The animals that the keys under `choose.animals` describe."""
    applies = keys.pen_size > 1, keys.has_litters, has_large_plots, keys.periods > 1
    given = {key: getattr(keys, key) for key, is_so in zip(GUESSES, applies, strict=True) if is_so}
    guessed = {key: GUESSES[key] for key, value in given.items() if value is None}
    share = dict.fromkeys(GUESSES, 0.0) | given | guessed
    explained = np.array([one.explains for one in covariates])
    # What litters and covariates account for lasts through the periods, so a stated repeatability bounds it.
    claimed = share["litter_share"] + explained.sum()
    kept = (
        min(keys.repeatability / claimed, 1) if claimed and keys.periods > 1 and keys.repeatability is not None else 1
    )
    explained, share["litter_share"] = kept * explained, kept * share["litter_share"]
    lasting = max(share["repeatability"] - kept * claimed, 0)
    guessed |= {"repeatability": float(lasting + claimed)} if "repeatability" in guessed else {}
    rest = np.array([0, share["pen_share"], share["large_plot_share"], lasting, share["litter_share"]])
    if rest.sum() + explained.sum() > limits.MOST_EXPLAINED:
        fix = "Lower some. They are those of pens, litters and covariates, and the repeatability holds the last two."
        raise FieldError("The shares of the variation leave a single animal none of its own.", fix=fix)
    rest[_FRESH] = 1 - rest.sum() - explained.sum()
    variances = np.block([[rest, 0 * explained], [np.zeros((len(explained), len(rest))), np.diag(explained)]])
    named = dict(zip(("own", "pens", "large_plots", "animals", "litters"), rest, strict=True))
    in_pens = {"unit_name": "pen", "subsamples": {"count": keys.pen_size, "name": keys.called}}
    assumptions = [Statement("choice.herd")] + [Statement("choice.lasting")] * (keys.periods > 1)
    with fields.inside("table"), placing_tables():
        listed = _listed(keys.table, covariates) if keys.table else []
        arrangements = _arrangements(keys, covariates, listed)
    warnings = [warning(f"share_guessed.{key}", share=value) for key, value in guessed.items()]
    if kept < 1 - 1e-9:
        warnings.append(warning("over_repeatability", claimed=float(claimed), repeatability=keys.repeatability))
    if keys.table and (names := [one.name for at, one in enumerate(covariates) if one.explains and at not in listed]):
        warnings.append(warning("covariate_not_listed", names=names))
    if lacking := max(
        (int(np.sum(~one.at_hand.usable)) for one in arrangements if isinstance(one, FormedBlocks)), default=0
    ):
        warnings.append(warning("animals_lack_values", count=lacking))
    return Stock(
        arrangements=[_InPens(one, keys.pen_size) for one in arrangements],
        variances=variances * sigma**2,
        sigma=sigma,
        is_pattern=[at not in (_FRESH, _PEN, _LARGE_PLOT) for at in range(len(variances.T))],
        shares={name: float(one) for name, one in (named | {"covariates": explained.sum()}).items() if one},
        keys=in_pens if keys.pen_size > 1 else {"unit_name": keys.called},
        assumptions=assumptions,
        warnings=warnings,
    )


def _useful(covariates: Sequence[Covariate]) -> list[int]:
    """Those that explain anything, the best first."""
    shares = np.array([one.explains for one in covariates])
    return [int(at) for at in np.argsort(-shares, kind="stable") if shares[at]]


def _listed(table: Roster, covariates: Sequence[Covariate]) -> list[int]:
    """Those of them whose values are in the table."""
    names = {at: covariates[at].name for at in _useful(covariates)}
    found = read_table(table, [table.id], [*names.values()], labels=[table.id])
    return [at for at, name in names.items() if name in found.columns and not holds_classes(found, name)]


def _arrangements(keys: Animals, covariates: Sequence[Covariate], listed: Sequence[int]) -> list[Arrangement]:
    unknown: list[Source] = [Independent()] * (_LITTER + 1 + len(covariates))
    if keys.table:
        everyone, formed = _from_roster(keys, keys.table, covariates, listed, unknown)
    else:
        assert keys.count is not None
        everyone, formed = _AtRandom([keys.count // keys.pen_size], len(unknown), {}), []
        formed += [_in_even_litters(keys.count, keys.litter_size, keys.pen_size, unknown)] if keys.litter_size else []
        for best in _useful(covariates)[:1]:
            how = Statement("choice.alike", name=covariates[best].name)
            formed.append(_Ranked(how, everyone.groups, (best,), unknown, keys.pen_size))
    return [replace(everyone, takes_blocks=not formed), *formed]


def _in_even_litters(count: int, size: int, pen_size: int, unknown: Sequence[Source]) -> FormedBlocks:
    litters = np.arange(count) // size
    at_hand = UnitsAtHand("", "", [""] * count, {}, (), np.zeros((count, 0)), ["litter"], litters, pen_size)
    sources = [Shared(litters) if at == _LITTER else one for at, one in enumerate(unknown)]
    return FormedBlocks(Statement("choice.in_litters"), at_hand, {}, sources)


def _from_roster(
    keys: Animals, table: Roster, covariates: Sequence[Covariate], listed: Sequence[int], unknown: Sequence[Source]
) -> tuple["_AtRandom", list[Arrangement]]:
    names, litter = [covariates[at].name for at in listed], [table.litter] if table.litter else []
    whole = read_units_at_hand(units_table(table, table.id, names, litter), [], 0, keys.pen_size, True)
    if len(whole.names) > limits.CHOICE_UNITS:
        raise FieldError(f"The table is over the limit of {limits.CHOICE_UNITS:,} animals.", fix="List those at hand.")
    sources = list(unknown)
    strays = np.arange(len(whole.classes)) + whole.classes.max() + 1  # of no known litter
    sources[_LITTER] = Shared(np.where(whole.classes < 0, strays, whole.classes))
    for at, values in zip(listed, whole.values.T, strict=True):
        sources[_LITTER + 1 + at] = Known.of(values)

    def formed(how: Statement, is_alike: bool, in_litters: bool) -> FormedBlocks:
        at_hand = replace(whole, block_on=names[:is_alike], values=whole.values[:, :is_alike])
        at_hand = at_hand if in_litters else replace(at_hand, block_within=(), classes=0 * whole.classes)
        spec = units_keys(table, table.id, at_hand, keys.called if keys.pen_size > 1 else None)
        return FormedBlocks(how, at_hand, spec, sources, listed[:is_alike])

    ways = [formed(Statement("choice.in_litters"), False, True)] if litter else []
    ways += [formed(Statement("choice.alike", name=names[0]), True, False)] if names else []
    ways += [formed(Statement("choice.alike_in_litters", name=names[0]), True, True)] if names and litter else []
    anyhow = formed(Statement("choice.in_litters"), False, False)
    return _AtRandom(anyhow.groups, len(sources), anyhow.keys), [*ways]


@dataclass(frozen=True, eq=False)
class _AtRandom:
    """Animals that go to their places at random. All their variation is then their own."""

    groups: Sequence[int]
    sources: int
    keys: Mapping[str, Any]
    takes_blocks: bool = True  # only if there is nothing to form them on
    how: Statement | None = None
    measures: Sequence[int] = ()

    def placings(self, frame: Frame, is_thorough: bool) -> Iterator[Placing]:
        variances = {name: np.zeros(self.sources) for name in frame.factors} | {UNIT: np.ones(self.sources)}
        if frame.design.previous is not None:
            lasts = 1.0 * (np.arange(self.sources) >= _LASTING)
            yield Placing({}, variances | {SUBJECT: lasts, UNIT: 1 - lasts})
        elif frame.factors.keys() <= set(frame.design.strata) or (self.takes_blocks and has_blocks_to_form(frame)):
            yield Placing(self.keys, variances)


@dataclass(frozen=True, eq=False)
class _Ranked:
    """Blocks of animals that are next to each other in a covariate, which is normal and yet to be measured."""

    how: Statement | None
    groups: Sequence[int]
    measures: Sequence[int]
    sources: Sequence[Source]
    pen_size: int

    def placings(self, frame: Frame, is_thorough: bool) -> Iterator[Placing]:
        if has_blocks_to_form(frame):
            sources, count = list(self.sources), frame.size * self.pen_size
            sources[_LITTER + 1 + self.measures[0]] = _in_order(count)
            yield Placing({}, within_formed_blocks(frame, sources, np.arange(count)))


@lru_cache(maxsize=8)
def _in_order(count: int) -> Known:
    return Known(np.sort(np.random.default_rng(SEED).standard_normal((count, -(-_DRAWN // count))), axis=0))


@dataclass(frozen=True, eq=False)
class _InPens:
    """Another arrangement, with the variation of pens and large plots at their own levels."""

    of_animals: Arrangement
    pen_size: int

    @property
    def how(self) -> Statement | None:
        return self.of_animals.how

    @property
    def groups(self) -> Sequence[int]:
        return self.of_animals.groups

    @property
    def measures(self) -> Sequence[int]:
        return self.of_animals.measures

    def placings(self, frame: Frame, is_thorough: bool) -> Iterator[Placing]:
        for placing in self.of_animals.placings(frame, is_thorough):
            variances: dict[str, Floats] = {level: one.copy() for level, one in placing.variances.items()}
            for one in variances.values():
                one[[_PEN, _LARGE_PLOT]] = 0
            if self.pen_size > 1:
                variances |= {SUBSAMPLE: variances[UNIT], UNIT: 0 * variances[UNIT]}
                variances |= {SUBJECT: variances[SUBJECT] / self.pen_size} if SUBJECT in variances else {}
            variances[UNIT][_PEN] = 1
            variances[next(iter(frame.design.strata), UNIT)][_LARGE_PLOT] = 1
            yield replace(placing, variances=variances)
