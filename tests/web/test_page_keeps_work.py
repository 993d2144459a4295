"""In a real browser: every card reaches advice, and nothing that was typed is lost."""

import re
from itertools import permutations

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

from advisor.disk.bundled_files import CONFIGS
from advisor.registry import load_registry
from example_data import VARIETIES
from web.browsing import IN_A_BROWSER, KEY_NAMES, answer, download, group, press, settled, wheat

pytestmark = IN_A_BROWSER
CARDS = [*load_registry().design_types]
USUAL = {
    "Which treatments": "A, B, C, D",
    "Which are the new": "30",
    "How many blocks": "4",
    "are in each block": "3",
    "What is the property": "clay",
    "What is the CV": "10",
    "What average": "6",
    "What are its levels": "low, high",
    "How many rows": "6",
    "How many columns": "4",
}
OWN = {"alpha": "16", "row_column": "16", "confounded": "N: 0, 1\nP: 0, 1\nK: 0, 1"}


def is_idle(page):
    expect(page.locator("#status")).not_to_have_text(re.compile("…$"))


def pick(page, card):
    page.locator(f".cards input[value={card}]").dispatch_event("click")
    is_idle(page)


def typed(page):
    texts = "nodes => nodes.map((node) => [node.closest('.question').dataset.key, node.value])"
    return dict(page.locator("#form :is(input:not([type]), textarea, select)").evaluate_all(texts))


def table_for(card, folder):
    rows, columns = np.indices((8, 12)).reshape(2, -1)
    table = {"row": rows + 1, "column": columns + 1, "yield": np.random.default_rng(1).normal(6, 0.5, 96).round(2)}
    table = {"block": rows + 1, "treatment": [*"ABCD"] * 24} if card == "layout" else table
    pd.DataFrame(table).to_csv(folder / "table.csv", index=False)
    return folder / "table.csv"


@pytest.mark.parametrize("card", ["_choose", *CARDS])
def test_a_card_reaches_advice_by_the_questions_that_are_marked(page, card, tmp_path):
    pick(page, card)
    usual = USUAL | ({"Which treatments": OWN[card]} if card in OWN else {})
    for number in range(12):
        if not page.locator(".needed").count():
            break
        expect(question := page.locator(".needed").first).to_be_visible()
        text = question.locator("label, legend").first.inner_text()
        if "spreadsheet" in text:
            question.locator("input").set_input_files(table_for(card, tmp_path))
            expect(page.locator(".preview").first).to_be_visible()
        elif question.locator("select").count():
            question.locator("select").select_option("yield")
        else:
            reply = next((reply for asked, reply in usual.items() if asked in text), f"factor{number}")
            question.locator("input, textarea").fill(reply)
        is_idle(page)
    expect(settled(page).locator("h1")).to_be_visible()
    page.locator("main details:not(#as-text)").evaluate_all("nodes => nodes.forEach((node) => (node.open = true))")
    page.locator("#result pre").evaluate_all("nodes => nodes.forEach((node) => node.remove())")  # R's code
    shown = page.locator("main").inner_text()
    assert [line for line in shown.splitlines() if re.search(KEY_NAMES, line)] == []


def test_between_any_two_designs_the_treatments_go_along_and_each_keeps_its_own_answers(page):
    cards = [card for card in CARDS if card not in ("layout", "field")]
    pick(page, "split_plot")
    for question, name, levels in [("large, whole plots", "water", "dry, wet"), ("within each", "N", "0, 60, 120")]:
        answer(group(page, question), {"What is the factor called?": name, "What are its levels?": levels})
    answer(page, {"What is the trial called?": "Mine"})
    first = {}
    for number, card in enumerate(cards, 2):
        pick(page, card)
        for size in page.locator("[data-key$='design.blocks'] input, [data-key$='design.replicates'] input").all()[:1]:
            size.fill(str(number))
            is_idle(page)
        first[card] = typed(page)
        assert {"Mine", "water", "dry, wet", "N", "0, 60, 120"} <= set(first[card].values())
    # A walk that takes each step from one design to another once, with no wait for the advice.
    page.route("**/page/advise*", lambda route: route.fulfill(body="<article></article>"))
    steps, at = set(permutations(cards, 2)), cards[-1]
    while steps:
        following = min((to for start, to in steps if start == at), default=min(steps)[0])
        steps.discard((at, following))
        pick(page, at := following)
        assert typed(page) == first[at]


def half_finished(page):
    page.get_by_label("Complete blocks").check()
    answer(
        page, {"several animals or plants": "4", "Which treatments do you compare?": "\n".join([*VARIETIES, "Alder"])}
    )
    answer(page, {"CV between the subsamples": "12", "What is the trial called?": "Épreuve \u2028 試"})
    answer(page, {"smallest difference": "about ten"})
    expect(page.get_by_label("smallest difference")).to_have_attribute("aria-invalid", "true")


@pytest.mark.parametrize("is_down", [False, True], ids=["with the service", "with the service down"])
def test_a_half_finished_plan_is_saved_and_opened_as_it_was_typed(page, tmp_path, is_down):
    half_finished(page)
    if is_down:
        page.route("**/page/*", lambda route: route.abort())
    answer(page, {"What is measured?": "the last thing typed"})
    before, path = typed(page), download(page, "Save the plan", tmp_path)
    page.unroute("**/page/*")
    press(page, "New or other trial")
    expect(page.get_by_label("What is measured?")).to_have_count(0)
    page.get_by_label("Open a plan").set_input_files(path)
    expect(page.get_by_label("What is measured?")).to_have_value("the last thing typed")
    assert typed(page) == before


