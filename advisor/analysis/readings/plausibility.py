"""How likely a candidate is before the response is looked at: a log prior, from the labels and the names.

A role that the labels do not call for has a price. So has a regular pattern that is left unexplained.
"""

import re
from collections.abc import Iterator

import numpy as np

from ...study.design.times import label_values
from .candidate import Candidate
from .names import named, suggested
from .patterns import Patterns

_AS_THE_USER_SAID = 3.0
_BY_NAME: dict[str, dict[str, float]] = {
    "site": {"site": 3.5, "year": 3.5, "block": -4, "unit": -3, "subsample": -3, "place": -3, "time": -2, "class": -3},
    "block": {"block": 3, "site": -1, "year": 0, "time": -1.5, "subsample": -2, "class": -1.5},
    "time": {"time": 3, "year": 0.5, "block": -3, "unit": -8, "subsample": -8, "place": -8, "site": -3, "class": -8},
    "unit": {"unit": 3, "subsample": 0.5, "block": -1, "site": -3, "year": -3, "time": -3, "class": -2},
    "within_blocks": {"block": 3, "place": 0.3, "subsample": -3, "class": -2, "time": -2},
    "across_blocks": {"unit": 3, "block": 2, "class": -2},
    "trait": {"trait": 6, "time": -3, "site": -3, "block": -3},
}
_APART = 10  # residual SDs: means that differ by more are hardly of one thing


def plausibility(patterns: Patterns, found: Candidate) -> float:
    """Only its differences between one table's candidates have a meaning."""
    parts = _of_names, _of_sites_and_blocks, _of_times, _of_units, _of_groupings, _of_unused_columns
    return sum(one for part in parts for one in part(patterns, found))


def goes_against_a_name(found: Candidate) -> bool:
    """Whether a column has a role that its name speaks against, as a date does against being a site."""
    return any(_for_its_name(name, role) < -1 for name, role in found.roles)


def _for_its_name(name: str, role: str) -> float:
    return max((_BY_NAME[role][kind] for kind in suggested(name) if kind in _BY_NAME[role]), default=0)


def _of_names(patterns: Patterns, found: Candidate) -> Iterator[float]:
    given = Candidate.named_by(patterns.columns.request)
    alike = {"within_blocks": "block"}
    said = {(name, alike.get(role, role)) for name, role in given.roles}
    # A long column has two roles, and its name speaks for only one.
    for name, role in dict(reversed([*found.roles])).items():
        yield _for_its_name(name, role)
        # People often give their times as blocks or sites.
        is_as_said, may_be_meant = (name, alike.get(role, role)) in said, role == "time" and name in dict(said)
        yield _AS_THE_USER_SAID * (is_as_said or may_be_meant / 2)
    yield 2 * (found.treatment != given.treatment)


def _of_sites_and_blocks(patterns: Patterns, found: Candidate) -> Iterator[float]:
    columns, has_even_blocks = patterns.columns, bool(found.block) and patterns.is_even(found.block, found.site)
    if found.site:
        yield -0.5 if found.block else -1.5
        yield (-1 if found.block else -3.5) + 0.7 * found.has_crossed_sites if len(found.site) > 1 else 0
        is_sparse = not patterns.is_complete(found.site) and patterns.is_sparse(found.site)
        yield 0 if is_sparse or patterns.is_complete(found.site) else -3
        yield -8 * patterns.ground.mingles(found.site)
        is_replicated = is_sparse or columns.has_repeats(found.site, found.treatment)
        yield 0 if is_replicated or len(named(found.site, "site", "year")) == len(found.site) else -4
        # Sites may have different entries, if each has whole replicates of its own.
        has_replicates = has_even_blocks and patterns.is_complete(found.block, found.site)
        yield 0 if has_replicates or is_sparse or all(patterns.is_even((name,)) for name in found.site) else -2.5
    if found.block:
        is_trusted = found.block == columns.request.block and not any(patterns.is_even((one,)) for one in patterns.free)
        # Of two columns that would serve alike, the blocks are the fewer.
        yield (0 if has_even_blocks or is_trusted else -2.5) - 1e-3 * columns.size(found.block)
    for name in found.outer:  # a site or a block holds whole units
        others = tuple(one for one in found.outer if one != name)
        shown = patterns.unit_shown(Candidate(found.treatment, others, time=(name, *found.time)))
        yield -7 * bool(shown and not columns.lies_within((*others, *shown), [name]))


