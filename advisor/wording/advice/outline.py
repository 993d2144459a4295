"""The advice as a document: the answer first, then what it rests on."""

from dataclasses import replace

from ...contract.document import Bullets, Code, Document, Paragraph, Section
from ...contract.simulation import SimulatedSpec
from ...results.advice import Advice
from ...study.planned_trial import Study
from .. import words
from ..covariate_section import covariate_section
from ..design_section import design_lines, layout
from ..model_sections import model_section
from ..outline import framed
from ..sentences import worded
from .assumptions import assumptions
from .budget_and_cost_sections import budget_sections, cost_sections
from .charts import power_against_size
from .contrast_sections import comparison_sections
from .opening import opening
from .pilot_section import pilot_sections
from .precision_sections import precision_sections
from .protocol import protocol
from .r_code import r_code
from .uncertainty_sections import guess_sections, starting_value_sections


def advice_in_words(study: Study, advice: Advice) -> Advice:
    """The advice with all its sentences: its statements, opening, assumptions, protocol paragraph and R code."""
    advice = worded(advice)
    advice = replace(advice, summary=tuple(opening(study, advice)), assumptions=tuple(assumptions(study, advice)))
    if advice.recommendation.model is None:
        return advice
    name, covariates = advice.recommendation.model, advice.recommendation.covariates
    is_simulated = isinstance(study.keys, SimulatedSpec)
    model = study.all_models.get(name, study.baseline) if is_simulated else study.model(name, covariates)
    code = r_code(study, model, covariates if model.takes_covariates else ())
    return replace(advice, protocol=protocol(study, advice), r_code=code)


def advice_document(advice: Advice) -> Document:
    """The sections of the advice, in order. A design type's own sections take the place of the core's."""
    body = advice.sections or [
        Section(
            "Design", [Bullets([f"Type {advice.design.type}", *design_lines(advice.design)]), *layout(advice.design)]
        ),
        *pilot_sections(advice),
        *starting_value_sections(advice),
        covariate_section(advice),
        model_section(advice),
        *precision_sections(advice),
        *budget_sections(advice),
    ]
    first = [*_recommendation(advice), *guess_sections(advice), *comparison_sections(advice), *cost_sections(advice)]
    sections = [*first, *body, *_protocol(advice)]
    return framed(advice.name or "Advice on a planned experiment", advice, sections)


def _recommendation(advice: Advice) -> list[Section]:
    found = advice.recommendation
    if found.model is None:
        return []
    covariates = words.listed(found.covariates, 40) or "none"
    title = (found.expected or advice.models[found.model]).title
    lines = [f"Model: {title} ({found.model})", f"Covariates to measure: {covariates}"]
    if advice._blocks_formed_on:
        lines.insert(1, f"Blocks are formed on: {words.listed(advice._blocks_formed_on, 40)}")
        lines[-1] = f"Covariates in the model: {covariates}"
    if found.cost is not None:
        lines.append(f"Cost of measuring them: {words.given(found.cost)}")
    other = [Paragraph(advice.without_blocks.explanation)] if advice.without_blocks else []
    return [Section("Recommendation", [Bullets(lines), Paragraph(found.reason), *other, *power_against_size(advice)])]


def _protocol(advice: Advice) -> list[Section]:
    if advice.r_code is None:
        return []
    paragraph = [Paragraph(advice.protocol)] if advice.protocol else []
    lead = Paragraph("The analysis in R, once the field book is filled in:")
    return [Section("For the protocol", [*paragraph, lead, Code(advice.r_code)])]
