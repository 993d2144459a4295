"""The power and the type I error that the advice promises, against what each book's analysis achieves in the world.

The rates are stored, as they take over an hour. The promises are worked out afresh. A few trials tie the rates to
the code as it is: if those change, `python .ci/dev.py grid` makes the rates again.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from advisor import analyze, plan
from grid.known_faults import KNOWN_FAULTS
from grid.margins import misses
from grid.rates import TIE_TOLERANCE, TRIALS, TRIALS_IN_A_BOOK, Experiment, stored_rates
from grid.trials import GRID

pytestmark = pytest.mark.slow
STORED = stored_rates()


@cache
def experiment(name):
    return Experiment(name, STORED[name]["means"])


def each_trial(faults=()):
    """A trial's tests share a worker, and so its advice."""

    def marks(name):
        known = pytest.mark.xfail(strict=True, raises=AssertionError, reason=KNOWN_FAULTS.get(name))
        return [pytest.mark.xdist_group(name), *[known] * (name in faults)]

    return pytest.mark.parametrize("name", [pytest.param(name, marks=marks(name)) for name in GRID])


@each_trial(KNOWN_FAULTS)
def test_the_promised_power_and_alpha_are_achieved(name):
    found = experiment(name)
    assert misses(found.promised(), STORED[name], bool(found.trial.course)) == []
    assert STORED[name]["trials"] == TRIALS


@each_trial()
def test_the_stored_rates_are_those_of_this_code(name):
    assert experiment(name).tie() == pytest.approx(STORED[name]["tie"], abs=TIE_TOLERANCE)


def planned_one(analysis):
    """Seeds that are counted again have their median time analysed too."""
    return analysis.responses["final"] if hasattr(analysis, "responses") else analysis


def strata_of(skeleton):
    """Each effect's df, with the weight and the df of each of its errors. A plan and a table name those differently."""
    errors = {row._factors: row.df for row in skeleton if row.kind == "error"}
    effects = [row for row in skeleton if row.kind == "effect"]
    return {row.source: (row.df, sorted((weight, errors[one]) for weight, one in row._errors)) for row in effects}


@each_trial()
def test_the_model_that_is_fitted_to_the_book_is_the_one_that_was_planned(name):
    found = experiment(name)
    book, responses = found.filled(seed=0)
    # The skeleton is that of the whole trial, so whatever was lost is made good.
    values = np.where(np.isnan(responses[0]), np.nanmedian(responses[0]).round(), responses[0])
    analysis = planned_one(analyze(book.assign(response=values), spec=found.spec))
    assert strata_of(analysis.skeleton) == strata_of(found.advice.skeleton)
    planned, fitted = ([row for row in one.skeleton if row.kind == "error"] for one in (found.advice, analysis))
    # A book's subsamples may be fitted as a last stratum, where the plan takes their means.
    has_subsamples = any(row.kind == "averaged" for row in found.advice.skeleton)
    assert sorted(row.df for row in planned) in [
        sorted(row.df for row in rows) for rows in (fitted, fitted[: -1 if has_subsamples else None])
    ]


@each_trial()
def test_analyze_gives_a_filled_workbook_the_same_p_values(name, tmp_path):
    found = experiment(name)
    book, responses = found.filled(seed=0)
    filled = book.assign(response=responses[TRIALS_IN_A_BOOK]).astype(object)
    rows = filled.where(filled.notna(), None).to_dict("records")
    replace(plan(found.spec, seed=0), plots=tuple(rows)).write(tmp_path / "book.xlsx")
    analysis = planned_one(analyze(tmp_path / "book.xlsx"))
    main = analysis.models[analysis.main_model]
    expected = found.p_values(seed=0)[:, 1, 0]
    assert [test.p_value for test in main.effects.values()] == pytest.approx(expected[: len(main.effects)], abs=1e-4)
    tables = [table for table in analysis.mean_tables if table.factors != ("time",)]  # times may have the same labels
    pairs = [*main.differences, *(pair for table in tables for pair in table.differences)]
    of_the_pair = [one.p_value for one in pairs if {one.first, one.second} == set(found.pair or ())]
    assert bool(of_the_pair) == bool(found.pair)
    assert np.allclose(of_the_pair, expected[-1], atol=1e-4)
