"""The treatments of a table that has several treatment columns: a whole factorial, or one with controls or gaps."""

import math
from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ..errors import shown
from ..model.partial_factorial import PartialFactorial
from ..model.treatments import is_untreated
from ..spec import fields, limits
from ..spec.chosen_terms import terms_named
from ..spec.treatments import Factorial, check_factor_names
from ..stats.arrays import Integers
from .problems import refuse
from .table import Labelled

_MOST_FACTORS, _MOST_FLAGS = 15, 8


def with_blanks_of_controls(factors: Mapping[str, Labelled]) -> dict[str, Labelled]:
    """An untreated control has no rate. Where all its rows leave a factor blank, it is its own level of that."""
    found = dict(factors)
    for one in factors.values():
        for code in [code for code, label in enumerate(one.labels) if is_untreated(label)]:
            for name, other in found.items():
                if (other.codes[rows := one.codes == code] < 0).all():
                    labels = list(dict.fromkeys([*other.labels, one.labels[code]]))
                    found[name] = Labelled(labels, np.where(rows, labels.index(one.labels[code]), other.codes))
    return found


def treatments_of(
    source: str, levels: Mapping[str, Labelled], time: str | None, terms: Sequence[str] | None
) -> Labelled:
    """Each row's treatment. `levels` has each factor's, with any `time` last."""
    for name, found in levels.items():
        if len(found.labels) < 2:
            raise refuse(
                source,
                f"Every usable row has the level {shown(found.labels[0])}.",
                "Leave this column out.",
                column=name,
            )
    applied = {name: one for name, one in levels.items() if name != time}
    combinations, codes = np.unique([one.codes for one in reversed(applied.values())], axis=1, return_inverse=True)
    factors = {name: one.labels for name, one in applied.items()}
    if time:
        _check_number_of_means(source, len(combinations.T) * len(levels[time].labels))
    if len(combinations.T) == math.prod(map(len, factors.values())) and terms is None:
        found = Labelled(Factorial(factors), codes.ravel())
    else:
        partial, places = _partial(source, factors, combinations[::-1].T, terms)
        found = Labelled(partial, places[codes].ravel())
    return _at_times(source, found, time, levels[time]) if time else found


def _check_number_of_means(source: str, means: int) -> None:
    if means > limits.COMBINATIONS:
        message = f"The treatments and times make {means:,} means, which is over the limit of {limits.COMBINATIONS:,}."
        fix = "Analyse one summary of each unit's times, such as its mean. In a terminal, add --summary mean."
        raise refuse(source, message, fix)


def _at_times(source: str, applied: Labelled, column: str, times: Labelled) -> Labelled:
    """Each row's treatment at its time. Every treatment must have a row at every time."""
    assert isinstance(applied.labels, Factorial | PartialFactorial)
    labels = applied.labels.at_times(column, times.labels)
    codes = applied.codes + times.codes * len(applied.labels)
    counts, rows = np.bincount(codes, minlength=len(labels)), np.bincount(times.codes)
    if counts.all():
        return Labelled(labels, codes)
    if rows.min() <= np.median(rows) / 4:
        rare = times.labels[int(rows.argmin())]
        message = f"The time {shown(rare)} is in only {rows.min():,} of the rows, and may be a slip."
        fix = "Correct it. If it is right, leave out that time, or analyse a summary of the times."
    else:
        missing = labels[int(counts.argmin())]
        message = f"No row has the combination {shown(missing)}, so the effects cannot be told apart."
        fix = f"Check how its levels are spelt. Or leave out that time{_keeping(column, times, counts)}."
    raise refuse(source, message, fix, column=column)


def _keeping(column: str, times: Labelled, counts: Integers) -> str:
    """The flags that keep only the times at which every treatment has a row, if they are few enough to type."""
    full = [label for label, own in zip(times.labels, counts.reshape(len(times.labels), -1), strict=True) if own.all()]
    flags = " ".join(f'--where "{column}={label}"' for label in full)
    return f": in a terminal, add {flags}" if 0 < len(full) <= _MOST_FLAGS else ""


def _partial(
    source: str, factors: Mapping[str, Sequence[str]], combinations: Integers, terms: Sequence[str] | None
) -> tuple[PartialFactorial, Integers]:
    """The treatments, and the place among them of each of the `combinations` that occur."""
    if len(factors) > _MOST_FACTORS or len(combinations) > limits.COMBINATIONS:
        message = f"This is over the limit of {_MOST_FACTORS} factors and {limits.COMBINATIONS:,} combinations."
        raise refuse(source, message, "Name one column that labels each treatment.")
    rows = [[levels[at] for levels, at in zip(factors.values(), row, strict=True)] for row in combinations.tolist()]
    is_control = _controls(rows)
    inside = [row for row, is_out in zip(rows, is_control, strict=True) if not is_out]
    kept = {
        name: [one for one in levels if one in {row[at] for row in inside}]
        for at, (name, levels) in enumerate(factors.items())
    }
    if all(len(levels) == len(inside) for levels in kept.values()) or any(len(one) < 2 for one in kept.values()):
        message = (
            f"No row has most of the combinations of {' and '.join(map(shown, factors))}, "
            "so their effects cannot be told apart."
        )
        raise refuse(
            source, message, "Check how their levels are spelt. Or name one column that labels each treatment."
        )
    with fields.inside("terms"):
        named = None if terms is None else terms_named(terms, [*factors])
    codes = [[levels.index(level) for levels, level in zip(kept.values(), row, strict=True)] for row in inside]
    found = PartialFactorial(
        kept, codes, [_name(row) for row, is_out in zip(rows, is_control, strict=True) if is_out], named
    )
    check_factor_names(found.effect_factors)
    return found, np.argsort(np.argsort(is_control, kind="stable"))


def _controls(rows: Sequence[Sequence[str]]) -> list[bool]:
    """A combination is outside the factorial if it shares no level with another; or if its own level is 'none'."""
    counts = [Counter(levels) for levels in zip(*rows, strict=True)]
    alone = [[level for level, own in zip(row, counts, strict=True) if own[level] == 1] for row in rows]
    found = [len(own) == len(counts) or any(map(is_untreated, own)) for own in alone]
    inside = [row for row, is_out in zip(rows, found, strict=True) if not is_out]
    has_factorial = bool(inside) and all(len(set(levels)) > 1 for levels in zip(*inside, strict=True))
    return found if has_factorial else [False] * len(rows)


def _name(levels: Sequence[str]) -> str:
    """A control's label: its one word, where the other columns only repeat that or say 'none'."""
    words = [*dict.fromkeys(levels)]
    if all(map(is_untreated, words)):
        return max(words, key=len)
    return " + ".join(words)
