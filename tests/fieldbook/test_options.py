"""Several responses, codes, fillers, neighbours, and blocks from animals that share pens."""

from collections import Counter
from itertools import permutations

import numpy as np
import openpyxl
import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise, analyze, plan, render
from advisor.disk.bundled_files import CONFIGS
from analysis.structured_trials import fill_in
from fieldbook.test_book import RCBD, books

NAMED = {"design": {"type": "rcbd", "treatments": ["placebo", "-low", "high"], "blocks": 4}}
SPLIT = {
    "design": {"type": "split_plot", "main_treatments": {"water": ["arid", "wet"]}, "sub_treatments": 3, "blocks": 4}
}
PIGLETS = pd.read_csv(CONFIGS / "guide" / "piglet_weights.csv")


def test_each_response_that_is_filled_in_is_analysed(tmp_path):
    spec = NAMED | {"response": {"name": "yield", "unit": "t/ha"}}
    plan(spec, seed=1, response=["height", "yield"]).write(tmp_path / "book.xlsx")
    only_last = analyze(fill_in(tmp_path / "book.xlsx", measured=False))
    assert (only_last.response, [one.code for one in only_last.warnings][-1]) == ("height", "covariates_not_filled")
    both = analyze(fill_in(tmp_path / "book.xlsx")).responses
    assert {name: dict(one.measured_in) for name, one in both.items()} == {"yield": {"yield": "t/ha"}, "height": {}}
    with pytest.raises(InputError, match="already has a column"):
        plan(NAMED, response=["height", "Height"])


@pytest.mark.parametrize(
    "spec", [NAMED | {"covariates": [{"name": "dose", "level": "treatment", "values": [0, 1, 2]}]}, SPLIT]
)
def test_a_blind_book_names_no_treatment_and_its_key_gives_the_open_analysis(spec, tmp_path):
    blind, plain = plan(spec, seed=3, blind=True), plan(spec, seed=3)
    for name, book in {"blind": blind, "plain": plain}.items():
        book.write(tmp_path / f"{name}.xlsx")
        fill_in(tmp_path / f"{name}.xlsx", measured=False)
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "blind.xlsx") for row in sheet.values for cell in row]
    assert not [
        word for word in ("placebo", "high", "arid") if word in str(cells) + render(blind) + render(blind, "html")
    ]
    assert {plot.get("dose") for plot in blind.plots} == {None}
    blind.write_key(tmp_path / "key.csv")
    coded, decoded = (analyze(tmp_path / "blind.xlsx", key=key) for key in (None, tmp_path / "key.csv"))
    expected = analyze(tmp_path / "plain.xlsx")
    assert decoded.models[decoded.main_model].means == pytest.approx(expected.models[expected.main_model].means)
    assert coded.models[coded.main_model].sed == pytest.approx(expected.models[expected.main_model].sed)
    assert "still_coded" in [one.code for one in coded.warnings]
    plan(spec, seed=4, blind=True).write_key(tmp_path / "other.csv")
    with pytest.raises(InputError, match="This key is for the seed 4"):
        analyze(tmp_path / "blind.xlsx", key=tmp_path / "other.csv")


def test_the_order_of_the_codes_gives_nothing_away():
    orders = Counter(
        tuple(np.argsort([one.code for one in book.key])) for book in books(NAMED | {"plan": {"blind": True}}, 300)
    )
    assert len(orders) == 6
    assert stats.chisquare(list(orders.values())).pvalue > 0.001


def test_the_command_writes_the_key_or_nothing(run, tmp_path):
    spec = CONFIGS / "rcbd.yaml"
    (tmp_path / "book-key.csv").write_text("mine")
    assert run("plan", spec, "--blind", "-o", "book.xlsx", "-o", "book.pdf").status == 2
    assert [path.name for path in tmp_path.iterdir()] == ["book-key.csv"]
    assert run("plan", spec, "--blind", "-o", "book.csv", "--key", "secret.csv").status == 0
    assert set(pd.read_csv("book.csv")["treatment"]) == set(pd.read_csv("secret.csv")["code"])


def test_fillers_complete_the_field_and_change_no_plot():
    book = plan(RCBD, seed=1, rows=3, columns=5, order="serpentine", fillers=True)
    assert sorted((one.row, one.column) for one in [*book.map, *book.fillers]) == [
        (r, c) for r in (1, 2, 3) for c in range(1, 6)
    ]
    assert book.plots == plan(RCBD, seed=1, rows=3, columns=5, order="serpentine").plots
    assert [one.code for one in plan(RCBD, fillers=True).warnings] == ["no_fillers"]


