"""A field book's report: what was done, the map, and the balance."""

from collections.abc import Sequence

from ..contract.document import Block, Document, Paragraph, PlotMap, Section, Table
from ..results.fieldbook import FieldBook, Place, fields_of, map_rows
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
    if len(book.map) <= _MOST_MAPPED:
        sections = [Section(f"Map of {site}" if site else "Map", _map(own)) for site, own in fields_of(book).items()]
    if book.balance:
        sections.append(Section("Balance", _balance(book)))
    if book.left_over:
        names = words.listed([unit.id for unit in book.left_over], 1000)
        sections.append(Section("Left over", [Paragraph(f"{words.counted(len(book.left_over), 'unit')}: {names}.")]))
    return framed(book.name or "Field book", book, sections)


def _map(places: Sequence[Place]) -> list[Block]:
    headers, *rows = map_rows(places)
    step = max(1, _MAP_WIDTH // (2 + max(len(text) for row in rows for text in row)))
    blocks: list[Block] = [Paragraph("Each plot's number and treatment, by row and column.")]
    plots = {(str(place.row), str(place.column)): (place.plot, place.treatment) for place in places}
    for start in range(1, len(headers), _PICTURE_COLUMNS):
        columns = headers[start : start + _PICTURE_COLUMNS]
        grid = [[plots.get((row[0], column)) for column in columns] for row in rows]
        caption = f"The field from above, by row: columns {columns[0]} to {columns[-1]}."
        blocks.append(PlotMap(caption=caption, plots=grid, row_labels=[row[0] for row in rows]))
    for start in range(1, len(headers), step):
        part = [[row[0], *row[start : start + step]] for row in [headers, *rows]]
        blocks.append(Table(part[0], [row for row in part[1:] if any(row[1:])], len(part[0])))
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
