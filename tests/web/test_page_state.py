"""The rules by which one answer changes others, as the service applies them."""

import json

import numpy as np
import pytest

import advisor
from advisor.disk.bundled_files import CONFIGS
from advisor.registry import load_registry
from advisor.spec.uploads import only_uploads
from advisor.spec.yaml_parsing import PAGE_ANSWERS, parse_yaml
from advisor.web.following_plans import next_trial
from advisor.web.page_forms import questions
from advisor.web.saved_plans import opened
from analysis.structured_trials import fill_in

RCBD = {"design.type": "rcbd", "design.treatments": "A, B, C", "assume.cv": "10", "assume.mean": "5"}
SEEDS = RCBD | {"response.type": "proportion", "response.out_of": "50"}


class Page:
    def __init__(self, state=None, **tables):
        self.state, self.tables = state or {"answers": {}, "analysis": {}}, tables

    def answer(self, answers, step="plan"):
        self.state["analysis" if step == "analyse" else "answers"] |= answers
        with only_uploads(self.tables):
            self.found = questions(json.dumps(self.state | {"step": step}).encode(), load_registry())
        self.state = self.found["state"]
        return parse_yaml(self.found["spec"], "spec").data

    def next_trial(self):
        with only_uploads(self.tables):
            return Page(next_trial(json.dumps(self.state).encode(), load_registry()), **self.tables)

    def saved(self):
        saved = self.found["to_save"]
        return saved["text"] + PAGE_ANSWERS + json.dumps(self.state | {"digest": saved["digest"]})


def test_a_size_goes_only_to_a_question_that_means_the_same():
    (page := Page()).answer(RCBD | {"design.type": "grcbd", "design.replicates": "3", "design.blocks": "5"})
    assert page.answer({"design.type": "rcbd"})["design"] == {"type": "rcbd", "treatments": [*"ABC"], "blocks": "5"}
    assert page.answer({"design.type": "crd"})["design"]["replicates"] == "5"  # as many as there were blocks
    assert page.answer({"design.type": "incomplete_block"})["design"].get("blocks") != "5"
    assert page.answer({"design.type": "grcbd"})["design"]["replicates"] == "3"


def test_the_latest_treatments_reach_a_design_that_had_earlier_ones():
    (page := Page()).answer(RCBD | {"treatment_name": "variety"})
    assert page.answer({"design.type": "split_plot"})["design"]["sub_treatments"] == {"variety": [*"ABC"]}
    page.answer({"_design.main_treatments.0.name": "water", "_design.main_treatments.0.levels": "dry, wet"})
    page.answer({"design.type": "crd"})
    assert page.answer({"design.type": "rcbd"})["design"]["treatments"] == {
        "water": ["dry", "wet"],
        "variety": [*"ABC"],
    }


@pytest.mark.parametrize(
    ("answers", "part", "key", "value"),
    [
        (RCBD | {"assume.mean": "0,6"}, "assume", "mean", "0.6"),
        (RCBD | {"goal.difference": "12,5 %"}, "goal", "difference", "12.5%"),
        (RCBD | {"times": "14,28", "assume.time_correlation": "70"}, "assume", "time_correlation", "70%"),
        (SEEDS | {"assume.mean": "70"}, "assume", "mean", "70%"),
        (SEEDS | {"assume.mean": "0,7"}, "assume", "mean", "0.7"),
        (SEEDS | {"goal.difference": "15"}, "goal", "difference", "15%"),
        (SEEDS | {"assume.typical_range": "55-80"}, "assume", "typical_range", ["55%", "80%"]),
        (SEEDS | {"response.type": "count", "assume.typical_range": "0 to 30"}, "assume", "typical_range", ["0", "30"]),
    ],
)
def test_numbers_are_read_as_people_type_them(answers, part, key, value):
    assert Page().answer(answers)[part][key] == value


