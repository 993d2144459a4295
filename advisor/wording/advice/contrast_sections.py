"""The report's sections on a factorial's effects and on planned contrasts."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ...contract.document import Block, Bullets, Paragraph, Section, Table
from ...model.treatments import structure_in
from ...results.advice import Advice
from ...results.precision import ComparisonAdvice, ModelAdvice
from ...stats.levels import UNIT
from .. import words
from ..words import cell, notes, table_of
from .precision_sections import size_cells

_MOST_COEFFICIENTS, _MOST_MEANS = 12, 60


def comparison_sections(advice: Advice) -> list[Section]:
    """The recommended analysis's tables of effects and of contrasts."""
    model = advice.recommendation.expected
    if model is None:
        return []
    lead = [Paragraph(f"By {model.title}, as recommended.")]
    sections = [Section("Main effects and interactions", [*lead, *_effects(advice, model)])] if model.effects else []
    return sections + ([Section("Planned contrasts", [*lead, *_contrasts(advice, model)])] if model.contrasts else [])


def _cell(record: ComparisonAdvice, field: str, show: Callable[[float], str] = words.rounded) -> str:
    return cell(getattr(record, field), show, field in record.monte_carlo_error)


def _df(df: float) -> str:
    return f"{df:,.0f}" if df == round(df) else f"{df:,.1f}"


def _effects(advice: Advice, model: ModelAdvice) -> list[Block]:
    effects = {words.crossed(effect.factors): effect for effect in model.effects.values()}
    has_sed = any(effect.sed for effect in effects.values())
    has_strata = all(effect.stratum for effect in effects.values())
    rows = [
        {
            "Effect": name,
            "Tested between": _between(advice, effect.stratum) if has_strata else None,
            "df": f"{effect.df:,}",
            "Error df": _cell(effect, "error_df", _df),
            **({"SED": _cell(effect, "sed"), "At one level": _cell(effect, "sed_within")} if has_sed else {}),
        }
        for name, effect in effects.items()
    ]
    note = (
        "SED: the true standard error of a difference between two levels, averaged over the other factors; for an "
        "interaction, of a difference of such differences. At one level: with the other factors held fixed."
    )
    table = table_of(rows, 2 if has_strata else 1, note if has_sed else "")
    return [*_means(advice), table, *_powers(advice, "Effect", effects)]


def _between(advice: Advice, stratum: str | None) -> str:
    return words.plural(advice.design.unit_name if stratum == UNIT else stratum or "")


def _means(advice: Advice) -> list[Block]:
    """In a table, so that a list typed in the wrong order is seen."""
    means, treatments = advice.goal.treatment_means, advice.goal._treatments
    factors = structure_in(treatments).factors or None
    if means is None or factors is None or len(means) > _MOST_MEANS or advice.design._combinations:
        return []
    *others, (last, levels) = factors.items()
    count = len(means) // len(levels)
    labels = [label.removesuffix(f" + {levels[0]}") for label in treatments[:count]]
    rows = [[label, *map(words.given, means[at::count])] for at, label in enumerate(labels)]
    note = f"The means that you expect, with a column per level of {last}."
    return [Table([" + ".join(name for name, _ in others), *levels], rows, note=note)]


def _contrasts(advice: Advice, model: ModelAdvice) -> list[Block]:
    contrasts, labels = model.contrasts, advice.goal._treatments
    formulas = Bullets([f"{name} = {_formula(contrast.coefficients, labels)}" for name, contrast in contrasts.items()])
    if all(contrast.type_i_error is None for contrast in contrasts.values()):
        return [formulas]
    is_adjusted = any(contrast.adjust != "none" for contrast in contrasts.values())
    rows = [
        {
            "Contrast": name,
            "Adjustment": contrast.adjust.title().replace("None", "none") if is_adjusted else None,
            "Value": None if contrast.value is None else words.rounded(contrast.value),
            "SE": _cell(contrast, "se"),
            "Half-width": _cell(contrast, "half_width"),
            "Error df": _cell(contrast, "error_df", _df),
        }
        for name, contrast in contrasts.items()
    ]
    adjusted = "after any adjustment" if is_adjusted else "with no adjustment for the number of contrasts"
    confidence = ("one-sided " if advice.goal.one_sided and not advice.goal.margin else "") + words.share(
        1 - advice.goal.alpha
    )
    note = f"SE: its true standard error. Half-width: of its {confidence} confidence interval, {adjusted}."
    if model.strata and any(contrast.stratum is None for contrast in contrasts.values()):
        note += " A contrast that spans strata pools their errors, on Satterthwaite's df."
    return [table_of(rows, 2 if is_adjusted else 1, note), *_powers(advice, "Contrast", contrasts), formulas]


def _formula(coefficients: Sequence[float], labels: Sequence[str]) -> str:
    pairs = [(value, label) for value, label in zip(coefficients, labels, strict=True) if value]
    terms = [
        f"{'-' if value < 0 else '+'} {'' if math.isclose(abs(value), 1) else f'{abs(value):.4g} '}[{label}]"
        for value, label in (pairs if len(pairs) > 2 else sorted(pairs, reverse=True))
    ]
    formula, more = " ".join(terms[:_MOST_COEFFICIENTS]).removeprefix("+ "), len(terms) - _MOST_COEFFICIENTS
    return f"{formula}, and {more:,} more terms" if more > 0 else formula


def _powers(advice: Advice, kind: str, records: Mapping[str, ComparisonAdvice]) -> list[Block]:
    goal, every = advice.goal, list(records.values())
    if all(record.type_i_error is None for record in every):
        return []
    sizes = [record.size for record in every if record.size]
    rows = [
        {
            kind: name,
            "Type I error": _cell(one, "type_i_error", partial(words.rate, alpha=goal.alpha)),
            "Power": None if one.power is None else "no effect" if one.is_zero else _cell(one, "power", words.tenths),
            "Detectable difference": _cell(one, "detectable_difference"),
            "Needed": size_cells(one.size)[0] if one.size else "-" if sizes else None,
        }
        for name, one in records.items()
    ]
    note = {
        f"Detectable: with {words.share(goal.power)} power.": True,
        "Type I error: of each alone, before any adjustment.": kind == "Contrast",
        "No effect: it is 0 at your means.": any(record.is_zero for record in every),
    }
    if sizes:
        now = f" (now {sizes[0].current:,})" if sizes[0].current else ""
        note[f"Needed: the fewest {sizes[0].noun} for that power{now}."] = True
        note[f"None: not reached with {sizes[0].searched_to:,}."] = not all(size.needed for size in sizes)
    note["~ Simulated."] = any("~" in (text or "") for row in rows for text in [*row.values()][1:])
    return [table_of(rows, note=notes(note))]
