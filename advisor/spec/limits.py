"""Limits on inputs. docs/spec.md lists them for users."""

from ..errors import FieldError

FILE_BYTES = 10_000_000
NESTING = 20
VALUES = 1_000_000  # in one file, with aliases expanded
TEXT_LENGTH = 200  # of a label or a name
MAGNITUDE = 1e30  # of an SD or a difference, and its inverse: their squares and ratios must not overflow
SD_RATIO = 1e5  # of any SD to sigma: past this, rounding swamps the smaller variance

TABLE_BYTES = 100_000_000
UNPACKED_BYTES = 250_000_000  # of a workbook
TABLE_CELLS = 20_000_000  # of a sheet, with the empty ones before each row's last
TABLE_ROWS = 2_000_000
CROSSED_CLASSES = 3_000  # the smaller of a table's treatments and blocks
MIXED_COLUMNS = 2_000  # a mixed model's treatments, fixed classes and covariates
MIXED_ENTRIES = 10_000_000  # those times the rows
SPARSE_COLUMNS = 4_500  # of a large trial's equations: treatments, fixed classes, and random classes but the finest
SPARSE_ENTRIES = 30_000_000  # its rows times its fixed classes
LINKED_UNITS = 2_500  # in one group that random terms link; with several, the sum of their cubes is held to its cube
BOOK_PLOTS = 1_000_000
BALANCED_UNITS = 2_000
PDF_ROWS = 5_000
CHOICE_UNITS = 20_000  # the plots or animals that a design is chosen for
MOST_EXPLAINED = 0.99  # of their variance, by all that a design could take out
CASES = 1_000  # of a what-if

TREATMENTS = 10_000
FACTORS, COMBINATIONS = 6, 2_500  # of a factorial; in an analysis, the times are one of its factors
CONTRASTS = 50
SUBSAMPLES, SITES, TIMES = 10_000, 500, 400  # SITES holds for years too
MEANS_OVER_TIMES = 1_600  # treatments × times, in a plan
OUT_OF = 1_000_000
LABELS = 2_500_000  # of any other factor
UNITS = 10_000_000
COVARIATES = 500
MEASURED_ENTRIES = 30_000_000  # cells x covariates with values
UNBALANCED_ENTRIES = 30_000_000  # cells x the smaller of treatments and blocks


def check_size(*, treatments: int, units: int) -> None:
    """Refuse a design past the limits. Call it before making any array of that size."""
    if treatments > TREATMENTS:
        message = f"{treatments:,} treatments is over the limit of {TREATMENTS:,}."
        raise FieldError(message, key="treatments", fix="Check the number.")
    if units > UNITS:
        message = f"The design has {units:,} units, which is over the limit of {UNITS:,}."
        raise FieldError(message, fix="Use fewer treatments, blocks or replicates.")
