"""A researcher's jobs in a real browser, through the form alone."""

import re
import zipfile

import docx
import numpy as np
import openpyxl
import pandas as pd
from playwright.sync_api import expect

import advisor
from advisor.disk.bundled_files import CONFIGS
from analysis.structured_trials import KINDS, fill_in
from example_data import VARIETIES
from web.browsing import IN_A_BROWSER, answer, download, example, group, press, settled, wheat

GUIDE = CONFIGS / "guide"
pytestmark = IN_A_BROWSER


def test_twelve_wheat_varieties_with_a_cv_to_a_book(page, tmp_path):
    advice = wheat(page)
    expect(page.get_by_text("That is 12 varieties: Alder | Birch")).to_be_visible()
    # t(0.975, 33) = 2.0345, and a difference has the standard error 0.48 × the root of 2/4.
    expect(advice.locator("dd", has_text="0.691 t/ha")).to_be_visible()
    expect(advice).to_contain_text("comparing two varieties would find a true difference of 0.6 t/ha in 40% of trials")
    expect(advice.get_by_text("Expected MSE", exact=True)).to_be_hidden()
    protocol = docx.Document(download(page, "Protocol", tmp_path))
    assert "The experimental unit is the plot" in " ".join(one.text for one in protocol.paragraphs)

    press(page, "Next: the field book")
    answer(page, {"What else will you record": "height, lodging"})
    expect(settled(page).locator("svg rect")).to_have_count(48)
    header, *rows = openpyxl.load_workbook(download(page, "Workbook", tmp_path))["Field book"].values
    assert header[-4:] == ("yield", "height", "lodging", "seed")
    assert sorted(row[2] for row in rows) == sorted(VARIETIES * 4)
    assert page.locator("#result svg title").all_text_contents() == [row[2] for row in rows]
    assert download(page, "Map, sheets and labels", tmp_path).read_bytes().startswith(b"%PDF")
    assert len(zipfile.ZipFile(download(page, "Field Book app", tmp_path)).namelist()) == 2
    saved = advisor.plan(download(page, "Save the plan", tmp_path))
    assert [plot["treatment"] for plot in saved.plots] == [row[2] for row in rows]


def test_four_diets_for_48_piglets_in_pens_from_a_sheet_of_weights(page, tmp_path):
    page.get_by_label("Complete blocks").check()
    answer(page, {"What do you compare?": "diet", "What receives the diet?": "pens", "several animals or plants": "4"})
    answer(page, {"What is one of them called?": "piglet", "What is measured?": "gain", "In what unit?": "g"})
    answer(page, {"Which diets do you compare?": "control, yeast, enzyme, both"})
    page.get_by_label("spreadsheet of the piglets").set_input_files(GUIDE / "piglet_weights.csv")
    expect(page.locator(".preview")).to_contain_text("2601")
    expect(page.get_by_label("Which column names each one?")).to_have_value("tag")
    expect(group(page, "should the piglets of a block be alike").get_by_label("start_weight")).to_be_checked()
    answer(page, {"CV between the piglets of one pen": "10%", "What average": "420", "smallest difference": "60"})
    expect(page.get_by_label("How many blocks?")).to_have_value("3")
    answer(page, {"How many blocks?": "4"})
    expect(page.locator("#problems")).to_contain_text("needs 64 rows, 4 for each of its units, but there are 48")
    answer(page, {"How many blocks?": "3", "might start_weight explain": "30"})
    expect(settled(page)).to_contain_text("4 diets on 12 pens, in 3 blocks, with 4 piglets in each pen")

    press(page, "2 Field book")
    group(page, "Shall the diets be coded").get_by_label("Yes").check()
    expect(page.locator("#result")).to_contain_text("The treatments are coded")
    expect(settled(page)).not_to_contain_text("yeast")
    path, key = download(page, "Workbook", tmp_path), download(page, "Key to the codes", tmp_path)
    book, weights = pd.read_excel(path), pd.read_csv(GUIDE / "piglet_weights.csv")
    assert sorted(book["tag"]) == sorted(weights["tag"])
    assert (
        book.groupby("pen").agg(n=("tag", "size"), diets=("treatment", "nunique")).to_numpy().tolist() == [[4, 1]] * 12
    )
    ends = book.groupby("block")["start_weight"].agg(["min", "max"]).to_numpy().ravel()
    assert (np.diff(ends) >= 0).all()

    press(page, "Once it is filled in")
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(fill_in(path))
    expect(settled(page)).to_contain_text("still coded")
    page.get_by_label("which file is the key?").set_input_files(key)
    expect(page.locator("#result")).to_contain_text("yeast")


