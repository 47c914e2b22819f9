"""The page in Chromium and Firefox: on a phone, on a desk and on paper."""

import html
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from selenium.webdriver import ActionChains
from selenium.webdriver.support.ui import WebDriverWait

import creditdist
from tests.browser.browsers import started
from tests.report import stores

pytestmark = pytest.mark.browser

FAULTS = Path(__file__).with_name("faults.js").read_text("utf-8")
# They differ only in the middle, which is what a label has no room for.
SECTORS = [
    f"Wholesale and retail trade in goods of class {n}, and their repair and storage" for n in range(40)
]
SHOCKS = [f"A regional downturn of severity {n} that lasts for a year or longer" for n in range(13)]
SCENARIOS = [*SHOCKS, stores.LINK, "downturn"]
COUNTRIES = [stores.SCRIPT, stores.IMAGE, "2024"]
FIRST = {"scenario": "base", "confidence": "99.9%", "dimension": "sector"}
BROWSERS = [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in ("chromium", "firefox")]
A4_POINTS, MARGIN_POINTS = 595, 20


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    macro = tmp_path_factory.mktemp("inputs") / "macro.csv"
    pd.DataFrame({"date": stores.QUARTERS, "unemployment": [5, 7, 9, 10, 9, 8]}).to_csv(macro, index=False)
    capital = {"starting": stores.STARTING_CAPITAL, "hurdle": stores.HURDLE}
    scenarios = [
        {"name": name, "shocks": [{"where": {"sector": SECTORS[n::4]}, "pd": {"multiply": 2 + n}}]}
        for n, name in enumerate(SCENARIOS[:-1])
    ]
    scenarios.append(
        {"name": "downturn", "macro": {"path": str(macro), "satellite": stores.SATELLITE, "capital": capital}}
    )
    tape = stores.book(80, SECTORS).assign(country=np.resize(COUNTRIES, 80))
    settings = {"scenarios": scenarios, "dimensions": ["country"], "confidence": [0.99, 0.999]}
    return stores.make("crowded", tape, 1024, bridge=["base"], **settings)


@pytest.fixture(scope="module")
def file(store):
    return Path(creditdist.write_report(store))


@pytest.fixture(scope="module", params=BROWSERS)
def opened(request, file):
    with started(request.param) as browser:
        browser.open(file, 390)
        yield browser


@pytest.fixture(scope="class", params=[390, 1280])
def sized(request, opened):
    opened.resize(request.param)
    return opened


@pytest.fixture
def page(sized, file):
    """Whatever a test does with it, it asks for nothing but itself, and logs no error."""
    sized.choose(**FIRST)
    yield sized
    assert set(sized.requests) <= {file.as_uri()} and sized.faults == []


def column(page, section, name, table=0):
    """The texts in a column of one of a section's tables, as they now stand on the screen."""
    script = """const [section, name, at] = arguments;
    const table = document.querySelectorAll(`#${section} .live table`)[at];
    return [...table.querySelectorAll(`td.${name}`)].map((cell) => cell.textContent)"""
    return page.run(script, section, name, table)


def assert_shows(texts, amounts, unit=1e6):
    """Each text is its amount, rounded to the digits that it shows."""
    assert len(texts) == len(amounts) > 0
    for text, amount in zip(texts, np.asarray(amounts) / unit, strict=True):
        digits = text.split()[0].replace("−", "-").replace(",", "")
        assert abs(float(digits) - amount) <= 0.5000001 * 10.0 ** -len(digits.partition(".")[2])


