"""Public trials that are not part of the project, with answers from R's lm and emmeans.

Set ADVISOR_TEST_DATA to a folder that holds data/ (tables from the R package agridat) and cases/analyze/.
"""

import json
import os
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import advisor
from advisor_soil.gaussian_fields import Matern, conditioned, distances
from advisor_soil.kriging import krige
from efficiencies import efficiency_of
from test_cases import look_up

FOLDER = Path(os.environ.get("ADVISOR_TEST_DATA", Path(__file__).parents[2] / "shared"))
CASES = sorted(FOLDER.glob("cases/analyze/*.json"))
pytestmark = pytest.mark.skipif(not CASES, reason="the real trials are absent: see ADVISOR_TEST_DATA in this file")


def test_analyses_agree_with_r():
    for path in CASES:
        answers = json.loads(path.read_text("utf-8"))
        table, flags = FOLDER / "data" / answers.pop("data"), answers.pop("flags")
        named = {
            flag: [flags[i + 1] for i in range(0, len(flags), 2) if flags[i] == f"--{flag}"]
            for flag in ("response", "treatment", "block", "covariate")
        }
        report = advisor.analyze(
            table,
            response=named["response"][0],
            treatment=named["treatment"][0],
            block=named["block"],
            covariates=named["covariate"],
        ).to_dict()
        assert {key: look_up(report, key) for key in answers} == pytest.approx(answers), path.name


def test_the_apple_trial_as_a_pilot():
    r = json.loads((FOLDER / "cases/analyze/apple.json").read_text("utf-8"))
    pilot = {"data": FOLDER / "data/pearce.apple.tsv", "response": "yield", "treatment": "trt", "block": "block"}
    design = {"type": "rcbd", "treatments": 5, "blocks": 6}
    advice = advisor.advise({"design": design, "covariates": ["prev"], "assume": {"pilot": pilot}})
    assert (advice.recommendation.model, advice.recommendation.covariates) == ("two_way_ancova", ("prev",))
    assert advice.models["two_way"].expected_mse == pytest.approx(r["models.two_way.mse"])
    # The evidence for the covariate is strong, so little is held back for luck.
    assert 1 < advice.models["two_way_ancova"].expected_mse / r["models.two_way_ancova.mse"] < 1.01


def test_kriging_the_davis_field_agrees_with_gstat():
    davis = pd.read_csv(FOLDER / "data/waynick.soil.tsv", sep="\t").query("field == 'Davis'")
    points, carbon, targets = (
        davis[["x", "y"]].to_numpy(float),
        davis["carbon"].to_numpy(),
        np.array([[100.0, 130], [200, 20]]),
    )
    means, covariance = conditioned(Matern(40, nugget=1 / 3), points, carbon, targets)
    batched = krige(
        distances(points, np.vstack([points, targets]))[None], carbon[None], np.array([2 / 3]), np.array([40.0])
    )
    assert [*means, *batched[0]] == pytest.approx([1.040148946, 1.243699328] * 2, abs=1e-9)
    assert 0.012 * np.diag(covariance) == pytest.approx([0.007787827, 0.007786122], abs=1e-9)


@pytest.mark.parametrize(
    ("file", "keys", "variable", "size", "points"),
    [
        ("waynick", {"where": {"field": "Davis"}}, "carbon", 15, 100),
        ("cleveland", {"x": "easting", "y": "northing"}, "resistivity", 0.02, 8636),
    ],
)
def test_surveys(file, keys, variable, size, points):
    survey = {"data": FOLDER / f"data/{file}.soil.tsv"} | keys
    design = {"type": "soil", "treatments": 4, "blocks": 4, "replicates": 2, "plot_size": {"x": size, "y": size}}
    design |= {"survey": survey, "variables": [{"name": variable, "slope": 1}]}
    found = advisor.simulate({"design": design, "assume": {"sigma": 0.01}}).data
    assert found["variables"][0]["survey_points"] == points
    assert found["rows"][1]["mse_mean"] == pytest.approx(0.01**2, rel=0.05)


def real_field(file, response, treatments, covariates=()):
    design = {"type": "field", "data": FOLDER / "data" / file, "row": "row", "column": "col", "response": response}
    advice = advisor.advise({"design": design | {"treatments": treatments}, "covariates": list(covariates)})
    shapes = {(shape["rows"], shape["columns"]): shape["expected_mse"] for shape in advice.data["block_shapes"]}
    return {name: model.expected_mse for name, model in advice.models.items()} | shapes


def test_mercer_and_halls_wheat():
    found = real_field("mercer.wheat.uniformity.tsv", "grain", 5)
    assert [found[key] for key in ["one_way", (5, 1), (1, 5)]] == pytest.approx(
        [0.210020, 0.113138, 0.166837], abs=5e-7
    )


def test_smiths_corn():
    found = real_field("smith.corn.tsv", "y1897", 4, ["y1895", "y1896"])
    assert [found[key] for key in ["one_way", (4, 1), (2, 2)]] == pytest.approx([39.680, 18.251, 30.168], abs=5e-4)
    assert found["ancova"] == pytest.approx(13.1, abs=0.05)


def test_smiths_plots_in_blocks_of_four():
    spec = {"design": {"type": "rcbd", "treatments": 4, "blocks": 30}, "covariates": ["y1895", "y1896"]}
    book = advisor.plan(spec | {"units": {"data": FOLDER / "data/smith.corn.tsv", "id": "plot"}}).to_frame()
    yields = book[spec["covariates"]]
    assert (yields.groupby(book["block"]).var().sum() * 3 / (yields.var() * 119)).mean() <= 0.08


@pytest.mark.parametrize(
    ("roles", "expected"),
    [
        ({"block": "cow", "fixed": "period", "trend": "cow:period"}, (3.32534, 9, 0.082926)),  # lm, with cow:per
        ({"block": "cow", "fixed": "period"}, (0.56769, 20, 0.5757)),
        ({"block": "period", "random": "cow"}, (0.72767, 20.18194, 0.49528)),  # lmerTest, by Kenward and Roger
    ],
)
def test_lucas_switchback_against_r(roles, expected):
    found = advisor.analyze(FOLDER / "data/lucas.switchback.tsv", response="yield", treatment="trt", **roles)
    test = found.models[found.main_model].effects["trt"]
    assert (test.f, test.error_df, test.p_value) == pytest.approx(expected, rel=1e-4)


def test_johns_alpha_layout_has_its_published_efficiency():
    table = pd.read_csv(FOLDER / "data/john.alpha.tsv", sep="\t").rename(
        columns={"rep": "replicate", "gen": "treatment"}
    )
    assert efficiency_of(table, ["block"]) == pytest.approx(0.72649, abs=1e-5)
