"""Plugins whose models and figures are not the usual ones."""

import pytest

from advisor import TableSpec, advise, plan, read_layout

SOURCE = '''
from dataclasses import replace
import advisor

class Pens(advisor.DesignSpec):
    """Pens in blocks, with its own name for the analysis of their means."""

    def build(self):
        design = advisor.block_design("ABC", 4, 5)
        return replace(design, models=[replace(m, name=m.name.replace("cell", "pen")) for m in design.models])

class Decided(advisor.SimulatedSpec):
    """Blocks, with a decision that is given."""

    model: str
    build = Pens.build

    def simulate(self, run):
        return advisor.Findings(summary=["It is decided."], sections=[], data={})

    def advise(self, run):
        figures = {self.model: {"title": "my way", "terms": "my terms", "half_width": 1.5}}
        chosen = {"model": self.model, "covariates": [], "reason": "", "figures": figures}
        return advisor.Decision(findings=self.simulate(run), design=self.build(), **chosen)

@advisor.hookimpl
def advisor_design_types():
    return {"pens": Pens, "decided": Decided}
'''


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "own.py").write_text(SOURCE)
    (tmp_path / "plugins.yaml").write_text("plugins: {own: {module: own.py}}")
    return tmp_path / "plugins.yaml"


def test_a_field_book_names_a_model_that_analyze_has(plugins):
    spec = {"design": {"type": "pens"}, "assume": {"sigma": 1, "cell_sd": 1, "block_sd": 2}}
    assert advise(spec, plugins=plugins).recommendation.model == "pen_means"
    assert plan(spec, seed=1, plugins=plugins).summary[-1].endswith("--model cell_means")


@pytest.mark.parametrize(("model", "formula"), [("ancova", "~ treatment,"), ("unlisted", "~ block + treatment,")])
def test_the_protocol_and_r_code_follow_a_decision(plugins, model, formula):
    advice = advise({"design": {"type": "decided", "model": model}, "assume": {"sigma": 1}}, plugins=plugins)
    assert "analysed by my way (my terms)" in advice.protocol
    assert f"lm(response {formula}" in advice.r_code


def test_a_layout_gives_its_warnings_in_words(tmp_path):
    (tmp_path / "layout.csv").write_text("t,b\nA,1\nB,1\nA,2\nB,2\nTotal,1\n")
    design = read_layout(TableSpec(data=str(tmp_path / "layout.csv")), treatment="t", blocks=["b"])
    assert "labelled 'Total' count as units" in dict(design.units.warnings)["summary_rows"]
