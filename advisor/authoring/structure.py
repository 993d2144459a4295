"""Checks of a design type's keys, of its sizes, and of its randomisation."""

import json
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ..contract.design import Design
from ..errors import InputError, described_fault
from ..fieldbook.plots import plots_of
from ..spec.treatments import Factorial
from ..stats.arrays import Floats, Integers, indicators
from ..stats.levels import CARRY_OVER, TREATMENT, groupings
from ..stats.shuffling import Shuffler
from ..study.design.trial import cells_of
from ..study.planned_trial import Study
from ..study.resizing import built
from ..study.schema import spec_schema
from .case import Case, Failure

_ODD_VALUES = ["0", "1", "2", "-1", "1.5", "word", [], ["a", "b"], {"A": "2", "B": "2"}]
_MOST_UNITS = 2000
_SEEDS = 20
_CHANGED = "a treatment's replication, or how often treatments meet in the classes of some factor, has changed."


def schema(case: Case) -> str:
    """Fails if the design type lacks a description or a factor's name, or crashes on an odd value."""
    study = case.study
    kind = case.registry.design_types[study.design_type]
    json.dumps(spec_schema([kind]), allow_nan=False)
    if not kind.description:
        raise Failure("Its class has no docstring. The first line of that describes the type to users.")
    if missing := [name for name in study.base.factors if name not in kind.schema.factor_names]:
        raise Failure(f"The web form would have no {missing[0]}_sd. Add '{missing[0]}' to the class's factor_names.")
    with suppress(InputError):
        case.bare(not_a_key="1")
        raise Failure("An unknown key is passed over in silence.")
    for key, field in kind.schema.model_fields.items():
        for value in _ODD_VALUES:
            try:
                found = case.bare(**{field.alias or key: value})
            except InputError:
                continue
            except Exception as error:
                cause = described_fault(error.__cause__ or error)
                setting = f"{key}: {json.dumps(value)}".replace('"', "")
                message = f"With '{setting}' it crashes: {cause}. If that value is bad, raise FieldError."
                raise Failure(message) from error
            if isinstance(getattr(found.keys, key), Factorial) and found.design.factorial is None:
                raise Failure(f"The factors of '{key}' are lost. Give them to Factor as they are, not as a copy.")
    return f"{len(kind.schema.model_fields) * len(_ODD_VALUES)} odd values are accepted or clearly refused."


def _outline(design: Design, treatments: Integers | None = None, cells: Integers | None = None) -> Floats:
    """What precision depends on, whatever the labels and the order. By default, of the design's own allocation."""
    own = cells_of(design)
    if own.n > _MOST_UNITS:
        raise Failure(f"The example has {own.n:,} units. Keep it within {_MOST_UNITS:,}, so that it can be checked.")
    cells = np.repeat(np.arange(len(own.counts)), own.counts) if cells is None else cells
    planted = np.eye(own.size(TREATMENT))[own.factors[TREATMENT][cells] if treatments is None else treatments]
    parts = [np.sort(planted.sum(axis=0)) if design.exchangeable else planted.sum(axis=0)]
    for names in [*([name] for name in sorted(design.factors)), *(model.factors for model in design.models)]:
        if CARRY_OVER in names:  # its classes move with the treatments
            continue
        fitted = np.hstack([np.ones((len(cells), 1)), *(indicators(own.factors[name][cells]) for name in names)])
        slopes, _, rank, _ = np.linalg.lstsq(fitted, planted, rcond=1e-9)
        parts += [[rank], np.linalg.eigvalsh(planted.T @ (planted - fitted @ slopes))]
    return np.concatenate(parts)


