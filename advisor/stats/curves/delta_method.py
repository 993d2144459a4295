"""A curve's estimates as weighted sums of the means at its doses, to the first order."""

from collections.abc import Callable

import numpy as np

from ..arrays import Floats
from .dose_curve import DoseCurve, Parameters, means_at, parameter_count

_STEP = 1e-4  # of a parameter
_SINGULAR = 1e-7


def derivatives(curve: DoseCurve, parameters: Parameters, figures: Callable[[Parameters], Floats | float]) -> Floats:
    """Those (figures, parameters) of some figures of a curve, by central differences."""
    columns = []
    for name in Parameters._fields[: parameter_count(curve)]:
        step = _STEP * abs(parameters.change if name == "start" else getattr(parameters, name))
        low, high = (parameters._replace(**{name: getattr(parameters, name) + one}) for one in (-step, step))
        columns.append((np.atleast_1d(figures(high)) - np.atleast_1d(figures(low))) / (2 * step))
    return np.column_stack(columns)


def linear_weights(
    curve: DoseCurve,
    parameters: Parameters,
    doses: Floats,
    covariance: Floats,
    figures: Callable[[Parameters], Floats | float],
) -> Floats | None:
    """The weights (figures, doses) by which a generalised least-squares fit turns the means' errors into the figures'.

    They are g'(J'V⁻¹J)⁻¹J'V⁻¹, with J the derivatives of the means and g those of the figures. The result is None if
    these doses cannot tell the parameters apart, as when none of them lies on a plateau.
    """
    whitening = np.linalg.inv(np.linalg.cholesky(covariance))
    design = whitening @ derivatives(curve, parameters, lambda one: means_at(curve, one, doses))
    lengths = np.linalg.norm(design, axis=0)
    sizes = np.abs([parameters.change, *parameters[1 : len(lengths)]]) * lengths
    if len(doses) < len(lengths) or not np.isfinite(sizes).all() or sizes.min() < _SINGULAR * sizes.max():
        return None
    left, values, right = np.linalg.svd(design / lengths, full_matrices=False)
    if values[-1] < _SINGULAR:
        return None
    solver = (right.T / values / lengths[:, None]) @ left.T @ whitening
    return np.asarray(derivatives(curve, parameters, figures) @ solver)


def standard_errors(weights: Floats, covariance: Floats) -> Floats:
    """Those of the figures that have these `linear_weights`."""
    return np.asarray(np.sqrt(np.maximum(np.sum(weights @ covariance * weights, axis=1), 0)))


def with_a_level(covariance: Floats) -> Floats:
    """A covariance of means, from one of which only the contrasts mean anything.

    Every difference keeps its variance, and the means are taken to be as nearly independent as that allows.
    """
    count, own = len(covariance), covariance.diagonal()
    apart = own[:, None] + own - covariance - covariance.T
    variances = (apart.sum(axis=1) - apart.sum() / (2 * (count - 1))) / (count - 2)
    found = (variances[:, None] + variances - apart) / 2
    while np.linalg.eigvalsh(found)[0] <= 0 < apart.mean() and found.mean() < 1e3 * apart.mean():
        found = found + apart.mean() / count
    return np.asarray(found)
