"""write_protocol: from advice to a Word file."""

import os
from pathlib import Path

from ..disk.files import check_free, write_file
from ..errors import InputError, Problem
from ..results.advice import Advice
from ..results.responses import ResponsesAdvice
from ..wording.advice.protocol_document import protocol_document


def write_protocol(advice: Advice | ResponsesAdvice, path: str | os.PathLike[str], *, force: bool = False) -> None:
    """Save the trial's protocol as a .docx file. One that exists is replaced only with `force`."""
    check_free(Path(path), force)
    write_file(Path(path), protocol_bytes(advice))


def protocol_bytes(advice: Advice | ResponsesAdvice) -> bytes:
    """The content of that file."""
    from ..report.docx import render_docx  # slow to import

    if not advice._protocol_sections:
        each = advice.responses.values() if isinstance(advice, ResponsesAdvice) else [advice]
        reason = next(one.recommendation.reason for one in each if not one._protocol_sections)
        raise InputError(Problem("The trial has no valid analysis, and so no protocol.", reason))
    return render_docx(protocol_document(advice))
