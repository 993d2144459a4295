"""An analysis's planned contrasts."""

from ...contract.document import Block, Bullets, Section
from ...results.analysis import ContrastTest, TrialAnalysis
from .. import words

_MOST_ROWS, _MOST_COEFFICIENTS = 50, 12


def is_shown(test: ContrastTest) -> bool:
    """Whether a contrast's interval leaves out 0: its family's, if it has one."""
    lower, upper = (test.lower, test.upper) if test.adjustment == "none" else (test.family_lower, test.family_upper)
    return (lower is not None and lower > 0) or (upper is not None and upper < 0)


def contrast_sections(found: TrialAnalysis) -> list[Section]:
    """Each contrast in the main model, and its coefficients."""
    every = found.models[found.main_model].contrasts
    if not every:
        return []
    shown = dict(list(every.items())[:_MOST_ROWS])
    note = {
        "A one-sided test has an interval with only one end.": any(one.one_sided for one in shown.values()),
        "A family's intervals hold for all its contrasts at once.": any(o.adjustment != "none" for o in shown.values()),
        f"They are on the {found.scale} scale.": found.scale,
        f"All {len(every):,} are in the JSON report.": len(every) > len(shown),
    }
    rows = [_row(name, test, found.alpha) for name, test in shown.items()]
    blocks: list[Block] = [words.table_of(rows, note=words.notes(note))]
    lines = [_coefficients(name, test) for name, test in shown.items() if test.coefficients and not test._is_pair]
    return [Section("Contrasts", [*blocks, Bullets(lines)] if lines else blocks)]


def _row(name: str, test: ContrastTest, alpha: float) -> dict[str, str | None]:
    def figure(value: float | None) -> str:
        return "-" if value is None else words.to_precision(value, test.se)

    def span(lower: float | None, upper: float | None) -> str:
        if lower is None:
            return "-" if upper is None else f"under {figure(upper)}"
        return f"over {figure(lower)}" if upper is None else f"{figure(lower)} to {figure(upper)}"

    return {
        "Contrast": name,
        "Estimate": "not estimable" if test.estimate is None else figure(test.estimate),
        "SE": figure(test.se),
        "df": words.cell(test.error_df, words.degrees),
        f"{words.share(1 - alpha)} interval": span(test.lower, test.upper),
        "p": words.cell(test.p_value, words.p_value),
        "Family's interval": None if test.adjustment == "none" else span(test.family_lower, test.family_upper),
        "Family's p": None if test.family_p_value is None else words.p_value(test.family_p_value),
    }


def _coefficients(name: str, test: ContrastTest) -> str:
    weights = words.listed([f"{one:.3g} for {label}" for label, one in test.coefficients.items()], _MOST_COEFFICIENTS)
    return f"The coefficients of {name}: {weights}."
