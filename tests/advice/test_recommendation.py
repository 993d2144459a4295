import pytest
from hypothesis import given, settings, strategies as st

from advisor import advise
from depth import DEPTH
from strategies import specs


def recommended(covariates=(), replicates=2, **assume):
    spec = {
        "design": {"type": "grcbd", "treatments": 4, "blocks": 5, "replicates": replicates},
        "covariates": list(covariates),
        "assume": {"sigma": 2, "block_sd": 2} | assume,
        "goal": {"difference": 2},
    }
    found = advise(spec).recommendation
    return found.model, found.covariates


def unit(name, explains, **keys):
    return {"name": name, "level": "unit", "explains": explains, **keys}


def test_only_covariates_that_repay_their_df_are_measured():
    covariates = [unit("idle", 0), unit("weight", 0.5), unit("weak", 0.005)]
    assert recommended(covariates) == ("two_way_ancova", ("weight",))


def test_covariates_that_equal_the_blocks_are_not_worth_measuring():
    covariates = [{"name": f"x{i}", "level": "block", "explains": 0.25} for i in range(4)]
    assert recommended(covariates) == ("two_way", ())


def test_of_two_covariates_that_say_the_same_the_cheaper_is_measured():
    values = [[[3 * block % 7 + (treatment + block) % 3, block] for treatment in range(4)] for block in range(5)]
    covariates = [unit("laboratory", 0.5, values=values, cost=90), unit("strip", 0, values=values, cost=2)]
    assert recommended(covariates) == ("two_way_ancova", ("strip",))


def test_shared_cell_noise_rules_out_tests_on_units():
    assert recommended(replicates=5, cell_sd=2) == ("cell_means", ())


@pytest.mark.parametrize("block_sd", [0, None, 0.2, 9])
def test_blocks_stay_whatever_their_sd_is_guessed_to_be(block_sd):
    assert recommended(replicates=1, block_sd=block_sd) == ("two_way", ())


def test_what_no_blocks_would_gain_and_could_lose_is_said():
    def planned(block_sd):
        design = {"type": "rcbd", "treatments": 3, "blocks": 4}
        return advise({"design": design, "assume": {"sigma": 2, "block_sd": block_sd}, "goal": {"difference": 5}})

    found = planned(0.5).without_blocks
    # These three are the figures of cases/structure/keeps_blocks.yaml.
    assert [found.power, found.power_at_high_sd, found.power_with_blocks] == pytest.approx(
        [0.74, 0.44, 0.68], abs=0.006
    )
    assert planned(found.even_at_sd).models["one_way"].power == pytest.approx(found.power_with_blocks, abs=0.002)
    assert (planned(2).without_blocks, planned(None).without_blocks) == (None, None)


def test_a_covariate_aliased_with_treatments_is_never_chosen():
    dose = {"name": "dose", "level": "cell", "values": [[0, 1, 2, 4]] * 5, "explains": 0.9}
    assert recommended([dose], replicates=1, cell_sd=3) == ("two_way", ())


@settings(max_examples=10 * DEPTH)
@given(specs(measured=True, most=2), st.sampled_from([0, 0.5, 3]), st.sampled_from([0, 2]))
def test_the_choice_has_the_blocks_and_no_other_set_of_covariates_is_clearly_better(spec, block_sd, cell_sd):
    spec["covariates"] = [one | {"explains": 0.3} for one in spec["covariates"] if one["level"] != "cell"]
    advice = advise(spec | {"assume": {"sigma": 1, "block_sd": block_sd, "cell_sd": cell_sd}})
    names = (
        ["cell_means", "cell_means_ancova"]
        if cell_sd and advice.design.max_replicates > 1
        else ["two_way", "two_way_ancova"]
    )
    chosen, plain = advice.recommendation.expected, advice.models[names[0]]
    if chosen is None:
        assert plain.type_i_error is None or plain.type_i_error > 0.055
        return
    assert advice.recommendation.model in names
    rivals = [advice.models[name].detectable_difference for name in names if name in advice.models]
    assert all(chosen.detectable_difference <= 1.03 * rival for rival in rivals if rival)


@pytest.mark.parametrize("level", ["cell", "unit"])
def test_covariates_still_help_where_units_share_noise(level):
    covariate = {"name": "heat", "level": level, "explains": 0.8}
    assert recommended([covariate], replicates=3, cell_sd=1) == ("cell_means_ancova", ("heat",))


@pytest.mark.parametrize("level", ["cell", "unit"])
def test_values_that_follow_the_blocks_explain_nothing_within_them(level):
    covariate = {"name": "x", "level": level, "explains": 0.6, "values": [[value] * 3 for value in (20, 24, 27, 30)]}
    design = {"type": "rcbd", "treatments": 3, "blocks": 4}
    advice = advise({"design": design, "covariates": [covariate], "assume": {"sigma": 3, "cell_sd": 4}})
    assert advice.models["two_way_ancova"].expected_mse == pytest.approx(25)
    assert "explains_nothing" in [warning.code for warning in advice.warnings]
    assert advice.recommendation.covariates == ()


def test_a_trial_that_must_grow_is_told_of_a_better_analysis_at_that_size():
    def planned(blocks):
        design = {"type": "rcbd", "treatments": 3, "blocks": blocks}
        assume = {"sigma": 1, "block_sd": 0.5}
        return advise({"design": design, "covariates": [unit("x", 0.5)], "assume": assume, "goal": {"difference": 1}})

    small = planned(2)
    route = small.recommendation.larger_trial
    assert (
        f"measure x and analyse the trial with ANCOVA with blocks, {route.size.needed} blocks will do"
        in small.summary[1]
    )
    grown = planned(route.size.needed).recommendation
    assert (grown.model, grown.covariates) == (route.model, route.covariates) == ("two_way_ancova", ("x",))
    assert grown.expected.power >= 0.8


@pytest.mark.parametrize("block_sd", [0.1, 0])
def test_one_diet_per_barn_is_never_approved(block_sd):
    design = {"type": "grcbd", "treatments": 2, "blocks": 2, "replicates": [[5, 0], [0, 5]]}
    advice = advise({"design": design, "assume": {"sigma": 2, "block_sd": block_sd}})
    assert advice.recommendation.model is None
    assert "disconnected" in " ".join(advice.summary[:2])
