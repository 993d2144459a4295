"""A factorial's effects, by name."""

from collections.abc import Sequence
from itertools import combinations

from ...spec.treatments import Factorial
from ...stats.inference.hypotheses import FactorialEffect


def effects_of(treatments: Sequence[str]) -> dict[str, FactorialEffect]:
    """A factorial's effects by name, main effects first. An interaction's name is its factors', with colons between."""
    if not isinstance(treatments, Factorial) or len(treatments.factors) < 2:
        return {}
    names, levels = list(treatments.factors), tuple(map(len, treatments.factors.values()))
    sets = (chosen for order in range(len(names)) for chosen in combinations(range(len(names)), order + 1))
    return {":".join(names[at] for at in chosen): FactorialEffect(levels, chosen) for chosen in sets}
