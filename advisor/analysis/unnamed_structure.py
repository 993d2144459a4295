"""Structure that a table shows and its analysis lacks. It is found from how labels fall, never from columns' names."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy import special

from ..spec.analysis_request import AnalysisRequest
from ..statements import Caution, Statement, warning
from ..stats.arrays import Integers
from ..stats.inference.residual_checks import Residuals
from ..stats.structure.orthogonality import is_nested
from ..study.measured_trial import MeasuredTrial
from ..study.structured_trial import EXPERIMENTAL_UNIT, StructuredTrial
from ..tables import Table
from ..tables.table import natural
from ..variation_levels import BLOCK, TREATMENT

_MOST_COLUMNS = 60
_MOSTLY = 0.8  # of rows or cells: plots get lost
_CLEARLY, _FAIRLY = 0.001, 0.05  # p-values
Finding = tuple[Statement, dict[str, Any]]  # why the result may be wrong, and the arguments that would mend it


def _size(codes: Integers) -> int:
    return int(codes.max()) + 1


def _joint(*groupings: Integers) -> Integers:
    codes = groupings[0]
    for other in groupings[1:]:
        codes = np.unique(codes * _size(other) + other, return_inverse=True)[1]
    return codes


def _same(first: Integers, second: Integers) -> bool:
    return _size(first) == _size(second) and is_nested(first, second)


def unnamed_structure(
    trial: MeasuredTrial, table: Table, request: AnalysisRequest, residuals: Residuals, known: Collection[str]
) -> Iterator[Caution]:
    """A warning for what the table's other columns show, with the corrected command. `known` ones are not looked at."""
    layout = _Layout(trial, request, residuals, *_unused_columns(trial, table, request, known))
    found = layout.factors() or layout.units() or layout.balanced() or layout.whole_plots()
    if found is not None:
        why, mended = found
        yield warning("structure_not_named", why=why, command=(request.data, request.options | mended))
    elif parts := _in_two_parts(trial, request):
        yield warning("structure_not_named.in_labels", column=request.treatment[0], first=parts[0], second=parts[1])


def _unused_columns(
    trial: MeasuredTrial, table: Table, request: AnalysisRequest, known: Collection[str]
) -> tuple[dict[str, Integers], dict[str, list[str]]]:
    """Each one's classes (n,) and their labels, if it is filled in and groups the rows at all."""
    named = {*request.response, *request.covariates, *trial.units.labels, *trial.units.values, *known}
    places, found, labels = {table.positions[name] for name in named & table.positions.keys()}, {}, {}
    for name in [name for name, place in table.positions.items() if place not in places][:_MOST_COLUMNS]:
        texts, classes = table.texts(name), dict[str, int]()
        codes = np.array([classes.setdefault(texts[at].strip(), len(classes)) for at in trial.units.positions.tolist()])
        if 1 < len(classes) < len(codes) and "" not in classes:
            found[name], labels[name] = codes, sorted(classes, key=natural)
    return found, labels


