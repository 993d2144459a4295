import numpy as np
import pandas as pd
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from advisor import InputError, advise, render
from advisor.study.loading import load_study
from structures import CASES, REGISTRY, STRUCTURES, filled_book
from trials import COLUMNS, generated

RCBD = {"type": "rcbd", "treatments": 5, "blocks": 6}


def planned(data, covariates=(), design=RCBD, pilot=(), **assume):
    assume["pilot"] = {"data": data, **COLUMNS, **dict(pilot)}
    return {"design": design, "covariates": list(covariates), "assume": assume, "goal": {"difference": 2}}


def codes(advice):
    return [warning.code for warning in advice.warnings]


def test_the_textbook_components_of_a_balanced_pilot():
    data = generated(1, blocks=6, counts=(3,), cell_sd=1)
    squares = anova_lm(ols("y ~ t * b", data).fit())["mean_sq"]
    found = advise(planned(data)).pilot
    expected = [squares["Residual"], (squares["t:b"] - squares["Residual"]) / 3, (squares["b"] - squares["t:b"]) / 12]
    assert [found.sigma**2, found.cell_sd**2, found.block_sd**2] == pytest.approx(expected)


def test_the_advice_is_that_for_the_pilots_figures_and_for_each_end_of_the_interval():
    data = generated(2, counts=(1,))
    plain, adjusted = (ols(f"y ~ t + b{x}", data).fit() for x in ("", " + weight"))
    advice = advise(planned(data, ["weight"]))
    f, c = adjusted.tvalues["weight"] ** 2, stats.f.ppf(0.9, 1, 11)
    share = (f - 1 - (c - 1) * c / f) * adjusted.scale / plain.ssr
    sigmas = np.sqrt(plain.ssr / np.array([stats.chi2.ppf(0.975, 12), 12, stats.chi2.ppf(0.025, 12)]))
    low, middle, high = (
        advise(
            planned(data, [{"name": "weight", "level": "unit", "explains": share}])
            | {"assume": {"sigma": sigma, "block_sd": advice.pilot.block_sd}}
        ).models["two_way_ancova"]
        for sigma in sigmas
    )
    assert advice.recommendation.expected.power == pytest.approx(middle.power)
    assert [end.power for end in advice.pilot.ends] == pytest.approx([low.power, high.power])
    assert [end.sizes["blocks"].needed for end in advice.pilot.ends] == [low.blocks_needed, high.blocks_needed]
    assert f"{high.power:.1%}" in render(advice)


def carried(data, covariates, design=RCBD):
    return load_study(planned(data, covariates, design), REGISTRY).pilot


@pytest.mark.slow
def test_estimates_average_to_the_truth_in_unbalanced_pilots():
    found = []
    for seed in range(100):
        data = generated(seed, treatments=5, blocks=30, counts=(0, 1, 2, 4), block_sd=2, cell_sd=1, slopes=(1, 2, 1))
        pilot = carried(data, ["weight", "rain", "heat"])
        levels = {"weight": "unit", "rain": "block", "heat": "cell"}
        left = [pilot.variances[level] * (1 - pilot.shares[name][level]) for name, level in levels.items()]
        found.append([*(pilot.variances[level] for level in levels.values()), *left])
    excess = np.mean(found, axis=0) - [2, 8, 2, 1, 4, 1]
    assert np.all(np.abs(excess[:3]) < 4 * stats.sem(found)[:3])
    # What is held back for luck may leave a little more noise, and never less.
    assert np.all((-3 * stats.sem(found)[3:] < excess[3:]) & (excess[3:] < 0.15 * np.array([1, 4, 1])))


@pytest.mark.slow
def test_useless_covariates_get_next_to_no_credit():
    names, totals, adjusted_r_squared = [f"x{n}" for n in range(6)], [], []
    for seed in range(60):
        data = generated(seed, counts=(1,), blocks=8)
        data[names] = np.random.default_rng(1000 + seed).standard_normal((len(data), 6))
        plain, adjusted = (ols(" + ".join(["y ~ t + b", *x]), data).fit() for x in ([], names))
        totals.append(sum(shares["unit"] for shares in carried(data, names).shares.values()))
        adjusted_r_squared.append(max(0, 1 - adjusted.scale / plain.scale))
    assert np.mean(np.array(totals) > 0) < 0.2
    assert np.mean(totals) < np.mean(adjusted_r_squared) / 3


