"""All that the page keeps of one trial. The service stores none of it, and so gets and returns the whole."""

from typing import Self

from pydantic import Field, ValidationError

from ..errors import InputError, Problem
from ..interview.changing_design import Answers, Designs
from ..interview.changing_tables import Seen
from ..interview.question import Answer


class PageState(Answers):
    """The plan's answers, and the analysis's."""

    analysis: dict[str, Answer] = Field(default_factory=dict)
    designs: Designs = Field(default_factory=Designs)
    seen_in_plan: Seen = Field(default_factory=dict)
    seen_in_analysis: Seen = Field(default_factory=dict)

    @classmethod
    def read(cls, text: str | bytes) -> Self:
        """From the page's JSON."""
        try:
            return cls.model_validate_json(text)
        except ValidationError:
            raise InputError(Problem("The page's answers cannot be read.", "Start a new trial.")) from None

    def stored(self) -> dict[str, object]:
        """As the page is to keep it."""
        return self.model_dump(include=set(PageState.model_fields))
