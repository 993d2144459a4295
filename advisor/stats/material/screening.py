"""The precision of a design by formula, from the sizes of its classes alone: before any search for it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Integers
from ..inference.critical_values import t_critical
from ..levels import UNIT
from ..structure.orthogonality import is_nested


@dataclass(frozen=True)
class _Stratum:
    df: int
    information: float  # on the treatments, in df
    affected: float  # the most contrasts that this can be spread over
    sizes: Mapping[str, float]  # of the classes of each factor whose effects are in it
    is_fixed: bool
    unevenness: float  # the least sum of squares of the contrasts' losses about their mean, as pairs meet whole times


class IdealDesign:
    """A design whose blocks take their information as evenly as can be from all the contrasts.

    `treatments` and the `factors` give each unit's class. Any allocation with no treatment twice in a small block
    will do. `whole_plots` are the factors that some contrasts lie in whole.
    """

    def __init__(
        self,
        treatments: Integers,
        factors: Mapping[str, Integers],
        fixed: Collection[str],
        whole_plots: Collection[str],
    ) -> None:
        self.replications, self.strata = np.bincount(treatments), dict[str, _Stratum]()
        units, count = len(treatments), len(self.replications)
        for name, codes in sorted(factors.items(), key=lambda one: one[1].max()):
            coarser = [one for other, one in self.strata.items() if is_nested(codes, factors[other])]
            pairs, shared = np.unique(codes * count + treatments, return_counts=True)
            trace = np.sum(shared**2 / np.bincount(codes)[pairs // count] / self.replications[pairs % count])
            df = int(codes.max()) - sum(one.df for one in coarser)
            information = max(round(float(trace) - 1 - sum(one.information for one in coarser), 9), 0)
            sizes = {finer: units / (own.max() + 1) for finer, own in factors.items() if is_nested(own, codes)}
            affected = information if name in whole_plots or not information else df
            in_pairs = units / count * sizes[name]  # r × k
            beyond_whole = (in_pairs - units / count) / (count - 1) % 1 if affected and name not in whole_plots else 0
            unevenness = count * (count - 1) * beyond_whole * (1 - beyond_whole) / in_pairs**2
            self.strata[name] = _Stratum(df, information, affected, sizes, name in fixed, unevenness)
        within = count - 1 - sum(one.information for name, one in self.strata.items() if name in whole_plots)
        self.error_df = units - 1 - sum(one.df for one in self.strata.values()) - round(within)

    def sed(self, variances: Mapping[str, float], covariates: int) -> float:
        """The standard error of a typical difference, where so many `covariates` have left these variances."""
        error_df, contrasts, own = self.error_df - covariates, len(self.replications) - 1, variances[UNIT]
        if error_df < 1 + bool(covariates):
            return math.inf
        variance = 2 * own * float(np.mean(1 / self.replications))
        variance *= 1 + covariates / (error_df - 1) if covariates else 1
        if not (affected := min(sum(one.affected for one in self.strata.values()), contrasts)):
            return math.sqrt(variance)
        loss = sum(one.information for one in self.strata.values()) / affected
        recovered = sum(
            one.information * own / (own + sum(size * variances[name] for name, size in one.sizes.items()))
            for one in self.strata.values()
            if not one.is_fixed
        )
        if (information := 1 - loss + recovered / affected) <= 0:
            return math.inf
        # Kackar and Harville's allowance, for weights that go by a ratio of two mean squares.
        dfs = 1 / error_df + 1 / max(sum(one.df for one in self.strata.values() if one.affected), 1)
        unsure = 2 * max(1 - loss, 0) * recovered / affected / information**2 * dfs
        squares = sum(one.unevenness for one in self.strata.values()) + (loss * affected) ** 2 / contrasts
        uneven = max(squares / affected - loss**2, 0) * ((1 - information) / loss / information) ** 2
        return math.sqrt(variance * (1 + affected / contrasts * ((1 + unsure + uneven) / information - 1)))

    def lsd(self, sed: float, covariates: int, alpha: float) -> float:
        """The least significant difference, at that standard error."""
        return sed * t_critical(alpha, max(self.error_df - covariates, 1))
