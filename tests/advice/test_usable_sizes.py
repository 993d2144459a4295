"""The size is for the comparison that decides, within the limits, and is told on the user's own scale."""

import numpy as np
import pytest
from scipy import stats

from advisor import InputError, advise, render, vary


def rcbd(treatments, blocks=4, **keys):
    return {"design": {"type": "rcbd", "treatments": treatments, "blocks": blocks}, "assume": {"sigma": 1}, **keys}


def t_power(size, df, critical=None):
    critical = critical or stats.t.isf(0.025, df)
    return stats.nct.sf(critical, df, size) + stats.nct.sf(critical, df, -size)


def test_each_of_dunnetts_comparisons_has_its_power():
    advice = advise(rcbd(4, goal={"treatment_means": [10, 11, 11.2, 13], "test": "dunnett"}))
    # Dunnett's (1964) table has 2.81 for three treatments and 9 df.
    powers = [t_power(difference * 2**0.5, 9, 2.81) for difference in (1, 1.2, 3)]
    assert [one.power for one in advice.recommendation.expected.contrasts.values()] == pytest.approx(powers, abs=0.002)
    assert "only for the largest difference" in advice.summary[0]


@pytest.mark.parametrize(("test", "aims"), [(None, ("A",)), ("main_effects", ("A", "B"))])
def test_a_negligible_effect_sets_the_size_only_if_it_is_asked_for(test, aims):
    advice = advise(rcbd({"A": 2, "B": 2}, goal={"treatment_means": [30, 33, 30.1, 33.1], "test": test}))
    assert advice.goal.aims == aims


def test_a_breed_does_not_set_the_size():
    design = {"type": "crossover", "treatments": 3, "subjects": 12, "groups": {"breed": 2}}
    advice = advise({"design": design, "assume": {"sigma": 1.5, "subject_sd": 4}, "goal": {"difference": 2.2}})
    assert "breed" not in advice.goal.aims
    assert "large enough" in advice.summary[0]


def test_past_any_practical_size_it_says_what_can_be_detected():
    advice = advise(rcbd(6, goal={"difference": 0.1, "test": "pair"}))
    found = advice.ways_out
    assert t_power(found.detectable_difference * 2**0.5, 15) == pytest.approx(0.8, abs=1e-4)
    assert found.with_covariate == pytest.approx(found.detectable_difference / 2**0.5, rel=0.05)
    assert t_power(found.with_two_treatments * 6**0.5, 19) == pytest.approx(0.8, abs=0.02)  # in the same 4 blocks
    assert advice.summary[1].startswith("No practical size")


def test_a_smaller_trial_is_offered_only_if_each_site_keeps_an_error():
    spec = rcbd(3, blocks=6, sites=8, goal={"difference": 2, "test": "pair"})
    size = advise(spec | {"assume": {"sigma": 1, "site_treatment_sd": 0.2}}).recommendation.expected.sizes["blocks"]
    assert (size.needed, size.enough) == (2, 3)


def test_a_screening_trial_is_judged_by_what_it_selects():
    design = {"type": "augmented", "treatments": 50, "checks": 4, "blocks": 5}
    advice = advise({"design": design, "assume": {"sigma": 1, "treatment_sd": 1.5}, "goal": {"difference": 1}})
    (case,), rng = advice.selection.cases, np.random.default_rng(1)
    true = 1.5 * rng.normal(size=(4000, 50))
    seen = true + 1.5 * (1 / case.heritability - 1) ** 0.5 * rng.normal(size=true.shape)
    ranked = np.take_along_axis(true, np.argsort(-seen), axis=1)
    assert case.gains == pytest.approx([ranked[:, :top].mean() for top in advice.selection.tops], abs=0.05)
    assert "judged by what it selects" in advice.summary[0]
    assert "too small" not in " ".join(advice.summary)


