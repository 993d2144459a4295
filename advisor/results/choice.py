"""A choice of design as frozen records. Their fields are the JSON report's; docs/choose.md describes them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..disk.files import check_free, check_not_input, write_file
from ..errors import InputError, Problem
from ..spec.writing import A_FRAME, plain_spec, yaml_text
from ..text.statements import Caution, Explained
from .json_and_frames import Report, frame_of

if TYPE_CHECKING:
    import pandas as pd

Grid = tuple[tuple[int | None, ...], ...]


@dataclass(frozen=True)
class BlockLayout:
    """The classes of one of a design's factors, at one site."""

    factor: str
    count: int
    units: int  # in the largest
    rows: int | None  # if all are the same rectangle of plots
    columns: int | None
    _fewest: int = field(default=0, compare=False)  # units, in the smallest
    _is_nested: bool = True  # it crosses no other factor


@dataclass(frozen=True, kw_only=True)
class DesignCandidate(Explained):
    """One design, as the advice judges it on the material."""

    type: str
    title: str
    units: int
    animals: int | None
    sites: int
    blocks: tuple[BlockLayout, ...]
    covariates: tuple[str, ...]
    analysis: str
    error_df: float
    sed: float
    lsd: float
    detectable_difference: float | None
    goal_power: float | None
    reaches_goal: bool | None
    cost: float | None
    complexity: int
    is_usual: bool
    spec: Mapping[str, Any] = field(compare=False)  # it may hold a DataFrame
    map: Grid
    _outlines: Grid = ()  # the same, for the coarsest factor
    _weakest: str | None = None
    _pair_power: float | None = None
    _width: float = 0  # what it is ranked by


@dataclass(frozen=True, kw_only=True)
class Saving:
    """What the chosen design saves against the usual one, in plots or animals and in money."""

    at_goal: bool  # both are at the size that the goal needs; otherwise, at the same standard error
    usual_needs: int
    units: int
    cost: float | None


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Explained):
    """The choice, were the SD of the material's pattern `strength` times as large."""

    strength: float
    holds: bool
    best: str
    loss: float  # by what share the chosen design is then less precise than the most precise
    sed: float
    goal_power: float | None


@dataclass(frozen=True)
class RuledOut(Explained):
    """A design that was not judged, or that failed."""

    title: str
    reason: str


@dataclass(frozen=True)
class Screened(Explained):
    """One shape and size of a design, with its standard error at one site by formula."""

    title: str
    units: int
    blocks: tuple[BlockLayout, ...]
    sed: float


@dataclass(frozen=True)
class Variation:
    """The material that every design was tried on."""

    sigma: float
    shares: Mapping[str, float]
    row_correlation: float | None
    column_correlation: float | None
    rows: int | None
    columns: int | None


@dataclass(frozen=True, kw_only=True, repr=False)
class DesignChoice(Report):
    """What `choose` returns. It prints as its summary."""

    name: str | None
    summary: tuple[str, ...]
    warnings: tuple[Caution, ...]
    candidates: tuple[DesignCandidate, ...]  # the best first
    saving: Saving | None
    sensitivity: tuple[Sensitivity, ...]
    ruled_out: tuple[RuledOut, ...]
    screened: tuple[Screened, ...]
    variation: Variation
    assumptions: tuple[str, ...]
    for_other_designs: Mapping[str, Any] = field(default_factory=dict)  # `assume` and `covariates`, with no blocking
    deciding_response: str | None = None  # where the spec lists several: that which the figures are for
    powers: Mapping[str, float | None] = field(default_factory=dict)  # each of those's, in the winner
    _study: Any = field(default=None, compare=False)  # the winner's, for its nouns and its goal
    _seeks_cheapest: bool = False
    _has_budget: bool = False
    _lacks_table: bool = False  # the winner's blocks are of animals that are yet to be listed
    _is_fitted: bool = False  # the pattern is from a table
    _in_pens: bool = False
    _inputs: tuple[str | None, ...] = field(default=(), compare=False)

    @property
    def spec(self) -> Mapping[str, Any]:
        """The winner's, for `advise` and `plan`."""
        return self.candidates[0].spec

    def to_dict(self) -> dict[str, Any]:
        """The JSON report, in plain dicts and lists."""
        found = super().to_dict()
        return found | {"candidates": [one | {"spec": plain_spec(one["spec"])} for one in found["candidates"]]}

    def to_frame(self) -> "pd.DataFrame":
        """The candidates, a row for each."""
        tables = {"candidates": (DesignCandidate, ["title"], [vars(one) for one in self.candidates])}
        return frame_of(tables, "candidates").drop(columns=["map"])

    def write(self, path: str | os.PathLike[str], *, force: bool = False) -> None:
        """Save the winner's spec. A file that exists is replaced only with `force`."""
        target, spec = Path(path), plain_spec(self.spec)
        if (table := spec.get("units", {}).get("data")) == A_FRAME:
            raise InputError(
                Problem("A spec cannot hold a DataFrame.", "Save the table, and give its path.", str(path))
            )
        for source in filter(None, [*self._inputs, table]):
            check_not_input(target, Path(source))
        check_free(target, force)
        if table and Path(table).anchor == target.resolve().anchor:
            spec["units"]["data"] = Path(os.path.relpath(table, target.resolve().parent)).as_posix()
        heading = "# Chosen by 'advisor choose'. Its SDs hold for this design in this layout.\n"
        if whole := self.for_other_designs.get("assume", {}).get("sigma"):
            heading += f"# For any other, sigma is {whole}, and the shares and the other SDs must be given afresh.\n"
        write_file(
            target,
            ("" if target.suffix.lower() == ".json" else heading).encode() + yaml_text(spec, target.suffix).encode(),
        )
