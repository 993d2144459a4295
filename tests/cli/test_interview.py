"""`advisor new`, answered as a researcher would: by what each question says, and with Enter for the rest."""

import builtins
import io
import re
import shutil
import sys
from pathlib import Path

import openpyxl
import pytest
import yaml

import advisor
from advisor import cli
from advisor.disk.bundled_files import CONFIGS
from advisor.registry import load_registry

NOISE = {"What is the CV": "10", "What average": "50", "smallest difference": "10%"}


@pytest.fixture
def interview(monkeypatch, capsys, tmp_path):
    monkeypatch.chdir(tmp_path)

    def run(answers, *flags):
        """Each question that has one of these texts gets its answers in turn, with | between."""
        left, said = {text: given.split("|") for text, given in answers.items()}, io.StringIO()
        seen = [0, ""]

        def typed():
            new = " ".join(said.getvalue()[seen[0] :].split())
            text = next((text for text in left if text in new and left[text]), None)
            if text is None and re.search(r"[>\]]$|skip\)$", new) and not re.search(r"\?( |$)", new):
                text = seen[1] if left.get(seen[1]) else None  # it is asked again
            seen[:] = len(said.getvalue()), text
            if seen[0] > 40_000:
                raise EOFError
            return left[text].pop(0) if text else ""

        monkeypatch.setattr(sys, "argv", ["advisor", "new", *flags])
        monkeypatch.setattr(sys, "stderr", said)
        monkeypatch.setattr(builtins, "input", typed)
        with pytest.raises(SystemExit) as caught:
            cli.main()
        assert {text: rest for text, rest in left.items() if rest} == {}, said.getvalue()[-3000:]
        return caught.value.code, capsys.readouterr().out, " ".join(said.getvalue().split())

    return run


def written(path="trial.yaml"):
    with open(path, encoding="utf-8") as file:  # noqa: PTH123
        return yaml.load(file, yaml.BaseLoader)


def test_the_spec_says_what_was_answered(interview, tmp_path):
    answers = {"are you doing": "several of each", "trial called": "Diets: #2", "What receives": "pigs"}
    answers |= {"Which treatments": "NO, 010, null, a b", "How many blocks": "3", "get each treatment": "4"}
    answers |= {
        "Add a covariate": "yes",
        "What is it called": "heat",
        "Where is it measured": "each block,|3",
        "might it explain": "30",
    }
    status, out, err = interview(answers | NOISE)
    expected = {
        "version": "1",
        "name": "Diets: #2",
        "design": {"type": "grcbd", "treatments": ["NO", "010", "null", "a b"], "blocks": "3", "replicates": "4"},
        "unit_name": "pig",
        "assume": {"cv": "10%", "mean": "50"},
        "goal": {"difference": "10%", "test": "pair"},
        "covariates": [{"name": "heat", "level": "cell", "explains": "30%"}],
    }
    assert written() == expected
    assert (status, out) == (0, advisor.render(advisor.advise(expected), full=False))
    assert "# How many pigs get each treatment in each block?" in (tmp_path / "trial.yaml").read_text("utf-8")
    assert "That is 4 treatments: NO | 010 | null | a b" in err


def test_each_wrong_answer_is_explained_and_asked_again(interview, tmp_path):
    (tmp_path / "trial.yaml").write_text("mine")
    answers = {
        "are you doing": "|blocks|2",
        "Which treatments": "|I don't know|1,000|0, 2,5|A, A|1|4",
        "How many blocks": "2.5|3",
    }
    answers |= {"What is the CV": "1|-3|12", "What average": "2,500|2,5", "file be called": "|next.yaml"}
    status, _, err = interview(answers)
    explanations = [
        "needs an answer",
        "not one of the choices",
        "cannot do without",
        "part of a number",
        "'A' is repeated",
    ]
    explanations += ["At least 2", "whole number", "1% or 100%", "negative", "with a point", "already exists"]
    assert [words for words in explanations if words not in err] == []
    assert (status, (tmp_path / "trial.yaml").read_text()) == (0, "mine")
    assert advisor.advise("next.yaml").design.n == 12