def _of_times(patterns: Patterns, found: Candidate) -> Iterator[float]:
    columns = patterns.columns
    for name in (*found.time, *found.trait):
        yield -0.5 if found.unit == patterns.unit_shown(found) else -4 if found.site and not found.block else -1.5
        yield -8 * patterns.ground.has_moving_units(found)
        values = label_values(columns.labels[name])
        if all(re.match(r"\d{4}-\d\d-\d\d|\d\d?[./]\d\d?[./]\d{2}", label) for label in columns.labels[name]):
            yield 4
        elif values is not None and not (values.min() in (0, 1) and np.ptp(values) == len(values) - 1):
            yield 1
    if found.trait:
        yield 1 if _are_far_apart(patterns, found) else -4


def _are_far_apart(patterns: Patterns, found: Candidate) -> bool:
    columns = patterns.columns
    if columns.response is None:
        return False
    codes = columns.partitions.codes[columns.of(found.trait)]
    classes = [columns.response[codes == one] for one in range(codes.max() + 1)]
    sds = [one.std() for one in classes]
    return bool(np.ptp([one.mean() for one in classes]) > _APART * np.median(sds) or max(sds) > _APART * min(sds))


def _of_units(patterns: Patterns, found: Candidate) -> Iterator[float]:
    columns, shown = patterns.columns, patterns.unit_shown(found)
    given = Candidate.named_by(columns.request)
    own, of_shown = columns.of(found.each_unit), columns.of(found.outer, found.treatment, shown)
    if shown and not (found.unit and columns.partitions.lies_within(of_shown, own)):
        is_random = any(columns.lies_within(shown, [one]) for one in found.across_blocks)
        yield 0 if is_random or of_shown in map(columns.of, found.larger_plots) else -12
    elif found.unit and not (shown and own == of_shown) and found.unit != given.unit:
        unused = [name for name in patterns.free if name not in found.used and patterns.is_even((name,))]
        is_numbered = any(patterns.numbers_subsamples(found, name) for name in unused)
        is_needed = bool(found.time or found.trait)
        if shown:  # a block's plots of one treatment may have been randomised as one
            yield -2
        elif found.unit[0] not in found.treatment:
            yield -3 if found.outer else -1.5
        else:
            yield 0 if is_needed else -1 if is_numbered else -4
        # A table that numbers its plots would have one number for such a unit.
        yield 0 if shown else -4 if patterns.numbers_plots(found) else -1.5 * columns.has_row_numbers
    larger, said = ({*map(columns.of, one)} for one in (patterns.larger_plots_shown(found), given.larger_plots))
    own_plots = {*map(columns.of, found.larger_plots)}
    yield -6 * len(larger - own_plots)
    # A chamber that has one temperature is a plot, whatever seems to cross it.
    yield -7 * len({columns.of([name]) for name in patterns.numbered_larger_plots} - patterns.explained(found))
    if hidden := own_plots - larger - said:
        yield -2.5 - len(hidden)


def _of_groupings(patterns: Patterns, found: Candidate) -> Iterator[float]:
    yield from (0 if patterns.is_even((name,), found.outer) else -0.3 for name in found.within_blocks)
    for name in named(found.within_blocks, "block") if not named(found.block, "block") else ():
        # Whole replicates are blocks in their own right, and not parts of others.
        is_whole = patterns.is_complete((name,), found.site) and patterns.is_even((name,), found.site)
        yield -4 * (is_whole and not patterns.is_even((name,), found.outer))
    yield from (0 if patterns.is_even((name,), found.site) else -1.5 for name in found.across_blocks)


def _of_unused_columns(patterns: Patterns, found: Candidate) -> Iterator[float]:
    unused = [name for name in patterns.free if name not in found.used]
    yield 2.5 * any(patterns.numbers_subsamples(found, name) for name in named(unused, "subsample"))
    yield -3 * len(patterns.unexplained(found))
    inside = {patterns.columns.of(found.outer, [name]) for name in patterns.within_blocks(found)}
    yield -min(len(inside - patterns.explained(found)), 2 - len(found.within_blocks))
