from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from statsmodels.formula.api import ols

from advisor import InputError, advise, plan, render


def field(rows=12, columns=8, trend=1.0, seed=1):
    """Fertility changes from row to row, and in patches that last year's yield shows."""
    rng = np.random.default_rng(seed)
    row, column = (index.ravel() + 1 for index in np.indices((rows, columns)))
    last = rng.normal(size=len(row))
    return pd.DataFrame(
        {"r": row, "c": column, "last": last, "y": 20 + trend * row + 2 * last + rng.normal(size=len(row))}
    )


def planned(data, treatments=4, covariates=(), goal=None, runs=50, **keys):
    design = {
        "type": "field",
        "data": data,
        "row": "r",
        "column": "c",
        "response": "y",
        "treatments": treatments,
    } | keys
    return {"design": design, "covariates": list(covariates), "goal": goal, "simulation": {"runs": runs}}


def shapes(advice):
    return {(shape["rows"], shape["columns"]): shape for shape in advice.to_dict()["block_shapes"]}


def codes(advice):
    return {warning.code for warning in advice.warnings}


def test_the_expected_mse_is_the_mean_over_every_randomisation():
    data = field(3, 2)
    by_column = data.sort_values(["c", "r"]).assign(b=lambda data: data["c"].astype(str))
    mses = [
        ols("y ~ b + t", by_column.assign(t=first + second)).fit().scale
        for first, second in product(permutations("ABC"), repeat=2)
    ]
    advice = advise(planned(data, 3))
    assert shapes(advice)[3, 1]["expected_mse"] == advice.models["two_way"].expected_mse == pytest.approx(np.mean(mses))
    free = [data["y"].groupby(list(way)).var().mean() for way in set(permutations("AABBCC"))]
    assert advice.models["one_way"].expected_mse == pytest.approx(np.mean(free))


def test_every_shape_is_ranked():
    found = shapes(advise(planned(field())))
    assert found.keys() == {(1, 4), (2, 2), (4, 1)}
    assert np.all(np.diff([shape["expected_mse"] for shape in found.values()]) >= 0)


def test_ancova_against_a_plain_loop():
    data, rng, runs = field(6, 4, trend=3), np.random.default_rng(2), 400
    models = advise(planned(data, covariates=["last"], goal={"difference": 2}, runs=500)).models
    treatments = {
        "ancova": lambda: rng.permutation(np.arange(24) % 4),
        "two_way_ancova": lambda: np.concatenate([rng.permutation(4) for _ in range(6)]),
    }
    for name, draw in treatments.items():
        others = np.column_stack([data["last"], *[np.eye(6)[data["r"] - 1]] * (name != "ancova")])
        found = []
        for _ in range(runs):
            x = np.hstack([np.eye(4)[draw()], others])
            slopes = np.linalg.pinv(x) @ data["y"]
            found.append(
                [np.sum((data["y"] - x @ slopes) ** 2) / models[name].error_df, 2 * np.var(slopes[:4], ddof=1)]
            )
        errors = 4.2 * np.std(found, axis=0) / np.sqrt(runs)
        assert np.all(np.abs([models[name].expected_mse, models[name].sed ** 2] - np.mean(found, axis=0)) < errors)


@pytest.mark.parametrize(
    ("trend", "covariates", "model"), [(2, [], "two_way"), (2, ["last"], "two_way_ancova"), (0, ["last"], "ancova")]
)
def test_the_recommendation(trend, covariates, model):
    data = field(80, 40, trend)
    advice = advise(planned(data.assign(y=data["y"] + 3 * data["last"]), covariates=covariates, goal={"difference": 1}))
    assert (advice.recommendation.model, list(advice.recommendation.covariates)) == (model, covariates)
    assert ("formed_blocks" in advice.models) == bool(covariates)
    assert "Block shapes" in render(advice, "markdown")


def test_blocks_needed_is_the_cores_for_that_mse():
    model = advise(planned(field(), goal={"difference": 2})).models["two_way"]
    plain = {"design": {"type": "rcbd", "treatments": 4, "blocks": 4}, "assume": {"sigma": model.expected_mse**0.5}}
    assert model.blocks_needed == advise(plain | {"goal": {"difference": 2}}).models["two_way"].blocks_needed


def test_a_lead_within_noise_gets_a_warning_and_a_real_one_does_not():
    assert "shape_within_noise" in codes(advise(planned(field(trend=0))))
    assert "shape_within_noise" not in codes(advise(planned(field(trend=6))))


def test_missing_plots_and_uneven_fields():
    whole = field(9, 8)
    data = whole.drop(index=0).assign(y=whole["y"].mask(whole.index == 20))
    advice = advise(planned(data))
    assert {"missing_plots", "uneven_field"} <= codes(advice)
    blocks = data.groupby([(data["r"] - 1) // 2, (data["c"] - 1) // 2])["y"]
    expected = {"expected_mse": blocks.var()[blocks.count() == 4].mean(), "blocks": 14, "plots_unused": 70 - 56}
    assert {key: shapes(advice)[2, 2][key] for key in expected} == pytest.approx(expected)


def test_row_order_and_the_unit_of_distance_change_nothing():
    data = field()
    moved = data.assign(r=data["r"] * 2.5 + 1000.25, c=data["c"] * 10).sample(frac=1, random_state=1)
    assert advise(planned(moved, covariates=["last"])).to_dict() == advise(planned(data, covariates=["last"])).to_dict()


def test_the_book_has_the_best_shape_on_the_real_plots():
    frame = plan(planned(field(trend=6)), seed=1).to_frame()
    assert set(zip(frame["row"], frame["column"], strict=True)) == set(product(range(1, 13), range(1, 9)))
    assert frame.groupby("block").agg(
        {"row": "nunique", "treatment": "nunique"}
    ).drop_duplicates().to_numpy().tolist() == [[1, 4]]


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        (planned(pd.concat([field(), field()])), "row 1, column 1 is there more than once"),
        (planned(field(), 13), "No rectangle of 13 plots"),
        (planned(field().assign(r=lambda data: data["r"] ** 1.5)), "not evenly spaced"),
        (planned(field().assign(y=1)), "does not vary"),
        (planned(field(), covariates=["y"]), "give the response exactly"),
        (planned(field(), covariates=["lats"]), "Did you mean 'last'"),
        (planned(field(), covariates=[{"name": "last", "explains": 0.5}]), "does not use this key"),
        (planned(field()) | {"assume": {"sigma": 1}}, "does not use this key"),
    ],
)
def test_faults(spec, words):
    with pytest.raises(InputError, match=words):
        advise(spec)


def test_a_shape_that_leads_only_by_leaving_out_patchy_plots_is_passed_over():
    data = field(8, 6, trend=0)
    data["y"] += np.where(data["c"] > 4, 10 * data["r"] % 7 + data["c"] * 30 + 3 * data["last"], 0)
    found = shapes(advise(planned(data.assign(y=data["y"] + 4 * (data["c"] > 4) * data["last"]))))
    assert (next(iter(found)), found[1, 4]["used"]) == ((1, 4), False)


def test_the_book_carries_the_plots_own_values_and_coordinates():
    data = field().assign(r=lambda data: 100 + 2.5 * data["r"])
    frame = plan(planned(data, covariates=["last"]), seed=1).to_frame()
    assert set(frame[["r", "column", "last"]].itertuples(index=False)) == set(
        data[["r", "c", "last"]].itertuples(index=False)
    )
