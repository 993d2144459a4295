"""From a spec with `choose` to a Request."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ..contract.design import block_design
from ..errors import FieldError, KeyPath, shown
from ..fieldbook.plots import FIELD_KEYS
from ..model.family import ResponseFamily
from ..model.treatments import structure_in
from ..registry import Registry
from ..spec import fields, limits
from ..spec.choosing import ChoiceSpec
from ..spec.contrasts import position
from ..spec.keys import SIZES_OF_A_GOAL, Covariate
from ..spec.several_responses import documents_by_response, has_responses
from ..spec.treatments import Factorial
from ..spec.validation import validated
from ..spec.yaml_parsing import SpecDocument
from ..stats.levels import BLOCK, SITE, SUBSAMPLE, TIME, UNIT, YEAR
from ..study.design.structure import structure_of, wrapped
from ..study.design.trial import cells_of
from ..study.families import family_of, with_usual_score
from ..study.goals.contrasts import factor_with_level
from ..study.loading import Source, read_spec
from ..study.noise.assumed_noise import given_variances, with_usual_keys
from ..study.noise.linking import on_its_scale
from ..study.noise.of_a_summary import for_its_summary
from ..tables.noting import TableNotes, noting_tables
from ..text.did_you_mean import choose_from
from .field import field_stock
from .herd import herd_stock
from .stock import Stock

ANIMAL = "animal"  # a cost for each, however many periods it serves
_OF_SIGMA = ("sigma", "cv", "icc", "dispersion", "typical_range", "subsample_sd")
_REPLACED = ("version", "choose", "covariates", "assume", "costs")
_BY_DIFFERENCES = "A choice goes by differences. Add the curve to the design that is chosen."
_FOR_A_KNOWN_DESIGN = {
    ("goal", "estimate"): _BY_DIFFERENCES,
    ("assume", "pilot"): "A pilot's SDs hold only for its own blocks. Give it as choose.field.table.",
    ("assume", "published"): "A paper's error is that within its own blocks, and a choice needs the whole SD.",
    ("assume", "repeatability"): "For a choice, this is given as choose.animals.repeatability.",
    ("costs", "max_units"): "The field or the animals at hand say how many units there can be.",
}


@dataclass(frozen=True, eq=False)
class Request:
    """What there is to choose for."""

    spec: ChoiceSpec
    document: SpecDocument
    registry: Registry
    treatments: Sequence[str]  # with any factors for large plots first
    large_plots: tuple[str, ...]
    stock: Stock
    shared: Mapping[str, Any]  # the keys that every candidate's spec has
    prices: Mapping[str, float]  # by what is counted
    table_notes: TableNotes
    responses: Mapping[str, "Request"] = field(default_factory=dict)  # by name, where the spec lists several

    @property
    def pen_size(self) -> int:
        """The animals in a unit; 1 for a plot."""
        return self.spec.choose.animals.pen_size if self.spec.choose.animals else 1

    @property
    def control(self) -> int | None:
        """Its place among the treatments, if the goal is to compare the others with it."""
        goal = self.spec.goal
        if goal.margin is None and fields.word(goal.test or "overall") != "dunnett":
            return None
        if goal.control is not None and factor_with_level(self.treatments, goal.control):
            return None
        with fields.inside("goal", "control"):
            return 0 if goal.control is None else position(goal.control, self.treatments)

    @property
    def has_goal(self) -> bool:
        """Whether there is something to size the trial for."""
        goal = self.spec.goal
        return any(getattr(goal, key) for key in SIZES_OF_A_GOAL)

    @property
    def seeks_cheapest(self) -> bool:
        """Whether the trial is to be no larger than its goal needs."""
        return self.has_goal and self.spec.costs is not None


def asks_for_a_choice(document: SpecDocument) -> bool:
    """Whether a spec has `choose` in place of `design`."""
    return isinstance(document.data, dict) and "choose" in document.data and "design" not in document.data


def load_request(source: Source | SpecDocument, registry: Registry) -> Request:
    """Read and check a spec with `choose`, and any table that it names."""
    document = source if isinstance(source, SpecDocument) else read_spec(source)
    if has_responses(document) and asks_for_a_choice(document):
        return _with_responses(document, registry)
    with document.placing(), noting_tables() as notes:
        if not asks_for_a_choice(document):
            has_design = isinstance(document.data, dict) and "design" in document.data
            message = "This spec has its design already." if has_design else "This has no 'choose:' key."
            fix = "Write 'choose:' in place of 'design:', with the treatments and a field or animals."
            raise FieldError(message, key=["design"] * has_design, fix=fix)
        spec = validated(ChoiceSpec, document.data, document, structures=registry.treatment_structures)
        family = family_of(spec, registry)
        _refuse_unused(spec, family)
        with fields.inside("choose"):
            limits.check_size(treatments=len(spec.choose.treatments), units=0)
        treatments, large_plots = _large_plots_first(spec)
        sigma, noise = _noise(spec, treatments, family)
        stock = _stock(spec, sigma)
        given = document.data.get("assume") or {}
        assume = {key: value for key, value in given.items() if key not in _OF_SIGMA and value is not None}
        assume = ({"mean": float(f"{stock.mean:.6g}")} if stock.mean else {}) | noise | assume
        own = {key: value for key, value in document.data.items() if key not in _REPLACED and value is not None}
        shared = {**stock.keys, **own, "assume": assume}
        prices = _prices(spec, shared, registry)
        return Request(spec, document, registry, treatments, large_plots, stock, shared, prices, notes)


def _with_responses(document: SpecDocument, registry: Registry) -> Request:
    """The first response's request, which holds them all. They differ only in their kind, their SD and their goal."""
    with document.placing():
        documents = documents_by_response(document)
        _refuse_for_several(document.data)
    each = {name: load_request(one, registry) for name, one in documents.items()}
    from_the_table = [at for at, one in enumerate(each.values()) if not one.spec.assume.model_fields_set & {*_OF_SIGMA}]
    if len(from_the_table) > 1:
        with document.placing():
            fix = "Give this one its 'sigma:', or 'cv:' and 'mean:'."
            key = "responses", from_the_table[1], "assume"
            raise FieldError("The field's table can give the SD of only one response.", key=key, fix=fix)
    return replace(next(iter(each.values())), responses=each)


