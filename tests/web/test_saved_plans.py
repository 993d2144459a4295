"""Any spec that is opened on the page, and saved again, is the same spec."""

import json
from pathlib import Path

import pytest

from advisor import InputError
from advisor.choosing.request import asks_for_a_choice, load_request
from advisor.disk.bundled_files import CONFIGS, examples
from advisor.fieldbook.blinding import coded_as
from advisor.registry import load_registry
from advisor.spec.uploads import only_uploads
from advisor.spec.yaml_parsing import parse_yaml
from advisor.study.loading import load_study
from advisor.web.page_forms import questions
from advisor.web.saved_plans import opened

TESTS = Path(__file__).parents[1]
FOLDERS = [
    CONFIGS / "guide",
    TESTS / "cases" / "advise",
    TESTS / "cases" / "structure",
    TESTS / "released" / "aca740d" / "specs",
    TESTS / "released" / "6fd192c" / "specs",
]
SPECS = [
    *examples().values(),
    *sorted((TESTS / "web" / "plans").glob("*.yaml")),
    *(path for one in FOLDERS for path in sorted(one.glob("*.yaml")) if "own_" not in path.name),
]


def meaning(text):
    if asks_for_a_choice(document := parse_yaml(text, "spec")):
        return load_request(document, load_registry()).spec.model_dump(warnings=False)
    try:
        study = load_study(parse_yaml(text, "spec"), load_registry())
    except InputError as error:
        return [problem.message for problem in error.problems]
    spec = study.spec.model_dump(
        exclude={"design": True, "plan": {"seed", "coded_as"}, "goal": {"test"}}, warnings=False
    )
    return spec, coded_as(study), study.design_type, study.keys.model_dump(warnings=False), study.questions.test


@pytest.mark.parametrize(
    ("path", "has_tables"),
    [*((path, True) for path in SPECS), *((path, False) for path in SPECS if ".csv" in path.read_text("utf-8"))],
    ids=lambda one: (
        f"{one.parent.name}-{one.stem}" if isinstance(one, Path) else "with its tables" if one else "before them"
    ),
)
def test_nothing_is_lost_or_changed(path, has_tables):
    text, registry = path.read_text("utf-8"), load_registry()
    tables = {one.name: one.read_bytes() for one in path.parent.glob("*.csv")}
    with only_uploads(tables if has_tables else {}):
        state = opened(text, registry)
    with only_uploads(tables):
        found = questions(json.dumps(state | {"step": "plan"}).encode(), registry)
        assert meaning(found["spec"]) == meaning(text)
        assert found["forms"]["plan"]["waiting"] == []


CROSSOVER = {"design.type": "crossover", "design.treatments": "4", "design.subjects": "12", "unit_name": "cow"}


def planned(answers):
    state = json.dumps({"step": "plan", "answers": answers}).encode()
    return parse_yaml(questions(state, load_registry())["spec"], "spec").data


@pytest.mark.parametrize(
    ("answers", "assume"),
    [
        ({"_noise": "sigma", "assume.sigma": "4"}, {"sigma": "4", "repeatability": "0.6"}),
        ({"_noise": "sigma", "assume.sigma": "4", "_among": "within"}, {"sigma": "4"}),
        (
            {"_noise": "published", "_figure": "sed", "assume.published.sed": "1", "assume.published.n": "8"},
            {"published": {"sed": "1", "n": "8"}},
        ),
    ],
)
def test_a_crossover_asks_which_variation_is_meant(answers, assume):
    assert planned(CROSSOVER | answers)["assume"] == assume


@pytest.mark.parametrize(
    ("when", "keys"),
    [("before", {}), ("baseline", {"baseline": "true"}), ("affected", {"affected_by_treatment": "true"})],
)
def test_a_covariate_is_asked_when_and_where_it_is_measured(when, keys):
    answers = {"covariates": ["0"], "covariates.0.name": "weight", "covariates.0._when": when}
    assert planned(CROSSOVER | answers)["covariates"] == [{"name": "weight", "level": "subject", **keys}]


@pytest.mark.parametrize("kind", load_registry().design_types)
def test_no_card_hides_a_question_that_must_be_answered(kind):
    def hidden(members, is_folded):
        for one in members:
            if "members" in one:
                yield from hidden(one["members"], is_folded or (one["kind"] == "optional" and not one["is_open"]))
            elif is_folded and (one["problem"] or (one["is_required"] and not one["answer"])):
                yield one["text"]

    found = questions(json.dumps({"step": "plan", "answers": {"design.type": kind}}).encode(), load_registry())
    assert [*hidden(found["forms"]["plan"]["members"], False)] == []


@pytest.mark.parametrize(("first", "count"), [("Variety", 2), ("Variety name", 2), ("Hot water treatment", 3)])
def test_only_a_heading_is_dropped_from_a_pasted_column(first, count):
    spec = planned({"design.type": "rcbd", "design.treatments": f"{first}\nAlder\nBirch"})
    assert len(spec["design"]["treatments"]) == count
