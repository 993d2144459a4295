import sys
from pathlib import Path

import pytest

from advisor import InputError, PluginError, advise, render
from advisor.registry import load_registry

RCBD = {"design": {"type": "rcbd", "treatments": 3, "blocks": 4}}
LATIN = {"design": {"type": "square", "treatments": 5}, "assume": {"sigma": 2, "row_sd": 1, "column_sd": 3}}
SQUARE = (Path(__file__).parents[1] / "square.py").read_text("utf-8")


@pytest.fixture
def plugins(tmp_path):
    def write(entries, source=SQUARE):
        (tmp_path / "mine.py").write_text(source, "utf-8")
        (tmp_path / "plugins.yaml").write_text(f"plugins: {entries}")
        return tmp_path / "plugins.yaml"

    return write


def test_the_built_in_types():
    registry = load_registry()
    assert {"rcbd", "grcbd", "ch1", "ch2"} <= registry.design_types.keys()
    assert registry.problems == []


def test_a_users_plugin_gets_the_whole_advice(plugins):
    advice = advise(LATIN, plugins=plugins("{mine: {module: mine.py}}"))
    model = advice.models["rows_and_columns"]
    assert (model.error_df, model.sed) == (4 * 3, pytest.approx(2 * (2 / 5) ** 0.5))
    assert advice.recommendation.model == "rows_and_columns"
    assert "rows_and_columns" in render(advice)


def test_the_environment_names_the_file(plugins, monkeypatch):
    monkeypatch.setenv("ADVISOR_PLUGINS", str(plugins("{mine: {module: mine.py}}")))
    assert advise(LATIN).design.n == 25


def test_an_installed_entry_point(tmp_path, monkeypatch):
    (tmp_path / "installed_square.py").write_text(SQUARE, "utf-8")
    info = tmp_path / "squares-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: squares\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[experiment_advisor]\nsquares = installed_square\n")
    monkeypatch.syspath_prepend(tmp_path)
    assert advise(LATIN).design.n == 25


def test_defaults_fill_only_what_a_spec_leaves_out(plugins):
    file, design = plugins("{grcbd: {defaults: {replicates: 5}}}"), RCBD["design"] | {"type": "grcbd"}
    advice = advise({"design": design}, plugins=file)
    assert advice.design.n == 60
    assert "design.replicates = 5 (default)." in advice.assumptions
    assert advise({"design": design | {"replicates": 2}}, plugins=file).design.n == 24


def test_a_built_in_can_be_disabled_or_replaced(plugins):
    with pytest.raises(InputError, match="disabled"):
        advise(RCBD, plugins=plugins("{rcbd: {enabled: false}}"))
    file = plugins("{rcbd: {module: mine.py}}", SQUARE.replace('"square"', '"rcbd"'))
    assert advise({"design": {"type": "rcbd", "treatments": 4}}, plugins=file).design.n == 16


@pytest.mark.parametrize(
    ("entry", "source", "cause"),
    [
        ("{module: mine.py}", "def broken(:", "SyntaxError"),
        ("{module: mine.py}", "raise SystemExit(3)", "SystemExit"),
        ("{module: mine.py}", "", "offers no design type"),
        ("{module: mine.py}", SQUARE.replace('"square"', '"rcbd"'), "clashes with plugin 'rcbd'"),
        ("{module: mine.py}", SQUARE.replace("advisor_design_types", "advisor_designs"), "advisor_designs"),
        ("{module: mine.py, defaults: {treatment: 3}}", SQUARE, "Did you mean 'treatments'?"),
        ("{module: absent_module}", "", "absent_module"),
        ("{enabled: true}", "", "names no module"),
        ("{module: mine.py}", f"{SQUARE}PLUGIN_API = 4", "needs version 4 of the plugin API, but experiment-advisor"),
        ("{module: mine.py}", f"{SQUARE}PLUGIN_API = '1'", "which is no version"),
        ("{module: mine.py}", "from advisor import Novelty\nPLUGIN_API = 4", "needs a later plugin API"),
    ],
    ids=range(11),
)
def test_a_faulty_plugin_is_reported_and_the_rest_work(plugins, entry, source, cause):
    advice = advise(RCBD, plugins=plugins(f"{{mine: {entry}}}", source))
    (warning,) = advice.warnings
    assert (warning.code, advice.design.n) == ("plugin_problem", 12)
    assert cause in warning.message


def test_a_plugin_that_fails_on_a_valid_spec_is_named(plugins):
    file = plugins("{mine: {module: mine.py}}", SQUARE.replace('baseline="rows_and_columns"', 'baseline="absent"'))
    with pytest.raises(PluginError, match=r"Plugin 'mine' failed.*baseline"):
        advise(LATIN, plugins=file)


@pytest.mark.parametrize(
    "spec",
    [
        {"design": {"type": "lurking"}},
        {"design": RCBD["design"] | {"module": "lurking"}},
        RCBD | {"plugins": {"lurking": {"module": "lurking"}}},
    ],
)
def test_a_spec_cannot_cause_an_import(spec, tmp_path, monkeypatch):
    (tmp_path / "lurking.py").write_text(SQUARE, "utf-8")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.raises(InputError):
        advise(spec)
    assert "lurking" not in sys.modules


@pytest.mark.parametrize(("name", "kind"), [("mine", "augmented"), ("alpha", "alpha")])
def test_a_later_built_in_gives_way_to_a_users_plugin(name, kind, tmp_path):
    (tmp_path / "mine.py").write_text(SQUARE.replace('"square"', f'"{kind}"'), "utf-8")
    (tmp_path / "plugins.yaml").write_text(f"plugins: {{{name}: {{module: mine.py}}}}")
    advice = advise({"design": {"type": kind, "treatments": 4}}, plugins=tmp_path / "plugins.yaml")
    assert (advice.baseline, advice.warnings) == ("rows_and_columns", ())
    assert "partially_replicated" in load_registry(tmp_path / "plugins.yaml").design_types
