"""The advice for counts and proportions, against books that are filled in and analysed, and published formulas."""

import numpy as np
import pytest
from scipy import optimize, special, stats

from advisor import InputError, advise, analyze, plan, vary
from advisor.authoring.planned_books import PlannedBooks
from advisor.disk import bundled_files
from advisor.stats.monte_carlo import sharpened
from advisor.study.loading import load_study
from counted_trials import filled, spec_of
from grid import margins
from nature import nature_of
from r_session import needs_r, run_r
from structures import REGISTRY
from world import Nature, World

PENS = {"unit_name": "pen", "subsamples": {"count": 20, "name": "bird"}}
SPLIT = {"type": "split_plot", "main_treatments": 2, "sub_treatments": 2, "blocks": 5}
TRIALS = {
    "germination": ("proportion", [0.7, 0.7, 0.7, 0.5], 4, 0.3, {}),
    "rare": ("proportion", [0.05, 0.05, 0.15], 6, 0, {}),
    "birds in pens": ("proportion", [0.1, 0.1, 0.3], 5, 0.5, PENS | {"out_of": 1}),
    "few insects": ("count", [1, 1, 1, 4], 3, 0.5, {}),
    "many weeds": ("count", [100, 100, 100, 40], 4, 0.5, {}),
}


def rejected(spec, kind, means, sds, trials):
    """How often each effect's test rejects in the spec's own book."""
    study, book = load_study(spec, REGISTRY), plan(spec, seed=1).to_frame()
    nature = Nature({"unit": 0, "subsample": 0} | sds, 0, subsample=spec.get("subsamples", {}).get("name"), kind=kind)
    by_label = {label: [mean] for label, mean in zip(study.design.treatment.labels, means, strict=True)}
    responses = World(book, nature, np.random.default_rng(1)).responses(by_label, trials)
    found = PlannedBooks(study, study.randomised(())).tests(book, responses)
    return np.mean(np.array([*found.p_values.values()]) < 0.05, axis=1)


@pytest.mark.parametrize("name", TRIALS)
def test_the_promised_power_is_that_of_the_analysis(name):
    kind, means, blocks, sigma, keys = TRIALS[name]
    spec = spec_of(kind, means, blocks, sigma, **keys)
    promised = advise(spec).recommendation.expected.goal_power
    (found,) = rejected(spec, kind, means, {"block": 0.3, "unit": sigma}, 10_000)
    assert 0.1 < promised == pytest.approx(found, abs=margins.POWER)


@pytest.mark.slow
@pytest.mark.parametrize(("blocks", "is_by_formula"), [(5, False), (30, True)])
def test_a_split_plot_of_counts_is_simulated_unless_it_is_large(blocks, is_by_formula):
    spec = spec_of("count", [10, 10, 10, 20], blocks, 0.3, design=SPLIT | {"blocks": blocks})
    spec["assume"]["whole_plot_sd"] = 0.4
    assert ("power_by_formula" in [one.code for one in advise(spec).warnings]) == is_by_formula


def test_two_groups_of_counts_against_zhu_and_lakkis():
    """Their formula gives 21.2 a group for a variance of m + m²/2, with normal critical values."""
    spec = {
        "design": {"type": "crd", "treatments": 2, "replicates": 10},
        "response": "count",
        "assume": {"sigma": 0.6368},
    }
    assert 21 <= advise(spec | {"goal": {"treatment_means": [5, 10]}}).recommendation.expected.replicates_needed <= 24


def test_each_form_of_the_noise_gives_the_others():
    def figures(**noise):
        spec = {
            "design": {"type": "rcbd", "treatments": 3, "blocks": 4},
            "response": {"type": "proportion", "out_of": 50},
        }
        return advise(spec | {"assume": {"mean": "70%", **noise}}).natural

    given = figures(sigma=0.5)
    assert figures(dispersion=given.dispersion).sigma == pytest.approx(0.5, abs=1e-4)
    assert figures(typical_range=list(given.typical_range)).sigma == pytest.approx(0.5, abs=1e-4)
    assert figures(icc=(given.dispersion - 1) / 49).sigma == pytest.approx(0.5, abs=1e-4)
    book = plan(spec_of("proportion", [0.7, 0.6], 10_000, 0.5), seed=1).to_frame()
    dishes = filled(book, "proportion", [0.7, 0.7], {"plot": 0.5}, np.random.default_rng(1))["response"]
    assert dishes.var() / (50 * 0.7 * 0.3) == pytest.approx(given.dispersion, rel=0.04)
    assert np.quantile(dishes / 50, [0.05, 0.95]) == pytest.approx(given.typical_range, abs=0.021)


