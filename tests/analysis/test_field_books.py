"""Plan, fill in, analyse: the book needs no roles, and gets the error df that the advice promised."""

import json
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml

from advisor import InputError, advise, analyze, plan
from advisor.disk import bundled_files
from advisor.registry import load_registry
from advisor.study.loading import load_study
from analysis.structured_trials import fill_in

RELEASE = Path(__file__).parents[1] / "released" / "aca740d"
NOISE = {"assume": {"sigma": 1, "block_sd": 2}}
FACTORS = {"water": ["dry", "wet", "flood"], "seed": 2}
NOT_MEASURED = {"soil_paper", "germination", "scores", "dairy"}  # tests/responses has such books
SPECS = {
    "crd": {"design": {"type": "crd", "treatments": FACTORS, "replicates": 3}, "assume": {"sigma": 1}},
    "rcbd": {"design": {"type": "rcbd", "treatments": ["-N", "+N", "01"], "blocks": 5}, **NOISE},
    "shared noise": {
        "design": {"type": "grcbd", "treatments": 3, "blocks": 4, "replicates": 3},
        "assume": {"sigma": 1, "block_sd": 2, "cell_sd": 1},
    },
    "squares": {"design": {"type": "latin_square", "treatments": 4, "squares": 2}, "assume": {"sigma": 1}},
    "a covariate": {
        "design": {"type": "latin_square", "treatments": 5},
        "covariates": [{"name": "age", "level": "unit", "explains": 0.6}],
        "assume": {"sigma": 1},
    },
} | {name: path for name, path in bundled_files.examples().items() if name not in NOT_MEASURED}
# These take part of each comparison from a second stratum, so Kenward and Roger's df move with the estimates.
RECOVERING = {"alpha", "incomplete_block", "partially_replicated", "row_column"}


def filled_book(spec, folder, **options):
    plan(spec, seed=1, **options).write(folder / "book.xlsx")
    declared = load_study(spec, load_registry(options.get("plugins"))).covariates
    return fill_in(folder / "book.xlsx", by_whole_plot=[one.name for one in declared if one.level == "whole_plot"])


@pytest.mark.parametrize("name", SPECS)
@pytest.mark.slow
def test_the_error_df_are_those_promised(name, tmp_path):
    advice, found = advise(SPECS[name]), analyze(filled_book(SPECS[name], tmp_path))
    promised, main = advice.recommendation, found.models[found.main_model]
    assert list(main.slopes) == list(promised.covariates)
    if main.correlations:  # the df then move with the estimates, and the promise is their median
        assert main.effects.keys() == promised.expected.effects.keys()
        return
    if name in RECOVERING:
        assert promised.expected.error_df <= main.error_df <= advice.design.n - main.rank
        return
    assert main.error_df == promised.expected.error_df
    for effect, figures in promised.expected.effects.items():
        assert (
            main.effects[":".join(n if n != "seed" else "treatment_seed" for n in effect.split(":"))].error_df
            == figures.error_df
        )
    assert "structure_not_named" not in [warning.code for warning in found.warnings]


def test_a_soil_studys_book_without_its_covariates(tmp_path):
    plan(bundled_files.examples()["soil_paper"], seed=1).write(tmp_path / "book.xlsx")
    found = analyze(fill_in(tmp_path / "book.xlsx", measured=False))
    assert (found.main_model, found.warnings[-1].code) == ("two_way", "covariates_not_filled")


@pytest.mark.parametrize(
    "spec", sorted(Path(__file__).parents[2].glob("plugins/**/example*.yaml")), ids=lambda path: path.stem
)
def test_the_built_in_plugins_own_examples(spec, tmp_path):
    promised, found = advise(spec).recommendation.expected, analyze(filled_book(spec, tmp_path))
    assert found.models[found.main_model].error_df == promised.error_df


def test_a_plugins_book_needs_no_plugin(tmp_path):
    found = analyze(filled_book(RELEASE / "specs" / "own_square.yaml", tmp_path, plugins=RELEASE / "plugins.yaml"))
    assert found.models[found.main_model].error_df == 6


@pytest.mark.parametrize("name", ["own_square", "split_plot", "rcbd"])
def test_an_older_book_with_its_spec(name, tmp_path):
    (old := tmp_path / "old.xlsx").write_bytes((RELEASE / "books" / f"{name}.xlsx").read_bytes())
    given = {"spec": RELEASE / "specs" / f"{name}.yaml", "plugins": RELEASE / "plugins.yaml"}
    with pytest.raises(InputError, match="give its spec"):
        analyze(fill_in(old, by_whole_plot=["clay"]))
    found = analyze(old, **given)
    assert found.models[found.main_model].error_df == advise(**given).recommendation.expected.error_df


@pytest.mark.parametrize("name", ["pens", "squares", "split_plot"])
def test_a_csv_book_by_its_spec_or_its_printed_command(name, run, tmp_path):
    spec = SPECS[name] if isinstance(SPECS[name], dict) else yaml.safe_load(SPECS[name].read_text("utf-8"))
    (tmp_path / "spec.json").write_text(json.dumps(spec))
    book = plan(spec, seed=1)
    table = book.to_frame()
    values = pd.Series(np.random.default_rng(1).normal(size=len(table)))
    if "clay" in table:
        table["clay"] = values.groupby(table["whole_plot"]).transform("first") ** 2
    table.fillna(dict.fromkeys(table, values)).to_csv(tmp_path / "BOOK", index=False)
    printed = shlex.split(book.summary[-1].partition("CSV file: advisor ")[2].replace("SPEC", "spec.json"))
    reports = [
        json.loads(run(*words, "-f", "json").out) for words in (printed, ["analyze", "BOOK", "--spec", "spec.json"])
    ]
    assert reports[0]["anova"] == reports[1]["anova"]
    assert reports[0]["models"][reports[0]["main_model"]]["error_df"] == advise(spec).recommendation.expected.error_df


def test_arguments_outrank_the_books_own(tmp_path):
    book = filled_book(SPECS["shared noise"], tmp_path)
    assert analyze(book).main_model == "cell_means"
    assert analyze(book, model="two_way").main_model == "two_way"
    assert analyze(book, response="response", treatment="treatment").main_model == "one_way"


def test_a_workbook_keeps_the_model_that_it_stores(tmp_path):
    spec = {"design": {"type": "rcbd", "treatments": {"A": 2, "B": 2}, "blocks": 2}, "sites": 4, "assume": {"sigma": 1}}
    book = plan(spec, seed=1)
    assert book._description["noises"] == ["site:A", "site:B", "site:A:B"]
    # As if it had been planned under a rule that gave the sites one interaction, with the combinations.
    replace(book, _description=book._description | {"noises": ["site:A:B"]}).write(tmp_path / "book.xlsx")
    found = analyze(fill_in(tmp_path / "book.xlsx"))
    assert {row.tested_against for row in found.skeleton if row.kind == "effect"} == {"site:A:B"}
    assert [row.df for row in found.skeleton if row.source == "site:A:B"] == [9]