def test_irrigation_by_nitrogen_as_a_split_plot(page, tmp_path):
    page.get_by_role("radio", name="Split plot One factor").check()
    for question, name, levels in [
        ("large, whole plots", "irrigation", "dry, wet"),
        ("within each", "N", "0, 60, 120"),
    ]:
        answer(group(page, question), {"What is the factor called?": name, "What are its levels?": levels})
    answer(page, {"What is the CV between plots?": "8%", "What average": "6", "smallest difference": "0.8"})
    expect(page.locator("#result")).to_contain_text("You did not give the SD between whole plots")
    answer(page, {"What is the SD between whole plots?": "5%"})
    expect(page.locator("#result")).to_contain_text("0.300 between whole plots")
    # t(0.975, 3) × the root of 2 (0.48² + 3 × 0.3²) / 12; and t(0.975, 12) × the root of 2 × 0.48² / 8.
    rows = [row.split("\t")[:2] for row in settled(page).locator("table").first.locator("tr").all_inner_texts()]
    assert rows[1:3] == [["irrigation", "0.919"], ["N", "0.523"]]
    press(page, "2 Field book")
    settled(page)
    book = pd.read_csv(download(page, "CSV", tmp_path))
    assert book.groupby("whole_plot").agg({"irrigation": "nunique", "N": "nunique"}).to_numpy().tolist() == [[1, 3]] * 8


def test_last_years_workbook_is_analysed_and_used_as_a_pilot(page, tmp_path):
    table = pd.read_csv(GUIDE / "wheat_last_year.csv")
    with pd.ExcelWriter(tmp_path / "last year.xlsx") as workbook:
        table.to_excel(workbook, sheet_name="Yields", index=False, startrow=2)
        pd.DataFrame({"note": ["Sown late"]}).to_excel(workbook, sheet_name="Notes", index=False)
    press(page, "3 Analyse")
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(tmp_path / "last year.xlsx")
    for question, column in [("what was measured", "yield"), ("the treatments", "variety"), ("the blocks", "rep")]:
        expect(group(page, question).get_by_label(column)).to_be_checked()
    expected = advisor.analyze(table, response="yield", treatment="variety", block="rep")
    expect(settled(page)).to_contain_text(expected.summary[0])

    press(page, "Plan the next trial from this one")
    expect(page.get_by_label("Complete blocks")).to_be_checked()
    expect(page.get_by_text("That is 10 varieties")).to_be_visible()
    answer(page, {"smallest difference": "15%"})
    sd = expected.models["two_way"].mse ** 0.5
    expect(settled(page)).to_contain_text(f"an SD of {sd:.3f} between plots")
    page.reload()
    expect(settled(page)).to_contain_text("estimates from a pilot of 40 observations")


def test_the_guesses_find_a_factorial_and_pens(page, tmp_path):
    table, roles = KINDS["split plot"](np.random.default_rng(1))
    table.to_csv(tmp_path / "trial.csv", index=False)
    press(page, "3 Analyse")
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(tmp_path / "trial.csv")
    expect(page.locator("#result")).to_contain_text("How were the factors randomised?")
    page.get_by_label("It was a split plot").check()
    group(page, "Which factor went to the whole plots").get_by_label("A").check()
    expect(settled(page)).to_contain_text(advisor.analyze(table, response="y", **roles).summary[0])
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(GUIDE / "piglets_last_year.csv")
    expect(group(page, "several rows belong to one pen").get_by_label("pen")).to_be_checked()
    group(page, "several rows belong to one pen").get_by_label("pen").uncheck()
    expect(page.locator("#result")).to_contain_text("This result may be wrong")
    settled(page)


def test_a_factor_that_is_typed_among_the_names_is_a_factor(page):
    wheat(page)
    answer(page, {"Which varieties do you compare?": "N: 0, 60, 120"})
    expect(page.get_by_text("That is 3 varieties: N at 3 levels.")).to_be_visible()
    answer(page, {"Which varieties do you compare?": "N: 0, 60, 120\ncontrol"})
    expect(page.get_by_label("Which varieties do you compare?")).to_have_attribute("aria-invalid", "true")


