"""A field book's report: what was done, the map, and the balance."""

from ..book_files.book import FieldMap, column_heading, maps_of, row_heading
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
        sections = [Section(f"Map of {one.site}" if one.site else "Map", _map(one, book)) for one in fields]
    if book.balance or book.class_counts:
        sections.append(Section("Balance", [*_class_counts(book), *(_balance(book) if book.balance else ())]))
    if book.left_over:
        names = words.listed([unit.id for unit in book.left_over], 1000)
        sections.append(Section("Left over", [Paragraph(f"{len(book.left_over):,} in all: {names}.")]))
    return framed(book.name or "Field book", book, sections)


def _map(field: FieldMap, book: FieldBook) -> list[Block]:
    plots = {at: (f"{place._label} {place._tags}".strip(), place.treatment) for at, place in field.plots.items()}
    plots |= dict.fromkeys(field.fillers, ("filler", ""))
    groups = {at: place._groups for at, place in field.plots.items()}
    tags = " After each # is a name from your table." if any(place._tags for place in field.plots.values()) else ""
    blocks: list[Block] = [
        Paragraph(f"Each {book._columns.unit_name}'s number and treatment, by row and column.{tags}")
    ]
    for start in range(0, len(field.columns), _PICTURE_COLUMNS):
        columns = field.columns[start : start + _PICTURE_COLUMNS]
        picture = PlotMap(
            caption=f"The layout from above, by row: columns {columns[0]} to {columns[-1]}.",
            plots=[[plots.get((row, column)) for column in columns] for row in field.rows],
            row_labels=[row_heading(field, row, book.land) for row in field.rows],
            column_labels=[column_heading(field, column, book.land) for column in columns] if book.land else (),
            groups=[[groups.get((row, column), ()) for column in columns] for row in field.rows],
        )
        blocks.append(picture)
    texts = {at: " ".join(plot).strip() for at, plot in plots.items()}
    step = max(1, _MAP_WIDTH // (2 + max(map(len, texts.values()))))
    for start in range(0, len(field.columns), step):
        columns = field.columns[start : start + step]
        rows = [[str(row), *(texts.get((row, column), "") for column in columns)] for row in field.rows]
        blocks.append(
            Table(["Row", *map(str, columns)], [row for row in rows if any(row[1:])], len(columns) + 1, is_drawn=True)
        )
    return blocks


def _class_counts(book: FieldBook) -> list[Block]:
    if not book.class_counts:
        return []
    labels = list(book.class_counts[0].units)
    headers = labels if len(labels) <= _PICTURE_COLUMNS else ["Fewest in a treatment", "Most"]
    rows = []
    for one in book.class_counts:
        counts = list(one.units.values())
        rows.append([one.column, one.label, *map(str, counts if headers is labels else [min(counts), max(counts)])])
    return [Table(["Column", "Class", *headers], rows, 2, "How many of each class each treatment has.")]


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
        note = "" if book.class_counts else note
        blocks.append(Table(["Treatment", *(found.covariate for found in book.balance)], means, note=note))
    return blocks
