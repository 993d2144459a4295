"""A candidate's standard error, against trials of its own spec on fields and herds that are drawn here."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

from advisor import choose, plan
from choosing.real_fields import DATA, pairs, scored
from choosing.trials import analysed, at_places
from depth import DEPTH

FIELDS = {
    "patchy": (12, {"rows": 8, "columns": 6, "row_correlation": 0.8, "column_correlation": 0.6, "nugget": 0.2}),
    "ragged": (7, {"rows": 5, "columns": 6, "row_correlation": 0.5, "column_correlation": 0.9, "nugget": 0.1}),
    "sloping": (4, {"rows": 4, "columns": 8, "gradient": {"rows": 3, "columns": 3}}),
}


def covariance_of(field, sigma=2):
    """The contract's, and the gradients' values."""
    row, column = np.indices((field["rows"], field["columns"])).reshape(2, -1)
    change = field.get("gradient", {"rows": 0, "columns": 0})
    slope = change["rows"] * row / row.max() + change["columns"] * column / column.max()
    lags = [np.abs(np.subtract.outer(axis, axis)) for axis in (row, column)]
    alike = field.get("row_correlation", 0) ** lags[0] * field.get("column_correlation", 0) ** lags[1]
    correlations = np.where(np.eye(len(row)), 1, (1 - field.get("nugget", 0)) * alike)
    return (sigma**2 - slope.var(ddof=1)) * correlations, slope


@cache
def chosen(name):
    treatments, field = FIELDS[name]
    found = choose(
        {"choose": {"treatments": treatments, "field": field}, "assume": {"sigma": 2}, "goal": {"test": "pair"}}
    )
    return found.candidates


@pytest.mark.parametrize("name", FIELDS)
def test_with_fixed_blocks_the_variance_is_that_within_the_books_own_blocks(name):
    """Over the randomisation, a difference has the variance 2/r times the mean variance within a block."""
    covariance, slope = covariance_of(field := FIELDS[name][1])
    candidates = [one for one in chosen(name) if one.type in ("crd", "rcbd", "grcbd")]
    assert {"crd", "rcbd"} <= {one.type for one in candidates}
    for candidate in candidates:
        book = plan(candidate.spec, seed=1).to_frame()
        plots = at_places(book, np.arange(len(slope)).reshape(field["rows"], field["columns"]))
        blocks = book["block"].to_numpy() if "block" in book else np.zeros(len(book))
        same = blocks[:, None] == blocks
        within = np.eye(len(book)) - same / same.sum(axis=1)
        mean_square = np.sum(within * (covariance + np.outer(slope, slope))[np.ix_(plots, plots)]) / np.trace(within)
        variance = 2 * mean_square * np.mean(1 / book["treatment"].value_counts())
        assert (candidate.sed, candidate.units) == (pytest.approx(variance**0.5, rel=1e-3), len(set(plots)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "kind"),
    [("patchy", "alpha"), ("patchy", "row_column"), ("ragged", "incomplete_block"), ("sloping", "latin_square")],
)
def test_on_simulated_fields(name, kind):
    (covariance, slope), rng = covariance_of(field := FIELDS[name][1]), np.random.default_rng(1)
    root, candidate = np.linalg.cholesky(covariance), next(one for one in chosen(name) if one.type == kind)

    def fill(book):
        values = (slope + root @ rng.standard_normal(len(slope))).reshape(field["rows"], field["columns"])
        return {"response": at_places(book, values)}

    true, reported, error = analysed(candidate.spec, fill, 150 * DEPTH)
    print(name, kind, candidate.sed, true, reported, error)
    assert candidate.sed == pytest.approx(true, abs=3.5 * error)
    assert candidate.sed == pytest.approx(reported, abs=3.5 * error)


@pytest.mark.slow
def test_on_simulated_litters():
    rng, litters = np.random.default_rng(2), np.arange(36) // 6
    table = pd.DataFrame({"tag": range(36), "litter": litters, "weight": rng.normal(8, 1, 36).round(2)})
    animals = {"table": {"data": table, "id": "tag", "litter": "litter"}, "litter_share": 0.4}
    spec = {"choose": {"treatments": 4, "animals": animals}, "covariates": [{"name": "weight", "explains": 0.3}]}
    best = choose(spec | {"assume": {"sigma": 1}, "goal": {"test": "pair"}}).candidates[0]
    assert (best.type, best.covariates, best.spec["units"]["block_within"]) == (
        "grcbd",
        ("weight",),
        ["litter"],
    )

    def fill(book):
        shared = 0.4**0.5 * rng.standard_normal(6)[book["litter"].astype(int)]
        return {"response": shared + 0.3**0.5 * (book["weight"] / table.weight.std() + rng.standard_normal(len(book)))}

    true, _, error = analysed(best.spec, fill, 150 * DEPTH)
    print(best.sed, true, error)
    assert best.sed == pytest.approx(true, abs=3.5 * error)


@pytest.mark.slow
@pytest.mark.skipif(not DATA.is_dir(), reason="the real fields are absent: see ADVISOR_TEST_DATA")
def test_a_choice_on_smiths_corn_of_1895_beats_complete_blocks_in_1897():
    known, later, _ = pairs()["Smith, 1895 for 1897"]
    (best, (true, _, error)), (_, (blocked, _, other)) = scored(known, later, 20, 40)
    assert (best.type, true + 3 * np.hypot(error, other) < blocked) == ("alpha", True)
