"""The advice as a document: the answer first, then what it rests on."""

from dataclasses import replace

from ...contract.document import Bullets, Code, Diagram, Document, Paragraph, Section
from ...contract.simulation import SimulatedSpec
from ...results.advice import Advice
from ...study.planned_trial import Study
from ...text.readers import in_plain_words
from ...text.statements import Caution
from .. import words
from ..covariate_section import covariate_section
from ..design_section import design_lines, layout
from ..model_sections import model_section
from ..outline import assumption_section
from ..sentences import worded
from ..skeleton_section import layout_diagram, skeleton_table
from .assumptions import assumptions
from .budget_and_cost_sections import budget_sections, cost_sections
from .ceiling import ceiling_sentence
from .charts import power_against_size
from .contrast_sections import comparison_sections
from .curve_sections import curve_sections
from .goals import OVERTURNING
from .key_section import key_section
from .measuring import measuring_section
from .opening import opening
from .pilot_section import pilot_sections
from .precision_sections import precision_sections
from .protocol import protocol
from .protocol_document import protocol_sections
from .r_code import r_code
from .scales import scale_of
from .selection_section import selection_sections
from .summary_section import summary_sections
from .uncertainty_sections import guess_sections, starting_value_sections

# These repeat the opening, or are about the models that are only compared.
_NOT_PRESSING = {"underpowered", "goal_unreachable", "weak_comparison", "noise_guessed", "no_sigma", "few_draws"}
_NOT_PRESSING |= {"inflated_type_i_error", "doubtful_type_i_error", "infinite_variance", "uneven_power"}
_NOT_PRESSING |= {"not_estimable", "no_error_df", "counted_afresh"}


def advice_in_words(study: Study, advice: Advice) -> Advice:
    """The advice with all its sentences: its statements, opening, key figures, assumptions, protocol and R code."""
    with in_plain_words():  # whoever signs the protocol may never see a spec
        plain_warnings = worded(advice.warnings)
    advice = replace(worded(advice), _plain_warnings=plain_warnings)
    advice = replace(advice, summary=tuple(opening(study, advice)), assumptions=tuple(assumptions(study, advice)))
    name, covariates = advice.recommendation.model, advice.recommendation.covariates
    if name is None:
        return advice
    is_simulated = isinstance(study.keys, SimulatedSpec)
    model = study.all_models.get(name, study.baseline) if is_simulated else study.model(name, covariates)
    advice = replace(advice, r_code=r_code(study, model, covariates if model.takes_covariates else ()))
    if (expected := advice.recommendation.expected) is None:
        return advice
    limited = advice.within_limits
    advised = (limited._study, limited._advice, limited.expected) if limited else (study, advice, expected)
    return replace(
        advice,
        protocol=protocol(study, advice),
        _key_section=key_section(*advised),
        _measuring_section=measuring_section(*advised),
        _protocol_sections=tuple(protocol_sections(study, advice, expected)),
    )


def advice_document(advice: Advice) -> Document:
    """The answer, the key figures and the warnings that bear on them; then the rest, folded away."""
    pressing, others = ([one.message for one in some] for some in sorted_warnings(advice))
    sections = [
        Section(None, [*map(Paragraph, advice.summary)]),
        *filter(None, [advice._key_section]),
        *([Section("Warnings", [Bullets(pressing)])] if pressing else []),
        *filter(None, [advice._measuring_section]),
        *([Section(None, [_diagram(advice)])] if advice._unit_factors else []),
        *([Section(None, chart)] if (chart := power_against_size(advice)) else []),
    ]
    details = [*([Section("Further warnings", [Bullets(others)])] if others else []), *_details(advice)]
    folded = [replace(section, folded=True) for section in details]
    return Document(advice.name or "Advice on a planned experiment", [*sections, *folded, assumption_section(advice)])


def sorted_warnings(advice: Advice) -> tuple[list[Caution], list[Caution]]:
    """Those that bear on the answer, with the gravest first; and the others. None is in the opening already."""
    warnings = [one for one in advice.warnings if one.message not in advice.summary]
    warnings.sort(key=lambda one: OVERTURNING.index(one.code) if one.code in OVERTURNING else len(OVERTURNING))
    aside = _NOT_PRESSING | ({"cell_sd_unknown"} if advice.design.max_replicates == 1 and not advice.costs else set())
    return [one for one in warnings if one.code not in aside], [one for one in warnings if one.code in aside]


def _diagram(advice: Advice) -> Diagram:
    """That of the trial which the key figures are of."""
    shown = advice.within_limits._advice if advice.within_limits else advice
    return layout_diagram(shown._unit_factors, lambda factor: words.classes(factor.count, factor.name))


def _details(advice: Advice) -> list[Section]:
    """A design type's own sections take the place of the core's."""
    design = Bullets([*filter(None, [words.either(f"Type {advice.design.type}")]), *design_lines(advice.design)])
    body = advice.sections or [
        Section("Design", [design, *layout(advice.design)]),
        *(advice._remarks.sections if advice._remarks else ()),
        *selection_sections(advice),
        *pilot_sections(advice),
        *starting_value_sections(advice),
        _covariates(advice),
        model_section(advice),
        *precision_sections(advice),
        *budget_sections(advice),
    ]
    first = [
        *curve_sections(advice),
        *scale_of(advice).sections(),
        *_recommendation(advice),
        *([Section("The analysis of variance to come", [skeleton_table(advice.skeleton)])] if advice.skeleton else []),
        *guess_sections(advice),
        *summary_sections(advice),
        *comparison_sections(advice),
        *cost_sections(advice),
    ]
    return [*first, *body, *_protocol(advice)]


def _covariates(advice: Advice) -> Section:
    """With none declared, the opening has said nothing of them."""
    found = covariate_section(advice)
    return (
        found
        if advice.covariates.declared
        else replace(found, blocks=[*found.blocks, Paragraph(ceiling_sentence(advice))])
    )


def _recommendation(advice: Advice) -> list[Section]:
    found = advice.recommendation
    if found.model is None:
        return []
    covariates = words.listed(found.covariates, 40) or "none"
    title = scale_of(advice).title((found.expected or advice.models[found.model]).title)
    lines = [f"Model: {title}" + words.either(f" ({found.model})"), f"Covariates to measure: {covariates}"]
    if advice._blocks_formed_on:
        lines.insert(1, f"Blocks are formed on: {words.listed(advice._blocks_formed_on, 40)}")
        lines[-1] = f"Covariates in the model: {covariates}"
    if found.cost is not None:
        lines.append(f"Cost of measuring them: {words.given(found.cost)}")
    other = [Paragraph(advice.without_blocks.explanation)] if advice.without_blocks else []
    return [Section("Recommendation", [Bullets(lines), Paragraph(found.reason), *other])]


def _protocol(advice: Advice) -> list[Section]:
    if advice.r_code is None:
        return []
    paragraph = [Paragraph(advice.protocol)] if advice.protocol else []
    lead = Paragraph("The analysis in R, once the field book is filled in:")
    return [Section("For the protocol", [*paragraph, lead, Code(advice.r_code)])]
