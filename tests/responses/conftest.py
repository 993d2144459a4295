import openpyxl
import pytest


@pytest.fixture
def fill_workbook(tmp_path):
    def filled(book, **columns):
        """The path of the workbook, with these columns typed in."""
        book.write(path := tmp_path / "book.xlsx")
        workbook = openpyxl.load_workbook(path)
        sheet = workbook["Field book"]
        header = [cell.value for cell in sheet[1]]
        for name, values in columns.items():
            for row, value in enumerate(values, 2):
                sheet.cell(row, header.index(name) + 1).value = value
        workbook.save(path)
        return path

    return filled
