"""A researcher's hands and eyes in a real browser."""

import re
import shutil

import pytest
from playwright.sync_api import expect

from example_data import VARIETIES

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
IN_A_BROWSER = [
    pytest.mark.slow,
    pytest.mark.skipif(not CHROMIUM, reason="the page's tests need Chromium: apt install chromium"),
]
expect.set_options(timeout=30_000)
KEY_NAMES = r"[{}]|must be 1|\b(sigma|grcbd|rcbd|two_way|one_way)\b|\w_sd\b|\b(assume|goal|design|units)\.\w| --\w"


def settled(page):
    expect(page.locator("#status")).to_have_text("Up to date.")
    assert re.findall(KEY_NAMES, page.locator("main").inner_text()) == []
    return page.locator("#result")


def answer(page, answers):
    for question, text in answers.items():
        page.get_by_label(question).last.fill(text)


def group(page, question):
    return page.get_by_role("group", name=question).last


def press(page, name):
    page.get_by_role("button", name=name).click()


def download(page, name, folder):
    with page.expect_download() as started:
        press(page, name)
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def wheat(page):
    page.get_by_label("Complete blocks").check()
    answer(
        page, {"What is the trial called?": "Wheat", "What do you compare?": "varieties", "What is measured?": "yield"}
    )
    answer(page, {"In what unit?": "t/ha", "Which varieties do you compare?": "\n".join(["Variety", *VARIETIES, ""])})
    answer(page, {"What is the CV between plots?": "8", "What average": "6", "smallest difference": "10%"})
    return settled(page)


def example(page, description):
    option = page.locator("#example option", has_text=description)
    page.get_by_label("Or look at an example").select_option(option.get_attribute("value"))
    expect(page.get_by_label("What is the trial called?")).not_to_have_value("")
    return settled(page)
