"""The parts of a spec that every design type shares."""

import re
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

from ..errors import FieldError, shown
from ..model.summary import SUMMARIES
from . import fields, limits
from .contrasts import ByTreatment, Contrast
from .curve import Curve
from .fields import Count, Keys, Label, Labels, NotNegative, Positive, Share
from .planning import Costs, Plan, Response, Subsamples, UnitsTable
from .published import FIGURES, Published
from .roles import Pilot
from .tables import TableValues

VERSION = 1
SIZES_OF_A_GOAL = ("difference", "ratio", "odds_ratio", "treatment_means", "half_width", "margin")
_POSITIVE_OR_PERCENT = WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, fields.PERCENT_SCHEMA]})
_NUMBER_OR_PERCENT = WithJsonSchema({"anyOf": [{"type": "number"}, fields.PERCENT_SCHEMA]})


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


def _mean(value: object) -> float:
    return fields.positive(value if (share := fields.percentage(value)) is None else share)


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
    if isinstance(value, str) and not value.lower().endswith((".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods")):
        fix = "Put the values in square brackets, or name a CSV file or a workbook."
        raise FieldError(f"Expected a list or a table, but found {shown(value)}.", fix=fix)
    return TableValues.model_validate(value if isinstance(value, dict) else {"data": value}, context=info.context)


Values = Annotated[
    list[Any] | TableValues, PlainValidator(_values, json_schema_input_type=list[Any] | TableValues | str)
]


def _level(value: object) -> str | tuple[str, ...]:
    return (
        tuple(dict.fromkeys(fields.each(fields.word, value)))
        if isinstance(value, list) and value
        else fields.word(value)
    )


def _explains(value: object) -> float | dict[str, float]:
    if not isinstance(value, dict) or not value:
        return fields.share(value)
    shares = {}
    for level, share in value.items():
        with fields.inside(level):
            shares[fields.word(level)] = fields.share(share)
    return shares


def _signed_difference(value: object) -> float | str:
    """Beside a margin, a difference below 0 is a treatment that is expected to be the better."""
    if str(value).strip().startswith("-"):
        size = _difference(str(value).strip()[1:])
        return f"-{size}" if isinstance(size, str) else -size
    return _difference(value)


def ratio_in_range(margin: object) -> float | None:
    """The upper end, as a ratio, of a margin that is written as a range: 80% to 125%. None for any other."""
    ends = margin if isinstance(margin, list) else re.split(r"\s+to\s+|(?<=[\d%])\s*[-–]\s*(?=\d)", str(margin).strip())
    if len(ends) != 2:
        return None
    sign = "%" if str(ends[1]).endswith("%") and not str(ends[0]).endswith("%") else ""
    low, high = (fields.positive(fields.percentage(one) or one) for one in (f"{ends[0]}{sign}", ends[1]))
    if not low < 1 < high or abs(low * high - 1) > 0.01:
        fix = "Write, say, 80% to 125%, or 90% to 111%."
        raise FieldError("A ratio's margins lie on either side of 100%, and one is the inverse of the other.", fix=fix)
    return min(high, 1 / low)


def _margin(value: object) -> float | str:
    if (ratio := ratio_in_range(value)) is None:
        return _difference(value)
    return f"{100 / ratio:.12g}% to {100 * ratio:.12g}%"


Margin = Annotated[
    float | str,
    BeforeValidator(_margin),
    WithJsonSchema({"anyOf": [{"type": "number", "exclusiveMinimum": 0}, {"type": "string"}, {"type": "array"}]}),
]
Amount = Annotated[float | str, BeforeValidator(_difference), _POSITIVE_OR_PERCENT]
SignedAmount = Annotated[float | str, BeforeValidator(_signed_difference), _NUMBER_OR_PERCENT]


