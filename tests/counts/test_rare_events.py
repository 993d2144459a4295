"""Yes or no on single animals, and cells, blocks or sites in which nothing happened."""

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from advisor import analyze


def litters(both, only_control, only_vaccine, neither):
    pairs = [(1, 1)] * both + [(1, 0)] * only_control + [(0, 1)] * only_vaccine + [(0, 0)] * neither
    rows = [(at, name, sick) for at, pair in enumerate(pairs) for name, sick in zip(("ctl", "vac"), pair, strict=True)]
    return pd.DataFrame(rows, columns=["litter", "treatment", "sick"])


def analysed(table, **options):
    return analyze(table, response="sick", treatment="treatment", out_of="1", **options)


def main(found):
    return found.models[found.main_model]


def test_pairs_in_random_litters_are_tested_about_as_mcnemar_does():
    exact = stats.binomtest(2, 8).pvalue
    assert main(analysed(litters(10, 6, 2, 22), random="litter")).p_value == pytest.approx(exact, abs=0.1)


@pytest.mark.slow
def test_a_yes_or_no_in_random_litters_has_no_excess_of_false_positives():
    rng, table = np.random.default_rng(1), litters(40, 0, 0, 0)
    trials = rng.random((200, 80)) < special.expit(rng.normal(-1, 2, (200, 40)).repeat(2, axis=1))
    p_values = [main(analysed(table.assign(sick=1 * one), random="litter")).p_value for one in trials]
    assert np.mean(np.array(p_values) < 0.05) < 0.07


def test_fixed_pairs_are_said_to_square_the_odds_ratio():
    found = analysed(litters(20, 60, 20, 50), block="litter")
    assert main(found).differences[0].ratio == pytest.approx((60 / 20) ** 2)
    assert "a ratio of 4 stands for about 2.00" in found.summary[0]


def test_a_margin_in_points_is_over_the_blocks_with_no_events_too():
    (test,) = analysed(litters(20, 60, 20, 200), block="litter", control="ctl", margin="10%").margin_tests
    assert test.estimate == pytest.approx((40 - 80) / 300, abs=0.002)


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
