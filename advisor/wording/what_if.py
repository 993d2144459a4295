"""A what-if as a document: one table."""

from collections.abc import Callable
from typing import Any

from ..contract.document import Block, Chart, Document, Section, Series, Table
from ..results.advice import WhatIf
from ..study.design.own_sizes import OWN_SIZES
from . import words
from .advice.phrases import pair_beside_f_test, size_noun
from .advice.scales import scale_of
from .outline import framed


def what_if_document(found: WhatIf) -> Document:
    """The chart and the table of a what-if."""
    first = found._first
    assert first is not None
    scale = scale_of(first)
    figures: dict[str, tuple[str, Callable[[Any], str]]] = {
        "n": (words.capital(words.plural(first.design.unit_name)), "{:,}".format),
        "error_df": ("Error df", "{:,}".format),
        "half_width": (scale.header("LSD"), scale.in_table),
        "goal_half_width": ("Half-width", words.rounded)
        if first.curve
        else (scale.header("Half-width"), scale.in_table),
        "detectable_difference": (scale.header("Margin needed" if first.goal.margin else "Detects"), scale.in_table),
        "power": ("Power", words.tenths),
        **({"pair_power": ("For one pair", words.tenths)} if pair_beside_f_test(first) else {}),
        "cheapest_cost": ("Least cost", words.given),
        "budget_power": ("Best power in budget", words.tenths),
    }
    figures = {name: column for name, column in figures.items() if any(row.get(name) is not None for row in found.rows)}
    titles = [scale.title(title).removeprefix("the ") if title else "none is valid" for title in found._titles]
    rows = [
        [
            *(words.given(value) if isinstance(value, float) else str(value) for value in map(row.get, found.varied)),
            f"{title} on {row['covariates']}" if row["covariates"] else title,
            *("-" if row.get(name) is None else show(row[name]) for name, (_, show) in figures.items()),
        ]
        for row, title in zip(found.rows, titles, strict=True)
    ]
    short = [words.capital(_noun(found, key)) for key in found.varied]
    headers = short if len(set(short)) == len(short) else [key.replace(".", " ") for key in found.varied]
    note = (
        f"Each row is for the analysis recommended there, and for {first.goal.description}. "
        "CSV and JSON add more figures, and every model's power."
    )
    table = Table([*headers, "Analysis", *(header for header, _ in figures.values())], rows, len(headers) + 1, note)
    return framed(found.name or "What if", found, [Section(None, [*_chart(found), table])])


def _noun(found: WhatIf, key: str) -> str:
    """What a key counts, as the advice has it, if it is one of the design's sizes."""
    first = found._first
    assert first is not None
    name = {size.key: name for name, size in OWN_SIZES.items()}.get(key, key.removeprefix("design."))
    size = first.recommendation.expected.sizes.get(name) if first.recommendation.expected else None
    return size_noun(first, size) if size else words.key_noun(key)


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
    noun, limits = _noun(found, key), (0, 100) if has_power else None
    caption, x_label = f"The recommended analysis against the {noun}.", words.capital(noun)
    return [Chart(caption=caption, x_label=x_label, y_label=label, series=series, y_limits=limits)]
