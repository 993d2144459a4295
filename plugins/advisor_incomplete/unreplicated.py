"""The design types augmented and partially_replicated, for new entries that have seed for only one plot, or two."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    Factor,
    FieldError,
    Findings,
    Names,
    PlainWords,
    Size,
    Treatments,
    hookimpl,
    joined,
)

from .common import check_search, models, shuffled_blocks, sizes_in_words
from .over_sites import doubled_first, entries_by_site
from .search.allocations import even_sizes, in_blocks, roughly_in_blocks
from .search.blocking import Blocking
from .search.draws import Draws, Integers

_AMPLE_DF = 20  # with fewer, the mixed model's F test has too many false positives, and Federer's exact one is used
_QUESTIONS = {
    "treatments": "Which are the new {treatments}?",
    "checks": "Which are the checks? These known {treatments} are in every block. Give their names, or their number.",
    "blocks": "How many blocks? The more, the better the checks are spread over the field.",
    "entries_per_site": "If each site has room for only some of the new {treatments}, how many?",
}


def _count_or_names(value: Any) -> int | tuple[str, ...]:
    is_count = isinstance(value, int) or (
        isinstance(value, str) and value.strip().lstrip("-").replace(".", "").isdigit()
    )
    return TypeAdapter[int | tuple[str, ...]](Count if is_count else Names).validate_python(value)


CountOrNames = Annotated[int | tuple[str, ...], PlainValidator(_count_or_names, json_schema_input_type=Count | Names)]


class _WithChecks(DesignSpec):
    treatments: Treatments = Field(description="The new entries: a count, or a list of labels.")
    checks: CountOrNames = Field(0, description="Entries that are once in every block: a count, or their labels.")
    blocks: Count
    entries_per_site: Count | None = Field(None, description="With sites: the new entries at each. Default: all.")

    @cached_property
    def _checks(self) -> tuple[str, ...]:
        if isinstance(self.checks, int):
            check_search(self.checks, self.checks, 0)
            return tuple(f"check {number + 1}" for number in range(self.checks))
        return tuple(dict.fromkeys(self.checks))

    @cached_property
    def _entries(self) -> list[str]:
        """A check that is listed among the treatments too is only a check."""
        return [label for label in self.treatments if label not in self._checks]

    @property
    def _each(self) -> int:
        """The entries at one site."""
        return len(self._entries) if self.entries_per_site is None else self.entries_per_site

    @property
    def _doubled(self) -> int:
        """Those of them that have two plots."""
        return 0

    @property
    def _chosen(self) -> list[int]:
        """Those that the user named for that, if any."""
        return []

    def build(self) -> Design:
        checks, count, blocks, doubled = len(self._checks), len(self._entries), self.blocks, self._doubled
        if getattr(self.treatments, "factors", None) or count < 2:
            raise FieldError("This design is for a list of new entries.", key="treatments", fix="List 2 or more.")
        if not 2 <= self._each <= count:
            raise FieldError(f"There are {count:,} new entries.", key="entries_per_site", fix=f"Give 2 to {count:,}.")
        if not 2 <= blocks <= self._each:
            message = f"{self._each:,} new entries cannot be spread over {blocks:,} blocks."
            raise FieldError(message, key="blocks", fix=f"Give 2 to {self._each:,}.")
        if _error_df(checks, blocks, doubled) < 1:
            fix = f"The nearest design has {2 if not doubled else checks + 1} checks"
            fix += f"; or give {blocks - checks * (blocks - 1)} entries two plots." if doubled else "."
            raise FieldError("Too few plots are repeated to estimate the error from.", key="checks", fix=fix)
        check_search(checks + count, checks * blocks + self._each + doubled, blocks)
        return self._design(blocks, doubled, is_planned=True)

    def _design(self, blocks: int, doubled: int, is_planned: bool = False) -> Design:
        checks, count = len(self._checks), len(self._entries)
        is_planned = is_planned or (blocks, doubled) == (self.blocks, self._doubled)
        chosen = self._chosen if doubled == self._doubled else []
        order = np.array([*chosen, *sorted(set(range(count)) - set(chosen))])
        groups = [range(checks), *(checks + own for own in np.split(order, [len(chosen)]))]
        # With several sites, the entries with two plots are others at each, so any entry can take any other's place.
        layout = _layout(checks, blocks, self._each, doubled, is_planned)

        def at_sites(sites: int) -> list[Design]:
            if sites * self._each < count:
                fix = f"Add 'sites: {-(-count // self._each)}' or more, or give {-(-count // sites):,} or more here."
                message = f"That leaves {count - sites * self._each:,} of the new entries with no plot."
                raise FieldError(message, key="entries_per_site", fix=fix)
            if sites > 1 and sites * self._each - count + (checks - 1) * (sites - 1) < 1:
                message = "Too few entries are at more than one site to compare the sites."
                raise FieldError(message, key="entries_per_site", fix="Give more here, or more checks.")
            if chosen:
                orders = [
                    np.concatenate([order[:doubled], order[doubled:][one]])
                    for one in Draws(0).order(sites, count - doubled)
                ]
            else:
                orders = doubled_first(entries_by_site(count, sites, self._each), count, doubled)
            return [self._at_a_site(layout, own, is_planned) for own in orders]

        whole = layout if self._each == count else _layout(checks, blocks, count, doubled, is_planned)
        found = self._at_a_site(whole, order, False)
        return replace(found, sizes=self._sizes(blocks, doubled), at_sites=at_sites, exchangeable=groups)

    def _at_a_site(self, layout: tuple[Integers, Integers], entries: Integers, is_planned: bool) -> Design:
        """`entries` take the layout's places, in their order."""
        (block, places), checks = layout, len(self._checks)
        treatments = np.concatenate([np.arange(checks), checks + np.argsort(np.argsort(entries))])[places]
        blocking = Blocking((block,), np.arange(len(block))[None])
        return Design(
            treatment=Factor([*self._checks, *(self._entries[at] for at in np.sort(entries))], treatments),
            factors={"block": Factor.numbered(block)},
            counts=np.ones_like(block),
            models=models([], ["block"], "blocks"),
            baseline="recovery" if _error_df(checks, self.blocks, self._doubled) >= _AMPLE_DF else "intra_block",
            randomise=partial(shuffled_blocks, treatments, blocking.sizes),
            how_randomised="The sets of entries go to the blocks at random, and are shuffled within each, checks too.",
            efficiency_factor=blocking.efficiency(treatments) if is_planned else None,
        )

    def _sizes(self, blocks: int, doubled: int) -> dict[str, Size]:
        def with_blocks(count: int) -> Design | None:
            fits = count <= self._each and _error_df(len(self._checks), count, doubled) > 0
            return self._design(count, doubled) if fits else None

        return {"blocks": Size(noun="blocks", current=blocks, smallest=2, build=with_blocks, is_rough=True)}

    def remarks(self, sds: Mapping[str, float], sed: float | None) -> Findings:
        checks, blocks, doubled = len(self._checks), self.blocks, self._doubled
        sizes, df = even_sizes(checks * blocks + self._each + doubled, blocks), _error_df(checks, blocks, doubled)
        parts = [f"{checks:,} check{'s' * (checks > 1)} in every block"] * bool(checks)
        parts += [f"{doubled:,} new entries on two plots"] * bool(doubled)
        parts += [f"{self._each - doubled:,} new entries on one plot"] * (self._each > doubled)
        summary = [f"A site has {sizes_in_words(sizes)}, with {joined(parts)}."]
        if df < 10:
            summary.append(f"That leaves it only {df} df for the error between plots; 10 or more is usual.")
        assumption = "The error of the entries that have one plot is taken to be that of those that are repeated."
        return Findings(summary=summary, sections=[], data={}, assumptions=[assumption])


