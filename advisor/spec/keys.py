"""The parts of a spec that every design type shares."""

from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainValidator,
    ValidationInfo,
    WithJsonSchema,
    field_validator,
    model_validator,
)

from .. import limits
from ..errors import FieldError, shown
from . import fields
from .contrasts import ByTreatment, Contrast
from .fields import Count, Keys, Label, NotNegative, Positive, Share, folding
from .planning import Costs, Plan, UnitsTable
from .tables import Pilot, TableValues

VERSION = 1
_POSITIVE_OR_PERCENT = WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, fields.PERCENT_SCHEMA]})


def _cv(value: object) -> float:
    found = fields.percentage(value)
    if found is not None:
        return fields.positive(found)
    # Agronomists write a CV of 12% as 12, and statisticians as 0.12. Near 1 it could be either.
    found = fields.positive(value)
    if 0.7 < found < 2:
        fix = f"Write {found:g}% or {100 * found:g}%."
        raise FieldError(f"A CV of {found:g} could be a percentage or a fraction.", fix=fix)
    return found / 100 if found > 1 else found


def checked_alpha(alpha: float) -> float:
    """A significance level, refused if it looks like a confidence level."""
    if not 1e-6 <= alpha < 0.5:
        fix = f"For {alpha:.0%} confidence, write {1 - alpha:.3g}." if 0.5 < alpha < 1 else "Try 0.05."
        message = f"alpha is the chance of a false positive, from 0.000001 to under 0.5, but is {alpha:g}."
        raise FieldError(message, fix=fix)
    return alpha


def _difference(value: object) -> float | str:
    if (found := fields.percentage(value)) is not None:
        fields.positive(found)
        return str(value)
    return fields.positive(value)


def _values(value: object, info: ValidationInfo) -> list[Any] | TableValues:
    if isinstance(value, list):
        return value
    if isinstance(value, str) and not value.lower().endswith((".csv", ".tsv", ".txt", ".xlsx")):
        fix = "Put the values in square brackets, or name a .csv, .tsv or .xlsx file."
        raise FieldError(f"Expected a list or a table, but found {shown(value)}.", fix=fix)
    return TableValues.model_validate(value if isinstance(value, dict) else {"data": value}, context=info.context)


Values = Annotated[
    list[Any] | TableValues, PlainValidator(_values, json_schema_input_type=list[Any] | TableValues | str)
]


class Covariate(Keys):
    """Something that could be measured besides the response."""

    model_config = ConfigDict(json_schema_extra={"x-rare": ["values", "cost"]})

    name: Label
    level: Annotated[str, BeforeValidator(fields.word)] | None = Field(
        None, examples=["block", "cell", "treatment", "unit"], description="What it is measured once for."
    )
    values: Values | None = Field(
        None, description="One per block or treatment; for cells and units, one list per block. Or a table."
    )
    explains: Share = Field(0, description="Its share of that variance.")
    cost: NotNegative | None = Field(None, description="The cost of one measurement.")


class Assume(Keys):
    """Besides these, `<factor>_sd` is accepted for each factor of the design."""

    model_config = ConfigDict(
        extra="allow",
        json_schema_extra={
            "patternProperties": {"_sd$": {"type": ["number", "null"], "minimum": 0}},
            "additionalProperties": False,
            "x-rare": ["cv", "mean", "cell_sd"],
            "x-rare-title": "A CV, or noise shared in a cell",
        },
    )

    sigma: Positive | None = Field(None, description="SD between units of one cell, before any covariate.")
    cv: Annotated[float, BeforeValidator(_cv), _POSITIVE_OR_PERCENT] | None = Field(
        None, title="CV", description="Coefficient of variation, such as 12%. With mean, in place of sigma."
    )
    mean: Positive | None = Field(None, description="The response's expected mean.")
    block_sd: NotNegative | None = Field(None, title="Block SD", description="SD between blocks. Default 0.")
    cell_sd: NotNegative | None = Field(
        None, title="Cell SD", description="SD of noise shared by a cell's units. Default 0."
    )
    pilot: Pilot | None = Field(None, title="Take these from a pilot")

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        if key.lower() in {"mse", "variance", "sd"}:
            return "Give sigma, a standard deviation: the square root of an MSE or a variance."
        return None if key.endswith("_sd") else _misplaced(key) or super()._unknown_key_fix(key)

    @model_validator(mode="after")
    def _one_way_to_sigma(self) -> Self:
        if self.cv is not None and self.sigma is not None:
            raise FieldError("Both sigma and cv are given.", key="cv", fix="Keep sigma, or cv with mean.")
        if self.cv is not None and self.mean is None and self.pilot is None:
            raise FieldError("A CV needs the mean that it refers to.", key="cv", fix="Add, say, 'mean: 40'.")
        return self


