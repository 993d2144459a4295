"""REML in many simulated trials at once, as reml.py does it in one. It needs only their error contrasts."""

from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np
from numpy.typing import NDArray

from ..arrays import Floats
from .error_strata import AS_FIXED
from .segments import Matrices, Stack, VarianceModel, inner, inverted, inverted_covariances, parts_of, times

_MOST_STEPS, _SETTLED = 20, 1e-3  # the fall in deviance that one more step promises
_MOST_STEPS_TO_THE_LIMIT = 100
_STRAGGLERS = 0.01  # the share of draws that may be left at their best so far
_LEAST_ERROR, _MOST_VARIANCE, _MOST_CORRELATION = 1e-6, 1e3, 0.999


class ManyFits:
    """The `data` (draws, rows, p covariates and then the response), at each draw's `parameters` (draws or 1, r).

    With W = V⁻¹X, the slopes have the covariance Φ = (X'W)⁻¹, and P = V⁻¹ - WΦW' takes y to its weighted residuals.
    """

    def __init__(self, stacks: Sequence[Stack], model: VarianceModel, data: Floats, parameters: Floats) -> None:
        self.stacks, self.data, self.parameters = stacks, data, parameters
        self.parts = model.derivatives(parameters)
        self.derivatives: list[Matrices] = [[one.matrix(*part) for one in stacks] for part in self.parts]
        self.terms = len(model.terms)
        self.covariance: Matrices = [self.combined(own) for own in zip(*self.derivatives, strict=True)]
        self.inverse: Matrices = [inverted_covariances(one) for one in self.covariance]
        weighted = times(stacks, self.inverse, data)
        self.products, self.weighted = inner(data, weighted), weighted[..., :-1]
        self.phi = inverted(self.products[:, :-1, :-1])
        self.slopes = self.phi @ self.products[:, :-1, -1:]
        self.residuals = weighted[..., -1:] - self.weighted @ self.slopes

    def combined(self, derivatives: Sequence[Floats]) -> Floats:
        """V, or a part of it, from its derivative by each parameter."""
        own = derivatives[: self.terms]
        alike = [at for at, one in enumerate(own) if len(one) == 1]  # in every draw
        found = np.tensordot(
            self.parameters[:, alike], np.reshape([own[at] for at in alike], (len(alike), *own[0].shape[1:])), 1
        )
        for at in set(range(self.terms)) - set(alike):
            found = found + (own[at].T * self.parameters[:, at]).T
        return found

    def projected(self, vectors: Floats) -> Floats:
        """P times some vectors."""
        return times(self.stacks, self.inverse, vectors) - self.weighted @ (self.phi @ inner(self.weighted, vectors))

    def deviance(self) -> Floats:
        """-2 × the restricted log-likelihood (draws,), up to a constant."""
        logs = sum(_log_determinant(own) @ one.copies for one, own in zip(self.stacks, self.covariance, strict=True))
        return np.asarray(logs + _log_determinant(self.products[:, :-1, :-1]) + self.sum_of_squares())

    def sum_of_squares(self) -> Floats:
        """The weighted residual sum of squares y'Py (draws,)."""
        return np.asarray(np.sum(self.residuals * self.data[..., -1:], axis=(1, 2)))

    def traces(self) -> Floats:
        """tr(P ∂V) for each parameter (draws, r)."""
        return np.asarray(self._of_ratios[0] - np.einsum("daia->di", self._through))

    @cached_property
    def _of_ratios(self) -> tuple[Floats, Floats]:
        """The traces of V⁻¹∂V (draws or 1, r), and of its products (draws or 1, r, r).

        Both are made at once, as the ratios themselves would take most of a fit's memory if they were kept.
        """
        traces, products = [], []
        for stack, inverse, *derivatives in zip(self.stacks, self.inverse, *self.derivatives, strict=True):
            if stack.size == 1 and all(len(one) == 1 for one in derivatives):
                # In orthogonal strata all these are plain numbers, so one product serves all the draws.
                own, weights = np.reshape(derivatives, (len(derivatives), -1)), inverse[:, :, 0, 0]
                traces.append(weights * stack.copies @ own.T)
                products.append(np.tensordot(weights**2 * stack.copies, own.T[:, :, None] * own.T[:, None], 1))
                continue
            ratios = np.stack([stack.after(inverse, *part) for part in self.parts], axis=1)
            flat = *ratios.shape[:2], -1
            traces.append(np.einsum("disaa->dis", ratios) @ stack.copies)
            products.append((ratios * stack.copies[:, None, None]).reshape(flat) @ ratios.mT.reshape(flat).mT)
        return reduce(np.add, traces), reduce(np.add, products)

    @cached_property
    def _moved(self) -> Floats:
        """∂V W for each parameter, side by side (draws, rows, r p)."""
        return np.concatenate([times(self.stacks, one, self.weighted) for one in self.derivatives], axis=2)

    @cached_property
    def _through(self) -> Floats:
        """Φ W'∂V W (draws, p, r, p)."""
        draws, count = self.phi.shape[:2]
        return (self.phi @ inner(self.weighted, self._moved)).reshape(draws, count, len(self.parts), count)

    @cached_property
    def information(self) -> Floats:
        """The expected information ½ tr(P ∂V P ∂V') (draws, r, r)."""
        if not self.phi.size:  # with no covariates, P is V⁻¹
            return self._of_ratios[1] / 2 + np.zeros((len(self.phi), 1, 1))
        found = np.einsum("daib,dbja->dij", self._through, self._through)
        found -= 2 * np.einsum("dab,diajb->dij", self.phi, self._twice_moved)
        return np.asarray((found + self._of_ratios[1]) / 2)

    @cached_property
    def _twice_moved(self) -> Floats:
        """W'∂V V⁻¹ ∂V W (draws, r, p, r, p)."""
        (draws, count), r = self.phi.shape[:2], len(self.parts)
        return inner(self._moved, times(self.stacks, self.inverse, self._moved)).reshape(draws, r, count, r, count)

    @cached_property
    def in_slopes(self) -> Floats:
        """W'∂V W for each parameter (draws, r, p, p)."""
        draws, count = self.phi.shape[:2]
        return inner(self._moved, self.weighted).reshape(draws, len(self.parts), count, count)

    def added_in_slopes(self, unsure: Floats) -> Floats:
        """W'∂V P ∂V W (draws, p, p), summed over all pairs of parameters with these weights (draws or 1, r, r)."""
        weights = np.broadcast_to(unsure, (len(self.phi), *unsure.shape[1:]))
        mixtures = (weights @ self.in_slopes.reshape(*weights.shape[:2], -1)).reshape(self.in_slopes.shape)
        fitted = np.sum(self.in_slopes @ self.phi[:, None] @ mixtures, axis=1)
        return np.asarray(np.einsum("dij,diajb->dab", weights, self._twice_moved) - fitted)

    def score(self, truth: Matrices | None = None) -> Floats:
        """The log-likelihood's gradient (draws, r); or with no covariates, its expectation under a `truth`."""
        if truth is None:
            squares = [
                one * one if one.shape[2:] == (1, 1) else one @ one.mT for one in parts_of(self.stacks, self.residuals)
            ]
        else:
            parts = zip(self.stacks, self.inverse, truth, strict=True)
            squares = [inverse @ true @ inverse * stack.copies[:, None, None] for stack, inverse, true in parts]
        found = -self.traces()
        for at, derivative in enumerate(self.derivatives):
            for square, one in zip(squares, derivative, strict=True):
                flat = square.reshape(len(square), -1)
                found[:, at] += flat @ one.ravel() if len(one) == 1 else np.vecdot(flat, one.reshape(len(one), -1))
        return np.asarray(found / 2)


