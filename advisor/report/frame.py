"""What every report has around its body: the answer and the warnings before, and the assumptions after."""

from collections.abc import Sequence

from ..advice import Advice
from ..advice.simulation import Simulation
from ..advice.whatif import WhatIf
from ..document import Bullets, Document, Paragraph, Section
from ..planning import FieldBook
from ..trial import TrialAnalysis

Result = Advice | TrialAnalysis | Simulation | FieldBook | WhatIf


def framed(title: str, result: Result, body: Sequence[Section]) -> Document:
    warnings = [warning.message for warning in result.warnings]
    sections = [
        Section(None, [Paragraph(" ".join(result.summary))]),
        *([Section("Warnings", [Bullets(warnings)])] if warnings else []),
        *body,
        Section("Assumptions and defaults", [Bullets(result.assumptions)]),
    ]
    return Document(title, sections)
