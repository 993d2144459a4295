"""Power, type I error and detectable differences of one model's tests."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Literal, get_args

import numpy as np

from .cells import Floats
from .critical import dunnett_critical, f_critical, t_critical, tukey_critical
from .exact import Figure, Tests
from .fit import Fit
from .pairs import Pair
from .solve import size_for_power

PairTest = Literal["pair", "tukey", "dunnett", "bonferroni"]
TestName = Literal["overall", PairTest]
PAIR_TESTS: tuple[PairTest, ...] = get_args(PairTest)
TEST_NAMES: tuple[TestName, ...] = ("overall", *PAIR_TESTS)

# The probes: two patterns of means, then the weights of four differences.
_TEXTBOOK, _MEANS, _WORST, _WORST_CONTROL, _GOAL, _GOAL_CONTROL = range(6)


@dataclass(frozen=True, eq=False)
class Effect:
    """What is to be detected: one difference between any two treatments, or these very means."""

    difference: float | None = None
    means: Floats | None = None

    def pattern(self, treatments: int) -> tuple[float, ...]:
        """The means; for a difference, the first two treatments that far apart and the others midway."""
        half = (self.difference or 0) / 2
        return (-half, half, *[0.0] * (treatments - 2)) if self.means is None else tuple(self.means.tolist())


class Power:
    def __init__(self, fit: Fit, alpha: float, effect: Effect, control: int = 0) -> None:
        self.fit, self.alpha, self.effect, self.control = fit, alpha, effect, control
        self.critical, self.detectable = cache(self._critical), cache(self._detectable)
        self._rate = cache(self._worst_case)
        worst = [fit.unscaled.worst(), fit.unscaled.worst_against(control)]
        # The textbook pattern: two treatments a difference apart, and the others midway.
        self._means = np.zeros((fit.treatments, 2))
        self._means[:2] = [[-0.5], [0.5]]
        if effect.means is None:
            self._pairs = worst * 2
        else:
            self._means[:, _MEANS] = effect.means
            widest = int(effect.means.argmin()), int(effect.means.argmax())
            farthest = control, int(np.abs(effect.means - effect.means[control]).argmax())
            self._pairs = [*worst, widest, farthest]

    @cached_property
    def _tests(self) -> Tests:
        response = self.fit.geometry.treatment_vectors(self._means)
        return self.fit.tests(np.hstack([response, self.fit.pair_weights(*self._pairs)]))

    def _critical(self, test: TestName) -> float:
        treatments, df = self.fit.treatments, self.fit.error_df
        if test == "overall":
            return f_critical(self.alpha, treatments - 1, df)
        if test == "tukey":
            return tukey_critical(self.alpha, df, treatments)
        if test == "dunnett":
            return dunnett_critical(self.alpha, df, self.fit.unscaled.control_loadings(self.control))
        return t_critical(self.alpha, df, treatments * (treatments - 1) // 2 if test == "bonferroni" else 1)

    def pair(self, test: TestName) -> Pair:
        """The two treatments whose difference is at stake."""
        return self._pairs[(_GOAL_CONTROL if test == "dunnett" else _GOAL) - _WORST]

    def difference(self, test: TestName) -> float:
        if self.effect.means is None:
            assert self.effect.difference is not None
            return self.effect.difference
        return float(np.ptp(self.effect.means[list(self.pair(test))]))

    def type_i_error(self) -> Figure:
        return self._tests.overall(_MEANS, 0, self.critical("overall"))

    def pair_type_i_error(self) -> Figure:
        """Of the unadjusted t test of the worst pair."""
        return self._tests.contrast(_WORST, 0, self.critical("pair"))

    def at_stated_means(self) -> Figure:
        """The F test's power at the goal's means, or with its difference between the first two treatments."""
        size = 1.0 if self.effect.means is not None else self.difference("overall")
        return self._tests.overall(_MEANS, size, self.critical("overall"))

    def power(self, test: TestName, scale: float = 1.0) -> Figure:
        """For the effect times `scale`. A difference falls where it is hardest to see."""
        if self.effect.means is None:
            return self._rate(test, scale * self.difference(test))
        if test == "overall":
            return self._tests.overall(_MEANS, scale, self.critical(test))
        probe = _GOAL_CONTROL if test == "dunnett" else _GOAL
        return self._tests.contrast(probe, scale * self.difference(test), self.critical(test))

    def _worst_case(self, test: TestName, difference: float) -> Figure:
        if test != "overall":
            return self._tests.contrast(
                _WORST_CONTROL if test == "dunnett" else _WORST, difference, self.critical(test)
            )
        # Of all means in which a pair differs this much, those along its weights give the least noncentrality.
        critical = self.critical(test)
        least = self._tests.overall(_WORST, difference / self._worst_unscaled, critical)
        if self._pairs_are_alike:
            return least
        # Where errors are correlated, the textbook pattern can still come out lower.
        return min(self._tests.overall(_TEXTBOOK, difference, critical), least, key=lambda power: power.value)

    @cached_property
    def _pairs_are_alike(self) -> bool:
        return self.fit.spaces.orthogonal and not self.fit.unscaled.left.any() and self._pairs[0] == (0, 1)

    @cached_property
    def _worst_unscaled(self) -> float:
        return self.fit.unscaled.of(self._pairs[0])

    def _detectable(self, test: TestName, power: float) -> Figure | None:
        """The smallest difference found with this power wherever it falls."""
        guess = 3 * float(np.sqrt(self.fit.covariance.of(self._pairs[0])))
        return detectable(partial(self._rate, test), power, guess)


def detectable(rate: Callable[[float], Figure], power: float, guess: float) -> Figure | None:
    """The difference that a test finds with this power; None if alpha alone is past it."""
    if rate(0).value >= power:
        return None
    is_exact = rate(guess).error is None
    found = size_for_power(lambda difference: rate(difference).value, power, guess, 1e-7 if is_exact else 1e-4)
    if found is None or is_exact:
        return None if found is None else Figure(found)
    slope = (rate(1.1 * found).value - rate(0.9 * found).value) / (0.2 * found)
    return Figure(found, (rate(found).error or 0) / max(slope, 0.01 / found))
