"""The chance of finding the best entry, in words."""

from ...contract.document import Paragraph, Section, Table
from ...results.advice import Advice
from ...results.precision import Selection
from .. import words
from .scales import scale_of

_USUAL_TOP = 5


def selection_in_words(advice: Advice, found: Selection) -> str:
    """A line of the key figures."""
    at = max(at for at, top in enumerate(found.tops) if top <= _USUAL_TOP)
    place = "comes first" if found.tops[at] == 1 else f"is among the top {found.tops[at]}"
    chances = [words.chance(case.chances[at], 0) for case in found.cases]
    sds = [words.given(case.treatment_sd) for case in found.cases]
    text = f"the truly best of the {found.entries:,} {place} in {chances[len(chances) // 2]} of trials"
    text += f", if their true means have an SD of {scale_of(advice).in_units(sds[len(sds) // 2])}"
    return f"{text} (a guess: {chances[0]} at {sds[0]}, and {chances[-1]} at {sds[-1]})" if found.is_guessed else text


def what_is_selected(advice: Advice, found: Selection) -> str:
    """For the verdict: what keeping about a tenth of the entries would give. It has no last full stop."""
    at = min(range(len(found.tops)), key=lambda at: abs(found.tops[at] - found.entries / 10))
    case, scale = found.cases[len(found.cases) // 2], scale_of(advice)
    kept = f"the top {found.tops[at]}" if found.tops[at] > 1 else "the first"
    gain = scale.size(case.gains[at])
    return (
        f"If you keep {kept} of the {found.entries:,}, "
        f"the truly best is kept in {words.chance(case.chances[at], 0)} of "
        f"trials, and those kept truly beat the average by {gain}. That is if the true means have an SD of "
        f"{scale.in_units(words.given(case.treatment_sd))}{', which is a guess' if found.is_guessed else ''}"
    )


def selection_sections(advice: Advice) -> list[Section]:
    """The whole table."""
    if (found := advice.selection) is None:
        return []
    lead = (
        f"The chance that the truly best of the {found.entries:,} {words.plural(advice.design.treatment_name)} is "
        "among "
        "those with the best adjusted means. Their true means are taken as normal, and their errors as independent and "
        f"alike.{words.either(' In a spec, give the SD of the true means as assume.treatment_sd.')}"
    )
    headers = ["SD of true means", "Heritability", *("First" if top == 1 else f"Top {top}" for top in found.tops)]
    rows = [
        [words.given(case.treatment_sd), f"{case.heritability:.2f}", *(words.chance(one, 0) for one in case.chances)]
        for case in found.cases
    ]
    return [Section("Finding the best", [Paragraph(lead), Table(headers, rows, 0)])]
