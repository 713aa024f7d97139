"""The report in real Chromium."""

import re
import shutil

import pytest
from playwright.sync_api import sync_playwright

from ergatic.reports.writing import write_run
from ergatic.runs.archive import open_run
from tests.reports.conftest import Published, Written
from tests.reports.network import write_network

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = ["--disable-quic", "--disable-background-networking", "--disable-component-update", "--disable-sync"]
PRINTED_WIDTH = round(180 / 25.4 * 96)
"""A4 less its margins, in pixels."""

UKRAINIAN = {
    "alder": "Київ-Пасажирський",
    "birch": "Нижньодніпровськ-Вузол",
    "cedar": "Кам’янець-Подільський",
    "elm": "Імені Тараса Шевченка",
    "larch": "Новоукраїнка",
    "willow": "Сєвєродонецьк",
    "points": "стрілочний електропривод",
}
BROKEN_WORDS = """() => {
    const broken = [], range = document.createRange();
    const texts = document.createTreeWalker(document.querySelector("main"), NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
        for (const word of texts.currentNode.data.matchAll(/\\p{Script=Cyrillic}+/gu)) {
            range.setStart(texts.currentNode, word.index);
            range.setEnd(texts.currentNode, word.index + word[0].length);
            if (range.getClientRects().length > 1) broken.push(word[0]);
        }
    }
    return broken;
}"""

pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=QUIET)
        yield browser
        browser.close()


def opened(browser, report):
    page, asked = browser.new_page(viewport={"width": 1366, "height": 768}), []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(address := (report.folder / "report.html").as_uri())
    assert asked == [address]
    return page


def check_print(page):
    """Nothing is wider than A4, and the decision keeps to two pages."""
    page.emulate_media(media="print")
    page.set_viewport_size({"width": PRINTED_WIDTH, "height": 1000})
    too_wide = f"all => all.filter(t => t.offsetWidth > {PRINTED_WIDTH}).map(t => t.ariaLabel)"
    assert page.locator("table").evaluate_all(too_wide) == []
    assert page.evaluate("document.documentElement.scrollWidth") == PRINTED_WIDTH
    broken = page.evaluate(BROKEN_WORDS)
    page.add_style_tag(content="section:not(#decision) { display: none } #decision { break-after: auto }")
    assert 1 <= len(re.findall(rb"/Type /Page\b", page.pdf(prefer_css_page_size=True))) <= 2
    assert broken == []


def test_it_fits_a_laptop_screen_and_a4(browser, example_report):
    page = opened(browser, example_report)
    for words in ("What to buy", "What could change the decision"):
        assert page.get_by_role("heading", name=words, exact=True).bounding_box()["y"] < 700
    check_print(page)


def test_ukrainian_words_stay_whole(browser, tmp_path):
    study = write_network(tmp_path, lambda name: UKRAINIAN.get(name, name))
    choices = study["equipment"][UKRAINIAN["points"]]["choices"]
    choices["електрообігрівання"] = {"напівавтоматичне": choices.pop("spares")["on-site"]}
    study["roles"] = {"електромеханік": study["roles"]["signaller"] | {"limits": {"error_free": 0.5}}}
    study["site_defaults"]["roles"] = ["електромеханік"]
    check_print(opened(browser, Published(tmp_path, study)))


def test_the_most_crowded_decision_keeps_to_two_pages(browser, example_report, network_report, tmp_path):
    run, many = open_run(example_report.folder), [f"{n}: " + "a long warning " * 22 for n in range(9)]
    run.estimates["agreement"]["disagreements"] = [f"the data {message}" for message in many]
    run.plan["warnings"] += many
    run.plan["reasons"] = [
        {"limit": "budget", "site": None, "role": None, "required": 0, "best": 1, "message": x} for x in many
    ]
    run.plan["years"] *= 2
    for site in run.plan["sites"].values():
        site["hazard_by_year"] *= 2
    vars(run)["changes"] = network_report.run.changes | {"estimates": []}
    write_run(run, [], tmp_path)
    check_print(opened(browser, Written(tmp_path, run.plan)))


def test_names_of_any_length_fit(browser, study, ask):
    long = "Дуже довга назва станції " * 4
    study["equipment"] = {"X" * 90: study["equipment"]["points"]}
    study["sites"] = {long + n: study["sites"]["north"] | {"equipment": {"X" * 90: 1}} for n in "12"}
    check_print(opened(browser, ask(study, explain=True)))
