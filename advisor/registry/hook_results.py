"""What a plugin offers through its hooks, checked before any of it is used."""

import inspect
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pluggy

from ..contract.design import DesignSpec
from ..contract.document import FORMATS, ReportFormat
from ..contract.plain_words import PlainWords
from ..model.family import ResponseFamily
from ..spec.treatments import TreatmentSpec
from ..stats.curves.dose_curve import DoseCurve
from ..text.did_you_mean import choose_from
from ..text.nouns import noun
from ..version import __version__
from . import hooks
from .declarations import BUILT_IN, Declaration
from .hooks import PLUGIN_API

_SHAPES: dict[str, dict[float, float]] = {"optimum": {0: 0, 1: 1}, "ed50": {0: 0, 1: 0.5, 1e9: 1}}  # by landmark


class Unusable(Exception):
    """Why a plugin cannot be used, in words for its author."""

    pass


@dataclass(frozen=True)
class DesignType:
    """A design type's keys, the plugin that offers it, and the plugins file's defaults for it."""

    name: str
    schema: type[DesignSpec]
    plugin: str
    defaults: Mapping[str, Any]

    @property
    def description(self) -> str:
        """The first line of its class's docstring."""
        return inspect.cleandoc(self.schema.__doc__ or "").split("\n")[0]

    @property
    def plain_words(self) -> PlainWords:
        """Its own. A subclass that has none keeps its parent's questions, under its own name."""
        own, inherited = vars(self.schema).get("plain_words"), getattr(self.schema, "plain_words", None)
        if isinstance(own, PlainWords):
            return own
        plain = PlainWords(name=noun(self.name).capitalize(), use=self.description)
        return replace(inherited, name=plain.name, use=plain.use) if isinstance(inherited, PlainWords) else plain


@dataclass(frozen=True)
class Offers:
    """What one plugin adds."""

    design_types: Mapping[str, DesignType] = field(default_factory=dict)
    formats: Mapping[str, ReportFormat] = field(default_factory=dict)
    check: Callable[..., list[Any]] | None = None  # pluggy's caller of this plugin's advisor_check_advice
    propose: Callable[..., list[Any]] | None = None  # and of its advisor_propose_designs
    families: Mapping[str, ResponseFamily] = field(default_factory=dict)
    treatment_structures: Mapping[str, type[TreatmentSpec]] = field(default_factory=dict)
    curves: Mapping[str, DoseCurve] = field(default_factory=dict)


def offers_of(plugin: object, declared: Declaration) -> Offers:
    """Call a plugin module's hooks, and check their answers. Raises Unusable."""
    _check_version(getattr(plugin, "PLUGIN_API", 1))
    # A manager of its own, so that whatever a hook does is known to be this plugin's doing.
    manager = pluggy.PluginManager(hooks.PROJECT)
    manager.add_hookspecs(hooks)
    manager.register(plugin, declared.name)
    manager.check_pending()
    call = manager.hook
    check = call.advisor_check_advice if call.advisor_check_advice.get_hookimpls() else None
    kinds, formats = _design_types(call.advisor_design_types(), declared), _formats(call.advisor_report_formats())
    propose = call.advisor_propose_designs if call.advisor_propose_designs.get_hookimpls() else None
    families = _families(call.advisor_response_families())
    structures = _structures(call.advisor_treatment_structures())
    offers = Offers(kinds, formats, check, propose, families, structures, _curves(call.advisor_dose_curves()))
    for name, hook in vars(call).items():
        if hasattr(plugin, name) and not hook.get_hookimpls():
            raise Unusable(f"its function {name} is not marked with @advisor.hookimpl")
    if offers == Offers():
        message = "it offers no design type, check or format: it has none of the hooks, such as advisor_design_types"
        raise Unusable(message)
    return offers


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise Unusable(f"its PLUGIN_API is {version!r}, which is no version. Write 'PLUGIN_API = {PLUGIN_API}'")
    if version > PLUGIN_API:
        raise Unusable(
            f"it needs version {version} of the plugin API, but experiment-advisor {__version__} has version "
            f"{PLUGIN_API}. Upgrade experiment-advisor, or use an earlier release of the plugin"
        )


def _by_name(answers: list[Any], is_usable: Callable[[object], bool], problem: str) -> dict[str, Any]:
    """A hook's dicts as one, with the names in lower case. Any other answer is refused with the `problem`."""
    found: dict[str, Any] = {}
    for offered in answers:
        if not isinstance(offered, Mapping) or not all(map(is_usable, offered.values())):
            raise Unusable(problem)
        found |= {name.lower(): one for name, one in offered.items()}
    return found


