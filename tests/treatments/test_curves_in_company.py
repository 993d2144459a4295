"""Curves at sites, with unequal variances, against what is better, and with doses in thousands."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from advisor import InputError, advise, analyze
from advisor.study.design.times import label_values
from treatments.dose_trials import DOSES, in_blocks, planned

ROLES = {"response": "y", "treatment": "dose", "block": "block"}


def codes(found):
    return [one.code for one in found.warnings]


def at_sites(kind, places, sigma=0.01):
    sites = [in_blocks(kind, at, sigma=sigma, place=place).assign(site=at) for at, place in enumerate(places)]
    return pd.concat(sites)


@pytest.mark.parametrize(("kind", "scale", "back"), [("log_logistic", np.log, np.exp), ("quadratic", abs, abs)])
def test_sites_that_differ_in_the_dose_give_the_t_interval_of_their_own_doses(kind, scale, back):
    places = np.array([0.9, 0.96, 1, 1.03, 1.11]) * (90 if kind == "log_logistic" else 190)
    found = analyze(at_sites(kind, places), **ROLES, site="site", curve=kind)
    own = found.curve.estimates[found.curve.estimate]
    lower, upper = back(np.array(stats.ttest_1samp(scale(places), 0).confidence_interval()))
    assert own.upper - own.lower == pytest.approx(upper - lower, rel=0.05)
    assert "dose_varies_by_site" in codes(found)


def test_sites_whose_proportions_differ_in_level_differ_in_their_ed50():
    """Where the logit is a line in the log of the dose, a site's level is only a shift in its ED50."""
    places, doses = np.array([3.2, 3.7, 4, 4.4, 5]), np.array([0.25, 1, 2, 4, 8, 16, 64])
    rows = [
        (site, block, dose, round(5000 * special.expit(1.5 * np.log(dose / place))) + block % 2)
        for site, place in enumerate(places)
        for block in range(3)
        for dose in doses
    ]
    table = pd.DataFrame(rows, columns=["site", "block", "dose", "y"])
    own = analyze(table, **ROLES, site="site", out_of=5000, curve="log_logistic").curve.estimates["ed50"]
    expected = np.exp(stats.ttest_1samp(np.log(places), 0).confidence_interval())
    assert [own.lower, own.upper] == pytest.approx(expected, rel=0.02)


def ratio_at_sites(susceptible, resistant):
    levels = [at_sites("log_logistic", own).assign(weed=name) for name, own in [("s", susceptible), ("r", resistant)]]
    roles = ROLES | {"treatment": ["dose", "weed"]}
    return analyze(pd.concat(levels), **roles, site="site", curve="log_logistic").curve.comparisons[0]


def test_two_levels_that_shift_together_are_told_apart_though_their_own_intervals_overlap():
    places = np.array([60, 75, 90, 110, 135])
    found = ratio_at_sites(places, 1.3 * places)
    assert 1 < found.lower < 1.3 < found.upper


def test_a_ratio_that_differs_between_sites_has_the_t_interval_of_their_own_ratios():
    ratios = np.array([1.1, 1.2, 1.3, 1.35, 1.5])
    found = ratio_at_sites([90] * 5, 90 * ratios)
    expected = np.exp(stats.ttest_1samp(np.log(ratios), 0).confidence_interval())
    assert [found.lower, found.upper] == pytest.approx(expected, rel=0.02)


def test_a_plan_at_sites_says_what_a_dose_that_varies_would_do():
    spec = planned("log_logistic") | {"sites": 4}
    found = advise(spec)
    expected = stats.t.ppf(0.975, 3) * np.hypot(found.curve.estimates["ed50"].se, 0.2 * 90 / 2)
    (message,) = [one.message for one in found.warnings if one.code == "dose_varies_by_site"]
    assert f"about {expected:.3g}," in message
    assert "dose_varies_by_site" not in codes(advise(planned("log_logistic")))


def test_a_plan_for_proportions_counts_the_sites_levels():
    """An SD of s between the sites' logits is one of about s / slope in the logarithm of their ED50s."""
    spec = planned("log_logistic", [0, 10, 40, 90, 200, 800, 4000], start="0.1%", end="99.9%") | {"sites": 4}
    spec |= {"response": {"type": "proportion", "out_of": 200}}
    without, with_sd = (
        advise(spec | {"assume": {"sigma": 0.1, "site_treatment_sd": 0.05, "site_sd": sd}}).curve.estimates["ed50"].se
        for sd in (0, 0.4)
    )
    assert (with_sd**2 - without**2) ** 0.5 == pytest.approx(90 * 0.4 / 2 / 4**0.5, rel=0.1)


