"""Warnings about a trial's rows and labels, whether it is planned, measured or a pilot."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import starmap

from ..contract.design import Design
from ..spec.fields import same_text
from ..stats.levels import TREATMENT
from ..text.statements import Caution, warning
from .noise.pilot_balance import differing


def about_rows_and_labels(design: Design) -> Iterator[Caution]:
    """What was doubtful in the design's table, if it has one; and labels that may be slips for each other."""
    if design.units is not None and design.units.left_out:
        yield warning("rows_left_out", count=len(design.units.left_out), rows=design.units.left_out)
    yield from starmap(Caution, design.units.warnings if design.units else ())
    for name, factor in {TREATMENT: design.treatment, **design.factors}.items():
        alike = defaultdict(list)
        # So many labels were counted, and not typed.
        for label in () if len(factor.labels) > 100_000 else dict.fromkeys(filter(None, factor.labels)):
            alike["".join(same_text(label).casefold().split()).removesuffix(".0")].append(label)
        if similar := [group for group in alike.values() if len(group) > 1]:
            yield warning("similar_labels", factor=name, groups=similar[:5])


def about_balance(p_values: Mapping[str, float | None], alpha: float) -> Iterator[Caution]:
    """Covariates that differ between treatments."""
    return (warning("covariate_differs_by_treatment", name=name, p=p) for name, p in differing(p_values, alpha).items())
