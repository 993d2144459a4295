"""What the advice rests on that is not known: guessed noise, a pilot's estimates, and the use of a starting value."""

from collections.abc import Iterator

from ...contract.document import Block, Bullets, Paragraph, Section
from ...results.advice import Advice
from ...results.uncertainty import NoiseCase, PilotAdvice, SigmaEnd
from .. import words
from .phrases import goal_interval, noise_key_in_words, source_of
from .precision_sections import size_cells
from .scales import scale_of


def doubts(advice: Advice) -> Iterator[str]:
    """For the opening: how far the answer moves with each guess, and with the pilot's uncertainty."""
    for one in advice.unstated_noise:
        subject = "the interval" if one.low.power is None else "the power for your goal"
        lacking, which = noise_key_in_words(advice, one.key), "it is"
        if one.with_keys:
            lacking, which = f"{lacking}, or {len(one.with_keys)} other SDs of the kind", "they are"
        low, high = (f"{figure_of(advice, case)} if {which} {words.given(case.value)}" for case in (one.low, one.high))
        guess = f"You did not give {lacking}, so {which} taken as {words.given(one.assumed)}"
        guess += "" if one.key == "time_correlation" else scale_of(advice).on_its_scale
        yield f"{guess}: {subject} is {low}, and {high}."
    pilot = advice.pilot
    if pilot is None or not pilot.ends:
        return
    uncertain = f"{words.capital(source_of(pilot))} leaves the noise uncertain"
    if advice.goal.half_width is not None:
        span = " to ".join(figure_of(advice, end) for end in pilot.ends)
        yield f"{uncertain}, so the interval may be from {span}."
    elif pilot.assurance is None:
        span = " to ".join(scale_of(advice).size(one) for one in _detectable_by_a_pair(advice, pilot))
        yield f"{uncertain}, so what can be detected may be from {span}."
    else:
        span = " to ".join(words.chance(power, 0) for power in sorted(end.power or 0 for end in pilot.ends))
        yield (
            f"{uncertain}, so the power for your goal may be from {span}; "
            f"on average over that (the assurance), it is {words.chance(pilot.assurance, 0)}."
        )


def _detectable_by_a_pair(advice: Advice, pilot: PilotAdvice) -> list[float]:
    """At each end of the pilot's interval. Those figures are for the goal's test, and the verdict's is for a pair."""
    expected, pair = advice.recommendation.expected, advice.key_figures.pair if advice.key_figures else None
    ours, goals = pair and pair.detectable_difference, expected and expected.detectable_difference
    return [(end.detectable_difference or 0) * (ours / goals if ours and goals else 1) for end in pilot.ends]


def figure_of(advice: Advice, case: NoiseCase | SigmaEnd) -> str:
    """The goal's power, or else the interval."""
    return goal_interval(advice, case.half_width) if case.power is None else words.chance(case.power, 0)


def guess_sections(advice: Advice) -> list[Section]:
    """The recommended analysis at a low, the assumed and a high value of each guess."""
    expected = advice.recommendation.expected
    if expected is None or not advice.unstated_noise:
        return []
    rows = []
    for one in advice.unstated_noise:
        sizes = {name: expected.sizes[name] for name in one.low.sizes}
        name = words.either(one.key, noise_key_in_words(advice, one.key))
        width = expected.goal_half_width or expected.half_width
        assumed = NoiseCase(value=one.assumed, power=expected.goal_power, half_width=width, sizes=sizes)
        for case in sorted([one.low, assumed, one.high], key=lambda case: case.value):
            rows.append(
                {
                    "Noise": f"{name} and {len(one.with_keys)} more" if one.with_keys else name,
                    "Value": words.given(case.value) + (" (assumed)" if case is assumed else ""),
                    "Half-width": words.cell(case.half_width),
                    "Power": None if case.power is None else words.tenths(case.power),
                    **{f"{words.capital(size.noun)} needed": size_cells(size)[0] for size in case.sizes.values()},
                }
            )
    note = "Take a value from an earlier trial if you can. If not, plan for the worst row."
    note += words.either(" In a spec, it goes under 'assume'.")
    keys = [key for one in advice.unstated_noise for key in (one.key, *one.with_keys)]
    lines = [words.either(f"{key} is {noise_key_in_words(advice, key)}.") for key in keys]
    meanings = Bullets([*filter(None, lines)])
    return [Section("Noise that is guessed", [meanings, words.table_of(rows, 2, note)])]


def starting_value_sections(advice: Advice) -> list[Section]:
    """A starting value ignored, as a covariate, and subtracted."""
    blocks: list[Block] = []
    uses = {"ignored": "Ignored", "covariate": "As a covariate", "change_score": "Subtracted (a change score)"}
    for one in advice.starting_values:
        rows = [
            {
                "Use": title,
                "SED": words.cell(one.sed[use]),
                "Power": words.cell(one.power[use], words.tenths) if any(one.power.values()) else None,
            }
            for use, title in uses.items()
        ]
        later = "the mean of the later times" if advice.design._fitted_times else "the response"
        lead = f"{words.capital(one.name)} has a correlation of {one.correlation:.2f} with {later}."
        note = (
            "A change score is worse than ignoring the start if the correlation is low. It beats the covariate only "
            "where the correlation is near 1 and error df are few. "
            "The response is taken to vary as much before as after."
        )
        if advice.design._fitted_times and any(one.power.values()):
            lead += " The power is for the treatments' averages over those times."
        if advice.design.treatment_factors and any(one.power.values()):
            lead += " The SED is of two combinations of levels, and the power is that of the goal's weakest test."
        blocks += [Paragraph(lead), words.table_of(rows, note=note)]
    return [Section("The starting value", blocks)] if blocks else []
