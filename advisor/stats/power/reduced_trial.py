"""A planned trial in few dimensions: its treatments' least-squares estimates, and the segments of its error."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TypeVar

import numpy as np

from ..arrays import Floats
from ..inference.hypotheses import FactorialEffect
from ..levels import CELL, SUBSAMPLE, TREATMENT, UNIT
from ..mixed.many_tests import Covariances, Truth
from ..mixed.segments import Segment, stacks_of
from ..monte_carlo import SEED, even_normals, wishart_rows
from ..structure.copies import Copies
from ..structure.covariance import Noise
from ..structure.orthogonality import is_nested
from ..structure.ranks import Spaces
from ..structure.terms import Terms
from .error_parts import Spare, between_copies, merged, model_error

_MOST_DRAWN_CORE = 48  # rows, over all the times. A larger one has many df, and takes too long to fit in many trials.
Scale = TypeVar("Scale", float, Floats)


@dataclass(frozen=True, eq=False)
class TrueNoise:
    """What is assumed of a trial, once its model's covariates have explained their part."""

    levels: Mapping[str, Floats]  # each level's covariance over the times (k, k)
    covariates: Mapping[int, Noise]  # how each covariate's variance is spread over the levels, if it has no values
    steps: Floats  # (k,) where the times lie
    subsamples: int = 1
    lost: float = 0  # the error df that lost units are expected to take
    chance_of_loss: float = 0  # of each observation