def test_seeds_that_are_given_twice_are_multiplied_out():
    (page := Page()).answer(SEEDS | {"subsamples.count": "50", "subsamples.name": "seed", "unit_name": "dish"})
    assert "50 seeds of 50, or 2,500 in each dish" in json.dumps(page.found["forms"])


def test_a_fold_with_a_problem_is_open():
    (page := Page()).answer(RCBD | {"goal.power": "high"})
    (goal,) = [one for one in page.found["forms"]["plan"]["members"] if one["text"] == "What it must find"]
    assert goal["members"][-1]["is_open"]


def test_roles_go_with_their_table_but_wait_for_one_that_is_yet_to_come():
    wheat = (CONFIGS / "guide" / "wheat_last_year.csv").read_bytes()
    page = Page(a=wheat, b=wheat.replace(b"variety", b"entry"))
    page.answer({"data": "absent", "control": "Alder"}, "analyse")
    page.answer({"data": "a"}, "analyse")
    assert page.state["analysis"].items() >= {"control": "Alder", "treatment": ["variety"]}.items()
    page.answer({"data": "b"}, "analyse")
    assert page.state["analysis"]["treatment"] == ["entry"]
    assert "control" not in page.state["analysis"]


def test_a_spec_that_was_edited_after_saving_outranks_the_answers_in_it():
    (page := Page()).answer(RCBD)
    assert opened(page.saved().replace("\n", "\r\n"), load_registry())["answers"]["assume.cv"] == "10"
    assert opened(page.saved().replace("cv: 10%", "cv: 12%"), load_registry())["answers"]["assume.cv"] == "12%"


def test_an_unfinished_plan_gives_no_advice(tmp_path):
    (page := Page()).answer(RCBD | {"assume.loss": "a few"})
    (tmp_path / "plan.yaml").write_text(page.saved(), "utf-8")
    with pytest.raises(advisor.InputError, match="saved unfinished"):
        advisor.advise(tmp_path / "plan.yaml")


NAMES, WATER, N = [*"ABCD"], {"water": ["dry", "wet"]}, {"N": ["0", "60", "120"]}
MANY = [f"V{number}" for number in range(1, 13)]


@pytest.mark.parametrize(
    "spec",
    [
        {"design": {"type": "crd", "treatments": NAMES, "replicates": "5"}},
        {"design": {"type": "rcbd", "treatments": WATER | N, "blocks": "3"}, "sites": ["East", "West"], "years": "2"},
        {"design": {"type": "grcbd", "treatments": NAMES, "blocks": "3", "replicates": "2"}},
        {"design": {"type": "latin_square", "treatments": NAMES, "squares": "2"}},
        {"design": {"type": "split_plot", "main_treatments": WATER, "sub_treatments": N, "blocks": "3"}},
        {"design": {"type": "split_plot", "main_treatments": WATER, "sub_treatments": N, "replicates": "3"}},
        {"design": {"type": "strip_plot", "row_treatments": WATER, "column_treatments": N, "blocks": "3"}},
        {"design": {"type": "alpha", "treatments": MANY, "replicates": "3", "block_size": "3"}},
        {"design": {"type": "row_column", "treatments": MANY, "replicates": "3", "rows": "4", "columns": "3"}},
        {"design": {"type": "incomplete_block", "treatments": NAMES, "blocks": "6", "block_size": "2"}},
        {"design": {"type": "crossover", "treatments": NAMES, "subjects": "8", "periods": "4"}},
        {
            "design": {"type": "rcbd", "treatments": NAMES, "blocks": "3"},
            "unit_name": "pen",
            "subsamples": {"count": "5"},
            "times": ["7", "14"],
        },
    ],
    ids=lambda spec: spec["design"]["type"],
)
def test_the_next_trial_is_like_the_one_in_the_workbook(spec, tmp_path):
    advisor.plan(spec | {"response": {"name": "gain", "unit": "g"}}, seed=1).write(tmp_path / "book.xlsx")
    page = Page(book=fill_in(tmp_path / "book.xlsx").read_bytes())
    page.answer({"data": "book"}, "analyse")
    found = (page := page.next_trial()).answer({})
    assert {key: found.get(key) for key in spec} == spec
    assert found["response"] == {"name": "gain", "unit": "g"}
    assert page.found["forms"]["plan"]["waiting"] == []
    with only_uploads(page.tables):
        assert advisor.advise(found).pilot