def test_where_the_noise_is_mostly_the_cells_so_is_the_uncertainty():
    data = generated(1, counts=(3,), cell_sd=6)
    found = advise(planned(data, design=RCBD | {"type": "grcbd", "replicates": 3})).pilot
    assert (found.sigma_df, found.noise_df) == (40, pytest.approx(12))  # within the cells; and blocks × treatments


def test_the_assurance_is_the_power_averaged_over_the_true_variance():
    advice = advise(planned(generated(2, counts=(1,))))
    variances = advice.pilot.sigma**2 * 12 / stats.chi2.ppf((np.arange(4000) + 0.5) / 4000, 12)
    powers = stats.ncf.sf(stats.f.ppf(0.95, 4, 20), 4, 20, 6 * 2**2 / 2 / variances)
    assert advice.pilot.assurance == pytest.approx(powers.mean(), abs=5e-4)


def test_a_design_with_no_blocks_gets_the_pilots_block_variation_in_sigma():
    data = generated(2, counts=(1,))
    blocked, plain = (
        advise(planned(data, design=one)).pilot for one in (RCBD, {"type": "crd", "treatments": 3, "replicates": 4})
    )
    assert plain.sigma**2 == pytest.approx(blocked.sigma**2 + blocked.block_sd**2)


def in_pens(**keys):
    pilot = {"data": CASES / "pens.csv", "response": "gain", "treatment": "diet", **keys}
    return {"design": {"type": "crd", "treatments": 3, "replicates": 4}, "assume": {"pilot": pilot}}


def test_a_pilot_in_pens_carries_over_to_other_pens():
    squares = anova_lm(ols("gain ~ C(diet) + C(pen)", pd.read_csv(CASES / "pens.csv")).fit())
    within, found = squares["mean_sq"]["Residual"], advise(in_pens(unit="pen") | {"subsamples": 20})
    pens = (
        pd.read_csv(CASES / "pens.csv").groupby(["diet", "pen"])["gain"].mean().groupby("diet").var().mean()
        - within / 6
    )
    assert found.recommendation.expected.sed == pytest.approx(np.sqrt(2 * (pens + within / 20) / 4))


@pytest.mark.parametrize(
    ("spec", "words"),
    [(in_pens(unit="pen"), "How many will be measured"), (in_pens() | {"subsamples": 6}, "Is each row of the pilot")],
)
def test_an_unclear_pilot_is_asked_about(spec, words):
    with pytest.raises(InputError, match=words):
        advise(spec)


def test_a_pilot_has_the_warnings_of_an_analysis():
    (found,) = [one for one in advise(in_pens()).warnings if one.code == "structure_not_named"]
    assert found.message.endswith("giving the table 'unit: pen'.")
    data = generated(1, blocks=8, counts=(1,))
    data.loc[3, "y"] += 40
    assert "outlier" in codes(advise(planned(data)))


@pytest.mark.parametrize("name", ["sites", "one slope across strata", "uneven times in blocks", "pens at times"])
def test_a_large_pilot_of_each_structure_gives_back_its_noise(name):
    spec = STRUCTURES[name] | {"covariates": []}
    large = spec | ({"sites": 150} if "sites" in spec else {"design": spec["design"] | {"blocks": 150}})
    book = filled_book(large)
    roles = {
        "sites": {"site": "site"},
        "one slope across strata": {"treatment": ["water", "variety"], "whole_plot": "water"},
    }.get(name, {"unit": "plot", "time": "time"})
    pilot = {"data": book, "response": "response", "treatment": "treatment", "block": "block"} | roles
    found = load_study(spec | {"assume": {"pilot": pilot}}, REGISTRY).spec.assume
    assert {key: getattr(found, key) for key in spec["assume"]} == pytest.approx(spec["assume"], rel=0.15, abs=0.12)
    if "times" in spec:  # the world's blocks drift by half the SD of a unit's mean
        assert found.block_time_sd == pytest.approx(0.5, rel=0.15)


def test_blocks_that_drift_leave_a_small_pilots_correlation_as_it_is():
    spec = {"design": {"type": "rcbd", "treatments": 3, "blocks": 8}, "times": 3}
    book = filled_book(spec | {"assume": {"sigma": 1, "time_correlation": 0.85, "block_time_sd": 0}})
    drifts = np.random.default_rng(1).normal(0, 3, 24)[book.groupby(["block", "time"]).ngroup()]
    roles = {"response": "response", "treatment": "treatment", "block": "block", "unit": "plot", "time": "time"}
    still, drifting = (
        load_study(spec | {"assume": {"pilot": {"data": data, **roles}}}, REGISTRY).spec.assume.time_correlation
        for data in (book, book.assign(response=book["response"] + drifts))
    )
    assert drifting == pytest.approx(still, abs=1e-6)
    assert 0.5 < still < 0.99


