"""report.html in a real browser."""

import shutil

import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import ROOT

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

pytestmark = pytest.mark.skipif(BROWSER is None, reason="needs Chromium or Chrome on the PATH")


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=BROWSER, args=OFFLINE)


@pytest.mark.parametrize("width", [375, 1280], ids=["phone", "desktop"])
@pytest.mark.parametrize("study", ["table3", "awkward"])
def test_the_page_opens_offline_and_fits_the_screen(browser, awkward, tmp_path, study, width):
    folder = awkward if study == "awkward" else ROOT / "results/reference/table3"
    alone = shutil.copy(folder / "report.html", tmp_path / "alone.html").as_uri()
    page, events = browser.new_page(viewport={"width": width, "height": 800}, offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.goto(alone)

    assert events == [alone]
    assert page.locator("h2").all_inner_texts()[:2] == ["Findings", "Results"]
    for summary in page.locator("summary").all():
        summary.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 300).length") >= 4
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    page.close()