def _same(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and np.allclose(first, second, atol=1e-7)


def sizes(case: Case) -> str:
    """Fails if a Size builds another design than the spec's keys do, or one that they refuse."""
    design, keys = case.study.base, type(case.study.keys).model_fields
    for name, size in design.sizes.items():
        if size.current is not None and not _matches(built(case.study, size, size.current), design):
            stated = f"Size '{name}' says there are {size.current} {size.noun}"
            raise Failure(f"{stated}, but builds another design for that.")
        count = max(size.current or 0, size.smallest)
        smaller, larger = (built(case.study, size, at) for at in (count, count + 1))
        if smaller and larger and np.sum(larger.counts) <= np.sum(smaller.counts):
            raise Failure(f"Size '{name}' gives no more units for {count + 1} {size.noun} than for {count}.")
        with suppress(InputError):
            keyed = case.bare(**{name: str(count + 1)}).base if name in keys and size.current else None
            if keyed and not _matches(larger, keyed, size.is_rough):
                raise Failure(f"Size '{name}' and the key of that name give different designs for {count + 1}.")
    for name, size in [*design.sizes.items()][:1]:
        for count in [(size.current or 1) * times + 1 for times in (1, 2, 10)] if name in keys else ():
            if built(case.study, size, count) is not None and _is_refused(case, name, count):
                message = f"Size '{name}' may advise {count} {size.noun}, which the key refuses. Return None there."
                raise Failure(message)
    return f"They agree with the design: {', '.join(design.sizes)}." if design.sizes else "It has none to search."


def _is_refused(case: Case, key: str, count: int) -> bool:
    try:
        case.bare(**{key: str(count)})
    except InputError as error:
        return error.problems[0].key == f"design.{key}"
    return False


def _matches(found: Design | None, design: Design, is_rough: bool = False) -> bool:
    """A size may add models, as replicated cells do, so those of the design are compared."""
    if found is None or found.factors.keys() != design.factors.keys():
        return False
    ours, theirs = _outline(replace(found, models=design.models)), _outline(design)
    if is_rough:  # it then has as much information on the treatments, but spread a little less evenly
        return ours.shape == theirs.shape and bool(np.isclose(ours.sum(), theirs.sum(), rtol=0.01))
    return _same(ours, theirs)


def field_book(case: Case) -> str:
    """Fails if a randomisation changes the design, ignores the seed, or misses an allocation."""
    study = replace(case.study, design=case.study.base, cells=cells_of(case.study.base), at_hand=None)
    planned, books = _outline(study.design), set()
    for seed in range(_SEEDS):
        plots = plots_of(study, Shuffler(seed), together=False)
        if not _same(_outline(study.design, plots.treatments, plots.cells), planned):
            raise Failure(f"With the seed {seed}, the book is not the design that the advice is for: {_CHANGED}")
        if not np.array_equal(plots.treatments, plots_of(study, Shuffler(seed), together=False).treatments):
            raise Failure("One seed gives two books. Take every random order from the shuffle that you are given.")
        books.add(plots.treatments.tobytes())
    if len(books) == 1:
        raise Failure("Every seed gives the same book, so nothing is randomised.")
    if study.design.randomise is not None:
        _check_reach(study)
    return f"{_SEEDS} randomisations keep the design."


def _check_reach(study: Study) -> None:
    """A plot must be able to get every treatment that is planned in all of its own classes."""
    cells, count = study.cells, study.cells.size(TREATMENT)
    unseen = np.ones((len(cells.counts), count), dtype=bool)
    for name in groupings(study.design.factors):
        present = np.zeros((cells.size(name), count), dtype=bool)
        present[cells.factors[name], cells.factors[TREATMENT]] = True
        unseen &= present[cells.factors[name]]
    first = plots_of(study, Shuffler(0), together=False)
    unseen = unseen[first.cells]
    for seed in range(30 * count):  # a fair shuffle then misses a pair once in 10**13 times
        unseen[np.arange(cells.n), plots_of(study, Shuffler(seed), together=False).treatments] = False
        if not unseen.any():
            return
    plot, treatment = np.argwhere(unseen)[0]
    label = study.design.treatment.labels[treatment]
    raise Failure(f"Line {plot + 1} of the book never gets '{label}', so some step of the randomisation is missing.")
