"""How a study's treatments are randomised, as the field book and the protocol both say it."""

from collections.abc import Iterator

from ..text.statements import Statement
from .design.randomised_trial import is_within_blocks
from .design.trial import cells_of
from .planned_trial import Study


def how_randomised(study: Study) -> Iterator[Statement]:
    """At each site."""
    design, factors, is_restricted = study.base, [*study.base.factors], study.spec.plan.avoid_neighbours
    if is_restricted:
        yield from [Statement("book.no_neighbours", factor="".join(factors[:1])), Statement("book.restricted")]
    elif design.how_randomised is not None:
        yield Statement("book.as_described", text=design.how_randomised)
    elif design.randomise is not None:
        yield Statement("book.own_randomisation", factors=factors or ["plot"], type=study.design_type)
    elif not is_within_blocks(design):
        yield Statement("book.moved_as_wholes", factors=factors)
    elif not study.cells.evened.dfs:
        key = "cells_shuffled" if study.keeps_cells_together else "shuffled_within" if factors else "shuffled"
        yield Statement(f"book.{key}", factor="".join(factors))
    yield from how_balanced(study)
    if design.exchangeable:
        yield Statement("book.labels_drawn")
    if design.randomise is None and not cells_of(design).complete(set(factors) - set(design.strata)):
        yield Statement("book.concurrences_kept")


def how_balanced(study: Study) -> Iterator[Statement]:
    """If the units at hand are."""
    if study.cells.evened.dfs:
        yield Statement("book.balanced", names=study.balanced_in)
    elif study.balanced_in:
        replicate = "cell" if study.on_cell_means else study.structure.unit_name
        yield Statement("book.balanced_replicates", names=study.balanced_in, replicate=replicate)
