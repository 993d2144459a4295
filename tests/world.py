"""A simulated world, which fills in a field book as nature would. It imports nothing of the product's.

It knows the book's columns, and no model. Every grouping on the ground has an effect that lasts, and drifts from one
time to the next. Treatments act differently at each site and in each year. Each plot or animal has a course of its own.
"""

from dataclasses import dataclass, field
from itertools import combinations

import numpy as np
from scipy import optimize, special

ENVIRONMENTS = ("site", "year")
ON_THE_GROUND = (
    "square",
    "replicate",
    "block",
    "incomplete_block",
    "long_column",
    "whole_plot",
    "subplot",
    "row_strip",
    "column_strip",
    "subject",
    "period",
)
UNIT, SUBSAMPLE = "unit", "subsample"


@dataclass(frozen=True)
class Nature:
    """What is true of a trial. A grouping is named by its columns, as in "block treatment"; or is a unit or subsample.

    For counts and proportions, the SDs are on the log or the logit scale.
    """

    sds: dict  # by grouping. Add " time" for its drift
    other_sd: float  # of every grouping, drift and change of a treatment's effect that `sds` does not name
    factors: tuple = ()  # the columns of a factorial's factors
    subsample: str | None = None  # its column
    correlations: np.ndarray = field(default_factory=lambda: np.ones((1, 1)))  # of a unit's values at the times
    wander: float = 0  # the correlation between a grouping's drift at one time and at the next
    covariates: dict = field(default_factory=dict)  # by column: the variance that it explains, by grouping
    kind: str = "normal"  # or count, proportion, score, or time: that at which each seed germinates
    shares: tuple = ()  # of a score's classes, over all the noise; or of the seeds that have germinated by each time
    is_cumulative: bool = False  # the same seeds are counted again
    loss: float = 0  # of units
    subsample_loss: float = 0