def _refuse_for_several(spec: Mapping[str, Any]) -> None:
    """The keys that cannot hold for all the responses at once."""
    for at in [at for at, one in enumerate(spec["responses"]) if one.get("explains") is not None]:
        fix = "Give the shares under 'covariates' for the choice, and each response's own in the spec that it writes."
        raise FieldError("A choice takes all responses to vary alike.", key=("responses", at, "explains"), fix=fix)
    land = spec["choose"].get("field") if isinstance(spec["choose"], dict) else None
    if len(spec["responses"]) > 1 and isinstance(land, dict) and land.get("gradient"):
        message = "A gradient is in the unit of one response, and there are several."
        fix = "Give the field's 'pattern' as sloping or sloping_across, which holds for them all."
        raise FieldError(message, key=("choose", "field", "gradient"), fix=fix)


def _refuse_unused(spec: ChoiceSpec, family: ResponseFamily) -> None:
    """Those keys that would be passed over in silence, or that clash with what `choose` says."""
    animals, from_material = spec.choose.animals, "This follows from the field or the animals, for each design."
    unused: dict[KeyPath, str] = {(key,): from_material for key in spec.model_fields_set & {"units", "simulation"}}
    unused |= {("plan", key): from_material for key in spec.plan.model_fields_set & {*FIELD_KEYS, "order", "together"}}
    unused |= {("assume", key): from_material for key in spec.assume.model_fields_set & {"block_sd", "cell_sd"}}
    for (part, name), message in _FOR_A_KNOWN_DESIGN.items():
        unused |= {(part, name): message} if getattr(getattr(spec, part), name, None) is not None else {}
    unused |= {("curve",): _BY_DIFFERENCES} if spec.curve else {}
    if spec.sites and spec.choose.sites > 1:
        unused["sites",] = "The sites at hand are given under 'choose' too."
    if animals and animals.pen_size > 1 and spec.subsamples:
        unused["subsamples",] = "The animals of a pen are its subsamples."
    if animals and animals.pen_size > 1 and family.is_counted:
        fix = "Give the number of pens as the count, and remove the pen size. Deaths in pens of 5 are then out of 5."
        raise FieldError("Counts are planned for whole pens.", key=("choose", "animals", "pen_size"), fix=fix)
    has_list = (animals and animals.table) or (spec.choose.field and getattr(spec.choose.field.table, "id", None))
    if has_list and (spec.sites or spec.years or spec.choose.sites > 1):
        key = ("sites",) if spec.sites else ("years",) if spec.years else ("choose", "sites")
        unused[key] = "A table lists the units of one site in one year."
    for at, one in enumerate(spec.covariates):
        if one.values is not None or isinstance(one.explains, dict) or one.level not in (None, UNIT, "plot", ANIMAL):
            message = "Here a covariate is measured on each plot or animal, and has only a name, a share and a cost."
            unused["covariates", at] = message
    for path, message in sorted(unused.items(), key=str):
        raise FieldError(message, key=path, fix="Remove this key from the spec for the choice.")
    if sum(one.explains for one in spec.covariates) > limits.MOST_EXPLAINED:  # type: ignore[misc]
        fix = "Give each covariate only what it adds to the others."
        raise FieldError("The shares add up to all the variation, or more.", key="covariates", fix=fix)


