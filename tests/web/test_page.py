"""A consultation, in a real browser."""

import shutil

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect, sync_playwright

import advisor
from analysis.structured_trials import KINDS, fill_in
from trials import generated

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="the page's tests need Chromium: apt install chromium")
expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def page(browser, address):
    page, faults = browser.new_page(), []
    page.on("pageerror", lambda error: faults.append(error))
    page.on(
        "request", lambda request: request.url.startswith((address, "blob:", "data:")) or faults.append(request.url)
    )
    page.goto(address)
    settled(page)
    yield page
    page.close()
    assert faults == []


def settled(page):
    expect(page.locator("#status")).to_have_text("The advice is up to date.")
    return page.locator("#advice")


def field(page, *path):
    key = ",".join(f'"{step}"' if isinstance(step, str) else str(step) for step in path)
    return page.locator(f"[data-path='[{key}]'] > :is(input, select)")


def piglets(page):
    page.get_by_label("Start from").select_option("piglets")
    expect(field(page, "name")).to_have_value("Piglet diets")
    return settled(page)


def download(page, name, folder):
    with page.expect_download() as started:
        page.get_by_role("button", name=f"Download {name}").click()
    started.value.save_as(path := folder / started.value.suggested_filename)
    return path


def test_a_whole_consultation(page, tmp_path):
    advice = piglets(page)
    expect(advice).to_contain_text("ancova is the same model as two_way. Each covariate is constant within blocks, and")
    for name in ["max_temperature_change", "max_temperature", "total_rain", "min_rain", "min_humidity"]:
        page.get_by_role("button", name=f"Remove {name}", exact=True).click()
    expect(advice).to_contain_text("ancova is a special case of two_way. Each covariate")

    page.get_by_role("button", name="Add a covariate").click()
    page.keyboard.type("wind")
    expect(advice).to_contain_text("together they capture all 2 df between blocks")

    sigma, curve = field(page, "assume", "sigma"), advice.locator("polyline").first.get_attribute("points")
    sigma.fill("2,5")
    expect(sigma).to_have_attribute("aria-invalid", "true")
    expect(sigma.locator("xpath=..")).to_contain_text("Write decimals with a point")
    expect(page.get_by_role("button", name="Download report")).to_be_disabled()
    sigma.fill("2.5")
    settled(page)
    expect(page.locator(".problem")).to_have_count(0)
    assert advice.locator("polyline").first.get_attribute("points") != curve

    spec, report, book = (download(page, name, tmp_path) for name in ("spec", "report", "field book"))
    expected = advisor.advise(spec)
    assert [found.name for found in expected.covariates.declared] == ["min_temperature", "wind"]
    assert report.read_text("utf-8") == advisor.render(expected, "html")
    assert openpyxl.load_workbook(book).active.max_row == 61
    assert download(page, "field book", tmp_path) == book  # its name has its seed


@pytest.mark.parametrize("name", ["layers", "radish", "rcbd", "soil_paper"])
def test_the_form_loses_nothing_of_an_example(page, tmp_path, name):
    page.get_by_label("Start from").select_option(name)
    expect(field(page, "name")).not_to_have_value("")
    field(page, "name").press_sequentially(" ")
    found, example = download(page, "spec", tmp_path), advisor.bundled_files.examples()[name]
    assert "#" not in found.read_text("utf-8")
    work = advisor.simulate if name == "soil_paper" else advisor.advise
    assert work(found).to_dict() == work(example).to_dict()


def test_the_yaml_and_the_form_follow_each_other(page):
    field(page, "design", "treatments").fill("no, 010, a: b")
    page.get_by_role("button", name="YAML").click()
    text = page.get_by_label("The spec, in YAML")
    assert 'treatments: [no, 010, "a: b"]' in text.input_value()
    text.fill("design:\n  type: rcbd\n  treatments: [A, B\n")
    page.get_by_role("button", name="Form", exact=True).click()
    expect(page.locator("#problems")).to_contain_text("not valid YAML")
    expect(text).to_be_visible()
    text.fill("design: {type: grcbd, treatments: 2, blocks: 2, replicates: [[1, 2], [3, 4]]}")
    page.get_by_role("button", name="Form", exact=True).click()
    expect(field(page, "design", "replicates")).to_have_value("[[1, 2], [3, 4]]")
    expect(settled(page)).to_contain_text("10 units")


def test_a_pilot_is_uploaded(page, tmp_path):
    generated(1).to_csv(tmp_path / "last year.csv", index=False)
    page.get_by_text("Take these from a pilot").click()
    field(page, "assume", "pilot", "data").set_input_files(tmp_path / "last year.csv")
    expect(field(page, "assume", "pilot", "response")).to_have_attribute("aria-invalid", "true")
    for key, column in [("response", "y"), ("treatment", "t"), ("block", "b")]:
        field(page, "assume", "pilot", key).fill(column)
    expect(settled(page)).to_contain_text(f"From {len(generated(1))} rows")


