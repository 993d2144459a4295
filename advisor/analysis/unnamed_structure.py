"""Structure that a table shows and its analysis lacks. It is found from how labels fall, never from columns' names.

Where labels could mean two things, the corrected command takes the reading that claims the less.
"""

import re
from collections.abc import Iterator
from itertools import chain, combinations
from typing import Any

import numpy as np

from ..stats.arrays import Integers, joint
from ..stats.structure.orthogonality import is_nested
from ..study.design.times import label_values
from ..text.statements import Caution, Statement, warning
from .label_patterns import MOSTLY, LabelPatterns, has_repeats, same, size

Findings = Iterator[tuple[Statement, dict[str, Any]]]  # why the result may be wrong, and the arguments that mend it


def unnamed_structure(found: LabelPatterns) -> Iterator[Caution]:
    """A warning for the first thing found, with the corrected command. That command's own run looks for more."""
    searches = _two_factors, _units, _crossed, _units_that_restart, _own_errors, _balanced, _shared_unit_labels
    for why, mended in chain.from_iterable(search(found) for search in (*searches, _combined_blocks)):
        command = found.request.data, found.request.options | mended
        yield warning("structure_not_named", why=why, command=command, keys=list(mended.items()))
        return
    column, *others = found.request.treatment
    labels = [] if others else found.trial.units.labels[column].labels
    for pattern in (r"([^\W_]+)[\W_]+([^\W_]+)", r"([^\W\d_]+\d+)([^\W\d_]+\d+)"):  # dry-v1, or N0P1
        parts = [match.groups() for label in labels if (match := re.fullmatch(pattern, label))]
        first, second = (list(dict.fromkeys(one[at] for one in parts)) for at in (0, 1))
        if min(len(first), len(second)) > 1 and len(first) * len(second) == len(set(parts)) == len(labels):
            yield warning("structure_not_named.in_labels", column=column, first=first, second=second)


def _two_factors(found: LabelPatterns) -> Findings:
    """Two columns whose combinations are one treatment column's labels."""
    for column, applied in found.applied.items():
        inside = {name: codes for name, codes in found.columns.items() if is_nested(applied, codes)}
        for (first, one), (second, other) in combinations(inside.items(), 2):
            if size(one) * size(other) == size(applied) == size(joint(one, other)):
                treatments = [*(name for name in found.applied if name != column), first, second]
                mended: dict[str, Any] = {"treatment": treatments, "control": None}
                if found.request.block and not found.request.whole_plot:
                    whole = [name for name in (first, second) if found.interacts(found.blocks, inside[name], 0.05)]
                    mended["whole_plot"] = whole[:1]
                yield Statement("structure.factors", column=column, first=first, second=second), mended


def _units(found: LabelPatterns) -> Findings:
    """A column that groups rows within a treatment: pens, plots or animals."""
    for name, codes in found.columns.items():
        yield from _as_unit(found, name, codes)


def _units_that_restart(found: LabelPatterns) -> Findings:
    """The same within each block; but not a crossover's sequence, which only groups its subjects."""
    for name, codes in found.columns.items() if size(found.blocks) > 1 else ():
        if not any(is_nested(one, codes) for one in found.random):
            yield from _as_unit(found, name, joint(found.blocks, codes))


def _as_unit(found: LabelPatterns, name: str, codes: Integers) -> Findings:
    request, own = found.request, found.columns[name]
    whole = [factor for factor, applied in found.applied.items() if is_nested(codes, applied)]
    is_measured = sum(bool(re.fullmatch(r"-?\d*[.,]\d+", label)) for label in found.labels[name]) > size(own) / 2
    if not whole or is_measured or not has_repeats(codes) or found.is_named(own):
        return
    levels = joint(*(found.applied[factor] for factor in whole))
    # One that only recodes the treatments, or divides a named unit, changes no test of them.
    if is_nested(levels, own) or any(is_nested(one, levels) and is_nested(codes, one) for one in found.random):
        return
    if not has_repeats(levels[np.unique(codes, return_index=True)[1]]):
        return
    if len(whole) < len(found.applied):
        by_block = request.block and not request.whole_plot
        term = ":".join([name] if codes is own else [*request.block, name])
        mended = {"whole_plot": whole} if by_block else {"random": [*request.random, term]}
        yield Statement("structure.whole_plots", column=name, names=whole), mended
    for role, columns in (("site", request.site), ("block", request.block)):
        if len(columns) == 1 and not request.time and size(joint(codes, found.given[columns[0]])) == len(codes):
            why = Statement("structure.times", column=name, block=columns[0])
            yield why, {role: None, "unit": [name], "time": columns[0]}
    for why, mended in _within_units(found, codes, name):
        yield why, mended | ({"unit": [name]} if "time" in mended else {})
    yield Statement("structure.units", column=name), {"unit": [name]}


def _within_units(found: LabelPatterns, units: Integers, name: str) -> Findings:
    """A column that tells a unit's rows apart, and matters: times or traits. Any other only numbers its subsamples."""
    for other, codes in found.columns.items():
        if size(joint(units, codes)) == len(units) and found.is_balanced(codes) and found.differs(codes, units):
            is_time = label_values(found.labels[other]) is not None and not found.request.time
            where = [*found.request.options["where"], f"{other}={found.labels[other][0]}"]
            yield (
                Statement("structure.traits", column=name, other=other),
                {"time": other} if is_time else {"where": where},
            )


