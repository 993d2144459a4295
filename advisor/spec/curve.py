"""A guess at how the response follows the dose."""

from typing import Annotated

from pydantic import BeforeValidator, Field, WithJsonSchema

from . import fields
from .fields import Keys, Label, NotNegative, Positive


def _mean(value: object) -> float | str:
    """A proportion's may be a percentage, which is read once the kind of response is known."""
    return str(value) if fields.percentage(value) is not None else fields.number(value)


Mean = Annotated[float | str, BeforeValidator(_mean), WithJsonSchema({"type": ["number", "string"]})]


class Curve(Keys):
    """The curve that the treatments' doses are to place, as it is guessed before the trial."""

    type: Annotated[str, BeforeValidator(fields.word)] = Field(
        examples=["quadratic", "linear_plateau", "quadratic_plateau", "mitscherlich", "log_logistic"]
    )
    factor: Label | None = Field(None, description="The factor whose levels are the doses, if there are several.")
    unit: Label | None = Field(None, description="What a dose is measured in, such as kg N/ha.")
    start: Mean = Field(description="The mean at dose 0.")
    start_dose: NotNegative = Field(0, description="The dose that `start` is for, where 0 is far from those tried.")
    optimum: Positive | None = Field(None, description="The dose at the peak, or where the plateau begins.")
    best: Mean | None = Field(None, description="The mean there.")
    ed50: Positive | None = Field(None, description="The dose that gives half of the whole change.")
    end: Mean | None = Field(None, description="The mean at a very high dose.")
    slope: Annotated[Positive, Field(ge=0.2, le=20)] | None = Field(
        None, description="How steep a log-logistic curve is: often 1 to 4."
    )
    price_ratio: Positive | None = Field(None, description="The price of one of dose, over that of one of response.")
    max_dose: Positive | None = Field(None, description="The highest dose that could be tried.")
