"""report.html in a real browser."""

import shutil

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

from tests.helpers import ROOT, cli, needs

BROWSER = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]

pytestmark = needs(BROWSER or "chromium")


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
    assert page.locator("h2").all_inner_texts()[:2] == ["Findings", "Designs"]
    for summary in page.locator("summary").all():
        summary.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 300).length") >= 4
    assert page.evaluate("[...document.links].every(link => document.querySelector(link.hash))")
    page.close()


@pytest.mark.painted
@pytest.mark.parametrize("method", ["ecme", "posterior"])
def test_a_fits_page(browser, names, tmp_path, method):
    table = pd.DataFrame(np.random.default_rng(0).standard_normal((50, len(names))), columns=names)
    table[names[4]] += table[names[:4]].sum(axis=1) * 2
    table.assign(**{"<b>id": list(map(chr, range(300, 350)))}).to_csv(tmp_path / "data.csv", index=False)
    cli("fit", tmp_path / "data.csv", "--target", names[4], "--method", method, "--folds", 3, "--out", tmp_path / "out")
    alone = shutil.copy(tmp_path / "out/report.html", tmp_path / "alone.html").as_uri()
    page, events = browser.new_page(viewport={"width": 375, "height": 800}, offline=True), []
    page.on("request", lambda request: events.append(request.url))
    page.on("dialog", lambda dialog: (events.append(dialog.message), dialog.dismiss()))
    page.goto(alone)

    text = page.inner_text("body")
    assert events == [alone] and str(tmp_path) not in page.content()
    assert all(words in text for words in (*names[:5], "left out column '<b>id'", "lasso"))
    assert ("90% intervals covered" in text) == (method == "posterior")
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert page.evaluate("[...document.images].filter(image => image.naturalWidth > 300).length") == 3
    page.close()
