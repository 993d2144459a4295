"""advise and vary: from a spec to advice."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import replace

from ..advice.details import BRIEF_ONLY, EVERY_DETAIL, EveryDetail
from ..advice.plugin_simulation import advise_by_simulation
from ..advice.several_responses import check_costs, together, unpriced
from ..advice.steps import advise_on
from ..advice.uncertainty.pilot_warnings import in_the_pilot
from ..advice.warnings import with_plugin_checks
from ..advice.what_if import what_if
from ..contract.command_state import showing_searches
from ..contract.run import Progress
from ..contract.simulation import SimulatedSpec
from ..errors import InputError, Problem
from ..registry import load_registry
from ..registry.loading import PluginsFile
from ..results.advice import Advice, WhatIf
from ..results.responses import ResponsesAdvice
from ..spec.varying import Value, combinations_of, with_values
from ..stats.monte_carlo import SEED
from ..study.design.own_sizes import OWN_SIZES
from ..study.loading import Source, load_study
from ..study.planned_trial import Study
from ..study.resizing import resized
from ..wording.advice.outline import advice_in_words
from ..wording.advice.several_responses import responses_in_words
from ..wording.outline import recipe_of
from ..wording.sentences import worded
from .simulation import run_of

Values = Mapping[str, Iterable[float | str] | str]


def advise(
    spec: Source,
    *,
    plugins: PluginsFile = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Advice | ResponsesAdvice:
    """Advise on a planned experiment.

    `spec` is the path of a YAML or JSON spec, or a dict of the same form. `plugins` is the path of a plugins
    file; it defaults to the environment variable ADVISOR_PLUGINS. Raises InputError if either is faulty.
    The other arguments are those of `simulate`, for a design type that simulates itself.
    For a spec with `responses`, the result has each one's own advice in `responses`.
    """
    study = _loaded(spec, plugins, progress, runs, seed)
    return whole_advice(study, executor, progress, runs=runs, seed=seed, workers=workers)


def brief_advice(
    spec: Source, *, plugins: PluginsFile = None, progress: Progress | None = None, **given: int | None
) -> Advice | ResponsesAdvice:
    """`advise`, with only what its brief report shows. `given` has a simulation's options."""
    study = _loaded(spec, plugins, progress, given.get("runs"), given.get("seed"))
    # A plugin's check may read any of the figures.
    return whole_advice(study, None, progress, EVERY_DETAIL if study.registry.checks else BRIEF_ONLY, **given)


def _loaded(spec: Source, plugins: PluginsFile, progress: Progress | None, runs: int | None, seed: int | None) -> Study:
    """A spec's study. With `runs` or a `seed`, its design type must simulate itself."""
    with showing_searches(progress):
        return load_study(spec, load_registry(plugins), to_simulate=runs is not None or seed is not None)


def whole_advice(
    study: Study,
    executor: Executor | None = None,
    progress: Progress | None = None,
    details: EveryDetail = EVERY_DETAIL,
    **given: int | None,
) -> Advice | ResponsesAdvice:
    """`advise`, on a loaded study. `given` has a simulation's options."""
    if not study.responses:
        return advice_for(study, executor, progress, details, **given)
    with study.document.placing():
        check_costs(study.responses)
    each = {
        name: advice_for(unpriced(one), executor, progress, details, **given) for name, one in study.responses.items()
    }
    found = responses_in_words(study.responses, together(study.responses, each))
    return replace(found, _recipe=next(iter(each.values()))._recipe)


def advice_for(
    study: Study,
    executor: Executor | None = None,
    progress: Progress | None = None,
    details: EveryDetail = EVERY_DETAIL,
    **given: int | None,
) -> Advice:
    """The advice on a study's own response."""
    run = run_of(study, executor, progress, **given)
    if isinstance(study.keys, SimulatedSpec):
        advice, seed = advise_by_simulation(study, study.keys, run), run.seed
    else:
        advice, seed = advise_on(study, progress, details), SEED
    if study.pilot is not None:
        from ..analysis.spec_tables import about_pilot  # only a pilot needs the analysis

        advice = replace(advice, warnings=(*map(in_the_pilot, about_pilot(study.pilot.fit.request)), *advice.warnings))
    advice = with_plugin_checks(study, advice_in_words(study, advice))
    recipe = recipe_of("advise", study, seed, {key: given.get(key) for key in ("runs", "seed")})
    return replace(advice, warnings=worded(advice.warnings), _recipe=recipe)


def vary(spec: Source, values: Values, *, plugins: PluginsFile = None, progress: Progress | None = None) -> WhatIf:
    """The advice for every combination of some keys' values, such as {"design.blocks": range(3, 11)}."""
    return what_if_for(load_study(spec, load_registry(plugins)), values, progress)


def what_if_for(base: Study, values: Values, progress: Progress | None = None) -> WhatIf:
    """`vary`, on a loaded study."""
    if base.responses:
        fix = "Vary a spec that has only the one which decides the size."
        raise InputError(Problem("A what-if table is for one response, and this spec has several.", fix, key="vary"))
    cases, found = combinations_of(values), []
    studies = [_varied(base, case) for case in cases]  # so that a bad case stops it at once
    for case in cases:
        found.append((case, advice_for(studies.pop(0))))
        if progress:
            progress(len(found), len(cases))
    lists = [f"{key}={','.join(dict.fromkeys(str(case[key]) for case in cases))}" for key in cases[0]]
    return replace(worded(what_if(found)), _recipe=recipe_of("advise", base, None, {"vary": lists}))


def _varied(base: Study, case: Mapping[str, Value]) -> Study:
    """Sizes are changed on the design, which carries labelled blocks and covariate values along."""
    sizes = {f"design.{name}" if name in base.base.sizes else OWN_SIZES[name].key: name for name in base.design.sizes}
    sizes |= {name: name for name in base.design.sizes if name not in base.base.sizes}  # as 'subsamples: 4' has it
    resizing = {sizes[key]: value for key, value in case.items() if key in sizes}
    others = {key: value for key, value in case.items() if key not in sizes}
    changed = with_values(base.document, others)
    try:
        study = load_study(changed, base.registry)
        with base.document.placing():
            for name, count in resizing.items():
                study = resized(study, name, count)
    except InputError as error:
        setting = ", ".join(f"{key}={value}" for key, value in case.items())
        raise InputError(*(replace(p, message=f"With {setting}: {p.message}") for p in error.problems)) from None
    return study
