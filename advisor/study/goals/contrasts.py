"""A spec's planned contrasts, as coefficients on the treatments."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from itertools import combinations, islice

import numpy as np

from ...errors import FieldError, first_few, shown
from ...model.treatments import structure_in
from ...spec import contrasts as keys, fields, limits
from ...spec.treatments import Factorial
from ...stats.arrays import Floats
from ...stats.inference.hypotheses import Contrast, averaged_over, over_treatments, with_claim
from ...stats.inference.multiplicity import Family
from ...stats.inference.outcomes import Claim
from ...stats.levels import TREATMENT
from ...text.did_you_mean import choose_from
from ...text.statements import Statement

_DEGREES = ["linear", "quadratic", "cubic", "quartic"]
_USUAL_DEGREE, _HIGHEST_DEGREE = 3, 10
_LARGEST_WHOLE = 1000  # of a polynomial's coefficients, as tables print them


def planned_contrasts(
    entries: Sequence[keys.Contrast], treatments: Sequence[str], control: str | None, applied: Sequence[str]
) -> tuple[dict[str, Contrast], list[str]]:
    """The contrasts by name, and statements of what was assumed in reading them.

    The `treatments` are those `applied`, crossed with any times.
    """
    planned: dict[str, Contrast] = {}
    notes: list[str] = []
    for index, entry in enumerate(entries):
        with fields.inside("contrasts", index):
            given = entry.coefficients if isinstance(entry.coefficients, list) else []
            by_time = len(given) == len(treatments) or any(isinstance(item, list) for item in given)
            among = treatments if entry.factor or by_time else applied
            found = _expanded(entry, index, among, control, notes)
            for name, contrast in _averaged(found, len(treatments) // len(among)):
                if name in planned:
                    raise FieldError(f"There is already a contrast {shown(name)}.", fix="Give this one a 'name'.")
                if len(planned) == limits.CONTRASTS:
                    fix = "Plan fewer. For many pairs, write 'test: tukey' or 'test: dunnett' under 'goal'."
                    raise FieldError(f"This is over the limit of {limits.CONTRASTS} contrasts.", fix=fix)
                planned[name] = contrast
    sharing = [name for name, found in planned.items() if found.family.adjustment == "bonferroni"]
    for name in sharing:
        planned[name] = replace(planned[name], family=Family("bonferroni", len(sharing)))
    return planned, notes


def one_sided(contrasts: Mapping[str, Contrast], notes: list[str]) -> dict[str, Contrast]:
    """Some contrasts, each tested on one side. If any cannot be, the `notes` get a statement of that."""
    if any(one.family.adjustment == "tukey" for one in contrasts.values()):
        fix = "Use bonferroni for the contrasts."
        raise FieldError("Tukey's adjustment has no direction.", key="one_sided", fix=fix)
    if any(one.is_curvature for one in contrasts.values()):
        notes.append(Statement("trend.two_sided"))
    return with_claim(contrasts, Claim(one_sided=True))


def factor_with_level(treatments: Sequence[str], label: str) -> str | None:
    """The one factor of which a label is a level; None if it names a whole treatment, or no single factor's level."""
    plain = fields.same_text(label)
    if plain in map(fields.same_text, treatments):
        return None
    found = [name for name, own in structure_in(treatments).factors.items() if plain in map(fields.same_text, own)]
    return found[0] if len(found) == 1 else None


def _averaged(contrasts: Iterator[tuple[str, Contrast]], times: int) -> Iterator[tuple[str, Contrast]]:
    """Contrasts of the treatments, as those of their averages over the times."""

    @cache
    def of_family(family: Family) -> Family:
        return replace(family, contrasts=None if family.contrasts is None else averaged_over(times, family.contrasts))

    for name, one in contrasts:
        yield name, replace(one, contrasts=averaged_over(times, one.contrasts), family=of_family(one.family))


def _factor(name: str | None, key: str, treatments: Sequence[str]) -> str | None:
    if name is None:
        return None
    if not (factors := structure_in(treatments).factors):
        raise FieldError("The treatments have no factors.", key=key, fix="Remove this key.")
    if key == "within" and not isinstance(treatments, Factorial):
        raise FieldError("This needs a whole factorial, with no controls.", key=key, fix="Give the coefficients.")
    names = {fields.same_text(factor).casefold(): factor for factor in factors}
    if (found := names.get(fields.same_text(name).casefold())) is None:
        raise FieldError(f"No factor is called {shown(name)}.", key=key, fix=choose_from(name, factors))
    return found