def test_a_near_copy_gets_no_share_of_its_own_whatever_the_order():
    data = generated(3, blocks=12, counts=(1,), slopes=(2, 0, 0)).assign(rough=lambda data: data["weight"].round())
    first, second = (advise(planned(data, names)) for names in (["rough", "weight"], ["weight", "rough"]))
    assert first.pilot.explains == pytest.approx(second.pilot.explains)
    assert first.recommendation.covariates == ("weight",)


def test_the_spec_outranks_the_pilot():
    advice = advise(planned(generated(1), [{"name": "weight", "level": "unit", "explains": 0.1}], sigma=9, cell_sd=0))
    assert advice.models["two_way_ancova"].expected_mse == pytest.approx(81 * 0.9)
    assert (advice.pilot.supplied, advice.pilot.ends) == (("mean", "block_sd"), ())


def test_columns_may_be_renamed_or_named_only_in_the_pilot():
    data = generated(1, counts=(1,), slopes=(2, 0, 0))
    share = advise(planned(data, ["weight"])).pilot.explains["weight"]
    renamed = advise(planned(data, pilot={"covariates": {"start weight": "weight"}}))
    assert (renamed.pilot.explains, renamed.recommendation.covariates) == ({"start weight": share}, ("start weight",))


def test_what_a_pilot_cannot_tell_is_said():
    data = generated(1, blocks=2, counts=(1,))
    advice = advise(planned(data, ["rain", {"name": "ph", "level": "unit"}], RCBD | {"type": "grcbd", "replicates": 2}))
    assert advice.pilot.explains == {"rain": None}
    assert {"small_pilot", "not_in_pilot", "cell_sd_unknown"} <= set(codes(advice))
    with pytest.raises(InputError, match="Write 'level: block'"):
        advise(planned(data, [{"name": "rain", "level": "unit"}]))


def test_the_table_is_found_beside_the_spec_and_its_errors_are_placed_in_both(tmp_path):
    spec = tmp_path / "next.yaml"
    spec.write_text(f"design: {RCBD}\nassume:\n  pilot: {{data: last.csv, response: y, treatment: t, block: b}}")
    data = generated(1, counts=(1,))
    data.to_csv(tmp_path / "last.csv", sep=";", decimal=",", index=False)
    assert advise(spec).pilot == advise(planned(data) | {"goal": {}}).pilot
    data.assign(y=data["y"].astype(object).mask(data.index == 2, "lost")).to_csv(tmp_path / "last.csv", index=False)
    with pytest.raises(InputError, match=r"next.yaml, line 3, assume.pilot: .*last.csv, row 4, y: .*'lost'"):
        advise(spec)


def test_a_pilot_alone_never_justifies_dropping_blocks():
    data = generated(1, counts=(1,))
    data["y"] -= data.groupby("b")["y"].transform("mean")
    advice = advise(planned(data))
    assert (advice.pilot.block_sd, advice.recommendation.model) == (0, "two_way")


def test_a_misspelt_covariate_lists_the_pilots_columns():
    with pytest.raises(InputError, match="Did you mean 'weight'"):
        advise(planned(generated(1), ["wieght"]))


def pens_of(seed, pen_sd):
    rng, pen = np.random.default_rng(seed), np.repeat(np.arange(9), 10)
    data = pd.DataFrame({"pen": pen, "diet": pen % 3, "y": pen_sd * rng.normal(size=9)[pen] + rng.normal(size=90)})
    pilot = {"data": data, "response": "y", "treatment": "diet", "unit": "pen"}
    return {"design": {"type": "crd", "treatments": 3, "replicates": 6}, "subsamples": 20, "assume": {"pilot": pilot}}


@pytest.mark.slow
def test_the_interval_covers_a_pen_variance_that_is_often_estimated_as_0():
    true = {"sigma": 0.25, "subsample_sd": 1}
    detectable = advise(pens_of(0, 0) | {"assume": true}).recommendation.expected.detectable_difference
    every = [advise(pens_of(seed, 0.25)) for seed in range(150)]
    zeros = [advice for advice in every if advice.pilot.sigma == 0]
    assert len(zeros) > 20
    assert all("pilot_sd_zero" in [one.code for one in advice.warnings] for advice in zeros)
    ends = np.array([[end.detectable_difference for end in advice.pilot.ends] for advice in every])
    # The binomial's 0.5% point, for a coverage of 95%.
    assert np.sum((ends[:, 0] < detectable) & (detectable < ends[:, 1])) >= 135