def _error_df(checks: int, blocks: int, doubled: int) -> int:
    return (checks - 1) * (blocks - 1) + doubled


def _layout(checks: int, blocks: int, entries: int, doubled: int, is_planned: bool) -> tuple[Integers, Integers]:
    """Each plot's block, and its place in a list of the checks, the entries with two plots, and the others."""
    pairs: Sequence[int] | Integers = np.arange(doubled).repeat(2)
    in_pairs = even_sizes(2 * doubled, blocks)
    if doubled >= blocks > 2:
        pairs = (in_blocks if is_planned else roughly_in_blocks)(doubled, 2 * doubled, blocks).treatments
    elif doubled:  # too few to link all the blocks by themselves, so each joins one block to another
        pairs = np.roll(pairs, -1) if blocks > 2 else np.tile(np.arange(doubled), 2)
    singles = even_sizes(entries + doubled, blocks) - in_pairs
    block = np.concatenate(
        [np.tile(np.arange(blocks), checks), *(np.arange(blocks).repeat(one) for one in (in_pairs, singles))]
    )
    places = np.concatenate(
        [np.arange(checks).repeat(blocks), checks + np.asarray(pairs), checks + np.arange(doubled, entries)]
    )
    order = np.argsort(block, kind="stable")
    return block[order], places[order]


