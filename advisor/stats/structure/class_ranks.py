"""The rank of some groupings of rows, with the largest absorbed, so that no matrix has a row for each observation."""

from collections.abc import Sequence

import numpy as np
import scipy  # which imports sparse only when it is first used

from ..arrays import Floats, Integers, linked, sparse_indicators
from .orthogonality import is_nested

_MOST_GROUPS, _FEW_ROWS = 500, 1_500  # past the second, groups such as sites are worth taking one by one


def rank_of(groupings: Sequence[Integers], columns: Sequence[Floats] = ()) -> int:
    """The rank of the indicators of one or more `groupings` (n,), together with some `columns` (n,)."""
    finest: list[Integers] = []
    for codes in sorted(groupings, key=lambda one: -one.max()):
        if not any(is_nested(other, codes) for other in finest):
            finest.append(codes)
    largest, *others = finest
    if not others and not columns:
        return int(largest.max()) + 1
    if not columns:
        groups = linked(finest)
        if len(finest) == 2:  # each group of linked classes shares one mean
            return int(largest.max() + others[0].max() + 1 - groups.max())
        if 0 < groups.max() < _MOST_GROUPS and len(groups) > _FEW_ROWS:
            each = np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])
            return sum(rank_of([np.unique(one[rows], return_inverse=True)[1] for one in finest]) for rows in each)
    standard = [scipy.sparse.csr_array((one - one.mean())[:, None] / (one.std() or 1)) for one in columns]
    rest = scipy.sparse.hstack([*map(sparse_indicators, others), *standard]).tocsr()
    sums = sparse_indicators(largest).T @ rest
    whole = (rest.T @ rest).toarray()
    left = whole - (sums.T @ scipy.sparse.diags_array(1 / np.bincount(largest)) @ sums).toarray()
    scales = np.maximum(whole.diagonal(), 1) ** -0.5
    return int(largest.max()) + 1 + int(np.count_nonzero(np.linalg.eigvalsh(left * np.outer(scales, scales)) > 1e-10))
