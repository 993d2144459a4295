"""Where a trial's times lie, and how alike a unit's values are at them."""

import re
from collections.abc import Sequence

import numpy as np

from ...stats.arrays import Floats
from .dates import days_of, months_of

_THOUSANDS = r"-?[1-9]\d{0,2}(?:[.,\s]\d{3})+"


def label_values(labels: Sequence[str]) -> Floats | None:
    """The number in each label, where all have one and are otherwise alike: 14, or week 2. Else None."""
    found = [re.fullmatch(rf"(\D*?)({_THOUSANDS}|-?\d+(?:[.,]\d+)?)(\D*)", label) for label in labels]
    matches = [match for match in found if match]
    if len(matches) < len(labels) or len({(match[1].casefold(), match[3].casefold()) for match in matches}) > 1:
        return None
    # After a word, a dash is no minus sign: week-2.
    numbers = [one[2].lstrip("-") if one[1].strip() else one[2] for one in matches]
    for mark in [mark for mark in ".," if _marks_thousands(mark, numbers)]:
        numbers = [one.replace(mark, "") for one in numbers]
    numbers = ["".join(one.split()).replace(",", ".") for one in numbers]
    if any(one.count(".") > 1 for one in numbers):
        return None
    values = np.array(numbers, dtype=float)
    return values if len(set(values)) == len(values) else None


def _marks_thousands(mark: str, numbers: Sequence[str]) -> bool:
    """Whether a comma or a point does, as in 500, 750, 1,000; and is not the decimal mark, as in 0,625, 1,250."""
    marked = [one for one in numbers if mark in one]
    if not marked or not all(re.fullmatch(_THOUSANDS, one) for one in marked):
        return False
    if any(one.count(mark) > 1 for one in marked):
        return True
    are_round = all(one.endswith("0") for one in marked)
    largest_whole = max((int(one) for one in numbers if one.isdigit()), default=0)
    if mark == ",":  # with three decimals, 50 would be written 50,000
        return largest_whole >= 100 or (are_round and largest_whole > 0)
    return are_round and largest_whole >= 100  # a point is the decimal mark far more often


def may_be_thousands(labels: Sequence[str]) -> str | None:
    """A label such as 1,200 whose comma is read as the decimal mark, though no other label shows that it is."""
    numbers = {label: found[0] for label in labels if (found := re.search(r"\d[\d,]*", label))}
    marked = [label for label, number in numbers.items() if "," in number]
    is_unsure = all(re.fullmatch(_THOUSANDS, numbers[label]) for label in marked)
    return marked[0] if marked and is_unsure and not _marks_thousands(",", [*numbers.values()]) else None


def time_values(labels: Sequence[str]) -> Floats | None:
    """Each time by its number; or for dates or months, in days or months from the first. None for other labels."""
    readings = (read(labels) for read in (days_of, months_of, label_values))
    return next((found for found in readings if found is not None), None)


def time_steps(labels: Sequence[str], order: Floats | None = None) -> Floats:
    """Each time's place, in steps of the usual gap: by its number or date, or in this `order`, or as listed.

    With no labels there is one time, as in any trial that is measured once.
    """
    values = time_values(labels or ["1"])
    if values is None:
        values = np.argsort(np.argsort(np.arange(len(labels)) if order is None else order)).astype(float)
    gap = np.median(np.diff(np.sort(values))) if len(values) > 1 else 1
    return np.asarray(((values - values.min()) / gap).round(9))


def correlations_over(steps: Floats, neighbours: float, lasting: float) -> Floats:
    """Correlations (k, k) that fall off as AR(1), from that of `neighbours` one step apart to a `lasting` one."""
    fading = max(neighbours - lasting, 0) / (1 - lasting)
    return np.asarray(lasting + (1 - lasting) * fading ** np.abs(steps[:, None] - steps))


def starts_at_zero(times: Sequence[str]) -> bool:
    """Whether the first time is 0, and so is probably before the treatment."""
    values = label_values(times) if times else None
    return values is not None and values[0] == 0 == values.min()