def test_an_error_is_shown_at_its_question_and_nothing_stale_is_saved(page):
    wheat(page)
    (mean := page.get_by_label("What average")).fill("6,500")
    expect(mean).to_have_attribute("aria-invalid", "true")
    expect(page.get_by_text("Write decimals with a point")).to_be_visible()
    expect(page.locator("#result .report")).to_have_count(0)
    expect(page.get_by_role("button", name="Protocol")).to_have_count(0)
    mean.fill("6,5")
    expect(settled(page)).to_contain_text("0.520 t/ha between plots")


def test_what_if_and_the_soil_study(page):
    wheat(page)
    press(page, "What if")
    answer(page, {"Which values shall it take?": "4, 11"})
    expect(page.locator("#result tbody tr")).to_have_count(2)
    expect(settled(page)).to_contain_text("The goal is met in 1 of them")
    press(page, "Advice")
    example(page, "soil study")
    press(page, "Simulation study")
    expect(page.locator("#result")).to_contain_text("500 runs")


def test_a_saved_plan_opens_and_what_has_no_question_is_kept(page, tmp_path):
    text = "design: {type: grcbd, treatments: 2, blocks: 2, replicates: [[1, 2], [3, 4]]}\nassume: {sigma: 2}\n"
    (tmp_path / "mine.yaml").write_text(text)
    page.get_by_label("Open a plan").set_input_files(tmp_path / "mine.yaml")
    expect(settled(page)).to_contain_text("With 10 units")
    expect(page.locator("#kept")).to_contain_text("Replicates: as in the file")
    page.get_by_label("Open a plan").set_input_files(GUIDE / "wheat.yaml")
    expect(page.get_by_text("No table called 'wheat_last_year.csv' was uploaded")).to_be_visible()
    page.get_by_label("Which spreadsheet has that trial?").set_input_files(GUIDE / "wheat_last_year.csv")
    expect(settled(page)).to_contain_text(advisor.advise(GUIDE / "wheat.yaml").summary[0])
    page.get_by_text("the plan as text").click()
    page.get_by_label("The plan as text").fill("design:\n  type: rcbd\n  treatments: [A, B\n")
    press(page, "Use this text")
    expect(page.locator("#problems")).to_contain_text("not valid YAML")


def test_covariates_are_added_and_removed(page):
    advice = example(page, "Five piglet diets")
    for name in ["max_temperature_change", "max_temperature", "total_rain", "min_rain", "min_humidity"]:
        page.get_by_role("button", name=f"Remove {name}", exact=True).click()
        expect(page.get_by_role("button", name=f"Remove {name}", exact=True)).to_have_count(0)
    expect(advice).to_contain_text("you need not measure min_temperature")
    press(page, "Add a covariate")
    expect(page.get_by_label("What is it called?").nth(1)).to_be_focused()
    page.keyboard.type("wind")
    expect(advice).to_contain_text("you need not measure either covariate")


def test_a_new_plugin_has_questions_and_another_design_keeps_the_answers(page):
    wheat(page)
    for design, analysis in [("^Square", "the Latin square ANOVA"), ("Complete blocks", "the two-way ANOVA")]:
        press(page, "Other designs")
        page.get_by_label(re.compile(design)).check()
        expect(page.locator("#result")).to_contain_text(analysis)
    expect(page.get_by_label("How many blocks?")).to_have_value("4")


def test_a_slow_reply_never_overwrites_a_newer_one(page):
    wheat(page)
    # The next advice is held back, and arrives even though it was dropped.
    page.evaluate("""() => {
        const real = window.fetch;
        window.fetch = (url, { signal, ...options }) => {
            if (!url.includes("advise")) return real(url, options);
            window.fetch = real;
            return real(url, options).then((reply) => new Promise((done) => (window.release = () => done(reply))));
        };
    }""")
    answer(page, {"What is the trial called?": "Older"})
    for _ in range(300):
        if page.evaluate("() => 'release' in window"):
            break
        page.wait_for_timeout(100)
    answer(page, {"What is the trial called?": "Newer"})
    expect(page.locator("h1")).to_have_text("Newer")
    page.evaluate("() => (window.release(), new Promise((done) => setTimeout(done, 300)))")
    assert page.locator("h1").inner_text() == "Newer"