@pytest.mark.parametrize("limit", [{"max_units": 26}, {"budget": 260}], ids=str)
def test_the_verdict_is_that_of_the_best_trial_within_the_limits(limit):
    advice = advise(rcbd(4, goal={"difference": 1, "test": "pair"}, costs={"unit": 10, "max_replicates": 1, **limit}))
    assert advice.within_limits.option.sizes["blocks"] == 6
    assert advice.within_limits.key_figures.pair.power == pytest.approx(power := t_power(3**0.5, 15))
    assert (
        "With 24 units, the trial is too small: "
        f"comparing two treatments would find a true difference of 1 in {power:.0%}" in advice.summary[0]
    )
    assert "4 treatments on 24 units" in render(advice, full=False)
    assert "power as planned" not in " ".join(render(advice, full=False).split())
    assert ">6 blocks<" in render(advice, "html")  # in the diagram


@pytest.mark.parametrize("goal", [{"test": "non_inferiority", "margin": "5%"}, {"half_width": "5%"}], ids=str)
def test_a_proportions_report_has_no_logits(goal):
    response = {"type": "proportion", "out_of": 25, "better": "higher"}
    advice = advise(rcbd(2, 8, response=response, goal=goal) | {"assume": {"mean": "80%", "dispersion": 1.5}})
    assert "logit" not in render(advice, full=False)
    assert "points" in advice.summary[0]


def test_a_ratios_margin_can_be_80_to_125_percent():
    spec = {
        "design": {"type": "crossover", "treatments": 2, "subjects": 28},
        "response": {"type": "log"},
        "assume": {"cv": "25%", "mean": 100},
        "goal": {"test": "equivalence", "margin": "80% to 125%"},
    }
    rng, error = np.random.default_rng(1), (2 * np.log(1 + 0.25**2) / 28) ** 0.5
    reach = abs(rng.normal(size=200_000)) + stats.t.isf(0.05, 26) * np.sqrt(rng.chisquare(26, 200_000) / 26)
    advice = advise(spec)
    assert advice.recommendation.expected.goal_power == pytest.approx(np.mean(error * reach < np.log(1.25)), abs=0.003)
    assert "between 80% and 125%" in advice.summary[0]
    with pytest.raises(InputError, match="logarithm"):
        advise(spec | {"response": None})


def test_counts_have_one_power_with_no_covariate():
    spec = rcbd(4, 5, response={"type": "count", "better": "lower"}, goal={"ratio": 0.4, "test": "pair"})
    spec |= {"assume": {"mean": 10, "sigma": 0.5}}
    advice = advise(spec | {"covariates": [{"name": "before", "baseline": True, "explains": 0.5}]})
    without = advise(spec).recommendation.expected.goal_power
    assert advice.natural.analyses["quasi"].power == pytest.approx(without, abs=0.01)


def test_a_what_if_has_the_advices_nouns_and_its_pair():
    spec = rcbd(4, unit_name="pen", response={"unit": "kg"}, goal={"difference": 2})
    table = vary(spec, {"design.blocks": [4, 6]})
    assert [row["pair_power"] for row in table.rows] == pytest.approx([t_power(8**0.5, 9), t_power(12**0.5, 15)])
    assert all(word in render(table) for word in ("Pens", "kg"))


def test_a_true_ratio_beside_a_margin_has_the_published_size():
    """Diletti, Hauschke and Steinijans (1991): at a CV of 25% and a ratio of 0.95, 80% power takes 28 subjects."""
    spec = {
        "design": {"type": "crossover", "treatments": 2, "subjects": 12},
        "response": {"type": "log"},
        "assume": {"cv": "25%"},
        "goal": {"test": "equivalence", "margin": "80% to 125%", "ratio": 0.95},
    }
    assert advise(spec).recommendation.expected.sizes["subjects"].needed == 28


def test_a_verdict_within_limits_keeps_the_size_of_the_blocks():
    advice = advise(rcbd(4, goal={"difference": 1, "test": "pair"}, costs={"unit": 10, "block": 30, "budget": 420}))
    assert advice.costs.within_budget.options[0].sizes["replicates"] > 1
    assert advice.within_limits.option.sizes == {"blocks": 6, "replicates": 1}