def test_extra_variation_that_is_left_out_is_guessed_and_given_a_range():
    advice = advise(spec_of("count", [10, 10, 20], 4, 0.3) | {"assume": {}})
    (guess,) = advice.unstated_noise
    assert (guess.key, guess.low.power > advice.recommendation.expected.goal_power > guess.high.power) == (
        "sigma",
        True,
    )
    assert "You did not give the SD between units" in advice.summary[-1]


def test_a_ratio_and_a_difference_mean_the_same_change():
    spec = {"design": {"type": "rcbd", "treatments": 2, "blocks": 6}, "response": {"type": "count", "better": "lower"}}
    spec["assume"] = {"mean": 20, "dispersion": 3}
    first, *others = (
        advise(spec | {"goal": goal}) for goal in ({"ratio": 0.5}, {"difference": 10}, {"difference": "50%"})
    )
    assert {one.summary[0] for one in others} == {first.summary[0]}
    assert "a true fall from 20 to 10" in first.summary[0]


@pytest.mark.slow
def test_more_seeds_help_only_so_far_and_costs_weigh_them_against_dishes():
    path = bundled_files.examples()["germination"]
    powers = vary(path, {"response.out_of": [25, 5000]}).to_frame()["power"].tolist()
    assert powers == sorted(powers)
    assert powers[-1] < 0.97
    spec = spec_of("proportion", [0.7, 0.55], 4, 0.3)
    cheap, dear = (
        advise(spec | {"costs": {"unit": 1, "out_of": cost, "max_replicates": 1}}).costs.cheapest.options[0].sizes
        for cost in (0.002, 0.2)
    )
    assert (cheap["out_of"] > dear["out_of"], cheap["blocks"] < dear["blocks"]) == (True, True)


def test_sparse_counts_are_warned_of():
    assert "sparse_counts" in [one.code for one in advise(spec_of("count", [0.5, 0.5, 2], 3, 0.3)).warnings]


def test_the_ranks_are_those_of_any_response():
    covariates = {"covariates": [{"name": name, "level": "block"} for name in "abc"]}
    counted = advise(spec_of("count", [5, 5, 9], 4, 0.3, **covariates))
    plain = advise({"design": {"type": "rcbd", "treatments": 3, "blocks": 4}, **covariates})
    assert (counted.equivalent, counted.covariates.max_useful) == (plain.equivalent, 3)


def test_a_skewed_measurement_is_planned_on_its_logarithms():
    spec = {
        "design": {"type": "crd", "treatments": 2, "replicates": 10},
        "response": {"type": "log"},
        "assume": {"cv": "60%"},
    }
    advice = advise(spec | {"goal": {"ratio": 2}})
    noncentrality = np.log(2) ** 2 / (np.log(1.36) * 2 / 10)
    assert advice.recommendation.expected.goal_power == pytest.approx(
        stats.ncf.sf(stats.f.ppf(0.95, 1, 18), 1, 18, noncentrality)
    )
    assert "a true ratio of 2" in advice.summary[0]


