"""A layout, or covariate values from a table, gives the advice of the same design written inline."""

import pandas as pd
import pytest
from scipy import stats

from advisor import InputError, advise
from trials import generated

REST = {"assume": {"sigma": 1, "block_sd": 1.5}, "goal": {"difference": 2}}
DATA = generated(1, counts=(0, 1, 2))
LEVELS = {"rain": "block", "heat": "cell", "weight": "unit"}
BLOCKS, TREATMENTS = sorted(set(DATA["b"])), sorted(set(DATA["t"]))
CELLS = [[DATA[(DATA["b"] == b) & (DATA["t"] == t)] for t in TREATMENTS] for b in BLOCKS]
DESIGN = {"type": "grcbd", "treatments": TREATMENTS, "blocks": BLOCKS, "replicates": [list(map(len, r)) for r in CELLS]}
INLINE = {
    "rain": DATA.groupby("b")["rain"].first().tolist(),
    "heat": [[cell["heat"].max() if len(cell) else None for cell in row] for row in CELLS],
    "weight": [[cell["weight"].tolist() for cell in row] for row in CELLS],
}
FIGURES = ["rank", "expected_mse", "sed", "sed_worst", "power", "type_i_error", "blocks_needed"]


def with_values(values, name):
    covariate = {"name": name, "level": LEVELS[name], "explains": 0.4, "values": values}
    return advise({"design": DESIGN, "covariates": [covariate]} | REST)


def layout(data, covariates, **keys):
    design = {"type": "layout", "data": data, "treatment": "t", "block": "b"} | keys
    return advise({"design": design, "covariates": covariates} | REST)


@pytest.mark.parametrize("name", LEVELS)
def test_tables_agree_with_inline_lists(name):
    expected, shuffled = with_values(INLINE[name], name), DATA.drop(columns="y").sample(frac=1, random_state=1)
    looked_up = with_values({"data": shuffled, "block": "b", "treatment": "t"}, name)
    for found in [looked_up, layout(shuffled, [{"name": name, "explains": 0.4}])]:
        assert found.covariates.declared == expected.covariates.declared
        pd.testing.assert_frame_equal(found.to_frame()[FIGURES], expected.to_frame()[FIGURES], rtol=1e-8)


def test_row_order_changes_nothing():
    assert layout(DATA[::-1], list(LEVELS)).to_dict() == layout(DATA, list(LEVELS)).to_dict()


def test_a_balanced_incomplete_block_design_has_its_known_precision():
    rows = [(block, (block + shift) % 7) for block in range(7) for shift in (0, 1, 3)]
    model = layout(pd.DataFrame(rows, columns=["b", "t"]), []).models["two_way"]
    # The variance of a difference is 2k / (λv) times sigma².
    assert (model.error_df, model.sed**2, model.sed_worst**2) == pytest.approx((8, 6 / 7, 6 / 7))


def test_a_layout_without_blocks():
    data = pd.DataFrame({"t": list("AABBBCCCC")})
    design = {"type": "layout", "data": data, "treatment": "t"}
    advice = advise({"design": design, "assume": {"sigma": 1}, "goal": {"difference": 2}})
    model = advice.models["one_way"]
    assert (advice.recommendation.model, model.sed_worst**2) == ("one_way", pytest.approx(1 / 2 + 1 / 3))
    powers = {n: stats.ncf.sf(stats.f.isf(0.05, 2, 3 * n - 3), 2, 3 * n - 3, 2 * n) for n in range(2, 20)}
    assert model.replicates_needed == min(n for n, power in powers.items() if power >= 0.8)


def test_a_covariate_that_is_not_a_column():
    with pytest.raises(InputError, match="Did you mean 'weight'"):
        layout(DATA, ["wieght"])
    advice = layout(DATA.assign(ph=None), [{"name": "ph", "level": "unit"}])
    assert not advice.covariates.declared[0].has_values
    assert "not_in_layout" in [warning.code for warning in advice.warnings]
    with pytest.raises(InputError, match="'heat' varies within a block"):
        layout(DATA, [{"name": "heat", "level": "block"}])


def test_a_file_name_is_enough_where_the_columns_have_the_usual_names(tmp_path):
    (tmp_path / "weather.csv").write_text("Block;Rain\n3;6,2\n1;7,1\n2;8,4\n9;1\n")
    spec = tmp_path / "spec.yaml"
    spec.write_text("design: {type: ch1, treatments: 2, blocks: 3}\ncovariates: [{name: rain, values: weather.csv}]")
    assert advise(spec).covariates.lambda_matrix.values == ((7.1,), (8.4,), (6.2,))


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (DATA[DATA["b"] != "B2"], "has no row for block 'B2'"),
        (DATA.assign(rain=DATA["heat"]), "The value for block 'B0' differs from that in row 0"),
        (DATA.assign(rain=DATA["rain"].mask(DATA["b"] == "B2")), "The value for block 'B2' is missing"),
        (DATA.rename(columns={"rain": "rainfall"}), "Did you mean 'rainfall'"),
    ],
)
def test_faulty_lookups(data, words):
    with pytest.raises(InputError, match=words):
        with_values({"data": data, "block": "b"}, "rain")
