"""Crossovers, against counts from their books and published figures."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

from advisor import InputError, advise, analyze, plan


def crossover(treatments, subjects, **keys):
    return {"design": {"type": "crossover", "treatments": treatments, "subjects": subjects, **keys}}


def sequences_of(spec, seed=1):
    return plan(spec, seed=seed).to_frame().pivot(index="subject", columns="period", values="treatment").to_numpy()


@pytest.mark.parametrize(
    ("count", "subjects", "periods"),
    [(2, 4, 2), (3, 6, 3), (4, 4, 4), (5, 10, 5), (6, 12, 6), (4, 12, 3), (5, 20, 2), (7, 21, 3)],
)
def test_each_treatment_follows_each_other_equally_often(count, subjects, periods):
    found = sequences_of(crossover(count, subjects, periods=periods))
    follows = pd.crosstab(found[:, :-1].ravel(), found[:, 1:].ravel()).to_numpy()
    assert np.array_equal(follows, subjects * (periods - 1) // (count * (count - 1)) * (1 - np.eye(count)))
    assert {tuple(np.unique(period, return_counts=True)[1]) for period in found.T} == {(subjects // count,) * count}
    assert all(len(set(own)) == periods for own in found)


def test_a_switchback_has_every_ordered_pair():
    found = sequences_of(crossover(3, 6, sequences="switchback"))
    assert sorted(map("".join, found)) == ["121", "131", "212", "232", "313", "323"]


@pytest.mark.parametrize("blind", [False, True])
def test_the_book_says_what_came_before(blind):
    book = plan(crossover(["hay", "kale", "silage"], 6, carry_over=True), seed=4, blind=blind).to_frame()
    assert book["carry_over"].tolist() == book.groupby("subject")["treatment"].shift().fillna("none").tolist()


def test_the_powers_of_pwr4exps_vignette():
    means = [
        -5 * breed - 5 * a + b + breed * a + 2 * a * b + breed * a * b
        for b in (0, 1)
        for a in (0, 1)
        for breed in (0, 1)
    ]
    spec = crossover({"A": 2, "B": 2}, 16, groups={"breed": 2})
    spec |= {"assume": {"sigma": 2, "subject_sd": 7**0.5, "period_sd": 2}, "goal": {"treatment_means": means}}
    effects = advise(spec).recommendation.expected.effects
    published = {"breed": (14, 0.79790), "B": (39, 0.99238), "breed:A": (39, 0.30997), "A:B": (39, 0.68372)}
    for name, figures in published.items():
        assert (effects[name].error_df, effects[name].power) == pytest.approx(figures, abs=1e-5)


@pytest.mark.parametrize(("count", "subjects"), [(3, 12), (4, 8), (6, 6)])
def test_the_cost_of_carry_over_in_williams_squares(count, subjects):
    """Cochran and Cox give the variance with carry-over as (t² - t - 1)/(t² - t - 2) times that without."""
    found = advise(crossover(count, subjects) | {"assume": {"sigma": 1}}).to_dict()["carry_over"]
    ratio, without = ((count**2 - count - 1) / (count**2 - count - 2)) ** 0.5, (2 / subjects) ** 0.5
    assert found == pytest.approx(
        {"sed_ratio": ratio, "sed_without": without, "sed_with": without * ratio, "bias": -1 / count}
    )


def test_the_size_needed_is_in_whole_squares():
    spec = crossover(3, 6) | {
        "unit_name": "cow",
        "assume": {"sigma": 1, "cow_sd": 3},
        "goal": {"difference": 1, "test": "pair"},
    }
    advice = advise(spec)
    assert advice.recommendation.expected.sizes["subjects"].needed == 18
    assert "use 18 cows (now 6)" in advice.summary[1]
    assert advise(spec | crossover(3, 12)).recommendation.expected.goal_power < 0.8


def test_carry_over_is_taken_out_by_the_books_own_analysis():
    spec = crossover(4, 8, carry_over=True)
    book, rng = plan(spec, seed=1).to_frame(), np.random.default_rng(1)
    noise = 0.01 * rng.normal(size=32) + rng.normal(size=9)[book["subject"].astype(int)]
    book["response"] = 2.0 * (book["treatment"] == "1") + 5 * (book["carry_over"] == "1") + noise
    found = analyze(book, spec=spec)
    means = found.models[found.main_model].means
    assert (means["1"] - means["2"], found.warnings) == (pytest.approx(2, abs=0.03), ())


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        (crossover(2, 8, carry_over=True), "has 3 periods"),
        (crossover(4, 3), "nearest design has 4"),
        (crossover(2, 2), "has 4"),
    ],
)
def test_an_impossible_one_is_told_the_nearest(spec, message):
    with pytest.raises(InputError, match=message):
        advise(spec)


@pytest.mark.parametrize(
    ("keys", "unit", "is_told"),
    [({"squares": 2, "shared": "rows"}, "plot", True), ({}, "cow", True), ({}, "plot", False)],
)
def test_a_latin_square_with_periods_points_to_it(keys, unit, is_told):
    book = plan({"design": {"type": "latin_square", "treatments": 4, **keys}, "unit_name": unit})
    assert any("crossover" in one.message for one in book.warnings) == is_told


def test_each_subjects_own_trend_is_taken_out_as_least_squares_does():
    book, rng = plan(crossover(3, 12, sequences="switchback"), seed=1).to_frame(), np.random.default_rng(1)
    book["step"] = book["period"].astype(int)
    book["y"] = rng.normal(size=36) + 3 * rng.normal(size=13)[book["subject"].astype(int)] * book["step"]
    roles = {"treatment": "treatment", "block": "subject", "fixed": "period", "trend": "subject:period"}
    found = analyze(book.drop(columns="step"), response="y", **roles)
    without, whole = (ols(f"y ~ subject + subject:step + period{more}", book).fit() for more in ("", " + treatment"))
    f, p, _ = whole.compare_f_test(without)
    assert (found.models[found.main_model].f, found.models[found.main_model].p_value) == pytest.approx((f, p))