def _design_types(answers: list[Any], declared: Declaration) -> dict[str, DesignType]:
    problem = "advisor_design_types must return a dict of DesignSpec subclasses that define build()"
    schemas: dict[str, type[DesignSpec]] = _by_name(answers, _is_schema, problem)
    # A field that pydantic cannot handle must fail here, and not in another command. Our own are known to work.
    for schema in () if declared.source == BUILT_IN else schemas.values():
        schema.model_rebuild()
    keys = {key for schema in schemas.values() for key in schema.model_fields}
    for key in declared.defaults.keys() - keys:
        raise Unusable(f"its default '{key}' is not a key of its design. {choose_from(key, sorted(keys))}")
    kinds = {}
    for name, schema in schemas.items():
        defaults = {key: value for key, value in declared.defaults.items() if key in schema.model_fields}
        kinds[name] = DesignType(name, schema, declared.name, defaults)
    return kinds


def _is_schema(schema: object, base: type = DesignSpec) -> bool:
    return isinstance(schema, type) and issubclass(schema, base) and not inspect.isabstract(schema)


def _structures(answers: list[Any]) -> dict[str, type[TreatmentSpec]]:
    structures: dict[str, type[TreatmentSpec]] = {}
    for offered in answers:
        if not isinstance(offered, Mapping) or not all(_is_schema(one, TreatmentSpec) for one in offered.values()):
            raise Unusable("advisor_treatment_structures must return a dict of TreatmentSpec subclasses with build()")
        structures |= offered
    for key, schema in structures.items():
        if key not in schema.model_fields:
            raise Unusable(f"its structure of treatments '{key}' has no key of that name")
    return structures


def _families(answers: list[Any]) -> dict[str, ResponseFamily]:
    problem = "advisor_response_families must return a dict of ResponseFamily objects"
    families: dict[str, ResponseFamily] = _by_name(answers, lambda one: isinstance(one, ResponseFamily), problem)
    for name, family in families.items():
        if family.scale is None and type(family).link is not ResponseFamily.link:
            raise Unusable(f"its family '{name}' has a link, and so must name its scale")
        _check_link(name, family)
    return families


def _check_link(name: str, family: ResponseFamily) -> None:
    """A wrong inverse or slope would give wrong means and errors, with no other sign."""
    means, step = np.array([0.2, 0.6]), 1e-5
    values = family.link(means)
    if not np.allclose(family.natural(values), means):
        raise Unusable(f"in its family '{name}', natural is not the inverse of link")
    if not np.allclose(
        (family.natural(values + step) - family.natural(values - step)) / (2 * step), family.slope(means)
    ):
        raise Unusable(f"in its family '{name}', slope is not the derivative of natural")


def _curves(answers: list[Any]) -> dict[str, DoseCurve]:
    """A shape that is not scaled as its landmark says would give a wrong dose, with no other sign."""
    problem = "advisor_dose_curves must return a dict of DoseCurve objects"
    curves: dict[str, DoseCurve] = _by_name(answers, lambda one: isinstance(one, DoseCurve), problem)
    for name, curve in curves.items():
        for key in [key for key in ("title", "description", "in_r") if not isinstance(getattr(curve, key, None), str)]:
            raise Unusable(f"its curve '{name}' has no {key}")
        wanted = _SHAPES.get(curve.landmark)
        if wanted is None:
            raise Unusable(f"the landmark of its curve '{name}' must be 'optimum' or 'ed50'")
        if not np.allclose(curve.shape(np.array([*wanted], dtype=float), 1.5), [*wanted.values()], atol=1e-6):
            must = ", ".join(f"{share:g} at {dose:g}" for dose, share in wanted.items())
            raise Unusable(f"the shape of its curve '{name}' must be {must}")
    return curves


def _formats(answers: list[Any]) -> dict[str, ReportFormat]:
    problem = "advisor_report_formats must return a dict of ReportFormat objects"
    formats: dict[str, ReportFormat] = _by_name(answers, lambda one: isinstance(one, ReportFormat), problem)
    for name, format in formats.items():
        if name in (*FORMATS, "xlsx"):
            raise Unusable(f"its format '{name}' is one of the built-in formats. Give it another name")
        if not re.fullmatch(r"(\.\w+)?", format.suffix):
            raise Unusable(f"the suffix of its format '{name}' must be a file's ending, such as '.tex'")
    return formats
