"""Public trials that are not part of the project, with answers from R's lm and emmeans.

Set ADVISOR_TEST_DATA to a folder that holds data/ (tables from the R package agridat) and cases/analyze/.
"""

import json
import os
from pathlib import Path

import pytest

import advisor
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
    for name in ("two_way", "two_way_ancova"):
        assert advice.models[name].expected_mse == pytest.approx(r[f"models.{name}.mse"])
