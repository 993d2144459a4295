"""A field book's report: what was done, the map, and the balance."""

from ..book_files.book import FieldMap, maps_of
from ..contract.document import Block, Document, Paragraph, PlotMap, Section, Table
from ..results.fieldbook import FieldBook
from . import words
from .outline import framed
from .words import cell

_MOST_MAPPED = 1200  # plots
_MOST_TREATMENTS = 30
_MAP_WIDTH, _PICTURE_COLUMNS = 72, 12


def plan_document(book: FieldBook) -> Document:
    """The sections of a field book's report, in order."""
    too_large = "The field is too large to show here. An .xlsx book has the map, and any book the places."
    sections = [Section("Map", [Paragraph(too_large)])]
    if len(book.map) + len(book.fillers) <= _MOST_MAPPED:
        fields = maps_of(book.map, book.fillers)
        sections = [
            Section(f"Map of {one.site}" if one.site else "Map", _map(one, book._columns.unit_name)) for one in fields
        ]
    if book.balance:
        sections.append(Section("Balance", _balance(book)))
    if book.left_over:
        names = words.listed([unit.id for unit in book.left_over], 1000)
        sections.append(Section("Left over", [Paragraph(f"{len(book.left_over):,} in all: {names}.")]))
    return framed(book.name or "Field book", book, sections)


def _map(field: FieldMap, unit: str) -> list[Block]:
    plots = {at: (place._label, place.treatment) for at, place in field.plots.items()}
    plots |= dict.fromkeys(field.fillers, ("filler", ""))
    blocks: list[Block] = [Paragraph(f"Each {unit}'s number and treatment, by row and column.")]
    for start in range(0, len(field.columns), _PICTURE_COLUMNS):
        columns = field.columns[start : start + _PICTURE_COLUMNS]
        grid = [[plots.get((row, column)) for column in columns] for row in field.rows]
        caption = f"The layout from above, by row: columns {columns[0]} to {columns[-1]}."
        blocks.append(PlotMap(caption=caption, plots=grid, row_labels=[*map(str, field.rows)]))
    texts = {at: " ".join(plot).strip() for at, plot in plots.items()}
    step = max(1, _MAP_WIDTH // (2 + max(map(len, texts.values()))))
    for start in range(0, len(field.columns), step):
        columns = field.columns[start : start + step]
        rows = [[str(row), *(texts.get((row, column), "") for column in columns)] for row in field.rows]
        blocks.append(
            Table(["Row", *map(str, columns)], [row for row in rows if any(row[1:])], len(columns) + 1, is_drawn=True)
        )
    return blocks


def _balance(book: FieldBook) -> list[Block]:
    rows = []
    for one in book.balance:
        ends = [words.to_precision(end(one.treatment_means.values()), one.sd_within_blocks) for end in (min, max)]
        rows.append([one.covariate, cell(one.within_blocks, words.tenths), cell(one.sd_within_blocks), *ends])
    headers = ["Covariate", "Variation within blocks", "SD within blocks", "Lowest treatment mean", "Highest"]
    blocks: list[Block] = [Table(headers, rows)]
    labels = list(book.balance[0].treatment_means)
    if len(labels) <= _MOST_TREATMENTS:
        means = [
            [label, *(words.to_precision(b.treatment_means[label], b.sd_within_blocks) for b in book.balance)]
            for label in labels
        ]
        note = "Drawing new seeds until these look even is no longer a randomisation. Adjust for them in the analysis."
        blocks.append(Table(["Treatment", *(found.covariate for found in book.balance)], means, note=note))
    return blocks
