"""What the analysis's checks say of a table that a spec names: a layout, or a pilot."""

from ..errors import FieldError, InputError
from ..spec.analysis_request import AnalysisRequest
from ..tables.table import Table
from ..text.statements import Caution, Statement, warning
from .readings.offers import offer
from .steps import table_to_analyse
from .summaries import analyses_of

_OF_A_PILOT = ("structure_not_named", "treatment_confounded", "outlier", "unequal_variances", "cumulative_counts")


def about_layout(request: AnalysisRequest, table: Table) -> list[Caution]:
    """Structure that a layout's labels show, and that its keys do not name."""
    return [_as_keys(one) for one in offer(table, request).warnings]


def about_pilot(request: AnalysisRequest) -> list[Caution]:
    """What an analysis of the pilot would warn of, as far as that bears on its variances."""
    try:
        found, *_ = analyses_of(request, table_to_analyse(request), request.response[0], ()).values()
    except (InputError, FieldError):  # it may be too large or too small for a test, and still give its variances
        return []
    return [_as_keys(one) for one in found.warnings if one.code in _OF_A_PILOT]


def _as_keys(found: Caution) -> Caution:
    """A spec is mended by its keys, and not by a command."""
    facts = found.message.facts if isinstance(found.message, Statement) else {}
    return (
        warning("structure_not_named.in_spec", trial=facts["trial"], keys=facts["keys"]) if "keys" in facts else found
    )
