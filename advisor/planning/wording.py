"""A plan in words: its opening sentences, warnings and assumptions."""

import shlex
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..advice.choice import choose
from ..advice.results import Caution
from ..advice.words import counted, listed, percent
from ..design import BLOCK
from ..linear.cells import UNIT, Integers
from ..study import Study
from .places import split_blocks
from .results import FieldBook


def with_words(book: FieldBook, study: Study, sizes: Integers, has_own_places: bool, together: bool) -> FieldBook:
    return replace(
        book,
        summary=tuple(_summary(book, study, sizes, together)),
        warnings=tuple(_cautions(book, study, sizes, has_own_places)),
        assumptions=tuple(_assumptions(book, study, has_own_places, together)),
    )


def _summary(book: FieldBook, study: Study, sizes: Integers, together: bool) -> Iterator[str]:
    plots, treatments = len(book.plots), len(study.design.treatment.labels)
    within = f"within {counted(len(sizes), 'block')}" if len(sizes) > 1 else "with no blocks"
    yield f"{treatments:,} treatments are randomised to {plots:,} plots, {within}, with the seed {book.seed}."
    if book.within_blocks is not None:
        names, chance = listed([found.covariate for found in book.balance]), (plots - len(sizes)) / (plots - 1)
        yield (
            f"The blocks are formed on {names}, and leave {percent(book.within_blocks, 1).replace('<', 'under ')} of "
            f"that variation within them; random blocks would leave {percent(chance)}."
        )
    if book.left_over:
        yield f"Left over: {listed([unit.id for unit in book.left_over], 12)}."
    response = study.spec.plan.response
    flags = f"--response {shlex.quote(response)} --treatment treatment" + " --block block" * (len(sizes) > 1)
    yield f"Fill in '{response}', and then run: advisor analyze BOOK {flags}{_analysis(study, together)}"


def _analysis(study: Study, together: bool) -> str:
    """The flags for the analysis that the advice recommends, or else for the one that the randomisation calls for."""
    model, names = None, [*study.design.covariates, *(study.herd.block_on if study.herd else ())]
    if study.variances is not None and not study.design.covariates and (chosen := choose(study).chosen):
        model, names = chosen.model.name, list(study.names(chosen.columns))
    if together and "cell_means" not in (model or ""):
        model = "cell_means_ancova" if model and model.endswith("two_way_ancova") else "cell_means"
    if model in (study.baseline.name, "two_way_ancova"):  # analyze would choose these itself
        model = None
    return "".join(f" --covariate {shlex.quote(name)}" for name in dict.fromkeys(names)) + f" --model {model}" * bool(
        model
    )


def _cautions(book: FieldBook, study: Study, sizes: Integers, has_own_places: bool) -> Iterator[Caution]:
    yield from (Caution("plugin_problem", problem) for problem in study.plugin_problems)
    baseline = study.terms(study.baseline)
    if not study.spaces.estimable(baseline):
        yield Caution("disconnected", "The design is disconnected: some treatments cannot be compared. See the advice.")
    if not study.spaces.error_df(baseline):
        yield Caution("no_error_df", "The design leaves no error df, so nothing could be tested. See the advice.")
    if lacking := [f"{unit.id} ({unit.reason})" for unit in book.left_over if unit.reason != "not needed"]:
        yield Caution("units_lack_values", f"These units could not be placed in a block: {listed(lacking, 12)}.")
    if study.herd is not None and not study.herd.block_on and len(sizes) > 1:
        message = "No unit covariate is named, so the units are put in blocks at random, and blocking gains nothing."
        yield Caution("random_blocks", message)
    valued = [c.name for c in study.covariates if c.column.level == UNIT and c.column.values is not None]
    if names := [name for name in valued if study.herd is None or name not in study.herd.columns]:
        message = f"The values of {listed(names)} are not in the book, as they go with the old allocation. "
        yield Caution("unit_values_dropped", message + "To randomise known units, name their table under 'units'.")
    places = np.array([(place.row, place.column) for place in book.map])
    if not has_own_places and study.spec.plan.block_shape is None and (count := split_blocks(places, sizes)):
        message = f"{counted(count, 'block runs', 'blocks run')} over the end of a row and on at the far side. "
        yield Caution("split_blocks", message + "Use serpentine order, a block shape, or another number of columns.")


def _assumptions(book: FieldBook, study: Study, has_own_places: bool, together: bool) -> Iterator[str]:
    plan, scope = study.spec.plan, " within each block" * (BLOCK in study.design.factors)
    if together:
        yield f"The units of a cell are adjacent, and every order of the cells is equally likely{scope}."
    else:
        yield f"Every arrangement of the treatments is equally likely{scope}."
    source = "" if plan.seed is not None else "No seed was given, so this one was drawn. "
    yield f"{source}The same spec with --seed {book.seed} gives the same book."
    path = "back and forth along the rows" if plan.order == "serpentine" else "along each row from its first column"
    where = "The plots keep their own places" if has_own_places else "Row 1 and column 1 are at the map's top left"
    yield f"{where}. The book goes block by block, and {path}."
    if book.within_blocks is not None:
        yield "Each covariate is standardised, and counts equally in forming blocks. The seed plays no part in that."
