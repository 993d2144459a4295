"""A choice keeps to what the user says of the animals and the covariates."""

import pytest

from advisor import InputError, advise, choose

COWS = {
    "choose": {"treatments": 4, "animals": {"count": 16, "periods": 4, "repeatability": 0.5}},
    "assume": {"sigma": 4},
    "goal": {"difference": 2.4, "test": "pair"},
}
FIELD = COWS | {"choose": {"treatments": 4, "field": {"rows": 6, "columns": 4, "pattern": "sloping"}}}


def with_covariate(spec, **keys):
    return choose(spec | {"covariates": [{"name": "before", **keys}]})


def test_a_covariate_does_not_overrule_a_stated_repeatability():
    choice = with_covariate(COWS, explains=0.7)
    assert choice.candidates[0].sed == pytest.approx((2 * 16 * 0.5 / 16) ** 0.5, rel=1e-3)
    assert "over_repeatability" in [one.code for one in choice.warnings]


def test_at_equal_cost_the_more_powerful_design_wins():
    spec = {
        "choose": {"treatments": 6, "field": {"rows": 6, "columns": 6, "pattern": "patchy"}, "sites": 6},
        "assume": {"sigma": 0.6, "site_treatment_sd": 0.2},
        "goal": {"difference": 0.6, "test": "pair"},
        "costs": {"unit": 50, "site": 500},
    }
    best, *others = with_covariate(spec, explains=0.3, cost=5).candidates
    rivals = [one.goal_power for one in others if one.cost <= best.cost]
    assert rivals
    assert best.goal_power > max(rivals)


def test_reliability_and_what_the_treatments_change():
    def seds(choice):
        return [one.sed for one in choice.candidates]

    assert seds(with_covariate(FIELD, explains=0.8, reliability=0.5)) == seds(with_covariate(FIELD, explains=0.4))
    affected = with_covariate(FIELD, explains=0.8, affected_by_treatment=True)
    assert seds(affected) == seds(choose(FIELD))
    assert "The treatments can change it" in affected.ruled_out[-1].reason


@pytest.mark.parametrize(
    ("material", "variance"),
    [
        (FIELD["choose"], 16),
        ({"treatments": 4, "animals": {"count": 48, "pen_size": 2, "pen_share": 0.25}}, 4 + 12 / 2),
    ],
)
def test_another_design_starts_from_all_the_variation(material, variance):
    choice = choose(FIELD | {"choose": material})
    own = {key: choice.spec[key] for key in ("subsamples",) if key in choice.spec}
    advice = advise({"design": {"type": "crd", "treatments": 4, "replicates": 6}, **own, **choice.for_other_designs})
    assert advice.recommendation.expected.sed == pytest.approx((2 * variance / 6) ** 0.5, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"assume": {"published": {"mse": 4, "df": 9}}}, "within its own blocks"),
        ({"assume": {"sigma": 4, "repeatability": 0.5}}, "choose.animals.repeatability"),
        ({"costs": {"unit": 1, "max_units": 9}}, "how many units"),
    ],
)
def test_keys_for_a_known_design_are_refused(keys, words):
    with pytest.raises(InputError, match=words):
        choose(COWS | keys)


def test_blocks_that_help_the_whole_plots_at_no_cost_are_taken():
    field = {"rows": 8, "columns": 10, "pattern": "sloping"}
    spec = {
        "choose": {"treatments": {"irrigation": 2, "variety": 5}, "large_plots": ["irrigation"], "field": field},
        "assume": {"cv": "14%", "mean": 8},
        "goal": {"difference": "12%"},
        "costs": {"unit": 70, "budget": 5000},
    }
    best, *others = choose(spec).candidates
    assert best.sed == min(one.sed for one in [best, *others] if one.goal_power > 0.97 * best.goal_power)


def test_prices_go_by_the_names_of_what_is_counted():
    spec = {
        "choose": {"treatments": 3, "field": {"rows": 3, "columns": 3, "pattern": "even"}},
        "subsamples": {"count": 2, "name": "quadrat"},
        "response": {"type": "proportion", "out_of": 10, "counted": "seed"},
        "assume": {"mean": 0.5, "sigma": 0.3},
        "costs": {"unit": 100, "quadrat": 10, "seed": 0.5},
    }
    best = choose(spec).candidates[0]
    assert best.cost == best.units * (100 + 2 * 10 + 2 * 10 * 0.5)
