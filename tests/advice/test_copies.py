"""Copies of a small trial stand in for a large one. They must give the large one's own figures."""

import numpy as np
import pytest

from advisor import advise
from advisor.advice.figures.planned_analysis import as_run
from advisor.registry import load_registry
from advisor.stats.least_squares.rejection_rates.draws import AT_KNOWN_VARIANCES
from advisor.stats.power import reduced_trial
from advisor.study import stand_ins
from advisor.study.loading import load_study
from advisor.study.resizing import Resizer

SPLIT = {"type": "split_plot", "main_treatments": 3, "sub_treatments": 4}
ALPHA = {"type": "alpha", "treatments": 12, "replicates": 2, "block_size": 3}
CROSSOVER = {"type": "crossover", "treatments": 3, "subjects": 12, "carry_over": True}
COVARIATE = [{"name": "x", "level": "unit", "explains": 0.5}]
# Each spec, the size that grows, its count, and how near the figures must be. Copies of a balanced trial are exact.
CASES = {
    "sites and years": ({"design": SPLIT | {"blocks": 2}, "sites": 2, "years": 2}, "sites", 11, 1e-6),
    "whole plots with no blocks": ({"design": SPLIT | {"replicates": 3}, "times": 2}, "replicates", 37, 1e-6),
    "an alpha design's sites": ({"design": ALPHA, "sites": 3, "covariates": COVARIATE}, "sites", 15, 0.02),
    "its replicates at sites": ({"design": ALPHA, "sites": 3, "times": 2}, "replicates", 8, 0.02),
    "its replicates, with loss": ({"design": ALPHA, "assume": {"loss": 0.1}}, "replicates", 30, 0.02),
    "a crossover's subjects at sites": ({"design": CROSSOVER, "sites": 3}, "subjects", 42, 0.005),
    "many entries": ({"design": ALPHA | {"treatments": 60, "block_size": 6}, "sites": 2}, "sites", 11, 0.02),
}


def study_of(spec):
    whole = spec | {"assume": {"sigma": 1} | spec.get("assume", {}), "goal": {"difference": 0.5, "test": "pair"}}
    return load_study(whole, load_registry())


def figures(analysis):
    mean = analysis.fit.pair_variances()[0]
    return mean.true.value**0.5, analysis.detectable.value


@pytest.mark.parametrize(("spec", "name", "count", "tolerance"), CASES.values(), ids=CASES)
def test_copies_have_the_precision_of_the_trial_itself(spec, name, count, tolerance):
    study = study_of(spec)
    analysis, resizer = as_run(study, study.every_covariate), Resizer(study)
    small, whole = resizer.stand_in(name, count), resizer.trial(name, count)
    assert small.cells.n < small.units == whole.cells.n
    found, expected = (figures(analysis.at(one, AT_KNOWN_VARIANCES)) for one in (small, whole))
    assert found == pytest.approx(expected, rel=tolerance)


def test_a_huge_trial_has_the_figures_of_its_own_equations(monkeypatch):
    spec = {"design": ALPHA | {"treatments": 100, "block_size": 10}, "sites": 20}
    found = as_run(study_of(spec), ())
    assert found.fit.copies.count == 5
    monkeypatch.setattr(stand_ins, "_HUGE_CLASSES", np.inf)
    assert figures(found) == pytest.approx(figures(as_run(study_of(spec), ())), rel=0.01)


def test_a_compressed_core_gives_the_same_figures(monkeypatch):
    spec = {"design": CROSSOVER, "sites": 3, "times": 2}
    found = as_run(study_of(spec), (), AT_KNOWN_VARIANCES)
    compressed, core = figures(found), found.fit.trial.core
    monkeypatch.setattr(reduced_trial, "_MOST_DRAWN_CORE", np.inf)
    whole = as_run(study_of(spec), (), AT_KNOWN_VARIANCES)
    assert core < whole.fit.trial.core
    assert compressed == pytest.approx(figures(whole), rel=1e-5)


def test_a_year_of_weekly_records_has_the_precision_of_its_means():
    spec = {"design": {"type": "rcbd", "treatments": 4, "blocks": 50}, "times": 52}
    found = advise(spec | {"assume": {"sigma": 3, "time_correlation": 0.7}}).recommendation.expected
    of_mean = 9 * np.mean(0.7 ** np.abs(np.subtract.outer(np.arange(52), np.arange(52))))
    assert found.sed == pytest.approx((2 * of_mean / 50) ** 0.5, rel=1e-4)


def test_two_latin_squares_with_times_can_be_resized_to_one():
    spec = {"design": {"type": "latin_square", "treatments": 4, "squares": 2}, "times": 2}
    assert (
        advise(spec | {"assume": {"sigma": 1}, "goal": {"difference": 5}})
        .recommendation.expected.sizes["squares"]
        .needed
        == 1
    )
