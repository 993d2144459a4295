"""The rank of some groupings of rows, with the largest absorbed, so that no matrix has a row for each observation."""

from collections.abc import Sequence

import numpy as np
import scipy  # which imports sparse only when it is first used

from ..arrays import Floats, Integers, sparse_indicators
from .orthogonality import is_nested


def rank_of(groupings: Sequence[Integers], columns: Sequence[Floats] = ()) -> int:
    """The rank of the indicators of one or more `groupings` (n,), together with some `columns` (n,)."""
    finest: list[Integers] = []
    for codes in sorted(groupings, key=lambda one: -one.max()):
        if not any(is_nested(other, codes) for other in finest):
            finest.append(codes)
    largest, *others = finest
    if not others and not columns:
        return int(largest.max()) + 1
    standard = [scipy.sparse.csr_array((one - one.mean())[:, None] / (one.std() or 1)) for one in columns]
    rest = scipy.sparse.hstack([*map(sparse_indicators, others), *standard]).tocsr()
    sums = sparse_indicators(largest).T @ rest
    whole = (rest.T @ rest).toarray()
    left = whole - (sums.T @ scipy.sparse.diags_array(1 / np.bincount(largest)) @ sums).toarray()
    scales = np.maximum(whole.diagonal(), 1) ** -0.5
    return int(largest.max()) + 1 + int(np.count_nonzero(np.linalg.eigvalsh(left * np.outer(scales, scales)) > 1e-10))