class Augmented(_WithChecks):
    """New entries on one plot each, with every check in every block."""

    plain_words = PlainWords(
        name="New lines on single plots",
        use="There is seed for only one plot of each new line. Checks in every block show how the field varies.",
        picture=["A..B..", "", ".B..A.", "", "..A..B"],
        questions=_QUESTIONS,
        defaults={"checks": "3", "blocks": "6"},
        rare=["entries_per_site"],
    )

    checks: CountOrNames = Field(description="Entries that are once in every block: a count, or their labels.")


class PartiallyReplicated(_WithChecks):
    """New entries of which some have two plots, in different blocks; with or without checks."""

    plain_words = PlainWords(
        name="New lines, some on two plots",
        use="Some of the new lines are repeated in place of many check plots, and others at each site.",
        picture=["A.B.C.", "", ".CD..A", "", "B..D.."],
        questions=_QUESTIONS
        | {"replicated": "How many get two {units}? Give their number, or their names. Without an answer, a quarter."},
        defaults={"blocks": "4"},
        rare=["entries_per_site"],
    )

    replicated: CountOrNames | None = Field(
        None, description="The entries with two plots at a site: a count, or their labels. Default: a quarter."
    )

    @cached_property
    def _chosen(self) -> list[int]:
        places, names = {label: at for at, label in enumerate(self._entries)}, self.replicated
        if not isinstance(names, tuple):
            return []
        for name in [name for name in names if name not in places]:
            raise FieldError(f"'{name}' is not one of the new entries.", key="replicated", fix="Check its spelling.")
        if self._each < len(places):
            fix = "Give their number, or leave out entries_per_site."
            raise FieldError("These entries would not be at every site.", key="replicated", fix=fix)
        return sorted({places[name] for name in names})

    @cached_property
    def _doubled(self) -> int:
        if self.replicated is None:
            return -(-self._each // 4)
        found = self.replicated if isinstance(self.replicated, int) else len(self._chosen)
        if not 1 <= found <= self._each:
            fix = f"Give 1 to {self._each:,}. With none, use type augmented."
            raise FieldError(f"A site has {self._each:,} new entries.", key="replicated", fix=fix)
        return found

    def _sizes(self, blocks: int, doubled: int) -> dict[str, Size]:
        def with_doubled(count: int) -> Design | None:
            return self._design(blocks, count) if count <= self._each else None

        fewest = max(1, 1 - _error_df(len(self._checks), blocks, 0))
        noun = "replicated entries"
        return {"replicated": Size(noun=noun, current=doubled, smallest=fewest, build=with_doubled, is_rough=True)}


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design types augmented and partially_replicated."""
    return {"augmented": Augmented, "partially_replicated": PartiallyReplicated}
