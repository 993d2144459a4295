"""Counts, proportions and skewed measurements in their own terms: means, changes, and each form of the noise."""

import math
from collections.abc import Iterator

from ...contract.document import Paragraph, Section, Table
from ...model.family import CountedFamily
from ...results.advice import Advice, NaturalFigures
from .. import words
from ..words import rounded

_ANALYSES = {"quasi": "The recommended one", "plain": "Plain ANOVA", "transformed": "ANOVA of transformed values"}


def mean_in_words(advice: Advice, mean: float) -> str:
    """A mean on the response's own scale."""
    return f"{100 * mean:.3g}%" if advice.response._family.is_share else f"{float(f'{mean:.3g}'):,.10g}"


def change_in_words(advice: Advice) -> str | None:
    """The goal's difference, as the two means that it lies between; None for a response of the usual kind."""
    if advice.goal._between is None:
        return None
    before, after = advice.goal._between
    if advice.response.mean is None:
        return f"a true ratio of {rounded(after / before)}"
    way = "rise" if after > before else "fall"
    return f"a true {way} from {mean_in_words(advice, before)} to {mean_in_words(advice, after)}"


def detectable_in_words(advice: Advice, figures: NaturalFigures) -> str:
    """The changes that the test of one pair finds with the goal's power."""
    if (mean := advice.response.mean) is None:
        return f"a ratio of {rounded(figures.detectable_rise or math.inf)}"
    ends = {"rise": figures.detectable_rise, "fall": figures.detectable_fall}
    ways = [f"a {way} to about {mean_in_words(advice, end)}" for way, end in ends.items() if end is not None]
    return f"{' or '.join(ways) or 'no change'}, from a mean of {mean_in_words(advice, mean)}"


def ratio_in_words(advice: Advice, difference: float) -> str:
    """A difference on the link's scale."""
    return f"{words.one(advice.response._family.ratio)} of {words.ratio(difference)}"


def extra_in_words(advice: Advice, figures: NaturalFigures) -> str:
    """The variation between units, in the forms that sigma is not."""
    units, forms = words.plural(advice.design.unit_name), []
    if figures.typical_range:
        forms.append(
            f"nine in ten alike {units} from {' to '.join(mean_in_words(advice, one) for one in figures.typical_range)}"
        )
    if figures.dispersion is not None:
        forms.append(f"a dispersion of {figures.dispersion:,.2f}")
    return " and ".join(forms) or f"a CV of {math.expm1(figures.sigma**2) ** 0.5:.0%}"


def simpler_analyses(advice: Advice) -> Iterator[str]:
    """For the opening: whether an ANOVA would do as well."""
    family = advice.response._family
    if advice.natural is None or "plain" not in advice.natural.analyses or not isinstance(family, CountedFamily):
        return
    found, values = advice.natural.analyses, family.stabiliser
    own, plain, transformed = (words.chance(found[name].power, 0) for name in _ANALYSES)
    if found["plain"].does_as_well:
        yield f"Here a plain ANOVA would test as well ({plain} power against {own}), though its intervals may mislead."
    elif found["transformed"].does_as_well:
        yield f"An ANOVA of the {values} would test as well ({transformed} power against {own}); a plain one would not."
    else:
        yield (
            f"An ANOVA would do worse: {plain} power as they stand and {transformed} on their {values}, against {own}."
        )


def scale_sections(advice: Advice) -> list[Section]:
    """What the other sections' figures are in, and the analyses compared."""
    if (figures := advice.natural) is None:
        return []
    ratio = words.one(advice.response._family.ratio)
    lead = Paragraph(
        f"In the sections below, SDs, standard errors and differences are on the {figures.scale} scale: "
        "a difference of "
        f"d is {ratio} of exp(d). The models are named as for a Gaussian response, and their ranks, df and "
        "equivalences are the same."
    )
    rows = [
        [_ANALYSES[name], words.chance(one.power, 0), words.rate(one.type_i_error, advice.goal.alpha)]
        for name, one in figures.analyses.items()
    ]
    note = (
        "In the same simulated trials, with no covariates or losses. False positives are where all the means are equal."
    )
    table = [Table(["Analysis", "Power", "False positives"], rows, note=note)] if rows else []
    return [Section("The scale", [lead, *table])]
