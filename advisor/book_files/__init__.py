"""A field book's files: the workbook, the PDF, and those for the Field Book app."""
