"""A summary goes by the times themselves, however they are written, and whichever of them a site has."""

import numpy as np
import pandas as pd
import pytest

from advisor import advise, analyze

ROLES = {"response": "y", "treatment": "spray", "unit": "plot", "time": "when"}
VALUES = np.random.default_rng(1).normal(0, 1, (12, 4)) + np.outer(np.arange(12) % 3, [0, 3, 6, 9])


def table(labels):
    plot = np.repeat(np.arange(12), 4)
    return pd.DataFrame({"spray": plot % 3, "plot": plot, "when": np.tile(labels, 12), "y": VALUES.ravel()})


def means(found):
    return [*found.models[found.main_model].means.values()]


def by_spray(values):
    return pytest.approx(values.reshape(4, 3).mean(axis=0))


@pytest.mark.parametrize(
    ("labels", "places"),
    [
        (["28/11/2025", "05/12/2025", "19/12/2025", "02/01/2026"], [0, 7, 21, 35]),
        (["11/28/25", "12/5/25", "12/19/25", "1/2/26"], [0, 7, 21, 35]),
        (["02.06.2026", "09.06.2026", "01.07.2026", "07.07.2026"], [0, 7, 29, 35]),
        (["November", "December", "February", "April"], [0, 1, 3, 5]),
        (["mayo", "junio", "agosto", "septiembre"], [0, 1, 3, 4]),
    ],
)
def test_dates_and_months_in_any_order_of_the_rows(labels, places):
    found = analyze(table(labels).sample(frac=1, random_state=1), **ROLES, summary="audpc")
    assert means(found) == by_spray(np.trapezoid(VALUES, places))


def test_other_words_go_by_the_rows_with_a_warning_if_those_are_sorted():
    stages = table(["tillering", "booting", "heading", "ripening"])
    for rows, is_doubted in [
        (stages, False),
        (stages.sort_values("when"), True),
        (stages.sample(48, random_state=1), True),
    ]:
        codes = [one.code for one in analyze(rows, **ROLES, summary="change").warnings]
        assert ("order_of_times" in codes) == is_doubted


@pytest.mark.parametrize("summary", ["final", "slope"])
def test_each_site_has_its_own_ends(summary):
    rows = table([0, 7, 14, 21]).assign(site=lambda d: d["plot"] // 6)
    found = analyze(rows.assign(when=rows["when"] + rows["site"]), **ROLES, site="site", summary=summary)
    assert means(found) == by_spray(VALUES[:, -1] if summary == "final" else np.polyfit([0, 7, 14, 21], VALUES.T, 1)[0])


def test_the_last_value_needs_no_earlier_ones():
    rows = table([0, 7, 14, 21])
    found = analyze(rows.assign(y=rows["y"].where(rows["when"] == 21)), **ROLES, summary="final")
    assert means(found) == by_spray(VALUES[:, -1])
    assert means(analyze(rows, **ROLES, where="when=7")) == by_spray(VALUES[:, 1])


def test_a_baseline_cannot_explain_more_of_the_last_value_than_the_correlations_allow():
    spec = {
        "design": {"type": "crd", "treatments": 3, "replicates": 8},
        "times": 4,
        "covariates": [{"name": "start", "baseline": True, "explains": 0.6}],
        "response": {"summary": "final"},
        "assume": {"sigma": 2, "time_correlation": 0.7},
    }
    (message,) = [one.message for one in advise(spec).warnings if one.code == "baseline_too_good"]
    assert f"{0.7**8:.0%}" in message