def test_a_curve_is_not_weighted_by_the_variances_of_a_few_plots():
    with pytest.raises(InputError, match="From 4 values, that is too rough"):
        analyze(in_blocks("quadratic", 1), **ROLES, curve="quadratic", variance_by="dose")


def test_a_curve_that_goes_for_the_worse_has_no_optimum():
    rows = in_blocks("quadratic_plateau", 1)
    found = analyze(rows, **ROLES, curve="quadratic_plateau", price_ratio=0.006, better="lower")
    assert {one.value for one in found.curve.estimates.values()} == {None}
    assert "y gets worse as the dose rises, so there is no economic optimum" in " ".join(found.summary)
    assert analyze(rows, **ROLES, curve="quadratic_plateau", better="higher").curve.estimates["optimum"].is_found
    assert analyze(rows, **ROLES, curve="mitscherlich", better="lower").curve.estimates["ed50"].is_found
    with pytest.raises(InputError, match="rises with the dose, but lower is better"):
        advise(planned("quadratic") | {"response": {"better": "lower"}})


@pytest.mark.parametrize(
    ("labels", "values"),
    [
        ("0;250;1,000;1,125", [0, 250, 1000, 1125]),
        ("50 g;1,200 g;2,400 g", [50, 1200, 2400]),
        ("0;1,250;2,500", [0, 1.25, 2.5]),
        ("500;1.000;1.500", [500, 1000, 1500]),
        ("0.5;1 000;1,000,000", [0.5, 1e3, 1e6]),
        ("0,625;1,250;2,500;100", [0.625, 1.25, 2.5, 100]),
        ("0;1,125;2;4", [0, 1.125, 2, 4]),
        ("0;3.125;25;200", [0, 3.125, 25, 200]),
        ("0;1.250;2.500", [0, 1.25, 2.5]),
    ],
)
def test_a_labels_thousands_are_told_from_its_decimals(labels, values):
    assert label_values(labels.split(";")).tolist() == values


def test_doses_in_thousands_give_the_plain_numbers_curve():
    rows = in_blocks("quadratic", 1).assign(dose=lambda rows: rows.dose * 10)
    plain, marked = (
        analyze(one, **ROLES, curve="quadratic").curve
        for one in (rows, rows.assign(dose=rows.dose.map("{:,} g".format)))
    )
    assert marked.doses == tuple(10 * one for one in DOSES)
    assert marked.estimates["optimum"].value == pytest.approx(plain.estimates["optimum"].value)


@pytest.mark.parametrize(("slopes", "is_warned"), [([-1, 0.5, 2, 4], True), ([3, 3.5, 4, 4.5], False)])
def test_a_trend_that_differs_between_sites_is_also_tested_against_that(slopes, is_warned):
    rows = at_sites("quadratic", [190] * 4)
    rows["y"] = np.array(slopes)[rows.site] * rows.dose / 100 + np.random.default_rng(1).normal(0, 0.01, len(rows))
    found = analyze(rows, **ROLES, site="site")
    assert found.trends["linear"].p_value < 0.05
    messages = [one.message for one in found.warnings if one.code == "contrast_varies_by_site"]
    expected = f"(p = {stats.ttest_1samp(slopes, 0).pvalue:.3f})"
    assert [expected in one for one in messages if "'linear'" in one] == [True] * is_warned


@pytest.mark.parametrize(("options", "is_warned"), [({}, True), ({"decimal": "comma"}, False)])
def test_a_comma_that_could_be_either_mark_is_warned_of(options, is_warned, tmp_path):
    rows = in_blocks("quadratic", 1).assign(dose=lambda rows: rows.dose.map(lambda one: f"{25 * one:,}"))
    rows.to_csv(tmp_path / "trial.csv", sep=";", decimal=",", index=False)
    found = analyze(tmp_path / "trial.csv", **ROLES, curve="quadratic", **options)
    assert found.curve.doses[1] == 1.25
    assert ("doses_may_be_thousands" in codes(found)) == is_warned


def test_the_sites_own_levels_change_nothing_where_one_lacks_a_dose():
    rows = at_sites("quadratic", [190] * 4, sigma=0.3).query("site > 0 or dose < 300")
    plain, shifted = (
        analyze(one, **ROLES, site="site", curve="quadratic").curve.estimates["optimum"]
        for one in (rows, rows.assign(y=rows.y + 50 * rows.site))
    )
    assert (shifted.lower, shifted.upper) == pytest.approx((plain.lower, plain.upper), rel=1e-4)
