"""The functions of the public API."""

import json
import os
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Literal

from .advice import Advice, advise_on
from .advice.simulation import Simulation, advise_by_simulation, simulate_study
from .document import Document
from .errors import FieldError, InputError
from .linear.cells import UNIT
from .registry import load_registry
from .report.advice import advice_document
from .report.frame import Result, framed
from .report.markdown import render_markdown
from .report.trial import trial_document
from .running import Progress, Run
from .simulated import SimulatedSpec
from .spec.models import SimulationOptions
from .spec.tree import from_python
from .spec.validation import validated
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
    if not isinstance(study.keys, SimulatedSpec):
        return advise_on(study)
    run = _run(study, executor, progress, runs=runs, seed=seed, workers=workers)
    return advise_by_simulation(study, study.keys, run)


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
    run = _run(study, executor, progress, runs=runs, seed=seed, workers=workers, chunk_size=chunk_size)
    return simulate_study(study, study.keys, run)


def _load(spec: Source, plugins: PluginsFile, to_simulate: bool) -> Study:
    if not isinstance(spec, str | os.PathLike | Mapping):
        raise TypeError(f"spec must be a path or a dict, not {type(spec).__name__}")
    return load_study(spec, load_registry(plugins), to_simulate)


def _run(study: Study, executor: Executor | None, progress: Progress | None, **given: int | None) -> Run:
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
    try:
        return analyze_table(validated(Request, arguments.data, arguments))
    except FieldError as error:
        raise InputError(arguments.problem(error.key, str(error), error.fix)) from None


def document(result: Result) -> Document:
    if isinstance(result, Simulation):
        return framed(result.name or "Simulation study", result, result.sections)
    return advice_document(result) if isinstance(result, Advice) else trial_document(result)


def render(result: Result, format: Literal["text", "markdown", "json"] = "text") -> str:
    """The whole report, as the command writes it to a file."""
    if format == "json":
        return json.dumps(result.to_dict(), indent=2, allow_nan=False) + "\n"
    if format == "markdown":
        return render_markdown(document(result))
    if format == "text":
        from .report.text import render_text  # rich is slow to import, and the other formats do without it

        return render_text(document(result))
    raise ValueError(f"Unknown format {format!r}. The choices are: text, markdown, json.")