def test_all_that_is_said_of_a_trial_within_limits_is_of_its_own_size():
    spec = {
        "design": {"type": "crossover", "treatments": 3, "subjects": 6, "carry_over": True},
        "response": {"name": "methane"},
        "covariates": [{"name": "before", "baseline": True, "explains": 0.5, "cost": 200}],
        "assume": {"cv": "18%", "mean": 22, "repeatability": 0.7},
        "goal": {"difference": "10%", "test": "dunnett"},
    }
    limited = advise(spec | {"costs": {"unit": 250, "max_units": 54}})
    itself = advise(spec | {"design": spec["design"] | {"subjects": 18}})
    assert (limited.within_limits.option.covariates, limited.within_limits.option.cost) == ((), 54 * 250)
    assert limited.summary[0].endswith(itself.summary[0])
    assert "standard error" not in " ".join(limited.summary)


def test_with_no_goal_a_papers_interval_is_about_what_the_verdict_can_detect():
    advice = advise(rcbd(8) | {"assume": {"published": {"mse": 1, "df": 6}}})
    ends = advice.key_figures.pair.detectable_difference * np.sqrt(6 / stats.chi2.ppf([0.975, 0.025], 6))
    assert "may be from {:.3g} to {:.3g}.".format(*ends) in advice.summary[-1]


def test_a_true_ratio_beside_a_margin_is_told_as_it_was_given():
    spec = rcbd(["old", "new"], 8, response={"type": "log", "better": "higher"}, assume={"cv": "20%"})
    verdict = advise(spec | {"goal": {"test": "non_inferiority", "margin": "80% to 125%", "ratio": 0.95}}).summary[0]
    assert "that 'new' is over 80% of 'old'" in verdict
    assert "if in truth it is 95% of 'old'" in verdict


def test_a_margin_is_never_to_be_widened_for_the_sake_of_power():
    goal = {"test": "equivalence", "margin": 0.1}
    opening = " ".join(advise(rcbd(2, goal=goal, costs={"unit": 1, "max_blocks": 6})).summary)
    assert "No trial that was searched reaches 80% power: allow a larger one." in opening


def test_a_trial_with_far_more_fish_than_planned_says_what_it_takes_for_granted():
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 6}, "subsamples": {"count": 10, "name": "fish"}}
    spec |= {"assume": {"sigma": 1, "subsample_sd": 20}, "goal": {"difference": 4}}
    advice = advise(spec | {"costs": {"unit": 800, "subsample": 0.5, "max_units": 16}})
    assert "and you planned 10. It holds only if" in " ".join(advice.summary)


def test_a_limit_on_blocks_says_what_larger_ones_would_give():
    spec = {"design": {"type": "grcbd", "treatments": 2, "blocks": 4, "replicates": 5}, "assume": {"sigma": 1}}
    advice = advise(spec | {"goal": {"difference": 0.3}, "costs": {"unit": 25, "max_units": 80, "max_blocks": 4}})
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 75), 1, 75, 0.3**2 * 40 / 2)
    assert f"would have {power:.0%} power within the limits" in " ".join(advice.summary)


@pytest.mark.parametrize("fresh", [False, True])
def test_subsamples_that_are_taken_afresh_share_nothing_over_the_times(fresh):
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 6}, "times": 2, "goal": {"difference": 3}}
    spec |= {"subsamples": {"count": 4, "fresh": fresh}}
    advice = advise(spec | {"assume": {"sigma": 1, "subsample_sd": 4, "time_correlation": 0.6}})
    variance = 1 * 0.8 + 16 / 4 * (0.5 if fresh else 0.8)  # of a unit's mean over two times
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 10), 1, 10, 3**2 * 6 / 2 / variance)
    assert advice.recommendation.expected.goal_power == pytest.approx(power, abs=0.008)  # it is simulated


def test_a_papers_sem_is_of_the_means_over_the_times():
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 6}, "times": 2, "goal": {"difference": 1}}
    advice = advise(spec | {"assume": {"published": {"sem": 0.3, "n": 6, "df": 10}, "time_correlation": 0.6}})
    power = stats.ncf.sf(stats.f.isf(0.05, 1, 10), 1, 10, 1 / (2 * 0.3**2))
    assert advice.recommendation.expected.goal_power == pytest.approx(power, abs=0.008)  # it is simulated