class Goal(Keys):
    """What the trial is to detect, by which test, and how surely."""

    model_config = folding("Means, tests and contrasts", "treatment_means", "alpha", "test", "control", "contrasts")

    difference: Annotated[float | str, BeforeValidator(_difference), _POSITIVE_OR_PERCENT] | None = Field(
        None, description="The smallest difference that matters, or a percentage of assume.mean."
    )
    treatment_means: ByTreatment | None = Field(
        None, description="In place of difference: one per treatment. In a factorial, the first factor changes fastest."
    )
    alpha: Annotated[Share, AfterValidator(checked_alpha)] = Field(0.05, description="The significance level.")
    power: Share = Field(0.8, description="The power to reach.")
    test: Label | None = Field(
        None,
        examples=["overall", "pair", "tukey", "dunnett", "bonferroni", "main_effects", "effects", "contrasts"],
        description="What the size is for: a test such as overall or tukey, or an effect's or a contrast's name.",
    )
    control: Label | None = Field(None, description="The control for Dunnett's test. Default: the first.")
    contrasts: list[Contrast] = Field([])

    @field_validator(
        "contrasts", mode="before", json_schema_input_type=list[Contrast | str | list[Any]] | Contrast | str
    )
    @classmethod
    def _one_or_more(cls, contrasts: object) -> object:
        return contrasts if isinstance(contrasts, list) else [contrasts]

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        return _misplaced(key) or super()._unknown_key_fix(key)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.alpha < self.power <= 0.9999:
            message = f"power must be above alpha and at most 0.9999, but is {self.power:g}."
            raise FieldError(message, key="power", fix="Try 0.8 or 0.9.")
        if self.difference is not None and self.treatment_means is not None:
            message = "Both difference and treatment_means are given."
            raise FieldError(message, key="treatment_means", fix="Keep one of the two.")
        return self


class Simulation(Keys):
    """The runs and the seed, for design types that simulate themselves."""

    runs: Annotated[Count, fields.at_least(2)] = Field(500, description="How many times the trial is simulated.")
    seed: fields.Seed = 1


class SimulationOptions(Simulation):
    """What a caller may set, besides the spec."""

    workers: Annotated[Count, fields.at_least(1), Field(le=1024)] | None = None
    chunk_size: Annotated[Count, fields.at_least(1)] | None = None


class Spec(Keys):
    """A planned experiment."""

    model_config = folding("Costs, units and the field book", "costs", "units", "plan", "simulation")

    version: Count = Field(VERSION, description="The spec format's version.")
    name: Label | None = None
    design: dict[str, Any]
    covariates: list[Covariate] = Field([], json_schema_extra={"maxItems": limits.COVARIATES})
    assume: Assume = Field(default_factory=Assume, title="Noise")
    goal: Goal = Field(default_factory=Goal)
    simulation: Simulation = Field(default_factory=Simulation)
    costs: Costs | None = None
    units: UnitsTable | None = None
    plan: Plan = Field(default_factory=Plan)

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        return _misplaced(key) or super()._unknown_key_fix(key)

    @field_validator("version")
    @classmethod
    def _known_version(cls, version: int) -> int:
        if version != VERSION:
            fix = f"Write 'version: {VERSION}', or upgrade experiment-advisor."
            raise FieldError(f"This release reads spec version {VERSION}, not {version}.", fix=fix)
        return version

    @field_validator("covariates", mode="before", json_schema_input_type=list[Covariate | str])
    @classmethod
    def _entries(cls, covariates: object) -> object:
        """A bare name will do where a table supplies the rest."""
        if not isinstance(covariates, list):
            return covariates
        if len(covariates) > limits.COVARIATES:
            message = f"{len(covariates):,} covariates is over the limit of {limits.COVARIATES}."
            raise FieldError(message, fix="Keep the likeliest ones.")
        return [{"name": entry} if isinstance(entry, str) and ":" not in entry else entry for entry in covariates]

    @field_validator("covariates")
    @classmethod
    def _distinct(cls, covariates: list[Covariate]) -> list[Covariate]:
        fields.check_distinct([covariate.name for covariate in covariates], "name")
        return covariates


def _misplaced(key: str) -> str | None:
    homes = dict.fromkeys(["type", "treatments", "blocks", "replicates"], "design")
    homes |= dict.fromkeys(Assume.model_fields, "assume") | dict.fromkeys(Goal.model_fields, "goal")
    homes |= dict.fromkeys(Simulation.model_fields, "simulation")
    return f"Move it under '{homes[key]}:', indented by two spaces." if key in homes else None