def test_users_text_stays_text_on_a_narrow_screen_with_every_control_named(page):
    page.set_viewport_size({"width": 340, "height": 700})
    wheat(page)
    answer(page, {"Which varieties do you compare?": "<b>$x$</b>, <img src=x>"})
    unnamed = "nodes => nodes.filter((node) => !node.labels.length && !node.ariaLabel).length"
    assert page.locator("input, select, textarea").evaluate_all(unnamed) == 0
    press(page, "Next: the field book")
    expect(settled(page).locator("svg title", has_text="<b>$x$</b>")).to_have_count(4)
    expect(page.locator("main :is(.echo, .report) :is(b, img)")).to_have_count(0)
    assert page.evaluate("() => document.documentElement.scrollWidth") <= 340


def test_a_germination_trial_from_the_plan_to_its_analysis(page, tmp_path):
    page.get_by_label("Complete blocks").check()
    answer(page, {"What receives the": "dish", "What is measured?": "germinated"})
    page.get_by_label("What kind of value is it?").select_option("proportion")
    answer(page, {"Which treatments do you compare?": "none, heat, primed", "Out of how many": "50"})
    answer(page, {"What is one of those called?": "seed", "Between what values": "55 to 82%", "What average": "70%"})
    answer(page, {"smallest difference": "15%"})
    expect(settled(page)).to_contain_text("a true fall from 70% to 55%")
    expect(page.locator("#result")).to_contain_text("seeds per dish (now 50)")

    press(page, "Next: the field book")
    settled(page)
    workbook = openpyxl.load_workbook(path := download(page, "Workbook", tmp_path))
    header, *rows = workbook["Field book"].values
    for number, row in enumerate(rows, 2):
        grown = {"none": 25, "heat": 35, "primed": 45}[row[header.index("treatment")]] + number % 4
        workbook["Field book"].cell(number, header.index("germinated") + 1).value = grown
    workbook.save(path)
    press(page, "3 Analyse")
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(path)
    expect(page.locator("#result")).to_contain_text("With the over-dispersed binomial model")
    expect(settled(page)).to_contain_text("% (primed)")


def test_a_variety_trial_in_small_blocks(page, tmp_path):
    page.get_by_label("Many varieties (alpha)").check()
    answer(page, {"Which treatments do you compare?": "25", "What is the CV between plots?": "8", "What average": "6"})
    expect(settled(page)).to_contain_text("Each replicate has 5 blocks of 5")
    press(page, "Next: the field book")
    expect(settled(page).locator("svg rect")).to_have_count(75)


def test_help_me_choose_from_a_field_to_its_book(page, tmp_path):
    expect(page.locator(".cards label").first).to_contain_text("Help me choose")
    page.get_by_label("Help me choose").check()
    answer(page, {"Which treatments do you compare?": "6", "How many rows": "6", "How many columns": "4"})
    page.get_by_label("It changes from the first column to the last").check()
    answer(page, {"What is the CV between them?": "10", "What average": "50", "smallest difference": "20%"})
    expect(settled(page)).to_contain_text("Use complete blocks, on 24 plots: 4 blocks of 6 rows by 1 column.")
    expect(page.locator("#result svg").first).to_be_visible()
    press(page, "Use this design")
    expect(page.get_by_label("How many blocks?")).to_have_value("4")
    # The slope has 40% of the variance, and t(0.975, 15) is 2.131.
    expect(settled(page).locator("dd", has_text=f"{2.1314 * (2 * 0.6 * 25 / 4) ** 0.5:.2f}")).to_be_visible()
    press(page, "Next: the field book")
    settled(page)
    book = pd.read_csv(download(page, "CSV", tmp_path))
    assert book["block"].tolist() == book["column"].tolist()
    page.get_by_role("button", name="Plan", exact=False).first.click()
    press(page, "Other designs")
    page.get_by_label("Help me choose").check()
    expect(page.get_by_label("What is the CV between them?")).to_have_value("10")


