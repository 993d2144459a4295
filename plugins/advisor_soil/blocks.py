"""The design that both the soil study and a real field are laid out in."""

from collections.abc import Sequence

import numpy as np

from advisor import Design, Factor, usual_models


def complete_blocks(treatments: Sequence[str], blocks: int, replicates: int) -> Design:
    block, treatment = (index.ravel() for index in np.indices((blocks, len(treatments))))
    return Design(
        treatment=Factor(treatments, treatment),
        factors={"block": Factor.numbered(block)},
        counts=np.full(len(block), replicates),
        models=usual_models(blocks=True, replicated=False),
        baseline="two_way",
    )