def _expanded(
    entry: keys.Contrast, index: int, treatments: Sequence[str], control: str | None, notes: list[str]
) -> Iterator[tuple[str, Contrast]]:
    factor, within = _factor(entry.factor, "factor", treatments), _factor(entry.within, "within", treatments)
    factors = structure_in(treatments).factors
    if within is not None and within == factor:
        raise FieldError("This is the factor that is compared.", key="within", fix="Name another factor.")
    if factor is None and entry.type == "polynomial" and len(factors) > 1:
        raise FieldError("A trend is along one factor.", key="factor", fix=f"Add 'factor'. {choose_from('', factors)}")
    levels = treatments if factor is None else factors[factor]
    has_the_control = factor in (None, TREATMENT) or factor == factor_with_level(treatments, control or "")
    of_levels = _of_levels(entry, levels, control if has_the_control else None, notes)
    found = dict(islice(of_levels, limits.CONTRASTS + 1))
    for at, level in enumerate(factors[within] if within else [None]):
        columns = np.column_stack(list(found.values()))
        if factor is not None and not isinstance(treatments, Factorial):
            columns = level_means(treatments, factor) @ columns
        elif factor is not None:
            parts = {name: np.full((len(own), 1), 1 / len(own)) for name, own in factors.items()} | {factor: columns}
            parts |= {within: np.eye(len(factors[within]))[:, [at]]} if within else {}
            columns = over_treatments(list(parts.values()))
        size = {"tukey": len(levels), "dunnett": len(found)}.get(entry.adjust, 1)
        family = Family(entry.adjust, size, contrasts=columns if entry.adjust == "dunnett" else None)
        for (name, own), column in zip(found.items(), columns.T, strict=True):
            lead = entry.name or (factor if factor and factor != TREATMENT and not name.startswith(factor) else "")
            name = f"{lead} {name}".strip() if name else entry.name or f"contrast {index + 1}"
            # A trend's size is the span of the means that follow it.
            is_trend = entry.type == "polynomial"
            per_difference = float(own @ own / np.ptp(own)) if is_trend else 1.0
            is_pair = entry.type in ("control", "pairwise")
            is_curvature = is_trend and own is not next(iter(found.values()))
            contrast = Contrast(
                column[:, None], family, is_trend, per_difference, is_pair=is_pair, is_curvature=is_curvature
            )
            yield f"{name} at {level}" if within else name, contrast


def level_means(treatments: Sequence[str], factor: str) -> Floats:
    """The weights (T, levels) of the mean of each level of a factor."""
    effect = structure_in(treatments).effects.get(factor)
    if effect is None or effect.averaging is None:
        raise FieldError(f"The levels of {shown(factor)} cannot all be compared.", key="factor", fix="Name another.")
    return effect.averaging


def _of_levels(
    entry: keys.Contrast, levels: Sequence[str], control: str | None, notes: list[str]
) -> Iterator[tuple[str, Floats]]:
    def pair(first: int, second: int) -> tuple[str, Floats]:
        coefficients = np.zeros(len(levels))
        coefficients[[first, second]] = 1, -1
        return f"{levels[first]} vs {levels[second]}", coefficients

    if entry.type == "pairwise":
        return (pair(*two) for two in combinations(range(len(levels)), 2))
    if entry.type == "control":
        with fields.inside("control"):
            label = entry.control or control or levels[0]
            at = keys.position(label, levels, "level" if entry.factor else "treatment")
        return (pair(other, at) for other in range(len(levels)) if other != at)
    if entry.type == "polynomial":
        return _polynomials(_doses(entry, levels, notes), entry.degree)
    with fields.inside("coefficients"):
        return iter([("", _custom(keys.by_treatment(entry.coefficients, levels, keys.fraction, "coefficients", 0)))])


def _custom(given: list[float]) -> Floats:
    coefficients = np.array(given)
    if not coefficients.any():
        raise FieldError("Every coefficient is 0.", fix="Write, say, [1, -1, 0].")
    if abs(total := math.fsum(given)) > 1e-9 * np.abs(coefficients).max():
        fix = "Check the signs. Write a third as 1/3, and not as 0.33."
        raise FieldError(f"A contrast's coefficients add up to 0, but these add up to {total:.3g}.", fix=fix)
    return coefficients


def _doses(entry: keys.Contrast, levels: Sequence[str], notes: list[str]) -> list[float]:
    doses, subject = entry.values, entry.factor or Statement("the_treatments")
    if doses is None:
        try:
            doses = [fields.number(level) for level in levels]
            notes.append(Statement("trend.labels_are_doses", subject=subject))
        except FieldError:
            doses = [float(step) for step in range(len(levels))]
            notes.append(Statement("trend.even_steps", subject=subject))
    if len(doses) != len(levels) or len(set(doses)) < len(doses):
        fix = f"Give a different dose for each of {first_few(levels, 6)}."
        message = f"Expected {len(levels)} different values, but found {len(set(doses))}."
        raise FieldError(message, key="values", fix=fix)
    return doses


def _polynomials(doses: list[float], degree: int | None) -> Iterator[tuple[str, Floats]]:
    """Orthogonal, in exact arithmetic: as whole numbers if those are small, and else of length 1."""
    most = min(len(doses) - 1, _HIGHEST_DEGREE)
    if (degree or 0) > most:
        raise FieldError(f"With these {len(doses)} doses, the highest degree is {most}.", key="degree", fix="Lower it.")
    x = np.array([Fraction(repr(dose)) for dose in doses])
    found = [x**0]
    for power in range(1, (degree or min(most, _USUAL_DEGREE)) + 1):
        raised = x * found[-1]
        found.append(raised - sum(earlier * (raised @ earlier) / (earlier @ earlier) for earlier in found[-2:]))
        scaled = found[-1] / max(abs(found[-1]))
        multiple, rounded = math.lcm(*(value.denominator for value in scaled)), scaled.astype(float)
        whole = (scaled * multiple).astype(float) if multiple <= _LARGEST_WHOLE else None
        name = _DEGREES[power - 1] if power <= len(_DEGREES) else f"degree {power}"
        yield name, rounded / np.linalg.norm(rounded) if whole is None else whole
