"""`advisor plugins check`: every built-in passes it, and plugins that are wrong on purpose do not."""

import re
from dataclasses import replace
from pathlib import Path

import pytest

from advisor import check_plugin
from advisor.api.advice import advice_for
from advisor.authoring import checks, closed_loop
from advisor.authoring.case import Case, Failure
from advisor.registry import load_registry
from depth import DEPTH

WITH_DESIGN_TYPES = [
    plugin.declaration.name
    for plugin in load_registry().plugins
    if plugin.declaration.name not in ("response_families", "scores", "treatment_structures", "dose_curves")
]
SQUARE = (Path(__file__).parents[1] / "square.py").read_text("utf-8")
EXAMPLE = "design: {type: square, treatments: 5}\nassume: {sigma: 2, row_sd: 1}\ngoal: {difference: 4}\n"
BASELINE = 'baseline="rows_and_columns",'
OWN_SIMULATION = '''
import numpy as np
from advisor import *

class Own(SimulatedSpec):
    """Skewed noise, with a variance of 4."""

    treatments: Treatments

    def build(self):
        count = len(self.treatments)
        models = usual_models(blocks=False, replicated=True)
        treatment = Factor(self.treatments, np.arange(count))
        return Design(treatment=treatment, factors={}, counts=np.full(count, 8), models=models, baseline="one_way")

    def simulate(self, run):
        return Findings(summary=["Fine."], sections=[], data={})

    def advise(self, run):
        return Decision(
            findings=self.simulate(run), design=self.build(), model="one_way", covariates=[], reason="Fine.",
            figures={"one_way": {"expected_mse": 4, "sed": 1}},
            draw=lambda rng, count: rng.gamma(4, size=(count, 8 * len(self.treatments), 1)),
        )

@hookimpl
def advisor_design_types():
    return {"square": Own}
'''


@pytest.mark.slow
@pytest.mark.parametrize("name", WITH_DESIGN_TYPES)
def test_every_built_in_passes(name, run, monkeypatch):
    if DEPTH == 1 and name not in ("grcbd", "incomplete_block", "field"):  # one of each kind starts another process
        monkeypatch.delitem(checks._OF_A_DESIGN, "determinism")
    status, out, _ = run("plugins", "check", name)
    assert (status, "FAILED" in out, "figures agree with simulated trials" in out) == (0, False, True), out


@pytest.fixture
def written(tmp_path):
    def write(source, example=EXAMPLE):
        (tmp_path / "mine.py").write_text(source, "utf-8")
        (tmp_path / "example.yaml").write_text(example)
        return tmp_path / "mine.py"

    return write


def with_fields(fields):
    return SQUARE.replace(BASELINE, f"{BASELINE} {fields},").replace(
        "import numpy", "import advisor\nfrom dataclasses import replace\nimport numpy"
    )


