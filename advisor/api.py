"""The functions of the public API."""

import os
import shlex
from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from .advice import Advice, advise_on
from .advice.plugin_checks import with_plugin_checks
from .advice.records import Recipe
from .advice.resizing import resized
from .advice.simulation import Simulation, advise_by_simulation, simulate_study
from .advice.whatif import WhatIf, what_if
from .errors import FieldError, InputError, flag_of
from .linear.cells import UNIT
from .linear.draws import SEED
from .planning import FieldBook, make_book
from .registry import Registry, load_registry
from .running import Progress, Run
from .simulated import SimulatedSpec
from .spec.models import SimulationOptions
from .spec.planning import Plan
from .spec.tree import Document as SpecDocument
from .spec.tree import from_python
from .spec.uploads import Upload
from .spec.validation import validated
from .spec.varying import Value, combinations_of, with_values
from .study import Source, Study, load_study
from .trial import Request, TrialAnalysis, analyze_table

if TYPE_CHECKING:
    import pandas as pd

PluginsFile = str | os.PathLike[str] | None


def advise(
    spec: Source,
    *,
    plugins: PluginsFile = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Advice:
    """Advise on a planned experiment.

    `spec` is the path of a YAML or JSON spec, or a dict of the same form. `plugins` is the path of a plugins
    file; it defaults to the environment variable ADVISOR_PLUGINS. Raises InputError if either is faulty.
    The other arguments are those of `simulate`, for a design type that simulates itself.
    """
    study = _load(spec, plugins, to_simulate=runs is not None or seed is not None)
    run = run_of(study, executor, progress, runs=runs, seed=seed, workers=workers)
    used = run.seed if isinstance(study.keys, SimulatedSpec) else SEED
    return replace(_advice(study, run), _recipe=_recipe("advise", study, used, {"runs": runs, "seed": seed}))


def simulate(
    spec: Source,
    *,
    plugins: PluginsFile = None,
    runs: int | None = None,
    seed: int | None = None,
    workers: int | None = None,
    chunk_size: int | None = None,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Simulation:
    """Run the simulation study that a spec describes. `runs` and `seed` outrank the spec's.

    The work goes to `workers` threads, by default one per core, or to your `executor`, in chunks of about
    `chunk_size` runs. None of the three changes the result. `progress` is called with the runs done and those in all.
    """
    study = _load(spec, plugins, to_simulate=True)
    assert isinstance(study.keys, SimulatedSpec)
    run = run_of(study, executor, progress, runs=runs, seed=seed, workers=workers, chunk_size=chunk_size)
    recipe = _recipe("simulate", study, run.seed, {"runs": runs, "seed": seed})
    return replace(simulate_study(study, study.keys, run), _recipe=recipe)


def vary(
    spec: Source,
    values: Mapping[str, Iterable[float | str] | str],
    *,
    plugins: PluginsFile = None,
    progress: Progress | None = None,
) -> WhatIf:
    """The advice for every combination of some keys' values, such as {"design.blocks": range(3, 11)}."""
    registry = _registry(plugins)
    base, cases = _load(spec, registry), combinations_of(values)
    studies = [
        _varied(base.document, registry, case, list(base.design.sizes)) for case in cases
    ]  # so that a bad case stops it at once
    found = []
    for case in cases:
        study = studies.pop(0)
        found.append((case, _advice(study, run_of(study))))
        if progress:
            progress(len(found), len(cases))
    lists = [f"{key}={','.join(dict.fromkeys(str(case[key]) for case in cases))}" for key in cases[0]]
    return replace(what_if(found), _recipe=_recipe("advise", base, None, {"vary": lists}))


def _varied(document: SpecDocument, registry: Registry, case: Mapping[str, Value], sizes: Sequence[str]) -> Study:
    """Sizes are changed on the design, which carries labelled blocks and covariate values along."""
    resizing = {name: case[f"design.{name}"] for name in sizes if f"design.{name}" in case}
    changed = with_values(document, {key: v for key, v in case.items() if key.removeprefix("design.") not in resizing})
    try:
        study = load_study(changed, registry)
        with document.placing():
            for name, count in resizing.items():
                study = resized(study, name, count)
    except InputError as error:
        setting = ", ".join(f"{key}={value}" for key, value in case.items())
        raise InputError(*(replace(p, message=f"With {setting}: {p.message}") for p in error.problems)) from None
    return study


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
    response: str | None = None,
    plugins: PluginsFile = None,
) -> FieldBook:
    """Randomise the trial. The arguments outrank the keys of the same names under the spec's `plan`."""
    given = {key: value for key, value in locals().items() if key in Plan.model_fields and value is not None}
    arguments, study = from_python(given), _load(spec, plugins)
    options = validated(Plan, arguments.data, arguments)
    layout = study.spec.plan.model_copy(update={key: getattr(options, key) for key in given})
    with study.document.placing():
        try:
            book = make_book(replace(study, spec=study.spec.model_copy(update={"plan": layout})))
        except FieldError as error:
            if error.key[-1] not in given:
                raise
            raise InputError(arguments.problem(error.key[-1:], str(error), error.fix)) from None
    return replace(book, _recipe=_recipe("plan", study, book.seed, given | {"seed": book.seed}))


def _registry(plugins: PluginsFile | Registry) -> Registry:
    return plugins if isinstance(plugins, Registry) else load_registry(plugins)


def _load(spec: Source | Study, plugins: PluginsFile | Registry, to_simulate: bool = False) -> Study:
    """The web service passes both already loaded."""
    return spec if isinstance(spec, Study) else load_study(spec, _registry(plugins), to_simulate)


def _recipe(command: str, study: Study, seed: int | None, options: Mapping[str, object]) -> Recipe:
    spec = study.document.text or study.document.data
    return Recipe(_command_line([command, "spec.yaml"], options), spec, seed)


def _command_line(words: list[str], options: Mapping[str, object]) -> str:
    for key, given in options.items():
        flag = flag_of(key)
        for value in given if isinstance(given, list) else [given]:
            if isinstance(value, bool):
                words += [flag] if value else ["--apart"] * (key == "together")
            elif value is not None:
                words += [flag, str(value)]
    return shlex.join(["advisor", *words])


def _advice(study: Study, run: Run) -> Advice:
    found = advise_by_simulation(study, study.keys, run) if isinstance(study.keys, SimulatedSpec) else advise_on(study)
    return with_plugin_checks(study, found)


def run_of(
    study: Study, executor: Executor | None = None, progress: Progress | None = None, **given: int | None
) -> Run:
    arguments = from_python(dict(study.spec.simulation) | {key: v for key, v in given.items() if v is not None})
    return Run(
        **dict(validated(SimulationOptions, arguments.data, arguments)),
        alpha=study.spec.goal.alpha,
        power=study.spec.goal.power,
        sigma=study.variances[UNIT] ** 0.5 if study.variances else None,
        treatment_means=study.effect.pattern(len(study.design.treatment.labels)) if study.effect else None,
        executor=executor,
        progress=progress,
    )


def analyze(
    data: "str | os.PathLike[str] | pd.DataFrame",
    *,
    response: str,
    treatment: str,
    block: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    subsets: bool = False,
    model: str | None = None,
    control: str | None = None,
    alpha: float | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | Sequence[str] | None = None,
) -> TrialAnalysis:
    """Compare the models on a trial's measurements: a DataFrame, or a .csv, .tsv or .xlsx file, with a row per unit.

    `response`, `treatment`, `block` and `covariates` name columns; several block columns combine into one factor.
    `model` is the one to sum up, and `control` a treatment to compare the others with. `alpha` defaults to 0.05.
    The arguments from `sheet` on are needed only where a file is ambiguous. Raises InputError for faulty input.
    """
    arguments = from_python(dict(locals()))
    with arguments.placing():
        request = validated(Request, arguments.data, arguments)
        found = analyze_table(request)
    name = request.data.name if isinstance(request.data, Path | Upload) else "TABLE"
    options = {key: value for key, value in arguments.data.items() if key != "data"}
    return replace(found, _recipe=Recipe(_command_line(["analyze", name], options)))