class Covariate(Keys):
    """Something that could be measured besides the response."""

    name: Label
    level: Annotated[str | tuple[str, ...], PlainValidator(_level, json_schema_input_type=str | list[str])] | None = (
        Field(None, examples=["block", "cell", "treatment", "unit"], description="What it is measured once for.")
    )
    values: Values | None = Field(
        None, description="One per block or treatment; for cells and units, one list per block. Or a table."
    )
    explains: Annotated[
        float | dict[str, float], PlainValidator(_explains, json_schema_input_type=Share | dict[str, Share])
    ] = Field(0, description="Its share of that variance; or of several, as {block: 0.8, unit: 0.3}.")
    cost: NotNegative | None = Field(None, description="The cost of one measurement.")
    baseline: bool = Field(False, description="Whether it is the response itself, measured before the treatment.")
    affected_by_treatment: bool | None = Field(
        None, description="Whether the treatments can change it before it is measured. It is then never recommended."
    )
    reliability: Annotated[Share, Field(gt=0)] = Field(
        1, description="The share of its measured variance that is real."
    )

    @model_validator(mode="after")
    def _is_before_or_after(self) -> Self:
        if self.baseline and self.affected_by_treatment:
            fix = "Keep one of the two."
            raise FieldError("A baseline is measured before the treatments.", key="affected_by_treatment", fix=fix)
        return self

    @property
    def is_settled(self) -> bool:
        """Whether the spec shows if the treatments can change it, so that a pilot has no say in that."""
        return self.baseline or self.values is not None or self.affected_by_treatment is not None


class Assume(Keys):
    """Besides these, `<factor>_sd` is accepted for each factor of the design."""

    model_config = ConfigDict(
        extra="allow",
        json_schema_extra={
            "patternProperties": {"_sd$": {"type": ["number", "null"], "minimum": 0}},
            "additionalProperties": False,
        },
    )

    sigma: Positive | None = Field(None, description="SD between units of one cell, before any covariate.")
    cv: Annotated[float, BeforeValidator(_cv), _POSITIVE_OR_PERCENT] | None = Field(
        None, title="CV", description="Coefficient of variation, such as 12%. With mean, in place of sigma."
    )
    mean: Annotated[float, BeforeValidator(_mean), _POSITIVE_OR_PERCENT] | None = Field(
        None, description="The response's expected mean."
    )
    dispersion: Positive | None = Field(None, description="For counts: a unit's variance, over that of chance alone.")
    typical_range: list[Label] | None = Field(
        None, description="Or: where nine in ten alike units fall, as [55%, 80%]."
    )
    shares: list[Share] | None = Field(None, description="For a score: the first treatment's share in each class.")
    course: list[Share] | None = Field(
        None, description="For individuals that are counted again: the share to date that you expect at each time."
    )
    block_sd: NotNegative | None = Field(None, title="Block SD", description="SD between blocks. Default 0.")
    cell_sd: NotNegative | None = Field(
        None, title="Cell SD", description="SD of noise shared by a cell's units. Default 0."
    )
    subsample_sd: NotNegative | None = Field(None, description="SD between the subsamples of one unit.")
    icc: Share | None = Field(None, title="ICC", description="The correlation between two subsamples of one unit.")
    site_treatment_sd: NotNegative | None = Field(None, description="SD of a treatment's effect from site to site.")
    year_treatment_sd: NotNegative | None = Field(None, description="SD of a treatment's effect from year to year.")
    treatment_sd: Positive | None = Field(None, description="In a variety trial: the SD of the entries' true means.")
    time_correlation: Share | None = Field(None, description="Between a unit's values at neighbouring times.")
    lasting_correlation: Share | None = Field(None, description="What that falls to at distant times. Default 0.")
    drift_correlation: Share | None = Field(
        None, description="Between a block's drifts, or another grouping's, at neighbouring times. Default 0."
    )
    loss: Share | None = Field(None, description="The share of units that you expect to lose whole, such as 10%.")
    subsample_loss: Share | None = Field(None, description="The share of the subsamples in each unit, likewise.")
    repeatability: Share | None = Field(
        None, description="In a crossover: the correlation of two periods. Sigma or the CV is then among the subjects."
    )
    pilot: Pilot | None = Field(None, title="Take these from a pilot")
    published: Published | None = Field(None, title="Or from a paper")

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        if key.lower() in {*FIGURES, "se", "cd"}:
            return "Give a paper's figure as 'published: {sem: 0.018, n: 8, df: 21}', or with sed, lsd or mse."
        if key.lower() in {"variance", "sd"}:
            return "Give sigma, a standard deviation: the square root of a variance."
        return None if key.endswith("_sd") else _misplaced(key) or super()._unknown_key_fix(key)

    @model_validator(mode="after")
    def _one_way_to_sigma(self) -> Self:
        if self.cv is not None and self.sigma is not None:
            raise FieldError("Both sigma and cv are given.", key="cv", fix="Keep sigma, or cv with mean.")
        for key in [key for key in ("sigma", "cv", "pilot") if self.published and getattr(self, key) is not None]:
            raise FieldError(f"Both {key} and published are given.", key="published", fix="Keep one of the two.")
        return self

    @model_validator(mode="after")
    def _within_limits(self) -> Self:
        if (self.loss or 0) > 0.5:
            raise FieldError("At most half of the units can be taken as lost.", key="loss", fix="Write, say, 10%.")
        if (self.subsample_loss or 0) > 0.9:
            message = "At most 90% of the subsamples can be taken as lost."
            raise FieldError(message, key="subsample_loss", fix="Write, say, 15%.")
        for key in ("time_correlation", "lasting_correlation", "drift_correlation", "repeatability"):
            if (getattr(self, key) or 0) > 0.99:
                raise FieldError("A correlation can be at most 0.99.", key=key, fix="Write, say, 0.6.")
        if self.time_correlation is not None and (self.lasting_correlation or 0) > self.time_correlation:
            message = "This is above time_correlation, but distant times cannot be more alike than neighbours."
            raise FieldError(message, key="lasting_correlation", fix="Lower it.")
        return self


