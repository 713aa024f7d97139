"""The planner's page, in real Chromium."""

import random
import shutil
from urllib.parse import parse_qs, urlsplit

import pytest
from playwright.sync_api import expect

from ergatic import formatting
from ergatic.reports.periodic import write_periodic_report

PIN = "<b>A&B</b>.points.heating=<img src=x>"


def shows(page, service, **question):
    """The page's decision is the service's answer to this question."""
    headline = service.post("what-if", **question)["summary"]["headline"]
    expect(page.locator("#decision h2")).to_have_text(headline)
    expect(page.locator("#planner")).to_have_attribute("aria-busy", "false")


def tab_to(page, target):
    for _ in range(60):
        if target.evaluate("node => node === document.activeElement"):
            return
        page.keyboard.press("Tab")
    pytest.fail("the keyboard does not reach it")


def test_the_decision_comes_first_and_names_stay_text(page, service):
    plan = service.get("plan")
    page.goto(service.url)
    shows(page, service)
    expect(page.locator("h1")).to_have_text("<i>Made up</i> & small")
    for part in (page.locator("#decision"), page.locator("#slider"), page.get_by_role("tablist")):
        expect(part).to_be_in_viewport(ratio=1)
    expect(page.locator("#decision")).to_contain_text(formatting.number(plan["hazard_rate"]))
    for name in ("Sites", "Options", "Estimates", "Plan"):
        page.get_by_role("tab", name=name, exact=True).click()
        for site in ("<b>A&B</b>", "../x", "Київ"):
            expect(page.get_by_role("cell", name=site, exact=True).first).to_be_visible()
        assert page.locator("#panel img, #panel b").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") <= 1366


def test_a_what_if_by_keyboard_alone_has_a_link_to_share(page, service):
    page.goto(service.url)
    shows(page, service)
    tab_to(page, page.get_by_role("slider"))
    page.keyboard.press("Home")
    expect(page.locator("#decision h2")).to_contain_text("No plan meets the limits")
    tab_to(page, page.get_by_role("button", name="Plan with 12,000 EUR"))
    page.keyboard.press("Enter")
    shows(page, service, budget=12000)

    tab_to(page, page.get_by_role("tab", name="Plan"))
    page.keyboard.press("ArrowRight")
    page.keyboard.press("ArrowRight")
    tab_to(page, require := page.get_by_role("button", name=f"Require {PIN}"))
    page.keyboard.press("Space")
    expect(require).to_have_attribute("aria-pressed", "true")
    expect(require).to_be_focused()
    expect(page.locator("#decision")).to_contain_text("it takes 20,000 EUR")

    page.get_by_role("textbox", name="Budget").fill("25,000")
    page.keyboard.press("Enter")
    asked = service.ask(budget=25000, require=[PIN], explain=True)
    shows(page, service, budget=25000, require=[PIN])
    why = next(option["why"] for option in asked["options"] if option["pin"] == PIN)
    expect(page.get_by_role("row").filter(has=require)).to_contain_text(why)
    assert parse_qs(urlsplit(page.url).query) == {"budget": ["25000"], "require": [PIN]}

    other = page.context.new_page()
    other.goto(page.url)
    shows(other, service, budget=25000, require=[PIN])
    other.get_by_role("button", name=f"Unpin {PIN}").click()
    shows(other, service, budget=25000)
    other.go_back()
    shows(other, service, budget=25000, require=[PIN])
    other.get_by_role("button", name="Back to the run's plan").click()
    shows(other, service)


def test_search_confidence_and_forbidding_everywhere(page, service):
    page.goto(service.url)
    page.get_by_role("button", name="Forbid spares: nearby for points at every site").click()
    shows(page, service, forbid=["*.points.spares=nearby"])
    page.get_by_role("combobox", name="Meet the limits").select_option("0.8")
    expect(page.locator("#decision")).to_contain_text("with 80% confidence")
    page.get_by_role("tab", name="Options").click()
    page.get_by_role("searchbox").press_sequentially("київ heat")
    expect(page.locator("#panel")).to_contain_text("2 of 9 options")
    page.get_by_role("button", name="Pinned", exact=True).click()
    expect(page.locator("#panel")).to_contain_text("No option matches.")


def test_a_pin_made_while_an_answer_is_awaited_keeps_the_earlier_one(page, service):
    page.goto(f"{service.url}#options")
    shows(page, service)
    expect(page.get_by_role("table", name="Options")).to_be_visible()
    page.evaluate("() => { window.fetch = () => new Promise(() => {}) }")
    pins = [PIN, "../x.points.spares=nearby"]
    for pin in pins:
        (button := page.get_by_role("button", name=f"Forbid {pin}")).click()
        expect(button).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_text("Planning…")).to_be_visible()
    assert parse_qs(urlsplit(page.url).query) == {"forbid": pins}


