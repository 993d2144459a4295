"""Users' tables, as people really save them. Every table that the product reads comes through here."""

from .experimental_units import LeftOut, Units
from .problems import TableError, placing_tables
from .reading import read_columns, read_table
from .table import Table

__all__ = ["LeftOut", "Table", "TableError", "Units", "placing_tables", "read_columns", "read_table"]