class Goal(Keys):
    """What the trial is to detect, by which test, and how surely."""

    difference: SignedAmount | None = Field(
        None, description="The smallest difference that matters, or a percentage of assume.mean."
    )
    treatment_means: ByTreatment | None = Field(
        None, description="In place of difference: one per treatment. In a factorial, the first factor changes fastest."
    )
    ratio: Positive | None = Field(
        None, description="For counts and the like, in place of difference: 2 for a doubling."
    )
    odds_ratio: Positive | None = Field(None, description="For a score or a proportion, in place of difference.")
    half_width: Amount | None = Field(None, description="In place of difference: the ± that you want on a difference.")
    margin: Margin | None = Field(
        None, description="For equivalence or non_inferiority: the most that would not matter; or as 80% to 125%."
    )
    alpha: Annotated[Share, AfterValidator(checked_alpha)] = Field(0.05, description="The significance level.")
    power: Share = Field(0.8, description="The power to reach.")
    test: Label | None = Field(
        None,
        examples=[
            *("overall", "lsd", "pair", "tukey", "dunnett", "bonferroni", "equivalence", "non_inferiority"),
            *("main_effects", "effects", "contrasts"),
        ],
        description="What the size is for: a test such as overall or tukey, or an effect's or a contrast's name.",
    )
    estimate: Annotated[str, BeforeValidator(fields.word)] | None = Field(
        None, examples=["optimum", "economic_optimum", "ed50", "ed90"], description="With a curve: the dose to find."
    )
    one_sided: bool = Field(False, description="Whether only a difference in one stated direction will count.")
    control: Label | None = Field(None, description="The treatment to compare the others with. Default: the first.")
    contrasts: list[Contrast] = Field([])

    @field_validator(
        "contrasts", mode="before", json_schema_input_type=list[Contrast | str | list[Any]] | Contrast | str
    )
    @classmethod
    def _one_or_more(cls, contrasts: object) -> object:
        return contrasts if isinstance(contrasts, list) else [contrasts]

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        if key.lower() in {"sides", "sided", "tails", "alternative"}:
            return "For a one-sided test, write 'one_sided: true'."
        return _misplaced(key) or super()._unknown_key_fix(key)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.alpha < self.power <= 0.9999:
            message = f"power must be above alpha and at most 0.9999, but is {self.power:g}."
            raise FieldError(message, key="power", fix="Try 0.8 or 0.9.")
        for key in [key for key in ("ratio", "odds_ratio") if getattr(self, key) == 1]:
            raise FieldError("A ratio of 1 is no difference.", key=key, fix="Write, say, 2 or 0.5.")
        if self.margin is None and str(self.difference).startswith("-"):
            message = f"This cannot be negative, but is {shown(self.difference)}."
            raise FieldError(message, key="difference", fix="Remove the minus sign.")
        given = [key for key in SIZES_OF_A_GOAL if key != "margin" and getattr(self, key) is not None]
        given += ["margin"] if self.margin is not None and given not in (["difference"], ["ratio"]) else []
        if len(given) > 1:
            raise FieldError(f"Both {given[0]} and {given[1]} are given.", key=given[1], fix="Keep one of the two.")
        return self


