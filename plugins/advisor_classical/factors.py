"""Treatments that are given in several keys, as the factors of one factorial."""

from collections.abc import Mapping

from advisor.plugin_api import Factorial, FieldError


def crossed(parts: Mapping[str, tuple[str, tuple[str, ...]]]) -> Factorial:
    """`parts` has, by key, the name for a factor that is given none, and the key's treatments."""
    factors: dict[str, tuple[str, ...]] = {}
    for key, (name, treatments) in parts.items():
        own = _factors(name, treatments)
        for repeated in own.keys() & factors.keys():
            fix = "A factor goes on only one kind of plot."
            raise FieldError(f"'{repeated}' is named for another kind of plot too.", key=(key, repeated), fix=fix)
        factors |= own
    return Factorial(factors)


def _factors(name: str, treatments: tuple[str, ...]) -> dict[str, tuple[str, ...]]:
    if isinstance(treatments, Factorial):
        return dict(treatments.factors)
    is_count = treatments == tuple(str(number + 1) for number in range(len(treatments)))
    return {name: tuple(name + number for number in treatments) if is_count else treatments}
