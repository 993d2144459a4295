"""How often each test rejects in the grid's trials: planned by the product, filled in by the world, and analysed."""

import json
from functools import cached_property
from pathlib import Path

import numpy as np

from advisor import InputError, advise
from advisor.analysis.many_responses import PAIR
from advisor.authoring.planned_books import PlannedBooks
from advisor.study.loading import load_study
from grid.trials import GRID
from nature import nature_of
from structures import REGISTRY
from world import World

FILE = Path(__file__).with_name("rates.json")
ALPHA = 0.05
BOOKS, TRIALS_IN_A_BOOK = 500, 10  # each book has its own randomisation, covariates and losses
TRIALS = BOOKS * TRIALS_IN_A_BOOK
TYING_BOOKS, TIE_TOLERANCE = 2, 5e-4


def stored_rates():
    return json.loads(FILE.read_text("utf-8"))


class Experiment:
    """One of the grid's trials, where the treatments have these `means`: a list for each, with a mean at each time."""

    def __init__(self, name, means):
        self.trial, self.means = GRID[name], np.array(means)
        goal = {"treatment_means": means if self.trial.has_means_at_times else self.means[:, 0].tolist()}
        self.spec = self.trial.spec | {"goal": goal}

    @cached_property
    def advice(self):
        return advise(self.spec)

    @property
    def pair(self):
        """The treatments whose test the advice gives a power for, if they are a plain list."""
        pairs = self.advice.recommendation.expected.pairs
        return pairs["pair"].treatments if pairs and self.advice.design.treatment_factors is None else None

    def promised(self):
        """Each test's type I error and power. The advice gives no type I error for a pair."""
        expected = self.advice.recommendation.expected
        tests = expected.effects or {"treatment": expected}
        found = {name: {"alpha": one.type_i_error, "power": one.power} for name, one in tests.items()}
        if self.pair:
            found[PAIR] = {"alpha": None, "power": expected.pairs["pair"].power}
        return found

    @cached_property
    def books(self):
        study, chosen = load_study(self.spec, REGISTRY), self.advice.recommendation
        return PlannedBooks(study, study.model(chosen.model, chosen.covariates))

    def filled(self, seed):
        """A book with its covariates, and its responses (trials, rows): first with no treatment effect, then with."""
        book = self.books.book(seed)
        world = World(book, nature_of(self.spec, book), np.random.default_rng(seed))
        null = np.broadcast_to(self.trial.course or self.means.mean(), self.means.shape)
        labels = self.advice.design.treatments
        found = [world.responses(dict(zip(labels, one, strict=True)), TRIALS_IN_A_BOOK) for one in (null, self.means)]
        return world.book, np.vstack(found)

    def p_values(self, seed):
        """Those of one book (tests, 2, trials), without and with the effect. Where the analysis refuses, NaN."""
        names = list(self.promised())
        try:
            found = self.books.tests(*self.filled(seed), self.pair).p_values
        except InputError:
            return np.full((len(names), 2, TRIALS_IN_A_BOOK), np.nan)
        return np.reshape(list(found.values()), (len(names), 2, TRIALS_IN_A_BOOK))

    def tie(self):
        """A few figures that change if the book, the world or the analysis does: each test's mean p-value."""
        found = np.concatenate([self.p_values(seed) for seed in range(TYING_BOOKS)], axis=2)
        return np.nan_to_num(found, nan=1).mean(axis=2).ravel()

    def rates(self, p_values):
        """From the `p_values` of some books. A book's trials are not independent, so errors come from between books."""
        rejected = (np.array(p_values) < ALPHA).mean(axis=3)
        rates, errors = rejected.mean(axis=0), rejected.std(axis=0, ddof=1) / len(rejected) ** 0.5
        return {
            "means": self.means.tolist(),
            "trials": len(p_values) * TRIALS_IN_A_BOOK,
            "refused": round(float(np.isnan(p_values).mean()), 4),
            "tests": {
                name: {"alpha": rate[0], "power": rate[1], "alpha_se": error[0], "power_se": error[1]}
                for name, rate, error in zip(
                    self.promised(), rates.round(4).tolist(), errors.round(4).tolist(), strict=True
                )
            },
            "tie": self.tie().round(5).tolist(),
        }
