"""The arguments of `analyze`: a table, the role of each of its columns, and how to test."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, PrivateAttr, model_validator

from ..errors import FieldError
from ..model.family import NORMAL, CountedFamily, OrderedFamily, ResponseFamily
from ..model.term import Term
from ..stats.curves.dose_curve import DoseCurve
from ..stats.levels import TREATMENT
from . import fields
from .analysed_contrasts import AnalysedContrasts
from .fields import Label, Names, Positive, Share
from .keys import checked_alpha
from .kinds_of_response import Levels, SummaryNames
from .planning import Better
from .roles import STRUCTURE, TableRoles
from .tables import TableData, TableSpec

_MODELS_OF_COVARIATES = ("as_randomised_ancova", "covariates_for_blocks")
ROLES = ("response", "treatment", "block", *STRUCTURE, "covariates")


def family_arguments(name: str) -> dict[str, Any]:
    """The arguments that name a family. The usual ones have switches of their own, or are implied by `out_of`."""
    switches = {"count": "counts", "log": "log", "score": "scores"}
    if name in ("normal", "proportion"):
        return {}
    return {switches[name]: True} if name in switches else {"family": name}


def _name_of_a_test(value: object) -> str:
    return fields.word(value).replace("-", "_").replace(" ", "_")


def _positive_or_percentage(value: object) -> float | str:
    """A percentage stays as it was written, since only some kinds of response can have one."""
    share = fields.percentage(value)
    size = fields.positive(value if share is None else share)
    return size if share is None else str(value).strip()


class AnalysisRequest(TableRoles):
    """The arguments of `analyze`, checked as a spec's keys are."""

    response: Names = ()
    treatment: Names = ()
    covariates: Names = ()
    baseline: Names = ()  # the covariates that are the response itself, from before the treatments
    trend: Label | None = None  # subject:period
    counts: bool = False
    exposure: Label | None = None
    out_of: Label | None = None
    log: bool = False
    family: Annotated[str, BeforeValidator(fields.word)] | None = None  # a plugin's, by name
    scores: bool = False
    levels: Levels = ()
    cumulative: bool | None = None  # None if it is not known whether the same individuals were counted again
    summary: SummaryNames = ()
    variance_by: Label | None = None
    average: bool = False
    subsets: bool = False
    alpha: Annotated[Share, AfterValidator(checked_alpha)] = 0.05
    control: Label | None = None
    margin: Annotated[float | str, BeforeValidator(_positive_or_percentage)] | None = None
    margin_ratio: Positive | None = None
    contrasts: AnalysedContrasts = ()
    curve: Annotated[str, BeforeValidator(fields.word)] | None = None
    dose: Label | None = None
    estimate: Annotated[str, BeforeValidator(fields.word)] | None = None
    price_ratio: Positive | None = None
    one_sided: bool = False
    better: Better | None = None
    model: Label | None = None
    key: TableData = None  # a blind book's
    letters: Annotated[Literal["tukey", "lsd", "bonferroni", "scott_knott"], BeforeValidator(_name_of_a_test)] = "tukey"
    _family: ResponseFamily = PrivateAttr(NORMAL)
    _curves: Mapping[str, DoseCurve] = PrivateAttr({})
    _planned_noises: list[Term] | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _a_baseline_is_a_covariate(cls, data: Any) -> Any:
        if not isinstance(data, dict) or not data.get("baseline"):
            return data
        names: list[str] = []
        for key in [key for key in ("covariates", "baseline") if data.get(key)]:
            with fields.inside(key):
                names += fields.names(data[key])
        return data | {"covariates": list(dict.fromkeys(names))}

    @model_validator(mode="after")
    def _has_what_is_required(self) -> Self:
        for key, what in (("response", "what was measured"), ("treatment", "treatment labels")):
            if not getattr(self, key):
                fix = f"Name the column of {what}. For a field book that was saved as CSV, or is old, give its spec."
                raise FieldError("This is required.", key=key, fix=fix)
        if self.trend is not None and not (len(own := self.trend.split(":")) == 2 and set(own) <= set(self.labelled)):
            fix = "Name the subjects' column and the periods', as cow:period. Each must have another role too."
            raise FieldError("This names no two of the trial's groupings.", key="trend", fix=fix)
        if len(set(self.response)) < len(self.response):
            raise FieldError("A response is named twice.", key="response", fix="Name it once.")
        return self

    @model_validator(mode="after")
    def _one_kind_of_response(self) -> Self:
        sizes = () if self.family else ("exposure" if self.exposure else "counts", "out_of")
        ways = ("family", "counts", "log", "scores") if self.family else (*sizes, "log", "scores")
        given = [key for key in ways if getattr(self, key)]
        if len(given) > 1:
            raise FieldError(f"Both {given[0]} and {given[1]} are given.", key=given[1], fix="Keep one of the two.")
        return self

    def check_curve(self) -> None:
        """Refuse what belongs to a curve, if there is none; and doses that are no treatment."""
        if self.curve and isinstance(self._family, OrderedFamily):
            fix = "Analyse the scores as a measurement for the curve, or test trends with polynomial contrasts."
            raise FieldError("A curve cannot be fitted to scores in classes.", key="curve", fix=fix)
        for key in [key for key in ("dose", "estimate", "price_ratio") if getattr(self, key) and not self.curve]:
            raise FieldError("This is for a curve.", key=key, fix="Name the curve too, such as quadratic.")
        if self.dose and fields.word(self.dose) not in map(fields.word, self.treatment):
            raise FieldError("This is not one of the treatment columns.", key="dose", fix="Name it as a treatment too.")

    @property
    def size(self) -> str | None:
        """The column of each count's total or exposure, or the one number that is so for all."""
        return self.out_of or self.exposure

    @property
    def baselines(self) -> list[str]:
        """The baselines that are fitted. One that a book names may have been left out of the covariates."""
        return [name for name in self.baseline if name in self.covariates]

    @property
    def has_margin(self) -> bool:
        """Whether each treatment is to be held against a margin about the control."""
        return self.margin is not None or self.margin_ratio is not None

    @property
    def may_have_one_value(self) -> bool:
        """If every animal is cured, that can still show a treatment to be inside a margin in points."""
        return self.margin is not None and self._family.is_proportion

    @property
    def family_name(self) -> str | None:
        """The response's family, as `family` names it or a switch implies it. None if it is analysed as it stands."""
        implied = {"proportion": self.out_of, "count": self.counts or self.exposure, "log": self.log}
        implied |= {"score": self.scores}
        return self.family or next((name for name, is_given in implied.items() if is_given), None)

    def in_family(self, family: ResponseFamily) -> Self:
        """The request with the family that `family_name` stands for."""
        found = self.model_copy()
        found._family = family
        return found

    def with_curves(self, curves: Mapping[str, DoseCurve]) -> Self:
        """The request with the kinds of curve that the plugins offer."""
        found = self.model_copy()
        found._curves = curves
        return found

    @property
    def curves(self) -> Mapping[str, DoseCurve]:
        """The kinds of curve, by name, if the request names one."""
        return self._curves

    def as_planned(self, noises: list[Term]) -> Self:
        """The request with the random terms that its workbook stores."""
        found = self.model_copy()
        found._planned_noises = noises
        return found

    def without_covariate(self, name: str) -> Self:
        """The request with one covariate fewer. A model that was named for its covariates goes with the last."""
        left = {key: tuple(one for one in getattr(self, key) if one != name) for key in ("covariates", "baseline")}
        is_model_gone = not left["covariates"] and (self.model or "").strip().lower() in _MODELS_OF_COVARIATES
        return self.model_copy(update={**left, "model": None} if is_model_gone else left)

    def at_one(self, column: str) -> Self:
        """The request for rows that are all of one site or year, in this `column`: it is then in no term."""
        sites = tuple(name for name in self.site if name != column)
        # site:whole_plot is still the whole plots. But site:treatment is now a fixed effect, or one that the rule adds.
        terms = [term.without([column]) for term in self.random_terms]
        random = dict.fromkeys(term.name for term in terms if not set(term) <= {*sites, *self.crossed, TREATMENT})
        found = self.model_copy(update={"site": sites, "random": tuple(random)})
        found._planned_noises = None
        return found

    @property
    def planned_noises(self) -> list[Term] | None:
        """The random terms that a workbook stores of its plan; None where the rule alone is to give them."""
        return self._planned_noises

    @property
    def response_family(self) -> ResponseFamily:
        """The family of the response."""
        return self._family

    @property
    def is_counted(self) -> bool:
        """Whether the response is a count or a proportion, and so is fitted by quasi-likelihood."""
        return isinstance(self._family, CountedFamily) and self._family.is_tested_on_link

    @property
    def combines_rows(self) -> bool:
        """Whether the rows that share all their labels are one observation: their mean, or their total of counts."""
        return self.average or (bool(self.unit) and (self.is_counted or self._has_variances_between_units))

    @property
    def _has_variances_between_units(self) -> bool:
        """Only the finest error goes by group. So for it to be that of whole units, their rows must be averaged."""
        return bool(self.variance_columns) and set(self.variance_columns) <= {*self.crossed, *self.site}

    @property
    def takes_mixed_engine(self) -> bool:
        """Counts do, for their weights, and so do errors whose variances differ."""
        return self.is_structured or self.is_counted or self.variance_by is not None

    @property
    def shared(self) -> tuple[str, ...]:
        """The columns of labels that may have another role too, as that which the variances go by mostly has."""
        return (*super().shared, *self.variance_columns)

    @property
    def variance_columns(self) -> tuple[str, ...]:
        """The columns whose combinations each have an error variance: one, or several as variety:nitrogen."""
        if self.variance_by is None:
            return ()
        is_one = self.variance_by in (*self.crossed, *self.groupings)
        return (self.variance_by,) if is_one else Term.named(self.variance_by).factors

    @classmethod
    def of(cls, table: TableSpec, **others: Any) -> "AnalysisRequest":
        """The request with a pilot's or a layout's own keys, which have been checked, and these others."""
        given = {key: getattr(table, key) for key in table.model_fields_set & TableRoles.model_fields.keys()}
        return cls.model_construct(**given | others)

    @property
    def options(self) -> dict[str, Any]:
        """The arguments that were given, but for the table, as a command has them."""
        given = {key: getattr(self, key) for key in type(self).model_fields if key in self.model_fields_set - {"data"}}
        given |= {"key": getattr(self.key, "name", "KEY")} if "key" in given else {}
        given |= {"contrasts": [one.as_text for one in self.contrasts]} if self.contrasts else {}
        given |= {"levels": ",".join(self.levels)} if self.levels else {}
        given["where"] = [f"{name}={label}" for name, labels in (self.where or {}).items() for label in labels]
        roles = {key: given.pop(key) for key in (*ROLES, "where") if key in given}
        return {key: list(value) if isinstance(value, tuple) else value for key, value in (roles | given).items()}
