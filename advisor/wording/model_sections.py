"""The models, and how they relate to each other, in words and as a diagram."""

from collections import defaultdict
from typing import TYPE_CHECKING, TypeAlias

from ..contract.document import Block, Bullets, Diagram, Paragraph, Section, Table
from ..results.advice import Advice
from ..results.covariates import Relation
from ..results.precision import ModelAdvice
from . import words
from .sentences import SENTENCES
from .words import either, model_name, model_names, notes

if TYPE_CHECKING:  # an advice does without the analysis's records
    from ..results.analysis import TrialAnalysis

Compared: TypeAlias = "Advice | TrialAnalysis"


def relation_lines(result: Compared, with_plain: bool = True) -> list[str]:
    """A line for each relation worth telling. A plain one is where a model only drops terms of the other."""
    larger: dict[str, list[str]] = defaultdict(list)
    telling: dict[tuple[str, str], Relation] = {}
    group = {name: members[0] for members in result.equivalent for name in members}
    for relation in sorted(result.relations, key=lambda relation: relation.kind != "equivalent"):
        small, large = relation.model, relation.other
        small_terms, large_terms = (set(words.term_names(result.models[name]._terms)) for name in (small, large))
        if relation.kind == "nested" and small_terms < large_terms:
            larger[small].append(large)
        elif relation.kind == "equivalent":
            telling[small, large] = relation
        elif relation.kind == "nested" or relation.reason != SENTENCES["relation.unrelated"]:
            # What holds for a model holds for its equivalents, so it is said once.
            telling.setdefault((group.get(small, small), group.get(large, large)), relation)
    plain = [
        f"{model_name(name)} is a special case of {model_names(others)}: it has fewer terms."
        for name, others in larger.items()
    ]
    return [*map(_relation, telling.values()), *(plain if with_plain else [])]


def _relation(relation: Relation) -> str:
    model, other = model_name(relation.model), model_name(relation.other)
    claim = {
        "equivalent": f"{model} is the same model as {other}.",
        "nested": f"{model} is a special case of {other}.",
        "neither": f"Neither of {model} and {other} contains the other.",
    }[relation.kind]
    return f"{claim} {relation.reason}" + (either(f" ({relation.theorem})") if relation.theorem else "")


def containment(result: Compared, chosen: str | None) -> list[Block]:
    """The diagram of which models contain which, with the `chosen` one shaded."""
    groups: dict[str, tuple[str, ...]] = {name: (name,) for one in result.relations for name in (one.model, one.other)}
    groups |= {name: group for group in result.equivalent for name in group}
    inside = {(groups[r.model][0], groups[r.other][0]) for r in result.relations if r.kind == "nested"}
    heads = list(dict.fromkeys(group[0] for group in groups.values()))
    direct = [(a, b) for a, b in sorted(inside) if not any((a, c) in inside and (c, b) in inside for c in heads)]
    heights: dict[str, int] = {}
    for head in sorted(heads, key=lambda name: result.models[name].rank):
        heights[head] = max((heights[a] + 1 for a, b in direct if b == head), default=0)

    def box(head: str) -> list[str]:
        others = [f"= {model_name(name)}" for name in groups[head][1:]]
        return [model_name(head), *others, f"{result.models[head].error_df:,} error df"]

    rows = [[box(head) for head in heads if heights[head] == row] for row in sorted({*heights.values()}, reverse=True)]
    caption = "Which models contain which. A line joins a model to one above that contains it; a box holds one model."
    marked = model_name(groups[chosen][0]) if chosen in groups else None
    lines = [(model_name(inner), model_name(outer)) for inner, outer in direct]
    caption = notes({caption: True, f"The shaded box has {model_name(chosen or '')}.": marked})
    return [Diagram(caption=caption, rows=rows, lines=lines, chosen=marked)] if heads else []


def _error_dfs(model: ModelAdvice) -> str:
    return "; ".join(f"{one.error_df:,}" for one in model.strata.values()) or f"{model.error_df:,}"


def model_section(advice: Advice) -> Section:
    """The models' terms and df, how they relate, and the break-even."""
    rows = [
        [
            model_name(name),
            model.terms,
            f"{model.rank:,}",
            _error_dfs(model),
            "yes" if model.contrasts_estimable else "no",
        ]
        for name, model in advice.models.items()
    ]
    note = "Estimable: whether every treatment difference is."
    if strata := max((model.strata for model in advice.models.values()), key=len):
        note += f" Error df: between {', and between '.join(map(words.plural, strata))}."
    if advice.covariates.declared:
        note += " Here, covariates means all that are declared."
    names = "; ".join(f"{model_name(name)} is {model.title}" for name, model in advice.models.items())
    blocks: list[Block] = [Table(["Model", "Terms", "Rank", "Error df", "Estimable"], rows, 2, note)]
    whose = either("the JSON report's names", "short names")
    blocks.append(Paragraph(f"The tables use {whose}: {names}."))
    blocks += [*containment(advice, advice.recommendation.model), Bullets(relation_lines(advice))]
    evens = filter(None, [advice.break_even, *advice.other_break_evens])
    blocks += [Paragraph(f"Break-even. {found.explanation}") for found in evens]
    blocks += [Paragraph(f"Large samples. {verdict.explanation}") for verdict in advice.large_sample]
    return Section("Models", [block for block in blocks if block != Bullets([])])
