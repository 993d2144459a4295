"""A baseline is the response itself, so it is fitted on the response's scale; and it tells of a change too."""

import numpy as np
import pytest

from advisor import InputError, advise, analyze, plan

CELL_COUNTS = {
    "design": {"type": "rcbd", "treatments": 3, "blocks": 8},
    "response": {"name": "cells", "type": "log"},
    "covariates": [{"name": "before", "baseline": True, "explains": 0.75}],
    "assume": {"sigma": 1.2, "mean": 150},
    "goal": {"ratio": 0.5},
}
ROLES = {"response": "cells", "treatment": "treatment", "block": "block"}


def filled(spec=CELL_COUNTS):
    book, rng = plan(spec, seed=1).to_frame(), np.random.default_rng(1)
    before = rng.normal(3, 1.2, len(book))
    return book.assign(before=np.exp(before).round() + 1, cells=np.exp(before + rng.normal(0, 0.6, len(book))).round())


def slope(found):
    return found.models[found.main_model].slopes["before"].estimate


def test_a_logged_response_has_its_baseline_logged():
    book = filled().eval("cells = cells + 1")
    by_hand = analyze(book.assign(cells=np.log(book.cells), before=np.log(book.before)), **ROLES, covariates="before")
    assert slope(analyze(book, spec=CELL_COUNTS)) == pytest.approx(slope(by_hand))
    assert slope(analyze(book, **ROLES, log=True, baseline="before")) == pytest.approx(slope(by_hand))
    assert "trial$before <- log(trial$before)" in advise(CELL_COUNTS).r_code


def test_a_count_has_half_a_count_added_first():
    book = filled().eval("before = before - 1")
    by_hand = analyze(book.assign(before=np.log(book.before + 0.5)), **ROLES, counts=True, covariates="before")
    assert slope(analyze(book, **ROLES, counts=True, baseline="before")) == pytest.approx(slope(by_hand))


def test_a_measurement_has_it_as_it_stands():
    assert slope(analyze(filled(), **ROLES, baseline="before")) == slope(
        analyze(filled(), **ROLES, covariates="before")
    )


def test_a_baseline_with_no_logarithm_is_refused_by_its_row():
    book = filled().eval("cells = cells + 1")
    book.loc[book.index[2], "before"] = 0
    with pytest.raises(InputError, match="0 has no logarithm"):
        analyze(book, **ROLES, log=True, baseline="before")


def test_a_pilot_gives_the_share_of_the_logarithm(tmp_path):
    book = filled().eval("cells = cells + 1")
    book.to_csv(tmp_path / "raw.csv", index=False)
    book.assign(before=np.log(book.before)).to_csv(tmp_path / "logged.csv", index=False)

    def share(name, **covariate):
        pilot = {"data": str(tmp_path / name), **ROLES}
        spec = CELL_COUNTS | {"assume": {"pilot": pilot}, "covariates": [{"name": "before", **covariate}]}
        return advise(spec).covariates.declared[0].explains

    assert share("raw.csv", baseline=True) == pytest.approx(share("logged.csv", affected_by_treatment=False))


@pytest.mark.parametrize(("first", "with_first"), [(0, 1), (7, 0.7)])
def test_the_start_tells_of_a_change_by_regression_to_the_mean(first, with_first):
    """The start is the first time's value if that time is 0, and else is one gap before it."""
    spec = {
        "design": {"type": "crd", "treatments": 2, "replicates": 50},
        "times": [first, first + 7, first + 14],
        "response": {"summary": "change"},
        "covariates": [{"name": "start", "baseline": True}],
        "assume": {"sigma": 3, "time_correlation": 0.7},
        "goal": {"difference": 1.5},
    }
    chosen = advise(spec).recommendation
    left = 9 * (2 * (1 - 0.7**2) - (with_first * (1 - 0.7**2)) ** 2)
    assert chosen.covariates == ("start",)
    assert chosen.expected.expected_mse == pytest.approx(left)


def test_a_pilot_is_checked_with_its_baseline_logged(tmp_path):
    book = filled().eval("cells = cells + 1")
    book.loc[book.index[0], ["before", "cells"]] = 4000, 3000
    book.to_csv(tmp_path / "pilot.csv", index=False)
    spec = CELL_COUNTS | {"assume": {"pilot": {"data": str(tmp_path / "pilot.csv"), **ROLES}}}
    found = advise(spec | {"covariates": [{"name": "before", "baseline": True}]})
    assert "outlier" not in [one.code for one in found.warnings]


@pytest.mark.parametrize("shares", [({"w0": 0.25}, {"w0": 0}), ({"w0": 0.25}, {"w0": 0.05}), (None, None)])
def test_among_several_responses_it_is_the_baseline_of_one(shares):
    own = {"summary": "change", "assume": {"sigma": 1, "time_correlation": 0.5}, "goal": {"difference": 1.5}}
    spec = {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 8},
        "times": [0, 30, 60],
        "covariates": [{"name": "w0", "baseline": True}],
        "responses": [{"name": "fat", "explains": shares[1], **own}, {"name": "w", "explains": shares[0], **own}],
    }
    found = advise(spec).responses
    assert (found["w"].recommendation.covariates, found["fat"].recommendation.covariates) == (("w0",), ())