@pytest.mark.parametrize(
    ("kind", "means", "keys"), [("count", [4, 30], {}), ("proportion", [0.3, 0.4], PENS | {"out_of": 1})]
)
def test_a_pilot_gives_the_variation_beyond_chance(kind, means, keys):
    spec = spec_of(kind, means, 600, 0.4, **keys)
    table = filled(plan(spec, seed=1).to_frame(), kind, means, {"plot": 0.4}, np.random.default_rng(1))
    pilot = {"data": table, "response": "response", "treatment": "treatment"} | ({"unit": "pen"} if keys else {})
    found = advise(spec_of(kind, means, 4, 0.4, **keys) | {"assume": {"pilot": pilot}}).pilot
    assert (found.sigma, found.mean) == pytest.approx((0.4, np.mean(means)), rel=0.12)
    assert found.sigma_interval[0] < found.sigma < found.sigma_interval[1]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"response": {"type": "proportion"}}, "needs its total"),
        ({"goal": {"treatment_means": [70, 50]}}, "Write 70%"),
        ({"goal": {"treatment_means": [1, 0.5]}}, "100%"),
        ({"assume": {"sigma": 8}}, "seldom over 1"),
        ({"assume": {"sigma": 0.3, "dispersion": 2}}, "Keep one"),
        ({"response": "yield", "assume": {"dispersion": 2}}, "for counts"),
    ],
)
def test_bad_keys(keys, message):
    with pytest.raises(InputError, match=message):
        advise(spec_of("proportion", [0.7, 0.5], 4, 0.3) | keys)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "means", "keys"),
    [
        ("proportion", [0.3, 0.6], PENS | {"out_of": 1}),
        ("count", [20, 40, 30, 60], {"design": SPLIT}),
        ("log", [20, 40], {}),
    ],
)
def test_the_r_code_gives_nearly_the_same_means(tmp_path, kind, means, keys):
    needs_r("lme4", "emmeans")
    spec, drawn = spec_of(kind, means, 5, 0.2, **keys), "count" if kind == "log" else kind
    table = filled(plan(spec, seed=1).to_frame(), drawn, means, {"plot": 0.2}, np.random.default_rng(1))
    table.to_csv(tmp_path / "book.csv", index=False)
    code = f"invisible(capture.output({{\n{advise(spec).r_code}\n}}))\ncat(predict(means, type = 'response'))"
    found = analyze(table, spec=spec)
    assert run_r(code, tmp_path) == pytest.approx([*found.models[found.main_model].means.values()], rel=0.04)


@pytest.mark.slow
def test_counts_at_several_times_warn_that_a_recount_is_no_new_count():
    advice = advise(
        spec_of("proportion", [0.7, 0.3], 6, 0.2, times=3)
        | {"goal": {"difference": 0.3, "test": "pair"}, "assume": {"mean": 0.7, "sigma": 0.2}}
    )
    assert advice.summary[0].startswith("First, are the same individuals counted at each time")
    assert "perhaps large enough" in advice.summary[1]
    assert "counted again" in advice.protocol
    assert max(len(line) for line in advice.r_code.splitlines() if line.startswith("#")) <= 78


QUADRATS = {
    "design": {"type": "rcbd", "treatments": 4, "blocks": 4},
    "subsamples": {"count": 6, "name": "quadrat"},
    "goal": {"ratio": 0.5},
}


def test_a_units_typical_range_has_its_subsamples_variation():
    spec = QUADRATS | {"response": {"type": "log"}, "assume": {"sigma": 0.15, "subsample_sd": 0.45, "mean": 18}}
    expected = 18 * np.exp(stats.norm.ppf([0.05, 0.95], 0, np.sqrt(0.15**2 + 0.45**2 / 6)))
    assert advise(spec).natural.typical_range == pytest.approx(expected, rel=1e-3)


def test_advice_against_more_quadrats_says_what_it_rests_on():
    spec = QUADRATS | {"response": {"type": "count"}, "assume": {"mean": 20, "cv": 0.45}}
    assert "takes the quadrats of one unit to differ only by chance" in " ".join(advise(spec).summary)


def test_a_stand_in_sharpens_a_rate_without_moving_it():
    rng = np.random.default_rng(1)
    figures = []
    for _ in range(300):
        statistic = rng.normal(0.3, 1, 6000)
        figures.append(sharpened(statistic[:500] > 0, statistic + rng.normal(0, 0.2, 6000)))
    values = np.array([one.value for one in figures])
    assert values.mean() == pytest.approx(stats.norm.cdf(0.3), abs=0.003)
    assert values.std() == pytest.approx(np.mean([one.error for one in figures]), rel=0.2)
    assert values.std() < 0.7 * (0.62 * 0.38 / 500) ** 0.5


