"""The structures of treatments that a spec names by a key."""

import numpy as np
from numpy.typing import NDArray
from pydantic import Field

from advisor.plugin_api import (
    ChosenTerms,
    Count,
    Factorial,
    Factors,
    FieldError,
    Names,
    PartialFactorial,
    TreatmentSpec,
    TreatmentStructure,
    hookimpl,
    terms_named,
)

from .fractions import minimum_aberration

PLUGIN_API = 3
_MOST_FACTORS, _RUNS = 15, (4, 8, 16, 32, 64)


class FactorialSpec(TreatmentSpec):
    """The combinations of some factors' levels: all, or a fraction; with any controls."""

    factors: Factors
    plus: Names = Field((), description="Treatments outside the factorial, such as an untreated control.")
    runs: Count | None = Field(None, description="How many of the combinations, where every factor has two levels.")
    terms: ChosenTerms | None = Field(None, description="The effects to fit: main, two_factor, or a list.")

    def build(self) -> TreatmentStructure:
        if not (self.plus or self.runs or self.terms):
            return Factorial(self.factors)
        if len(self.factors) < 2:
            fix = "List the treatments, and plan any comparison with a control under goal.contrasts."
            raise FieldError("Controls, fractions and terms are for two or more factors.", key="factors", fix=fix)
        for name in [name for name in self.plus if any(name in levels for levels in self.factors.values())]:
            raise FieldError(f"'{name}' is a factor's level too.", key="plus", fix="Give it a name of its own.")
        try:
            terms = terms_named(self.terms, [*self.factors]) if self.terms else None
        except FieldError as error:
            raise FieldError(str(error), key="terms", fix=error.fix) from None
        return PartialFactorial(self.factors, self._combinations(), self.plus, terms)

    def _combinations(self) -> NDArray[np.int64]:
        count = len(self.factors)
        if self.runs is None or self.runs == np.prod([len(levels) for levels in self.factors.values()], dtype=float):
            return PartialFactorial.of(Factorial(self.factors)).combinations
        for name in [name for name, levels in self.factors.items() if len(levels) != 2]:
            fix = "Keep its two extreme levels, or use all the combinations."
            raise FieldError(f"A fraction is of factors with two levels, and '{name}' has more.", key="runs", fix=fix)
        if count > _MOST_FACTORS:
            raise FieldError(f"A fraction can have {_MOST_FACTORS} factors.", key="factors", fix="Use fewer.")
        if self.runs not in (possible := [runs for runs in _RUNS if count < runs < 2**count]):
            fix = f"Give {' or '.join(map(str, possible))}." if possible else "Use all the combinations."
            raise FieldError(f"There is no such fraction of {count} factors in {self.runs} runs.", key="runs", fix=fix)
        return minimum_aberration(count, self.runs)


@hookimpl
def advisor_treatment_structures() -> dict[str, type[TreatmentSpec]]:
    return {"factors": FactorialSpec}