def test_help_me_choose_for_piglets_from_their_sheet(page, tmp_path):
    page.get_by_label("Help me choose").check()
    answer(page, {"Which treatments do you compare?": "control, yeast, whey"})
    page.get_by_label("Animals", exact=True).check()
    page.get_by_label("Do you have a spreadsheet of the animals?").set_input_files(GUIDE / "piglet_weights.csv")
    answer(page, {"lies between litters": "30%", "What is the CV between them?": "15", "What average": "400"})
    expect(settled(page)).to_contain_text("within litters")
    press(page, "Use this design")
    press(page, "Next: the field book")
    settled(page)
    assert pd.read_csv(download(page, "CSV", tmp_path)).groupby("block")["litter"].nunique().max() == 1


def test_another_design_than_the_chosen_one_has_all_the_fields_noise(page):
    page.get_by_label("Help me choose").check()
    answer(page, {"Which treatments do you compare?": "6", "How many rows": "6", "How many columns": "4"})
    page.get_by_label("It changes from the first column to the last").check()
    answer(page, {"What is the CV between them?": "10", "What average": "50", "smallest difference": "20%"})
    settled(page)
    press(page, "Use this design")
    expect(page.get_by_label("What is the SD between plots?")).to_have_value(f"{5 * 0.6**0.5:.4g}")
    press(page, "Other designs")
    page.locator(".cards input[value=crd]").check()
    expect(page.get_by_label("What is the SD between plots?")).to_have_value("5")
    expect(page.get_by_text("This design was not fitted to your field")).to_be_visible()


def test_a_nitrogen_trial_from_the_page_to_a_book_to_its_economic_optimum(page, tmp_path):
    page.get_by_label("Complete blocks").check()
    answer(page, {"What is measured?": "yield", "Which treatments do you compare?": "0, 60, 120, 180, 240, 300"})
    answer(page, {"What is the CV between plots?": "5", "What average": "8"})
    page.get_by_label("What must the trial do?").select_option(label="Find the best dose, a requirement or an ED50")
    page.get_by_label("(quadratic-plateau)").check()
    answer(page, {"with no dose": "4.5", "will it peak": "190", "at that dose": "9", "pays best": "0.006"})
    # The slope 2 × 4.5 × (190 - dose) / 190² is 0.006 at 166.
    expect(settled(page)).to_contain_text("the economic optimum, at about 166")

    press(page, "Next: the field book")
    settled(page)
    book = openpyxl.load_workbook(path := download(page, "Workbook", tmp_path))
    header, *rows = book["Field book"].rows
    rate, found = ([cell.value for cell in header].index(name) for name in ("treatment", "yield"))
    for row, noise in zip(rows, np.random.default_rng(1).normal(0, 0.002, 24), strict=True):
        row[found].value = 9 - 5 * max(1 - float(row[rate].value) / 250, 0) ** 2 + noise
    book.save(path)
    press(page, re.compile("^3 "))
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(path)
    # This curve's slope is 0.006 at 212.5.
    expect(settled(page)).to_contain_text(re.compile("the economic optimum is 21[23] "))


def test_seeds_counted_again_from_the_page_to_a_book_to_their_curves(page, tmp_path):
    page.get_by_label("Complete blocks").check()
    answer(page, {"What receives the": "dish", "What is measured?": "germinated"})
    page.get_by_label("What kind of value is it?").select_option("proportion")
    answer(page, {"Which treatments do you compare?": "none, heat, primed", "Out of how many": "50"})
    page.get_by_text("Several sites, years or times").click()
    answer(page, {"is measured more than once": "3, 5, 7, 10"})
    page.get_by_label("Yes: each count is the total so far").check()
    answer(page, {"Between what values": "55 to 82%", "What average": "70%", "smallest difference": "15%"})
    expect(settled(page)).to_contain_text("a true fall from 70% to 55%")
    expect(page.locator("#result")).to_contain_text("its last measurement")

    press(page, "Next: the field book")
    settled(page)
    workbook = openpyxl.load_workbook(path := download(page, "Workbook", tmp_path))
    header, *rows = workbook["Field book"].values
    so_far = {"none": [2, 10, 20, 30], "heat": [2, 12, 22, 32], "primed": [10, 25, 30, 32]}
    for number, row in enumerate(rows, 2):
        own = dict(zip(header, row, strict=True))
        # The page draws its own seed, so the noise must not depend on where a treatment falls.
        noise = 3 * int(own["block"]) * (1 + [*so_far].index(own["treatment"])) % 7
        grown = so_far[own["treatment"]][[3, 5, 7, 10].index(int(own["time"]))] + noise
        workbook["Field book"].cell(number, header.index("germinated") + 1).value = grown
    workbook.save(path)
    press(page, "3 Analyse")
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(path)
    expect(page.locator("#result")).to_contain_text("not shown to differ in final germinated")
    expect(settled(page)).to_contain_text("the treatments differ in median time (t50) of germinated")
    expect(page.locator("#result")).to_contain_text("Over the times")


