"""Specs with answers from exact rational ranks, Imhof's integral and brute-force simulation.

An answer's key is a dotted path into the JSON report, or "equivalent:A:B". A leading "~" marks a simulated answer.
A spec with no answers is faulty, and its first line gives a word that the message must have.
"""

import json
from functools import reduce
from pathlib import Path

import pytest

import advisor

CASES = Path(__file__).parent / "cases"
SPECS = sorted([*CASES.glob("advise/*.yaml"), *CASES.glob("spec/*.yaml")])
STRUCTURES = json.loads((CASES / "structure" / "cases.json").read_text("utf-8"))
GOOD = [path for path in SPECS if path.with_suffix(".json").exists()]
CHANCES = ("power", "type_i_error", "prob_mse_below_baseline")


def look_up(report, key):
    if key.startswith("equivalent:"):
        return any(set(key.split(":")[1:]) <= set(group) for group in report["equivalent"])
    return reduce(dict.__getitem__, key.replace("chosen.", "recommendation.expected.").split("."), report)


def within_tolerance(key, answer):
    if not isinstance(answer, float):
        return answer
    if key.endswith(CHANCES):
        return pytest.approx(answer, abs=0.008 if key.startswith("~") else 0.0005)
    return pytest.approx(answer, rel=0.02 if key.startswith("~") else 1e-5)


@pytest.mark.parametrize("path", GOOD, ids=lambda path: path.stem)
def test_answers(path):
    answers = json.loads(path.with_suffix(".json").read_text("utf-8"))
    report = json.loads(advisor.render(advisor.advise(path), "json"))
    found = {key: look_up(report, key.lstrip("~")) for key in answers}
    assert found == {key: within_tolerance(key, answer) for key, answer in answers.items()}


@pytest.mark.parametrize("path", sorted(set(SPECS) - set(GOOD)), ids=lambda path: path.stem)
def test_faulty_spec_names_its_cause(path):
    word = path.read_text("utf-8").splitlines()[0].split(": ")[1]
    with pytest.raises(advisor.InputError) as caught:
        advisor.advise(path)
    assert word in str(caught.value).replace(str(path), "")
    assert all(problem.file == str(path) and problem.line and problem.fix for problem in caught.value.problems)


@pytest.mark.parametrize("name", STRUCTURES)
def test_advice_follows_the_randomisation(name):
    case, report = STRUCTURES[name], advisor.advise(CASES / "structure" / f"{name}.yaml").to_dict()
    for key, answer in case.get("expect", {}).items():
        found = look_up(report, key.lstrip("~"))
        if isinstance(answer, dict):
            assert answer["from"] <= found <= answer["to"], key
        else:
            assert found == within_tolerance(key, answer), key
    for code, word in case.get("warns", {}).items():
        assert any(one["code"] == code and word in one["message"] for one in report["warnings"])
