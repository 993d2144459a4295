"""Alpha, row-column, balanced, augmented and partially replicated designs, judged from their books."""

import hashlib
import os
import subprocess
import sys
from itertools import combinations, combinations_with_replacement, product

import numpy as np
import pandas as pd
import pytest

from advisor import InputError, advise, analyze, plan
from advisor.api.fieldbook import book_for
from advisor.stats.power.selection import chances_among_top
from advisor.study.loading import load_study
from efficiencies import BLOCKSDESIGN, TABU_SEARCH, alpha, efficiency_of, row_column
from structures import REGISTRY

QUICK = {(24, 3, 4), (30, 3, 5), (72, 3, 8), (100, 3, 10), (200, 2, 10), (500, 2, 20)}
BALANCED = [(7, 3, 3), (9, 4, 3), (11, 5, 5), (13, 4, 4), (13, 6, 3), (15, 7, 3), (16, 5, 4), (16, 6, 6), (19, 9, 3)]
BALANCED += [(21, 5, 5), (21, 10, 3), (25, 8, 4), (28, 9, 4), (31, 6, 6), (7, 4, 4), (8, 7, 4), (7, 6, 3), (5, 6, 3)]


def slow_unless_quick(sizes):
    return [pytest.param(size, marks=() if size in QUICK else pytest.mark.slow, id=str(size)) for size in sizes]


def is_resolvable(book):
    return (pd.crosstab(book["replicate"], book["treatment"]) == 1).all(axis=None)


def blocks(count, number, size):
    return {"design": {"type": "incomplete_block", "treatments": count, "blocks": number, "block_size": size}}


@pytest.mark.parametrize("size", slow_unless_quick(BLOCKSDESIGN))
def test_an_alpha_design_is_as_efficient_as_blocksdesigns(size):
    book = plan(alpha(*size), seed=1)
    found = efficiency_of(book.to_frame(), ["block"])
    assert is_resolvable(book.to_frame())
    assert found == pytest.approx(book.efficiency_factor, abs=1e-9)
    assert BLOCKSDESIGN[size] - 0.0001 <= found <= book.efficiency_bound + 1e-9


@pytest.mark.parametrize("size", slow_unless_quick(TABU_SEARCH))
def test_rows_and_columns_are_as_efficient_as_a_tabu_searchs(size):
    book = plan(row_column(*size), seed=1)
    found = efficiency_of(book.to_frame(), ["row", "column"])
    assert is_resolvable(book.to_frame())
    assert found == pytest.approx(book.efficiency_factor, abs=1e-9)
    assert TABU_SEARCH[size] <= found <= book.efficiency_bound


@pytest.mark.parametrize(("side", "replicates"), [(4, 5), (6, 3), (8, 4), (9, 10)])
def test_a_square_lattice_has_its_textbook_efficiency(side, replicates):
    expected = (side + 1) * (replicates - 1) / ((side + 1) * (replicates - 1) + replicates)
    book = plan(alpha(side**2, replicates, side), seed=1)
    assert (efficiency_of(book.to_frame(), ["block"]), book.efficiency_bound) == pytest.approx((expected, expected))


@pytest.mark.slow
def test_the_search_and_the_bound_against_every_design_of_a_small_size():
    halves = [np.isin(range(8), (0, *others)) for others in combinations(range(1, 8), 3)]
    book = pd.DataFrame({"replicate": np.repeat([1, 2, 3, 4], 8), "treatment": [*range(8)] * 4})
    second = [one for one in halves if one[:4].sum() == 2][:1] + halves[1:2]  # all others are these, renamed
    best = max(
        efficiency_of(book.assign(block=np.concatenate([halves[0], one, *others])), ["block"])
        for one, others in product(second, combinations_with_replacement(halves, 2))
    )
    found = plan(alpha(8, 4, 4), seed=1)
    assert best <= found.efficiency_factor + 1e-9 <= found.efficiency_bound + 2e-9


def test_two_block_sizes_where_they_do_not_divide():
    book = plan(alpha(103, 2, 10), seed=3)
    frame = book.to_frame()
    assert is_resolvable(frame)
    assert frame.groupby("block").size().value_counts().to_dict() == {10: 8, 9: 14}
    assert (frame.groupby("block")["row"].nunique() == 1).all()
    assert efficiency_of(frame, ["block"]) == pytest.approx(book.efficiency_factor)
    assert book.efficiency_bound - 0.01 < book.efficiency_factor < book.efficiency_bound


