"""The examples in the README and the manual work as printed."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest

import advisor
import example_data
from trials import generated

ROOT = Path(__file__).parent.parent


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.DOTALL)


@pytest.fixture
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(shutil.copy(ROOT / "configs" / "piglets.yaml", "trial.yaml"))


@pytest.mark.parametrize("page", ["README.md", "docs/guide.md", "docs/choose.md"])
@pytest.mark.slow
def test_every_command_runs_as_printed_and_every_quotation_is_real(page, run):
    printed = ""
    for line in "".join(blocks(page, "sh")).splitlines():
        program, *words = shlex.split(line, comments=True)
        if program == "advisor" and words[0] not in ("serve", "new"):
            status, out, err = run(*words)
            assert status == 0, (line, err)
            printed += out
    quotations = re.findall(r"(?:^> .*\n)+", (ROOT / page).read_text("utf-8"), re.MULTILINE)
    assert quotations
    for quoted in quotations:
        assert " ".join(quoted.replace("> ", "").split()) in " ".join(printed.split())


@pytest.mark.parametrize("page", ["structure", "planning", "results", "plugins", "incomplete", "usage", "consultation"])
def test_a_pages_opening_example_runs_as_printed(page, run):
    for line in blocks(f"docs/{page}.md", "sh")[0].splitlines():
        _, *words = shlex.split(line, comments=True)
        if words[0] not in ("serve", "new"):
            status, _, err = run(*words)
            assert status == 0, (line, err)


def test_the_untidy_table_is_read(tmp_path):
    (path := tmp_path / "barley.csv").write_text(blocks("docs/tables.md", "csv")[0], "utf-8")
    found = advisor.analyze(path, response="Yield", treatment="Variety", block="Block")
    assert found.models[found.main_model].means["Alba"] == pytest.approx((6.2 + 6.8 + 6.5) / 3)


@pytest.mark.parametrize("table", example_data.TABLES, ids=lambda table: table.__name__)
def test_the_guides_tables_are_the_books_that_it_makes(table):
    shipped = pd.read_csv(example_data.CONFIGS / f"{table.__name__}.csv")
    header, *rows = table()
    labels = [name for name in ("plot", "tag", "treatment") if name in header and "last" not in table.__name__]
    assert (list(shipped), len(shipped)) == (header, len(rows))
    assert shipped[labels].astype(str).to_numpy().tolist() == [
        [str(row[header.index(one)]) for one in labels] for row in rows
    ]


def test_the_spec_page_opens_with_a_valid_spec(trial):
    trial.write_text(blocks("docs/spec.md", "yaml")[0], "utf-8")
    assert advisor.advise(trial).recommendation.covariates == ("start weight",)


def test_the_soil_page_opens_with_a_spec_that_runs(trial):
    trial.write_text(blocks("docs/soil.md", "yaml")[0], "utf-8")
    assert len(advisor.simulate(trial, runs=20).to_frame()) == 3 * 4


@pytest.mark.parametrize("page", ["README.md", "docs/usage.md", "docs/analyze.md"])
def test_python_examples(page, trial, capsys):
    generated(1).rename(columns={"t": "diet", "b": "pen", "y": "gain", "heat": "age"}).to_csv("pigs.csv")
    exec(blocks(page, "python")[0], {})
    assert re.search(r"rows x \d+ columns|power|p_value", capsys.readouterr().out)


@pytest.mark.parametrize("spec", blocks("docs/designs.md", "yaml") + blocks("docs/doses.md", "yaml"), ids=range(9))
def test_each_classical_spec_gets_a_size(spec, trial):
    trial.write_text(spec, "utf-8")
    assert next(iter(advisor.advise(trial).recommendation.expected.sizes.values())).needed > 1


def test_every_link_leads_somewhere():
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
            target = page.parent / file if file else page
            assert target.exists(), (page.name, file)
            titles = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE) if anchor else [""]
            assert anchor in [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles], page.name


@pytest.mark.parametrize("spec", blocks("docs/structure.md", "yaml"), ids=["subsamples", "sites", "times"])
def test_each_spec_with_a_structure_gets_a_size(spec, trial):
    trial.write_text(spec, "utf-8")
    assert next(iter(advisor.advise(trial).recommendation.expected.sizes.values())).needed > 1


@pytest.mark.parametrize(
    ("spec", "winner"), [*zip(blocks("docs/choose.md", "yaml"), ["rcbd", "crossover"], strict=True)]
)
def test_each_spec_for_a_choice_gets_a_design_that_suits_it(spec, winner, trial):
    trial.write_text(spec, "utf-8")
    assert advisor.choose(trial).candidates[0].type == winner


@pytest.mark.parametrize("spec", blocks("docs/responses.md", "yaml"), ids=["several", "audpc", "t50", "scores"])
def test_each_spec_of_a_kind_of_response_gets_a_size(spec, trial):
    trial.write_text(spec, "utf-8")
    assert re.search(r"use \d+ blocks|large enough", " ".join(advisor.advise(trial).summary))
