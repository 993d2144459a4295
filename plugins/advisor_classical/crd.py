"""The design type crd: a completely randomised design."""

from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter

from advisor.plugin_api import (
    Count,
    Design,
    DesignSpec,
    EarlierTrial,
    Factor,
    Factorial,
    FieldError,
    Material,
    PlainWords,
    Proposal,
    Size,
    Treatments,
    check_size,
    hookimpl,
    usual_models,
)

_MANY_SPARE = 0.05  # of the units


def _replicates(value: Any) -> int | list[int]:
    # Choosing the branch here gives one message for a bad value, where a union would give one per branch.
    return TypeAdapter[int | list[int]](list[Count] if isinstance(value, list) else Count).validate_python(value)


Replicates = Annotated[int | list[int], PlainValidator(_replicates, json_schema_input_type=Count | list[Count])]


class Crd(DesignSpec):
    """Completely randomised: no blocks."""

    factor_names = ()
    plain_words = PlainWords(
        name="No blocks",
        use="All plots or animals are alike, and get their treatments completely at random.",
        picture=["ABBC", "CACD", "DDAB"],
        questions={"replicates": "How many {units} get each {treatment}? If they differ, list them: 8, 5, 5."},
        defaults={"replicates": "6"},
    )

    treatments: Treatments
    replicates: Replicates = Field(description="Units per treatment: a count, or one per treatment.")

    @classmethod
    def keys_like(cls, earlier: EarlierTrial) -> dict[str, Any] | None:
        return None if earlier.groupings else {"treatments": earlier.treatments, "replicates": earlier.replicates}

    def build(self) -> Design:
        treatments = len(self.treatments)
        counts = [self.replicates] * treatments if isinstance(self.replicates, int) else self.replicates
        if len(counts) != treatments:
            message = f"There are {treatments} treatments, but {len(counts)} counts."
            raise FieldError(message, key="replicates", fix="Give one count for all, or one per treatment.")
        if 0 in counts:
            message = f"Treatment '{self.treatments[counts.index(0)]}' has no units."
            raise FieldError(message, key="replicates", fix="Give it some, or leave it out of the design.")
        check_size(treatments=treatments, units=sum(counts))
        return self._design(counts)

    def _design(self, counts: Sequence[int]) -> Design:
        size = Size(
            noun="units per treatment",
            current=counts[0] if len(set(counts)) == 1 else None,
            # Effects that are not fitted serve as error.
            smallest=2 if getattr(self.treatments, "model_basis", None) is None else 1,
            build=lambda count: self._design([count] * len(counts)),
        )
        return Design(
            treatment=Factor(self.treatments, np.arange(len(counts))),
            factors={},
            counts=np.array(counts),
            models=usual_models(blocks=False, replicated=True),
            baseline="one_way",
            sizes={"replicates": size},
            default_level="unit",
        )


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type crd: a completely randomised design."""
    return {"crd": Crd}


@hookimpl
def advisor_propose_designs(material: Material) -> Iterator[Proposal]:
    """Equal replication; and if that leaves many units spare, one more for the first treatments.

    If the others are compared with a control, that does best with about the root of their number times their units.
    """
    count = len(material.treatments)
    each, spare = divmod(material.units, count)
    keys = {"type": "crd", "treatments": material.treatments}
    if each > 1:
        yield Proposal(title="no blocks", design=keys | {"replicates": each})
    if material.control is not None and count > 2:
        others = round(material.units / (count - 1 + (count - 1) ** 0.5))
        if (control := material.units - others * (count - 1)) > others > 0:
            replicates = [control if at == material.control else others for at in range(count)]
            yield Proposal(title="no blocks and extra controls", design=keys | {"replicates": replicates})
    elif each and spare >= _MANY_SPARE * material.units and not isinstance(material.treatments, Factorial):
        replicates = [each + (at < spare) for at in range(count)]
        yield Proposal(title="no blocks and unequal replication", design=keys | {"replicates": replicates})
