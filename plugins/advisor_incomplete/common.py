"""What the designs with incomplete blocks share: their models, their randomisation and their checks."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from advisor.plugin_api import FieldError, Model, Shuffle, check_size

from .search.draws import Integers

MOST_CLASSES = 3_000  # the search holds a matrix with a row for each block, row and column


def check_search(entries: int, plots: int, classes: int) -> None:
    """Refuse a design that is too large to search for."""
    check_size(treatments=entries, units=plots)
    if classes > MOST_CLASSES:
        message = f"{classes:,} blocks, rows and columns is over the search's limit of {MOST_CLASSES:,}."
        raise FieldError(message, fix="Use larger blocks, or fewer replicates.")


def check_replicates(replicates: int) -> None:
    """Refuse a single replicate, whose blocks could not be told from its treatments."""
    if replicates < 2:
        fix = "Give 2 or more. With seed for only one plot of each, use type augmented or partially_replicated."
        raise FieldError("This design needs at least 2 replicates.", key="replicates", fix=fix)


def models(fixed: Sequence[str], random: Sequence[str], blocks: str) -> list[Model]:
    """The usual one, `recovery`, takes the `random` factors as random. `blocks` is what a sentence calls those."""
    recovering = partial(Model, factors=fixed, random=random)
    within = partial(Model, factors=[*fixed, *random])
    return [
        Model(name="one_way", title="the one-way ANOVA"),
        *[Model(name="two_way", title="the ANOVA with replicates alone", factors=fixed)] * bool(fixed),
        within(name="intra_block", title=f"the ANOVA with fixed {blocks}"),
        recovering(name="recovery", title=f"the mixed model with random {blocks}"),
        Model(name="ancova", title="ANCOVA", covariates=True),
        within(name="intra_block_ancova", title=f"ANCOVA with fixed {blocks}", covariates=True),
        recovering(
            name="recovery_ancova", title=f"the mixed model with random {blocks} and covariates", covariates=True
        ),
    ]


def exchangeable(treatments: Sequence[str]) -> list[range]:
    """All of a plain list. A factorial keeps its places, as its effects' precision depends on them."""
    return [] if getattr(treatments, "factors", None) else [range(len(treatments))]


def shuffled_blocks(treatments: Integers, sizes: Integers, shuffle: Shuffle) -> Integers:
    """Blocks of one size change places, and then the plots within each. The larger blocks come first."""
    blocks = np.split(treatments, np.cumsum(sizes)[:-1])
    order = sorted(shuffle(len(sizes)), key=lambda at: -sizes[at])
    return np.concatenate([blocks[at][shuffle(int(sizes[at]))] for at in order])


def sizes_in_words(sizes: Integers) -> str:
    """Such as: 4 blocks of 6; or 2 blocks of 7 and 2 of 6."""
    values, counts = np.unique(sizes, return_counts=True)
    first, *others = zip(counts[::-1].tolist(), values[::-1].tolist(), strict=True)
    start = f"{first[0]:,} block{'s' * (first[0] > 1)} of {first[1]:,}"
    return " and ".join([start, *(f"{count:,} of {size:,}" for count, size in others)])
