"""plan: from a spec to a field book."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from ..advice.covariate_choice.model_choice import choose_covariates, promising
from ..contract.command_state import showing_searches
from ..contract.run import Progress
from ..errors import FieldError, InputError
from ..fieldbook.planned_roles import description
from ..fieldbook.plots import own_places
from ..fieldbook.steps import make_book
from ..registry import load_registry
from ..registry.loading import PluginsFile
from ..results.fieldbook import FieldBook
from ..spec import limits
from ..spec.planning import Plan
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..stats.levels import BLOCK, CARRY_OVER
from ..study.book_columns import book_names
from ..study.design.models import NamedModel
from ..study.design.randomised_trial import is_crossed, is_within_blocks
from ..study.loading import Source, load_study
from ..study.planned_trial import Study
from ..tables.shapes.header import column_key
from ..wording.outline import recipe_of
from ..wording.sentences import worded
from ..wording.words import plurals


def plan(
    spec: Source,
    *,
    seed: int | None = None,
    rows: int | None = None,
    columns: int | None = None,
    block_shape: str | None = None,
    order: str | None = None,
    numbering: str | None = None,
    together: bool | None = None,
    response: str | Sequence[str] | None = None,
    fillers: bool | None = None,
    avoid_neighbours: bool | None = None,
    blind: bool | None = None,
    plugins: PluginsFile = None,
    progress: Progress | None = None,
) -> FieldBook:
    """Randomise the trial. The arguments outrank the keys of the same names under the spec's `plan`.

    `progress` is called with the steps done, and those in all, of each stage of any search for the design.
    """
    given = {key: value for key, value in locals().items() if key in Plan.model_fields}
    with showing_searches(progress):
        return book_for(load_study(spec, load_registry(plugins)), **given)


def book_for(study: Study, **layout: object) -> FieldBook:
    """`plan`, on a loaded study."""
    arguments = from_python(given := {key: value for key, value in layout.items() if value not in (None, [])})
    options = validated(Plan, arguments.data, arguments)
    keys = study.spec.plan.model_copy(update={key: getattr(options, key) for key in given})
    if study.responses:  # further columns come after those that were planned for
        planned = [one.spec.response.name for one in study.responses.values()]
        keys = keys.model_copy(update={"response": tuple(dict.fromkeys([*planned, *keys.response]))})
    laid_out = replace(study, spec=study.spec.model_copy(update={"plan": keys}))
    with study.document.placing():
        try:
            _check(laid_out)
            book = make_book(laid_out, cache(lambda one: _recommended(study if one is laid_out else one)))
        except FieldError as error:
            if error.key[-1] not in given:
                raise
            raise InputError(arguments.problem(error.key[-1:], str(error), error.fix)) from None
    recipe = recipe_of("plan", study, book.seed, given | {"seed": book.seed})
    # With its spec, a blind book's report would give the key away.
    return replace(worded(book), _recipe=replace(recipe, spec=None) if book.key else recipe)


def _check(study: Study) -> None:
    """Refuse a study that no book can be made for."""
    at_hand = study.at_hand
    if at_hand and not is_within_blocks(study.base) and (is_crossed(study.base) or own_places(at_hand) is not None):
        factors = plurals(study.base.factors)
        message = f"Units at hand can be formed into blocks, but not into this design's {factors}."
        raise FieldError(message, key="units", fix=f"Remove this key, and match the units to the book's {factors}.")
    if (rows := study.rows) > limits.BOOK_PLOTS:
        message = (
            f"{rows:,} {'plots' if rows == study.cells.n else 'rows'} is over a field book's limit of "
            f"{limits.BOOK_PLOTS:,}."
        )
        raise FieldError(message, key="design", fix="Plan the trial in parts.")
    taken = [
        "plot",
        BLOCK,
        *[CARRY_OVER] * (study.base.previous is not None),
        "treatment",
        "row",
        "column",
        "seed",
        *study.design.factors,
    ]
    taken += [*study.names(study.every_covariate), *book_names(study).repeats]
    for name in study.spec.columns_to_fill:
        if column_key(name) in map(column_key, taken):
            key = ("plan", "response") if study.spec.plan.response else ("response", "name")
            raise FieldError(f"The book already has a column called '{name}'.", key=key, fix="Give it another name.")
        taken.append(name)


def description_of(study: Study) -> dict[str, list[str]]:
    """What the workbook for this study says of itself."""
    return description(study, _recommended)


def _recommended(study: Study) -> NamedModel | None:
    """The advice's analysis, where the core's algebra chooses it."""
    if study.variances is None or study.design.covariates:
        return None
    if not promising(study, study.baseline.terms):  # there is nothing to choose
        return study.randomised(())
    choice = choose_covariates(study)
    return choice.chosen.subject if choice else None