class ReducedTrial:
    """A model's `terms` on a design. The first segment is the core, which alone is correlated with the estimates.

    `joint` has each level's covariance among the T estimates and the core. The trial is `copies` of the design.
    """

    def __init__(self, spaces: Spaces, terms: Terms, noise: TrueNoise, levels: Sequence[str], copies: Copies) -> None:
        """`levels` are those that have noise or a covariate, or that the analysis takes to have noise."""
        self.spaces, self.terms, self.noise, self.copies = spaces, terms, noise, copies
        self.fitted = spaces.measured(terms.covariates)
        self.treatments, self.times = spaces.cells.size(TREATMENT), len(noise.steps)
        on_units = [level for level in dict.fromkeys([UNIT, *levels]) if level != SUBSAMPLE]
        own, self.is_large = model_error(spaces, terms, on_units, _MOST_DRAWN_CORE / self.times)
        count, every = self.treatments, np.eye(self.times)

        # The copies' mean, with its error scaled so that a unit's noise has the same variance as in one copy.
        rows = np.repeat([copies.count**-0.5, 1], [count, own.core])
        self.measured = own.measured * (rows * copies.count**0.5)[:, None]
        joint = {level: one * np.outer(rows, rows * copies.sharing(level)) for level, one in own.joint.items()}
        for level in joint:
            joint[level][:count, :count] += self._with_mean(level) / copies.growth(level)
        spares: list[Spare] = [(df, self._in_copies(scales)) for df, scales in own.spares]
        cores = [(1.0, {level: one[count:, count:] for level, one in joint.items()})]
        for number, cancelled in copies.differences():
            between = between_copies(spaces, terms, on_units, cancelled)
            spares = merged([*spares, *((number * df, self._in_copies(scales)) for df, scales in between.spares)])
            cores.append((number, self._in_copies(between.joint)))

        self.finest_df = spares[-1][0] if spares else 0  # before any loss
        # What the average loss multiplies the units' variance by.
        self.inflation = inflation = self._lose(spares, cores) if noise.lost and spares else 1.0
        joint[UNIT] = joint[UNIT] * inflation
        spares = [(df, {**scales, UNIT: scales[UNIT] * inflation}) for df, scales in spares[:-1]] + spares[-1:]
        self.joint = joint | {SUBSAMPLE: joint[UNIT] / noise.subsamples}

        self.segments = []
        for number, core in [(number, core) for number, core in cores if len(core[UNIT])]:
            of_units = {UNIT: core[UNIT] * inflation, SUBSAMPLE: core[UNIT] * inflation / noise.subsamples}
            self.segments.append(Segment(number, core | of_units, every, 1))
        self._cores = len(self.segments)
        self.is_large |= bool(copies.ways and self._cores)
        self.segments += [self._spare(df, scales, every) for df, scales in spares if df]
        if self.times > 1:
            self.segments += self._within_fixed_factors(inflation if spares and spares[-1][0] else 1)
        if terms.subsampled:
            within = round(spaces.cells.n * copies.count - round(noise.lost)) * (noise.subsamples - 1)
            self.segments.append(self._spare(within, {SUBSAMPLE: 1 / noise.subsamples}, every))
        self.stacks = stacks_of(self.segments)

    def _in_copies(self, scales: Mapping[str, Scale]) -> dict[str, Scale]:
        """A class that several copies share has so many times the units."""
        return {level: one * self.copies.sharing(level) for level, one in scales.items()}

    def _with_mean(self, level: str) -> Floats:
        """What the treatments' common mean adds to their estimates' covariance. Only contrasts of times see it."""
        cells, count = self.spaces.cells, self.treatments
        if self.times == 1:
            return np.zeros((count, count))
        if level in (UNIT, CELL):
            first = self.spaces.projections.treatment_vectors(np.eye(count, 1))
            scale = np.vdot(first, self.spaces.projections.covary(Noise.of({level: 1.0}), first)) / np.vdot(
                first, first
            )
            plain, centring = np.diag(scale / cells.units(TREATMENT)), np.eye(count) - 1 / count
            return np.asarray(plain - centring @ plain @ centring)
        shares = cells.counts / cells.units(TREATMENT)[cells.codes(TREATMENT)] / count
        return np.full((count, count), np.sum(np.bincount(cells.codes(level), shares) ** 2))

    def _lose(self, spares: list[Spare], cores: Sequence[tuple[float, Mapping[str, Floats]]]) -> float:
        """Take the lost units out of the finest error, and give what they multiply the units' variance by elsewhere.

        Losing a unit is the same as fitting a covariate for it alone, which costs about what a random one does. Each
        error df tells of its slope in proportion to that df's precision. Each of the `cores` has its copies, and
        each level's covariance.
        """
        lost, variances = self.noise.lost, {level: one.mean() for level, one in self.noise.levels.items()}
        variances[UNIT] = variances.get(UNIT, 0) + variances.pop(SUBSAMPLE, 0) / self.noise.subsamples
        mean_squares = [sum(variances.get(level, 0) * scale for level, scale in own.items()) for _, own in spares]
        parts = [(df, square) for (df, _), square in zip(spares, mean_squares, strict=True)]
        for copies, core in cores:
            covariance = np.asarray(sum(variances.get(level, 0) * one for level, one in core.items()))
            parts += [(copies, square) for square in np.linalg.eigvalsh(covariance)]
        precisions = sum(df / square for df, square in parts)
        error_df = max(min(square for _, square in parts) * precisions - len(self.terms.covariates), lost)
        df, scales = spares[-1]
        spares[-1] = max(df - round(lost), 0), scales
        return float((error_df + 1) / (error_df + 1 - lost))

    def _spare(self, copies: float, scales: Mapping[str, float], times: Floats) -> Segment:
        scales = {SUBSAMPLE: scales.get(UNIT, 0) / self.noise.subsamples, **scales}
        levels = {level: np.full((1, 1), float(scales.get(level, 0))) for level in self.joint}
        return Segment(copies, levels, times, min(round(copies), times.shape[1] + len(self.noise.covariates)))

    def _within_fixed_factors(self, inflation: float) -> Iterator[Segment]:
        """A block has one effect for all the times, so how blocks change with time is an error.

        Lost units make the units' variance in it larger than in the last segment, by the `inflation`.
        """
        spaces, cells, before = self.spaces, self.spaces.cells, [TREATMENT]
        changes = FactorialEffect((self.times,), (0,)).contrasts / np.sqrt(2)
        usual = self.segments[-1].levels[UNIT].diagonal().mean() * inflation
        for name in sorted(self.terms.fixed, key=cells.size):
            finer = [
                one for one in self.joint if one in cells.factors and is_nested(cells.codes(one), cells.codes(name))
            ]
            scales = {UNIT: usual, CELL: cells.n / cells.size(CELL)} | {one: cells.n / cells.size(one) for one in finer}
            if df := spaces.rank([*before, name]) - spaces.rank(before):
                yield self._spare(round(df * self.copies.growth(name)), scales, changes)
            before.append(name)

    @property
    def core(self) -> int:
        """The core's size at one time."""
        return len(self.measured) - self.treatments

    @property
    def truth(self) -> Truth:
        """The noise, as the tests take it."""
        return [(level, over_times[None]) for level, over_times in self.noise.levels.items()]

    def covariances(self, contrasts: Floats) -> Covariances:
        """For some contrasts (T × times, q), with the treatments changing fastest."""
        count, by_time = self.treatments, contrasts.reshape(self.times, self.treatments, -1)
        rows, q = sum(one.height for one in self.stacks) * bool(self.core), contrasts.shape[1]

        @cache
        def moved(level: str) -> Floats:
            return np.asarray(self.joint[level][:, :count] @ by_time)

        @cache
        def at_pairs_of_times(level: str) -> Floats:
            return np.asarray(by_time.mT[:, None] @ moved(level)[:, :count]).reshape(self.times**2, -1)

        def covariances(level: str, over_times: Floats) -> tuple[Floats, Floats]:
            draws, own, shared = len(over_times), moved(level)[:, :count], moved(level)[:, count:]
            link = np.zeros((draws, rows, q))
            in_core = over_times @ shared.reshape(self.times, -1)
            link[:, : self.times * self.core] = in_core.reshape(draws, self.times * self.core, q)
            if draws > 1:
                return (over_times.reshape(draws, -1) @ at_pairs_of_times(level)).reshape(draws, q, q), link
            return (contrasts.T @ (over_times[0] @ own.reshape(self.times, -1)).reshape(-1, q))[None], link

        return covariances

    def _axes_of_strata(self, core: Segment, root: Floats) -> Floats:
        """A rotation of the core's independent normals, after which each lies in one stratum as far as it can.

        A mean square is then a sum over a few of them, and their being evenly spread takes most of its chance error
        away. The strata are the eigenspaces of a sum of the levels' covariances, with weights that have no pattern.
        """
        weights = np.random.default_rng(SEED).uniform(1, 2, len(self.truth))
        mixed = sum(weight * core.matrix(*part)[0] for weight, part in zip(weights, self.truth, strict=True))
        return np.asarray(np.linalg.eigh(np.linalg.solve(root, np.linalg.solve(root, mixed).T))[1])

    def drawn(self, draws: int, seed: int = SEED) -> tuple[Floats, Floats]:
        """The covariates in the treatments' estimates (draws, T, p); and the data, with the response last."""
        rng, spreads, count = np.random.default_rng(seed), list(self.noise.covariates.values()), self.treatments
        columns = [np.broadcast_to(column, (draws, len(column))) for column in self.measured.T]
        columns += [_drawn(rng, draws, spread, self.joint) for spread in spreads]
        covariates = np.array(columns).reshape(len(columns), draws, len(self.measured)).transpose(1, 2, 0)
        data = []
        most_rows = [stack.rows for stack in self.stacks for _ in stack.segments]
        for at, segment in enumerate(self.segments):
            root = np.linalg.cholesky(sum(segment.matrix(*part) for part in self.truth)[0])  # type: ignore[index]
            if at == 0 and self.core:
                root = root if self.is_large else root @ self._axes_of_strata(segment, root)
                own = np.tile(covariates[:, count:], (1, self.times, 1))
                response = even_normals(rng, draws, len(root))[:, None]
            elif at < self._cores:  # one difference between copies stands for them all
                scale = math.sqrt(segment.copies)
                drawn = [_drawn(rng, draws, spread, segment.levels) * scale for spread in spreads]
                own = np.dstack([np.zeros((draws, len(segment.levels[UNIT]), len(self.fitted))), *drawn])
                own, response = np.tile(own, (1, self.times, 1)), scale * even_normals(rng, draws, len(root))[:, None]
            else:
                rows = wishart_rows(rng, draws, round(segment.copies), len(root) + len(spreads))
                sds = [math.sqrt(one.in_subspace({k: v.item() for k, v in segment.levels.items()})) for one in spreads]
                own = np.pad(rows[..., len(root) :] * sds, ((0, 0), (0, 0), (len(self.fitted), 0)))
                own, response = own[:, None] * segment.times.sum(axis=0)[:, None, None], rows[..., : len(root)]
            filled = np.zeros((draws, segment.size, most_rows[at], len(columns) + 1))
            filled[:, :, : segment.rows, :-1] = own.reshape(draws, segment.size, segment.rows, len(columns))
            filled[:, :, : segment.rows, -1] = root @ response.swapaxes(1, 2)
            data.append(filled.reshape(draws, -1, len(columns) + 1))
        return covariates[:, :count], np.concatenate(data, axis=1)


def _drawn(rng: np.random.Generator, draws: int, spread: Noise, covariances: Mapping[str, Floats]) -> Floats:
    """A covariate (draws, rows), whose variance is `spread` over levels that have these covariances."""
    values, vectors = np.linalg.eigh(np.asarray(sum(share * covariances[level] for level, share in spread.components)))
    return np.asarray(rng.standard_normal((draws, len(values))) @ (vectors * np.sqrt(np.maximum(values, 0))).T)
