"""The advice as a document: the answer first, then what it rests on."""

from ..advice import Advice, words
from ..advice.results import DesignSummary
from ..design import BLOCK
from ..document import Bullets, Code, Document, Paragraph, Section
from .budget import budget_sections, cost_sections
from .comparisons import comparison_sections
from .frame import framed
from .pictures import layout, power_against_size
from .pilot import pilot_sections
from .precision import precision_sections
from .structure import covariate_section, model_section


def advice_document(advice: Advice) -> Document:
    body = advice.sections or [
        Section("Design", [Bullets(design_lines(advice.design)), *layout(advice)]),
        *pilot_sections(advice),
        covariate_section(advice),
        model_section(advice),
        *precision_sections(advice),
        *budget_sections(advice),
    ]
    return framed(
        advice.name or "Advice on a planned experiment",
        advice,
        [*_recommendation(advice), *comparison_sections(advice), *cost_sections(advice), *body, *_protocol(advice)],
    )


def _recommendation(advice: Advice) -> list[Section]:
    found = advice.recommendation
    if found.model is None:
        return []
    lines = [
        f"Model: {advice.models[found.model].title} ({found.model})",
        f"Covariates to measure: {words.listed(found.covariates, 40) or 'none'}",
    ]
    if found.cost is not None:
        lines.append(f"Cost of measuring them: {words.given(found.cost)}")
    return [Section("Recommendation", [Bullets(lines), Paragraph(found.reason), *power_against_size(advice)])]


def _protocol(advice: Advice) -> list[Section]:
    if advice.r_code is None:
        return []
    paragraph = [Paragraph(advice.protocol)] if advice.protocol else []
    lead = Paragraph("The analysis in R, once the field book is filled in:")
    return [Section("For the protocol", [*paragraph, lead, Code(advice.r_code)])]


def design_lines(design: DesignSummary) -> list[str]:
    def labelled(noun: str, labels: tuple[str, ...]) -> str:
        numbered = all(label == str(index) for index, label in enumerate(labels, 1))
        return words.counted(len(labels), noun) + ("" if numbered else f": {words.listed(labels, 10)}")

    per_cell = f"{design.min_replicates:,}"
    if design.max_replicates > design.min_replicates:
        per_cell += f" to {design.max_replicates:,}"
    lines = [f"Type {design.type}", labelled("treatment", design.treatments)]
    if design.treatment_factors:
        lines[1:] = [words.counted(len(design.treatments), "treatment") + ": every combination of the levels below"]
        lines += [f"{name}: {words.listed(levels, 10)}" for name, levels in design.treatment_factors.items()]
    lines += [
        labelled(name, design.blocks or ()) if name == BLOCK else words.classes(count, name)
        for name, count in design.factors.items()
    ]
    if list(design.factors) != [BLOCK]:
        each = f", {per_cell} per {'cell' if design.factors else 'treatment'}"
        return [*lines, f"{design.n:,} units" + each * (design.max_replicates > 1)]
    empty = len(design.treatments) * design.factors[BLOCK] - design.cells
    units = f"{design.n:,} units, {per_cell} per cell (a cell is one treatment in one block)"
    return [*lines, units + f"; {words.counted(empty, 'empty cell')}" * bool(empty)]