def test_each_trial_keeps_its_own_answers_in_any_tab(page, address):
    wheat(page)
    second = page.context.new_page()
    second.goto(address)
    expect(second.get_by_role("link", name="Wheat")).to_be_visible()
    second.get_by_label("No blocks").check()
    answer(second, {"What is the trial called?": "Barley"})
    is_idle(second)
    page.reload()
    expect(page.get_by_label("What is the trial called?")).to_have_value("Wheat")

    second.goto(page.url)
    expect(second.get_by_label("What is the trial called?")).to_have_value("Wheat")
    answer(second, {"What is the trial called?": "Winter wheat"})
    is_idle(second)
    answer(page, {"What is the trial called?": "Spring wheat"})
    expect(page.locator("#notice")).to_contain_text("changed in another tab")
    press(page, "New or other trial")
    expect(page.locator("#trials a")).to_have_text(["Spring wheat (copy)", "Winter wheat", "Barley"])
    press(page, "Delete Barley")
    expect(page.locator("#trials a")).to_have_count(2)


def test_back_goes_to_the_step_before_and_no_error_follows(page):
    wheat(page)
    press(page, "Next: the field book")
    settled(page)
    press(page, "3 Analyse")
    page.get_by_label("your measurements?").set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": b""})
    expect(page.locator(".problem:visible")).to_have_count(1)
    page.go_back()
    expect(settled(page)).to_contain_text("with the seed")
    expect(page.locator(".problem:visible")).to_have_count(0)
    page.go_back()
    expect(page.get_by_label("What is the trial called?")).to_have_value("Wheat")


def test_the_trial_that_the_first_page_kept_is_in_the_list(page):
    is_idle(page)
    page.evaluate("""() => new Promise((done) => {
        indexedDB.open("experiment-advisor", 1).onsuccess = ({ target }) => {
            const answers = { "design.type": "crd", name: "From before" };
            const state = { step: "plan", view: "advice", answers, kept: {}, analysis: {}, tables: {}, choosing: null };
            target.result.transaction("work", "readwrite").objectStore("work").put(state, "state").onsuccess = done;
        };
    })""")
    page.reload()
    page.get_by_role("link", name="From before").click()
    expect(page.get_by_label("No blocks")).to_be_checked()


def test_any_of_the_leaders_can_be_taken_from_the_top(page):
    page.get_by_label("Help me choose").check()
    answer(page, {"Which treatments do you compare?": "6", "How many rows": "6", "How many columns": "4"})
    answer(page, {"What is the CV between them?": "10", "What average": "50", "smallest difference": "20%"})
    settled(page)
    expect(page.locator("#leaders button").last).to_be_in_viewport()
    press(page, "No blocks")
    expect(page.locator(".cards input[value=crd]")).to_be_checked()
    expect(settled(page)).to_contain_text("one-way ANOVA")


def test_a_herd_is_balanced_and_its_land_and_codes_are_kept(page, tmp_path):
    page.get_by_label("Complete blocks").check()
    answer(page, {"What receives the": "piglet", "Which treatments do you compare?": "4", "What is the CV": "10"})
    answer(page, {"What average": "400", "What is the trial called?": "First name"})
    page.get_by_label("spreadsheet of the piglets").set_input_files(CONFIGS / "guide" / "piglet_weights.csv")
    group(page, "as even as they can be").get_by_label("litter").check()
    expect(page.get_by_label("How many blocks?")).to_have_value("12")
    press(page, "2 Field book")
    group(page, "be coded").get_by_label("Yes").check()
    page.get_by_text("The size of a plot").click()
    answer(page, {"How long is a plot?": "2,5"})
    expect(page.get_by_label("How wide is it?")).to_have_attribute("aria-invalid", "true")
    answer(page, {"How wide is it?": "2"})
    expect(settled(page)).to_contain_text("30 m down the map by 8 m across it: 240 m²")
    expect(page.locator("#result")).to_contain_text("How many of each class")
    expect(page.locator("#result svg")).to_contain_text("#2601")
    key = download(page, "Key to the codes", tmp_path).read_bytes()
    press(page, "1 Plan")
    answer(page, {"What is the trial called?": "Second name"})
    press(page, "2 Field book")
    expect(settled(page).locator("h1")).to_have_text("Second name")
    assert download(page, "Key to the codes", tmp_path).read_bytes() == key


def test_the_verdict_and_the_sizes_are_shown_while_the_rest_is_searched_for(page):
    wheat(page)
    held = []
    page.route("**/page/advise*", lambda route: held.append(route))
    page.route("**/page/sizes*", lambda route: held.append(route))
    page.get_by_text("Costs", exact=True).click()
    answer(page, {"What does one plot cost?": "10"})
    expect(page.locator("#result")).to_contain_text("With 48 plots, the trial looks too small: its power is 40%")
    expect(page.get_by_role("button", name="Protocol")).to_be_disabled()
    while len(held) < 2:
        page.wait_for_timeout(50)
    held[-1].continue_()
    expect(page.locator("#result")).to_contain_text("use 11 blocks")
    expect(page.locator("#status")).to_contain_text("Searching for the cheapest")
    held[-2].continue_()
    expect(settled(page)).to_contain_text("cheapest trial")