@pytest.mark.parametrize("pens", [{}, {"unit_name": "pen", "subsamples": {"count": "4"}}])
def test_a_herds_sexes_and_litters_are_no_rows_and_columns(pens, tmp_path):
    rows = [f"{tag},{'MF'[tag % 2]},{tag % 11 % 7},{5 + tag * 7 % 13 / 4}" for tag in range(48)]
    (tmp_path / "herd.csv").write_text("\n".join(["tag,sex,litter,weight", *rows]))
    design = {"type": "rcbd", "treatments": [*"ABCD"], "blocks": "3" if pens else "12"}
    units = {"data": str(tmp_path / "herd.csv"), "id": "tag", "block_on": ["weight"], "balance": ["sex", "litter"]}
    advisor.plan({"design": design, "units": units} | pens, seed=1).write(tmp_path / "book.xlsx")
    page = Page(book=fill_in(tmp_path / "book.xlsx").read_bytes())
    page.answer({"data": "book"}, "analyse")
    found = page.next_trial().answer({})
    assert (found["design"], found.get("subsamples")) == (design, pens.get("subsamples"))


def _varieties_by(name):
    rows = [f"{rep},{variety},{rate}" for rep in "1234" for variety in "ABC" for rate in (0, 60, 120)]
    values = np.random.default_rng(1).normal(5, 1, len(rows)).round(2)
    return "\n".join([f"Rep,Variety,{name},Yield", *map("{},{}".format, rows, values)]).encode()


def test_a_nutrients_rates_are_a_factor_and_no_times():
    page = Page(table=_varieties_by("N"))
    page.answer({"data": "table"}, "analyse")
    assert page.state["analysis"]["treatment"] == ["Variety", "N"]


def test_naming_the_times_as_a_factor_undoes_that_reading():
    page = Page(table=_varieties_by("Cu"))
    page.answer({"data": "table", "treatment": ["Variety"], "time": "Cu", "unit": ["Variety"]}, "analyse")
    page.answer({"treatment": ["Variety", "Cu"]}, "analyse")
    assert (page.state["analysis"]["time"], page.state["analysis"]["unit"]) == ("", [])


def test_the_next_trial_keeps_its_own_plans_answers_and_draws_another_seed(tmp_path):
    spec = (page := Page()).answer(RCBD | {"goal.difference": "1", "name": "Oats", "plan.seed": "123456789"})
    advisor.plan(spec).write(tmp_path / "book.xlsx")
    page.tables["book"] = fill_in(tmp_path / "book.xlsx").read_bytes()
    page.answer({"data": "book"}, "analyse")
    found = page.next_trial().answer({})
    assert (found["design"], found["goal"], found["name"]) == (spec["design"], spec["goal"], "Oats (next)")
    assert found["plan"]["seed"] != spec["plan"]["seed"]
    assert [*found["assume"]] == ["pilot"]


def test_a_trial_of_no_known_type_still_gives_its_treatments():
    rows = [f"{block},{name}" for block, names in enumerate(["ABCD", "ABEF", "ABGH"]) for name in names]
    values = np.random.default_rng(1).normal(5, 1, len(rows)).round(2)
    table = "\n".join(["block,line,yield", *(f"{row},{value}" for row, value in zip(rows, values, strict=True))])
    page = Page(table=table.encode())
    page.answer({"data": "table", "response": ["yield"], "treatment": ["line"], "block": ["block"]}, "analyse")
    page = page.next_trial()
    assert "design" not in page.answer({})
    assert page.answer({"design.type": "rcbd"})["design"]["treatments"] == [*"ABCDEFGH"]
