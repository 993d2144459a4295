"""Labels that are dates or months, as numbers."""

import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from ...stats.arrays import Floats

_MONTHS = (
    "january|enero|janeiro|janvier|januar|jan|ene",
    "february|febrero|fevereiro|février|februar|feb|fev",
    "march|marzo|março|mars|märz|mar",
    "april|abril|avril|apr|abr",
    "may|mayo|maio|mai",
    "june|junio|junho|juin|juni|jun",
    "july|julio|julho|juillet|juli|jul",
    "august|agosto|août|aug|ago",
    "september|septiembre|setembro|septembre|sept|sep",
    "october|octubre|outubro|octobre|oktober|oct|okt",
    "november|noviembre|novembro|novembre|nov",
    "december|diciembre|dezembro|décembre|dezember|dec|dic|dez",
)


def days_of(labels: Sequence[str]) -> Floats | None:
    """The days from the first date; None unless every label is another date.

    Where the day and the month could change places, the reading that gives the shorter trial is taken.
    """
    iso = [re.fullmatch(r"(\d{4})-(\d\d)-(\d\d)", label) for label in labels]
    others = [re.fullmatch(r"(\d\d?)[./-](\d\d?)[./-](\d{4}|\d\d)", label) for label in labels]
    ways = [(iso, (1, 2, 3)), (others, (3, 2, 1)), (others, (3, 1, 2))]
    found = [days for matches, order in ways if (days := _days(matches, order)) is not None]
    return min(found, key=np.ptp) if found else None


def _days(matches: Sequence[re.Match[str] | None], order: tuple[int, int, int]) -> Floats | None:
    """`order` has the groups of the year, the month and the day."""
    parts = [[int(one[group]) for group in order] for one in matches if one]
    try:
        days = np.array([date(year + 2000 * (year < 100), month, day).toordinal() for year, month, day in parts], float)
    except ValueError:  # no such day
        return None
    return days - days.min() if len(set(days)) == len(matches) > 0 else None


def months_of(labels: Sequence[str]) -> Floats | None:
    """The months from the first; None unless the labels name some of the months, but not all.

    The trial is taken to start after the longest gap, so that November comes before February.
    """
    found = [at for label in labels for at, names in enumerate(_MONTHS) if re.fullmatch(names, label.casefold())]
    if not len(labels) == len(found) == len(set(found)) > 1:
        return None
    ways = [np.array([(month - first) % 12 for month in found], dtype=float) for first in found]
    shortest = [one for one in ways if one.max() == min(map(np.max, ways))]
    return shortest[0] if len(shortest) == 1 else None