def test_two_responses_on_the_page(page):
    page.get_by_label("Complete blocks").check()
    answer(page, {"What receives the": "cow", "Which treatments do you compare?": "3", "How many blocks?": "6"})
    group(page, "large enough for several responses").get_by_label("Yes").check()
    expect(page.get_by_label("What is measured?")).to_have_count(2)
    for place, (name, cv, mean, difference) in enumerate([("milk", "8", "25", "3"), ("fat", "7.5", "4", "0.3")]):
        typed = {
            "What is measured?": name,
            "What is the CV": cv,
            "What average": mean,
            "smallest difference": difference,
        }
        for question, text in typed.items():
            page.get_by_label(question).nth(place).fill(text)
    # For a difference of one SD, the noncentral t has 78% power with 16 blocks, and 81% with 17.
    expect(settled(page)).to_contain_text("The size is decided by fat: use 17 blocks")


def test_help_me_choose_for_two_responses(page):
    page.get_by_label("Help me choose").check()
    group(page, "large enough for several responses").get_by_label("Yes").check()
    expect(page.get_by_label("What is measured?")).to_have_count(2)
    answer(page, {"Which treatments do you compare?": "3", "How many rows": "12", "How many columns": "6"})
    responses = []
    for place, (name, cv, mean) in enumerate([("yield", 8, 5), ("protein", 12, 11)]):
        typed = {"What is measured?": name, "What is the CV": cv, "What average": mean, "smallest difference": "15%"}
        for question, text in typed.items():
            page.get_by_label(question).nth(place).fill(str(text))
        responses.append({"name": name, "assume": {"cv": f"{cv}%", "mean": mean}, "goal": {"difference": "15%"}})
    field = {"treatments": 3, "field": {"rows": 12, "columns": 6, "pattern": "patchy"}}
    expected = advisor.choose({"choose": field, "unit_name": "plot", "responses": responses})
    assert expected.deciding_response == "protein"
    expect(settled(page)).to_contain_text(expected.summary[0])
    press(page, "Use this design")
    expect(page.get_by_label("What is measured?").nth(1)).to_have_value("protein")
    expect(settled(page)).to_contain_text("protein")


def test_a_table_is_read_with_stages_as_times_or_as_sites(page, tmp_path):
    rng = np.random.default_rng(3)
    table = pd.DataFrame(list(np.ndindex(4, 4, 3)), columns=["rep", "treatment", "stage"])
    table["nitrate"] = (rng.normal(size=48) + 2 * table["stage"] + rng.normal(0, 0.5, 4)[table["rep"]]).round(2)
    table.to_csv(tmp_path / "soil.csv", index=False)
    press(page, "3 Analyse")
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(tmp_path / "soil.csv")
    readings = group(page, "Which of these is your trial?")
    readings.get_by_label("in 4 blocks (rep), each measured at 3 times (stage)").check()
    expect(page.locator("#result")).to_contain_text("3 times (stage)")
    settled(page)
    readings.get_by_label("in 4 blocks (rep), at each of 3 sites or years (stage)").check()
    expected = advisor.analyze(table, response="nitrate", treatment="treatment", block="rep", site="stage")
    expect(page.locator("#result")).to_contain_text(next(one for one in expected.summary if one.startswith("With")))


def test_the_table_of_results_can_be_downloaded_and_copied(page, tmp_path):
    page.context.grant_permissions(["clipboard-read", "clipboard-write"])
    press(page, "3 Analyse")
    page.get_by_label("Which spreadsheet has your measurements?").set_input_files(GUIDE / "wheat_last_year.csv")
    settled(page)
    assert openpyxl.load_workbook(download(page, r"Table (Excel)", tmp_path))["Results"]["A1"].value == "variety"
    assert docx.Document(download(page, r"Table (Word)", tmp_path)).tables[0].cell(0, 0).text == "variety"
    page.get_by_role("button", name="Copy this table").first.click()
    assert "Source\tdf" in page.evaluate("navigator.clipboard.readText()")
