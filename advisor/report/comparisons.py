"""The report's sections on a factorial's effects and on planned contrasts."""

import math
from collections.abc import Callable, Mapping, Sequence

from ..advice import Advice, words
from ..advice.results import ContrastAdvice, EffectAdvice, ModelAdvice
from ..document import Block, Bullets, Paragraph, Section, Table
from .precision import size_cells

Record = EffectAdvice | ContrastAdvice
_MOST_COEFFICIENTS, _MOST_MEANS = 12, 60


def comparison_sections(advice: Advice) -> list[Section]:
    model = advice.recommendation.expected
    if model is None:
        return []
    lead = [Paragraph(f"By {model.title}, as recommended.")]
    sections = [Section("Main effects and interactions", [*lead, *_effects(advice, model)])] if model.effects else []
    return sections + ([Section("Planned contrasts", [*lead, *_contrasts(advice, model)])] if model.contrasts else [])


def _cell(record: Record, field: str, show: Callable[[float], str] = words.figure) -> str:
    value = getattr(record, field)
    return "-" if value is None else "~" * (field in record.monte_carlo_error) + show(value)


def _df(df: float) -> str:
    return f"{df:,.0f}" if df == round(df) else f"{df:,.1f}"


def _effects(advice: Advice, model: ModelAdvice) -> list[Block]:
    effects = {words.crossed(effect.factors): effect for effect in model.effects.values()}
    has_strata, has_sed = bool(model.strata), any(effect.sed for effect in effects.values())
    rows = [
        [
            name,
            *[words.plural(effect.stratum or "")] * has_strata,
            f"{effect.df:,}",
            _cell(effect, "error_df", _df),
            *[_cell(effect, "sed"), _cell(effect, "sed_within")] * has_sed,
        ]
        for name, effect in effects.items()
    ]
    headers = ["Effect", *["Tested between"] * has_strata, "df", "Error df", *["SED", "At one level"] * has_sed]
    note = (
        "SED: the true standard error of a difference between two levels, averaged over the other factors; for an "
        "interaction, of a difference of such differences. At one level: with the other factors held fixed."
    )
    return [*_means(advice), Table(headers, rows, 1 + has_strata, note * has_sed), *_powers(advice, "Effect", effects)]


def _means(advice: Advice) -> list[Block]:
    """In a table, so that a list typed in the wrong order is seen."""
    means, factors = advice.goal.treatment_means, advice.design.treatment_factors
    if means is None or factors is None or len(means) > _MOST_MEANS:
        return []
    *others, (last, levels) = factors.items()
    count = len(means) // len(levels)
    labels = [label.removesuffix(f" + {levels[0]}") for label in advice.design.treatments[:count]]
    rows = [[label, *map(words.given, means[at::count])] for at, label in enumerate(labels)]
    note = f"The means that you expect, with a column per level of {last}."
    return [Table([" + ".join(name for name, _ in others), *levels], rows, note=note)]


def _contrasts(advice: Advice, model: ModelAdvice) -> list[Block]:
    contrasts, labels = model.contrasts, advice.design.treatments
    lines = [f"{name} = {_formula(contrast.coefficients, labels)}" for name, contrast in contrasts.items()]
    if all(contrast.type_i_error is None for contrast in contrasts.values()):
        return [Bullets(lines)]
    has_value = any(contrast.value is not None for contrast in contrasts.values())
    is_adjusted = any(contrast.adjust != "none" for contrast in contrasts.values())
    rows = [
        [
            name,
            *[contrast.adjust.title().replace("None", "none")] * is_adjusted,
            *[_cell(contrast, "value")] * has_value,
            _cell(contrast, "se"),
            _cell(contrast, "half_width"),
            _cell(contrast, "error_df", _df),
        ]
        for name, contrast in contrasts.items()
    ]
    note = f"SE: its true standard error. Half-width: of its {words.share(1 - advice.goal.alpha)} confidence interval"
    note += ", after any adjustment." if is_adjusted else ", with no adjustment for the number of contrasts."
    if model.strata and any(contrast.stratum is None for contrast in contrasts.values()):
        note += " A contrast that spans strata pools their errors, on Satterthwaite's df."
    headers = ["Contrast", *["Adjustment"] * is_adjusted, *["Value"] * has_value, "SE", "Half-width", "Error df"]
    return [Table(headers, rows, 1 + is_adjusted, note), *_powers(advice, "Contrast", contrasts), Bullets(lines)]


def _formula(coefficients: Sequence[float], labels: Sequence[str]) -> str:
    pairs = [(value, label) for value, label in zip(coefficients, labels, strict=True) if value]
    terms = [
        f"{'-' if value < 0 else '+'} {'' if math.isclose(abs(value), 1) else f'{abs(value):.4g} '}[{label}]"
        for value, label in (pairs if len(pairs) > 2 else sorted(pairs, reverse=True))
    ]
    more = f", and {len(terms) - _MOST_COEFFICIENTS:,} more terms" * (len(terms) > _MOST_COEFFICIENTS)
    return " ".join(terms[:_MOST_COEFFICIENTS]).removeprefix("+ ") + more


def _powers(advice: Advice, kind: str, records: Mapping[str, Record]) -> list[Block]:
    goal, every = advice.goal, list(records.values())
    if all(record.type_i_error is None for record in every):
        return []
    has_power, size = every[0].power is not None, next((record.size for record in every if record.size), None)
    rows = [
        [
            name,
            _cell(record, "type_i_error", lambda rate: words.rate(rate, goal.alpha)),
            *["no effect" if record.is_zero else _cell(record, "power", lambda power: words.percent(power, 1))]
            * has_power,
            _cell(record, "detectable_difference"),
            *[size_cells(record.size)[0] if record.size else "-"] * bool(size),
        ]
        for name, record in records.items()
    ]
    notes = [f"Detectable: with {words.share(goal.power)} power."]
    notes += ["Type I error: of each alone, before any adjustment."] * (kind == "Contrast")
    notes += ["No effect: it is 0 at your means."] * any(record.is_zero for record in every)
    if size:
        notes.append(
            f"Needed: the fewest {size.noun} for that power{f' (now {size.current:,})' if size.current else ''}."
        )
        notes += [f"None: not reached with {size.searched_to:,}."] * any(
            r.size is not None and not r.size.needed for r in every
        )
    notes += ["~ Simulated."] * any("~" in cell for row in rows for cell in row[1:])
    needed = ["Needed"] * bool(size)
    return [
        Table(
            [kind, "Type I error", *["Power"] * has_power, "Detectable difference", *needed], rows, note=" ".join(notes)
        )
    ]
