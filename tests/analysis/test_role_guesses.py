"""The first guess at a table's columns, on sheets as researchers keep them."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

from advisor.analysis.role_guesses import guessed_from_names, guessed_wide, readings_of, roles_in
from advisor.spec.tables import TableSpec
from advisor.tables.preview import Preview

RNG = np.random.default_rng(1)


def sheet(labels, rows, *measured):
    table = pd.DataFrame(list(rows), columns=labels)
    return table.assign(**{name: RNG.normal(50, 5, len(table)).round(1) for name in measured})


SQUARES = [(f"cow {cow}", period + 1, "ABCD"[(cow + period) % 4]) for cow in range(8) for period in range(4)]
SHEETS = {
    "wide factorial": (
        sheet(["Irrigation", "N rate"], product(["dry", "wet"], [0, 60, 120]), "Rep 1", "Rep 2", "Rep 3"),
        {"response": ["measurement"], "treatment": ["Irrigation", "N rate"], "block": ["block"]},
    ),
    "wide times": (
        sheet(["Tag", "Diet"], [(at, "AB"[at % 2]) for at in range(12)], "Day 14", "Day 28", "Day 42"),
        {"response": ["measurement"], "treatment": ["Diet"], "time": ["day"], "unit": ["Tag"]},
    ),
    "crossover": (
        sheet(["Cow", "Period", "Diet"], SQUARES, "Milk"),
        {"response": ["Milk"], "treatment": ["Diet"], "block": ["Period"], "random": ["Cow"]},
    ),
    "sites": (
        sheet(
            ["Location", "Rep", "Entry", "Name"],
            [(*one, f"v{one[2]}") for one in product("xyz", [1, 2], range(5))],
            "Yield",
            "Height",
        ),
        {"response": ["Yield"], "treatment": ["Name"], "block": ["Rep"], "site": ["Location"]},
    ),
}


@pytest.mark.parametrize(("table", "expected"), SHEETS.values(), ids=SHEETS)
def test_the_guess(table, expected):
    preview = Preview.of(TableSpec(data=table))
    wide = guessed_wide(preview) or None
    found = guessed_from_names(preview, wide)
    found |= roles_in(readings_of(preview, wide, found["response"], found["treatment"]).readings[0])
    assert {role: names for role, names in found.items() if names} == expected


@pytest.mark.parametrize("answers", [(1, 0), ("yes", "no")])
def test_a_last_column_of_yes_or_no_is_the_response(answers):
    table = pd.DataFrame({"cow": range(40), "Diet": ["a", "b"] * 20, "lame": np.repeat(answers, 20)})
    found = guessed_from_names(Preview.of(TableSpec(data=table)), None)
    assert (found["response"], found["treatment"]) == (["lame"], ["Diet"])