def _crossed(found: LabelPatterns) -> Findings:
    """A column with one row in each block: a Latin square's other side, or a crossover's subjects."""
    request = found.request
    for name, codes in found.columns.items() if len(request.block) == 1 and not request.is_structured else ():
        if size(joint(found.blocks, codes)) < len(codes) or size(codes) * size(found.blocks) * MOSTLY > len(codes):
            continue
        why = Statement("structure.crossed", column=name, block=request.block[0])
        if size(codes) > size(found.treatments) and (found.is_balanced(codes) or found.differs(codes)):
            yield why, {"random": [name]}
        elif found.is_balanced(codes):
            yield why, {"block": None, "row": request.block[0], "column": name}


def _balanced(found: LabelPatterns) -> Findings:
    """A column in whose classes every treatment appears equally often: replicates, sites, subsamples or traits."""
    request = found.request
    units = [one for one in found.random if is_nested(one, found.treatments)]
    if request.unit and units:
        yield from _within_units(found, units[-1], request.unit[0])
    for name, codes in sorted(found.columns.items(), key=lambda item: size(item[1])):
        holders = [one for one in found.random if is_nested(one, codes)]
        if not found.is_balanced(codes) or any(same(one, codes) for one in [found.blocks, *found.random]):
            continue
        if is_nested(found.blocks, codes):  # the blocks hold it, so only its interaction with treatments is missed
            if found.may_be_sites(codes):
                key = "structure.may_be_sites" if found.residuals is None else "structure.groups_blocks"
                yield Statement(key, column=name), {"site": [name]}
        elif found.is_named(codes) or not all(is_nested(one, codes) for one in units):
            continue
        elif not request.block and not any(map(found.is_balanced, holders)):
            if has_repeats(joint(codes, found.blocks, found.treatments)) and not units:
                yield Statement("structure.groups_restart", column=name), {"unit": [name]}
            yield Statement("structure.replicates", column=name), {"block": [name]}
        elif request.block and not holders:
            yield from _across_blocks(found, name, codes)


def _combined_blocks(found: LabelPatterns) -> Findings:
    """Blocks that several columns name together, of which the first may be the site."""
    first, *others = found.request.block or [""]
    if not others or not found.is_balanced(codes := found.given[first]) or same(codes, found.blocks):
        return
    if found.is_balanced(found.blocks) and found.may_be_sites(codes):
        key = "structure.may_be_sites" if found.residuals is None else "structure.groups_blocks"
        yield Statement(key, column=first), {"site": [first], "block": others}


def _across_blocks(found: LabelPatterns, name: str, codes: Integers) -> Findings:
    request, block = found.request, found.request.block[0]
    is_plain = len(request.block) == 1 and not request.is_structured
    if is_plain and np.bincount(joint(found.blocks, codes)).max() < size(found.treatments) * MOSTLY:
        why = Statement("structure.incomplete", column=name, block=block)
        yield why, {"block": [name], "incomplete_block": [block]}
    # Sites differ, and a rep's label means nothing from one to the next. Subsamples are alike, and share their plot.
    matters = found.differs(codes) or found.interacts(codes, found.treatments)
    if matters and not found.interacts(found.blocks, found.treatments):
        why = Statement("structure.restart", column=name, block=block, label=found.labels[name][0])
        yield why, {"site": [*request.site, name]}
    yield Statement("structure.subsamples", column=name, block=block), {"unit": request.treatment[:1]}


def _own_errors(found: LabelPatterns) -> Findings:
    """A treatment factor whose effects change with a named grouping, as if it had been given to larger plots."""
    request, blocks = found.request, ":".join(found.request.block)
    groupings = {term: found.given[term] for term in request.random if term in found.given}
    groupings |= {blocks: found.blocks} if blocks and len(found.applied) > 1 else {}
    for (term, grouping), (name, factor) in (
        (one, other) for one in groupings.items() for other in found.applied.items()
    ):
        both = joint(grouping, factor)
        is_allowed = any(
            is_nested(one, factor) and is_nested(both, one) for one in found.random if size(one) == size(both)
        )
        if not is_allowed and found.interacts(grouping, factor):
            is_first = term == blocks and not request.whole_plot
            mended = {"whole_plot": [name]} if is_first else {"random": [*request.random, f"{term}:{name}"]}
            yield Statement("structure.own_error", column=name, grouping=term), mended
    # A book's plan gives each site plots of its own.
    if len(request.site) == len(request.block) == 1 and not (request.time or request.unit or found.is_a_book):
        plots = joint(found.given[blocks], found.treatments)
        if has_repeats(plots) and found.interacts(found.given[blocks], found.treatments):
            why = Statement("structure.same_plots", site=request.site[0], block=blocks)
            yield why, {"site": None, "unit": request.treatment[:1], "time": request.site[0]}


def _shared_unit_labels(found: LabelPatterns) -> Findings:
    """Units' labels that were taken to restart, where those with one label are clearly alike."""
    request = found.request
    if request.unit and not set(request.unit) & set(request.treatment):
        labels = joint(*(found.given[name] for name in request.unit))
        pieces, name = joint(labels, found.blocks, *found.applied.values()), ":".join(request.unit)
        if not any(same(one, labels) for one in found.random) and found.are_alike(pieces, labels):
            yield Statement("structure.shared_labels", column=name), {"random": [*request.random, name]}
