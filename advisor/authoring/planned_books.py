"""A study's field books under many seeds, and the analysis that each calls for in many simulated trials."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from ..analysis.many_responses import ManyTests, many_tests
from ..analysis.steps import table_to_analyse
from ..fieldbook.planned_roles import planned_roles
from ..fieldbook.steps import make_book
from ..spec.analysis_request import AnalysisRequest
from ..stats.arrays import Floats
from ..study.design.models import NamedModel
from ..study.families import with_family
from ..study.planned_trial import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class PlannedBooks:
    """The books of a study that is to be analysed by this `model`."""

    study: Study
    model: NamedModel

    def book(self, seed: int) -> "pd.DataFrame":
        """The rows of the book that this seed gives."""
        spec = self.study.spec
        seeded = spec.model_copy(update={"plan": spec.plan.model_copy(update={"seed": seed})})
        return make_book(replace(self.study, spec=seeded), lambda study: self.model).to_frame()

    def tests(self, book: "pd.DataFrame", responses: Floats, pair: tuple[str, str] | None = None) -> ManyTests:
        """The tests in each of the `responses` (trials, rows). The book has its covariates; NaN marks a lost row."""
        filled = book.assign(**{self.study.spec.columns_to_fill[0]: responses[0]})
        request = AnalysisRequest.model_validate({"data": filled, **planned_roles(self.study, self.model)})
        request = with_family(request, lambda: self.study.registry)
        return many_tests(request, table_to_analyse(request), responses, pair)
