"""The figures that researchers have in place of sigma: a paper's, or an SD among a crossover's animals."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, render

PENS = {"design": {"type": "rcbd", "treatments": 4, "blocks": 8}, "goal": {"difference": 3, "test": "pair"}}
SEM = 2 / 8**0.5


def t_power(size, df):
    critical = stats.t.isf(0.025, df)
    return stats.nct.sf(critical, df, size) + stats.nct.sf(critical, df, -size)


def power(advice):
    return advice.recommendation.expected.goal_power


def codes(advice):
    return [one.code for one in advice.warnings]


@pytest.mark.parametrize(
    "figure",
    [
        {"sem": SEM},
        {"sed": SEM * 2**0.5},
        {"lsd": SEM * 2**0.5 * stats.t.isf(0.025, 12)},
        {"lsd": SEM * 2**0.5 * stats.t.isf(0.05, 12), "alpha": 0.1},
        {"mse": 4},
    ],
    ids=str,
)
def test_a_papers_figure_is_a_pilot_with_its_df(figure):
    advice = advise(PENS | {"assume": {"published": {"n": 8, "df": 12, **figure}}})
    assert power(advice) == pytest.approx(t_power(3, 21))
    assert advice.pilot.sigma_interval == pytest.approx(2 * np.sqrt(12 / stats.chi2.ppf([0.975, 0.025], 12)))
    ratios = stats.chi2.ppf((np.arange(2000) + 0.5) / 2000, 12) / 12
    assert advice.pilot.assurance == pytest.approx(t_power(3 * ratios**0.5, 21).mean(), abs=0.003)


@pytest.mark.parametrize("split", [{}, {"icc": 0.2}, {"subsample_sd": 3}], ids=str)
def test_a_papers_figure_is_of_the_pens_means(split):
    spec = PENS | {"subsamples": 5, "assume": {"published": {"mse": 4, "df": 12}, **split}}
    assert advise(spec).recommendation.expected.sed == pytest.approx(1)


@pytest.mark.parametrize(
    ("assume", "words"),
    [
        ({"published": {"sem": 1, "df": 9}}, "needs its replicates"),
        ({"published": {"sem": 1, "n": 4}}, "degrees of freedom"),
        ({"published": {"sem": 1, "sed": 1, "n": 4, "df": 9}}, "Both sem and sed"),
        ({"published": {"mse": 1, "df": 9}, "sigma": 1}, "Both sigma and published"),
        ({"sigma": 1, "repeatability": 0.5}, "for a crossover"),
    ],
)
def test_what_is_refused(assume, words):
    with pytest.raises(InputError, match=words):
        advise(PENS | {"assume": assume})


@pytest.mark.parametrize(
    ("assume", "is_doubted"),
    [({"sigma": SEM, "mean": 50}, True), ({"sigma": SEM}, True), ({"sigma": 2, "mean": 50}, False)],
)
def test_an_sem_that_is_typed_as_sigma_is_doubted(assume, is_doubted):
    advice = advise(PENS | {"assume": assume})
    said = [one.message for one in advice.warnings if one.code == "sigma_may_be_sem"]
    assert [f"the SD is 2.00, and power is {t_power(3, 21):.1%}" in one for one in said] == [True] * is_doubted
    assert ("perhaps large enough" in advice.summary[0]) == is_doubted


def test_a_crossover_takes_the_sd_among_its_animals_with_a_repeatability():
    design = {"type": "crossover", "treatments": 2, "subjects": 12}
    advice = advise({"design": design, "assume": {"sigma": 4, "repeatability": 0.75}, "goal": {"difference": 2}})
    assert power(advice) == pytest.approx(t_power(6**0.5, 10))


def test_the_chance_of_losing_a_treatment_altogether():
    design = {"type": "rcbd", "treatments": 40, "blocks": 2}
    advice = advise({"design": design, "assume": {"sigma": 1, "loss": 0.1}, "goal": {"difference": 3, "test": "pair"}})
    (said,) = [one.message for one in advice.warnings if one.code == "treatment_may_be_lost"]
    assert f"{1 - 0.99**40:.0%} chance" in said


def test_a_pilots_interval_is_that_of_the_trial_as_it_is_blocked():
    rng = np.random.default_rng(2)
    before = rng.normal(size=60)
    pilot = pd.DataFrame({"spray": np.arange(60) % 3, "prev": before, "yield": 3 * before + rng.normal(size=60)})
    spec = {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 8},
        "covariates": ["prev"],
        "units": {"data": pd.DataFrame({"tree": range(24), "prev": rng.normal(size=24)}), "id": "tree"},
        "assume": {"pilot": {"data": pilot, "response": "yield", "treatment": "spray"}},
        "goal": {"difference": 1.5, "test": "pair"},
    }
    advice = advise(spec)
    high, low = (end.power for end in advice.pilot.ends)
    assert low < advice.pilot.assurance < high
    assert low < power(advice) < high


@pytest.mark.parametrize(
    "more",
    [{"subsamples": 30}, {"goal": {"difference": 3, "contrasts": ["control"], "test": "contrasts"}}, {"times": 3}],
    ids=str,
)
def test_a_papers_figure_reaches_the_whole_report_with_other_features(more):
    noise = {"published": {"sem": SEM, "n": 8, "df": 12}} | ({"icc": 0.05} if "subsamples" in more else {})
    assert "sigma from a paper's SEM" in " ".join(render(advise(PENS | more | {"assume": noise})).split())
