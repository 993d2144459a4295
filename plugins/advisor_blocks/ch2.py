"""The design type ch2, named for the paper's condition CH2: covariates measured once per block and treatment."""

from dataclasses import replace

from advisor.plugin_api import Design, DesignSpec, hookimpl

from .grcbd import SEVERAL_OF_EACH, Grcbd, Replicates


class Ch2(Grcbd):
    """Blocks, with covariates that are constant within each cell (condition CH2)."""

    plain_words = replace(
        SEVERAL_OF_EACH,
        name="Groups, measured once each",
        use="Covariates have one value for each treatment in each block, as a cage's light does.",
        picture=["AABBCC", "", "CCAABB", "", "BBCCAA"],
        is_specialist=True,
    )

    replicates: Replicates = 1

    def build(self) -> Design:
        return replace(super().build(), default_level="cell", allowed_levels=["cell", "block", "treatment"])


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type ch2, named for the paper's condition CH2: covariates measured once per block and treatment."""
    return {"ch2": Ch2}
