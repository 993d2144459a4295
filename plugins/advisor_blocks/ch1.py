"""The design type ch1, named for the paper's condition CH1: covariates measured once per block."""

from dataclasses import replace

from advisor.plugin_api import Design, DesignSpec, hookimpl

from .grcbd import SEVERAL_OF_EACH, Grcbd, Replicates


class Ch1(Grcbd):
    """Blocks, with covariates that are constant within each block (condition CH1)."""

    plain_words = replace(
        SEVERAL_OF_EACH,
        name="Blocks, measured once each",
        use="Covariates such as the weather have one value for each block.",
        is_specialist=True,
    )

    replicates: Replicates = 1

    def build(self) -> Design:
        return replace(super().build(), default_level="block", allowed_levels=["block"])


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type ch1, named for the paper's condition CH1: covariates measured once per block."""
    return {"ch1": Ch1}
