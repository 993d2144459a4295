"""The advice's section on covariates. It needs no sigma."""

from ..contract.document import Block, Bullets, Paragraph, Section, Table
from ..results.advice import Advice
from ..results.covariates import CovariateAdvice, CovariateStatus, LambdaMatrix
from ..stats.levels import BLOCK, CELL, UNIT
from . import words

_MOST_ROWS = 20


def condition_in_words(found: CovariateAdvice) -> str:
    """A sentence on which of the paper's conditions the covariates meet."""
    within = " or ".join(f"a {words.noun(level)}" for level in found.constant_within)
    if found.constant_within == (UNIT,):
        return (
            "Condition CH2 holds, with each unit as a cell: every covariate is the same for all of a unit's subsamples."
        )
    if found.condition == "CH1" or (found.condition == "CH2" and BLOCK not in found.ceilings):
        return f"Condition {found.condition} holds: every covariate is constant within {within}."
    if found.condition == "CH2":
        return f"Condition CH2 holds: every covariate is constant within {within}, but not every one within a block."
    return f"Some covariate varies from unit to unit{words.either(' (neither CH1 nor CH2 holds)')}."


def covariate_section(advice: Advice) -> Section:
    """The ceilings, the declared covariates and the matrix Λ."""
    found = advice.covariates
    # With blocks alone, the sentences around it say all that this would.
    levels = [Bullets([level.explanation for level in found.levels])] if set(advice.design.factors) - {BLOCK} else []
    shown = {level: count for level, count in found.ceilings.items() if count or level == UNIT}
    ceilings = words.listed([f"{count:,} at the {words.noun(level)} level" for level, count in shown.items()])
    if found.condition is None or found.lambda_matrix is None:
        lead = Paragraph(f"None are declared. The most that could be useful: {ceilings}.")
        return Section("Covariates", [lead, *levels])
    opening = [condition_in_words(found), f"The ceiling on useful covariates is {found.max_useful:,}."]
    if found.max_in_analysis != found.max_useful:
        opening.append(f"Beside the fixed terms of the recommended analysis, it is {found.max_in_analysis:,}.")
    if found.condition == "CH1" and advice.design.balanced:
        opening.append("As cells are equal, no covariate changes the true standard error of a difference.")
        opening.append("It only changes the estimate of error.")
    elif found.condition == "CH2":
        opening.append("Each costs precision through its chance correlation with treatments.")
    blocks: list[Block] = [Paragraph(" ".join(opening)), _declared(found), *levels]
    smallest = words.listed(found.smallest_set, 12) or "no covariate at all"
    blocks.append(Paragraph(f"A smallest set that gives the same ANCOVA: {smallest}."))
    blocks += _lambda(advice, found.lambda_matrix)
    if found.condition != "unit" and found.by_count and not advice.design.strata:
        rows = [
            [f"{step.count:,}", words.model_name(step.same_as or ""), f"{step.error_df:,}"] for step in found.by_count
        ]
        blocks.append(Table(["Independent covariates", "ANCOVA equals", "Error df"], rows, text_columns=2))
    return Section("Covariates", blocks)


def _declared(found: CovariateAdvice) -> Table:
    shown, note = list(found.declared), ""
    if len(shown) > _MOST_ROWS:
        shown = sorted(shown, key=lambda item: (item.status == "independent", -item.explains))[:_MOST_ROWS]
        note = f"{len(found.declared) - _MOST_ROWS:,} more are in the JSON report."
    rows = [[item.name, item.level, status_in_words(item), _shares(item)] for item in shown]
    return Table(["Covariate", "Level", "Status", "Explains"], rows, text_columns=3, note=note)


def _shares(item: CovariateStatus) -> str:
    if len(item.shares) < 2:
        return words.share(round(item.explains, 3))
    return ", ".join(f"{share:.0%} ({words.noun(level)})" for level, share in item.shares.items())


def status_in_words(item: CovariateStatus) -> str:
    """Whether a covariate is independent, or on what it depends."""
    if item.status in ("independent", "constant"):
        return item.status
    status = f"redundant given {words.listed(item.depends_on, 3)}"
    if item.status.endswith("aliased"):
        status = f"aliased with {words.listed(['treatments', *item.depends_on], 3)}"
    return f"nearly {status} (R² {words.tenths(item.r_squared or 0)})" if item.status.startswith("nearly") else status


def _lambda(advice: Advice, matrix: LambdaMatrix) -> list[Block]:
    found = advice.covariates
    span = "The constant is in its span." if matrix.constant_in_span else "The constant is not in its span."
    text = (
        f"Λ, the table of each {words.noun(matrix.level)}'s covariate values, is {matrix.rows:,} × {matrix.columns:,} "
        f"and has rank {matrix.rank:,}. {span} The covariates add {found.rank_added:,} to the rank of the treatments."
    )
    if not all(item.has_values for item in found.declared):
        text += " Those without values are taken to be as unrelated as they can be."
    design = advice.design
    labels = list(design.blocks or ()) if matrix.level in (BLOCK, CELL) else []
    if matrix.level == "cell" and design.cells == len(labels) * len(design.treatments) <= _MOST_ROWS:
        labels = [f"{block}, {treatment}" for block in labels for treatment in design.treatments]
    if matrix.values is None or matrix.level == "unit" or matrix.columns > 4 or len(labels) != matrix.rows:
        return [Paragraph(text)]
    rows = [
        [label, *("?" if value is None else words.given(value) for value in row)]
        for label, row in zip(labels, matrix.values, strict=True)
    ]
    table = Table([words.capital(matrix.level), *(item.name for item in found.declared)], rows)
    return [Paragraph(text), table] if matrix.rows <= _MOST_ROWS else [Paragraph(text)]