def absorbing(fits: ManyFits, model: VarianceModel, terms: NDArray[np.bool_]) -> tuple[Floats, float]:
    """With these random terms as good as fixed, each draw's weighted residual sum of squares; and its df."""
    variances, parameters = fits.parameters[:, : len(terms)], fits.parameters.copy()
    parameters[:, np.flatnonzero(terms)] = AS_FIXED * np.abs(variances).sum(axis=1, keepdims=True)
    every = ManyFits(fits.stacks, model, fits.data, parameters)
    first = every if len(fits.data) == 1 else ManyFits(fits.stacks, model, fits.data[:1], parameters[:1])
    return every.sum_of_squares(), float(first.traces()[0, : len(terms)] @ variances[0])


def _log_determinant(stack: Floats) -> Floats:
    return np.asarray(np.log(np.abs(stack[..., 0, 0])) if stack.shape[-1] == 1 else np.linalg.slogdet(stack)[1])


def uncertainty(information: Floats, free: NDArray[np.bool_]) -> Floats:
    """Each information matrix's inverse (draws, r, r), in the `free` parameters (draws, r) that it says anything of."""
    scales, scaled = _scaled(information, free)
    return np.asarray(inverted(scaled) * scales[:, :, None] * scales[:, None])


def _scaled(information: Floats, free: NDArray[np.bool_]) -> tuple[Floats, Floats]:
    """The scales (draws, r) that make each matrix's diagonal 1, or 0 where it is not free; and the matrices then."""
    diagonal = np.einsum("dii->di", information)
    scales = np.where(free & (diagonal > 0), diagonal, np.inf) ** -0.5
    scaled = information * scales[:, :, None]
    scaled *= scales[:, None]
    np.einsum("dii->di", scaled)[:] += 1e-10
    return scales, scaled


