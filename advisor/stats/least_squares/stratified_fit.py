"""A model's expected fits, one per stratum, and the precision that they give together."""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from ..arrays import Floats
from ..inference.estimates import EstimateVariance, satterthwaite_df
from ..inference.hypotheses import pair_contrast
from ..monte_carlo import Figure
from ..structure.covariance import Noise
from ..structure.model_ranks import ModelRanks
from ..structure.ranks import Spaces
from ..structure.terms import Terms
from ..structure.treatment_covariance import Pair, TreatmentCovariance
from .expected_fit import ExpectedFit
from .rejection_rates.draws import Effort


class StratifiedFit:
    """A model on a design under assumed noise. One with no random term has the single stratum of units."""

    def __init__(self, ranks: ModelRanks, noise: Noise, effort: Effort) -> None:
        self.fits = {name: _shared_fit(ranks.spaces, terms, noise, effort) for name, terms in ranks.strata.items()}
        self.finest = [*self.fits.values()][-1]
        self.treatments = self.finest.treatments

    def holding(self, contrasts: Floats) -> tuple[ExpectedFit, ...]:
        """The fits of the strata in which some part of these contrasts (T, k) is estimated."""
        names = self.finest.spaces.strata_holding(contrasts) if len(self.fits) > 1 else self.fits
        return tuple(self.fits[name] for name in names)

    def covariance(self) -> TreatmentCovariance:
        """The treatments' covariance as it will be reported, up to a factor."""
        if len(self.fits) == 1:
            return self.finest.unscaled
        return reduce(TreatmentCovariance.__add__, (fit.estimates.covariance for fit in self.fits.values()))

    def variances(self, groups: Sequence[Floats]) -> Iterator[EstimateVariance]:
        """The mean variance of each group of contrasts (T, k): the sum of its parts in the strata."""
        return map(_pooled, zip(*(fit.variances(groups) for fit in self.fits.values()), strict=True))

    def pair_variances(self) -> tuple[EstimateVariance, EstimateVariance, Pair]:
        """The variance of a difference, averaged over all pairs and for the worst pair; and that pair."""
        if len(self.fits) == 1:
            return self.finest.pair_variances()
        pair = reduce(TreatmentCovariance.__add__, (fit.true_covariance for fit in self.fits.values())).worst()
        worst = pair_contrast(self.treatments, pair)
        return _pooled([fit.pair_variances()[0] for fit in self.fits.values()]), next(self.variances([worst])), pair


def _shared_fit(spaces: Spaces, terms: Terms, noise: Noise, effort: Effort) -> ExpectedFit:
    """With no covariate left in it, a balanced design's fit is small and exact, and equivalent models share it."""
    simplest = spaces.simplest(terms)
    if simplest.covariates or not spaces.orthogonal:
        return ExpectedFit(spaces, terms, noise, effort)
    # The effort matters only in strata, where another stratum may need draws of this one.
    key = simplest.nuisance, simplest.interaction, noise.without(simplest.nuisance), terms.stratum and effort
    return spaces.memo.get(key, lambda: ExpectedFit(spaces, simplest, noise, effort))


def _pooled(parts: Sequence[EstimateVariance]) -> EstimateVariance:
    def total(figures: Sequence[Figure]) -> Figure:
        # Strata share a seed, so their errors are added as if they went together.
        errors = [figure.error for figure in figures if figure.error is not None]
        return Figure(sum(figure.value for figure in figures), sum(errors) if errors else None)

    parts = [part for part in parts if part.reported.value > 0]
    values, dfs = [part.reported.value for part in parts], [part.df for part in parts]
    df = float(satterthwaite_df(values, dfs)) if len(dfs) > 1 and np.isfinite(values).all() else min(dfs)
    return EstimateVariance(total([part.true for part in parts]), total([part.reported for part in parts]), df)