class OneResponse(Response):
    """One of several responses. Its own noise, goal and shares outrank the spec's."""

    name: Label = Field(description="Such as milk. Reports and the field book use the word.")
    assume: Assume = Field(default_factory=Assume, title="Noise")
    goal: Goal = Field(default_factory=Goal)
    explains: dict[str, Share | dict[str, Share]] | None = Field(
        None, description="Each covariate's share of this response, by its name. Those that it leaves out have none."
    )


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

    version: Count = Field(VERSION, description="The spec format's version.")
    name: Label | None = None
    design: dict[str, Any]
    unit_name: Label | None = Field(None, description="What a treatment is given to, such as plot or pen.")
    treatment_name: Label | None = Field(None, description="What a treatment is called, such as variety or diet.")
    response: Annotated[Response, BeforeValidator(lambda value: value, json_schema_input_type=Response | str)] = Field(
        default_factory=Response
    )
    responses: list[OneResponse] = Field([], description="In place of response, where several are to be planned for.")
    subsamples: (
        Annotated[Subsamples, BeforeValidator(lambda value: value, json_schema_input_type=Subsamples | Count)] | None
    ) = None
    sites: Annotated[Labels, fields.at_most(limits.SITES)] | None = Field(
        None, description="A count or labels. The design is repeated at each, and randomised afresh."
    )
    years: Annotated[Labels, fields.at_most(limits.SITES)] | None = Field(None, description="Likewise, on new units.")
    times: Annotated[Labels, fields.at_most(limits.TIMES)] | None = Field(
        None, description="When each unit is measured: a count, or a list such as 14, 28, 42."
    )
    covariates: list[Covariate] = Field([], json_schema_extra={"maxItems": limits.COVARIATES})
    curve: Curve | None = None
    assume: Assume = Field(default_factory=Assume, title="Noise")
    goal: Goal = Field(default_factory=Goal)
    simulation: Simulation = Field(default_factory=Simulation)
    costs: Costs | None = None
    units: UnitsTable | None = None
    plan: Plan = Field(default_factory=Plan)

    @property
    def columns_to_fill(self) -> tuple[str, ...]:
        """The field book's columns to fill in. The first is the one that the advice is for."""
        own, named = self.response.name, self.plan.response
        return tuple(sorted(named, key=lambda name: name != own)) if named else (own,)

    @property
    def response_units(self) -> dict[str, str]:
        """The unit of measurement of the first of those columns, if that is the response."""
        first, response = self.columns_to_fill[0], self.response
        is_of_a_time = response.summary is not None and SUMMARIES[response.summary].is_of_events
        is_it = first == response.name or "name" not in response.model_fields_set
        return {first: response.unit} if response.unit and is_it and not is_of_a_time else {}

    @classmethod
    def _unknown_key_fix(cls, key: str) -> str | None:
        return _misplaced(key) or super()._unknown_key_fix(key)

    @model_validator(mode="before")
    @classmethod
    def _cost_of_a_unit(cls, data: Any) -> Any:
        """With 'unit_name: pen', costs.pen is costs.unit."""
        costs = data.get("costs") if isinstance(data, dict) else None
        if isinstance(costs, dict) and "unit" not in costs:
            own = str(data.get("unit_name")).lower().replace(" ", "_")
            return data | {"costs": {"unit" if str(k).replace(" ", "_") == own else k: v for k, v in costs.items()}}
        return data

    @model_validator(mode="before")
    @classmethod
    def _no_percentage_of_a_measurement(cls, data: Any) -> Any:
        assume, response = (data.get(key) if isinstance(data, dict) else None for key in ("assume", "response"))
        is_share = "proportion" in str(response).lower() or (isinstance(response, dict) and "out_of" in response)
        if isinstance(assume, dict) and "%" in str(assume.get("mean")) and not is_share:
            fix = "Leave out the % sign; or under 'response:', give 'type: proportion' and its 'out_of'."
            raise FieldError("Only a proportion's mean is a percentage.", key=("assume", "mean"), fix=fix)
        return data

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
    if key == "choose":
        return (
            "Run 'advisor choose' on a spec that has this in place of 'design'. Its --write saves one for this command."
        )
    homes = dict.fromkeys(["type", "treatments", "blocks", "replicates"], "design")
    homes |= dict.fromkeys(Assume.model_fields, "assume") | dict.fromkeys(Goal.model_fields, "goal")
    homes |= dict.fromkeys(Simulation.model_fields, "simulation")
    if key in ("unit_name", "treatment_name", "response", "responses", "subsamples", "sites", "years", "times"):
        return "Move it to the top level, with no indent, beside 'design:'."
    return f"Move it under '{homes[key]}:', indented by two spaces." if key in homes else None
