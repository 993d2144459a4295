"""What holds for any spec: one model throughout, and power that never falls as the trial grows."""

import re

import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

from advisor import advise, analyze, vary
from depth import DEPTH
from structures import filled_book

TREATMENTS = st.integers(2, 4)
designs = st.one_of(
    st.fixed_dictionaries({"type": st.just("crd"), "treatments": TREATMENTS, "replicates": st.integers(3, 5)}),
    st.fixed_dictionaries(
        {
            "type": st.just("grcbd"),
            "treatments": TREATMENTS,
            "blocks": st.integers(3, 5),
            "replicates": st.integers(1, 3),
        }
    ),
    st.fixed_dictionaries(
        {"type": st.just("latin_square"), "treatments": st.integers(3, 4), "squares": st.integers(1, 2)}
    ),
    st.fixed_dictionaries(
        {
            "type": st.just("split_plot"),
            "main_treatments": TREATMENTS,
            "sub_treatments": st.just(2),
            "blocks": st.integers(3, 4),
        }
    ),
)
SDS = st.sampled_from([0, 0.3, 2])


@st.composite
def specs(draw):
    design = draw(designs)
    spec = {"design": design, "assume": {"sigma": 1}, "goal": {"difference": draw(st.sampled_from([0.7, 1.5]))}}
    levels = {"grcbd": ["block", "cell"], "latin_square": ["row"], "split_plot": ["block", "whole_plot"]}.get(
        design["type"], []
    )
    spec["assume"] |= {f"{level}_sd": draw(SDS) for level in levels}
    spec["plan"] = {"together": draw(st.sampled_from([None, True]))}
    if draw(st.booleans()):
        spec["subsamples"], spec["assume"]["subsample_sd"] = 2, 1.5
    if draw(st.integers(0, 2)) == 0:
        spec["sites"], spec["assume"]["site_treatment_sd"] = 3, draw(SDS)
    if draw(st.booleans()):
        level = draw(st.sampled_from([*levels, "unit"]))
        spec["covariates"] = [{"name": "x", "level": level, "explains": draw(st.sampled_from([0.1, 0.7]))}]
    return spec


@pytest.mark.slow
@settings(max_examples=8 * DEPTH)
@given(specs(), st.data())
def test_recommended_power_never_falls_as_a_trial_grows(spec, data):
    name, size = data.draw(st.sampled_from(sorted(advise(spec).recommendation.expected.sizes.items())))
    key = name if name in ("sites", "subsamples") else f"design.{name}"
    powers = [row["power"] for row in vary(spec, {key: [size.current + more for more in (0, 1, 2, 6)]}).rows]
    assert np.diff(powers).min() > -0.005  # where the power has reached a ceiling, this is a simulation's error


@settings(max_examples=6 * DEPTH)
@given(specs())
def test_advice_book_r_code_and_analysis_name_one_model(spec):
    advice = advise(spec)
    found, expected = analyze(filled_book(spec), spec=spec), advice.recommendation.expected
    main, code = found.models[found.main_model], advice.r_code
    fit = code[code.index("fit <- ") :]
    assert tuple(main.slopes) == advice.recommendation.covariates == tuple({*re.findall(r"\bx\b", fit)})
    if main.method != "reml":
        promised = [one.error_df for one in expected.effects.values()] or [expected.error_df]
        assert [test.error_df for test in main.effects.values()] == pytest.approx(promised, abs=0.01)
    for factor in {"block", "row", "column", "whole_plot"} & advice.design.factors.keys():
        assert factor in fit
        assert factor.replace("_", " ") in expected.terms
    assert (
        ("sites" in spec)
        == ("site ×" in expected.terms)
        == ("random site:" in main.terms or "site:" in " ".join(found.assumptions) + main.terms)
    )
    assert expected.title in advice.protocol


@settings(max_examples=5 * DEPTH)
@given(specs(), SDS)
def test_the_model_does_not_change_with_a_guessed_sd(spec, sd):
    spec["covariates"] = []
    guessed = {key: sd for key in spec["assume"] if key.endswith("_sd") and key != "cell_sd"}
    other = spec | {"assume": spec["assume"] | guessed}
    assert advise(spec).recommendation.model == advise(other).recommendation.model
