"""The page's reports are worded for someone who has no spec. No finished text is edited, so names stay as typed."""

import re

import pytest

from advisor import advise, render
from advisor.disk import bundled_files
from advisor.report.formats import render_for_the_page
from advisor.text.readers import in_plain_words
from advisor.wording.sentences import SENTENCES, _for_reader

TECHNICAL = re.compile(
    r"\b(?:assume|goal|costs|design)\.[a-z]|[a-z]_(?:sd|correlation|way|ancova)\b|In a (?:spec|terminal)| --[a-z]"
)


def on_the_page(spec):
    with in_plain_words():
        return re.sub(r"<(pre|style)\b.*?</\1>", "", render_for_the_page(advise(spec)), flags=re.S)


@pytest.mark.parametrize("name", ["piglets", "layers", "pens", "repeated", "sites", "split_plot", "dairy"])
def test_an_example_has_no_key_flag_or_code(name):
    assert TECHNICAL.findall(on_the_page(bundled_files.examples()[name])) == []


def test_no_sentence_keeps_a_key_or_a_flag():
    for text in [one for one in SENTENCES.values() if not callable(one)]:
        with in_plain_words():
            plain = " ".join(map(_for_reader, [text] if isinstance(text, str) else text))
        assert not TECHNICAL.search(re.sub(r"\{.*?\}", "", plain)), plain
        assert "[[" not in plain


@pytest.mark.parametrize("name", ["height_sd", "sigma", "two_way", "the spec", "x In a spec, y", "[[a//b]]"])
def test_a_name_that_looks_technical_is_left_as_it_was_typed(name):
    spec = {
        "design": {"type": "rcbd", "treatments": 3, "blocks": 4},
        "covariates": [{"name": name, "level": "unit"}],
        "assume": {"sigma": 1},
    }
    assert f"gives no share for {name}." in on_the_page(spec)
    assert f"gives no share ('explains') for {name}." in " ".join(render(advise(spec)).split())