@pytest.mark.slow
@pytest.mark.parametrize(
    ("response", "means", "sites", "site_sd"),
    [
        ({"type": "count"}, [2.1, 2.7, 3.4, 4.3], 7, 1.2),
        ({"type": "proportion", "out_of": 20}, [0.04, 0.05, 0.07, 0.095], 8, 1.0),
    ],
)
def test_the_formula_allows_for_sites_that_differ_widely(response, means, sites, site_sd):
    """These have too many rows for the advice to simulate. With the best weights, it would be 13 to 17 points high."""
    spec = {
        "design": {"type": "rcbd", "treatments": 4, "blocks": 4},
        "sites": sites,
        "response": response,
        "assume": {"sigma": 0.3, "block_sd": 0.2, "site_sd": site_sd, "site_treatment_sd": 0.2},
        "goal": {"treatment_means": means},
    }
    advice, study = advise(spec), load_study(spec, REGISTRY)
    books, found = PlannedBooks(study, study.randomised(())), []
    for seed in range(60):
        world = World(book := books.book(seed), nature_of(spec, book), np.random.default_rng(seed))
        responses = world.responses(
            {label: [mean] for label, mean in zip(advice.design.treatments, means, strict=True)}, 20
        )
        found.append(books.tests(world.book, responses, None).p_values["treatment"] < 0.05)
    assert advice.recommendation.expected.goal_power == pytest.approx(np.mean(found), abs=0.07)


def test_a_dispersion_has_the_subsamples_variation_in_it():
    spec = {"design": {"type": "crd", "treatments": 2, "replicates": 6}, "response": {"type": "count"}, "subsamples": 3}
    assume = {"mean": 2, "dispersion": 2}
    assert advise(spec | {"assume": assume | {"subsample_sd": 0.4}}).natural.dispersion == pytest.approx(2)
    with pytest.raises(InputError, match="vary more than your dispersion"):
        advise(spec | {"assume": assume | {"subsample_sd": 1}})


@pytest.mark.slow
def test_the_cheapest_trial_reaches_the_goal_as_a_spec_of_its_own():
    """The ANOVA of simulated units' logits is the check on both."""
    spec = {"assume": {"mean": 0.7, "sigma": 0.45}, "goal": {"treatment_means": [0.7, 0.7, 0.7, 0.6], "test": "pair"}}

    def planned(blocks, seeds):
        design = {"type": "rcbd", "treatments": 4, "blocks": blocks}
        return spec | {"design": design, "response": {"type": "proportion", "out_of": seeds, "counted": "seed"}}

    best = advise(planned(4, 25) | {"costs": {"unit": 20, "seed": 0.1, "max_replicates": 1}}).costs.cheapest.options[0]
    blocks, seeds = best.sizes["blocks"], best.sizes["out_of"]
    assert advise(planned(blocks, seeds)).recommendation.expected.goal_power == pytest.approx(best.power)
    assert best.power >= 0.8
    rng = np.random.default_rng(1)
    noise = rng.normal(0, 0.45, (20_000, blocks, 4))
    centres = [
        optimize.brentq(lambda at, mean=mean: special.expit(at + noise).mean() - mean, 0, 2) for mean in (0.7, 0.6)
    ]
    counts = rng.binomial(seeds, special.expit(np.repeat(centres, [3, 1]) + noise))
    logits = np.log((counts + 0.5) / (seeds - counts + 0.5))
    logits -= logits.mean(axis=2, keepdims=True)
    means, df = logits.mean(axis=1), 3 * (blocks - 1)
    errors = np.sqrt(np.sum((logits - means[:, None]) ** 2, axis=(1, 2)) / df * 2 / blocks)
    found = np.mean((means[:, 0] - means[:, 3]) / errors > stats.t.ppf(0.975, df))
    assert found == pytest.approx(0.8, abs=0.01)
