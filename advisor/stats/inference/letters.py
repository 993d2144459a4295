"""Letters for a table of means: two share a letter exactly when they are not shown to differ."""

from collections.abc import Iterable
from string import ascii_letters

from ..structure.treatment_covariance import Pair


def letters(count: int, differing: Iterable[Pair]) -> list[str] | None:
    """Each mean's letters, for means in rank order, by Piepho's (2004) inserting and absorbing. None past 52."""
    groups = {frozenset(range(count))}
    for first, second in differing:
        split = {group for group in groups if first in group and second in group}
        groups -= split
        new = {group - {one} for group in split for one in (first, second)}
        groups |= {group for group in new if not any(group < other for other in groups | new)}
        if len(groups) > 10 * len(ascii_letters):
            return None
    ordered = sorted(groups, key=sorted)
    if len(ordered) > len(ascii_letters):
        return None
    return ["".join(ascii_letters[at] for at, group in enumerate(ordered) if one in group) for one in range(count)]
