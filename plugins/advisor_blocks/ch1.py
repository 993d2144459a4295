"""The design type ch1, named for the paper's condition CH1: covariates measured once per block."""

from dataclasses import replace

from advisor import Design, DesignSpec, hookimpl

from .grcbd import Grcbd, Replicates


class Ch1(Grcbd):
    """Blocks, with covariates that are constant within each block (condition CH1)."""

    replicates: Replicates = 1

    def build(self) -> Design:
        return replace(super().build(), default_level="block", allowed_levels=["block"])


@hookimpl
def advisor_design_types() -> dict[str, type[DesignSpec]]:
    """The design type ch1, named for the paper's condition CH1: covariates measured once per block."""
    return {"ch1": Ch1}
