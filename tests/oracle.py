"""The slow, plain way: unit-level design matrices, exact ranks and simulated trials.

It shares no code with the package. A spec here is a dict with counts for treatments and blocks.
"""

from fractions import Fraction
from itertools import combinations

import numpy as np
from scipy import stats

UNIT_MODELS = ["one_way", "two_way", "ancova", "two_way_ancova", "two_way_interaction"]


def exact_rank(*matrices):
    rows = [[Fraction(value) for value in row] for row in np.hstack(matrices).tolist()]
    rank = 0
    for column in range(len(rows[0])):
        pivot = next((row for row in rows if row[column]), None)
        if pivot is not None:
            rows.remove(pivot)
            rows = [[a - row[column] / pivot[column] * b for a, b in zip(row, pivot, strict=True)] for row in rows]
            rank += 1
    return rank


def indicators(codes):
    return (codes[:, None] == np.unique(codes)).astype(float)


class Trial:
    def __init__(self, spec):
        design = spec["design"]
        self.spec, self.covariates = spec, spec.get("covariates", [])
        self.table = np.broadcast_to(design.get("replicates", 1), (design["blocks"], design["treatments"]))
        self.block, self.treatment = (np.repeat(x.ravel(), self.table.ravel()) for x in np.indices(self.table.shape))
        self.n, self.t = len(self.block), design["treatments"]
        self.z = {
            "treatment": indicators(self.treatment),
            "block": indicators(self.block),
            "cell": indicators(self.block * self.t + self.treatment),
            "unit": np.eye(self.n),
        }
        assume = spec.get("assume", {})
        keys = {"block": "block_sd", "cell": "cell_sd", "unit": "sigma"}
        self.variances = {level: assume.get(key, 0) ** 2 for level, key in keys.items()}

    def column(self, covariate, draw):
        level, values = covariate["level"], covariate.get("values")
        if values is None:
            return self.z[level] @ draw(self.z[level].shape[1])
        if level == "cell":
            return np.array(values, dtype=float)[self.block, self.treatment]
        if level == "unit":
            return np.array([value for row in values for cell in row for value in cell], dtype=float)
        return self.z[level] @ np.array(values, dtype=float)

    def columns(self, draw=None):
        """`draw(k)` supplies the values of covariates that have none."""
        return np.column_stack([np.zeros((self.n, 0)), *(self.column(c, draw) for c in self.covariates)])

    def other_terms(self, model, w):
        parts = [np.ones((self.n, 1))]
        parts += [self.z["block"]] * model.startswith("two_way") + [w] * model.endswith("ancova")
        return np.hstack(parts + [self.z["cell"]] * (model == "two_way_interaction"))

    def matrix(self, model, w):
        return np.hstack([self.z["treatment"], self.other_terms(model, w)])

    def estimator(self, model, w):
        """Weights for the treatment means (one row each), and the matrix of the error sum of squares."""
        if model.startswith("cell_means"):
            average = (self.z["cell"] / self.z["cell"].sum(axis=0)).T
            x = average @ self.matrix(model.replace("cell_means", "two_way"), w)
            inverse = np.linalg.pinv(x, rcond=1e-10)
            return (inverse @ average)[: self.t], average.T @ (np.eye(len(x)) - x @ inverse) @ average
        x = self.matrix(model, w)
        inverse = np.linalg.pinv(x, rcond=1e-10)
        weights = inverse[: self.t]
        if model == "two_way_interaction":
            weights = self.z["treatment"].T / self.table[self.block, self.treatment] / len(self.table)
        return weights, np.eye(self.n) - x @ inverse

    def error_df(self, model, w):
        return round(np.trace(self.estimator(model, w)[1] @ self.observed(model)))

    def observed(self, model):
        """The covariance of the units that makes the model's observations independent, with variance 1."""
        return self.z["cell"] @ self.z["cell"].T if model.startswith("cell_means") else np.eye(self.n)

    def left(self, model):
        shares = dict.fromkeys(self.z, 0)
        for covariate in self.covariates if model.endswith("ancova") else []:
            shares[covariate["level"]] += covariate.get("explains", 0)
        return {level: variance * (1 - shares[level]) for level, variance in self.variances.items()}

    def covariance(self, model):
        return sum(variance * self.z[level] @ self.z[level].T for level, variance in self.left(model).items())

    def unscaled(self, model, weights):
        return weights @ self.observed(model) @ weights.T

    def moments(self, model, w):
        """Expected MSE, and the true and reported variance of every difference."""
        weights, error = self.estimator(model, w)
        mse = np.trace(error @ self.covariance(model)) / self.error_df(model, w)
        pairs = np.array([np.eye(self.t)[i] - np.eye(self.t)[j] for i, j in combinations(range(self.t), 2)])
        true = np.diag(pairs @ weights @ self.covariance(model) @ weights.T @ pairs.T)
        return mse, true, mse * np.diag(pairs @ self.unscaled(model, weights) @ pairs.T)

    def noise(self, model, rng, count):
        return sum(
            np.sqrt(variance) * self.z[level] @ rng.standard_normal((self.z[level].shape[1], count))
            for level, variance in self.left(model).items()
        )

    def simulate(self, model, means, rng, layouts, per_layout, pair=(0, 1)):
        """Run trials and fit each. Returns, per draw of the covariates, the average of several statistics."""
        alpha, found = self.spec.get("goal", {}).get("alpha", 0.05), []
        contrasts = np.eye(self.t)[1:] - np.eye(self.t)[0]
        difference = np.eye(self.t)[pair[0]] - np.eye(self.t)[pair[1]]
        df = self.error_df(model, self.columns(rng.standard_normal))
        f_critical, t_critical = stats.f.isf(alpha, self.t - 1, df), stats.t.isf(alpha / 2, df)
        for _ in range(layouts):
            weights, error = self.estimator(model, self.columns(rng.standard_normal))
            noise, unscaled = self.noise(model, rng, per_layout), self.unscaled(model, weights)
            mse = np.sum(noise * (error @ noise), axis=0) / df
            row = {"expected_mse": mse.mean(), "variance": 2 * np.var(weights @ noise, axis=0, ddof=1).mean()}
            row["reported"] = mse.mean() * 2 * (np.trace(unscaled) - unscaled.sum() / self.t) / (self.t - 1)
            for name, y in [
                ("type_i_error", noise),
                ("power", noise + np.array(means)[self.treatment, None]),
            ]:
                estimates = contrasts @ weights @ y
                squares = np.sum(estimates * np.linalg.solve(contrasts @ unscaled @ contrasts.T, estimates), axis=0)
                row[name] = np.mean(squares / (self.t - 1) / mse > f_critical)
            t = difference @ weights @ y / np.sqrt(mse * (difference @ unscaled @ difference))
            found.append(row | {"pair_power": np.mean(np.abs(t) > t_critical)})
        return {key: np.array([row[key] for row in found]) for key in found[0]}
