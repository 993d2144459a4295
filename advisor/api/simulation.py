"""simulate: the simulation study of a design type that has one."""

from concurrent.futures import Executor

from ..contract.run import Progress, Run
from ..contract.simulation import SimulatedSpec
from ..errors import blaming_plugin
from ..registry import load_registry
from ..registry.loading import PluginsFile
from ..results.simulation import Simulation, findings_as_fields
from ..spec.keys import SimulationOptions
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..stats.levels import UNIT
from ..study.loading import Source, load_study
from ..study.planned_trial import Study
from ..wording.outline import recipe_of
from ..wording.sentences import worded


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
    study = load_study(spec, load_registry(plugins), to_simulate=True)
    return simulation_for(study, executor, progress, runs=runs, seed=seed, workers=workers, chunk_size=chunk_size)


def simulation_for(
    study: Study, executor: Executor | None = None, progress: Progress | None = None, **given: int | None
) -> Simulation:
    """`simulate`, on a loaded study."""
    assert isinstance(study.keys, SimulatedSpec)
    run = run_of(study, executor, progress, **given)
    recipe = recipe_of("simulate", study, run.seed, {key: given.get(key) for key in ("runs", "seed")})
    with blaming_plugin(study.design_type):
        fields = findings_as_fields(study.keys.simulate(run), worded(study.loading_warnings))
    return Simulation(name=study.spec.name, runs=run.runs, seed=run.seed, _recipe=recipe, **fields)


def run_of(
    study: Study, executor: Executor | None = None, progress: Progress | None = None, **given: int | None
) -> Run:
    """What a design type's simulation is asked for. The options `given` outrank the spec's."""
    arguments = from_python(dict(study.spec.simulation) | {key: v for key, v in given.items() if v is not None})
    return Run(
        **dict(validated(SimulationOptions, arguments.data, arguments)),
        alpha=study.spec.goal.alpha,
        power=study.spec.goal.power,
        sigma=study.variances[UNIT] ** 0.5 if study.variances else None,
        treatment_means=study.alternative.pattern(len(study.design.treatment.labels)) if study.alternative else None,
        unit_name=study.spec.unit_name or "plot",
        treatment_name=study.structure.treatment_name,
        response_unit=study.spec.response.unit,
        executor=executor,
        progress=progress,
    )
