import numpy as np
import pytest
from scipy import stats

from advisor import advise, render

SHARES = [0.3, 0.02, 0.12, 0.005]


def unit(name, explains, level="unit"):
    return {"name": name, "level": level, "explains": explains}


def planned(covariates, replicates=1, test="overall", **assume):
    design = {"type": "grcbd", "treatments": 4, "blocks": 5, "replicates": replicates}
    goal = {"difference": 3, "test": test}
    return {"design": design, "covariates": covariates, "assume": {"sigma": 2} | assume, "goal": goal}


def test_each_step_is_the_advice_for_the_best_so_many():
    covariates = [unit(f"x{n}", share) for n, share in enumerate(SHARES)]
    advice, best = advise(planned(covariates)), sorted(covariates, key=lambda found: -found["explains"])
    powers = [advice.models["two_way"].power]
    powers += [advise(planned(best[:count])).models["two_way_ancova"].power for count in range(1, 5)]
    budget = advice.covariate_budget
    assert [step.power for step in budget.steps] == pytest.approx(powers)
    assert [step.last for step in budget.steps] == [None, "x0", "x2", "x1", "x3"]
    assert (budget.peak, budget.ceiling) == (np.argmax(powers), 15)
    assert "Power peaks at 2 covariates" in " ".join(render(advice).split())


def test_the_peak_among_many_is_that_of_trying_every_count():
    shares = 0.1 * 0.88 ** np.arange(30)
    covariates = [unit(f"x{n}", share) for n, share in enumerate(shares)]
    budget = advise(planned(covariates, 3, sigma=6)).covariate_budget
    powers, kept = [], (np.arange(2000) + 0.5) / 2000
    for count in range(1, 31):
        df, noncentrality = 52 - count, 15 * 3**2 / 2 / (36 * (1 - shares[:count].sum()))
        noncentralities = noncentrality * stats.beta.ppf(kept, (df + 3) / 2, count / 2)
        powers.append(stats.ncf.sf(stats.f.isf(0.05, 3, df), 3, df, noncentralities).mean())
    assert (budget.peak, budget.every_count) == (1 + np.argmax(powers), False)


@pytest.mark.parametrize(
    ("spec", "level", "exact"),
    [
        (planned([]), "unit", True),
        (planned([unit("x", 0.4)], test="tukey"), "unit", True),
        (planned([], 3, cell_sd=2), "cell", True),
        (planned([unit("x", 0.6, "cell")], 3, cell_sd=2), "unit", True),
        (planned([unit("x", 0.6, "cell")], [[3, 3, 3, 2]] + [[3] * 4] * 4, cell_sd=2), "unit", False),
    ],
)
def test_one_more_with_the_stated_share_leaves_the_power_as_it_is(spec, level, exact):
    budget = advise(spec).covariate_budget
    more = [*spec["covariates"], unit("more", budget.one_more[level], level)]
    model = advise(spec | {"covariates": more}).models[budget.model]
    error = model.monte_carlo_error.get("goal_power", 0)
    assert budget.one_more_is_exact == exact
    assert model.goal_power == pytest.approx(budget.steps[budget.peak].power, abs=4 * error + 1e-6)


SPLIT = {"type": "split_plot", "main_treatments": {"water": 2}, "sub_treatments": {"variety": 3}, "blocks": 3}


@pytest.mark.parametrize(
    ("design", "assume", "goal"),
    [
        (SPLIT, {"whole_plot_sd": 3}, {"difference": 3, "test": "variety"}),
        ({"type": "incomplete_block", "treatments": 7, "blocks": 7, "block_size": 3}, {}, {"difference": 7}),
    ],
)
def test_one_more_in_a_mixed_model(design, assume, goal):
    """The share comes from known variances. The powers here are those of REML in simulated trials."""
    spec = {"design": design, "assume": {"sigma": 2} | assume, "goal": goal}
    without = advise(spec)
    share = without.covariate_budget.one_more["unit"]
    name = without.covariate_budget.model
    half, whole, twice = (
        advise(spec | {"covariates": [unit("more", share * times)]}).models[name].goal_power for times in (0.5, 1, 2)
    )
    assert half < without.recommendation.expected.goal_power < twice
    assert whole == pytest.approx(without.recommendation.expected.goal_power, abs=0.015)
