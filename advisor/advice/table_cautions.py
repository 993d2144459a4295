"""Warnings about a table's rows and labels."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from ..spec.fields import same_text
from ..tables import LeftOut, Units
from . import words
from .results import Caution


def about_table(units: Units) -> Iterator[Caution]:
    if units.left_out:
        rows = words.counted(len(units.left_out), "row is", "rows are")
        yield Caution("rows_left_out", f"{rows} left out of every model. {' '.join(rows_by_reason(units.left_out, 4))}")
    yield from (Caution(code, message) for code, message in units.warnings)
    blocks = {} if units.block is None else {"block": units.block.labels}
    yield from about_labels({"treatment": units.treatment.labels} | blocks)


def about_balance(p_values: Mapping[str, float | None], alpha: float) -> Iterator[Caution]:
    """With several covariates, the chance of any false alarm is held to alpha."""
    tested = {name: p for name, p in p_values.items() if p is not None}
    for name, p in tested.items():
        if p < alpha / len(tested):
            yield Caution(
                "covariate_differs_by_treatment",
                f"{name} differs between treatments more than chance allows ({words.p_is(p)}). If the treatments "
                "affect it, adjusting for it removes part of their effect; if not, check the randomisation.",
            )


def rows_by_reason(left_out: Sequence[LeftOut], most: int) -> list[str]:
    rows = defaultdict(list)
    for found in left_out:
        rows[found.reason].append(str(found.row))
    lines = [f"Row{'s' * (len(found) > 1)} {words.listed(found, 12)}: {reason}." for reason, found in rows.items()]
    return lines[:most] + ["The JSON report lists the rest."] * (len(lines) > most)


def about_labels(factors: Mapping[str, Sequence[str]]) -> Iterator[Caution]:
    for name, labels in factors.items():
        alike = defaultdict(list)
        for label in () if len(labels) > 100_000 else filter(None, labels):  # so many were counted, not typed
            alike["".join(same_text(label).casefold().split()).removesuffix(".0")].append(f"'{label}'")
        if similar := [" and ".join(group) for group in alike.values() if len(group) > 1]:
            message = f"These {name} labels differ only in case, spacing or a final .0, and count as different: "
            yield Caution("similar_labels", f"{message}{'; '.join(similar[:5])}.")
