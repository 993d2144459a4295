"""What every report has around its body: the answer and the warnings before, and the assumptions after."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

from ..contract.document import Block, Bullets, Code, Document, Paragraph, Picture, Section
from ..results.json_and_frames import Recipe
from ..results.simulation import Simulation
from ..spec.writing import yaml_text
from ..text.statements import Caution
from ..version import __version__
from .words import command_line

if TYPE_CHECKING:
    from ..results.advice import Advice, WhatIf
    from ..results.analysis import ResponseAnalyses, TrialAnalysis
    from ..results.choice import DesignChoice
    from ..results.fieldbook import FieldBook
    from ..results.responses import ResponsesAdvice
    from ..study.planned_trial import Study

Result: TypeAlias = (
    "Advice | ResponsesAdvice | TrialAnalysis | ResponseAnalyses | Simulation | FieldBook | WhatIf | DesignChoice"
)
REST_IS_IN_FULL = (
    "Add --full for every model, warning and assumption, and the R code; or -o protocol.docx for a protocol."
)
EACH_IS_IN_FULL = "Add --full for each trait's whole analysis; or -o results.docx or -o results.xlsx for this table."
MAPS_ARE_IN_FULL = "Add --full for the runners-up's maps, every shape that was tried, and the assumptions."


def cut_short(more: int) -> str:
    """What stands for the end of a list that a brief report has no room for."""
    return f"There {'is' if more == 1 else 'are'} {more:,} more: see them with --full."


def whose_warnings(by_response: Mapping[str, Sequence[Caution]]) -> dict[Caution, list[str]]:
    """Each of several responses' warnings once, with the names of those that have it."""
    every = dict.fromkeys(one for own in by_response.values() for one in own)
    return {one: [name for name, own in by_response.items() if one in own] for one in every}


def framed(title: str, result: Result, body: Sequence[Section], above: Sequence[Picture] = ()) -> Document:
    """A report's body, between its opening and warnings and its assumptions. Any pictures `above` come first."""
    warnings = [warning.message for warning in result.warnings if warning.message not in result.summary]
    doubts = [warning.message for warning in result.warnings if warning.message in result.summary]
    opening = [*doubts, " ".join(sentence for sentence in result.summary if sentence not in doubts)]
    sections = [
        Section(None, [*above, *map(Paragraph, opening)]),
        *([Section("Warnings", [Bullets(warnings)])] if warnings else []),
        *body,
        assumption_section(result),
    ]
    return Document(title, sections)


def assumption_section(result: Result) -> Section:
    """Everything that a report takes for granted."""
    return Section("Assumptions and defaults", [Bullets(result.assumptions)], folded=True)


def recipe_of(command: str, study: "Study", seed: int | None, options: Mapping[str, object]) -> Recipe:
    """What makes a spec's report again."""
    written = study.document.as_written
    return Recipe(command_line([command, "spec.yaml"], options), written.text or written.data, seed)


def reproduction(result: Result) -> Section:
    """The command, seed and spec that make a report again: one that is handed over must stand without its files."""
    recipe, lead = result._recipe, f"Made with experiment-advisor {__version__}"
    lead = lead if recipe.seed is None else f"{lead}, and the seed {recipe.seed}"
    blocks: list[Block] = [Paragraph(f"{lead}. To make it again, with any tables that it names:"), Code(recipe.command)]
    if (text := recipe.spec) is not None:
        if not isinstance(text, str):
            text = yaml_text(text)
        blocks += [Paragraph("spec.yaml:"), Code(text.strip("\n"))]
    return Section("To reproduce this report", blocks, folded=True)


def simulation_document(simulation: Simulation) -> Document:
    """A design type's own sections, with the usual ones around them."""
    return framed(simulation.name or "Simulation study", simulation, simulation.sections)