def _large_plots_first(spec: ChoiceSpec) -> tuple[Sequence[str], tuple[str, ...]]:
    """A split plot lists its whole plots' factors first, so every design must."""
    treatments, named = spec.choose.treatments, spec.choose.large_plots
    if not named:
        return treatments, ()
    factors = structure_in(treatments).factors
    with fields.inside("choose", "large_plots"):
        if len(factors) < 2:
            fix = "Give the treatments as factors, such as {irrigation: [dry, wet], nitrogen: 3}."
            raise FieldError("This is for one of two or more factors.", fix=fix)
        by_word = {fields.word(name): name for name in factors}
        for name in [name for name in named if fields.word(name) not in by_word]:
            raise FieldError(f"There is no factor called {shown(name)}.", fix=choose_from(name, factors))
        large = tuple(name for word, name in by_word.items() if word in map(fields.word, named))
        if large == tuple(factors)[: len(large)]:
            return treatments, large
        goal = spec.goal
        if goal.treatment_means or goal.control or any(one.coefficients for one in goal.contrasts):
            fix = "List it first under 'treatments', and give the goal's means and labels in that order."
            raise FieldError("A factor for large plots must come first here.", fix=fix)
        return Factorial({name: factors[name] for name in dict.fromkeys([*large, *factors])}), large


def _noise(
    spec: ChoiceSpec, treatments: Sequence[str], family: ResponseFamily
) -> tuple[float | None, dict[str, float]]:
    """Sigma, from whichever keys give it; and the keys of `assume` that those leave to be stated."""
    base = block_design(treatments, 2, 1)  # any design will do to read them
    at_sites = spec.model_copy(update={"sites": ("1", "2")}) if spec.choose.sites > 1 else spec
    design = wrapped(base, structure := structure_of(at_sites, base, family))
    own = for_its_summary(spec, structure, treatments)
    with fields.inside("assume"):
        assume = with_usual_score(with_usual_keys(own.assume, structure, base), structure.family)
    if spec.choose.animals and spec.choose.animals.pen_size > 1:  # each design will have its animals as subsamples
        assume = assume.model_copy(update={"subsample_loss": None})
    natural, assume, _ = on_its_scale(own, assume, structure, design)
    with fields.inside("assume"):
        variances = given_variances(assume, cells_of(design), structure) or {}
    if natural.is_guessed:
        fix = "Add a typical_range, a dispersion or sigma."
        raise FieldError("A choice needs to know how much the units vary.", key="assume", fix=fix)
    noise = {"subsample_sd": variances[SUBSAMPLE] ** 0.5} if SUBSAMPLE in variances else {}
    noise |= {"mean": natural.mean} if natural.mean and not assume.shares else {}
    return variances[UNIT] ** 0.5 if variances else None, noise


def _as_measured(covariate: Covariate) -> Covariate:
    """With the share that can be used. One that a table is to give has its error of measurement in it already."""
    assert not isinstance(covariate.explains, dict)
    if covariate.affected_by_treatment:
        return covariate.model_copy(update={"explains": 0.0})
    if not covariate.explains:
        return covariate
    return covariate.model_copy(update={"explains": covariate.explains * covariate.reliability})


def _stock(spec: ChoiceSpec, sigma: float | None) -> Stock:
    keys, covariates = spec.choose, [*map(_as_measured, spec.covariates)]
    if sigma is None and (not (keys.field and keys.field.table) or spec.subsamples or spec.response.type != "normal"):
        fix = "Add 'sigma:', or 'cv:' and 'mean:', for single plots or animals with no blocking."
        raise FieldError("A choice needs to know how much the units vary.", key="assume", fix=fix)
    with fields.inside("choose", "field" if keys.field else "animals"):
        if keys.field:
            return field_stock(keys.field, covariates, sigma)
        assert keys.animals is not None and sigma is not None  # noqa: PT018 (both are for the type checker)
        stock = herd_stock(keys.animals, covariates, sigma, bool(keys.large_plots))
        return (
            replace(stock, keys={"unit_name": spec.unit_name})
            if spec.unit_name and "subsamples" not in stock.keys
            else stock
        )


def _prices(spec: ChoiceSpec, shared: Mapping[str, Any], registry: Registry) -> dict[str, float]:
    if spec.costs is None:
        return {}
    factors = [name for kind in registry.design_types.values() for name in kind.schema.factor_names]
    known = dict.fromkeys([UNIT, BLOCK, SITE, YEAR, SUBSAMPLE, TIME, *[ANIMAL] * bool(spec.choose.animals), *factors])
    known |= {"out_of": None} if spec.response.out_of else {}
    own = {spec.unit_name: UNIT, spec.response.counted: "out_of"}
    own |= {spec.subsamples.name: SUBSAMPLE} if spec.subsamples else {}
    own |= {spec.choose.animals.called: ANIMAL} if spec.choose.animals else {}
    found = {}
    for key, value in spec.costs:
        if value is None or key == "budget":
            continue
        with fields.inside("costs", key):
            name = own.get(key, key)
            if name not in known:
                raise FieldError(f"Unknown key {shown(key)}.", fix=choose_from(key, [*known, "budget"]))
            found[name] = fields.not_negative(value)
    return found
