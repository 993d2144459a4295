"""A plan in words: its opening sentences, warnings and assumptions."""

import shlex
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from ..advice.choice import choose
from ..advice.results import Caution
from ..advice.words import classes, counted, listed, noun, percent, plural
from ..linear.cells import CELL, UNIT, Integers
from ..study import Study
from .places import split_blocks
from .plots import Plots, is_within_blocks
from .results import FieldBook


def moving_levels(study: Study) -> set[str]:
    """Values at these levels were given for one allocation, and a fresh randomisation parts them from it."""
    return {UNIT, *study.design.strata, *[CELL] * (not is_within_blocks(study))}


def with_words(book: FieldBook, study: Study, plots: Plots, together: bool) -> FieldBook:
    return replace(
        book,
        summary=tuple(_summary(book, study, plots.block_sizes, together)),
        warnings=tuple(_cautions(book, study, plots)),
        assumptions=tuple(_assumptions(book, study, plots.has_own_places, together)),
    )


def _summary(book: FieldBook, study: Study, sizes: Integers, together: bool) -> Iterator[str]:
    plots, treatments = len(book.plots), len(study.design.treatment.labels)
    factors = listed([classes(study.cells.size(name), name) for name in study.design.factors])
    within = f"{'within' if is_within_blocks(study) else 'in'} {factors}" if factors else "with no blocks"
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
    if len(study.design.factors) > 1 or study.design.strata:
        yield f"Fill in '{response}', and analyse it with the R code in the advice: 'advisor analyze' fits only blocks."
        return
    flags = f"--response {shlex.quote(response)} --treatment treatment"
    flags += "".join(f" --block {shlex.quote(name)}" for name in study.design.factors)
    if study.questions.hypotheses:
        yield "For the tests of effects and planned contrasts, use the R code in the advice."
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


def _cautions(book: FieldBook, study: Study, plots: Plots) -> Iterator[Caution]:
    yield from (Caution("plugin_problem", problem) for problem in study.plugin_problems)
    if not study.is_estimable(study.baseline):
        yield Caution("disconnected", "The design is disconnected: some treatments cannot be compared. See the advice.")
    if not study.has_error_df(study.baseline):
        yield Caution("no_error_df", "The design leaves no error df, so nothing could be tested. See the advice.")
    if lacking := [f"{unit.id} ({unit.reason})" for unit in book.left_over if unit.reason != "not needed"]:
        yield Caution("units_lack_values", f"These units could not be placed in a block: {listed(lacking, 12)}.")
    if study.herd is not None and not study.herd.block_on and len(plots.block_sizes) > 1:
        message = "No unit covariate is named, so the units are put in blocks at random, and blocking gains nothing."
        yield Caution("random_blocks", message)
    valued = [
        c.name for c in study.covariates if c.column.level in moving_levels(study) and c.column.values is not None
    ]
    if names := [name for name in valued if study.herd is None or name not in study.herd.columns]:
        message = f"The values of {listed(names)} are not in the book, as they go with the old allocation. "
        known_units = "To randomise known units, name their table under 'units'."
        yield Caution("unit_values_dropped", message + (known_units if is_within_blocks(study) else "Enter them anew."))
    places = np.array([(place.row, place.column) for place in book.map])
    for index, name in enumerate(() if plots.has_own_places else study.design.factors):
        codes = study.cells.codes(name)[plots.cells]
        sizes = np.diff(np.flatnonzero(np.diff(codes, prepend=-1, append=-1)))
        shape = study.spec.plan.block_shape
        if (index or shape is None) and (count := split_blocks(places, sizes, shape.columns if shape else None)):
            runs = counted(count, f"{noun(name)} runs", f"{plural(name)} run")
            message = f"{runs} over the end of a row and on at the far side. "
            fix = "Use serpentine order, a block shape, or another number of columns."
            if name in study.design.strata:
                fix = f"Use serpentine order, or make the columns of the field or block shape a multiple of {sizes[0]}."
            yield Caution("split_blocks", message + fix)


def _assumptions(book: FieldBook, study: Study, has_own_places: bool, together: bool) -> Iterator[str]:
    plan, factors = study.spec.plan, listed([*map(plural, study.design.factors)])
    scope = "".join(f" within each {noun(name)}" for name in study.design.factors)
    if study.design.randomise is not None:
        yield f"Treatments are randomised over the {factors or 'plots'} as type {study.design_type} requires."
    elif not is_within_blocks(study):
        yield f"Every arrangement that moves {factors} only as wholes, and plots within them, is equally likely."
    elif together:
        yield f"The units of a cell are adjacent, and every order of the cells is equally likely{scope}."
    else:
        yield f"Every arrangement of the treatments is equally likely{scope}."
    if study.design.randomise is None and not study.cells.complete(
        set(study.design.factors) - set(study.design.strata)
    ):
        yield "Which treatments meet stays as the design has it: they are not given each other's places at random."
    source = "" if plan.seed is not None else "No seed was given, so this one was drawn. "
    yield f"{source}The same spec with --seed {book.seed} gives the same book."
    path = "back and forth along the rows" if plan.order == "serpentine" else "along each row from its first column"
    where = "The plots keep their own places" if has_own_places else "Row 1 and column 1 are at the map's top left"
    by = "".join(f"{noun(name)} by {noun(name)}, and " for name in [*study.design.factors][:1])
    yield f"{where}. The book goes {by}{path}."
    if book.within_blocks is not None:
        yield "Each covariate is standardised, and counts equally in forming blocks. The seed plays no part in that."