def test_a_new_plugin_has_a_form(page):
    field(page, "design", "type").select_option("square")
    expect(field(page, "design", "blocks")).to_have_count(0)
    expect(settled(page)).to_contain_text("the Latin square ANOVA")
    field(page, "design", "type").select_option("rcbd")
    expect(field(page, "design", "blocks")).to_have_value("4")


def test_a_slow_reply_never_overwrites_a_newer_one(page):
    # The first reply is held back, and arrives even though it was dropped.
    page.evaluate("""() => {
        const real = window.fetch;
        window.fetch = (url, { signal, ...options }) => {
            window.fetch = real;
            return real(url, options).then((reply) => new Promise((done) => (window.release = () => done(reply))));
        };
    }""")
    field(page, "name").fill("Older")
    for _ in range(300):
        if page.evaluate("() => 'release' in window"):
            break
        page.wait_for_timeout(100)
    field(page, "name").fill("Newer")
    expect(page.locator("h1")).to_have_text("Newer")
    page.evaluate("() => (window.release(), new Promise((done) => setTimeout(done, 300)))")
    assert page.locator("h1").inner_text() == "Newer"


def test_users_text_stays_text(page):
    field(page, "design", "treatments").fill("<b>$x$</b>, <img src=x>")
    expect(settled(page).locator("svg text", has_text="<b>$x$</b>").first).to_be_visible()
    expect(page.locator("#advice :is(b, img)")).to_have_count(0)


def test_by_keyboard_on_a_narrow_screen(page):
    page.set_viewport_size({"width": 340, "height": 700})
    piglets(page)
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 340
    unnamed = "nodes => nodes.filter((node) => !node.labels.length && !node.ariaLabel).length"
    assert page.locator("input, select, textarea").evaluate_all(unnamed) == 0
    field(page, "covariates", 5, "explains").focus()
    for key in ["Tab", "Tab", "Enter"]:
        page.keyboard.press(key)
    expect(page.get_by_role("button", name="Add a covariate")).to_be_focused()
    expect(settled(page)).to_contain_text("any of the 5 covariates")


def test_a_split_plot_with_its_own_sd_and_a_contrast(page):
    page.get_by_label("Start from").select_option("split_plot")
    expect(page.get_by_label("Whole plot SD")).to_have_value("2")
    expect(settled(page)).to_contain_text("63% for water")
    page.get_by_label("Whole plot SD").fill("0.1")
    expect(page.locator("#advice")).to_contain_text("whole_plot_sd = 0.1")
    page.get_by_role("button", name="Add a contrast").click()
    field(page, "goal", "contrasts", 0, "type").select_option("control")
    field(page, "goal", "contrasts", 0, "factor").fill("variety")
    expect(page.locator("#advice")).to_contain_text("variety late vs early")


def test_an_sd_is_put_aside_while_the_type_has_no_such_factor(page):
    piglets(page)
    before = page.get_by_label("Block SD").input_value()
    field(page, "design", "type").select_option("crd")
    expect(page.get_by_label("Block SD")).to_have_count(0)
    assert "block_sd" not in page.locator("#yaml").input_value()
    field(page, "design", "type").select_option("grcbd")
    expect(page.get_by_label("Block SD")).to_have_value(before)


def test_an_analysis_and_a_field_book(page, address, tmp_path):
    table, roles = KINDS["split plot"](np.random.default_rng(1))
    table.to_csv(tmp_path / "trial.csv", index=False)
    page.goto(f"{address.rstrip('/')}/{page.get_by_role('link', name='Analyse a trial').get_attribute('href')}")
    page.get_by_label("Your measurements").set_input_files(tmp_path / "trial.csv")
    page.get_by_text("Split plots, small blocks").click()
    for name, typed in {"response": "yield", "treatment": "A; B", "block": "block", "whole_plot": "A"}.items():
        page.locator(f"#{name}").fill(typed)
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator("#problems")).to_contain_text("There is no column 'yield'")
    page.get_by_label("What was measured").fill("y")
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator("#advice")).to_contain_text(advisor.analyze(table, response="y", **roles).summary[0])
    advisor.plan({"design": {"type": "latin_square", "treatments": 4}}, seed=1).write(tmp_path / "book.xlsx")
    page.reload()
    page.get_by_label("Your measurements").set_input_files(fill_in(tmp_path / "book.xlsx"))
    page.get_by_role("button", name="Analyse").click()
    expect(page.locator("#advice")).to_contain_text("on 3 and 6 df")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download report").click()
    assert "on 3 and 6 df" in download.value.path().read_text("utf-8")
