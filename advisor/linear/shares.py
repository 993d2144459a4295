"""The share of a level's variance that each covariate explained in a trial, without the bias of a raw R²."""

from collections.abc import Sequence

import numpy as np

from .cells import TREATMENT
from .columns import RANK_TOLERANCE
from .components import components
from .spaces import Spaces


def explained_shares(
    spaces: Spaces, levels: Sequence[str], level: str, columns: Sequence[int]
) -> dict[int, float] | None:
    """Each one's gain over those before it, best first. None if together they leave the level no df.

    The shares add up to the adjusted R² of them all, so choosing the best first does not inflate the total.
    """
    total, after_all = components(spaces, levels), components(spaces, levels, columns)
    if total is None or after_all is None:
        return None
    shares = dict.fromkeys(columns, 0.0)
    if total[level] <= 0:
        return shares
    ceiling = float(np.clip(1 - after_all[level] / total[level], 0, 1))
    held = levels[: levels.index(level)]
    order, reached = _best_first(spaces, [TREATMENT, *held], columns), [0.0]
    for count in range(1, len(order) + 1):
        left = components(spaces, levels, order[:count]) if reached[-1] < ceiling else after_all
        assert left is not None
        reached.append(float(np.clip(1 - left[level] / total[level], reached[-1], ceiling)))
    return shares | dict(zip(order, _falling(np.diff(reached).tolist()), strict=True))


def _best_first(spaces: Spaces, factors: Sequence[str], columns: Sequence[int]) -> list[int]:
    """Forward selection. Covariates that repeat earlier ones are left out."""
    left, order = spaces.residuals(factors, [*columns, len(spaces.columns) - 1]), []
    while (is_new := (norms := np.linalg.norm(left[:, :-1], axis=0)) > RANK_TOLERANCE).any():
        gains = np.where(is_new, np.abs(left[:, -1] @ left[:, :-1]) / np.maximum(norms, RANK_TOLERANCE), -1)
        best = int(np.argmax(gains >= gains.max() - 1e-9))
        direction = left[:, best] / norms[best]
        left = left - np.outer(direction, direction @ left)
        order.append(columns[best])
    return order


def _falling(gains: list[float]) -> list[float]:
    """Covariates that gain more together than apart share their gain, so that none seems to do it alone."""
    runs: list[list[float]] = []
    for gain in gains:
        runs.append([gain])
        while len(runs) > 1 and np.mean(runs[-1]) > np.mean(runs[-2]):
            runs[-2:] = [runs[-2] + runs[-1]]
    return [float(np.mean(run)) for run in runs for _ in run]
