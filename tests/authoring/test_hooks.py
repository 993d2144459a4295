"""Plugins that add warnings and report formats."""

import pytest

from advisor import PluginError, advise, render
from advisor.disk import bundled_files
from trials import generated

PIGLETS = bundled_files.examples()["piglets"]
SOURCE = """
import advisor

@advisor.hookimpl
def advisor_check_advice(advice):
    print("noise")
    return [("many_animals", f"{advice.design.n} animals need a licence.")] if advice.design.n > 50 else None

def outline(document, data):
    return f"{document.title}: {len(data['summary'])} sentences, {document.sections[-1].heading}\\n"

@advisor.hookimpl
def advisor_report_formats():
    return {"Outline": advisor.ReportFormat(outline, ".out")}
"""


@pytest.fixture
def plugins(tmp_path):
    def write(source=SOURCE):
        (tmp_path / "extras.py").write_text(source)
        (tmp_path / "plugins.yaml").write_text("plugins: {extras: {module: extras.py}}")
        return tmp_path / "plugins.yaml"

    return write


def test_a_check_adds_its_warning_where_it_applies(plugins, capsys):
    assert "60 animals need a licence." in render(advise(PIGLETS, plugins=plugins()))
    assert advise({"design": {"type": "crd", "treatments": 2, "replicates": 4}}, plugins=plugins()).warnings == ()
    assert capsys.readouterr().out == ""


def test_a_check_that_fails_leaves_the_advice_standing(plugins):
    advice = advise(PIGLETS, plugins=plugins(SOURCE.replace("design.n >", "design.animals >")))
    assert advice.models == advise(PIGLETS).models
    assert (advice.warnings[-1].code, "'extras'" in advice.warnings[-1].message) == ("plugin_problem", True)


def test_a_format_serves_every_command(plugins, run, tmp_path):
    file, expected = plugins(), "Piglet diets: 3 sentences, Assumptions and defaults\n"
    assert render(advise(PIGLETS), "outline", plugins=file) == expected
    assert run("advise", PIGLETS, "--plugins", file, "-o", "a.out").status == 0
    assert (tmp_path / "a.out").read_text() == expected
    generated(1).to_csv(tmp_path / "t.csv")
    for words in (["plan", PIGLETS], ["analyze", "t.csv", "--response", "y", "--treatment", "t"]):
        assert run(*words, "--plugins", file, "-f", "OUTLINE").out.endswith("Assumptions and defaults\n")
    assert "the format outline" in run("plugins", "list", "--plugins", file).out
    assert run("plugins", "check", "extras", "--plugins", file).status == 0


def test_an_unknown_format_is_bad_input(plugins, run):
    status, _, err = run("advise", PIGLETS, "--plugins", plugins(), "-f", "outlin")
    assert (status, "Did you mean 'outline'?" in err) == (2, True)


def test_a_format_cannot_replace_a_built_in_one_and_is_blamed_for_its_faults(plugins):
    assert "built-in formats" in advise(PIGLETS, plugins=plugins(SOURCE.replace("Outline", "json"))).warnings[0].message
    with pytest.raises(PluginError, match="Plugin 'extras' failed: KeyError"):
        render(advise(PIGLETS), "outline", plugins=plugins(SOURCE.replace("'summary'", "'absent'")))
