"""A what-if as a document: one table."""

from collections.abc import Callable
from typing import Any

from ..contract.document import Block, Chart, Document, Section, Series, Table
from ..results.advice import WhatIf
from . import words
from .outline import framed


def what_if_document(found: WhatIf) -> Document:
    """The chart and the table of a what-if."""
    figures: dict[str, tuple[str, Callable[[Any], str]]] = {
        "n": (words.capital(words.plural(found._unit_name)), "{:,}".format),
        "error_df": ("Error df", "{:,}".format),
        "sed": ("SED", words.rounded),
        "half_width": ("LSD", words.rounded),
        "goal_half_width": ("Half-width", words.rounded),
        "detectable_difference": ("Detectable difference", words.rounded),
        "power": ("Power", words.tenths),
        "cheapest_cost": ("Least cost", words.given),
        "budget_power": ("Best power in budget", words.tenths),
    }
    figures = {name: column for name, column in figures.items() if any(row.get(name) is not None for row in found.rows)}
    titles = [(title or "none is valid").removeprefix("the ") for title in found._titles]
    rows = [
        [
            *(words.given(value) if isinstance(value, float) else str(value) for value in map(row.get, found.varied)),
            f"{title} on {row['covariates']}" if row["covariates"] else title,
            *("-" if row.get(name) is None else show(row[name]) for name, (_, show) in figures.items()),
        ]
        for row, title in zip(found.rows, titles, strict=True)
    ]
    short = [words.capital(words.key_noun(key)) for key in found.varied]
    headers = short if len(set(short)) == len(short) else [key.replace(".", " ") for key in found.varied]
    note = "Each row is for the analysis recommended there. CSV and JSON add more figures, and every model's power."
    table = Table([*headers, "Recommended", *(header for header, _ in figures.values())], rows, len(headers) + 1, note)
    return framed(found.name or "What if", found, [Section(None, [*_chart(found), table])])


def _chart(found: WhatIf) -> list[Block]:
    """Against the first key, with a line for each combination of the others, if those are few."""
    key, *others = found.varied
    has_power = any(row["power"] is not None for row in found.rows)
    figure, label = ("power", "Power, %") if has_power else ("detectable_difference", "Detectable difference")
    scale = 100 if has_power else 1
    lines: dict[str, list[tuple[float, float]]] = {}
    for row in found.rows:
        if row[figure] is not None:
            name = (
                ", ".join(f"{words.key_noun(other)} = {row[other]}" for other in others) or "The recommended analysis"
            )
            lines.setdefault(name, []).append((float(str(row[key]).rstrip("%")), scale * float(row[figure] or 0)))
    series = [Series(name, *zip(*sorted(points), strict=True)) for name, points in lines.items()]
    if not 1 <= len(series) <= 7 or len(series[0].x) < 2:
        return []
    noun, limits = words.key_noun(key), (0, 100) if has_power else None
    caption, x_label = f"The recommended analysis against the {noun}.", words.capital(noun)
    return [Chart(caption=caption, x_label=x_label, y_label=label, series=series, y_limits=limits)]
