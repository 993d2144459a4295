"""Yes or no on single animals, and cells, blocks or sites in which nothing happened."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from advisor import analyze


def litters(both, only_control, only_vaccine, neither):
    pairs = [(1, 1)] * both + [(1, 0)] * only_control + [(0, 1)] * only_vaccine + [(0, 0)] * neither
    rows = [(at, name, sick) for at, pair in enumerate(pairs) for name, sick in zip(("ctl", "vac"), pair, strict=True)]
    return pd.DataFrame(rows, columns=["litter", "treatment", "sick"])


def analysed(table, **options):
    return analyze(table, response="sick", treatment="treatment", out_of="1", **options)


def main(found):
    return found.models[found.main_model]


@pytest.mark.parametrize("role", ["random", "block", "fixed"])
def test_pairs_are_tested_about_as_mcnemar_does(role):
    """His statistic is (b - c)² / (b + c), for the pairs that differ one way and the other."""
    found = main(analysed(litters(20, 30, 15, 35), **{role: "litter"}))
    assert found.f == pytest.approx((30 - 15) ** 2 / (30 + 15), rel=0.06)
    assert found.differences[0].ratio == pytest.approx((50 / 50) / (35 / 65))


@pytest.mark.slow
@pytest.mark.parametrize("role", ["random", "block"])
def test_a_yes_or_no_in_litters_holds_alpha(role):
    rng, table = np.random.default_rng(1), litters(40, 0, 0, 0)
    trials = rng.random((300, 80)) < special.expit(rng.normal(-1, 2, (300, 40)).repeat(2, axis=1))
    p_values = [main(analysed(table.assign(sick=1 * one), **{role: "litter"})).p_value for one in trials]
    assert 0.025 < np.mean(np.array(p_values) < 0.05) < 0.075


def test_other_small_blocks_are_said_to_exaggerate_the_odds_ratio():
    table = litters(20, 60, 20, 50).assign(sick=np.random.default_rng(1).binomial(2, 0.4, 300))
    found = analyze(table, response="sick", treatment="treatment", block="litter", out_of="2")
    assert "a ratio of 4 stands for about 2.83" in found.summary[0]  # 4 ** (3 / 4)


def test_the_words_yes_and_no_are_one_and_nothing():
    table = litters(5, 9, 2, 8)
    words = table.assign(sick=table.sick.map({1: "Yes ", 0: "no"}))
    assert main(analysed(words, block="litter")).p_value == main(analysed(table, block="litter")).p_value


def test_a_margin_with_no_control_says_which_it_took():
    assert (
        "No control is named, so 'ctl' is taken"
        in analysed(litters(5, 9, 2, 8), block="litter", margin="10%").summary[0]
    )


def test_a_margin_in_points_is_over_the_blocks_with_no_events_too():
    table = pd.DataFrame({"block": np.arange(12).repeat(2), "treatment": ["ctl", "new"] * 12})
    table["dead"] = [2, 4, 1, 3, 1, 4, 2, 3, 1, 3, 1, 3] + [0] * 12
    found = analyze(
        table, response="dead", treatment="treatment", block="block", out_of="30", control="ctl", margin=0.07
    )
    assert found.margin_tests[0].estimate == pytest.approx((20 - 8) / 360, abs=1e-6)


def test_none_of_six_has_the_limit_of_clopper_and_pearson():
    found = analysed(litters(0, 3, 0, 3))
    assert main(found).mean_intervals["vac"].upper == pytest.approx(1 - 0.025 ** (1 / 6))


def bioassay(shift_at_the_middle=0.0):
    """Two strains whose logit lines are parallel, with none dead at the lowest doses and all at the highest."""
    rows = [(strain, dose, rep) for strain in (0, 1) for dose in range(7) for rep in range(3)]
    table = pd.DataFrame(rows, columns=["strain", "dose", "rep"])
    logits = 2.5 * (table.dose - 2.4) - 3 * table.strain + shift_at_the_middle * table.strain * (table.dose == 3)
    return table.assign(dead=np.random.default_rng(1).binomial(30, special.expit(logits)))


@pytest.mark.parametrize(("shift", "is_found"), [(0, False), (4, True)])
def test_cells_at_an_end_make_no_interaction(shift, is_found):
    found = analyze(bioassay(shift), response="dead", treatment=["strain", "dose"], out_of="30")
    p_value = main(found).effects["strain:dose"].p_value
    assert (p_value < 0.05) == is_found
    assert [row.p_value for row in found.anova if row.source == "strain:dose"] == [p_value]


def test_a_site_with_no_disease_is_said_to_weaken_the_odds_ratios_of_scores():
    rows = [(site, block, name) for site in "ABC" for block in range(4) for name in ("ctl", "F1", "F2")]
    table = pd.DataFrame(rows, columns=["site", "block", "treatment"])
    table["rot"] = np.random.default_rng(1).integers(0, 4, len(table)) * (table.site != "C")
    found = analyze(table, response="rot", treatment="treatment", block="block", site="site", scores=True)
    assert "At C, every score is in one end class" in " ".join(found.summary)


def epidemic(days):
    """Sites have their own `days`, and all the treatments one course."""
    rows = [
        (site, block, name, f"{site}{block}{name}", day)
        for site, own in days.items()
        for block in range(1, 5)
        for name in ("ctl", "F1", "F2", "F3")
        for day in own
    ]
    table = pd.DataFrame(rows, columns=["site", "block", "treatment", "plot", "day"])
    noise = np.random.default_rng(1).normal(0, 0.2, len(table))
    return table.assign(severity=100 * special.expit(table.day / 6 - 4 + noise))


COURSES = {"response": "severity", "treatment": "treatment", "block": "block", "unit": "plot", "time": "day"}


def test_gaps_in_one_treatment_alone_are_said_first():
    table = epidemic({"N": [0, 7, 14, 21, 28]})
    gaps = table.day.isin([14, 21]) & (table.treatment == "F1")
    assert "Of the values of F1, up to 40% are missing" in analyze(table[~gaps], **COURSES, summary="audpc").summary[0]
    assert "may be wrong" not in analyze(table.drop(index=2), **COURSES, summary="audpc").summary[0]


def test_sites_with_their_own_days_are_not_taken_for_another_trial():
    table = epidemic({"N": [0, 7, 14, 28], "S": [0, 10, 20, 30, 45], "W": [0, 7, 14, 21]})
    found = analyze(table, **COURSES, site="site", summary="audpc")
    assert "structure_not_named" not in [one.code for one in found.warnings]


@pytest.mark.parametrize("role", ["random", "site"])
def test_sites_with_more_of_one_treatment_make_no_difference(role):
    """At each site both have the same share, but 'a' is mostly at those where that is low."""
    rows = [
        (site, name, int((animal % 10 == 0) == (site < 3)))
        for site in range(6)
        for name in "ab"
        for animal in range(50 if (name == "a") == (site < 3) else 10)
    ]
    found = main(analysed(pd.DataFrame(rows, columns=["farm", "treatment", "sick"]), **{role: "farm"}))
    assert found.differences[0].ratio == pytest.approx(1, abs=0.04)


def test_treatments_in_different_blocks_are_compared_within_them():
    healthy, ill = litters(2, 2, 2, 54), litters(54, 2, 2, 2)
    ill = ill.assign(litter=ill.litter + 60, treatment=ill.treatment.replace("ctl", "other"))
    assert [
        one.ratio for one in main(analysed(pd.concat([healthy, ill]), block="litter")).differences
    ] == pytest.approx([1] * 3)


@pytest.mark.parametrize("role", ["random", "block"])
@pytest.mark.parametrize(("losses", "gains"), [(0, 0), (1, 1), (2, 0)])
def test_a_margin_in_pairs_that_mostly_agree_has_tangos_limit(role, losses, gains):
    def score(limit):
        def deviance(lost):
            return -special.xlogy(
                [losses, gains, 50 - losses - gains], [lost, lost + limit, 1 - 2 * lost - limit]
            ).sum()

        lost = optimize.minimize_scalar(deviance, bounds=(-limit, (1 - limit) / 2), options={"xatol": 1e-9}).x
        return (gains - losses - 50 * limit) / np.sqrt(50 * (2 * lost + limit * (1 - limit)))

    found = analysed(litters(20, losses, gains, 30 - losses - gains), **{role: "litter"}, control="ctl", margin="5%")
    expected = optimize.brentq(lambda limit: score(limit) - stats.t.isf(0.05, 49), -0.5, (gains - losses - 0.01) / 50)
    assert found.margin_tests[0].lower == pytest.approx(expected, abs=0.001)
    assert "few_discordant" in [one.code for one in found.warnings]


def test_a_covariate_that_differs_between_treatments_is_a_doubt_in_a_marginal_fit():
    table, noise = litters(10, 8, 6, 16), np.random.default_rng(1).normal(size=80)
    for shift, is_warned in [(0, False), (1.5, True)]:
        found = analysed(table.assign(x=noise + shift * (table.treatment == "vac")), block="litter", covariates="x")
        assert ("straight_adjustment" in [one.code for one in found.warnings]) == is_warned
