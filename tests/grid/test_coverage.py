"""The grid has every pair of features, looks where an error would show, and is sharp enough to see one."""

import ast
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from advisor import SimulatedSpec, advise
from grid import margins
from grid.known_faults import KNOWN_FAULTS
from grid.rates import stored_rates
from grid.trials import GRID
from structures import REGISTRY, STRUCTURES

FEATURES = ["subsamples", "sites", "years", "times", "covariates", "loss", "count", "proportion"]
STORED = stored_rates()
KEPT = {name: rates for name, rates in STORED.items() if name not in KNOWN_FAULTS}


def features_of(spec):
    found = {key for key, value in (spec | spec["assume"]).items() if value}
    return found | {spec["design"]["type"], spec.get("response", {}).get("type")}


def test_every_design_type_and_feature_meets_every_other_feature():
    # A type that simulates itself takes none of these features, and has tests of its own.
    kinds = [name for name, kind in REGISTRY.design_types.items() if not issubclass(kind.schema, SimulatedSpec)]
    wanted = [{kind, feature} for kind in kinds for feature in FEATURES]
    wanted += [set(pair) for pair in combinations(FEATURES, 2) if pair != ("count", "proportion")]
    present = [features_of(trial.spec) for trial in GRID.values()]
    assert [pair for pair in wanted if not any(pair <= one for one in present)] == []


def test_there_is_a_covariate_at_each_level():
    levels = {one.get("level") for trial in GRID.values() for one in trial.spec.get("covariates", ())}
    assert levels >= {
        *("site", "year", "replicate", "block", "row", "column", "whole_plot", "subplot", "row_strip", "column_strip"),
        *("subject", "period", "cell", "unit", "subsample"),
    }


def test_every_trial_has_rates_and_every_known_fault_a_trial():
    assert list(STORED) == list(GRID)
    assert KNOWN_FAULTS.keys() <= GRID.keys()


def test_each_trial_has_a_middling_power_and_errors_well_within_the_margins():
    for name, rates in KEPT.items():
        tests = rates["tests"].values()
        assert any(0.3 < test["power"] < 0.8 for test in tests), name
        assert max(test["power_se"] for test in tests) < margins.POWER / 2.5, name
        assert max(test["alpha_se"] for test in tests) < margins.TYPE_I_ERROR / 3.5, name


@pytest.mark.parametrize(
    ("promised", "achieved", "missed"),
    [
        ((0.05, 0.80), (0.055, 0.78), []),
        ((0.05, 0.80), (0.05, 0.765), ["power"]),
        ((0.05, 0.60), (0.05, 0.635), ["power"]),
        ((0.05, 0.80), (0.034, 0.80), ["type I error"]),
        ((0.07, 0.80), (0.07, 0.80), ["excess of false positives"]),
        ((0.02, 0.80), (0.02, 0.80), ["caution"]),
    ],
)
def test_the_margins(promised, achieved, missed):
    stated, found = (dict(zip(("alpha", "power"), one, strict=True)) for one in (promised, achieved))
    rates = {"tests": {"A": found | {"alpha_se": 0.003, "power_se": 0.007}}, "refused": 0}
    assert [text.split(" A:")[0][:-3] for text in margins.misses({"A": stated}, rates)] == missed


@pytest.mark.parametrize("file", ["world.py", "nature.py"])
def test_the_world_imports_nothing_of_the_product(file):
    nodes = list(ast.walk(ast.parse((Path(__file__).parents[1] / file).read_text("utf-8"))))
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {name.name for node in nodes if isinstance(node, ast.Import) for name in node.names}
    assert modules <= {"dataclasses", "itertools", "numpy", "scipy", "world"}


@pytest.mark.parametrize("name", ["pens", "one slope across strata", "two times", "lost units", "carry-over"])
def test_a_difference_has_the_power_of_the_means_that_it_stands_for(name):
    """The grid gives means. This carries its findings over to a goal that gives a difference."""
    spec = STRUCTURES[name]
    is_split = spec["design"]["type"] == "split_plot"
    test = "variety" if is_split else "pair"
    means = np.repeat([0, 2, 1], 2).tolist() if is_split else [0, 2, 1]
    by_means, by_difference = (
        advise(spec | {"goal": goal | {"test": test}}).recommendation.expected.goal_power
        for goal in ({"treatment_means": means}, {"difference": 2})
    )
    assert 0.2 < by_difference < 0.99
    assert by_difference == pytest.approx(by_means, abs=0.01)