@pytest.mark.parametrize(
    ("query", "words"), [("require=<b>gone</b>.points.spares=nearby", "no site <b>gone</b>"), ("budget=1,5", "not 1,5")]
)
def test_a_stale_or_mistyped_link_says_what_is_wrong(page, service, query, words):
    page.goto(f"{service.url}?{query}")
    expect(page.locator("#decision")).to_contain_text(words)
    expect(page.locator("#detail")).to_be_hidden()
    page.get_by_role("button", name="Back to the run's plan").click()
    shows(page, service)


def test_the_budget_is_read_as_people_type_it_and_can_be_cleared(page, service):
    page.goto(service.url)
    box = page.get_by_role("textbox", name="Budget")
    for typed, budget in (("16.000", 16000), ("", "none")):
        box.fill(typed)
        page.keyboard.press("Enter")
        page.wait_for_url(f"**/?budget={budget}")
        shows(page, service, budget=budget)
    expect(box).to_have_value("")
    box.fill("plenty")
    page.keyboard.press("Enter")
    expect(page.locator("#budget-fault")).to_contain_text("is not an amount of money")
    expect(page.get_by_role("tab", name="Update")).to_have_count(0)
    expect(page.get_by_role("button", name="Adopt")).to_have_count(0)


def test_it_asks_for_the_token_and_then_opens_reports(page, guarded):
    page.goto(guarded.url)
    for wrong in ("guess", "ключ"):
        page.get_by_label("Token").fill(wrong)
        page.keyboard.press("Enter")
        expect(page.get_by_role("alert")).to_have_text("That token is wrong.")
    page.get_by_label("Token").fill("open sesame")
    page.keyboard.press("Enter")
    shows(page, guarded)
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    expect(opened.value.locator("body")).to_contain_text("<b>A&B</b>")
    assert opened.value.url.endswith("/report.html")
    page.goto(f"{guarded.url}?budget=16000")
    with page.expect_popup() as opened:
        page.get_by_role("button", name="Open the report").click()
    opened.value.wait_for_url("**/what-if/reports/*/report.html")
    expect(opened.value.locator("body")).to_contain_text(guarded.post("what-if", budget=16000)["summary"]["headline"])
    page.get_by_role("tab", name="Runs").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Workbook of run").click()
    assert download.value.path().read_bytes().startswith(b"PK")


def test_it_says_when_there_is_no_run_no_plan_or_a_held_stale_or_damaged_one(page, serve, blank):
    blank.study.write_text(blank.study.read_text(encoding="utf-8").replace("6.0e-7", "3.2e-9"), encoding="utf-8")
    service = serve(blank)
    page.goto(service.url)
    page.get_by_role("button", name="Make a run").click()
    expect(page.locator("#decision")).to_contain_text("<b>A&B</b> must keep its hazard rate to 3.2e-9 an hour")
    expect(page.locator("#frontier")).to_contain_text("No budget meets the limits")
    expect(page.get_by_role("row").filter(has_text="missed")).to_have_count(1)

    blank.spoil_log()
    blank.run()
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.locator("#notices")).to_contain_text("was held. The plan below is that of the last good run")

    report = write_periodic_report(blank.folder)
    page.get_by_role("tab", name="Runs").click()
    page.evaluate("dispatchEvent(new Event('focus'))")
    expect(page.get_by_role("table", name="Periodic reports")).to_contain_text(report.stem)

    def notices(words):
        """Coming back to the window has it look at once."""
        service.wait(
            lambda: page.evaluate("dispatchEvent(new Event('focus'))") and words in page.inner_text("#notices")
        )

    blank.write_study("# another comment\n")
    notices("The study has changed since this run.")
    blank.write_log(80)
    [first], second = blank.ids(), blank.run()["id"]
    (blank.folder / "runs" / second / "plan.json").write_text("{")
    notices("The latest run is damaged.")
    expect(page.get_by_role("button", name="Recalibrate now")).to_be_visible()
    page.get_by_role("button", name=f"Show run {first}").click()
    shows(page, service, run=first)
    expect(page.locator("#notices")).to_contain_text(f"This is the earlier run {first}")
    page.go_back()
    shutil.rmtree(blank.folder / "runs" / second)
    notices("The page has fallen back to an older run.")
    shows(page, service)
    service.process.terminate()
    notices("The service does not answer.")


def test_figures_are_shown_as_in_the_terminal_and_the_report(page, service):
    rng = random.Random(1)
    values = [None, 0, 1, 3.2e-9, 0.125, 2.675, 100.5, 101.5, 999.5, 0.0009999, 0.99999, 1e9, 999999999.6, 5e-324]
    values += [rng.choice((-1, 1)) * 10 ** rng.uniform(-14, 12) for _ in range(500)]
    values += [1 - 10 ** rng.uniform(-15, 0) for _ in range(200)] + [n / 8 for n in range(2000)]
    page.goto(service.url)
    for name in ("number", "probability", "percent", "money"):
        script = "async ([f, all]) => (own => all.map(one => own[f](one)))(await import('./static/parts/format.js'))"
        assert page.evaluate(script, [name, values]) == [getattr(formatting, name)(value) for value in values]
