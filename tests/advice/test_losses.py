"""Lost units and lost subsamples, against trials whose rows are really deleted."""

from itertools import product

import numpy as np
import pytest
from scipy import stats

from advisor import InputError, advise
from advisor.advice.figures.planned_analysis import as_run
from advisor.stats.mixed.many_fits import fit_many
from advisor.stats.power.loss_patterns import LossPatterns
from advisor.study.loading import load_study
from structures import REGISTRY


def power_of_a_pair(is_kept, difference):
    """In complete blocks (blocks, treatments) with sigma 1, by least squares on the plots that are kept."""
    blocks, treatments = np.nonzero(is_kept)
    design = np.hstack([np.eye(is_kept.shape[1])[treatments], np.eye(len(is_kept))[blocks]])
    contrast = np.pad([1.0, -1.0], (0, design.shape[1] - 2))
    df = len(design) - np.linalg.matrix_rank(design)
    size = difference / np.sqrt(contrast @ np.linalg.pinv(design.T @ design) @ contrast)
    critical = stats.t.isf(0.025, df)
    return stats.nct.sf(critical, df, size) + stats.nct.sf(critical, df, -size)


def test_the_power_of_a_pair_is_its_average_over_the_ways_of_losing_plots():
    patterns = [one for one in np.random.default_rng(1).random((1500, 4, 4)) > 0.12 if one.any(axis=0).all()]
    powers = [power_of_a_pair(one, 2.6) for one in patterns if one.sum() > 8]
    spec = {"design": {"type": "rcbd", "treatments": 4, "blocks": 4}, "assume": {"sigma": 1, "loss": 0.12}}
    found = advise(spec | {"goal": {"difference": 2.6, "test": "pair"}}).recommendation.expected
    assert found.goal_power == pytest.approx(np.mean(powers), abs=0.012)


TANKS = {
    "design": {"type": "crd", "treatments": 3, "replicates": 4},
    "unit_name": "tank",
    "subsamples": {"count": 6, "name": "fish"},
    "goal": {"difference": 20, "test": "pair"},
}


def test_lost_fish_cost_precision_and_no_error_df():
    expected = advise(
        TANKS | {"assume": {"sigma": 5, "subsample_sd": 30, "subsample_loss": 0.2}}
    ).recommendation.expected
    # Every way in which four tanks can keep 1 to 6 fish, with each tank weighted by its precision.
    kept = np.array(list(product(range(1, 7), repeat=4)))
    chances = stats.binom.pmf(kept, 6, 0.8).prod(axis=1)
    variance = np.average(1 / (1 / (25 + 900 / kept)).sum(axis=1), weights=chances)
    assert expected.sed == pytest.approx(np.sqrt(2 * variance), rel=0.005)
    assert expected.error_df == 9


def test_lost_subsamples_need_subsamples():
    with pytest.raises(InputError, match="no subsamples"):
        advise({"design": TANKS["design"], "assume": {"sigma": 1, "subsample_loss": "10%"}})


def test_simulated_fits_do_not_depend_on_rounding_in_their_start():
    spec = {"design": {"type": "rcbd", "treatments": 4, "blocks": 3}, "times": 3}
    fit = as_run(load_study(spec | {"assume": {"sigma": 1, "time_correlation": 0.6}}, REGISTRY), ()).fit
    data = fit.trial.drawn(256)[1]
    at_0, near_0 = (fit_many(fit.trial.stacks, fit.model, data, np.array([one, 0.25, 1, 0.6])) for one in (0, 1e-11))
    assert near_0 == pytest.approx(at_0)


def test_an_entry_that_is_lost_with_its_only_plot_takes_no_error_df():
    spec = {"design": {"type": "augmented", "treatments": 120, "checks": 4, "blocks": 6}, "assume": {"sigma": 1}}
    whole = advise(spec).key_figures.lsd
    # Of the 24 checks' plots, 1.2 are lost: t rises by 1%, and the checks are a little less precise.
    assert whole < advise(spec | {"assume": {"sigma": 1, "loss": 0.05}}).key_figures.lsd < 1.06 * whole


def test_a_lost_whole_plot_takes_a_df_from_its_stratum():
    design = {"type": "split_plot", "main_treatments": {"water": 2}, "sub_treatments": {"variety": 2}, "blocks": 4}
    spec = {"design": design, "assume": {"sigma": 1, "whole_plot_sd": 1, "loss": 0.3}}
    analysis = as_run(load_study(spec, REGISTRY), ())
    patterns, cells = LossPatterns(analysis.fit), analysis.trial.cells
    whole, *found = patterns.error_dfs(analysis.questions.effects["water"].contrasts)

    def rank(is_kept, *names):
        return np.linalg.matrix_rank(np.hstack([np.eye(8)[cells.by_unit(name)] for name in names])[is_kept])

    kept = ~patterns.is_lost[:100]
    dfs = [rank(one, "treatment", "block", "whole_plot") - rank(one, "treatment", "block") for one in kept]
    assert whole == 3
    assert found[:100] == dfs
    assert min(dfs) < 3


def test_each_mean_square_is_drawn_evenly_so_that_few_draws_will_do():
    design = {"type": "confounded", "treatments": {"N": 2, "P": 2, "K": 2}, "replicates": 2, "block_size": 4}
    spec = {"design": design, "sites": 4, "assume": {"sigma": 1, "site_treatment_sd": 0.6}}
    analysis = as_run(load_study(spec | {"goal": {"difference": 1.5}}, REGISTRY), ())
    tests = analysis.tests(analysis.questions.effects[name] for name in "NPK")
    # The three factors are alike in all but name.
    assert np.ptp([one.power(analysis.alternative).value for one in tests]) < 0.015


def test_losses_that_would_take_the_last_error_df_do_not_make_the_variance_known():
    # Two blocks of four have 3 error df, and the covariate takes one.
    spec = {
        "design": {"type": "rcbd", "treatments": 4, "blocks": 2},
        "covariates": [{"name": "weight", "level": "unit", "explains": 0.6}],
        "goal": {"difference": 3, "test": "pair"},
    }
    whole, losing = (load_study(spec | {"assume": {"sigma": 1, "loss": loss}}, REGISTRY) for loss in (0, 0.1))
    assert as_run(losing, [0]).goal_power.value < as_run(whole, [0]).goal_power.value