def parameter_ranges(model: VarianceModel, variance: float) -> tuple[Floats, Floats]:
    """Each parameter's least and greatest value (r,), where the residual's `variance` is about this."""
    errors = [model.serial, len(model.terms) - 1]
    ranges = [(_LEAST_ERROR * variance if at in errors else 0, np.inf) for at in range(len(model.terms))]
    if model.serial is not None:
        is_whole = np.array_equal(model.steps, model.steps.round())
        ranges.append((-_MOST_CORRELATION if is_whole else 1e-3, _MOST_CORRELATION))
    low, high = np.array(ranges).T
    return low, high


def fit_many(stacks: Sequence[Stack], model: VarianceModel, data: Floats, start: Floats) -> Floats:
    """Each draw's estimates (draws, r), by Fisher's scoring from `start`. A step that loses is halved."""
    low, high = parameter_ranges(model, start[len(model.terms) - 1])
    # A step along two parameters that can hardly be told apart would go where V cannot be inverted.
    high = np.minimum(high, _MOST_VARIANCE * np.abs(start[: len(model.terms)]).sum(), where=np.isinf(high), out=high)
    # A variance that rounding leaves just above 0 would count as free to fall, and every step would be cut short.
    count = len(model.terms)
    start = np.append(
        np.where(start[:count] < _LEAST_ERROR * start[:count].sum(), low[:count], start[:count]), start[count:]
    )
    best, lowest = np.tile(start, (len(data), 1)), np.full(len(data), np.inf)
    steps, going = np.zeros(best.shape), np.arange(len(data))
    for turn in range(_MOST_STEPS):
        tried = np.clip(best[going] + steps[going], low, high)
        fits = ManyFits(stacks, model, data[going], tried if turn else tried[:1])
        deviance, score = fits.deviance(), fits.score()
        step, gains = _step(tried, score, fits.information, low, high), deviance < lowest[going]
        best[going[gains]], lowest[going[gains]] = tried[gains], deviance[gains]
        steps[going] = np.where(gains[:, None], step, steps[going] / 2)
        going = going[~gains | (np.sum(step * score, axis=1) > _SETTLED)]
        if len(going) <= _STRAGGLERS * len(data):
            break
    return best


def from_mean_squares(stacks: Sequence[Stack], model: VarianceModel, data: Floats, start: Floats) -> Floats:
    """The same in orthogonal strata, where a variance may come out below 0. There, one step is exact."""
    fits = ManyFits(stacks, model, data, start[None])
    return start + _step(start[None], fits.score(), fits.information, start - np.inf, start + np.inf)


def limiting_parameters(stacks: Sequence[Stack], model: VarianceModel, truth: Matrices, start: Floats) -> Floats:
    """What the estimates (r,) would tend to in ever more trials. If the model is right, these are the true values."""
    low, high = parameter_ranges(model, start[len(model.terms) - 1])
    nothing = np.zeros((1, sum(one.height for one in stacks), 1))
    best, step, lowest = start[None], np.zeros((1, len(start))), np.inf
    for _ in range(_MOST_STEPS_TO_THE_LIMIT):
        fits = ManyFits(stacks, model, nothing, at := np.clip(best + step, low, high))
        misfits = (
            np.sum(a * b, axis=(0, 2, 3)) @ one.copies for one, a, b in zip(stacks, fits.inverse, truth, strict=True)
        )
        if (expected_deviance := fits.deviance()[0] + sum(misfits)) > lowest + 1e-9 * abs(lowest):
            step = step / 2
            continue
        best, lowest, score = at, expected_deviance, fits.score(truth)
        step = _step(at, score, fits.information, low, high)
        if np.sum(step * score) < 1e-12:
            break
    return np.asarray(best[0])


def _step(at: Floats, score: Floats, information: Floats, low: Floats, high: Floats) -> Floats:
    """Newton's step in the parameters that are free to move."""

    def leaves(direction: Floats) -> NDArray[np.bool_]:
        return np.asarray(((at <= low) & (direction < 0)) | ((at >= high) & (direction > 0)))

    free, step, going = ~leaves(score), np.zeros(score.shape), np.arange(len(score))
    information = np.broadcast_to(information, (len(score), *information.shape[1:]))
    while len(going):
        scales, scaled = _scaled(information[going], free[going])
        step[going] = scales * np.linalg.solve(scaled, (scales * score[going])[..., None])[..., 0]
        is_leaving = leaves(step)
        free, going = free & ~is_leaving, np.flatnonzero(is_leaving.any(axis=1))
    return step
