"""The readings to offer for a table, and what to warn of if the roles that were named are not the likeliest."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from ...results.analysis import Reading
from ...spec.analysis_request import AnalysisRequest
from ...study.design.dates import months_of
from ...tables import Table
from ...text.commands import flags
from ...text.statements import Caution, Statement, warning
from .candidate import Candidate
from .columns import ClassColumns
from .confounding import confounded_columns
from .descriptions import described
from .names import named, suggested
from .plausibility import goes_against_a_name
from .ranking import Ranked, Ranking
from .totals import column_of_totals

_MOST_OFFERED, _MOST_WITH_RIVALS = 3, 5
# Differences of log odds: a rival that is this near cannot be ruled out; one this far behind is not worth a line.
_NEAR, _FAR = 2.0, 9.0
_AS_PLAUSIBLE = 3.0  # a reading with another error is worth a line if it is no further behind
_FEWEST_ROWS = 6


@dataclass(frozen=True)
class Offer:
    """`must_ask` if the first reading has a near rival whose tests differ.

    It `has_loose_ends` if it leaves a column of words unused, has a grouping that only the response speaks for,
    goes against a column's name, or takes replicates for blocks though they do not differ.
    """

    readings: tuple[Reading, ...] = ()
    warnings: tuple[Caution, ...] = ()
    must_ask: bool = False
    has_loose_ends: bool = False
    assumptions: tuple[Statement, ...] = ()  # of the roles that were named, where the table cannot bear them out


def offer(table: Table, request: AnalysisRequest, known: Collection[str] = (), *, always: bool = False) -> Offer:
    """Unless `always`, there are no readings if the named roles account for the table.

    `known` are a field book's own columns, which say nothing that its plan did not.
    """
    columns = ClassColumns(table, request, known)
    if len(columns.used) < _FEWEST_ROWS or (known and columns.labels.keys() <= set(request.labelled)):
        return Offer()
    ranking, doubts = Ranking(columns), [*confounded_columns(columns), *_factors_in_labels(columns)]
    doubts += _years_of_sites(columns, request)
    if not (leaders := _leaders(ranking)) or ranking.given is None:
        return Offer(warnings=tuple(doubts))
    best, given = leaders[0], ranking.given
    if _has_own_times(columns, given.candidate) and best.candidate.used <= given.candidate.used and not always:
        return Offer(warnings=tuple(doubts))
    totals, are_named = column_of_totals(columns) or (None, False)
    is_wrong = _lacks(ranking, given, best) and not (known and best.candidate.used <= set(request.labelled))
    gains = bool(best.groupings - given.groupings) and best.score > given.score + _NEAR
    chosen = [(one, totals if are_named else None) for one in (leaders if is_wrong or gains or always else [given])]
    chosen[1:1] = [(chosen[0][0], None if are_named else totals)] if totals else []
    readings = tuple(_reading(ranking, one, out_of) for one, out_of in chosen)
    rival = next((at for at, (one, _) in enumerate(chosen) if _is_near(one, best)), None)
    if is_wrong or are_named:
        facts: dict[str, Any] = {"trial": readings[0].description, "rival": rival and readings[rival].description}
        facts |= {"command": (request.data, readings[0]._options), "keys": _changes(request, readings[0]._options)}
        doubts.insert(0, warning("structure_not_named.or" if rival else "structure_not_named", **facts))
    is_offered = is_wrong or gains or always or bool(totals)
    assumed = () if known or is_wrong else tuple(_taken_on_trust(ranking, given))
    loose_ends = _has_loose_ends(ranking, best)
    return Offer(readings if is_offered else (), tuple(doubts), rival is not None, loose_ends, assumed)


def _years_of_sites(columns: ClassColumns, request: AnalysisRequest) -> Iterator[Caution]:
    """A column of years that has no role, where each year had several sites of its own."""
    if not request.site or not set(request.site) <= columns.labels.keys():
        return
    for name in [name for name in columns.labels if name not in request.labelled and "year" in suggested(name)]:
        has_own_sites = columns.lies_within(request.site, [name])
        if has_own_sites and 1 < columns.size([name]) < columns.size(request.site):
            options = " ".join(f'--random "{name}:{factor}"' for factor in request.treatment)
            yield warning("year_not_named", column=name, options=options)


def _has_own_times(columns: ClassColumns, given: Candidate) -> bool:
    """Whether the sites that were named have different times. No reading allows for that, so any would only mislead."""
    return bool(given.site and given.time) and columns.coverage(given.site, given.time) < 1


def _taken_on_trust(ranking: Ranking, given: Ranked) -> Iterator[Statement]:
    """How a factorial's factors were applied, which no column need show."""
    found = given.candidate
    if len(found.treatment) < 2:
        return
    by_name = {name: suggested(name) for name in found.treatment if "treatment" not in suggested(name)}
    for name, kinds in by_name.items():
        if "time" in kinds:
            yield Statement("analysis.on_trust.no_time", column=name)
        elif kinds & {"site", "year"}:
            yield Statement("analysis.on_trust.no_site", column=name)
    if found.block and (names := ranking.patterns(found.treatment).in_doubt(found)):
        yield Statement("analysis.on_trust.single_plots", names=names)


