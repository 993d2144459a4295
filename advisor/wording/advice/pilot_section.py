"""The report's section on a pilot."""

from ...contract.document import Block, Paragraph, Section, Table
from ...results.advice import Advice
from ...results.precision import ModelAdvice
from ...results.uncertainty import PilotAdvice, SigmaEnd
from .. import words
from ..words import cell, table_of
from .phrases import detectable_title
from .precision_sections import size_cells


def pilot_sections(advice: Advice) -> list[Section]:
    """The pilot's estimates, and the advice across its interval for sigma."""
    pilot = advice.pilot
    if pilot is None:
        return []
    estimates = {"sigma": pilot.sigma, **pilot.estimates, "mean": pilot.mean}
    rows = [
        [words.noise_name(key), cell(value), "yes" if key in pilot.supplied else "no"]
        for key, value in estimates.items()
        if value is not None
    ]
    for name, share in list(pilot.explains.items())[:20]:
        rows.append([f"share of {name}", *(["-", "no"] if share is None else [f"{share:.1%}", "yes"])])
    low, high = map(words.rounded, pilot.sigma_interval)
    note = f"From a paper's {pilot.published.upper()}." if pilot.published else f"From {pilot.n:,} rows."
    subject = f"Sigma has {pilot.sigma_df:,} df, and its" if pilot.sigma else "Sigma's"
    note += f" {subject} 95% confidence interval is {low} to {high}."
    if any(row[1] == "-" for row in rows):
        note += " A dash marks what this pilot cannot estimate."
    if pilot.explains:
        note += " A share is what a covariate adds to the better ones, beyond what luck would give a useless one."
    return [Section("Pilot", [Table(["Estimate", "Value", "Used"], rows, note=note), *_ends(advice, pilot)])]


def _ends(advice: Advice, pilot: PilotAdvice) -> list[Block]:
    expected = advice.recommendation.expected
    if not pilot.ends or expected is None:
        return []
    low, high = pilot.ends
    cases: list[tuple[str, float, float | None, float | None, SigmaEnd | ModelAdvice]] = [
        ("low end", low.sigma, low.power, low.half_width, low),
        (
            "estimate",
            pilot._sigma_as_run,
            expected.goal_power,
            advice.goal.half_width and expected.goal_half_width,
            expected,
        ),
        ("high end", high.sigma, high.power, high.half_width, high),
    ]
    others = [key for key in low.estimates if key != "sigma"]
    rows = [
        {
            "": name,
            "Sigma": words.rounded(sigma),
            **{key: words.rounded(getattr(case, "estimates", pilot.estimates)[key]) for key in others},
            "Power": None if power is None else words.tenths(power),
            "Half-width": None if width is None else cell(width),
            detectable_title(advice.goal): cell(case.detectable_difference),
            **{f"{words.capital(size.noun)} needed": size_cells(size)[0] for size in case.sizes.values()},
        }
        for name, sigma, power, width, case in cases
    ]
    note = (
        "Every SD that the goal's test rests on is moved, the least certain the most. "
        "The covariates' shares are held as they are."
    )
    if pilot.assurance is not None:
        note += (
            f" The assurance, which is the power averaged over this uncertainty, is {words.tenths(pilot.assurance)}."
        )
    lead = (
        "The recommended analysis, across the 95% interval of its noise, "
        f"which is worth {words.degrees(round(pilot.noise_df or 0, 1))} df:"
    )
    return [Paragraph(lead), table_of(rows, note=note)]
