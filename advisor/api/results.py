"""write_results: from an analysis to the table for a paper, in Word or Excel."""

import os
from pathlib import Path

from ..disk.files import check_free, write_file
from ..errors import InputError, Problem
from ..results.analysis import ResponseAnalyses, TrialAnalysis
from ..wording.analysis.results_table import results_document, results_table


def write_results(
    analysis: TrialAnalysis | ResponseAnalyses, path: str | os.PathLike[str], *, force: bool = False
) -> None:
    """Save the table of results as a .docx or an .xlsx file. One that exists is replaced only with `force`."""
    if (suffix := Path(path).suffix.lower()) not in (".docx", ".xlsx"):
        raise InputError(
            Problem("The table of results is a .docx or an .xlsx file.", "Give it one of those endings.", str(path))
        )
    check_free(Path(path), force)
    write_file(Path(path), results_bytes(analysis, suffix[1:]))


def results_bytes(analysis: TrialAnalysis | ResponseAnalyses, format: str) -> bytes:
    """The content of that file. Each writer is slow to import."""
    if format == "docx":
        from ..report.docx import render_docx

        return render_docx(results_document(analysis))
    from ..report.xlsx import results_workbook

    return results_workbook(results_table(analysis))
