import numpy as np
import pytest
from scipy import stats
from statsmodels.formula.api import ols
from statsmodels.stats.anova import anova_lm

from advisor import InputError, advise, render
from advisor.spec.keys import Covariate
from advisor.spec.tables import Pilot
from advisor.study.pilot import fit_pilot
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
    share = 1 - adjusted.scale / plain.scale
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


def test_estimates_average_to_the_truth_in_unbalanced_pilots():
    declared, found = [Covariate(name=name) for name in ("weight", "rain", "heat")], []
    for seed in range(150):
        data = generated(seed, treatments=5, blocks=30, counts=(0, 1, 2, 4), block_sd=2, cell_sd=1, slopes=(1, 2, 1))
        fit = fit_pilot(Pilot(data=data, **COLUMNS), declared)
        left = [fit.variances[fit.levels[name]] * (1 - share) for name, share in fit.shares.items()]
        found.append([*(fit.variances[level] for level in ("unit", "block", "cell")), *left])
    errors = stats.sem(found)
    assert np.all(np.abs(np.mean(found, axis=0) - [2, 8, 2, 1, 4, 1]) < 4 * errors)


def test_useless_covariates_get_the_adjusted_r_squared_in_total_and_not_the_raw_one():
    names, totals, raw = [f"x{n}" for n in range(6)], [], []
    for seed in range(20):
        data = generated(seed, counts=(1,), blocks=8)
        data[names] = np.random.default_rng(1000 + seed).standard_normal((len(data), 6))
        plain, adjusted = (ols(" + ".join(["y ~ t + b", *x]), data).fit() for x in ([], names))
        totals.append(sum(fit_pilot(Pilot(data=data, **COLUMNS, covariates=names), []).shares.values()))
        assert totals[-1] == pytest.approx(max(0, 1 - adjusted.scale / plain.scale))
        raw.append(1 - adjusted.ssr / plain.ssr)
    assert np.mean(totals) < np.mean(raw) / 3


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
    data = generated(1, counts=(1,))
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


def test_no_range_of_power_is_claimed_where_the_noise_is_mostly_the_cells():
    advice = advise(planned(generated(1, counts=(3,), cell_sd=6)))
    assert "uncertain" not in " ".join(advice.summary)
    assert "small_pilot" in codes(advice)


def test_a_misspelt_covariate_lists_the_pilots_columns():
    with pytest.raises(InputError, match="Did you mean 'weight'"):
        advise(planned(generated(1), ["wieght"]))
