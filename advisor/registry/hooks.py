"""The hooks that a plugin may implement."""

from collections.abc import Iterable, Mapping
from typing import Any

import pluggy

from ..contract.design import DesignSpec
from ..contract.document import ReportFormat
from ..contract.proposal import Material, Proposal
from ..model.family import ResponseFamily
from ..spec.treatments import TreatmentSpec
from ..stats.curves.dose_curve import DoseCurve

PROJECT = "experiment_advisor"  # also the entry point group
# It rises when a release offers plugins something new. Plugins for every earlier version keep loading.
PLUGIN_API = 3
hookspec = pluggy.HookspecMarker(PROJECT)
hookimpl = pluggy.HookimplMarker(PROJECT)


@hookspec
def advisor_design_types() -> Mapping[str, type[DesignSpec]]:  # type: ignore[empty-body]
    """The plugin's design types, by the name that a spec gives as `design.type`."""


@hookspec
def advisor_treatment_structures() -> Mapping[str, type[TreatmentSpec]]:  # type: ignore[empty-body]
    """Ways to give any design's `treatments`, by the key that marks each."""


@hookspec
def advisor_response_families() -> Mapping[str, ResponseFamily]:  # type: ignore[empty-body]
    """Kinds of response, by the name that a spec gives as `response.type`, and `analyze` takes as `family`."""


@hookspec
def advisor_dose_curves() -> Mapping[str, DoseCurve]:  # type: ignore[empty-body]
    """Kinds of curve, by the name that a spec gives as `curve.type`, and `analyze` takes as `curve`."""


@hookspec
def advisor_propose_designs(material: Material) -> Iterable[Proposal]:  # type: ignore[empty-body]
    """Designs of the plugin's own types that `advisor choose` is to try on a field or a herd."""


@hookspec
def advisor_check_advice(advice: Any, keys: DesignSpec) -> Iterable[tuple[str, str]] | None:
    """Further warnings, as code and message, about the Advice on any spec. `keys` are those under its `design`."""


@hookspec
def advisor_report_formats() -> Mapping[str, ReportFormat]:  # type: ignore[empty-body]
    """Further formats for every report, by the name that `--format` takes."""