def touching(book):
    at = {(plot.get("site"), plot["row"], plot["column"]): plot for plot in book.plots}
    pairs = [(one, at.get(other)) for (s, r, c), one in at.items() for other in ((s, r + 1, c), (s, r, c + 1))]
    return sum(b is not None and a["block"] != b["block"] and a["treatment"] == b["treatment"] for a, b in pairs)


@pytest.mark.parametrize(
    ("spec", "layout"),
    [
        ({"design": {"type": "rcbd", "treatments": 12, "blocks": 30}, "sites": 2}, {}),
        ({"design": {"type": "rcbd", "treatments": 6, "blocks": 9}}, {"block_shape": "3x2"}),
        ({"design": {"type": "grcbd", "treatments": 4, "blocks": 5, "replicates": 2}}, {"together": True}),
        (SPLIT, {}),
    ],
)
def test_no_treatment_touches_itself_and_the_design_is_kept(spec, layout):
    free, kept = (list(books(spec | {"plan": layout | {"avoid_neighbours": avoid}}, 8)) for avoid in (False, True))
    assert (sum(map(touching, free)) > 0, sum(map(touching, kept))) == (True, 0)
    for one, other in zip(free, kept, strict=True):
        assert Counter((p["block"], p["treatment"]) for p in one.plots) == Counter(
            (p["block"], p["treatment"]) for p in other.plots
        )
        assert len({(p.get("whole_plot"), p.get("water")) for p in other.plots}) in (1, 8)


def test_every_arrangement_that_is_left_is_equally_likely():
    spec = {"design": {"type": "rcbd", "treatments": list("ABC"), "blocks": 3}, "plan": {"avoid_neighbours": True}}
    drawn = Counter("".join(plot["treatment"] for plot in book.plots) for book in books(spec, 1200))
    rows = list(permutations("ABC"))
    apart = [(a, b) for a in rows for b in rows if all(x != y for x, y in zip(a, b, strict=True))]
    assert set(drawn) == {"".join(a + b + d) for a, b in apart for c, d in apart if b == c}
    assert stats.chisquare(list(drawn.values())).pvalue > 0.001
    assert "restricts the randomisation" in render(plan(spec), "markdown")


@pytest.mark.slow
def test_keeping_neighbours_apart_makes_the_f_test_cautious_where_neighbours_are_alike():
    def along(count):
        return 0.6 ** np.abs(np.subtract.outer(np.arange(count), np.arange(count)))

    rng, rates = np.random.default_rng(1), []
    for avoid in (False, True):
        spec = {"design": {"type": "rcbd", "treatments": 6, "blocks": 4}, "plan": {"avoid_neighbours": avoid}}
        orders = np.array([[int(plot["treatment"]) for plot in book.plots] for book in books(spec, 2000)]).reshape(
            -1, 4, 6
        )
        fields = rng.multivariate_normal(np.zeros(24), np.kron(along(4), along(6)), (20, 2000)).reshape(20, -1, 4, 6)
        y = np.take_along_axis(fields, orders.argsort()[None], -1)
        y -= y.mean(axis=-1, keepdims=True)
        means = y.mean(axis=-2, keepdims=True)
        f = 4 * (means**2).sum(axis=(-1, -2)) / 5 / (((y - means) ** 2).sum(axis=(-1, -2)) / 15)
        rates.append(np.mean(f > stats.f.isf(0.05, 5, 15)))
    assert rates[1] < 0.04 < rates[0] < 0.06


def test_a_design_with_no_blocks_has_no_borders():
    with pytest.raises(InputError, match="this design has none"):
        plan({"design": {"type": "crd", "treatments": 4, "replicates": 3}}, avoid_neighbours=True)


def in_blocks(**units):
    spec = {"design": {"type": "rcbd", "treatments": 4, "blocks": 12}, "units": {"data": PIGLETS, "id": "tag", **units}}
    return plan(spec, seed=1), advise(spec | {"assume": {"sigma": 1}})


def test_sex_is_a_class_wherever_it_is_named():
    book = in_blocks(block_on=["sex", "start_weight"])[0].to_frame()
    assert set(book.groupby("block")["sex"].nunique()) == {1}


