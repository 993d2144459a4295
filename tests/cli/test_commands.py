import json
import os
import subprocess
import sys

import jsonschema
import pytest
import yaml

import advisor
from advisor.disk import bundled_files
from trials import COLUMNS, generated

PIGLETS = bundled_files.examples()["piglets"]


def test_version(run):
    assert run("--version") == (0, f"experiment-advisor {advisor.__version__}\n", "")


@pytest.mark.parametrize(
    ("format", "file"), [("text", "a.txt"), ("markdown", "a.md"), ("json", "a.json"), ("html", "a.html")]
)
def test_formats_on_standard_output_and_by_file_ending(run, tmp_path, format, file):
    expected = advisor.render(advisor.advise(PIGLETS), format)
    assert run("advise", PIGLETS, "--format", format, "--full") == (0, expected, "")
    assert run("advise", PIGLETS, "--output", file, "--full")[:2] == (0, "")
    assert (tmp_path / file).read_text("utf-8") == expected


def test_no_file_is_lost(run, tmp_path):
    assert run("examples", "piglets", "-o", "trial.yaml").status == 0
    (tmp_path / "notes.txt").write_text("mine")
    assert run("advise", "trial.yaml", "-o", "notes.txt").status == 2
    assert run("advise", "trial.yaml", "-o", "trial.yaml", "--force").status == 2
    assert run("examples", "sows", "-o", "trial.yaml").status == 2
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert (tmp_path / "trial.yaml").read_text("utf-8") == PIGLETS.read_text("utf-8")
    assert run("advise", "trial.yaml", "-o", "notes.txt", "--force").status == 0


@pytest.mark.parametrize("command", ["advise", "validate"])
def test_bad_input_exits_with_2(run, tmp_path, command):
    (tmp_path / "bad.yaml").write_text("design:\n  type: rcbd\n  treatments: 3\n  blokcs: 4\n")
    found = run(command, "bad.yaml")
    assert found[:2] == (2, "")
    assert found.err.startswith("Error: bad.yaml, line 4, design.blokcs: Unknown key")
    assert "Did you mean 'blocks'?" in found.err


ANALYZE = ["analyze", "trial.csv", "--response", "y", "--treatment", "t", "--block", "b"]


def test_analyze(run):
    generated(1).to_csv("trial.csv", index=False)
    expected = advisor.analyze("trial.csv", **COLUMNS, covariates=["rain", "heat"], subsets=True, alpha=0.1)
    found = run(*ANALYZE, "--covariate", "rain", "--covariate", "heat", "--subsets", "--alpha", "10%", "-f", "json")
    assert (found.status, json.loads(found.out)) == (0, expected.to_dict())
    assert run(*ANALYZE, "-o", "trial.csv", "--force").status == 2
    assert run(*ANALYZE, "--decimal", "dot").err.startswith("Error: --decimal: 'dot' is not valid")


def test_simulate(run):
    soil = bundled_files.examples()["soil_paper"]
    found = run("simulate", soil, "--runs", 20, "--seed", 20260101, "--workers", 1, "--chunk-size", 7, "-f", "json")
    assert (json.loads(found.out), found.err) == (advisor.simulate(soil, runs=20, seed=20260101).to_dict(), "")
    assert run("simulate", soil, "--workers", 0).err.startswith("Error: --workers: This must be at least 1")


def test_a_terminal_gets_a_progress_bar(run, monkeypatch):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr("advisor.cli.output._PATIENCE", 60)
    assert run("advise", PIGLETS).err == ""
    monkeypatch.setattr("advisor.cli.output._PATIENCE", 0)
    assert "Working" in run("advise", PIGLETS).err
    found = run("simulate", bundled_files.examples()["soil_paper"], "--runs", 20, "-f", "json")
    assert "Simulating" in found.err
    assert json.loads(found.out)["runs"] == 20


def test_plan(run, tmp_path):
    found = run("plan", PIGLETS, "--seed", 5, "--output", "book.csv", "--columns", 10, "--order", "serpentine")
    advisor.plan(PIGLETS, seed=5, columns=10, order="serpentine").write("expected.csv")
    assert (found.status, "with the seed 5" in found.out) == (0, True)
    assert (tmp_path / "book.csv").read_bytes() == (tmp_path / "expected.csv").read_bytes()
    assert [run("plan", PIGLETS, "-o", "book.csv", *force).status for force in ([], ["--force"])] == [2, 0]
    assert run("plan", PIGLETS, "-o", "book.txt").status == 2
    assert run("plan", PIGLETS, "--rows", 2, "--columns", 2).err.startswith("Error: --rows: 2 rows by 2 columns")


