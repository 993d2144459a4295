"""A table's readings, likeliest first: what its labels allow, weighed by its names and by its response."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cache, partial

from ...stats.structure.evidence import Evidence
from .candidate import Candidate
from .columns import ClassColumns
from .patterns import Patterns
from .plausibility import plausibility
from .proposals import frames, treatment_columns, with_groupings, with_hidden_plots

_MOST_FRAMES, _FEWEST_FRAMES, _ROWS_FOR_ALL = 60, 8, 2_000
_REFINED = 4  # of the leaders, at each further step


@dataclass(frozen=True)
class Ranked:
    """A candidate with its model's groupings, each by its number among the table's partitions."""

    candidate: Candidate
    score: float  # the log of its posterior chance, up to a constant
    prior: float  # the part of that which is from the labels and the names
    groupings: frozenset[int]
    errors: frozenset[int]  # those that lie within some treatment factor's levels, and so bear on whether tests hold
    designed: frozenset[int]  # those over which the treatments were spread by design

    def has_tests_of(self, other: "Ranked") -> bool:
        """Whether the two test the same treatments against the same errors."""
        own, others = ((one.candidate.treatment, bool(one.candidate.trait), one.errors) for one in (self, other))
        return own == others


class Ranking:
    """`given` is what the user named, and `readings` are all that were tried."""

    def __init__(self, columns: ClassColumns) -> None:
        self.columns, request = columns, columns.request
        self.patterns = cache(partial(Patterns, columns))
        response = columns.response
        self._evidence = (
            None if response is None else Evidence(columns.partitions, columns.of(request.treatment), response)
        )
        self._ranked: dict[Candidate, Ranked | None] = {}
        self.given = self._rank(Candidate.named_by(request))
        every = [one for treatment in treatment_columns(columns) for one in frames(self.patterns(treatment))]
        most = max(min(_MOST_FRAMES, _MOST_FRAMES * _ROWS_FOR_ALL // len(columns.used)), _FEWEST_FRAMES)
        every.sort(key=self._plausibility, reverse=True)
        self._try(every[:most])
        # A frame that lacks its small blocks can be far behind, so more are tried with those.
        for refined, count in ((with_groupings, max(most // 5, _REFINED)), (with_hidden_plots, _REFINED)):
            for leader in [*every[:count], *(one.candidate for one in self.readings[:count])]:
                self._try(refined(self.patterns(leader.treatment), leader))

    def _plausibility(self, found: Candidate) -> float:
        return plausibility(self.patterns(found.treatment), found)

    def _try(self, candidates: Iterable[Candidate]) -> None:
        for one in candidates:
            self._rank(one)

    def _rank(self, found: Candidate) -> Ranked | None:
        """None if it leaves the treatments no error."""
        if found not in self._ranked:
            self._ranked[found] = self._scored(found)
        return self._ranked[found]

    def _scored(self, found: Candidate) -> Ranked | None:
        columns, parts, patterns = self.columns, self.columns.partitions, self.patterns(found.treatment)
        model = found.model(columns)
        terms = [one.factors for one in (*model.blocking, *model.noises, *model.effects) if set(one) <= found.used]
        treatments = columns.of(columns.request.treatment)
        own = {columns.of(one): one for one in terms if not parts.lies_within(treatments, columns.of(one))}
        own.pop(parts.rows, None)
        fixed = parts.finest([columns.of(found.treatment), columns.of(found.outer)])
        unit = columns.size(found.each_unit) if found.unit else len(columns.used)
        if unit <= parts.rank(fixed) and not found.site:
            return None
        evidence = self._evidence.of([*own, *patterns.averaged_over(found)]) if self._evidence else 0
        prior = self._plausibility(found)
        designed = {number for number, names in own.items() if patterns.is_even(names)}
        small = [name for name in found.within_blocks if patterns.is_surely_designed(found, name)]
        designed |= {columns.of(found.outer, [name]) for name in small}
        return Ranked(
            found,
            prior + evidence,
            prior,
            frozenset(own),
            frozenset(number for number, names in own.items() if patterns.factors_of(names)),
            frozenset(designed),
        )

    def shows(self, one: Ranked, grouping: int) -> bool:
        """Whether the response speaks for one of a reading's groupings."""
        evidence = self._evidence
        return evidence is not None and evidence.of(one.groupings) > evidence.of(one.groupings - {grouping})

    @property
    def readings(self) -> list[Ranked]:
        """The likeliest first. Of those that have one model, only the likeliest is kept."""
        distinct: dict[object, Ranked] = {}
        for one in sorted(filter(None, self._ranked.values()), key=lambda own: -own.score):
            distinct.setdefault((one.groupings, one.candidate.treatment, one.candidate.trait, one.candidate.time), one)
        return [*distinct.values()]
