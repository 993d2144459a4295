"""The absorbed equations of a large trial, against the full matrices that are checked with R."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, analyze
from advisor.analysis import mixed_engines
from advisor.spec import limits
from advisor.stats.mixed.covariances import Covariance, RandomTerm
from advisor.stats.mixed.many_entries_fit import ManyEntriesFit
from advisor.stats.mixed.sparse_design import SparseDesign

AT_SITES = {"treatment": "entry", "site": "site", "block": "rep", "incomplete_block": "block"}


def variety_trial(entries=40, sites=3, block_sd=0.8):
    rng = np.random.default_rng(1)
    rows = [
        (site, rep, plot // 5, plot % 5, entry)
        for site in range(sites)
        for rep in range(2)
        for plot, entry in enumerate(rng.permutation(entries))
    ]
    table = pd.DataFrame(rows, columns=["site", "rep", "block", "column", "entry"])
    table["x"], table["y"] = rng.normal(size=(2, len(table)))
    for names, sd in [(["entry"], 1), (["site", "entry"], 0.7), (["site", "rep", "block"], block_sd)]:
        codes = table.groupby(names).ngroup()
        table["y"] += rng.normal(0, sd, codes.max() + 1)[codes]
    return table.sample(frac=0.95, random_state=1)


def cows():
    rng = np.random.default_rng(2)
    table = pd.DataFrame(list(np.ndindex(4, 3, 6)), columns=["block", "diet", "day"])
    table["cow"] = 3 * table["block"] + table["diet"]
    table["y"] = (rng.normal(size=(12, 6)).cumsum(axis=1) + rng.normal(size=(12, 6))).ravel()
    table["y"] += rng.normal(size=24)[6 * table["block"] + table["day"]]
    return table.iloc[2:]


TRIALS = {
    "sites": (variety_trial(), AT_SITES | {"covariates": "x"}),
    "a variance at 0": (variety_trial(block_sd=0), AT_SITES),
    "a variance for each site": (variety_trial(), AT_SITES | {"variance_by": "site"}),
    "crossed fixed factors": (variety_trial(), AT_SITES | {"fixed": "column"}),
    "times": (cows(), {"treatment": "diet", "block": "block", "unit": "cow", "time": "day"}),
}


def figures(found):
    model = found.models[found.main_model]
    tests = [figure for row in found.anova for figure in (row.f, row.error_df)]
    means = [figure for one in model.mean_intervals.values() for figure in (one.estimate, one.lower)]
    return [model.aic, model.sed, *model.variance_components.values(), *tests, *means, *found._residuals.residuals]


@pytest.fixture
def sparse(monkeypatch):
    def use(absorbs_treatments=False):
        def best(trial, design, covariance):
            return SparseDesign(*[*vars(design).values()][:4], absorbs_treatments)

        monkeypatch.setattr(mixed_engines, "_FEWEST_SPARSE_ROWS", 0)
        monkeypatch.setattr(mixed_engines, "_best", best)

    return use


@pytest.mark.parametrize(("table", "roles"), TRIALS.values(), ids=TRIALS)
def test_the_absorbed_equations_give_kenward_and_rogers_results(table, roles, sparse):
    expected = figures(analyze(table, response="y", **roles))
    sparse()
    assert figures(analyze(table, response="y", **roles)) == pytest.approx(expected, rel=2e-4, abs=2e-5)


def test_with_the_treatments_absorbed_only_the_small_sample_adjustment_is_lost(sparse):
    table, roles = variety_trial(entries=100), AT_SITES | {"covariates": "x"}
    expected = analyze(table, response="y", **roles)
    sparse(absorbs_treatments=True)
    found = analyze(table, response="y", **roles)
    ours, theirs = (one.models[one.main_model] for one in (found, expected))
    assert (ours.aic, ours.means) == (pytest.approx(theirs.aic), pytest.approx(theirs.means, abs=1e-5))
    assert (ours.sed, ours.f) == pytest.approx((theirs.sed, theirs.f), rel=0.005)
    assert [row.p_value for row in found.anova] == pytest.approx([row.p_value for row in expected.anova], abs=0.005)
    assert any("Satterthwaite" in one for one in found.assumptions)
    assert not any("standard errors are Kenward" in one for one in found.assumptions)


@pytest.mark.slow
def test_satterthwaites_f_test_holds_its_level():
    rng, entries, trials = np.random.default_rng(3), 200, 600
    treatments, rows = np.concatenate([rng.permutation(entries) for _ in range(2)]), np.arange(2 * entries)
    design = SparseDesign(treatments, rows // entries, np.array([[-1.0], [1]]), np.zeros((len(rows), 0)), True)
    covariance = Covariance([RandomTerm(rows // 10), RandomTerm(rows)])
    responses = rng.normal(size=(trials, len(rows))) + rng.normal(size=(trials, 40))[:, rows // 10]
    rejected = sum(ManyEntriesFit(design, covariance, one).of_treatments().p_value < 0.05 for one in responses)
    assert stats.binomtest(int(rejected), trials, 0.05).pvalue > 0.001


def test_past_the_limits_the_refusal_has_a_way_forward(monkeypatch):
    monkeypatch.setattr(limits, "LINKED_UNITS", 50)
    monkeypatch.setattr(limits, "SPARSE_COLUMNS", 150)
    with pytest.raises(InputError, match=r"(?s)link too many rows.*each year by itself"):
        analyze(variety_trial(entries=120), response="y", **AT_SITES)
