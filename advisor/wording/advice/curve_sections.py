"""A guessed curve in the advice: what is assumed of it, the better doses, and its tables."""

from collections.abc import Iterator, Sequence

from ...contract.document import Block, Chart, Paragraph, Section, Series
from ...results.advice import Advice
from ...results.curves import CurveAdvice
from ...study.planned_trial import Study
from .. import words
from ..words import dose_noun, rounded
from .phrases import goal_interval, in_dose_units


def doses_in_words(advice: Advice, doses: Sequence[float]) -> str:
    """Such as: 0, 50 and 100 kg/ha."""
    return in_dose_units(advice, words.listed([*map(words.given, doses)], 20))


def guess_in_words(study: Study, advice: Advice) -> str:
    """The curve as the user described it."""
    assert study.questions.curve is not None
    keys, curve = study.questions.curve.keys, study.questions.curve.estimand.curve
    start, best, end = (
        one if isinstance(one, str) else words.given(one or 0) for one in (keys.start, keys.best, keys.end)
    )
    text = f"a {curve.title} curve from {start} at a dose of {words.given(keys.start_dose)} to "
    if keys.optimum:
        return f"{text}{best} at {in_dose_units(advice, words.given(keys.optimum))}"
    slope = f" and a slope of {words.given(keys.slope)}" if keys.slope else ""
    return f"{text}{end}, with an ED50 of {in_dose_units(advice, words.given(keys.ed50 or 0))}{slope}"


def better_doses(advice: Advice, found: CurveAdvice) -> Iterator[str]:
    """For the opening: which doses to use."""
    if not found.guesses:
        return
    ends = " to ".join(rounded(one.value) for one in (found.guesses[0], found.guesses[-1]))
    over = f"If the {dose_noun(found.estimate)} may be anywhere from {ends}"
    if found.best_doses == found.doses:
        yield f"{over}, no other round doses were found that do noticeably better."
        return
    gains = []
    if found.units_saved:
        units = words.classes(found.units_saved, advice.design.unit_name)
        gains.append(f"they would be as precise with about {units} fewer")
    risks = [max(one.chance_of_none for one in found.guesses), max(one.best_chance_of_none for one in found.guesses)]
    if risks[0] - risks[1] > 0.05:
        before, after = (words.chance(one, 0) for one in risks)
        gains.append(f"at worst, the chance of no usable estimate falls from {before} to {after}")
    doses = doses_in_words(advice, found.best_doses)
    yield f"{over}, the doses {doses} would do better{': ' if gains else ''}{', and '.join(gains)}."
    if found.best_doses[-1] > found.doses[-1]:
        yield "That is if so high a dose can be used, and the curve still holds there."


def curve_sections(advice: Advice) -> list[Section]:
    """Each estimate, the range of guesses, and a picture."""
    if (found := advice.curve) is None:
        return []

    def chance(value: float | None) -> str | None:
        return None if value is None else words.chance(value, 0)

    rows = [
        {
            "Dose": dose_noun(name),
            "Guess": rounded(one.value),
            "SE": words.cell(one.se),
            "Interval": goal_interval(advice, one.half_width) if one.coverage else None,
            "No estimate": chance(one.chance_of_none),
            "Covers": chance(one.coverage),
        }
        for name, one in found.estimates.items()
    ]
    note = (
        "SE is by the delta method. The rest is from simulated trials: half the length of the median interval, which "
        "may be skewed; how often the estimate is outside the doses or its interval has no end; and how often that "
        "holds the true dose."
    )
    blocks: list[Block] = [_picture(advice, found), words.table_of(rows, note=note if found.guesses else "")]
    return [Section("The curve", [*blocks, *_over_guesses(advice, found)])]


def _over_guesses(advice: Advice, found: CurveAdvice) -> list[Block]:
    has_better = found.best_doses != found.doses
    rows = [
        {
            f"True {dose_noun(found.estimate)}": rounded(one.value),
            "Interval": goal_interval(advice, one.half_width),
            "No estimate": words.chance(one.chance_of_none, 0),
            "With the better doses": goal_interval(advice, one.best_half_width) if has_better else None,
            "None then": words.chance(one.best_chance_of_none, 0) if has_better else None,
        }
        for one in found.guesses
    ]
    return [Paragraph("If your guess is out:"), words.table_of(rows, 0)] if rows else []


def _picture(advice: Advice, found: CurveAdvice) -> Chart:
    doses, means = zip(*found._line, strict=True)
    return Chart(
        caption=f"The {found._curve.title} curve that is guessed, and the doses that are planned.",
        x_label=f"{found.factor or 'dose'}{f' ({found.unit})' if found.unit else ''}",
        y_label=advice.response.name,
        series=[Series("Your guess", doses, means, style="line"), Series("", found.doses, found.means, style="points")],
        x_marks={dose_noun(found.estimate): found.estimates[found.estimate].value},
    )
