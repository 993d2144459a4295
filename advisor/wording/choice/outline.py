"""The sections of a choice's report, in order."""

import string
from collections import defaultdict
from collections.abc import Sequence

from ...contract.document import Block, BlockMap, Bullets, Code, Document, Paragraph, Section, Table
from ...results.choice import DesignCandidate, DesignChoice, Grid
from .. import words
from ..outline import assumption_section
from ..words import capital, cell
from .phrases import counted_noun, layout_in_words, size_of, unit_noun

_LEADERS, _MOST_MAPPED = 5, 3_000  # designs; and plots
_BRIEF_ROWS, _TEXT_COLUMNS = 20, 76
_MOST_SCREENED = 40


def choice_document(choice: DesignChoice) -> Document:
    """The answer and the designs that were judged; and then what a statistician would ask."""
    best, *others = choice.candidates
    warnings = [one.message for one in choice.warnings]
    maps = [block for one in others[: _LEADERS - 1] for block in _map(choice, one)]
    leaders = [one for at, one in enumerate(choice.candidates) if at < _LEADERS or one.is_usual or not one.complexity]
    rest = [one for one in choice.candidates if not any(one is leader for leader in leaders)]
    sections = [
        Section(None, [*map(Paragraph, choice.summary)]),
        Section("Warnings", [Bullets(warnings)] if warnings else []),
        Section("The designs compared", [_compared(choice, leaders)]),
        Section("Map", _map(choice, best), folded=len(best.map) > _BRIEF_ROWS),
        Section("Ruled out", _ruled_out(choice)),
        Section("The other designs", [_compared(choice, rest)] if rest else [], folded=True),
        Section("Maps of the runners-up", maps, folded=True),
        Section("If the variation is weaker or stronger", _sensitivity(choice), folded=True),
        Section("Every shape and size, by formula", [_screened(choice)], folded=True),
        Section("The variation", [_variation(choice)], folded=True),
        assumption_section(choice),
    ]
    return Document(choice.name or "Choice of design", [one for one in sections if one.blocks])


def _compared(choice: DesignChoice, candidates: Sequence[DesignCandidate]) -> Table:
    size = capital(words.plural(counted_noun(choice)))
    rows = [
        {
            "Design": capital(one.title),
            size: f"{size_of(one):,}",
            "Cost": None if one.cost is None else words.rounded(one.cost),
            "SED": words.rounded(one.sed),
            "LSD": words.rounded(one.lsd),
            "Power": None if one.goal_power is None else words.percent(one.goal_power),
        }
        for one in candidates
    ]
    note = "SED is the standard error of a difference: the smaller, the better."
    return words.table_of(rows, note=note)


def _map(choice: DesignChoice, candidate: DesignCandidate) -> list[Block]:
    layout, grid = layout_in_words(choice, candidate.blocks), candidate.map
    title = f"{capital(candidate.title)}{': ' if layout else ''}{layout}."
    if len(grid) * len(grid[0]) > _MOST_MAPPED:
        return [Paragraph(f"{title} It is too large to draw here; its field book has the map.")]
    caption = " ".join(_caption(choice, candidate, "colour", "white"))
    blocks: list[Block] = [Paragraph(title), BlockMap(caption=caption, blocks=grid, outlines=candidate._outlines)]
    if len(grid[0]) > _TEXT_COLUMNS:
        return blocks
    key = _caption(choice, candidate, "letter", "dotted")
    lines = [*_in_letters(grid), "", *key]
    nested = [one.factor for one in candidate.blocks if one._is_nested]
    # Letters can show no outline, so the larger groups get a map of their own, if they are not plain bands.
    if choice.variation.rows is not None and len(nested) > 1 and any(len(set(row)) > 1 for row in candidate._outlines):
        lines += ["", *_in_letters(candidate._outlines), "", f"Here each letter is a {words.noun(nested[0])}."]
    return [*blocks, Code("\n".join(lines), is_drawn=True)]


def _in_letters(grid: Grid) -> list[str]:
    gap = " " * (2 * len(grid[0]) <= _TEXT_COLUMNS)
    letters = string.ascii_uppercase + string.ascii_lowercase
    return [gap.join(letters[(one - 1) % len(letters)] if one else "." for one in row) for row in grid]


def _caption(choice: DesignChoice, candidate: DesignCandidate, mark: str, blank: str) -> list[str]:
    """The sentences under a map, on which each class has a `mark`, and spare plots are `blank`."""
    nested = [one.factor for one in candidate.blocks if one._is_nested]
    crossed = [one.factor for one in candidate.blocks if not one._is_nested]
    if choice.variation.rows is None:
        row = words.noun(nested[-1]) if nested else f"{unit_noun(choice)}, over the periods" if crossed else "treatment"
        return [f"Each row is one {row}.", f"Each {mark} is a treatment, before the randomisation."]
    sentences = {
        "Row 1 is at the top.": True,
        f"Each {mark} is a {words.noun(nested[-1]) if nested else ''}.": nested,
        f"{'Its' if nested else 'The'} {words.plurals(crossed)} are blocks too.": crossed,
        f"Spare plots are {blank}.": any(None in row for row in candidate.map),
    }
    return [*filter(sentences.get, sentences)]


def _ruled_out(choice: DesignChoice) -> list[Block]:
    by_reason: dict[str, list[str]] = defaultdict(list)
    for one in choice.ruled_out:
        by_reason[one.reason].append(one.title)
    items = [f"{capital('; '.join(titles))}. {reason}" for reason, titles in by_reason.items()]
    return [Bullets(items)] if items else []


def _sensitivity(choice: DesignChoice) -> Sequence[Block]:
    rows = [
        {
            "Pattern": f"{one.strength:g} × as strong",
            "Best design then": capital(one.best),
            "Chosen design's SED": words.rounded(one.sed),
            "Its power": None if one.goal_power is None else words.percent(one.goal_power),
            "Its loss of precision": words.percent(one.loss) if one.loss > 1e-9 else "none",
        }
        for one in choice.sensitivity
    ]
    note = "The SD of all that a design could take out is scaled, and each unit's own stays as it is."
    return [words.table_of(rows, 2, note)] if rows else []


def _screened(choice: DesignChoice) -> Table:
    rows = [
        [capital(one.title), layout_in_words(choice, one.blocks), f"{one.units:,}", cell(one.sed)]
        for one in choice.screened[:_MOST_SCREENED]
    ]
    more = f"The JSON report has all {len(choice.screened):,}."
    note = words.notes(
        {"At one site, on all the material, with no covariates.": True, more: len(rows) < len(choice.screened)}
    )
    return Table(["Design", "Layout", "Units", "SED"], rows, 2, note)


def _variation(choice: DesignChoice) -> Table:
    variation = choice.variation
    rows = [["SD among them all", words.rounded(variation.sigma)]]
    rows += [[f"Share: {words.noun(name)}", words.percent(share)] for name, share in variation.shares.items()]
    if variation.row_correlation is not None and variation.column_correlation is not None:
        between = (
            f"{variation.row_correlation:.2f} one row apart, and {variation.column_correlation:.2f} one column apart"
        )
        rows.append(["Correlation of patches", between])
    return Table(["", ""], rows, 2)
