"""A planner's jobs on the page, in real Chromium."""

from urllib.parse import parse_qs, urlsplit

from playwright.sync_api import expect

from ergatic.formatting import money
from tests.service import line as made_up
from tests.service.line import PERSON, PRICE


def asked(page):
    expect(page.locator("#planner")).to_have_attribute("aria-busy", "false")
    return parse_qs(urlsplit(page.url).query)


def open_tab(page, name):
    page.get_by_role("tab", name=name, exact=True).click()


def press(page, name):
    page.get_by_role("button", name=name).first.click()


def change_the_price(page, typed):
    press(page, "Change a price, cost or limit")
    page.get_by_label("Find a figure").fill("heaters capital")
    expect(page.get_by_role("dialog").get_by_role("textbox")).to_have_count(1)
    page.get_by_role("dialog").get_by_role("textbox").fill(typed)
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_have_count(0)


def test_a_price_is_changed_reported_saved_and_compared(page, network):
    page.goto(network.url)
    change_the_price(page, "1.100")
    assert asked(page) == {"set": [f"{PRICE}=1100"]}
    headline = network.post("what-if", set={PRICE: 1100})["summary"]["headline"]
    expect(page.locator("#decision h2")).to_have_text(headline)
    expect(page.locator("#changes")).to_contain_text("1,500 → 1,100")

    press(page, "Save as a scenario")
    page.get_by_role("textbox", name="Name").fill("<i>Cheap</i> heaters")
    page.keyboard.press("Enter")
    expect(page.locator("#decision")).to_contain_text("<i>Cheap</i> heaters. This is not the run's own plan.")
    with page.expect_download() as download:
        press(page, "Download it")
    assert headline in download.value.path().read_text(encoding="utf-8").replace("\xa0", " ")

    lean = network.post("scenarios", name="Lean", budget=5000)
    press(page, "Back to the run's plan")
    open_tab(page, "Scenarios")
    for name in ("Cheap", "Lean"):
        page.get_by_role("checkbox", name=name).check()
    compared = page.get_by_role("table", name="Side by side")
    for text in (headline, lean["summary"]["headline"], network.post("what-if")["summary"]["headline"]):
        expect(compared).to_contain_text(text)
    press(page, "Open: Lean")
    assert asked(page) == {"budget": ["5000"]}
    press(page, "Delete: Lean")
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(compared).not_to_contain_text("Lean")


def test_tables_are_sorted_filtered_and_totalled_and_lead_to_the_failures(page, network):
    page.goto(f"{network.url}#options")
    table = page.get_by_role("table", name="Options")
    press(page, "Next")
    expect(page.locator("#panel")).to_contain_text("51 to")
    page.get_by_role("combobox", name="Region").select_option("south")
    page.get_by_role("combobox", name="Totals").select_option("label")
    table.get_by_role("button", name="Capital").click()
    south = network.post("what-if/options", where={"region": "south"}, by="label", sort="capital", descending=True)
    expect(table.locator("tbody td:first-child")).to_have_text([group["label"] for group in south["groups"]])
    expect(table.locator("tfoot")).to_contain_text(money(south["totals"]["capital"]))

    open_tab(page, "Sites")
    page.get_by_role("button", name="s3", exact=True).click()
    [latest] = network.post("runs/latest/failures", site="s3", limit=1)["rows"]
    row = page.get_by_role("table", name="Failures").locator("tbody tr").first
    for text in (latest["start"], "data/failures.csv", str(latest["line"])):
        expect(row).to_contain_text(text)
    assert PERSON not in page.content()
    page.keyboard.press("Escape")
    expect(page.get_by_role("button", name="s3", exact=True)).to_be_focused()


def test_a_programme_takes_yearly_budgets_and_pins_with_a_year(page, network):
    page.goto(f"{network.url}#options")
    page.get_by_role("combobox", name="Year of \\*.points.heating=covers").select_option("require 2032")
    expect(page.get_by_role("button", name="Require s3.points.heating=covers")).to_have_attribute(
        "aria-pressed", "false"
    )
    page.get_by_label("Budget for 2031").fill("10k")
    page.keyboard.press("Enter")
    page.wait_for_url("**/?budget=*")
    question = {"budget": {"2031": 10000, "2032": 30000}, "require": ["\\*.points.heating=covers@2032"]}
    assert asked(page) == {"budget": ["2031=10000", "2032=30000"], "require": question["require"]}
    open_tab(page, "Programme")
    rows = page.get_by_role("table", name="The programme").locator("tbody tr")
    for i, year in enumerate(network.post("what-if", **question)["years"]):
        expect(rows.nth(i)).to_contain_text(f"{money(year['capital'])}of {money(year['available'])}")
    expect(rows.nth(1)).to_contain_text("heating: covers")
    page.get_by_label("Total budget").fill("20 000")
    page.keyboard.press("Enter")
    expect(page.get_by_label("Budget for 2032")).to_have_value("15,000")


