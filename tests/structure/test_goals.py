"""Goals other than a two-sided test: half-widths, margins, one side, and lost units."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import integrate, stats

from advisor import InputError, advise, analyze, plan, render
from structures import RCBD, SPLIT

PAIRED = {"type": "rcbd", "treatments": 2, "blocks": 10}
SE, DF = 2 * (2 / 10) ** 0.5, 9


def expected(design=PAIRED, assume=(), **goal):
    return advise({"design": design, "assume": {"sigma": 2, **dict(assume)}, "goal": goal}).recommendation.expected


def test_a_one_sided_test_is_the_noncentral_t():
    found = expected(difference=1.5, one_sided=True)
    assert found.goal_power == pytest.approx(stats.nct.sf(stats.t.ppf(0.95, DF), DF, 1.5 / SE), abs=1e-6)


def test_one_sided_dunnett_has_the_published_critical_value():
    """Dunnett (1955), Table 1a: 2.19 for three treatments against a control, on 20 df."""
    design = {"type": "crd", "treatments": 4, "replicates": 6}
    found = expected(design, difference=3, one_sided=True, test="dunnett")
    assert found.goal_power == pytest.approx(stats.nct.sf(2.19, 20, 3 / (2 * (2 / 6) ** 0.5)), abs=0.002)


@pytest.mark.parametrize("true", [None, 0.8])
def test_equivalence_against_direct_integration(true):
    def chance(chi_square):
        room = 2.5 - stats.t.ppf(0.95, DF) * SE * (chi_square / DF) ** 0.5
        return max(stats.norm.cdf(room, true or 0, SE) - stats.norm.cdf(-room, true or 0, SE), 0) * stats.chi2.pdf(
            chi_square, DF
        )

    found = expected(test="equivalence", margin=2.5, difference=true)
    assert found.goal_power == pytest.approx(integrate.quad(chance, 0, 60)[0], abs=1e-5)


def test_a_true_difference_uses_up_part_of_a_margin():
    found = expected(test="non-inferiority", margin=2.5, difference=1)
    assert found.goal_power == pytest.approx(stats.nct.sf(stats.t.ppf(0.95, DF), DF, 1.5 / SE), abs=1e-6)


def test_a_treatment_that_is_expected_to_be_better_needs_less():
    found = expected(assume={"mean": 50}, test="non_inferiority", margin=1, difference="-2%")
    assert found.goal_power == pytest.approx(stats.nct.sf(stats.t.ppf(0.95, DF), DF, 2 / SE), abs=1e-6)
    assert found.goal_half_width == pytest.approx(stats.t.ppf(0.95, DF) * SE)


def test_a_half_width_sizes_the_trial_and_its_cost():
    spec = {"design": PAIRED, "assume": {"sigma": 2, "mean": 20}, "goal": {"half_width": "5%"}, "costs": {"unit": 3}}
    advice = advise(spec)
    needed = next(count for count in range(2, 99) if stats.t.ppf(0.975, count - 1) * 2 * (2 / count) ** 0.5 <= 1)
    assert advice.recommendation.expected.blocks_needed == needed
    assert advice.costs.cheapest.options[0].cost <= 3 * 2 * needed
    assert advice.costs.cheapest.options[0].half_width <= 1
    times = advice.recommendation.expected.goal_half_width
    assert f"is {times:.3g} times as wide as the goal allows" in render(advice).replace("\n  ", " ")


def test_the_lsd_of_a_split_plot_is_for_its_least_precise_pair():
    found = expected(SPLIT, {"whole_plot_sd": 3}, test="lsd", difference=6)
    contrast = {"type": "custom", "coefficients": [1, -1, 0, 0, 0, 0]}
    assert found.goal_power == pytest.approx(
        expected(SPLIT, {"whole_plot_sd": 3}, test="contrasts", contrasts=[contrast], difference=6).goal_power
    )


def test_lost_units_against_the_pairs_that_are_left():
    """A block of two that loses either unit is lost whole."""
    left = np.arange(2, 31)
    powers = stats.ncf.sf(stats.f.ppf(0.95, 1, left - 1), 1, left - 1, 1.5**2 * left / 8)
    found = expected(PAIRED | {"blocks": 30}, {"loss": "15%"}, difference=1.5)
    assert found.goal_power == pytest.approx(stats.binom.pmf(left, 30, 0.85**2) @ powers, abs=0.01)


def test_extra_controls_keep_their_ratio_as_cells_grow():
    found = expected(RCBD | {"replicates": [2, 1, 1]}, difference=2, test="dunnett")
    count = found.sizes["replicates"].needed
    grown = expected(RCBD | {"replicates": [2 * count, count, count]}, difference=2, test="dunnett")
    assert grown.goal_power == pytest.approx(found.sizes["replicates"].power)
    assert found.sed_worst == pytest.approx(2 * (2 / 4) ** 0.5)


@pytest.mark.parametrize(
    ("goal", "key", "words"),
    [
        ({"test": "equivalence"}, "goal.margin", "needs a margin"),
        ({"margin": 2}, "goal.margin", "needs its test"),
        ({"test": "equivalence", "margin": 2, "difference": 3}, "goal.difference", "must be the smaller"),
        ({"half_width": 1, "difference": 3}, "goal.half_width", "Both"),
        ({"half_width": 1, "test": "overall"}, "goal.test", "no confidence interval"),
        ({"one_sided": True, "test": "tukey"}, "goal.one_sided", "no direction"),
        ({"sides": 1}, "goal.sides", "one_sided: true"),
    ],
)
def test_a_goal_that_makes_no_sense_is_refused(goal, key, words):
    with pytest.raises(InputError, match=words) as caught:
        expected(**goal)
    assert caught.value.problems[0].key == key


@pytest.mark.parametrize(
    ("margin", "verdict"),
    [
        (9, "Equivalence is shown"),
        (2, "': if lower is better, non-inferiority is not shown"),
        (0.01, "higher is better, non-inferiority is not shown"),
    ],
)
def test_a_book_is_tested_against_its_margin(tmp_path, margin, verdict):
    spec = {"design": PAIRED, "assume": {"sigma": 2}, "goal": {"test": "equivalence", "margin": margin, "alpha": 0.025}}
    changes, book = np.array([1, 3, -2, 2, 4, -3, 1, 0, 2, 1.5]), plan(spec, seed=1)
    plots = [one | {"response": changes[int(one["block"]) - 1] * (str(one["treatment"]) == "2")} for one in book.plots]
    replace(book, plots=tuple(plots)).write(tmp_path / "book.xlsx")
    found = analyze(tmp_path / "book.xlsx")
    (test,) = found.margin_tests
    assert test.p_not_below == pytest.approx(stats.ttest_1samp(changes, -margin, alternative="greater").pvalue)
    assert test.p_not_above == pytest.approx(stats.ttest_1samp(changes, margin, alternative="less").pvalue)
    assert (test.lower, test.upper) == pytest.approx(stats.ttest_1samp(changes, 0).confidence_interval(0.95))
    assert verdict in found.summary[0]