def test_a_book_never_replaces_its_own_units(run, tmp_path):
    (tmp_path / "herd.csv").write_text("tag\n1\n2\n3\n4\n")
    (tmp_path / "spec.yaml").write_text(
        "design: {type: rcbd, treatments: 2, blocks: 2}\nunits: {data: herd.csv, id: tag}"
    )
    assert "its own input" in run("plan", "spec.yaml", "-o", "herd.csv", "--force").err


def test_vary(run, tmp_path):
    flags = ["--vary", "design.blocks=3:4", "--vary", "assume.sigma=2,3"]
    expected = advisor.vary(PIGLETS, {"design.blocks": [3, 4], "assume.sigma": [2, 3]})
    assert run("advise", PIGLETS, *flags).out == advisor.render(expected)
    assert run("advise", PIGLETS, *flags, "-o", "table.csv").status == 0
    assert (tmp_path / "table.csv").read_bytes().decode() == advisor.render(expected, "csv")
    assert run("advise", PIGLETS, "--vary", "design.blocks").err.startswith("Error: --vary: 'design.blocks' has no '='")
    assert run("advise", PIGLETS, "--format", "csv").status == 2


def test_our_own_fault_exits_with_1(run, monkeypatch):
    monkeypatch.setattr("advisor.api.advice.advise_on", lambda *_: 1 / 0)
    found = run("advise", PIGLETS)
    assert found.status == 1
    assert found.err.startswith("Internal error: ZeroDivisionError")


def test_every_example_is_listed_valid_and_fits_the_schema(run, tmp_path):
    listing, schema = run("examples").out, json.loads(run("schema").out)
    assert run("examples", "-o", "all").status == 0
    copies = list((tmp_path / "all").iterdir())
    assert {"piglets", "radish", "sows", "layers", "rcbd"} <= {copy.stem for copy in copies}
    validator = jsonschema.Draft202012Validator(schema)
    for copy in copies:
        assert copy.stem in listing
        assert "is valid" in run("validate", copy).out
        validator.validate(yaml.safe_load(copy.read_text("utf-8")))
    with pytest.raises(jsonschema.ValidationError):
        jsonschema.validate({"design": {"type": "rcbd", "treatments": 3, "blocks": 4, "plots": 2}}, schema)


def test_plugins_list_shows_a_failure(run, tmp_path):
    (tmp_path / "mine.yaml").write_text("plugins: {mine: {module: absent_module}, ch2: {enabled: false}}")
    found = run("plugins", "list", "--plugins", "mine.yaml")
    rows = [line.split()[:2] for line in found.out.splitlines()]
    assert found.status == 0
    assert all(row in rows for row in [["rcbd", "ok"], ["ch2", "disabled"], ["mine", "failed"]])


def with_imports(*words):
    """A command's output, and the modules that it loaded."""
    script = "import atexit, sys; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"
    command = [sys.executable, "-c", f"{script}; from advisor.cli import main; main()", *map(str, words)]
    found = subprocess.run(command, capture_output=True, check=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    return found.stdout.decode("utf-8"), set(found.stderr.decode().split())


def test_a_report_pipes_as_utf_8_and_imports_nothing_slow():
    output, imported = with_imports("advise", PIGLETS, "--full")
    assert "Λ" in output
    assert "numpy" in imported
    assert not imported & {"pandas", "scipy.stats", "scipy.optimize", "fastapi", "jinja2", "docx", "reportlab"}
    assert not imported & {"advisor.analysis", "advisor.fieldbook", "advisor.authoring", "advisor_soil.setting"}


@pytest.mark.parametrize("words", ["--version", "--help", "advise --help", "plugins --help"])
def test_the_version_and_help_import_no_numerical_library(words):
    output, imported = with_imports(*words.split())
    assert "advisor" in output
    assert "typer" in imported
    assert not imported & {"numpy", "scipy", "pluggy", "yaml", "advisor.spec"}


def test_a_simulation_loads_none_of_the_advice():
    output, imported = with_imports("simulate", bundled_files.examples()["soil_paper"], "--runs", 2)
    assert "Soil study" in output
    assert not imported & {"advisor.advice", "advisor.results.advice", "advisor.results.analysis", "advisor.fieldbook"}
