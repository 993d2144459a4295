"""A plugin's family of responses reaches the advice, the book, the analysis and the page."""

import pytest
import statsmodels.api as sm

from advisor import InputError, advise, analyze, plan, render
from advisor.interview.form import Form
from advisor.interview.trial import ask_about_trial
from advisor.registry import load_registry
from structures import RCBD

INFECTION = """
import numpy as np
from advisor.plugin_api import CountedFamily, hookimpl

PLUGIN_API = 3


class Infection(CountedFamily):
    description = "So many infected out of a total"
    scale, ratio, is_share = "cloglog", "hazard ratio", True
    distribution, stabiliser = "binomial", "angles"

    def link(self, mean):
        return np.log(-np.log1p(-np.asarray(mean)))

    def natural(self, value):
        return np.clip(-np.expm1(-np.exp(value)), 1e-12, 1 - 1e-12)

    def slope(self, mean):
        return -(1 - mean) * np.log1p(-mean)

    def variance(self, mean):
        return mean * (1 - mean)

    def draw(self, rng, means, sizes):
        return rng.binomial(sizes.astype(int), means)

    def stabilised(self, means):
        return np.arcsin(np.sqrt(means))

    def from_stabilised(self, values):
        return np.sin(np.clip(values, 0, np.pi / 2)) ** 2


@hookimpl
def advisor_response_families():
    return {"infection": Infection()}
"""
SPEC = {
    "design": RCBD,
    "response": {"type": "infection", "out_of": 30},
    "assume": {"mean": "40%", "sigma": 0.001},
    "goal": {"treatment_means": [0.3, 0.4, 0.5]},
}


def plugins_with(source, folder):
    (folder / "infection.py").write_text(source)
    (folder / "plugins.yaml").write_text("version: 1\nplugins:\n  infection: {module: infection.py}\n")
    return folder / "plugins.yaml"


@pytest.fixture
def plugins(tmp_path):
    return plugins_with(INFECTION, tmp_path)


def test_the_advice_is_on_its_scale(plugins):
    advice = advise(SPEC, plugins=plugins)
    usual = advise(SPEC | {"response": {"type": "proportion", "out_of": 30}})
    # With no noise but chance, the link hardly matters to a test.
    assert advice.recommendation.expected.power == pytest.approx(usual.recommendation.expected.power, abs=0.02)
    assert "a hazard ratio" in " ".join(render(advice).split())
    assert 'quasibinomial(link = "cloglog")' in advice.r_code


def test_its_book_is_fitted_as_a_glm_is(plugins):
    book = plan(SPEC, seed=1, plugins=plugins).to_frame()
    # These vary less than by chance, so that there is no extra variance, and the fit is the plain GLM's.
    book["response"] = 6 + 3 * book["treatment"].astype(int) + book["block"].astype(int) + book.index % 2
    found = analyze(book, spec=SPEC, plugins=plugins)
    family = sm.families.Binomial(sm.families.links.CLogLog())
    expected = sm.GLM.from_formula("response + I(30 - response) ~ treatment + block", book, family=family).fit()
    pair = found.models[found.main_model].differences[0]
    assert (found.scale, -pair.estimate) == ("cloglog", pytest.approx(expected.params["treatment[T.2]"], rel=1e-4))
    assert "--family infection" in found._recipe.command
    assert "Hazard ratio" in render(found, "markdown")


def test_the_page_offers_it(plugins):
    form = Form({"design.type": "rcbd", "response.type": "infection"})
    ask_about_trial(form, load_registry(plugins))
    assert "response.out_of" in [question.key for question in form.questions]


def test_without_the_plugin_it_is_refused_by_name():
    with pytest.raises(InputError, match="'infection' is not valid here"):
        advise(SPEC)


def test_a_wrong_slope_is_noticed_on_loading(tmp_path):
    plugins = plugins_with(INFECTION.replace("-(1 - mean) * np.log1p(-mean)", "mean * (1 - mean)"), tmp_path)
    assert "slope is not the derivative of natural" in load_registry(plugins).problems[0]
