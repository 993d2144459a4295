"""Every statement that the code can make has its sentence, with the facts that the sentence needs."""

import ast
import re
import string
from pathlib import Path

import pytest

import advisor
from advisor.text.statements import Statement
from advisor.wording.analysis.opening import MAY_BE_WRONG
from advisor.wording.sentences import SENTENCES, worded

PACKAGE = Path(advisor.__file__).parent


def keys_of(node, function):
    """Patterns for what an expression can be. A variable is followed to where its function sets it."""
    if isinstance(node, ast.Constant):
        return [re.escape(node.value)]
    if isinstance(node, ast.IfExp):
        return keys_of(node.body, function) + keys_of(node.orelse, function)
    if isinstance(node, ast.JoinedStr):
        return ["".join(re.escape(part.value) if isinstance(part, ast.Constant) else r"\w+" for part in node.values)]
    steps = [step for step in ast.walk(function) if isinstance(step, ast.Assign) and step.lineno < node.lineno]
    steps = sorted((step for step in steps if ast.unparse(step.targets[0]) == node.id), key=lambda step: step.lineno)
    return keys_of(steps[-1].value, function) if steps else []


def statements():
    """Each key's pattern, with the facts given; None for those where ** hides them."""
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "statements.py"}:
        body = ast.parse(path.read_text("utf-8")).body
        body += [method for node in body if isinstance(node, ast.ClassDef) for method in node.body]
        for function in [node for node in body if isinstance(node, ast.FunctionDef)]:
            for call in [node for node in ast.walk(function) if isinstance(node, ast.Call)]:
                if getattr(call.func, "id", None) in ("Statement", "warning"):
                    facts = {keyword.arg for keyword in call.keywords}
                    yield from ((key, None if None in facts else facts) for key in keys_of(call.args[0], function))


def needs(sentence):
    if callable(sentence):
        return set(sentence.__code__.co_varnames[: sentence.__code__.co_argcount])
    forms = sentence if isinstance(sentence, list) else [sentence]
    return {name for form in forms for _, name, _, _ in string.Formatter().parse(form) if name}


def test_every_statement_has_a_sentence_that_its_facts_fill():
    found = list(statements())
    assert len(found) > 100
    for pattern, facts in found:
        sentences = [sentence for key, sentence in SENTENCES.items() if re.fullmatch(pattern, key)]
        filled = [one for one in sentences if facts is None or needs(one) <= facts]
        assert filled, pattern
        assert any(not isinstance(one, list) or facts & {"count", "names"} for one in filled), pattern


def test_no_sentence_is_left_unused():
    patterns = {pattern for pattern, _ in statements()} | {"paragraph"}
    assert [key for key in SENTENCES if not any(re.fullmatch(pattern, key) for pattern in patterns)] == []


@pytest.mark.parametrize("name", ["{names}", "{0.__class__}", "the_covariates"])
def test_a_name_is_never_taken_for_a_field_or_a_key(name):
    assert worded(Statement("constant_covariate", names=[name])).startswith(f"{name} is the same everywhere")


def test_every_warning_that_a_result_may_be_wrong_comes_before_the_result():
    assert {key for key, text in SENTENCES.items() if "This result may be wrong." in str(text)} == set(MAY_BE_WRONG)
