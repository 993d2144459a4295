"""Treatments as doses: which factor has them, which treatments lie on one curve, and what is read from it."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...errors import FieldError, first_few, shown
from ...model.treatments import is_untreated, structure_in
from ...spec import fields
from ...stats.arrays import Floats, Integers
from ...stats.curves.dose_curve import ECONOMIC_OPTIMUM, OPTIMUM, DoseCurve, Estimand, parameter_count, share_of_change
from ...text.did_you_mean import choose_from
from ...text.statements import Caution, warning
from ..design.times import label_values, may_be_thousands

_MOST_DOSES = 60
_MOST_UNASKED = 12  # more numbers than this are the names of entries


@dataclass(frozen=True, eq=False)
class DoseSeries:
    """The treatments of one curve, by their places, from the lowest dose."""

    level: str | None  # of the other factors
    treatments: Integers
    doses: Floats


def doses_in(labels: Sequence[str]) -> Floats | None:
    """The dose in each label, such as 50 or 50 kg; a label such as untreated has 0. None if they are no doses."""
    numbers = [label for label in labels if not is_untreated(label)]
    # A concentration may be written as 1e-05.
    plain = [
        f"{float(one):.20f}" if re.fullmatch(r"[\d.]*\d[eE][-+]?\d\d?", one) and one.count(".") < 2 else one
        for one in numbers
    ]
    if (values := label_values(plain)) is None:
        return None
    found = np.array([dict(zip(numbers, values, strict=True)).get(label, 0) for label in labels], dtype=float)
    return found if len(set(found)) == len(found) else None


def look_like_doses(labels: Sequence[str]) -> bool:
    """Whether some labels are amounts, as 0, 1, 2 or N0, N60, N120 are; and not merely numbered, as control, P1, P2."""
    doses = doses_in(labels) if 3 <= len(labels) <= _MOST_UNASKED else None
    if doses is None or doses.min() < 0:
        return False
    is_consecutive = np.mean(np.diff(np.sort(doses)) == 1) > 0.5
    are_numbers = all(one[0].isdigit() or is_untreated(one) for one in labels)
    return sum([bool(doses.min() == 0), not is_consecutive, are_numbers]) >= 2


def about_commas(treatments: Sequence[str], factor: str | None) -> Iterator[Caution]:
    """Doses whose comma may mark thousands. Their curve has the right shape, but may be 1,000 times too small."""
    levels = structure_in(treatments).factors.get(factor or "", treatments)
    if (label := may_be_thousands(levels)) and (doses := doses_in(levels)) is not None:
        yield warning("doses_may_be_thousands", label=label, value=float(doses[list(levels).index(label)]))


def curve_named(name: str, curves: Mapping[str, DoseCurve]) -> DoseCurve:
    """One of the curves that the plugins offer."""
    if name not in curves:
        raise FieldError(f"There is no curve called {shown(name)}.", fix=choose_from(name, curves))
    return curves[name]


def dose_factor(treatments: Sequence[str], named: str | None) -> str | None:
    """The factor that has the doses: the one that is `named`, or the only one of numbers. None in a plain list."""
    factors = structure_in(treatments).factors
    if not factors:
        return None
    if named is not None:
        by_word = {fields.word(name): name for name in factors}
        if fields.word(named) not in by_word:
            raise FieldError(f"No factor is called {shown(named)}.", fix=choose_from(named, factors))
        return by_word[fields.word(named)]
    numeric = [name for name, levels in factors.items() if look_like_doses(levels)] if len(factors) > 1 else [*factors]
    # Where a stray label spoils the doses, that is the error to give.
    numeric = numeric or [name for name, levels in factors.items() if sum(one[0].isdigit() for one in levels) > 2]
    if len(numeric) != 1:
        raise FieldError("It is not clear which factor has the doses.", fix=f"Name it. {choose_from('', factors)}")
    return numeric[0]


def dose_series(treatments: Sequence[str], factor: str | None, curve: DoseCurve) -> list[DoseSeries]:
    """A series for each combination of the other factors. An untreated control is dose 0 of every one."""
    structure = structure_in(treatments)
    levels = list(structure.factors[factor] if factor else treatments)
    if (values := doses_in(levels)) is None:
        fix = "Label each with its dose alone, or all with one unit: 0, 50, 100."
        raise FieldError(
            f"A curve needs doses, and {first_few(sorted(levels, key=lambda one: one[0].isdigit()), 5)} are not "
            "different numbers.",
            fix=fix,
        )
    if values.min() < 0:
        raise FieldError(f"The dose {shown(levels[values.argmin()])} is negative.", fix="Doses start at 0.")
    dose_of, own = dict(zip(levels, values.tolist(), strict=True)), structure.levels_of(factor) if factor else levels
    others = [structure.levels_of(name) for name in structure.factors if name != factor]
    found: dict[str | None, dict[float, int]] = defaultdict(dict)
    for at in [at for at in range(len(treatments)) if at not in structure.outside]:
        found[" + ".join(one[at] for one in others) or None][dose_of[own[at]]] = at
    zeros = [at for at in structure.outside if len(structure.outside) == 1 or is_untreated(treatments[at])]
    series = [dict(sorted((dict.fromkeys([0.0], zeros[0]) | one if zeros else one).items())) for one in found.values()]
    for level, one in zip(found, series, strict=True):
        _check_count(len(one), level, curve)
    return [
        DoseSeries(level, np.array([*one.values()]), np.array([*one])) for level, one in zip(found, series, strict=True)
    ]


def _check_count(count: int, level: str | None, curve: DoseCurve) -> None:
    doses = f"there are {count} doses{f' of {shown(level)}' if level else ''}"
    if count < (needed := parameter_count(curve)):
        fix = f"Use {needed + 2} or more, so that its fit can be tested."
        raise FieldError(f"A {curve.title} curve has {needed} parameters, but {doses}.", fix=fix)
    if count > _MOST_DOSES:
        raise FieldError(f"A curve can have {_MOST_DOSES} doses, but {doses}.", fix="Check that these are the doses.")


def estimands(curve: DoseCurve, named: str | None, price_ratio: float | None) -> dict[str, Estimand]:
    """The doses that are read from a curve, by name. The first is the one that is `named`, or else the usual one."""
    names = [ECONOMIC_OPTIMUM] * (price_ratio is not None)
    names += [OPTIMUM] if curve.landmark == OPTIMUM else ["ed50", "ed10", "ed90"]
    if named == ECONOMIC_OPTIMUM and price_ratio is None:
        fix = "Give the price_ratio: the price of one of dose, over that of one of response."
        raise FieldError("An economic optimum needs prices.", fix=fix)
    if named is not None and named not in names and (curve.landmark == OPTIMUM or share_of_change(named) is None):
        raise FieldError(f"A {curve.title} curve has no {shown(named)}.", fix=choose_from(named, names))
    return {name: Estimand(curve, name, price_ratio) for name in filter(None, [named, *names])}
