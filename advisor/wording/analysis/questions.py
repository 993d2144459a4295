"""The question that is asked in place of an analysis, where a table can be read in several ways."""

from collections.abc import Sequence

from ...errors import InputError, Problem, UndecidedError
from ...results.analysis import Reading
from .. import words
from ..sentences import worded


def how_was_it_run(source: str, data: object, readings: Sequence[Reading]) -> InputError:
    """An error that lists each reading with its command."""
    lead = "How was this trial run? The table alone cannot tell for sure."
    lead += " The likeliest comes first." if len(readings) > 1 else " This is the likeliest way."
    problems = [Problem(lead, "Run the command of the one that is yours; or name the columns' roles yourself.", source)]
    for number, one in enumerate(readings, 1):
        compared = words.listed(one._options["treatment"])
        message = f"({number}) {worded(one.description)}, comparing {compared}."
        problems.append(Problem(message, words.analyze_command(data, one._options)))
    return UndecidedError(*problems)