@pytest.mark.parametrize(("count", "replicates", "size"), BALANCED)
def test_a_balanced_design_is_found_where_one_is_known(count, replicates, size):
    frame = plan(blocks(count, count * replicates // size, size), seed=2).to_frame()
    table = pd.crosstab(frame["treatment"], frame["block"]).to_numpy()
    meetings = replicates * (size - 1) // (count - 1)
    assert np.array_equal(table @ table.T, meetings + (replicates - meetings) * np.eye(count))


@pytest.mark.parametrize(("count", "number", "size"), [(7, 8, 3), (6, 6, 2), (9, 3, 4)])
def test_any_other_number_of_blocks_links_all_the_treatments_evenly(count, number, size):
    book = plan(blocks(count, number, size), seed=1)
    table = pd.crosstab(book.to_frame()["treatment"], book.to_frame()["block"]).to_numpy()
    assert (table.max(), np.ptp(table.sum(axis=1)) <= 1) == (1, True)
    assert 0.3 < efficiency_of(book.to_frame(), ["block"]) == pytest.approx(book.efficiency_factor)


def test_latinised_rows_and_columns_are_places_in_the_field():
    for seed in range(5):
        frame = plan(row_column(3, 4, 3, latinised=True), seed=seed).to_frame()
        assert sorted(zip(frame["row"], frame["column"], strict=True)) == [*product(range(1, 10), range(1, 5))]
        assert pd.crosstab(frame["column"], frame["treatment"]).max(axis=None) == 1


@pytest.mark.parametrize(
    ("spec", "nearest"),
    [
        (
            row_column(4, 6, 2) | {"design": row_column(4, 6, 2)["design"] | {"treatments": 23}},
            "24 in 4 by 6; or 21 in 3 by 7",
        ),
        (row_column(2, 2, 2), "has 4 replicates"),
        (alpha(24, 1, 4), "augmented"),
        (alpha(24, 2, 24), "Give 2 to 23"),
        (blocks(10, 3, 3), "5 blocks of 3, or 3 blocks of 5"),
        ({"design": {"type": "augmented", "treatments": 20, "checks": 1, "blocks": 4}}, "has 2 checks"),
        (
            {"design": {"type": "augmented", "treatments": 20, "checks": 3, "blocks": 2, "entries_per_site": 8}},
            "sites: 3",
        ),
    ],
)
def test_an_impossible_design_is_told_the_nearest(spec, nearest):
    with pytest.raises(InputError, match=nearest):
        plan(spec)


def test_every_plot_and_every_pair_of_plots_is_as_likely_to_get_any_entry():
    """So the randomisation favours no entry, and no pair."""
    study = load_study(alpha(9, 2, 3), REGISTRY)
    books = np.array([[plot["treatment"] for plot in book_for(study, seed=seed).plots] for seed in range(450)])
    counts = np.array([np.unique(plots, return_counts=True)[1] for plots in books.T])
    together = [np.mean([np.isin(["1", other], book[:3]).all() for book in books]) for other in "23456789"]
    assert np.abs(counts - 50).max() < 4 * (450 / 9 * 8 / 9) ** 0.5
    assert together == pytest.approx([1 / 12] * 8, abs=4 * (1 / 12 / 450) ** 0.5)


@pytest.mark.slow
def test_another_blas_kernel_and_one_core_give_the_same_book():
    specs = [alpha(24, 3, 4), alpha(203, 3, 10), row_column(3, 5, 3), blocks(10, 12, 4)]
    code = (
        "import advisor, hashlib; print(hashlib.md5(repr([advisor.plan(s, "
        f"seed=1).plots for s in {specs}]).encode()).hexdigest())"
    )
    other = os.environ | {"OPENBLAS_CORETYPE": "Nehalem", "OPENBLAS_NUM_THREADS": "1"}
    found = subprocess.run([sys.executable, "-c", code], env=other, capture_output=True, text=True, check=True).stdout
    assert found.strip() == hashlib.md5(repr([plan(spec, seed=1).plots for spec in specs]).encode()).hexdigest()


def test_the_search_shows_its_progress():
    seen = []
    plan(alpha(130, 2, 9), progress=lambda done, total: seen.append(done / total))
    assert (len(seen) > 100, min(seen) < 0.1, max(seen)) == (True, True, 1)


def test_each_site_has_its_own_alpha_design():
    frame = plan(alpha(20, 2, 4) | {"sites": 3}, seed=1).to_frame()
    designs = {frozenset(own.groupby("block")["treatment"].agg(frozenset)) for _, own in frame.groupby("site")}
    assert len(designs) == 3


def test_checks_are_in_every_block_and_the_named_entries_twice():
    design = {"type": "partially_replicated", "treatments": 30, "checks": ["Alder", "7"], "blocks": 4}
    frame = plan({"design": design | {"replicated": ["3", "4", "20", "21", "22"]}}, seed=1).to_frame()
    table = pd.crosstab(frame["treatment"], frame["block"])
    plots = table.sum(axis=1)
    assert (table.max(axis=None), set(plots.index[plots == 4])) == (1, {"Alder", "7"})
    assert (set(plots.index[plots == 2]), np.ptp(table.sum()) <= 1) == ({"3", "4", "20", "21", "22"}, True)


def test_sparse_entries_get_equal_plots_and_sites_share_equally():
    design = {"type": "partially_replicated", "treatments": 60, "entries_per_site": 30, "replicated": 15, "blocks": 3}
    frame = plan({"design": design, "sites": 4}, seed=5).to_frame()
    table = pd.crosstab(frame["site"], frame["treatment"]).to_numpy()
    present = (table > 0) * 1
    assert (set(present.sum(axis=0)), np.ptp(table.sum(axis=0)) <= 2, table.sum()) == ({2}, True, 180)
    assert np.array_equal(present @ present.T, 10 + 20 * np.eye(4))


def generalised_sed(book, variances):
    """At known variances, from the plots' whole covariance matrix."""
    same = {name: book[list(name)].astype(str).agg(":".join, axis=1).to_numpy() for name in variances}
    covariance = sum(variance * (same[name][:, None] == same[name]) for name, variance in variances.items())
    fixed = book.assign(outer=book.get("site", 0).astype(str) + book.get("replicate", book["site"]).astype(str))
    columns = np.hstack([pd.get_dummies(fixed[name]).to_numpy(float) for name in ("treatment", "outer")])
    count = book["treatment"].nunique()
    estimates = np.linalg.pinv(columns.T @ np.linalg.solve(covariance, columns), 1e-10)[:count, :count]
    return (2 * (estimates.trace() - estimates.sum() / count) / (count - 1)) ** 0.5


def test_many_entries_at_sites_against_generalised_least_squares():
    spec = alpha(100, 2, 10) | {"sites": 2, "assume": {"sigma": 1, "block_sd": 0.8, "site_treatment_sd": 0.5}}
    known = generalised_sed(
        plan(spec, seed=1).to_frame(), {("plot",): 1, ("site", "block"): 0.64, ("site", "treatment"): 0.25}
    )
    # Estimating the variances from 36 df for blocks costs a little.
    assert known < advise(spec).recommendation.expected.sed < 1.003 * known


def test_both_names_for_the_blocks_sd():
    first, second = (
        advise(alpha(16, 2, 4) | {"assume": {"sigma": 1} | keys}).models["recovery"].sed
        for keys in ({"block_sd": 2}, {"incomplete_block_sd": 2, "block_sd": 9})
    )
    assert first == pytest.approx(second)


def test_the_best_block_size_falls_as_the_blocks_differ_more():
    best = [
        advise(alpha(100, 3, 10) | {"assume": {"sigma": 1, "block_sd": sd}}).to_dict()["best_block_size"]
        for sd in (0, 0.5, 3)
    ]
    assert 100 == best[0] > best[1] > best[2]


@pytest.mark.parametrize(("entries", "error"), [(8, 1.5), (100, 0.7), (300, 0.2)])
def test_the_chance_of_finding_the_best_against_simulation(entries, error):
    true, noise = np.random.default_rng(1).standard_normal((2, 10_000, entries))
    seen = true + error * noise
    passed = (seen > np.take_along_axis(seen, true.argmax(axis=1)[:, None], axis=1)).sum(axis=1)
    expected = [np.mean(passed < top) for top in (1, 3, 5)]
    assert chances_among_top(entries, [1, 3, 5], error) == pytest.approx(expected, abs=4 * 0.005)


def test_complete_blocks_of_many_varieties_get_a_warning_and_the_chance():
    spec = {"design": {"type": "rcbd", "treatments": 100, "blocks": 3}, "assume": {"sigma": 1, "treatment_sd": 1}}
    advice = advise(spec)
    assert [one.code for one in plan(spec).warnings] == ["large_blocks"] == [one.code for one in advice.warnings]
    assert advice.selection.cases[0].heritability == pytest.approx(1 / (1 + 1 / 3))


def test_an_alpha_trial_is_a_pilot_for_the_next():
    frame, rng = plan(alpha(30, 3, 5), seed=1).to_frame(), np.random.default_rng(1)
    frame["response"] = rng.normal(size=90) + 3 * rng.normal(size=18)[frame["block"].astype(int) - 1]
    roles = {"response": "response", "treatment": "treatment", "block": "replicate", "incomplete_block": "block"}
    pilot = advise(alpha(16, 2, 4) | {"assume": {"pilot": {"data": frame, **roles}}}).pilot
    found = analyze(frame, spec=alpha(30, 3, 5))
    components = found.models[found.main_model].variance_components.values()
    assert sorted([pilot.sigma**2, pilot.block_sd**2]) == pytest.approx(sorted(components), rel=0.25)
