"""What can be said of a plan while its searches are still going on."""

from ..advice.covariate_choice.model_choice import choose_covariates
from ..advice.figures.planned_analysis import as_run
from ..contract.document import Document, Paragraph, Section
from ..contract.simulation import SimulatedSpec
from ..study.planned_trial import Study
from ..text.statements import Statement
from ..wording.sentences import worded


def first_verdict(study: Study) -> Document | None:
    """The power of the trial as it is planned, for each response that has a goal; None if there is none to give."""
    found = []
    for name, own in (study.responses or {"": study}).items():
        if own.variances is None or isinstance(own.keys, SimulatedSpec) or own.alternative is None:
            continue
        choice = choose_covariates(own)
        analysis = as_run(own, choice.chosen.subject.terms.covariates) if choice else None
        if analysis and analysis.has_power and analysis.is_tolerable:
            power, goal = analysis.goal_power.value, own.spec.goal.power
            key = "first_verdict.enough" if power >= goal else "first_verdict.too_small"
            where = [Statement("first_verdict.of_response", name=name)] if name else []
            facts = {"units": own.cells.n, "unit": own.structure.unit_name, "power": power, "goal": goal}
            found.append(" ".join(worded([*where, Statement(key, **facts)])))
    if not found:
        return None
    return Document(study.spec.name or "Advice on a planned experiment", [Section(None, [*map(Paragraph, found)])])
