import json
import re
from dataclasses import fields, is_dataclass
from functools import cache
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from rich.cells import cell_len

from advisor import advise, render
from advisor.disk import bundled_files
from advisor.results import advice, analysis, fieldbook

AWKWARD = ["[red]x[/red]", ":smile:", "a|b", "<b>c</b>", "*d* _e_", "`f`", "[g](h)", "&amp;", "![i](j)", "1. k"]


@cache
def example(name):
    return advise(bundled_files.examples()[name], runs=20 if name == "soil_paper" else None)


def flowing(text):
    return " ".join(text.split())


def test_the_piglet_answer():
    sentence = "at most 2 covariates are useful: any 2 independent ones equal the two-way ANOVA (53 error df), and 1"
    assert f"{sentence} leaves 54." in flowing(render(example("piglets")))


@pytest.mark.parametrize("name", bundled_files.examples())
def test_a_report_opens_with_its_answer_and_fits_80_columns(name):
    advice = example(name)
    text = render(advice)
    assert flowing(text.split("\n\n", 1)[1]).startswith(" ".join(advice.summary))
    assert max(map(cell_len, text.splitlines())) <= 80
    assert all(flowing(line) in flowing(text) for line in advice.assumptions)
    each = advice.responses.values() if name == "dairy" else [advice]
    assert all(one.message in flowing(text) for own in each for one in own.warnings)
    assert json.loads(render(advice, "json")) == advice.to_dict()
    brief = render(advice, full=False)
    assert len(brief.splitlines()) <= 60
    assert " ".join(advice.summary) in flowing(brief)
    assert "more: see them with --full" not in flowing(brief)


def test_every_default_is_listed():
    spec = {"design": {"type": "ch1", "treatments": 3, "blocks": 4}, "covariates": [{"name": "x"}]}
    listed = " ".join(advise(spec | {"assume": {"sigma": 1}}).assumptions)
    defaults = set(re.findall(r"(\w+) = \S+ \(default\)", listed))
    assert defaults == {"replicates", "level", "explains", "block_sd", "cell_sd", "alpha", "power", "test", "control"}


def test_many_treatments_are_summarised():
    design = {"type": "rcbd", "treatments": [f"line {n}" for n in range(3000)], "blocks": 3}
    text = render(advise({"design": design, "assume": {"sigma": 1}}))
    assert "and 2,991 more" in flowing(text)
    assert len(text.partition("For the protocol")[0].splitlines()) < 130
    assert "nlevels(trial$treatment) == 3000" in text


def awkward():
    return advise(
        {
            "name": "# \x1b[2J<i>",
            "design": {"type": "ch1", "treatments": AWKWARD, "blocks": AWKWARD},
            "covariates": [{"name": "a|*x*", "values": list(range(len(AWKWARD)))}],
        }
    )


def test_labels_stay_text_in_a_terminal():
    text = render(awkward())
    assert "\x1b" not in text
    assert all(label in text for label in AWKWARD)


def test_labels_stay_text_in_markdown():
    tokens = MarkdownIt("commonmark").enable(["table", "strikethrough"]).parse(render(awkward(), "markdown"))
    pieces = [child for token in tokens for child in token.children or []]
    assert {piece.type for piece in pieces} == {"text"}
    assert {*AWKWARD, "a|*x*", "# \\x1b[2J<i>"} <= {piece.content for piece in pieces}


def test_data_frames():
    advice = example("piglets")
    assert advice.to_frame().loc["two_way", "error_df"] == 53
    assert advice.to_frame("covariates")["status"].value_counts().to_dict() == {"redundant": 4, "independent": 2}
    assert advice.to_frame("pairs").loc[("ancova", "tukey"), "power"] == advice.models["ancova"].pairs["tukey"].power
    assert advice.to_frame("sizes").loc[("two_way", "blocks"), "needed"] == advice.models["two_way"].blocks_needed
    assert advice.to_frame("relations").loc[("ancova", "two_way"), "kind"] == "equivalent"


def test_frames_keep_their_columns_when_there_are_no_figures():
    bare = advise({"design": {"type": "rcbd", "treatments": 3, "blocks": 4}})
    assert bare.to_frame()["power"].dtype == float
    assert list(bare.to_frame("pairs").columns) == list(example("rcbd").to_frame("pairs").columns)


@pytest.mark.parametrize(
    ("module", "page"),
    [(advice, "results.md planning.md"), (analysis, "results.md"), (fieldbook, "fieldbook.md")],
)
def test_the_manual_describes_every_json_field(module, page):
    manual = "".join((Path(__file__).parents[2] / "docs" / name).read_text("utf-8") for name in page.split())
    records = [found for found in vars(module).values() if is_dataclass(found) and found.__module__ == module.__name__]
    names = {field.name for record in records for field in fields(record) if field.name[0] != "_"}
    assert names - set(re.findall(r"\w+", " ".join(re.findall(r"`(.+?)`", manual)))) == set()
