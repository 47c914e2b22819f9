"""The page, as Chromium draws it."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import sync_playwright

import creditdist
from tests.report import stores

QUIET = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
MARKS = ".barlayer .point path, .scatterlayer .js-line, .heatmaplayer image"
# Labels that overlap one another or leave their chart. Slanted ones are left out: their boxes always overlap.
CLASHES = """chart => {
  const frame = chart.getBoundingClientRect();
  const labels = [...chart.querySelectorAll("text")]
    .filter(text => text.textContent.trim() && !/rotate\\(45/.test(text.getAttribute("transform")))
    .map(text => [text.textContent, text.getBoundingClientRect()]);
  const meet = (a, b) => Math.min(a.right, b.right) - Math.max(a.left, b.left) > 1
    && Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top) > 2;
  const leaves = a => a.left < frame.left - 1 || a.right > frame.right + 1
    || a.top < frame.top - 1 || a.bottom > frame.bottom + 1;
  return labels
    .filter(([, box], i) => leaves(box) || labels.slice(0, i).some(([, other]) => meet(box, other)))
    .map(([text]) => text);
}"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium")
    if chromium is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("there is no `chromium` on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=QUIET)


@contextmanager
def opened(browser, store, folder, charts):
    """The store's page with all its charts drawn, which must make no request and log no error."""
    file, requests, errors = folder / "page.html", [], []
    creditdist.write_report(store, file)
    with browser.new_page() as page:
        page.set_default_timeout(180_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", errors.append)
        page.on("console", lambda log: errors.append(log.text) if log.type in ("error", "warning") else None)
        page.goto(file.as_uri())
        page.wait_for_selector("body.drawn")
        drawn = page.locator(".chart").all()
        assert len(drawn) == charts
        for chart in drawn:
            assert chart.locator(MARKS).count() > 0
            assert chart.evaluate(CLASHES) == []
        assert page.evaluate("document.body.scrollWidth <= document.body.clientWidth")
        yield page
    assert errors == []
    assert [url for url in requests if not url.startswith("data:")] == [file.as_uri()]


def test_every_chart_is_drawn_offline_and_names_stay_text(browser, tmp_path):
    with opened(browser, stores.full(), tmp_path, charts=11) as page:
        ticks = page.locator("#shares .ytick text").all_text_contents()
        assert sorted(ticks) == sorted(stores.SECTORS)
        assert stores.LINK in page.locator("#exceedance .legendtext").all_text_contents()
        assert stores.IMAGE in page.locator("#names td").all_text_contents()
        assert stores.SCRIPT in page.locator("#assumptions td").all_text_contents()

        page.locator("#shares .barlayer .point path").nth(ticks.index(stores.IMAGE)).hover(force=True)
        assert stores.IMAGE in page.locator("#shares .hovertext").text_content()
        assert page.evaluate("window.hit") is None
        assert page.locator("main img, main section a").count() == 0


def test_many_sectors_and_scenarios_stay_legible(browser, tmp_path):
    with opened(browser, stores.wide(), tmp_path, charts=7) as page:
        assert page.locator("#heat-map .ytick").count() == 2 * 40
        assert page.locator("#heat-map .xtick").count() == 16
