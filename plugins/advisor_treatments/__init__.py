"""The structures of treatments that a spec names by a key."""

from advisor.plugin_api import Factorial, Factors, TreatmentSpec, hookimpl

PLUGIN_API = 3


class FactorialSpec(TreatmentSpec):
    """Every combination of some factors' levels."""

    factors: Factors

    def build(self) -> Factorial:
        return Factorial(self.factors)


@hookimpl
def advisor_treatment_structures() -> dict[str, type[TreatmentSpec]]:
    return {"factors": FactorialSpec}
