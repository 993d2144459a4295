"""Which covariates are worth measuring, when they are measured, and what each must explain."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, render
from advisor.disk.bundled_files import examples

COWS = {
    "design": {"type": "crd", "treatments": 2, "replicates": 12},
    "unit_name": "cow",
    "treatment_name": "diet",
    "assume": {"sigma": 3},
    "goal": {"difference": 2.5},
}
CROSSOVER = COWS | {"design": {"type": "crossover", "treatments": 2, "subjects": 12}}


def t_power(size, df):
    critical = stats.t.isf(0.025, df)
    return stats.nct.sf(critical, df, size) + stats.nct.sf(critical, df, -size)


def with_covariate(spec, **keys):
    return advise(spec | {"covariates": [{"name": "intake", **keys}]})


def power(advice):
    return advice.recommendation.expected.goal_power


def codes(advice):
    return [one.code for one in advice.warnings]


def test_what_a_treatment_can_change_is_never_recommended():
    advice = advise(
        COWS
        | {"covariates": [{"name": "intake", "explains": 0.8, "affected_by_treatment": True}], "costs": {"unit": 9}}
    )
    assert advice.recommendation.covariates == ()
    assert power(advice) == pytest.approx(t_power(2.5 / 3 * 6**0.5, 22))
    assert [one.covariates for one in advice.costs.cheapest.options] == [()]
    assert "covariate_affected" in codes(advice)


def test_whoever_is_told_to_measure_is_told_the_condition():
    advice = with_covariate(COWS, explains=0.6)
    assert "that the diets cannot change, so take intake before" in " ".join(advice.summary)
    assert "measured before the diets can affect it" in advice.protocol


@pytest.mark.parametrize("keys", [{}, {"explains": 0.6}], ids=["its share is the pilot's", "it states its share"])
@pytest.mark.parametrize(("shift", "stated", "is_used"), [(3, None, False), (0, None, True), (3, False, True)])
def test_a_pilot_shows_what_the_treatments_change(keys, shift, stated, is_used):
    rng, diet = np.random.default_rng(1), np.repeat([0, 1], 20)
    intake = np.tile(rng.normal(size=20), 2) + shift * diet
    table = pd.DataFrame({"diet": diet, "intake": intake, "milk": 30 + 2 * intake + rng.normal(size=40)})
    spec = COWS | {"assume": {"pilot": {"data": table, "response": "milk", "treatment": "diet"}}}
    advice = with_covariate(spec | {"goal": {"difference": 1.5}}, affected_by_treatment=stated, **keys)
    assert advice.recommendation.covariates == ("intake",) * is_used
    assert ("covariate_affected" in codes(advice)) != is_used


def test_a_baseline_cannot_be_affected():
    with pytest.raises(InputError, match="measured before"):
        with_covariate(COWS, baseline=True, affected_by_treatment=True)


def test_reliability_multiplies_the_share():
    assert power(with_covariate(COWS, explains=0.6, reliability=0.5)) == power(with_covariate(COWS, explains=0.3))


def test_a_crossovers_baseline_is_absorbed_by_the_animal():
    advice = with_covariate(CROSSOVER, baseline=True, explains=0.6)
    assert advice.recommendation.covariates == ()
    assert power(advice) == pytest.approx(t_power(2.5 / 3 * 6**0.5, 10))


def test_at_its_share_to_pay_a_covariate_leaves_the_power_as_it_is():
    (found,) = with_covariate(COWS, cost=4).covariates.declared
    assert (found.measurements, found.cost) == (24, 96)
    # With one Gaussian covariate, the variance of a difference is larger by 1 + F(1, 22)/22.
    inflation = 1 + stats.f.ppf((np.arange(4000) + 0.5) / 4000, 1, 22) / 22
    with_it = t_power(2.5 / 3 * (6 / inflation / (1 - found.share_to_pay)) ** 0.5, 21).mean()
    assert with_it == pytest.approx(t_power(2.5 / 3 * 6**0.5, 22), abs=2e-4)


def test_a_dear_covariate_must_gain_what_its_cost_would_buy_in_units():
    large = COWS | {"design": {"type": "crd", "treatments": 2, "replicates": 500}, "goal": {"difference": 0.5}}
    (found,) = with_covariate(large | {"costs": {"unit": 30}}, cost=10).covariates.declared
    assert found.share_to_pay == pytest.approx(10 / 40, abs=0.002)  # df no longer matter


def test_a_covariate_is_judged_at_the_size_that_is_advised():
    def at(blocks):
        design = {"type": "rcbd", "treatments": 3, "blocks": blocks}
        return with_covariate(COWS | {"design": design, "goal": {"difference": 3.4}}, level="unit", explains=0.15)

    small = at(3)
    large = at(small.recommendation.expected.blocks_needed)
    assert (small.recommendation.covariates, large.recommendation.covariates) == ((), ("intake",))
    assert small.recommendation.covariates_at_size_needed == ("intake",)
    assert "need not measure" not in " ".join(small.summary)


def test_a_site_covariate_gains_what_a_factorial_regression_would():
    spec = {
        "design": {"type": "rcbd", "treatments": 2, "blocks": 4},
        "sites": 8,
        "assume": {"sigma": 0.4, "site_treatment_sd": 0.6},
        "goal": {"difference": 0.7},
    }
    found = with_covariate(spec, level="site").site_covariates
    variance = 2 * (0.6**2 / 2 + 0.4**2 / 4) / 8
    assert found.power == pytest.approx(t_power(0.7 / variance**0.5, 6), abs=0.01)


@pytest.mark.parametrize(("name", "count"), [("sows", 5), ("layers", 12), ("piglets", 3)])
def test_the_papers_consultations_end_in_a_list_of_what_to_measure(name, count):
    advice = advise(examples()[name])
    assert {one.measurements for one in advice.covariates.declared} == {count}
    listed = render(advice, full=False).partition("What to measure, and where")[2]
    assert all(one.name in listed for one in advice.covariates.declared)


def _soil_cores(explains, reliability=1):
    baseline = {"name": "carbon", "baseline": True, "explains": explains, "reliability": reliability, "cost": 60}
    spec = {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 4},
        "subsamples": {"count": 5, "name": "core"},
        "covariates": [baseline],
        "assume": {"sigma": 1.2, "subsample_sd": 2},
        "goal": {"half_width": 1.2},
        "costs": {"unit": 400, "core": 20, "max_replicates": 1},
    }
    return " ".join(render(advise(spec), "markdown").split())


def test_a_verdict_on_a_covariate_agrees_with_the_cheapest_trial():
    """By a search over blocks and cores, it pays from a share of about 22%."""
    assert "Yes: the cheapest trial for your goal has it" in _soil_cores(0.6, reliability=0.8)
    assert "enlarge the trial" not in _soil_cores(0.15)
    assert "(49% as measured)" in _soil_cores(0.9, reliability=0.8)
