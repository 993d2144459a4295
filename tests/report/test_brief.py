"""The answer first: the key figures, the brief report, and the protocol."""

import re

import docx
import numpy as np
import pytest
from scipy import optimize, stats

from advisor import InputError, advise, render, write_protocol
from advisor.disk import bundled_files

WHEAT = {"design": {"type": "rcbd", "treatments": 12, "blocks": 4}, "assume": {"cv": "8%", "mean": 6}}
WHEAT |= {"goal": {"difference": 0.6}, "treatment_name": "variety", "response": {"name": "yield", "unit": "t/ha"}}
CROWDED = {
    "name": "A long name " * 15,
    "design": {"type": "rcbd", "treatments": {f"factor number {at}": 2 for at in range(5)}, "blocks": 2},
    "covariates": [{"name": f"covariate {at}", "level": "block", "explains": 0.1} for at in range(8)],
    "assume": {"sigma": 1},
    "goal": {"difference": 1},
}


def power(blocks, df, squares):
    """Of an F test on `df`, where the treatments' effects have this sum of squares."""
    return stats.ncf.sf(stats.f.isf(0.05, df, 11 * (blocks - 1)), df, 11 * (blocks - 1), blocks * squares / 0.48**2)


@pytest.mark.parametrize("test", ["overall", "pair", "tukey"])
def test_the_key_figures_whatever_the_goal(test):
    found = advise(WHEAT | {"goal": {"difference": 0.6, "test": test}}).key_figures
    assert found.lsd == pytest.approx(stats.t.isf(0.025, 33) * 0.48 * 0.5**0.5)
    for own, df in ((found.pair, 1), (found.f_test, 11)):
        assert own.power == pytest.approx(power(4, df, 0.18))
        assert own.size.needed == next(blocks for blocks in range(2, 99) if power(blocks, df, 0.18) >= 0.8)
        assert own.size.units == 12 * own.size.needed
        detectable = optimize.brentq(lambda size, df=df: power(4, df, size**2 / 2) - 0.8, 0.1, 3)
        assert own.detectable_difference == pytest.approx(detectable, rel=1e-4)


def test_a_plain_trial_opens_with_what_it_can_do_and_no_theory():
    text = " ".join(render(advise(WHEAT), full=False).split())
    facts = [
        "too small",
        "two varieties would find a true difference of 0.6 t/ha",
        "LSD (5%) 0.691 t/ha",
        "use 11 blocks",
    ]
    assert [fact for fact in facts if fact not in text] == []
    assert not re.search("useful|two_way|sigma", text)


def test_a_crowded_brief_report_fits_60_lines_and_keeps_the_opening():
    advice = advise(CROWDED)
    text = render(advice, full=False)
    assert len(text.splitlines()) <= 60
    assert " ".join(advice.summary) in " ".join(text.split())
    assert "more: see them with --full" in " ".join(text.split())


def test_the_command_is_brief_unless_asked(run):
    path = bundled_files.examples()["piglets"]
    assert run("advise", path).out == render(advise(path), full=False)
    assert run("advise", path, "-f", "markdown").out == render(advise(path), "markdown")
    assert "any 2 independent ones equal the two-way ANOVA" in " ".join(run("advise", path).out.split())


@pytest.mark.parametrize("spec", [bundled_files.examples()["piglets"], WHEAT, WHEAT | {"goal": {"difference": 0.2}}])
def test_a_curve_skips_no_size_near_the_goal(spec):
    advice = advise(spec)
    needed, (curve,) = advice.recommendation.expected.blocks_needed, advice.power_curves
    assert set(range(needed - 2, needed + 2)) <= set(curve.counts)
    assert np.all(np.diff(curve.powers) > 0)


def protocol_of(spec, folder):
    write_protocol(advise(spec), folder / "protocol.docx", force=True)
    word = docx.Document(folder / "protocol.docx")
    gaps = [run.text for one in word.paragraphs for run in one.runs if run.font.highlight_color]
    return (
        " ".join(one.text for one in word.paragraphs),
        gaps,
        [[cell.text for cell in row.cells] for row in word.tables[0].rows],
    )


def test_the_protocol_has_what_arrive_asks(tmp_path):
    spec = WHEAT | {"unit_name": "pen", "subsamples": {"count": 3, "name": "pig"}, "assume": {"sigma": 1, "icc": 0.2}}
    text, gaps, table = protocol_of(spec | {"plan": {"seed": 5, "blind": ["assessors"]}}, tmp_path)
    facts = [
        "experimental unit is the pen",
        "pigs of one pen are subsamples",
        "the seed 5",
        "equally likely within each block",
    ]
    facts += ["an SD of 2.00 t/ha between the pigs", "take the measurements: blind", "analyses the data: not blind"]
    assert [fact for fact in facts if fact not in text.replace("1.00 t/ha between pens and 2.00", "2.00 t/ha")] == []
    assert table[-1] == ["In all", "48", "144"]
    assert any("excluding" in gap for gap in gaps)


def test_nobody_is_called_blind_without_grounds(tmp_path):
    assert "nobody who uses it is blind" in protocol_of(WHEAT, tmp_path)[0]
    assert protocol_of(WHEAT | {"plan": {"blind": True}}, tmp_path)[1].count("[To complete: blind, or not]") == 3


def test_a_protocol_keeps_text_as_text_and_replaces_no_file(tmp_path, run):
    text, _, table = protocol_of(
        {"name": "<w:p>\x07", "design": {"type": "crd", "treatments": ["a&b", "<i>"], "replicates": 3}}, tmp_path
    )
    assert ("<w:p>\\x07" in text, [row[0] for row in table[1:3]]) == (True, ["a&b", "<i>"])
    assert "already exists" in run("advise", bundled_files.examples()["rcbd"], "-o", "protocol.docx").err
    with pytest.raises(InputError, match="no valid analysis"):
        write_protocol(advise({"design": {"type": "crd", "treatments": 2, "replicates": 1}}), tmp_path / "none.docx")
