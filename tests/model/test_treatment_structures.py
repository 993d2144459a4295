"""Structures of treatments come through a hook, and reach the advice, the book, the analysis, a choice and the page."""

import pickle

import jsonschema
import pytest

from advisor import InputError, advise, analyze, choose, plan
from advisor.interview.form import Form
from advisor.interview.saved_spec import SavedForm
from advisor.interview.trial import ask_about_trial
from advisor.plugin_api import Factorial, TreatmentStructure
from advisor.registry import load_registry
from advisor.study.schema import spec_schema
from analysis.structured_trials import fill_in
from structures import RCBD, REGISTRY, SPLIT

PRODUCTS = """
from advisor.plugin_api import Labels, TreatmentSpec, TreatmentStructure, hookimpl

PLUGIN_API = 3


class Products(TreatmentSpec):
    makers: dict[str, Labels]

    def build(self):
        owners = {label: maker for maker, labels in self.makers.items() for label in labels}
        first, second = self.makers
        weights = [(1 if maker == first else -1) / len(self.makers[maker]) for maker in owners.values()]
        return TreatmentStructure(owners, {f"{first} against {second}": weights})


@hookimpl
def advisor_treatment_structures():
    return {"makers": Products}
"""
MAKERS = {"makers": {"north": ["a", "b"], "south": ["c", "d"]}}
SPEC = {"design": RCBD | {"treatments": MAKERS}, "assume": {"sigma": 2}}


@pytest.fixture
def plugins(tmp_path):
    (tmp_path / "products.py").write_text(PRODUCTS)
    (tmp_path / "plugins.yaml").write_text("version: 1\nplugins:\n  products: {module: products.py}\n")
    return tmp_path / "plugins.yaml"


def test_factors_under_their_key_are_the_usual_factorial():
    factors = {"A": 2, "B": ["low", "high"]}
    short, marked = (SPEC | {"design": RCBD | {"treatments": one}} for one in (factors, {"factors": factors}))
    assert advise(marked).to_dict() == advise(short).to_dict()
    jsonschema.validate(marked, spec_schema([REGISTRY.design_types["rcbd"]]))
    with pytest.raises(InputError, match=r"design\.treatments\.factors\.A: At least 2"):
        advise({"design": RCBD | {"treatments": {"factors": {"A": 1}}}})


def test_a_factor_may_still_be_called_factors():
    assert advise({"design": RCBD | {"treatments": {"factors": 2, "B": 2}}}).design.n == 16


def test_a_structures_own_contrast_is_sized_and_tested(plugins, tmp_path):
    # A mean of 8 plots less another has the variance 2 × 4 / 8.
    assert advise(SPEC, plugins=plugins).recommendation.expected.contrasts["north against south"].se == pytest.approx(1)
    plan(SPEC, seed=1, plugins=plugins).write(tmp_path / "book.xlsx")
    main = analyze(fill_in(tmp_path / "book.xlsx")).models["two_way"]
    a, b, c, d = main.means.values()
    assert main.contrasts["north against south"].estimate == pytest.approx((a + b - c - d) / 2)


def test_a_choice_keeps_the_structure(plugins):
    spec = {"choose": {"treatments": MAKERS, "field": {"rows": 4, "columns": 4}}, "assume": {"sigma": 2}}
    assert choose(spec, plugins=plugins).spec["design"]["treatments"] == MAKERS


def test_a_design_that_adds_to_the_treatments_refuses_their_contrasts(plugins):
    with pytest.raises(InputError, match="cannot keep their contrasts"):
        advise({"design": SPLIT | {"sub_treatments": MAKERS}}, plugins=plugins)


def test_the_page_keeps_a_structure_that_it_has_no_question_for(plugins):
    registry, saved = load_registry(plugins), SavedForm(SPEC)
    ask_about_trial(saved, registry)
    form = Form(saved.answers, saved.left_over())
    ask_about_trial(form, registry)
    assert (form.spec["design"]["treatments"], form.unanswered) == (MAKERS, [])


def test_a_structure_survives_being_sent_to_a_worker():
    plain, crossed = TreatmentStructure("ab", {"first": [1, -1]}), Factorial({"A": "ab", "B": "cd"})
    again = pickle.loads(pickle.dumps((plain, crossed)))
    assert again == (plain, crossed)
    assert (again[0].contrasts, again[1].factors) == ({"first": (1, -1)}, crossed.factors)
