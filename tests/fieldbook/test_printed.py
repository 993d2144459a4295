"""The workbook as it prints, and the PDF as it reads and scans."""

import shutil
import subprocess

import openpyxl
import pandas as pd
import pypdfium2
import pytest
import zxingcpp

from advisor import InputError, plan
from advisor.book_files.tints import MOST_TINTS, tints
from advisor.disk.bundled_files import CONFIGS

WHEAT = {
    "name": "Wheat & co",
    "design": {"type": "rcbd", "treatments": [f"Variety {at}" for at in range(12)], "blocks": 4},
}
WIDE = WHEAT | {"plan": {"response": [f"trait number {at}" for at in range(8)]}}


def pages_of(book, folder):
    book.write(folder / "book.pdf", force=True)
    return list(pypdfium2.PdfDocument((folder / "book.pdf").read_bytes()))


def text_of(page):
    return " ".join(page.get_textpage().get_text_range().split())


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="printing a workbook needs LibreOffice")
def test_48_plots_print_on_four_pages_with_the_header_on_each(tmp_path):
    specs = {"wheat": WHEAT, "wide": WIDE, "pens": CONFIGS / "guide" / "weaners.yaml"}
    for name, spec in specs.items():
        plan(spec, seed=1).write(tmp_path / f"{name}.xlsx")
    command = ["soffice", f"-env:UserInstallation={tmp_path.as_uri()}/profile", "--headless", "--convert-to", "pdf"]
    subprocess.run([*command, *(f"{name}.xlsx" for name in specs)], cwd=tmp_path, check=True, capture_output=True)
    for name in specs:
        first, second, field, notes = map(text_of, pypdfium2.PdfDocument(tmp_path / f"{name}.pdf"))
        assert ("plot block treatment" in first, "plot block treatment" in second, "Version" in notes) == (True,) * 3
        assert all(place.plot in field for place in plan(specs[name], seed=1).map)


def test_the_map_has_each_plot_in_its_place_with_its_treatments_colour(tmp_path):
    (book := plan(WHEAT, seed=1, columns=10, fillers=True)).write(tmp_path / "book.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "book.xlsx")["Map"]
    cells = {place: sheet.cell(place.row + 1, place.column + 1) for place in book.map}
    assert all(cell.value == f"{place.plot}\n{place.treatment}" for place, cell in cells.items())
    assert len({(place.treatment, cell.fill.fgColor.rgb) for place, cell in cells.items()}) == 12
    assert [sheet.cell(6, column).value for column in (10, 11)] == ["filler"] * 2


@pytest.mark.parametrize("count", [2, 5, MOST_TINTS])
def test_the_colours_differ_in_grey_and_black_is_clear_on_them(count):
    from PIL import ImageColor

    greys = [ImageColor.getcolor(colour, "L") for colour in tints([*map(str, range(count))]).values()]
    assert len(set(greys)) == count
    assert min(greys) > 160


def test_each_label_scans_to_its_own_plot_in_the_app(tmp_path):
    book = plan(WHEAT, seed=1, response=["yield", "height"])
    field, first, second, *labels = pages_of(book, tmp_path)
    assert all(f"{place.plot} {place.treatment}" in text_of(field) for place in book.map)
    assert all("plot block treatment yield height notes" in text_of(page) for page in (first, second))
    scanned = [code.text for page in labels for code in zxingcpp.read_barcodes(page.render(scale=3).to_pil())]
    entries = pd.read_csv(book.write_for_app(tmp_path)[0])
    assert sorted(scanned) == sorted(entries["plot_id"])
    assert all(entry.endswith(f"-{plot}") for entry, plot in zip(entries["plot_id"], entries["plot"], strict=True))


def test_a_pen_has_one_label_and_each_piglet_a_line_with_no_diet_if_blind(tmp_path):
    book = plan(CONFIGS / "guide" / "weaners.yaml", seed=1, blind=True)
    _, *sheets, labels = map(text_of, pages_of(book, tmp_path))
    assert labels.count("Pen ") == 12
    assert all(str(tag) in " ".join(sheets) for tag in range(2601, 2649))
    assert not any(one.code in " ".join(sheets) or one.label in labels for one in book.key)


@pytest.mark.parametrize("label", ["Größe <b>", "Łucja μ", "小麦"])
def test_a_label_is_printed_as_it_was_typed_or_not_at_all(tmp_path, label):
    book = plan({"design": {"type": "rcbd", "treatments": [label, "B"], "blocks": 2}}, seed=1)
    try:
        printed = text_of(pages_of(book, tmp_path)[0])
    except InputError as error:
        printed = str(error)
    assert label in printed or (label == "Łucja μ" and "No font was found" in printed)


def test_a_script_that_would_be_misprinted_is_refused(tmp_path):
    with pytest.raises(InputError, match="cannot join up"):
        plan({"design": {"type": "rcbd", "treatments": ["قمح", "B"], "blocks": 2}}).write(tmp_path / "book.pdf")


def test_a_pdf_takes_two_scripts_and_each_site_starts_a_sheet_of_labels(tmp_path):
    spec = {"design": {"type": "rcbd", "treatments": ["Ñandú", "小麦"], "blocks": 2}, "sites": ["East", "West"]}
    east, west = map(text_of, pages_of(plan(spec, seed=1), tmp_path)[-2:])
    assert (east.count("site East"), west.count("site West"), east.count("Ñandú"), east.count("小麦")) == (4, 4, 2, 2)
