"""A yield map's points, gathered into plots."""

import re
from dataclasses import dataclass

import numpy as np

from ...errors import FieldError
from ...spec.tables import FieldTable
from ...stats.arrays import Floats

_WIDEST_FIELD = 0.5  # in degrees; coordinates that span less, and are in range, are taken to be degrees
_EQUATOR, _ECCENTRICITY_SQUARED = 6_378_137.0, 0.00669438  # WGS 84


@dataclass(frozen=True, eq=False)
class Bins:
    """The plots that have a point in them, row by row."""

    table: Floats  # each one's row and column from 1, and its means
    centres: Floats  # in the map's own coordinates
    points: Floats  # how many each has
    is_degrees: bool


def _metres_in_a_degree(latitude: float) -> Floats:
    """Northwards, and eastwards."""
    flattening = 1 - _ECCENTRICITY_SQUARED * np.sin(np.radians(latitude)) ** 2
    radii = [(1 - _ECCENTRICITY_SQUARED) / flattening**1.5, np.cos(np.radians(latitude)) / flattening**0.5]
    return np.asarray(np.radians(_EQUATOR * np.array(radii)))


def binned(points: Floats, keys: FieldTable, is_sparse: bool) -> Bins:
    """`points` has the two coordinates and then the values, by point. One that lacks a value is left out.

    Unless the points are a survey's, which `is_sparse`, most plots must have one.
    """
    points = points[:, ~np.isnan(points).any(axis=0)]
    if not points.size:
        raise FieldError("No point has every value.", key="data", fix="Check the columns.")
    # The row is taken to be the latitude, unless the names say otherwise.
    is_swapped = bool(re.match(r"(?i)(gps.?)?(lon|lng|east|x$)", keys.row) or re.match(r"(?i)(gps.?)?lat", keys.column))
    order = [1, 0] if is_swapped else [0, 1]
    places, sizes = points[order], np.array(keys.plot_size)[order, None]
    is_degrees = bool(np.ptp(places, axis=1).max() < _WIDEST_FIELD and np.abs(places[0]).max() <= 90)
    scales = _metres_in_a_degree(places[0].mean()) if is_degrees else np.ones(2)
    cos, sin = np.cos(np.radians(keys.bearing)), np.sin(np.radians(keys.bearing))
    to_metres = np.array([[cos, sin], [-sin, cos]]) * scales
    metres = to_metres @ places
    corner = metres.min(axis=1, keepdims=True)
    steps = np.floor((metres - corner) / sizes + 1e-6)[order]
    plots, codes, counts = np.unique(steps, axis=1, return_inverse=True, return_counts=True)
    if not is_sparse and len(counts) < np.prod(plots.max(axis=1) + 1) / 10:
        fix = "Give a plot size in metres that is wider than the gaps between points, and check for stray points."
        raise FieldError("Nearly all the plots of this size are empty.", key="plot_size", fix=fix)
    means = [np.bincount(codes.ravel(), values) / counts for values in points[2:]]
    centres = np.linalg.solve(to_metres, corner + (plots[order] + 0.5) * sizes)[order]
    return Bins(np.vstack([plots + 1, *means]), centres.round(7), counts.astype(float), is_degrees)
