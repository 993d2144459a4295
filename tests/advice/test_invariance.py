"""The advice depends on neither the order, the origin nor the unit of the covariates."""

import pytest
from hypothesis import given, settings, strategies as st

from advisor import advise
from depth import DEPTH
from strategies import specs

ASSUME = {"assume": {"sigma": 2, "block_sd": 1.5, "cell_sd": 0.5}}
FIELDS = ["rank", "error_df", "contrasts_estimable", "expected_mse", "sed", "sed_worst", "sed_reported", "type_i_error"]


def structure(advice):
    found = advice.covariates
    kinds = [(relation.model, relation.other, relation.kind) for relation in advice.relations]
    return found.condition, found.max_useful, found.rank_added, advice.equivalent, kinds


def figures(advice):
    found = {(name, field): getattr(model, field) for name, model in advice.models.items() for field in FIELDS}
    return {key: value for key, value in found.items() if value is not None}


def moved(values, unit, origin):
    if isinstance(values, list):
        return [moved(value, unit, origin) for value in values]
    return float(f"{(values + origin) * unit:.15g}")  # as someone would type it


@settings(max_examples=16 * DEPTH)
@given(specs(measured=True, most=3), st.data())
def test_figures(spec, data):
    spec["covariates"][0]["explains"] = 0.3
    changed = []
    for covariate in data.draw(st.permutations(spec["covariates"])):
        unit = data.draw(st.sampled_from([1e-12, -1, 1.8, 1e9]))
        origin = data.draw(st.sampled_from([0, 273.15, -1.7e9]))
        changed.append(covariate | {"values": moved(covariate["values"], unit, origin)})
    before, after = advise(spec | ASSUME), advise(spec | ASSUME | {"covariates": changed})
    assert structure(after) == structure(before)
    assert figures(after) == pytest.approx(figures(before), rel=1e-6)


@given(specs(), st.data())
def test_order_with_and_without_values(spec, data):
    shuffled = data.draw(st.permutations(spec["covariates"]))
    assert structure(advise(spec | {"covariates": shuffled})) == structure(advise(spec))


@pytest.mark.parametrize("unit", [1e-9, 1e12])
def test_the_unit_of_the_response(unit):
    def advice(scale):
        design = {"type": "grcbd", "treatments": 3, "blocks": 3, "replicates": [[2, 1, 2], [2, 2, 3], [1, 2, 2]]}
        assume = {key: sd * scale for key, sd in ASSUME["assume"].items()}
        return advise({"design": design, "assume": assume, "goal": {"difference": 3 * scale}}).models

    scaled = advice(unit)
    for name, model in advice(1).items():
        assert (scaled[name].sed / unit, scaled[name].power) == pytest.approx((model.sed, model.power), rel=1e-6)
        assert scaled[name].blocks_needed == model.blocks_needed
