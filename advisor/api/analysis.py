"""analyze: from a table of measurements to the comparison of models."""

import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from ..analysis.steps import analyze_table
from ..results.analysis import TrialAnalysis
from ..results.json_and_frames import Recipe
from ..spec.keys import AnalysisRequest
from ..spec.uploads import Upload
from ..spec.validation import validated
from ..spec.yaml_parsing import from_python
from ..wording.analysis.opening import analysis_in_words
from ..wording.words import command_line

if TYPE_CHECKING:
    import pandas as pd


def analyze(
    data: "str | os.PathLike[str] | pd.DataFrame",
    *,
    response: str,
    treatment: str,
    block: str | Sequence[str] | None = None,
    covariates: str | Sequence[str] | None = None,
    subsets: bool = False,
    model: str | None = None,
    control: str | None = None,
    alpha: float | None = None,
    sheet: str | int | None = None,
    header_row: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    missing: str | Sequence[str] | None = None,
) -> TrialAnalysis:
    """Compare the models on a trial's measurements: a DataFrame, or a .csv, .tsv or .xlsx file, with a row per unit.

    `response`, `treatment`, `block` and `covariates` name columns; several block columns combine into one factor.
    `model` is the one to sum up, and `control` a treatment to compare the others with. `alpha` defaults to 0.05.
    The arguments from `sheet` on are needed only where a file is ambiguous. Raises InputError for faulty input.
    """
    arguments = from_python(dict(locals()))
    with arguments.placing():
        request = validated(AnalysisRequest, arguments.data, arguments)
        found = analysis_in_words(analyze_table(request))
    name = request.data.name if isinstance(request.data, Path | Upload) else "TABLE"
    options = {key: value for key, value in arguments.data.items() if key != "data"}
    return replace(found, _recipe=Recipe(command_line(["analyze", name], options)))