@dataclass(frozen=True, eq=False)
class _Layout:
    trial: MeasuredTrial
    request: AnalysisRequest
    residuals: Residuals
    columns: Mapping[str, Integers]
    labels: Mapping[str, Sequence[str]]

    @cached_property
    def treatments(self) -> Integers:
        return self.trial.cells.by_unit(TREATMENT)

    @cached_property
    def applied(self) -> dict[str, Integers]:
        return {name: self.trial.units.labels[name].codes for name in self.request.treatment}

    @cached_property
    def blocks(self) -> Integers:
        """The finest of the fixed factors' classes; all 0 if there are none."""
        return _joint(0 * self.treatments, *map(self.trial.cells.by_unit, self.trial.baseline.terms.fixed))

    @cached_property
    def named(self) -> list[Integers]:
        """The groupings that the analysis allows for."""
        if isinstance(self.trial, StructuredTrial):
            return [one.classes.codes for one in self.trial.groupings]
        on_means = "cell_means" in (self.request.model or "")
        return [self.blocks, _joint(self.blocks, self.treatments)][: 1 + on_means]

    def _is_named(self, codes: Integers) -> bool:
        return any(_same(one, codes) or _same(one, _joint(self.blocks, codes)) for one in self.named)

    def factors(self) -> Finding | None:
        """Two columns whose combinations are one treatment column's labels."""
        for column, applied in self.applied.items():
            inside = {name: codes for name, codes in self.columns.items() if is_nested(applied, codes)}
            for (first, one), (second, other) in combinations(inside.items(), 2):
                if _size(one) * _size(other) == _size(applied) == _size(_joint(one, other)):
                    treatments = [*(name for name in self.applied if name != column), first, second]
                    why = Statement("structure.factors", column=column, first=first, second=second)
                    whole = [name for name in (first, second) if self._has_own_error(inside[name], _FAIRLY)]
                    return why, {"treatment": treatments, "control": None, "whole_plot": whole[:1]}
        return None

    def _has_own_error(self, factor: Integers, alpha: float) -> bool:
        """Whether a factor's effects change from block to block by more than the residual error accounts for."""
        df = (_size(self.blocks) - 1) * (_size(factor) - 1)
        is_plain = bool(self.request.block) and not self.request.is_structured and not self.trial.cells.replicated
        return is_plain and self._explains(_joint(self.blocks, factor), df=df, alpha=alpha)

    def whole_plots(self) -> Finding | None:
        """One factor of a factorial whose plots in a block are clearly alike, as in a split plot."""
        for name, codes in self.applied.items() if len(self.applied) > 1 else ():
            if self._has_own_error(codes, _CLEARLY):
                return Statement("structure.own_error", column=name), {"whole_plot": [name]}
        return None

    def _units(self) -> Iterator[tuple[str, Integers, list[str]]]:
        """Each column whose classes hold several rows and one level of some treatment factors; and those factors."""
        for name, own in self.columns.items():
            if sum(bool(re.fullmatch(r"-?\d*[.,]\d+", label)) for label in self.labels[name]) > _size(own) / 2:
                continue  # it is a measurement, and no label
            for codes in (own, _joint(self.blocks, own)):  # its labels may restart in each block
                whole = [factor for factor, applied in self.applied.items() if is_nested(codes, applied)]
                if not whole or np.mean(np.bincount(codes)[codes] > 1) < _MOSTLY or self._is_named(own):
                    continue
                levels = _joint(*(self.applied[factor] for factor in whole))
                # One that only recodes the treatments, or divides a named unit, changes no test of them.
                allowed = [one for one in self.named if is_nested(one, levels) and is_nested(codes, one)]
                if not is_nested(levels, own) and _size(codes) > _size(levels) and not allowed:
                    is_replicated = np.mean(np.bincount(levels[np.unique(codes, return_index=True)[1]]) > 1) >= _MOSTLY
                    yield from [(name, codes, whole)] if is_replicated else []
                    break

    def units(self) -> Finding | None:
        """A column that groups rows within a treatment: pens, plots or animals."""
        for name, codes, whole in self._units():
            if len(whole) < len(self.applied):
                is_by_block = self.request.block and _same(
                    codes, _joint(self.blocks, *map(self.applied.__getitem__, whole))
                )
                mended = {"whole_plot": whole} if is_by_block else {"random": [*self.request.random, name]}
                return Statement("structure.whole_plots", column=name, names=whole), mended
            if len(self.request.block) == 1 and _size(_joint(codes, self.blocks)) == len(codes):
                why = Statement("structure.times", column=name, block=self.request.block[0])
                return why, {"block": None, "unit": [name], "time": self.request.block[0]}
            for other, within in self.columns.items():
                if (
                    _size(_joint(codes, within)) == len(codes)
                    and self._is_balanced(within)
                    and self._explains(within, codes)
                ):
                    why = Statement("structure.traits", column=name, other=other)
                    return why, {"where": [*self.request.options["where"], f"{other}={self.labels[other][0]}"]}
            return Statement("structure.units", column=name), {"unit": [name]}
        return None

    def _is_balanced(self, codes: Integers) -> bool:
        """Whether every treatment has the same number of rows in each class, but for a few that are lost."""
        if _size(codes) * _size(self.treatments) * _MOSTLY > len(codes):
            return False
        counts = np.bincount(
            codes * _size(self.treatments) + self.treatments, minlength=_size(codes) * _size(self.treatments)
        )
        return bool(np.mean(counts == counts.max()) >= (_MOSTLY if counts.max() < 4 else 0.6))

    def _explains(self, codes: Integers, *held: Integers, df: int = 0, alpha: float = _CLEARLY) -> bool:
        """Whether the residuals differ clearly between some classes, once they are centred within the `held` ones."""
        values, df, left = self.residuals.plain, df or _size(codes) - 1, self.residuals.error_df
        for one in held:
            values, left = values - (np.bincount(one, values) / np.bincount(one))[one], min(left, len(one) - _size(one))
        between = float(np.sum(np.bincount(codes, values) ** 2 / np.bincount(codes)))
        rest = max(float(values @ values) - between, 1e-12 * between)
        return left > df and between > 0 and special.fdtrc(df, left - df, between / df / (rest / (left - df))) < alpha

    def balanced(self) -> Finding | None:
        """A column whose every class has all the treatments alike: replicates, sites or traits."""
        request, cells = self.request, self.trial.cells
        for name, codes in sorted(self.columns.items(), key=lambda item: _size(item[1])):
            if not self._is_balanced(codes) or any(_same(one, codes) for one in self.named):
                continue
            if is_nested(self.blocks, codes):  # the blocks hold it, and only its interaction with treatments is missed
                df = (_size(codes) - 1) * (_size(self.treatments) - 1)
                if not request.site and self._explains(_joint(codes, self.treatments), df=df):
                    return Statement("structure.groups_blocks", column=name), {"site": [name]}
            elif self._is_named(codes):
                continue
            elif EXPERIMENTAL_UNIT in cells.factors and not is_nested(cells.by_unit(EXPERIMENTAL_UNIT), codes):
                if self._explains(codes):  # else it only numbers a unit's subsamples
                    why = Statement("structure.traits", column=request.unit[0], other=name)
                    return why, {"where": [*request.options["where"], f"{name}={self.labels[name][0]}"]}
            elif not any(is_nested(one, codes) for one in self.named[1:] if request.is_structured) or not request.block:
                return self._as_blocks(name, codes, self.labels[name][0])
        return None

    def _as_blocks(self, name: str, codes: Integers, label: str) -> Finding:
        request, within = self.request, _joint(self.blocks, codes)
        if BLOCK not in self.trial.cells.factors:
            return Statement("structure.replicates", column=name), {"block": [name]}
        sizes, is_plain = np.bincount(within), len(request.block) == 1 and not request.is_structured
        if is_plain and sizes.max() == 1:
            why = Statement("structure.crossed", column=name, block=request.block[0])
            return why, {"block": None, "row": request.block[0], "column": name}
        why = Statement("structure.restart", column=name, block=request.block[0], label=label)
        if is_plain and sizes.max() < _size(self.treatments) * _MOSTLY:
            why = Statement("structure.incomplete", column=name, block=request.block[0])
            return why, {"block": [name], "incomplete_block": list(request.block)}
        return why, {"site": [*request.site, name]}


def _in_two_parts(trial: MeasuredTrial, request: AnalysisRequest) -> tuple[Sequence[str], Sequence[str]] | None:
    """The levels of two factors, where a treatment column's labels are all their combinations: dry-v1, or N0P1."""
    labels = trial.units.labels[request.treatment[0]].labels if len(request.treatment) == 1 else []
    for pattern in (r"([^\W_]+)[\W_]+([^\W_]+)", r"([^\W\d_]+\d+)([^\W\d_]+\d+)"):
        parts = [match.groups() for label in labels if (match := re.fullmatch(pattern, label))]
        first, second = (list(dict.fromkeys(one[at] for one in parts)) for at in (0, 1))
        if min(len(first), len(second)) > 1 and len(first) * len(second) == len(set(parts)) == len(labels):
            return first, second
    return None