def _lacks(ranking: Ranking, given: Ranked, best: Ranked) -> bool:
    """Whether a model lacks an error that its tests need; or blocks that none of its own groupings stands for."""
    own, other, columns = given.candidate, best.candidate, ranking.columns
    if (own.treatment, own.trait) != (other.treatment, other.trait) or best.errors - given.groupings:
        return True
    blocks = given.groupings - given.errors
    unused = [columns.of([name]) for name in other.used - own.used]
    are_absorbed = all(any(columns.partitions.lies_within(block, one) for block in blocks) for one in unused)
    has_other_roles = own.time != other.time or bool(set(own.unit) & set(other.across_blocks))
    return bool(best.designed - given.groupings) and (has_other_roles or not are_absorbed)


def _has_loose_ends(ranking: Ranking, best: Ranked) -> bool:
    found, patterns = best.candidate, ranking.patterns(best.candidate.treatment)
    unused = [
        name for name in patterns.free if name not in found.used and suggested(name) <= {"block", "site", "treatment"}
    ]
    words = [name for name in unused if any(map(str.isalpha, ranking.columns.labels[name][0]))]
    # Replicates may only be numbered 1, 2, 3 under each treatment.
    are_replicates = any(name.lower().startswith(("rep", "wdh", "wieder")) for name in found.block)
    are_replicates |= bool(named(found.block, "unit")) and not found.across_blocks
    if are_replicates and not found.within_blocks and not ranking.shows(best, ranking.columns.of(found.outer)):
        return True
    return (
        bool(words)
        or goes_against_a_name(found)
        or any(
            not patterns.is_even((name,), found.site) and "unit" not in suggested(name) for name in found.across_blocks
        )
    )


def _is_near(one: Ranked, best: Ranked) -> bool:
    return one.score > best.score - _NEAR and not one.has_tests_of(best)


def _leaders(ranking: Ranking) -> list[Ranked]:
    """The likeliest; and if those all have the first one's errors or fewer, the likeliest that has another.

    The response alone never rules that one out, as an error's variance can be small by chance. Nor does it rule out
    the reading that the labels and names speak for most.
    """
    if not (every := ranking.readings):
        return []
    best = every[0]
    near = [one for one in every if one.score > best.score - _FAR]
    leaders = near[:_MOST_OFFERED]
    for one in near[_MOST_OFFERED:]:  # three factors can have been laid out in many ways
        is_new = one.errors.difference(*(leader.errors for leader in leaders))
        if is_new and one.score > best.score - _AS_PLAUSIBLE and len(leaders) < _MOST_WITH_RIVALS:
            leaders.append(one)
    plainest = max(every, key=lambda one: one.prior)
    is_far_plainer = plainest.prior > max(one.prior for one in leaders) + _AS_PLAUSIBLE
    if is_far_plainer or plainest.errors.difference(*(leader.errors for leader in leaders)):
        return [*leaders, plainest]
    if any(one.errors - best.errors for one in leaders):
        return leaders
    with_more = [one for one in near if one.errors > best.errors]
    by_the_labels = [one for one in every if one.errors - best.errors and one.prior > best.prior - _AS_PLAUSIBLE]
    return leaders + [*with_more, *by_the_labels][:1]


def _reading(ranking: Ranking, one: Ranked, out_of: str | None) -> Reading:
    request, found = ranking.columns.request, one.candidate
    options = dict(request.options)
    if one is not ranking.given:
        roles = found.arguments(ranking.columns)
        # What was asked of other treatments, or of another model, would be refused.
        options |= roles | {
            "model": None,
            "subsets": False,
            "average": roles["average"] or (request.average and bool(found.unit)),
        }
        options |= {"control": None, "contrasts": None} if found.treatment != request.treatment else {}
    options |= {"out_of": out_of, "counts": False} if out_of else {}
    description = described(ranking.patterns(found.treatment), found, out_of)
    return Reading(description=description, arguments=tuple(flags(options)), _options=options)


def _changes(request: AnalysisRequest, options: Mapping[str, Any]) -> list[tuple[str, Any]]:
    """The keys of a spec's table that would have to change."""
    before = request.options
    return [
        (key, one) for key, one in options.items() if (one or None) != (before.get(key) or None) and key != "average"
    ]


def _factors_in_labels(columns: ClassColumns) -> Iterator[Caution]:
    """Labels such as dry-v1 or N0P1, which are every combination of two lists."""
    column, *others = columns.request.treatment
    has_columns = any(columns.lies_within([column], [name]) for name in columns.labels if name != column)
    labels = [] if others or has_columns else columns.labels[column]
    for pattern in (r"([^\W_]+)[\W_]+([^\W_]+)", r"([^\W\d_]+\d+)([^\W\d_]+\d+)"):
        parts = [match.groups() for label in labels if (match := re.fullmatch(pattern, label))]
        first, second = (list(dict.fromkeys(one[at] for one in parts)) for at in (0, 1))
        are_dates = months_of(first) is not None or months_of(second) is not None
        if (
            not are_dates
            and min(len(first), len(second)) > 1
            and len(first) * len(second) == len(set(parts)) == len(labels)
        ):
            yield warning("structure_not_named.in_labels", column=column, first=first, second=second)
