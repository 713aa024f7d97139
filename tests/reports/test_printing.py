"""The report in real Chromium."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
PRINTED_WIDTH = round(180 / 25.4 * 96)
"""A4 less its margins, in pixels."""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")


def test_it_fits_a_laptop_screen_and_a4(example_report, study, publish):
    long = "Дуже довга назва станції " * 4
    study["equipment"] = {"X" * 90: study["equipment"]["points"]}
    study["sites"] = {long + n: study["sites"]["north"] | {"equipment": {"X" * 90: 1}} for n in "12"}
    reports = [example_report, publish(study)]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        for report in reports:
            page, asked = browser.new_page(viewport={"width": 1366, "height": 768}), []
            page.on("request", lambda request, asked=asked: asked.append(request.url))
            page.goto(address := (report.run.folder / "report.html").as_uri())
            assert asked == [address]
            for words in ("What to buy", "What could change the decision", "Since the last run"):
                assert page.get_by_role("heading", name=words).bounding_box()["y"] < 700
            page.emulate_media(media="print")
            page.set_viewport_size({"width": PRINTED_WIDTH, "height": 1000})
            too_wide = f"all => all.filter(t => t.offsetWidth > {PRINTED_WIDTH}).map(t => t.ariaLabel)"
            assert page.locator("table").evaluate_all(too_wide) == []
            assert page.evaluate("document.documentElement.scrollWidth") == PRINTED_WIDTH
        browser.close()
