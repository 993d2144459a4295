"""Scores in ordered classes."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

from advisor import InputError, advise, analyze, plan, render

ROLES = {"response": "rot", "treatment": "spray", "scores": True}
COUNTS = {"A": [30, 25, 20, 15, 10], "B": [14, 20, 22, 24, 20]}
PLANTS = {
    "design": {"type": "rcbd", "treatments": 3, "blocks": 4},
    "subsamples": {"count": 5, "name": "plant"},
    "response": {"name": "rot", "type": "score", "levels": ["none", "slight", "severe"]},
    "assume": {"shares": [0.5, 0.3, 0.2], "sigma": 0.4},
    "goal": {"odds_ratio": 3},
}


def main(found):
    return found.models[found.main_model]


def single_plants():
    rows = [(name, at + 1) for name, counts in COUNTS.items() for at, count in enumerate(counts) for _ in range(count)]
    return pd.DataFrame(rows, columns=["spray", "rot"])


def plots():
    rng, plot = np.random.default_rng(3), np.repeat(np.arange(12), 6)
    hidden = rng.normal(0, 0.7, 12)[plot] + 3 * (plot % 3 == 2) + rng.logistic(size=72)
    columns = {"block": plot // 3, "spray": np.array([*"ABC"])[plot % 3], "plot": plot}
    return pd.DataFrame(columns | {"rot": np.digitize(hidden, [-1, 0.5, 1.5, 3]) + 1})


def test_the_odds_ratio_is_near_that_of_maximum_likelihood():
    def deviance(figures):
        shares = [np.diff(special.expit(figures[1:] - shift), prepend=0, append=1) for shift in (figures[0], 0)]
        return -np.sum(np.array([*COUNTS.values()]) * np.log(shares))

    best = optimize.minimize(
        deviance, [0, -1.5, -0.5, 0.5, 1.5], method="Nelder-Mead", tol=1e-8, options={"maxiter": 9999}
    )
    found = analyze(single_plants(), **ROLES)
    assert main(found).differences[0].ratio == pytest.approx(np.exp(best.x[0]), rel=0.02)
    assert found.scores.shares["A"] == pytest.approx(np.array(COUNTS["A"]) / 100)


def test_plants_in_a_plot_are_subsamples():
    table = plots()
    means = stats.rankdata(table["rot"]).reshape(4, 3, 6).mean(axis=2)
    residuals = means - means.mean(axis=0) - means.mean(axis=1, keepdims=True) + means.mean()
    fit = main(analyze(table, **ROLES, block="block", unit="plot"))
    assert (fit.f, fit.error_df) == pytest.approx((4 * means.mean(axis=0).var(ddof=1) / (np.sum(residuals**2) / 6), 6))


def test_only_the_order_of_the_classes_counts():
    table, names = plots(), ["none", "trace", "slight", "bad", "dead"]
    named = analyze(table.assign(rot=np.array(names)[table["rot"] - 1]), **ROLES, levels=names, unit="plot")
    squared = analyze(table.assign(rot=table["rot"] ** 2), **ROLES, unit="plot")
    assert main(named).differences[0].ratio == pytest.approx(main(squared).differences[0].ratio)
    assert named.scores.classes == tuple(names)


def test_an_interval_holds_1_exactly_when_the_test_finds_nothing():
    pairs = main(analyze(plots(), **ROLES, block="block", unit="plot")).differences
    assert [(one.ratio_lower or 0) < 1 < (one.ratio_upper or np.inf) for one in pairs] == [
        one.p_value > 0.05 for one in pairs
    ]
    assert len({one.p_value > 0.05 for one in pairs}) == 2


@pytest.mark.parametrize("typed", [6, 2.5, "sever"])
def test_a_score_outside_its_levels_names_its_row(tmp_path, typed):
    table = plots().astype(object)
    table.loc[8, "rot"] = typed
    table.to_csv(tmp_path / "rot.csv", index=False)
    with pytest.raises(InputError, match=f"(?is)row 10.*{typed}"):
        analyze(tmp_path / "rot.csv", **ROLES, levels=5)


def test_a_large_trial_has_whiteheads_power():
    first = np.array([0.2, 0.5, 0.2, 0.1])
    second = np.diff(special.expit(special.logit(np.cumsum(first)[:-1]) - np.log(1.8)), prepend=0, append=1)
    information = 200 / 12 * (1 - np.sum(((first + second) / 2) ** 3))
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 100}, "response": {"type": "score", "levels": 4}}
    advice = advise(spec | {"assume": {"shares": first.tolist()}, "goal": {"odds_ratio": 1.8}})
    expected = stats.norm.cdf(np.log(1.8) * information**0.5 - 1.96)
    assert advice.recommendation.expected.power == pytest.approx(expected, abs=0.02)


def test_it_says_whether_mean_scores_would_do_as_well():
    table = plots()
    even = analyze(table, **ROLES, unit="plot")
    stretched = analyze(table.assign(rot=table["rot"].replace({5: 100})), **ROLES, unit="plot")
    expected = np.corrcoef(table["rot"], stats.rankdata(table["rot"]))[0, 1] ** 2
    assert even.scores.efficiency_of_mean_scores == pytest.approx(expected)
    assert ["about as well" in " ".join(one.summary) for one in (even, stretched)] == [True, False]


def test_the_book_keeps_the_classes(fill_workbook):
    book = plan(PLANTS, seed=1)
    scores = np.random.default_rng(1).choice(PLANTS["response"]["levels"], 60).tolist()
    found = analyze(fill_workbook(book, rot=scores))
    roles = {"treatment": "treatment", "block": "block", "unit": "plot", "levels": PLANTS["response"]["levels"]}
    assert main(found).f == pytest.approx(main(analyze(book.to_frame().assign(rot=scores), **ROLES | roles)).f)
    assert "Shares by class" in render(found)


def test_a_pilot_gives_the_shares(tmp_path):
    table = plots()
    table.to_csv(tmp_path / "rot.csv", index=False)
    pilot = {
        "data": str(tmp_path / "rot.csv"),
        "response": "rot",
        "treatment": "spray",
        "block": "block",
        "unit": "plot",
    }
    advice = advise(PLANTS | {"response": {"type": "score", "levels": 5}, "assume": {"pilot": pilot}})
    shares = [f"{share:.0%}" for share in table["rot"].value_counts(normalize=True).sort_index()]
    assert f"shares of {', '.join(shares[:-1])} and {shares[-1]}" in advice.protocol


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"response": {"type": "score"}, "assume": {}}, "levels"),
        ({"assume": {"shares": [0.5, 0.5]}}, "3"),
        ({"assume": {"shares": [0.5, 0.3, 0.4]}}, "add up"),
        ({"goal": {"odds_ratio": 1}}, "no difference"),
        ({"response": {}, "assume": {"sigma": 1, "subsample_sd": 1}}, "odds"),
    ],
)
def test_what_cannot_be_planned_is_refused(keys, words):
    with pytest.raises(InputError, match=words):
        advise(PLANTS | keys)


def test_a_trial_too_large_to_simulate_has_the_power_of_brute_force():
    """The SDs are within a plot, where the treatments differ more than they do over all the sites and blocks."""
    rng, trials = np.random.default_rng(1), 4000
    sites, blocks, plants = 8, 4, 3
    shifts, thresholds = np.array([-0.45, -0.15, 0.15, 0.45]), [-2.6, -1, 1, 2.6]
    hidden = shifts[:, None] + rng.logistic(size=(trials, sites, blocks, 4, plants))
    for sd, shape in [
        (0.6, (sites, 1, 1)),
        (0.6, (sites, blocks, 1)),
        (0.36, (sites, 1, 4)),
        (0.5, (sites, blocks, 4)),
    ]:
        hidden += rng.normal(0, sd, (trials, *shape, 1))
    scores = np.digitize(hidden, thresholds) + 1
    ranks = stats.rankdata(scores.reshape(trials, -1), axis=1).reshape(scores.shape).mean(axis=(2, 4))
    in_sites = ranks - ranks.mean(axis=2, keepdims=True)
    effects = in_sites.mean(axis=1, keepdims=True)
    f = (sites - 1) * sites * np.sum(effects**2, axis=(1, 2)) / np.sum((in_sites - effects) ** 2, axis=(1, 2))
    achieved = np.mean(f > stats.f.isf(0.05, 3, 3 * (sites - 1)))

    shares = np.bincount(scores.ravel())[1:] / scores.size
    spec = {
        "design": {"type": "rcbd", "treatments": 4, "blocks": blocks},
        "sites": sites,
        "subsamples": {"count": plants, "name": "plant"},
        "response": {"type": "score", "levels": 5},
        "assume": {"shares": shares.tolist(), "sigma": 0.5, "block_sd": 0.6, "site_sd": 0.6, "site_treatment_sd": 0.36},
        "goal": {"treatment_means": scores.mean(axis=(0, 1, 2, 4)).tolist()},
    }
    advice = advise(spec)
    assert not advice.natural.analyses
    assert advice.recommendation.expected.power == pytest.approx(achieved, abs=0.03)


@pytest.mark.parametrize("stray", [1, 2])
def test_treatments_that_hardly_vary_are_said_first_to_make_the_others_errors_too_small(stray):
    others = plots().query("spray != 'C'")
    healthy = [others.query("spray == 'A'").assign(spray=name, rot=[stray] + [1] * 23, plot=name) for name in "CD"]
    found = analyze(pd.concat([others, *healthy]), **ROLES, unit="plot", block="block")
    assert found.summary[0].startswith("This result may be wrong. The scores of C and D lie near an end")


def factorial_scores(rng, shifts):
    """Twenty plants in each plot of a 2 × 2 factorial in four blocks, with these `shifts` in the log odds."""
    plot = np.repeat(np.arange(16), 20)
    hidden = np.array(shifts)[plot % 4] + rng.normal(0, 0.3, 16)[plot] + rng.normal(0, 0.4, 4)[plot // 4]
    scores = np.digitize(hidden + rng.logistic(size=len(plot)), [-2.2, -0.85, 0.6, 2.2]) + 1
    return pd.DataFrame({"block": plot // 4, "spray": plot % 2, "variety": plot // 2 % 2, "plot": plot, "rot": scores})


def share_with_an_interaction(shifts, trials):
    rng, roles = np.random.default_rng(5), ROLES | {"treatment": ["spray", "variety"], "block": "block", "unit": "plot"}
    found = [main(analyze(factorial_scores(rng, shifts), **roles)) for _ in range(trials)]
    return np.mean([one.effects["spray:variety"].p_value < 0.05 for one in found])


def test_a_contrast_that_is_the_interaction_gets_its_test():
    roles = ROLES | {"treatment": ["spray", "variety"], "block": "block", "unit": "plot"}
    fit = main(
        analyze(factorial_scores(np.random.default_rng(1), [0, -2.5, -2.5, -5]), **roles, contrasts=["both=1,-1,-1,1"])
    )
    assert fit.contrasts["both"].p_value == pytest.approx(fit.effects["spray:variety"].p_value)


@pytest.mark.slow
@pytest.mark.parametrize("shifts", [[0, -2.5, -2.5, -5], [1.5, -1, -9, -11.5]], ids=["large", "at the floor"])
def test_two_large_effects_on_the_odds_show_no_interaction(shifts):
    """The plain test of ranks finds one in most of these trials."""
    assert share_with_an_interaction(shifts, 120) < 0.05 + 3 * (0.05 * 0.95 / 120) ** 0.5


def test_a_real_interaction_in_the_odds_is_found():
    assert share_with_an_interaction([1, -1.5, -1.5, -1], 8) > 0.7
