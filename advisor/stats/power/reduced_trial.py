"""A planned trial in few dimensions: its treatments' least-squares estimates, and the segments of its error."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats
from ..inference.hypotheses import FactorialEffect
from ..least_squares.rejection_rates.reduced_test import reduce_test
from ..levels import CELL, SUBSAMPLE, TREATMENT, UNIT
from ..mixed.many_tests import Covariances, Truth
from ..mixed.segments import Segment
from ..monte_carlo import SEED, even_normals, wishart_rows
from ..structure.covariance import Noise
from ..structure.orthogonality import is_nested
from ..structure.ranks import Spaces
from ..structure.terms import Terms

_ANY_CORE = 1_000_000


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

    `estimates` has each level's covariance among the T estimates, and `links` that between the core and them.
    """

    def __init__(self, spaces: Spaces, terms: Terms, noise: TrueNoise, levels: Sequence[str]) -> None:
        """`levels` are those that have noise or a covariate, or that the analysis takes to have noise."""
        self.spaces, self.terms, self.noise, projections = spaces, terms, noise, spaces.projections
        self.fitted = spaces.measured(terms.covariates)
        self.treatments, self.times = spaces.cells.size(TREATMENT), len(noise.steps)
        on_units = [level for level in dict.fromkeys([UNIT, *levels]) if level != SUBSAMPLE]
        estimator, measured = projections.estimator(terms), spaces.vectors(self.fitted)
        errors = [one for one in spaces.test_subspaces(terms) if one.is_error]
        # A fixed factor's noise is in no estimate and no error, and would only swell the core.
        left = [level for level in on_units if level not in terms.fixed]
        reduced = reduce_test(projections, errors, measured, measured[:, :0], left, _ANY_CORE)
        basis = np.hstack([part.basis for part in reduced.parts])
        weights = estimator.weights(np.eye(self.treatments) - 1 / self.treatments)
        self.measured = np.vstack([estimator.estimates(measured), reduced.covariates])

        vectors, joint = np.hstack([weights, basis]), {}
        for level in on_units:
            joint[level] = vectors.T @ projections.covary(Noise.of({level: float(level in left)}), vectors)
            joint[level][: self.treatments, : self.treatments] += self._with_mean(level)
        spares = [(part.spare_df, dict(part.subspace.scales)) for part in reduced.parts if part.spare_df]
        self.finest_df = spares[-1][0] if spares else 0  # before any loss
        inflation = 1.0
        if noise.lost and spares:
            in_core = {level: one[self.treatments :, self.treatments :] for level, one in joint.items()}
            inflation = self._lose(spares, in_core)
        self.inflation = inflation  # of the units' variance, for the average loss
        joint[UNIT] = joint[UNIT] * inflation
        spares = [(df, scales | {UNIT: scales[UNIT] * inflation}) for df, scales in spares[:-1]] + spares[-1:]
        self.joint = joint | {SUBSAMPLE: joint[UNIT] / noise.subsamples}

        every, count = np.eye(self.times), self.treatments
        core = Segment(1, {level: one[count:, count:] for level, one in self.joint.items()}, every, 1)
        self.segments = [core] if len(basis.T) else []
        self.segments += [self._spare(df, scales, every) for df, scales in spares if df]
        if self.times > 1:
            self.segments += self._within_fixed_factors(inflation if spares and spares[-1][0] else 1)
        if terms.subsampled:
            within = (spaces.cells.n - round(noise.lost)) * (noise.subsamples - 1)
            self.segments.append(self._spare(within, {SUBSAMPLE: 1 / noise.subsamples}, every))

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

    def _lose(self, spares: list[tuple[int, dict[str, float]]], core: Mapping[str, Floats]) -> float:
        """Take the lost units out of the finest error, and give what they multiply the units' variance by elsewhere.

        Losing a unit is the same as fitting a covariate for it alone, which costs about what a random one does. Each
        error df tells of its slope in proportion to that df's precision. `core` has each level's covariance there.
        """
        lost, variances = self.noise.lost, {level: one.mean() for level, one in self.noise.levels.items()}
        variances[UNIT] = variances.get(UNIT, 0) + variances.pop(SUBSAMPLE, 0) / self.noise.subsamples
        mean_squares = [sum(variances.get(level, 0) * scale for level, scale in own.items()) for _, own in spares]
        in_core = np.linalg.eigvalsh(sum(variances.get(level, 0) * one for level, one in core.items()))
        precisions = np.sum(1 / in_core) + sum(
            df / square for (df, _), square in zip(spares, mean_squares, strict=True)
        )
        error_df = max(min(*mean_squares, *in_core, mean_squares[-1]) * precisions - len(self.terms.covariates), lost)
        df, scales = spares[-1]
        spares[-1] = max(df - round(lost), 0), scales
        return float((error_df + 1) / (error_df + 1 - lost))

    def _spare(self, copies: int, scales: Mapping[str, float], times: Floats) -> Segment:
        scales = {SUBSAMPLE: scales.get(UNIT, 0) / self.noise.subsamples, **scales}
        levels = {level: np.full((1, 1), float(scales.get(level, 0))) for level in self.joint}
        return Segment(copies, levels, times, min(copies, times.shape[1] + len(self.noise.covariates)))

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
                yield self._spare(df, scales, changes)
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
        rows, q = sum(one.rows * one.size for one in self.segments), contrasts.shape[1]

        @cache
        def products(level: str) -> tuple[Floats, Floats]:
            moved = self.joint[level][:, :count] @ by_time
            own = by_time.swapaxes(1, 2)[:, None] @ moved[:, :count]
            return own.reshape(self.times**2, -1), moved[:, count:].reshape(self.times, -1)

        def covariances(level: str, over_times: Floats) -> tuple[Floats, Floats]:
            (own, shared), draws = products(level), len(over_times)
            link = np.zeros((draws, rows, q))
            link[:, : self.times * self.core] = (over_times @ shared).reshape(draws, self.times * self.core, q)
            return (over_times.reshape(draws, -1) @ own).reshape(draws, q, q), link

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
        for spread in spreads:
            values, vectors = np.linalg.eigh(sum(share * self.joint[level] for level, share in spread.components))
            columns.append(rng.standard_normal((draws, len(values))) @ (vectors * np.sqrt(np.maximum(values, 0))).T)
        covariates = np.array(columns).reshape(len(columns), draws, len(self.measured)).transpose(1, 2, 0)
        data = []
        for at, segment in enumerate(self.segments):
            root = np.linalg.cholesky(sum(segment.matrix(*part) for part in self.truth)[0])  # type: ignore[index]
            if at == 0 and self.core:
                root = root @ self._axes_of_strata(segment, root)
                own = np.tile(covariates[:, count:], (1, self.times, 1))
                response = even_normals(rng, draws, len(root))[:, None]
            else:
                rows = wishart_rows(rng, draws, segment.copies, len(root) + len(spreads))
                sds = [math.sqrt(one.in_subspace({k: v.item() for k, v in segment.levels.items()})) for one in spreads]
                own = np.pad(rows[..., len(root) :] * sds, ((0, 0), (0, 0), (len(self.fitted), 0)))
                own, response = own[:, None] * segment.times.sum(axis=0)[:, None, None], rows[..., : len(root)]
            shape = draws, segment.rows * segment.size
            data.append(np.dstack([own.reshape(*shape, len(columns)), (root @ response.swapaxes(1, 2)).reshape(shape)]))
        return covariates[:, :count], np.concatenate(data, axis=1)