class World:
    """Trials of one field book. What happens before the response is measured happens once: covariates, and losses."""

    def __init__(self, book, nature, rng):
        self.book, self.nature, self.rng = book, nature, rng
        self.environments = [name for name in ENVIRONMENTS if name in book]
        self.time = book["time"].factorize()[0] if "time" in book else np.zeros(len(book), dtype=int)
        self.times = self.time.max() + 1
        self.explained, self.from_covariates = {}, np.zeros(len(book))
        for name, parts in nature.covariates.items():
            self._add_covariate(name, parts)
        self.is_lost = self._lost(UNIT, nature.loss)
        if nature.subsample:
            self.is_lost |= self._lost(SUBSAMPLE, nature.subsample_loss)

    def classes(self, grouping):
        """Each row's class. Labels on the ground start again at each site, and in each year."""
        columns = {UNIT: ["plot"], SUBSAMPLE: ["plot", self.nature.subsample]}.get(grouping, grouping.split())
        if columns[0] not in ENVIRONMENTS:
            columns = [*self.environments, *columns]
        return np.unique(self.book[columns].to_numpy(str), axis=0, return_inverse=True)[1].ravel()

    def _add_covariate(self, name, parts):
        for grouping, variance in parts.items():
            self.explained[grouping] = self.explained.get(grouping, 0) + variance
        if self.book[name].isna().all():
            values = sum(variance**0.5 * self._lasting(grouping, 1)[0] for grouping, variance in parts.items())
            self.book = self.book.assign(**{name: values})
        else:
            given = self.book[name].to_numpy(float)
            values = (given - given.mean()) / given.std() * sum(parts.values()) ** 0.5
        self.from_covariates += values

    def _lost(self, grouping, chance):
        classes = self.classes(grouping)
        return (self.rng.random(classes.max() + 1) < chance)[classes]

    def _lasting(self, grouping, trials):
        classes = self.classes(grouping)
        return self.rng.standard_normal((trials, classes.max() + 1))[:, classes]

    def _over_time(self, grouping, covariance, trials):
        classes = self.classes(grouping)
        courses = self.rng.standard_normal((trials, classes.max() + 1, self.times)) @ _root(covariance)
        return courses[:, classes, self.time]

    def groupings(self):
        """Every grouping above the unit that has noise of its own."""
        places = [" ".join(some) for some in _subsets(self.environments)]
        parts = [" ".join(some) for some in _subsets(self.nature.factors)[:-1]]
        effects = [*parts, "treatment"]
        found = [*places, *(f"{place} {effect}" for place in places for effect in effects)]
        found += [name for name in ON_THE_GROUND if name in self.book]
        if "map_row" in self.book:  # so row and column are groupings, and not only places on the map
            found += ["row", "column"]
        named = [name.removesuffix(" time") for name in self.nature.sds if name not in (UNIT, SUBSAMPLE)]
        return list(dict.fromkeys([*found, *named]))

    def covariances(self):
        """Each grouping's covariance over the times, before any covariate has explained a part of it."""
        nature, found = self.nature, {}
        gaps = np.abs(np.subtract.outer(range(self.times), range(self.times)))
        for name in self.groupings():
            drift = nature.sds.get(f"{name} time", nature.other_sd) if self.times > 1 else 0
            found[name] = nature.sds.get(name, nature.other_sd) ** 2 + drift**2 * nature.wander**gaps
        for name in [UNIT, SUBSAMPLE] if nature.subsample else [UNIT]:
            found[name] = nature.sds[name] ** 2 * nature.correlations
        return found

    def responses(self, means, trials):
        """The response (trials, rows), where `means` has each treatment's mean at each time. A lost row has NaN."""
        covariances = self.covariances()
        noise = np.tile(self.from_covariates, (trials, 1))
        for name, covariance in covariances.items():
            noise += self._over_time(name, covariance - self.explained.get(name, 0), trials)
        expected = np.array([means[label][at] for label, at in zip(self.book["treatment"], self.time, strict=True)])
        spread = sum(covariance[0, 0] for covariance in covariances.values()) ** 0.5
        return np.where(self.is_lost, np.nan, self._measured(expected, noise, spread))

    def _measured(self, expected, noise, spread):
        """Counts and proportions are centred so that their average over all the noise is what is expected."""
        if self.nature.kind == "normal":
            return expected + noise
        if self.nature.kind == "count":
            exposure = self.book["exposure"].to_numpy() if "exposure" in self.book else 1
            return self.rng.poisson(exposure * expected * np.exp(noise - spread**2 / 2))
        if self.nature.kind == "time":
            return self._germinated_later(expected, noise)
        shares, places = np.unique(expected, return_inverse=True)
        if self.nature.kind == "score":
            return self._scored(shares, places, noise, spread)
        chances = special.expit(np.array([_logit_with_average(share, spread) for share in shares])[places] + noise)
        seeds = self.book["out_of"].to_numpy(int)
        return self._germinated(chances, seeds) if self.nature.is_cumulative else self.rng.binomial(seeds, chances)

    def _scored(self, means, places, noise, spread):
        """A score is 1, and one more for each threshold that a hidden logistic value passes."""
        thresholds = np.array([_logit_with_average(share, spread) for share in np.cumsum(self.nature.shares)[:-1]])

        def mean_score(centre):
            return 1 + special.expit(centre + spread * _NORMALS[:, None] - thresholds).sum(axis=1).mean()

        centres = np.array([optimize.brentq(lambda at, mean=mean: mean_score(at) - mean, -15, 15) for mean in means])
        hidden = centres[places] + noise + self.rng.logistic(size=noise.shape)
        return 1 + np.sum(hidden[..., None] > thresholds, axis=-1)

    def _germinated_later(self, expected, noise):
        """A dish's seeds follow the usual course, but later by its own delay and by its treatment's."""
        days, shares = self.book["time"].astype(float).to_numpy(), [0, *self.nature.shares]
        usual_days = [0, *np.unique(days)]
        usual = np.interp(shares[-1] / 2, shares, usual_days)
        chances = np.interp(days - (expected - usual) - noise, usual_days, shares)
        return self._germinated(chances, self.book["out_of"].to_numpy(int))

    def _germinated(self, chances, seeds):
        """A seed that has germinated stays so. Only those that have not can add to the next count."""
        dishes = self.classes(SUBSAMPLE if self.nature.subsample else UNIT)
        counts = np.zeros(chances.shape, dtype=int)
        so_far = np.zeros((len(chances), dishes.max() + 1), dtype=int)
        reached = np.zeros(so_far.shape)
        for time in range(self.times):
            rows = np.flatnonzero(self.time == time)
            own = dishes[rows]
            chance = np.maximum(chances[:, rows], reached[:, own])
            of_the_rest = (chance - reached[:, own]) / (1 - reached[:, own])
            so_far[:, own] += self.rng.binomial(seeds[rows] - so_far[:, own], of_the_rest)
            reached[:, own] = chance
            counts[:, rows] = so_far[:, own]
        return counts


def _subsets(names):
    return [some for size in range(1, len(names) + 1) for some in combinations(names, size)]


def _root(covariance):
    """The symmetric root, which is the same on every machine."""
    values, vectors = np.linalg.eigh(covariance)
    assert values[0] > -1e-9, "a covariate cannot explain more than its grouping's values have in common"
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


_NORMALS = special.ndtri((np.arange(400) + 0.5) / 400)


def _logit_with_average(share, spread):
    return optimize.brentq(lambda centre: special.expit(centre + spread * _NORMALS).mean() - share, -15, 15)