def test_litter_numbers_are_queried_as_quantities_and_kept_whole_as_classes():
    for result in in_blocks(block_on=["litter", "start_weight"]):
        assert "blocked_on_labels" in [one.code for one in result.warnings]
    book = in_blocks(block_on="start_weight", block_within="litter")[0]
    assert (set(book.to_frame().groupby("block")["litter"].nunique()), book.warnings) == ({1}, ())


def test_random_blocks_are_owned_up_to_at_the_top():
    book, advice = in_blocks()
    assert "put in blocks at random" in book.summary[0]
    assert "put in blocks at random" in " ".join(advice.summary)


def test_piglets_are_blocked_and_then_penned_and_the_advice_credits_that():
    spec = {"design": {"type": "rcbd", "treatments": 4, "blocks": 3}, "unit_name": "pen"}
    spec |= {"subsamples": {"count": 4, "name": "piglet"}, "units": {"data": PIGLETS, "id": "tag"}}
    spec |= {"covariates": [{"name": "start_weight", "explains": 0.5}], "assume": {"sigma": 1, "subsample_sd": 4}}
    book = plan(spec, seed=1).to_frame()
    assert book.groupby("pen").size().tolist() == [4] * 12
    assert np.sort(book["start_weight"].to_numpy().reshape(3, 16)).ravel().tolist() == sorted(PIGLETS["start_weight"])
    left = book.groupby("block")["start_weight"].var().mean() / PIGLETS["start_weight"].var()
    assert advise(spec).models["two_way"].sed == pytest.approx((2 * (1 + 16 * (0.5 + 0.5 * left) / 4) / 3) ** 0.5)
    as_pens = plan(spec | {"units": spec["units"] | {"each_row": "pen"}}, seed=1)
    assert len(as_pens.left_over) == 36


def test_one_trials_key_says_nothing_of_another_with_the_same_seed():
    first, second = (
        plan({"design": {"type": "crd", "treatments": labels, "replicates": 3}}, seed=7, blind=True).key
        for labels in (["a", "b", "c"], ["x", "y", "z"])
    )
    assert [one.code for one in first] != [one.code for one in second]


def filled(book, path, values):
    """The workbook, with each of some columns filled in by a function of the row."""
    book.write(path)
    workbook = openpyxl.load_workbook(path)
    for number, row in enumerate(book.plots, 2):
        for name, value in values.items():
            workbook.active.cell(number, list(row).index(name) + 1).value = value(row)
    workbook.save(path)
    return path


def test_a_book_is_analysed_by_the_test_and_the_alpha_that_it_was_planned_for(tmp_path):
    design, draw = {"type": "rcbd", "treatments": ["a", "b", "none"], "blocks": 4}, np.random.default_rng(1).normal
    book = plan(
        {
            "design": design,
            "assume": {"sigma": 1},
            "goal": {"difference": 1, "test": "dunnett", "control": "none", "alpha": 0.1},
        },
        seed=1,
    )
    found = analyze(filled(book, tmp_path / "book.xlsx", {"response": lambda row: draw()}))
    main = found.models[found.main_model]
    assert (found.alpha, main.family, {one.second for one in main.differences}) == (0.1, "dunnett", {"none"})


def test_a_starting_value_need_be_written_only_once(tmp_path):
    spec = {
        "design": {"type": "crd", "treatments": 3, "replicates": 6},
        "times": [1, 2, 3],
        "covariates": [{"name": "birth", "level": "unit", "explains": 0.5}],
        "assume": {"sigma": 1, "time_correlation": 0.8},
        "goal": {"difference": 1},
    }
    book, rng = plan(spec, seed=1), np.random.default_rng(1)
    birth, later = rng.normal(size=1000), rng.normal(size=(1000, 4))
    response = {"response": lambda row: birth[row["plot"]] + later[row["plot"], int(row["time"])]}
    always = analyze(filled(book, tmp_path / "a.xlsx", response | {"birth": lambda row: birth[row["plot"]]}))
    once = analyze(
        filled(
            book,
            tmp_path / "b.xlsx",
            response | {"birth": lambda row: birth[row["plot"]] if row["time"] == "1" else None},
        )
    )
    assert (len(once.covariates.declared), once.left_out) == (1, ())
    assert once.models[once.main_model].means == pytest.approx(always.models[always.main_model].means)
