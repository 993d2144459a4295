"""Animals or plants that are lost during a trial, where one treatment loses more than another."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from ..study.measured.unit_courses import UnitCourses
from ..text.statements import Caution, Statement, warning

_LEVEL = 0.1  # high, as a few deaths can bias a comparison long before they are shown to be uneven


def about_dropouts(courses: UnitCourses) -> Iterator[Caution]:
    """By the chi-square test of how many of each treatment's first values have no last one."""
    first, last = courses.rows_at_the_ends()
    lost_of_each = np.maximum(first - last, 0)
    if not lost_of_each.any():
        return
    groups = {label: units for label, units in courses.units_by_treatment().items() if first[units].any()}
    counts, lost = (np.array([one[units].sum() for units in groups.values()]) for one in (first, lost_of_each))
    if len(groups) < 2 or not 1 < lost.sum() < counts.sum():
        return
    shares, share = lost / counts, lost.sum() / counts.sum()
    if special.chdtrc(len(groups) - 1, counts @ (shares - share) ** 2 / (share * (1 - share))) >= _LEVEL:
        return
    labels, most, least = list(groups), int(shares.argmax()), int(shares.argmin())
    is_within_units = np.any((lost_of_each > 0) & (last > 0))
    yield warning(
        "lost_unevenly",
        most=labels[most],
        lost=int(lost[most]),
        count=int(counts[most]),
        least=labels[least],
        fewest=int(lost[least]),
        of=int(counts[least]),
        remedy=Statement("lost_unevenly.within_units") if is_within_units else "",
    )
