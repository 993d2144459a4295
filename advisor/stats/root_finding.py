"""Root finding. Importing scipy.optimize would take longer than the whole of a small report's algebra."""

import math
from collections.abc import Callable, Mapping

from scipy import special

_APART = 1.3  # the ratio of two counts whose variances differ by more than a simulation's error
_NEAR = 2  # a variance within this factor of that wanted says more than the counts further off


def crossing(
    function: Callable[[float], float], low: float, high: float, tolerance: float = 1e-9, near: float = 1e-12
) -> float:
    """Where a function, below 0 at `low` and not at `high`, crosses 0 or comes this `near` it (the Illinois method)."""
    at_low, at_high, last_side = function(low), function(high), 0
    for step in range(200):
        if high - low <= tolerance * abs(high) or at_high == 0:
            break
        middle = (low * at_high - high * at_low) / (at_high - at_low)
        if step % 4 == 3 or not low < middle < high:  # flat stretches stall the secant
            middle = (low + high) / 2
        value = function(middle)
        if abs(value) < near:
            return middle
        if value < 0:
            low, at_low, at_high = middle, value, at_high / (2 if last_side < 0 else 1)
        else:
            high, at_high, at_low = middle, value, at_low / (2 if last_side > 0 else 1)
        last_side = -1 if value < 0 else 1
    return high


def rising_root(function: Callable[[float], float], guess: float, tolerance: float = 1e-9) -> float | None:
    """The positive root of a rising function, or None if there is none within a factor 2**40 of the guess."""
    below = function(guess) < 0
    for _ in range(40):
        other = guess * 2 if below else guess / 2
        if (function(other) < 0) != below:
            return crossing(function, min(guess, other), max(guess, other), tolerance)
        guess = other
    return None


def size_for_power(power: Callable[[float], float], target: float, guess: float, tolerance: float) -> float | None:
    """The effect that has this power. On the probit scale power is nearly a line, so a few secants find it."""

    def shortfall(size: float) -> float:
        return float(special.ndtri(min(max(power(size), 1e-12), 1 - 1e-12)) - special.ndtri(target))

    last, at_last = guess, shortfall(guess)
    size = guess / min(max(1 + at_last / 3, 0.25), 4)
    for _ in range(8):
        if abs(size - last) <= tolerance * size:
            return size
        at_size = shortfall(size)
        slope = (at_size - at_last) / (size - last)
        if slope <= 0 or not size / 4 < size - at_size / slope < 4 * size:
            break
        last, at_last, size = size, at_size, size - at_size / slope
    return rising_root(lambda size: power(size) - target, size, tolerance)


def count_without_excess(excesses: Mapping[int, float], last: int) -> float:
    """The count at which a variance would be just small enough; infinite if it seems never to be.

    `excesses` has the variance at some counts, as a multiple of that wanted. Across a wide gap from a count that is too
    small to one that is not, it is taken to be a power of the count. Otherwise it is a floor plus a part that falls as
    1/count, as more blocks leave the variance between sites as it is. One count alone shows no floor.
    """
    below = max((count for count, excess in excesses.items() if excess > 1), default=math.inf)
    above = min((count for count, excess in excesses.items() if excess <= 1), default=0)
    excess, floor = excesses[last], 0.0
    if _APART * below <= above and not 1 / _NEAR < excess < _NEAR:
        over, under = math.log(excesses[int(below)]), math.log(excesses[above])
        return float(below * (above / below) ** (over / (over - under)))
    if others := [count for count in excesses if max(count, last) >= _APART * min(count, last)]:
        floor = max((last * excess - others[-1] * excesses[others[-1]]) / (last - others[-1]), 0)
    if floor >= min(excess, 1):
        return math.inf if excess > 1 else last / 2
    return last * (excess - floor) / (1 - floor)


def fewest(reaches: Callable[[int], object], guess: int, low: int, high: int, step: int = 1) -> int | None:
    """The smallest count from `low` to `high` that reaches, to within `step`; None if `high` does not.

    It moves from the guess in doubling strides, and then halves the bracket.
    """
    fails, passes = (low - 1, guess) if reaches(guess) else (guess, high + 1)
    stride = step
    while passes - fails > (step if low <= fails and passes <= high else 1):
        if fails < low:
            count = max(passes - stride, low)
        elif passes > high:
            count = min(fails + stride, high)
        else:
            count = (fails + passes) // 2
        fails, passes = (fails, count) if reaches(count) else (count, passes)
        stride *= 2
    return passes if passes <= high else None
