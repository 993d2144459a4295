"""What is said of a summary of each unit's times, and of whether another analysis of the times would do better."""

from collections.abc import Iterator

from ...contract.document import Section, Table
from ...model.summary import SUMMARIES
from ...results.advice import Advice
from ...results.precision import ModelAdvice
from .. import words

_WORTH_A_MENTION = 0.03  # of power


def response_in_words(advice: Advice) -> str:
    """What is analysed: the response, or its summary."""
    name = "the response" if advice.response.name == "response" else advice.response.name
    summary = advice.response.summary
    return name if summary is None else "the " + SUMMARIES[summary].title.format(name.removeprefix("the "))


def one_value_each(advice: Advice) -> Iterator[str]:
    """The sentence that says which summary the figures are for, if they are for one."""
    if advice.response.summary:
        what = SUMMARIES[advice.response.summary].description
        yield f"The figures are for one value from each {advice.design.unit_name}: {what}."


def _analysis(name: str) -> str:
    return (
        SUMMARIES[name].description.replace("its ", "the ") if name in SUMMARIES else "every time (repeated measures)"
    )


def better_summary(advice: Advice, expected: ModelAdvice) -> Iterator[str]:
    """For the opening: the analysis that would find the goal's means most often, if that is not the one planned."""
    best = max(advice.summaries, key=advice.summaries.__getitem__, default=None)
    if best is None or advice.natural or advice.summaries[best] < (expected.goal_power or 0) + _WORTH_A_MENTION:
        return
    power, own = (words.chance(one, advice.goal.power) for one in (advice.summaries[best], expected.goal_power or 0))
    key = f"give the response 'summary: {best}'" if best in SUMMARIES else "remove the summary"
    yield (
        f"If the means go as you expect, analysing {_analysis(best)} would have {power} power, against {own}. "
        f"Settle that before the trial: {key}."
    )


def summary_sections(advice: Advice) -> list[Section]:
    """The goal's power under each analysis of the times."""
    if not advice.summaries:
        return []
    rows = [[words.capital(_analysis(name)), name, words.tenths(power)] for name, power in advice.summaries.items()]
    note = "Choose one before the trial. Trying them all on the results gives too many false positives."
    return [Section("Summaries of the times", [Table(["What is analysed", "Name", "Power"], rows, 2, note)])]
