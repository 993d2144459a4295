"""The results of a design type that simulates itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ..document import Section
from ..errors import blaming_plugin
from ..running import Run
from ..simulated import Findings, SimulatedSpec
from ..spec.models import Assume
from ..study import Study, cells_of
from .assemble import advise_on, with_protocol
from .assumptions import about_comparisons
from .comparisons import about_power
from .records import Recipe, Report, frame_of
from .results import Advice, Caution, Recommendation
from .sampled_comparisons import drawn_fits, with_comparisons
from .summary import powers_in_words

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, kw_only=True, repr=False)
class Simulation(Report):
    """What `simulate` returns. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    runs: int
    seed: int
    assumptions: tuple[str, ...]
    data: Mapping[str, Any]  # the design type's own fields
    sections: tuple[Section, ...] = field(default=(), compare=False)
    _recipe: Recipe = field(default=Recipe(), compare=False)

    def to_frame(self, table: str = "rows") -> "pd.DataFrame":
        """One of the lists in `data`."""
        return frame_of({}, table, self.data)


def _warnings(study: Study, findings: Findings) -> tuple[Caution, ...]:
    problems = [("plugin_problem", problem) for problem in study.plugin_problems]
    return tuple(Caution(code, message) for code, message in [*problems, *findings.warnings])


def simulate_study(study: Study, keys: SimulatedSpec, run: Run) -> Simulation:
    with blaming_plugin(study.design_type):
        findings = keys.simulate(run)
    return Simulation(
        name=study.spec.name,
        summary=tuple(findings.summary),
        warnings=_warnings(study, findings),
        runs=run.runs,
        seed=run.seed,
        assumptions=tuple(findings.assumptions),
        data=findings.data,
        sections=tuple(findings.sections),
    )


def advise_by_simulation(study: Study, keys: SimulatedSpec, run: Run) -> Advice:
    """The core still gives the structure; the design type gives the figures and the decision."""
    with blaming_plugin(study.design_type):
        decision = keys.advise(run)
    findings, bare = decision.findings, study.spec.model_copy(update={"assume": Assume()})
    advice = advise_on(
        replace(study, design=decision.design, cells=cells_of(decision.design), spec=bare, variances=None)
    )
    assumptions, summary, warnings = list(findings.assumptions), list(findings.summary), _warnings(study, findings)
    models = {
        name: advice.models.get(name, advice.models[advice.baseline]) for name in [*advice.models, *decision.figures]
    }
    models = {name: replace(model, **decision.figures.get(name, {})) for name, model in models.items()}
    if study.questions.hypotheses and decision.model is not None:
        fits = drawn_fits(study, decision, run.seed)
        models[decision.model] = with_comparisons(models[decision.model], study, fits)
        drawn = f"Effects and contrasts are tested in {len(fits.mse):,} further trials; the choice goes by the F test."
        assumptions += [*study.questions.notes, *about_comparisons(study), drawn]
        warnings += tuple(about_power(study, models[decision.model]))
        if each := powers_in_words(models[decision.model], study.spec.goal.power, ()):
            summary.append(f"That goes by the F test of all the treatments; on their own, power is {each}.")
    advice = replace(
        advice,
        summary=tuple(summary),
        warnings=warnings,
        recommendation=Recommendation(
            model=decision.model,
            covariates=tuple(decision.covariates),
            reason=decision.reason,
            expected=models.get(decision.model or ""),
        ),
        models=models,
        assumptions=tuple(assumptions),
        data=findings.data,
        sections=tuple(findings.sections),
    )
    return with_protocol(study, advice)
