"""The report's sections on covariates and on how the models relate. Neither needs sigma."""

from ..advice import Advice, words
from ..advice.relations import UNRELATED
from ..advice.results import CovariateAdvice, CovariateStatus, LambdaMatrix, ModelAdvice, Relation
from ..design import BLOCK
from ..document import Block, Bullets, Paragraph, Section, Table
from ..linear.cells import CELL, UNIT
from ..trial import TrialAnalysis
from .pictures import containment

_MOST_ROWS = 20


def condition_in_words(found: CovariateAdvice) -> str:
    within = " or ".join(f"a {words.noun(level)}" for level in found.constant_within)
    if found.condition == "CH1":
        return f"Condition CH1 holds: every covariate is constant within {within}."
    if found.condition == "CH2":
        rest = ", but not every one within a block" * (BLOCK in found.ceilings)
        return f"Condition CH2 holds: every covariate is constant within {within}{rest}."
    return "Neither condition CH1 nor CH2 applies: some covariate varies from unit to unit."


def covariate_section(advice: Advice) -> Section:
    found = advice.covariates
    # With blocks alone, the sentences around it say all that this would.
    levels = [Bullets([level.explanation for level in found.levels])] * bool(set(advice.design.factors) - {BLOCK})
    shown = {level: count for level, count in found.ceilings.items() if count or level == UNIT}
    ceilings = words.listed([f"{count:,} at the {words.noun(level)} level" for level, count in shown.items()])
    if found.condition is None or found.lambda_matrix is None:
        lead = Paragraph(f"None are declared. The most that could be useful: {ceilings}.")
        return Section("Covariates", [lead, *levels])
    opening = [condition_in_words(found), f"The ceiling on useful covariates is {found.max_useful:,}."]
    if found.condition == "CH1" and advice.design.balanced:
        opening.append(
            "As cells are equal, no covariate changes the true standard error of a difference. "
            "It only changes the estimate of error."
        )
    elif found.condition == "CH2":
        opening.append("Each costs precision through its chance correlation with treatments.")
    blocks: list[Block] = [Paragraph(" ".join(opening)), _declared(found), *levels]
    smallest = words.listed(found.smallest_set, 12) or "no covariate at all"
    blocks.append(Paragraph(f"A smallest set that gives the same ANCOVA: {smallest}."))
    blocks += _lambda(advice, found.lambda_matrix)
    if found.condition != "unit" and found.by_count and not advice.design.strata:
        rows = [[f"{step.count:,}", step.same_as or "", f"{step.error_df:,}"] for step in found.by_count]
        blocks.append(Table(["Independent covariates", "ANCOVA equals", "Error df"], rows, text_columns=2))
    return Section("Covariates", blocks)


def _declared(found: CovariateAdvice) -> Table:
    shown, note = list(found.declared), ""
    if len(shown) > _MOST_ROWS:
        shown = sorted(shown, key=lambda item: (item.status == "independent", -item.explains))[:_MOST_ROWS]
        note = f"{len(found.declared) - _MOST_ROWS:,} more are in the JSON report."
    rows = [[item.name, item.level, status_in_words(item), words.share(item.explains)] for item in shown]
    return Table(["Covariate", "Level", "Status", "Explains"], rows, text_columns=3, note=note)


def status_in_words(item: CovariateStatus) -> str:
    if item.status in ("independent", "constant"):
        return item.status
    sources = ["treatments"] * item.status.endswith("aliased") + list(item.depends_on)
    link = "with" if item.status.endswith("aliased") else "given"
    closeness = f" (R² {words.percent(item.r_squared or 0, 1)})" * item.status.startswith("nearly")
    return f"{item.status.replace('_', ' ')} {link} {words.listed(sources, 3)}{closeness}"


def _lambda(advice: Advice, matrix: LambdaMatrix) -> list[Block]:
    found = advice.covariates
    text = (
        f"Λ, the table of each {words.noun(matrix.level)}'s covariate values, is {matrix.rows:,} × {matrix.columns:,} "
        f"and has rank {matrix.rank:,}. The constant is {'' if matrix.constant_in_span else 'not '}in its span. "
        f"The covariates add {found.rank_added:,} to the rank of the treatments."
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
    return [Paragraph(text), *[table] * (matrix.rows <= _MOST_ROWS)]


def _error_dfs(model: ModelAdvice) -> str:
    return "; ".join(f"{one.error_df:,}" for one in model.strata.values()) or f"{model.error_df:,}"


def model_section(advice: Advice) -> Section:
    rows = [
        [name, model.terms, f"{model.rank:,}", _error_dfs(model), "yes" if model.contrasts_estimable else "no"]
        for name, model in advice.models.items()
    ]
    note = "Estimable: whether every treatment difference is."
    if advice.design.strata:
        note += f" Error df: between {', and between '.join(map(words.plural, [*advice.design.strata, UNIT]))}."
    if advice.covariates.declared:
        note += " Here, covariates means all that are declared."
    blocks: list[Block] = [Table(["Model", "Terms", "Rank", "Error df", "Estimable"], rows, 2, note)]
    blocks += [*containment(advice, advice.recommendation.model), Bullets(relation_lines(advice))]
    evens = filter(None, [advice.break_even, *advice.other_break_evens])
    blocks += [Paragraph(f"Break-even. {found.explanation}") for found in evens]
    blocks += [Paragraph(f"Large samples. {verdict.explanation}") for verdict in advice.large_sample]
    return Section("Models", [block for block in blocks if block != Bullets([])])


def relation_lines(result: Advice | TrialAnalysis, with_plain: bool = True) -> list[str]:
    """A plain relation is one where a model only drops terms of the other."""
    plain = [relation for relation in result.relations if _only_drops_terms(result, relation)]
    telling = [relation for relation in result.relations if relation not in plain and relation.reason != UNRELATED]
    telling.sort(key=lambda relation: relation.kind != "equivalent")
    return [_relation(relation) for relation in _without_repeats(result, telling)] + _chain(plain) * with_plain


def _without_repeats(advice: Advice | TrialAnalysis, relations: list[Relation]) -> list[Relation]:
    """What holds for a model holds for its equivalents, so it is said once."""
    group = {name: members[0] for members in advice.equivalent for name in members}
    once: dict[tuple[str, str], Relation] = {}
    for relation in relations:
        names = relation.model, relation.other
        key = names if relation.kind == "equivalent" else (group.get(names[0], names[0]), group.get(names[1], names[1]))
        once.setdefault(key, relation)
    return list(once.values())


def _only_drops_terms(advice: Advice | TrialAnalysis, relation: Relation) -> bool:
    small, large = (set(advice.models[name].terms.split(" + ")) for name in (relation.model, relation.other))
    return relation.kind == "nested" and small < large


def _chain(relations: list[Relation]) -> list[str]:
    larger: dict[str, list[str]] = {}
    for relation in relations:
        larger.setdefault(relation.model, []).append(relation.other)
    return [
        f"{name} is a special case of {words.listed(others)}: it has fewer terms." for name, others in larger.items()
    ]


def _relation(relation: Relation) -> str:
    claim = {
        "equivalent": f"{relation.model} is the same model as {relation.other}.",
        "nested": f"{relation.model} is a special case of {relation.other}.",
        "neither": f"Neither of {relation.model} and {relation.other} contains the other.",
    }[relation.kind]
    return f"{claim} {relation.reason}" + (f" ({relation.theorem})" if relation.theorem else "")
