"""One result of every kind, from the specs, tables and books that a release's folder holds."""

import math
import tempfile
from functools import cache
from pathlib import Path

import openpyxl

import advisor

SEED = 7


def measurement(row, column):
    """A whole number from 11 to 29, which will do for a count, a proportion out of 50, or a weight."""
    return 20 + round(9 * math.sin(row**2 + 3 * column))


def filled_workbook(stored, folder):
    """A copy of a stored workbook, with a number in each of its empty cells."""
    book = openpyxl.load_workbook(stored)
    for row in book["Field book"].iter_rows(min_row=2):
        for cell in row:
            if cell.value is None:
                cell.value = measurement(cell.row, cell.column)
    book.save(folder / stored.name)
    return folder / stored.name


@cache
def planned(release):
    """The advice and the field book for each spec, by job and name."""
    plugins = release / "plugins.yaml"
    found = {}
    for path in sorted((release / "specs").glob("*.yaml")):
        found["advise", path.stem] = advisor.advise(path, plugins=plugins)
        found["plan", path.stem] = advisor.plan(path, seed=SEED, plugins=plugins)
    return found


@cache
def analysed_workbook(stored):
    """The analysis of a stored workbook once it is filled in, with no options but a blind book's key."""
    key = stored.with_name(f"{stored.stem}-key.csv")
    with tempfile.TemporaryDirectory() as folder:
        return advisor.analyze(filled_workbook(stored, Path(folder)), key=key if key.exists() else None)


def described_workbooks(release):
    """The workbooks that say how to analyse them. Those of the first release do not."""
    return [] if release.name == "aca740d" else sorted((release / "books").glob("*.xlsx"))


@cache
def results(release):
    """Every result, by job and name."""
    specs = release / "specs"
    columns = {"response": "y", "treatment": "t", "block": "b", "covariates": ["rain", "heat"]}
    found = planned(release) | {
        ("simulate", "soil_paper"): advisor.simulate(specs / "soil_paper.yaml"),
        ("vary", "piglets"): advisor.vary(specs / "piglets.yaml", {"design.blocks": [3, 4]}),
        ("analyze", "pilot"): advisor.analyze(specs / "pilot.csv", subsets=True, **columns),
    }
    for path in sorted((release / "choices").glob("*.yaml")):
        found["choose", path.stem] = advisor.choose(path, plugins=release / "plugins.yaml")
    for path in described_workbooks(release):
        found["analyze", f"{path.stem}.xlsx"] = analysed_workbook(path)
    return found


def main_results(analysis):
    """What a researcher takes from an analysis: the first response's model, tests and means."""
    first = next(iter(analysis.responses.values())) if hasattr(analysis, "responses") else analysis
    main = first.models[first.main_model]
    return {
        "model": first.main_model,
        "rows": first.design.n,
        "covariates": list(main.slopes),
        "tests": {name: [test.df, test.error_df, test.p_value] for name, test in main.effects.items()},
        "means": dict(main.means),
        "margins": [one.p_not_below for one in first.margin_tests],
    }
