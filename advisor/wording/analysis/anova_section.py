"""The main model's whole analysis of variance, with its CV and variance components."""

import math
from collections.abc import Iterator
from functools import partial

from ...contract.document import Block, Section, Table
from ...model.term import Term
from ...results.analysis import AnovaRow, ModelFit, TrialAnalysis
from .. import words
from ..words import cell

_squares = partial(words.rounded, digits=5)


def anova_section(found: TrialAnalysis) -> Section:
    """A row for each term and each error; a mixed model's variance components follow."""
    main = found.models[found.main_model]
    is_additive = main.method == "strata" or (found.design.balanced and not main.slopes)
    errors = [next((one.df for one in found.anova[at:] if one.kind == "error"), None) for at in range(len(found.anova))]
    mixed = [row.source for row, df in zip(found.anova, errors, strict=True) if row.error_df not in (None, df)]
    quasi = words.listed([words.crossed(Term.named(row.source).factors) for row in found.anova if row.quasi_df])
    pooled = words.listed(mixed)
    note = {
        f"From {main.title}.": True,
        "Each F is against the first error below it.": main.method == "strata" and not pooled,
        f"Each F is against the first error below it, but that of {pooled} against a mix.": main.method == "strata"
        and pooled,
        "Each term is adjusted for the others, so the sums of squares need not add up.": not is_additive
        and main.method != "reml"
        and main.extra_sd is None,
        f"No one mean square is the error of {quasi}, so the test is a quasi-F: see 'The model'.": quasi,
        f"The terms are tested on the {found.scale} scale.": found.scale and not found.scores,
        "It is of the scores' ranks.": found.scores,
        "Each term is adjusted for the others. The errors are the variance components below.": main.method == "reml",
        f"CV {words.percent(found.cv or 0, 1)}: the residual SD over the mean.": found.cv,
    }
    table = words.table_of([_row(row, main) for row in found.anova], note=words.notes(note))
    return Section("Analysis of variance", [table, *_components(main)])


def _row(row: AnovaRow, main: ModelFit) -> dict[str, str | None]:
    shows_error_df = row.error_df is not None and (main.method != "least_squares" or main.extra_sd is not None)
    return {
        "Source": words.crossed(row.source.split(":")) if row.source in main.effects else row.source,
        "df": f"{row.df:,}",
        "SS": None if row.ss is None else _squares(row.ss),
        "MS": None if row.ms is None else _squares(row.ms),
        "F": None if row.f is None else cell(row.f),
        "Quasi df": None if row.quasi_df is None else words.degrees(row.quasi_df),
        "Error df": words.degrees(row.error_df or 0) if shows_error_df else None,
        "p": None if row.p_value is None else words.p_value(row.p_value),
    }


def _components(main: ModelFit) -> Iterator[Block]:
    if main.method == "least_squares":
        return
    rows = [
        [name, words.rounded(variance, 4), words.rounded(math.sqrt(variance)) if variance >= 0 else "-"]
        for name, variance in main.variance_components.items()
    ]
    if main.extra_sd is not None:  # the residual is then only a multiplier, which is near 1
        extra = ["extra between units", words.rounded(main.extra_sd**2, 4), words.rounded(main.extra_sd)]
        rows[-1:] = [extra] if main._shows_extra else []
    if main.residual_variances:
        own = main.residual_variances.items()
        rows[-1:] = [[f"residual: {name}", words.rounded(one, 4), words.rounded(math.sqrt(one))] for name, one in own]
    notes = [f"Correlation one step apart in {axis}: {rho:.2f}." for axis, rho in main.correlations.items()]
    yield Table(["Random term", "Variance", "SD"], rows, note=" ".join(notes))