def test_the_evidence_is_shown_and_at_390_px_no_control_is_off_the_screen(page, network):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(network.url)
    estimates = network.get("estimates")
    expect(page.locator("#decision")).to_contain_text(network.post("what-if")["summary"]["coverage"])
    expected = {
        "Did it work?": estimates["effects"]["points"]["heating"]["heaters"]["failure_rate"]["finding"],
        "Evidence": "Expected against observed",
        "Plan": "north",
        "Programme": "Still above a limit",
        "Sites": "12 sites",
        "Options": "Require",
        "Estimates": "from its own data",
        "Runs": "Workbook",
        "Update": "Record works",
    }
    outside = """() => [...document.querySelectorAll("button, a, input, select")]
        .filter(node => node.getBoundingClientRect().right > 390).map(node => node.outerHTML)"""
    for name, text in expected.items():
        open_tab(page, name)
        expect(page.locator("#panel")).to_contain_text(text)
        assert (page.evaluate(outside), page.evaluate("document.documentElement.scrollWidth")) == ([], 390), name


def test_a_log_is_added_works_are_recorded_and_a_what_if_is_adopted(page, serve, line, tmp_path):
    service = serve(line, "--edit")
    page.goto(f"{service.url}#update")
    export = tmp_path / "January.csv"
    with_accidents = made_up.log("2025-01-01", 31, seed=2).replace("stoppage", "accident", 8)
    export.write_text(with_accidents + "1,A99,2025-01-09 10:00,1,stoppage,x\n")

    def published(count):
        service.wait(lambda: len(line.ids()) == count)
        expect(page.get_by_role("link", name="Open the report")).to_have_attribute(
            "href", f"api/runs/{line.ids()[-1]}/report.html"
        )

    page.get_by_label("Drop an export here").set_input_files(export)
    expect(page.get_by_role("table", name="Rejected rows")).to_contain_text("A99")
    expect(page.locator("#panel")).to_contain_text("Reported by")
    assert not (line.folder / "data/January.csv").exists()
    press(page, "Keep it")
    published(2)
    assert service.get("runs/latest")["rows"]["failures"]["rejected"] == 1
    page.evaluate("scrollTo(0, 0)")
    disagreement = service.post("what-if")["summary"]["disagreements"][0]
    expect(page.locator("#decision").get_by_text(disagreement)).to_be_in_viewport()

    [first] = service.post("what-if/options", where={"taken": True}, limit=1)["rows"]
    page.get_by_label(f"Done: {first['pin']}").check()
    page.get_by_label("In place from").fill("2025-02-01")
    press(page, "Record, and recalibrate")
    published(3)
    assert f"{first['choice']},{first['option']},2025-02-01" in (line.folder / "data/works.csv").read_text()

    change_the_price(page, "900")
    press(page, "Adopt into the study")
    expect(page.get_by_role("dialog").locator("ins")).to_contain_text("capital: 900")
    study = line.study.read_text()
    line.study.write_text(study + "# a colleague's note\n")
    press(page, "Adopt, and recalibrate")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("has changed since run")
    line.study.write_text(study)
    press(page, "Adopt, and recalibrate")
    published(4)
    assert (line.study.read_text(), asked(page)) == (study.replace("capital: 1500", "capital: 900"), {})


def test_from_an_empty_folder_to_a_downloaded_report(page, serve, line, tmp_path):
    empty = type(line)(tmp_path / "empty")
    service = serve(empty, "--edit")
    page.goto(service.url)
    for title, name in (("The asset register", "assets.csv"), ("The failure log", "failures.csv")):
        with page.expect_file_chooser() as chooser:
            page.get_by_text(title, exact=True).first.click()
        chooser.value.set_files(line.folder / "data" / name)
        expect(page.get_by_role("button", name=f"Remove {name}")).to_be_visible()
    expect(page.locator("#start")).to_contain_text("12 sites and 1 kind of equipment.")
    expect(page.get_by_label("The failure log: start")).to_have_value("start")

    page.get_by_label("Name of the study").fill("Twelve: a start")
    for box in page.locator(".open input").all():
        box.fill(box.get_attribute("placeholder").removeprefix("such as "))
    option = {"Budget": "12.000", "Name of the option": "heaters", "Price for one unit": "500", "Fewer failures": "40"}
    for label, typed in option.items():
        page.locator("#start").get_by_label(label).fill(typed)
    page.keyboard.press("Enter")
    expect(page.locator("#decision h2")).to_contain_text("Buy 6 options at 6 sites for 12,000 EUR")
    with page.expect_download() as download:
        page.get_by_role("link", name="Download it").click()
    assert "Twelve: a start" in download.value.path().read_text(encoding="utf-8")
    assert not list((empty.folder / "data/.uploads").iterdir())
