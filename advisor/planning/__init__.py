"""From a study to a field book: blocks from covariates, randomisation and the map."""

from .book import make_book
from .results import FieldBook

__all__ = ["FieldBook", "make_book"]