def test_not_knowing_is_an_answer(interview):
    answers = dict.fromkeys(
        ["How many blocks", "What do you know", "smallest difference", "What is measured"], "I don't know"
    )
    status, out, _ = interview({"are you doing": "2", "Which treatments": "Oak|Elm|Yew|"} | answers)
    assert (status, written()["design"]) == (0, {"type": "rcbd", "treatments": ["Oak", "Elm", "Yew"], "blocks": "4"})
    assert "6 degrees of freedom" in out


def test_a_sheet_of_weights_to_a_book_after_a_change_of_mind(interview, tmp_path):
    shutil.copy(CONFIGS / "guide" / "piglet_weights.csv", tmp_path)
    (tmp_path / "plans").mkdir()
    answers = {
        "are you doing": "complete",
        "What receives": "pen",
        "several animals": "4",
        "one of them called": "piglet",
    }
    answers |= {
        "Which treatments": "4",
        "How many blocks? A": "4|3",
        "spreadsheet of the piglets": "piglet_weights.csv",
    }
    answers |= {"Which answer will you change": "13", "want the field book": "yes"}
    status, _, err = interview(answers | NOISE, "-o", "plans/pigs.yaml")
    assert "there are 48" in err
    assert "tag litter sex start_weight 2601" in err
    header, *rows = openpyxl.load_workbook(tmp_path / "book.xlsx")["Field book"].values
    again = advisor.plan("plans/pigs.yaml")
    assert (status, [str(row[header.index("tag")]) for row in rows]) == (0, [plot["tag"] for plot in again.plots])


OWN_ANSWERS = {
    "split_plot": {"factor called": "water|N", "its levels": "dry, wet|0, 60"},
    "strip_plot": {"factor called": "water|N", "its levels": "dry, wet|0, 60"},
    "split_split_plot": {"factor called": "water|N|variety", "its levels": "dry, wet|0, 60|A, B"},
    "confounded": {"one list": "factors", "factor called": "N|P|K", "its levels": "2|2|2", "another factor": "yes|no"},
    "row_column": {"Which treatments": "12"},
    "incomplete_block": {"Which treatments": "7", "How many blocks": "7", "in each block": "3"},
    "augmented": {"new treatments": "18"},
    "partially_replicated": {"new treatments": "32"},
    "layout": {"has the layout": str(CONFIGS / "guide" / "wheat_last_year.csv")},
    "soil": {"Which treatments": "3", "property called": "clay", "The simulation": "yes", "How many times": "10"},
    "field": {
        "has the yields": str(CONFIGS.parent / "plugins" / "advisor_soil" / "uniformity" / "example.csv"),
        "has the yield?": "4",
        "Which treatments": "3",
    },
}


@pytest.mark.parametrize("name", load_registry().design_types)
@pytest.mark.slow
def test_every_design_type_can_be_had(interview, name):
    noise = {} if name == "field" else NOISE
    status, out, _ = interview({"are you doing": name} | OWN_ANSWERS.get(name, {"Which treatments": "4"}) | noise)
    assert (status, written()["design"]["type"], "LSD" in out) == (0, name, True)


def test_an_interview_that_ends_early_writes_nothing(run, monkeypatch, tmp_path):
    monkeypatch.setattr(sys, "stdin", io.StringIO("1\n"))
    status, _, err = run("new")
    assert (status, "ended early" in err, list(tmp_path.iterdir())) == (2, True, [])


def test_help_me_choose_ends_in_the_winners_spec_and_book(interview):
    answers = {"are you doing": "1", "Which treatments": "3", "What will get": "animals", "one of them called": "cows"}
    answers |= {"How many cows": "12", "in turn": "3", "field book for this trial": "yes", "book be called": "book.csv"}
    status, out, _ = interview(answers | NOISE)
    assert (status, "Use a crossover in 3 periods, on 12 cows" in out) == (0, True)
    assert written()["design"] == {"type": "crossover", "treatments": "3", "subjects": "12", "periods": "3"}
    assert len(Path("book.csv").read_text("utf-8").splitlines()) == 1 + 36
