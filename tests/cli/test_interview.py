import io
import sys

import pytest

import advisor
from advisor import cli


@pytest.fixture
def answer(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def interview(answers, *flags):
        monkeypatch.setattr(sys, "argv", ["advisor", "new", *flags])
        monkeypatch.setattr(sys, "stdin", io.StringIO(answers.replace("|", "\n") + "\n"))
        with pytest.raises(SystemExit) as caught:
            cli.main()
        return caught.value.code, *capsys.readouterr()

    return interview


def test_the_spec_says_what_was_answered(answer, tmp_path):
    design, covariates = "Diets: #2|pigs|NO, 010, null, a: b|3|4", "heat|per group|30%|weight|pig|0.4|rain|b||none"
    status, out, err = answer(f"{design}|{covariates}|cv|0.12|12|25|1.5|yes|0.5|10%|90%|")
    expected = {
        "name": "Diets: #2",
        "design": {"type": "grcbd", "treatments": ["NO", "010", "null", "a: b"], "blocks": 3, "replicates": 4},
        "covariates": [
            {"name": "heat", "level": "cell", "explains": 0.3},
            {"name": "weight", "level": "unit", "explains": 0.4},
            {"name": "rain", "level": "block"},
        ],
        "assume": {"cv": "12%", "mean": 25, "block_sd": 1.5, "cell_sd": 0.5},
        "goal": {"difference": "10%", "power": 0.9},
    }
    assert (status, out) == (0, advisor.render(advisor.advise(expected)))
    assert "Is it measured once per block, per group, or per pig?" in err
    assert "# pigs of each treatment in each block" in (tmp_path / "trial.yaml").read_text("utf-8")


def test_each_wrong_answer_is_explained_and_asked_again(answer, tmp_path):
    (tmp_path / "trial.yaml").write_text("mine")
    design, covariates = "|||one|1,000|0, 2,5|1|A, A|4|2.5|3|0|1", "x|pen|block|80|80%|x|y|block|30%|20%|"
    status, _, err = answer(f"{design}|{covariates}|maybe|sd|2,5|-1|2.5||3|100%|||next.yaml")
    explanations = [
        "needs an answer",
        "only one name",
        "part of a number",
        "At least 2",
        "'A' is repeated",
        "whole number",
        "at least 1",
    ]
    explanations += ["Answer block, animal", "Write 80%", "'x' is repeated", "leave only 20%", "Answer sd, cv"]
    explanations += ["with a point", "negative", "under 100%", "already exists"]
    assert [words for words in explanations if words not in err] == []
    assert (status, (tmp_path / "trial.yaml").read_text()) == (0, "mine")
    assert advisor.advise("next.yaml").design.n == 12


def test_the_fewest_answers_give_a_spec_that_says_what_to_add(answer, tmp_path):
    assert answer("||3|4|||neither", "-o", "mine.yaml")[0] == 0
    assert "#   sigma:" in (tmp_path / "mine.yaml").read_text("utf-8")


def test_an_interview_that_ends_early_writes_nothing(answer, tmp_path):
    status, _, err = answer("||3")
    assert (status, "nothing was written" in err, list(tmp_path.iterdir())) == (2, True, [])
