"""What it costs to allow for carry-over in a crossover, and what it does if it is ignored."""

from dataclasses import dataclass

import numpy as np

from .search.draws import Floats, Integers


@dataclass(frozen=True)
class CarryOver:
    """For a difference between two treatments, on average over the pairs."""

    sed_ratio: float | None  # with carry-over in the model, over without; None if it can then not be estimated
    bias: float  # if it is ignored: the share of their difference in carry-over that goes into the estimate


def carry_over(sequences: Integers, ratio: float | None) -> CarryOver:
    """For these subjects (subjects, periods). `ratio` is their variance over the error's; None if they are fixed."""
    subjects, periods = sequences.shape
    direct = np.eye(sequences.max() + 1)[sequences]
    carried = np.concatenate([0 * direct[:, :1], direct[:, :-1]], axis=1)
    # Taking this share of each subject's mean away leaves independent errors.
    share = 1 if ratio is None else 1 - (1 + periods * ratio) ** -0.5

    def residual(columns: Floats) -> Floats:
        within_periods = columns - columns.mean(axis=0)
        return np.reshape(within_periods - share * within_periods.mean(axis=1, keepdims=True), (subjects * periods, -1))

    own, other = residual(direct), residual(carried)
    adjusted = own - other @ np.linalg.lstsq(other, own, rcond=1e-9)[0]
    without, count = np.linalg.pinv(own.T @ own, 1e-9), len(own.T)
    information = adjusted.T @ adjusted
    bias = float(np.trace(without @ own.T @ other)) / (count - 1)
    if np.linalg.eigvalsh(information)[1] < 1e-9:
        return CarryOver(None, bias)
    return CarryOver(float(np.sqrt(np.linalg.pinv(information, 1e-9).trace() / without.trace())), bias)