class TestOnScreen:
    def test_the_page_fits_and_its_labels_are_whole_and_distinct(self, page):
        for choices in ({}, {"scenario": SHOCKS[12], "dimension": "country"}):
            page.choose(**choices)
            assert page.run(
                "const root = document.documentElement; return root.scrollWidth <= root.clientWidth"
            )
            assert page.run(FAULTS, ".live") == []
            assert len(page.texts(".live .chart")) == 10
            if not choices:
                rows = page.texts("#heat-map .live :is(.ytick text, .annotation-text)")
                assert sorted(int(re.search(r"\d+", row)[0]) for row in rows) == list(range(40))
                assert len(set(page.texts("#heat-map .live .xtick text"))) == 15

    @pytest.mark.parametrize(
        "choice",
        [{"scenario": SHOCKS[5]}, {"confidence": "99%"}, {"dimension": "country"}],
        ids=lambda c: next(iter(c)),
    )
    def test_each_control_changes_the_figures_to_the_stores(self, page, store, choice):
        before = column(page, "shares", "economic_capital")
        page.choose(**choice)
        scenario, confidence, by = (FIRST | choice).values()
        level = {"99%": 0.99, "99.9%": 0.999}[confidence]
        parts = creditdist.open_cube(store, by=None if by == "sector" else by).sel(confidence=level)
        capital = parts["economic_capital"].to_pandas()
        own = capital.loc[scenario, column(page, "shares", "label")]
        assert len(own) == parts.sizes[by] and column(page, "shares", "economic_capital") != before
        assert_shows(column(page, "shares", "economic_capital"), own)
        bars = page.run("return document.querySelector('#shares .live .chart').data[0].x")
        np.testing.assert_allclose(bars[:24], 100 * own[:24] / own.sum())

        totals = creditdist.open_cube(store)["total_economic_capital"].sel(confidence=level)
        assert_shows(
            column(page, "answer", "economic_capital"),
            totals.sel(scenario=column(page, "answer", "scenario")),
        )
        for caption in page.texts(
            ":is(#answer, #heat-map, #shares, #tornado, #convergence) .live figcaption"
        ):
            assert f"at {confidence}" in caption
        traces = page.run("return document.querySelector('#heat-map .live .chart').data")
        hints = [
            html.unescape(hint).rpartition("<br>")
            for trace in traces
            for row in trace["hovertext"]
            for hint in row
        ]
        shown = {names.replace("<br>", " "): text for names, _, text in hints if names}
        changes = (capital - capital.loc["base"]).loc[SHOCKS[5]]
        clear = changes[changes.abs() > 1e3]
        assert len(shown) == 15 * len(changes)
        assert_shows([shown[f"{label} {SHOCKS[5]}"] for label in clear.index], clear)

    def test_a_scenario_ranks_its_borrowers_by_their_change(self, page, store):
        page.choose(scenario="downturn")
        base, stressed = (
            creditdist.contributions(store, name)["economic_capital"] for name in ("base", "downturn")
        )
        rises = (stressed - base).to_series().nlargest(20)
        assert column(page, "names", "obligor") == list(rises.index)
        assert_shows(column(page, "names", "economic_capital_change"), rises, 1e3)
        assert page.texts("#exceedance .live .legendtext") == ["base", "downturn"]

    def test_a_heading_sorts_its_table(self, page, store):
        losses = creditdist.open_cube(store)["total_expected_loss"].to_series().sort_values(ascending=False)
        page.find("#answer .live th.scenario button").click()
        assert [name for name in column(page, "answer", "scenario") if name in SHOCKS] == SHOCKS
        for expected in (losses, losses[::-1]):
            page.find("#answer .live th.expected_loss button").send_keys(" ")
            assert column(page, "answer", "scenario") == list(expected.index)

    def test_names_stay_text_even_in_a_hint(self, page):
        page.choose(dimension="country", scenario=stores.LINK)
        assert sorted(column(page, "shares", "label")) == sorted(COUNTRIES)
        assert stores.LINK in page.texts("#exceedance .live .legendtext")
        row = column(page, "shares", "label").index(stores.IMAGE)
        bar = page.find(f"#shares .live .barlayer .trace:last-child .point:nth-child({row + 1}) path")
        ActionChains(page.driver, 0).move_to_element(bar).pause(0.2).move_by_offset(1, 0).pause(0.2).perform()
        assert stores.IMAGE in page.texts("#shares .live .hovertext")[0]
        assert page.run("return window.hit") is None and page.texts("main img, main section a") == []


def test_the_printed_pack_is_whole_and_the_same_whatever_is_chosen(opened, file, tmp_path):
    opened.choose(**FIRST)
    boxes = opened.print(tmp_path / "first.pdf")
    words = re.findall(r'<word xMin="(.*?)".*?xMax="(.*?)".*?>(.*?)</word>', boxes)
    assert all(
        MARGIN_POINTS < float(left) < float(right) < A4_POINTS - MARGIN_POINTS for left, right, _ in words
    )
    text = html.unescape(" ".join(word for *_, word in words))
    assert all(title in text for title in opened.texts("h2"))
    assert all(f"class {n}," in text for n in range(40)) and all(f"severity {n} " in text for n in range(13))
    # Every dimension and every level, and the charts' own words.
    for part in (
        "By sector:",
        "By country:",
        "At every confidence level",
        "Trials (log scale)",
        "1 in 1,000",
    ):
        assert part in text
    assert "Click a table" not in text and opened.run(FAULTS, ".pack") == []

    opened.resize(390 if opened.run("return innerWidth") > 390 else 1280)
    opened.choose(scenario=SHOCKS[2], confidence="99%", dimension="country")
    opened.find("#answer .live th.scenario button").click()
    again = opened.print(tmp_path / "second.pdf")
    assert re.findall("<word.*", again) == re.findall("<word.*", boxes)
    assert set(opened.requests) <= {file.as_uri()} and opened.faults == []


def test_a_request_would_be_seen_whether_or_not_the_page_blocks_it(opened, tmp_path):
    """Last, since it leaves the report."""
    wait, pages = WebDriverWait(opened.driver, 20, 0.1), []
    for policy in ("", """<meta http-equiv="Content-Security-Policy" content="default-src 'none'">"""):
        pages.append(tmp_path / f"{len(pages)}.html")
        pages[-1].write_text(f'<!DOCTYPE html><meta charset="utf-8">{policy}<img src="{opened.dead_end}">')
    opened.driver.get(pages[0].as_uri())
    wait.until(lambda _: opened.dead_end in opened.requests)
    opened.driver.get(pages[1].as_uri())
    wait.until(lambda _: any(opened.dead_end in each for each in opened.faults))