OWN_EXAMPLE = "design: {type: square, treatments: 3}"
WRONG = {
    "no docstring": (SQUARE.replace('"""A Latin', '# """'), "schema: Its class has no docstring"),
    "factor not named": (SQUARE.replace('("row", "column")\n', '("row",)\n'), "schema: .* no column_sd"),
    "crash": (
        SQUARE.replace("size = len(self.treatments)", "size = len(self.treatments); 1 / (size - 2)"),
        "schema: With 'treatments: 2' it crashes",
    ),
    "set order": (
        SQUARE.replace("Factor(self.treatments,", "Factor([str(hash(t)) for t in self.treatments],"),
        "determinism: A second run differs in",
    ),
    "factor left out": (
        SQUARE.replace('both = ["row", "column"]', 'both = ["row"]'),
        "precision: Where every factor varies",
    ),
    "size": (
        with_fields(
            'sizes={"side": advisor.Size(noun="rows", current=size, smallest=3,'
            " build=lambda n: replace(self.build(), counts=np.full(size**2, n)))}"
        ),
        "sizes: Size 'side' says there are 5 rows",
    ),
    "free shuffle": (with_fields("randomise=lambda shuffle: shuffle(size**2) % size"), "field book: .* not the design"),
    "no shuffle": (
        with_fields("randomise=lambda shuffle: (row + column) % size"),
        "field book: Every seed gives the same",
    ),
    "half a shuffle": (
        with_fields("randomise=lambda shuffle: (np.r_[shuffle(2), 2:size][row] + column) % size"),
        "field book: Line 1 .* never gets",
    ),
    "one place twice": (with_fields("places=np.column_stack([row, row])"), "field book: .* no two units the same"),
    "size of treatments": (
        with_fields(
            'sizes={"side": advisor.Size(noun="rows", current=size, smallest=3,'
            " build=lambda n: Square(treatments=n).build())}"
        ),
        "example: .* must keep the treatments",
    ),
    "typo": (
        SQUARE.replace("(row + column)", "(row + colum)"),
        r"example: .*'colum' is not defined \(at line \d+ of mine.py",
    ),
    "hook not marked": (f"{SQUARE}\ndef advisor_check_advice(advice): pass", "loads: .* is not marked"),
    "check of one type": (
        f"{SQUARE}\n@hookimpl\ndef advisor_check_advice(advice): advice.models['rows_and_columns']",
        "rcbd.yaml, advice check",
    ),
    "own seed": (
        with_fields("randomise=lambda shuffle: np.random.permutation(size)[(row + column) % size]"),
        "field book: One seed gives two",
    ),
    "format": (
        f"{with_fields('strata=()')}\n@hookimpl\ndef advisor_report_formats(): "
        "return {'x': advisor.ReportFormat(lambda page, data: data['models'] and 'x')}",
        "formats: The x report failed",
    ),
    "advice check": (
        f"{SQUARE}\n@hookimpl\ndef advisor_check_advice(advice): return 'odd'",
        "example: The check of plugin 'mine' was skipped",
    ),
    "version": (f"{SQUARE}PLUGIN_API = 9", "loads: it needs version 9"),
    "no example": (SQUARE.replace('"square"', '"other"'), "example: No example has 'type: other'"),
    "sed": (OWN_SIMULATION.replace('"sed": 1', '"sed": 0.95'), "precision: The SED of one_way is stated as 0.95"),
    "mse": (OWN_SIMULATION.replace('"expected_mse": 4', '"expected_mse": 4.2'), "precision: The expected MSE"),
    "nan": (OWN_SIMULATION.replace("data={}", "data={'x': np.nan}"), "formats: The json report failed"),
}


@pytest.mark.parametrize("fault", WRONG)
@pytest.mark.slow
def test_a_wrong_plugin_fails_and_is_told_why(fault, written, monkeypatch):
    source, message = WRONG[fault]
    if "determinism" not in message:  # that check starts another process
        monkeypatch.delitem(checks._OF_A_DESIGN, "determinism")
    with pytest.raises(AssertionError, match=message):
        check_plugin(written(source, OWN_EXAMPLE if "SimulatedSpec" in source else EXAMPLE))


@pytest.mark.slow
def test_the_closed_loop_says_what_it_can_see_and_sees_that(written, run, monkeypatch):
    out = " ".join(run("plugins", "check", written(SQUARE)).out.split())
    power, alpha = map(float, re.search(r"error of (\d+) points in a power, or ([\d.]+) in a type I", out).groups())
    assert (power < 6, alpha < 2.5) == (True, True)
    for field, points in {"power": power, "type_i_error": alpha}.items():

        def too_hopeful(study, field=field, points=points):
            advice = advice_for(study)
            expected = advice.recommendation.expected
            wrong = replace(expected, **{field: getattr(expected, field) + 1.5 * points / 100})
            return replace(advice, recommendation=replace(advice.recommendation, expected=wrong))

        monkeypatch.setattr(closed_loop, "advice_for", too_hopeful)
        with pytest.raises(Failure, match=field.replace("_i_", " I ")):
            closed_loop.closed_loop(
                Case(written(SQUARE).with_name("example.yaml"), plugins_file(written(SQUARE)), "mine")
            )


def plugins_file(module):
    module.with_name("plugins.yaml").write_text(f"plugins: {{mine: {{module: {module.name}}}}}")
    return module.with_name("plugins.yaml")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("source", "example"), [(SQUARE, EXAMPLE), (OWN_SIMULATION, OWN_EXAMPLE)], ids=["algebra", "own"]
)
def test_without_their_faults_the_same_files_pass(source, example, written, run):
    assert run("plugins", "check", written(source, example)).status == 0


def test_the_exit_status(written, run):
    status, out, _ = run("plugins", "check", written(WRONG["version"][0]))
    assert (status, "FAILED, loads" in out) == (1, True)
    status, _, err = run("plugins", "check", "rbcd")
    assert (status, "Did you mean 'rcbd'?" in err) == (2, True)
