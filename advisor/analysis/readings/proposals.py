"""The candidates that a table's labels allow: first its sites, blocks, times and units, and then what lies between."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations, permutations, product

from ...study.design.times import time_values
from .candidate import Candidate, Columns
from .columns import ClassColumns
from .names import named, suggested
from .patterns import COMPLETE, Patterns

_MOST_CROSSED, _MOST_GROUPINGS, _MOST_FACTORS = 6, 4, 4
_SPARSE = 0.35  # the least share of the entries that a site may hold


def treatment_columns(columns: ClassColumns) -> Iterator[Columns]:
    """Those that were named; with one as the factors that it combines; and with a further factor."""
    given = columns.request.treatment
    yield given
    others = [name for name in columns.labels if name not in given]
    for name in given:
        factors = [one for one in others if columns.lies_within([name], [one]) and "block" not in suggested(one)]
        inside = {columns.of([one]): one for one in reversed(factors)}
        parts = sorted(inside.values(), key=others.index)[:8]
        for own in (own for count in range(2, _MOST_FACTORS + 1) for own in combinations(parts, count)):
            is_full = all(columns.coverage(own[:at], own[at : at + 1]) == 1 for at in range(1, len(own)))
            if is_full and columns.of(own) == columns.of([name]):
                yield (*(one for one in given if one != name), *own)
    for name in named([one for one in others if one not in columns.request.labelled], "treatment"):
        if not columns.lies_within(given, [name]) and columns.coverage([name], given) >= 0.9:
            yield from [(*given, name)] if Patterns(columns, given).is_even((name,)) else []
    # With a control, two factors do not quite cross. Their combinations are still alike in every block.
    for name, block in product([one for one in others if not suggested(one)], named(others, "block")):
        is_partial = 0.4 < columns.coverage([name], given) < 0.9 and columns.size(given, [name]) > columns.size(given)
        if is_partial and columns.coverage([block], (*given, name)) > 0.95 and not columns.is_measured(name):
            yield (*given, name)


def frames(patterns: Patterns) -> Iterator[Candidate]:
    """Each choice of sites, blocks, times and units, with all else that the labels then leave in no doubt."""
    columns, treatment = patterns.columns, patterns.treatment

    def may_cross(name: str) -> bool:
        is_hinted = name in columns.request.labelled or bool(suggested(name) & {"site", "year", "block"})
        is_wide = columns.coverage([name], treatment) >= _SPARSE or patterns.is_even((name,)) or is_hinted
        return (
            is_wide
            and not patterns.factors_of((name,))
            and (is_hinted or columns.size([name]) <= len(columns.used) / 2)
        )

    crossed = sorted(
        filter(may_cross, patterns.free), key=lambda name: (not suggested(name), not patterns.is_even((name,)))
    )
    crossed = sorted(crossed[:_MOST_CROSSED], key=patterns.free.index)
    singles: list[Columns] = [(), *((name,) for name in crossed)]
    for site, block, time in product([*singles, *combinations(crossed, 2)], singles, singles):
        found = Candidate(treatment, site, block, time)
        if len({*site, *block, *time}) == len((*site, *block, *time)) and _fits(patterns, found):
            for one in _with_units(patterns, found):
                yield from _variants(patterns, _with_what_is_shown(patterns, one))


def _fits(patterns: Patterns, found: Candidate) -> bool:
    columns, site, block = patterns.columns, found.site, found.block
    if len(site) > 1 and columns.size(site) <= max(columns.size([one]) for one in site):
        return False
    # Entries may change from site to site, but then each site has whole replicates of its own.
    has_replicates = columns.size(found.outer) >= 1.7 * columns.size(site) and patterns.is_even(block, site)
    is_known = named(site, "site", "year") or site == columns.request.site
    has_the_entries = patterns.is_complete(site) or patterns.is_even(site) or patterns.is_sparse(site)
    if site and not (has_the_entries or has_replicates or is_known):
        return False
    is_wide = patterns.is_complete(block, site) or patterns.is_even(block, site)
    is_hinted = bool(named(block, "block")) or block == columns.request.block
    if block and not ((is_wide or is_hinted) and columns.size(found.outer) >= 1.5 * columns.size(site)):
        return False
    return not patterns.factors_of(found.outer) and (not found.time or patterns.is_complete(found.time))


def _with_units(patterns: Patterns, found: Candidate) -> Iterator[Candidate]:
    """The unit that a column shows, or each row; and any larger one that the labels would hide."""
    columns, cell = patterns.columns, (*found.outer, *found.treatment)
    shown = patterns.unit_shown(found)
    restarting = [
        (name,) for name in patterns.free if name not in found.used and patterns.is_even((name,), found.outer)
    ]
    for unit in dict.fromkeys([shown, *([found.treatment[:1]] if found.outer else []), *restarting]):
        own = (*cell, *unit)
        if unit != shown:
            is_larger = not shown or (
                columns.lies_within((*cell, *shown), own) and columns.size(own) < columns.size(cell, shown)
            )
            if not is_larger or not columns.has_repeats(own):
                continue
        if not found.time or (unit and columns.coverage(own, found.time) >= COMPLETE):
            yield replace(found, unit=unit)


def _with_what_is_shown(patterns: Patterns, found: Candidate) -> Candidate:
    """With any larger plots, and the rows and columns of any Latin squares. What the user named is kept."""
    columns, given = patterns.columns, Candidate.named_by(patterns.columns.request)
    larger = patterns.larger_plots_shown(found)
    kept = [
        one
        for one in given.larger_plots
        if set(one) & set(found.treatment) and set(one) <= {*found.outer, *found.treatment}
    ]
    kept = [one for one in kept if found.outer and columns.of(one) not in map(columns.of, larger)]
    across = [name for name in patterns.across_blocks(found) if patterns.is_even((name,), found.site)]
    even = [name for name in patterns.within_blocks(found) if patterns.is_even((name,), found.outer)]
    sides = [own for own in combinations(even, 2) if columns.lies_within((*found.outer, *own), found.treatment)]
    found = replace(
        found,
        larger_plots=(*larger, *kept),
        across_blocks=tuple(sorted(across, key=lambda name: -columns.size([name]))[:1]),
        within_blocks=sides[0] if sides and found.outer else (),
    )
    return replace(found, carry_over=patterns.carry_over(found))


def _variants(patterns: Patterns, found: Candidate) -> Iterator[Candidate]:
    yield found
    if len(found.site) > 1 and patterns.columns.coverage(found.site[:1], found.site[1:]) >= COMPLETE:
        yield replace(found, has_crossed_sites=True)
    labels = patterns.columns.labels[found.time[0]] if found.time else []
    if labels and not labels[0][:1].isdigit() and time_values(labels) is None:
        yield replace(found, time=(), trait=found.time)


def with_groupings(patterns: Patterns, found: Candidate) -> Iterator[Candidate]:
    """With one or two groupings that hold only some of the treatments."""
    if found.within_blocks or found.across_blocks:
        return
    columns = patterns.columns
    inside = [
        name
        for name in patterns.within_blocks(found)
        if not patterns.is_complete((name,), found.outer) or not patterns.is_even((name,), found.outer)
    ]
    inside = (named(inside, "block") or sorted(inside, key=lambda name: not suggested(name)))[:_MOST_GROUPINGS]
    pairs = [own for own in combinations(inside, 2) if columns.coverage(own[:1], own[1:], found.outer) >= 0.5]
    more = [replace(found, across_blocks=(name,)) for name in patterns.across_blocks(found)[:_MOST_GROUPINGS]]
    for own in [*((name,) for name in inside), *pairs]:
        # In a Latinised design, the columns run on through all the replicates.
        crossing = [
            name for name in own if found.block and columns.coverage([name], found.block, found.site) >= COMPLETE
        ]
        long = tuple(name for name in crossing if patterns.is_even((name,), found.site))[:1]
        if long or any(patterns.may_be_designed(found, name) for name in own):
            more.append(replace(found, within_blocks=own, across_blocks=long))
            more.append(replace(found, within_blocks=own))
    # A grouping that chance may have made never stands in for one that it cannot have.
    yield from (one for one in more if not patterns.unexplained(one))


def with_hidden_plots(patterns: Patterns, found: Candidate) -> Iterator[Candidate]:
    """With whole plots, strips or subplots that no column shows, as a factorial in blocks may always have."""
    factors, columns = found.treatment, patterns.columns
    if not found.block or not 1 < len(factors) <= _MOST_FACTORS or found.across_blocks:
        return
    ways: list[list[Columns]] = [[(one,)] for one in factors]
    ways += [[(one,), (other,), (one, other)] for one, other in combinations(factors, 2)]
    ways += [[own] for own in combinations(factors, 2)]
    ways += [[(one,), (one, other)] for one, other in permutations(factors, 2)]
    ways += [[(one,), (other,), (one, other), (one, third)] for one, other, third in permutations(factors, 3)]
    known = [set(patterns.factors_of(one)) for one in found.larger_plots]
    for way in ways:
        new = [(*found.outer, *own) for own in way if len(own) < len(factors) and set(own) not in known]
        divide_the_blocks = all(columns.size(one) > columns.size(found.outer) for one in new)
        if new and divide_the_blocks and all(patterns.ground.may_be_plots(found, one) for one in new):
            yield replace(found, larger_plots=(*found.larger_plots, *new))
