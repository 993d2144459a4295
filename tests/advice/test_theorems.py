"""The paper's theorems, and every structural claim, against exact rational ranks."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from advisor import advise
from depth import DEPTH
from oracle import UNIT_MODELS, Trial, exact_rank
from strategies import designs, generic, specs, values


def exact(spec):
    trial = Trial(spec)
    return trial, trial.columns(generic())


def relation(advice, first, second):
    return next(found for found in advice.relations if {found.model, found.other} == {first, second})


@pytest.mark.slow
@settings(max_examples=60 * DEPTH)
@given(specs())
def test_ranks_estimability_and_nesting(spec):
    advice, (trial, w) = advise(spec), exact(spec)
    matrices = {name: trial.matrix(name, w) for name in UNIT_MODELS if name in advice.models}
    ranks = {name: exact_rank(matrix) for name, matrix in matrices.items()}
    for name, rank in ranks.items():
        model = advice.models[name]
        assert (model.rank, model.error_df) == (rank, trial.n - rank)
        if name == "two_way_interaction":
            assert model.contrasts_estimable == trial.table.all()
        else:
            assert model.contrasts_estimable == (rank - exact_rank(trial.other_terms(name, w)) == trial.t - 1)
    for pair in combinations(matrices, 2):
        found, joint = relation(advice, *pair), exact_rank(*(matrices[name] for name in pair))
        holders = [name for name in pair if ranks[name] == joint]
        assert found.kind == ["neither", "nested", "equivalent"][len(holders)]
        assert found.kind != "nested" or [found.other] == holders
        assert any(set(pair) <= set(group) for group in advice.equivalent) == (len(holders) == 2)


@settings(max_examples=60 * DEPTH)
@given(specs())
def test_lambda_and_the_smallest_set(spec):
    found, (trial, w) = advise(spec).covariates, exact(spec)
    treatments = trial.z["treatment"]
    assert found.lambda_matrix.rank == exact_rank(w)
    assert found.lambda_matrix.constant_in_span == (exact_rank(w, np.ones((trial.n, 1))) == exact_rank(w))
    assert found.rank_added == exact_rank(treatments, w) - trial.t == len(found.smallest_set)
    kept = w[:, [int(name[1:]) for name in found.smallest_set]]
    assert exact_rank(treatments, kept) == exact_rank(treatments, w)


@settings(max_examples=60 * DEPTH)
@given(specs())
def test_a_dependent_covariate_follows_from_those_named(spec):
    declared, (trial, w) = advise(spec).covariates.declared, exact(spec)
    spare = 0
    for column, item in zip(w.T[:, :, None], declared, strict=True):
        blocks = trial.matrix("two_way", w)
        assert item.adds_to_baseline == (exact_rank(blocks, column) > exact_rank(blocks))
        if item.status in ("constant", "redundant", "aliased"):
            spare += 1
            base = trial.z["treatment"] if item.status == "aliased" else np.ones((trial.n, 1))
            sources = np.hstack([base, w[:, [int(name[1:]) for name in item.depends_on]]])
            assert exact_rank(sources, column) == exact_rank(sources)
    assert len(declared) - spare == exact_rank(trial.z["treatment"], w) - trial.t


@given(specs(levels=["block"], fewest=1))
def test_theorem_1(spec):
    advice, (trial, w) = advise(spec), exact(spec)
    blocks = spec["design"]["blocks"]
    assert (advice.covariates.condition, advice.covariates.max_useful) == ("CH1", blocks - 1)
    found = relation(advice, "ancova", "two_way")
    assert found.kind == ("equivalent" if exact_rank(np.ones((trial.n, 1)), w) == blocks else "nested")
    assert found.theorem.startswith("Theorem 1")
    assert relation(advice, "two_way_ancova", "two_way").kind == "equivalent"
    assert advice.models["ancova"].contrasts_estimable


@given(designs(fewest=1), st.integers(1, 4), st.data())
def test_theorem_2(design, count, data):
    parts = [(data.draw(values(design, "block")), data.draw(values(design, "treatment"))) for _ in range(count)]
    covariates = [{"name": f"x{i}", "level": "cell", "values": np.add.outer(*part)} for i, part in enumerate(parts)]
    advice = advise({"design": design, "covariates": covariates})
    spanned = exact_rank(np.ones((design["blocks"], 1)), np.array([by_block for by_block, _ in parts]).T)
    found = relation(advice, "ancova", "two_way")
    assert found.kind == ("equivalent" if spanned == design["blocks"] else "nested")
    assert found.theorem.startswith("Theorem 1" if advice.covariates.condition == "CH1" else "Theorem 2")


@given(st.integers(2, 4), st.integers(2, 4), st.integers(-1, 1))
def test_theorem_3_at_its_ceiling(treatments, blocks, beyond):
    ceiling = treatments * (blocks - 1)
    design = {"type": "ch2", "treatments": treatments, "blocks": blocks, "replicates": 2}
    advice = advise({"design": design, "covariates": [{"name": f"x{i}"} for i in range(ceiling + beyond)]})
    found = relation(advice, "ancova", "two_way_interaction")
    assert (advice.covariates.condition, advice.covariates.max_useful) == ("CH2", ceiling)
    assert found.kind == ("nested" if beyond < 0 else "equivalent")
    assert found.theorem.startswith("Theorem 3")
    assert advice.models["ancova"].contrasts_estimable == (beyond <= 0)


def test_a_rounded_copy_is_only_nearly_redundant():
    celsius = np.array([7.13, 8.41, 6.27, 9.95, 11.62])
    columns = {"celsius": celsius, "exact": celsius * 1.8 + 32, "rounded": np.round(celsius * 1.8 + 32, 1)}
    covariates = [{"name": name, "values": column} for name, column in columns.items()]
    found = advise({"design": {"type": "ch1", "treatments": 3, "blocks": 5}, "covariates": covariates}).covariates
    assert [(item.status, item.depends_on) for item in found.declared] == [
        ("independent", ()),
        ("redundant", ("celsius",)),
        ("nearly_redundant", ("celsius",)),
    ]


def test_a_disconnected_design_is_named_and_gets_no_recommendation():
    table = [[2, 2, 0, 0], [2, 1, 0, 0], [0, 0, 2, 2]]
    design = {"type": "grcbd", "treatments": list("ABCD"), "blocks": 3, "replicates": table}
    advice = advise({"design": design, "assume": {"sigma": 1}, "goal": {"difference": 1}})
    assert not advice.design.connected
    assert "(A and B) and (C and D)" in next(w.message for w in advice.warnings if w.code == "disconnected")
    assert (advice.recommendation.model, advice.models["two_way"].sed) == (None, None)
