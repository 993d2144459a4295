import re
import shutil
from dataclasses import replace
from html.parser import HTMLParser
from xml.etree import ElementTree

import pytest

from advisor import advise, analyze, plan, render, simulate, vary
from advisor.contract.design import usual_models
from advisor.disk import bundled_files
from advisor.registry import load_registry
from advisor.study.design.models import named_model
from advisor.study.loading import load_study
from advisor.wording.advice.r_code import r_code
from r_session import needs_r, run_r
from trials import COLUMNS, generated

EXAMPLES = bundled_files.examples()
AWKWARD = ["<script>x</script>", "$a$ & b", '"><img src=x>', "{{ 1 }}"]
SPEC = {
    "name": AWKWARD[0],
    "design": {"type": "ch1", "treatments": AWKWARD, "blocks": AWKWARD},
    "covariates": [{"name": AWKWARD[2], "explains": 0.5}],
    "assume": {"sigma": 2, "block_sd": 1},
    "goal": {"difference": 2},
}
REPORTS = {
    "advice": (
        lambda: advise(SPEC),
        ["your trial", "number of blocks", "The layout", "Which models contain", "number of covariates"],
    ),
    "structure": (lambda: advise({"design": SPEC["design"]}), ["your trial", "The layout", "Which models contain"]),
    "soil": (lambda: simulate(EXAMPLES["soil_paper"], runs=10), ["samples go missing", "One simulated field"]),
    "soil advice": (
        lambda: advise(EXAMPLES["soil_paper"], runs=10),
        ["your trial", "samples go missing", "One simulated field"],
    ),
    "analysis": (
        lambda: analyze(generated(1).replace("T1", AWKWARD[2]), **COLUMNS),
        ["your trial", "Adjusted means", "Which models", "fitted values", "normal scores"],
    ),
    "plan": (lambda: plan(SPEC, seed=1), ["The layout from above"]),
    "what if": (lambda: vary(SPEC, {"design.blocks": "2:3"}), ["against the blocks"]),
}


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts = set(), set(), []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attributes}

    def handle_data(self, text):
        self.texts += [text] * bool(text.strip())


@pytest.mark.parametrize(("make", "captions"), REPORTS.values(), ids=REPORTS)
def test_a_report_stands_alone_with_its_answer_first(make, captions):
    result = make()
    html = render(result, "html")
    page = Page(html)
    assert not page.tags & {"script", "img", "link", "iframe"}
    assert not page.attributes & {"src", "href"}
    assert not re.search(r"url\(|@import|\bnan\b", html)
    sentences = Page(re.sub(r"(?s)<figure>.*?</figure>", "", html)).texts  # an analysis first draws its trial
    assert " ".join(sentences[3:]).startswith(" ".join(result.summary))
    assert all(line in page.texts for line in result.assumptions)
    found = re.findall(r"<figcaption>(.*)</figcaption>", html)
    assert [words for words, caption in zip(captions, found, strict=True) if words not in caption] == []
    for figure in re.findall(r"<figure>.*?</figure>", html, re.DOTALL):
        assert ElementTree.fromstring(figure).find(".//svg") is not None


def test_the_spec_in_a_report_makes_it_again(tmp_path):
    book = plan(SPEC, columns=8)
    *_, command, _, spec = Page(render(book, "html")).texts
    (tmp_path / "spec.yaml").write_text(spec, "utf-8")
    assert command == f"advisor plan spec.yaml --columns 8 --seed {book.seed}"
    assert plan(tmp_path / "spec.yaml", columns=8, seed=book.seed).plots == book.plots


def test_the_curve_is_the_power_at_each_size():
    advice = advise(EXAMPLES["rcbd"])
    (curve,) = advice.power_curves
    assert list(curve.powers) == pytest.approx(
        [row["power_two_way"] for row in vary(EXAMPLES["rcbd"], {"design.blocks": curve.counts}).rows]
    )
    assert curve.powers[curve.counts.index(len(advice.design.blocks))] == advice.recommendation.expected.goal_power


def test_the_protocol_paragraph():
    paragraph = advise(EXAMPLES["piglets"]).protocol
    facts = [
        "5 diets on 60 pens in 3 blocks",
        "2.99 kg between pens",
        "level of 0.05",
        "44% power",
        "take 7 blocks",
    ]
    assert [fact for fact in facts if fact not in paragraph] == []


@pytest.mark.skipif(not shutil.which("Rscript"), reason="running the R code needs R")
def test_the_r_code_fits_each_model(tmp_path):
    data = generated(1).rename(columns={"t": "treatment", "b": "block", "y": "response", "weight": "start `weight`"})
    data.to_csv(tmp_path / "book.csv", index=False)
    found = analyze(data, response="response", treatment="treatment", block="block", covariates="start `weight`").models
    spec = {"design": {"type": "rcbd", "treatments": sorted(set(data["treatment"])), "blocks": 3}}
    study = load_study(spec | {"covariates": [{"name": "start `weight`", "level": "unit"}]}, load_registry())
    models, script = usual_models(blocks=True, replicated=True), ""
    for model in models:
        code = r_code(study, named_model(model, (), (0,)), ["start `weight`"] * model.covariates)
        *lines, test, _ = code.splitlines()
        script += "\n".join([*lines, f'cat({test}[2, "F value"], "")\n'])
    assert run_r(script, tmp_path) == pytest.approx([found[model.name].f for model in models], rel=1e-5)


@pytest.mark.skipif(not shutil.which("Rscript"), reason="running the R code needs R")
def test_the_r_code_makes_the_planned_comparisons(tmp_path):
    needs_r("emmeans")
    spec = {"design": {"type": "rcbd", "treatments": ["010", "NA", "-N"], "blocks": 4}, "assume": {"sigma": 1}}
    spec["goal"] = {"difference": 3, "test": "dunnett", "control": "-N"}
    book = plan(spec, seed=1)
    filled = [{**plot, "response": number**2 % 7} for number, plot in enumerate(book.plots)]
    replace(book, plots=tuple(filled)).write(tmp_path / "book.csv")
    *lines, _, means, contrasts = advise(spec).r_code.splitlines()
    printed = run_r("\n".join([*lines, f"invisible{means}", f"cat(summary({contrasts})$estimate)"]), tmp_path)
    found = analyze(tmp_path / "book.csv", response="response", treatment="treatment", block="block", control="-N")
    assert printed == pytest.approx([pair.estimate for pair in found.models["two_way"].differences])
    assert "against the control ('-N')" in advise(spec).protocol
