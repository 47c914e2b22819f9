"""Migration and several years in the terminal, the page, the workbook and the flows' summary."""

import html
import json
import re

import numpy as np
import pandas as pd
import pytest

import creditdist
from creditdist.orchestration.summary import run_summary
from creditdist.report.exhibits import Exhibits
from creditdist.report.exhibits.scope import Scope
from creditdist.report.page.sections.answer import answer
from creditdist.report.page.sections.migration import migration
from creditdist.report.page.sections.stress import bridges
from creditdist.report.page.wording import Unit
from creditdist.store.stored_run import StoredRun
from tests.report import stores

# Not in alphabetical order, and nothing is held in the best grade.
GRADES = ["Top", stores.IMAGE, "Low"]
MATRIX = np.array([[0.9, 0.08, 0.02, 0], [0.05, 0.85, 0.09, 0.01], [0.1, 0.5, 0.39, 0.01], [0, 0, 0, 1]])
HELD = np.array([0, 1e6, 9e6, 0])


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """A book whose upgrades outweigh its defaults."""
    matrix, states = tmp_path_factory.mktemp("moves") / "matrix.csv", [*GRADES, "D"]
    pd.DataFrame(MATRIX, states, states).rename_axis("from").to_csv(matrix)
    tape = pd.DataFrame({"ead": HELD[1:3], "count": 50, "rating": GRADES[1:], "lgd": 0.6, "maturity": 6})
    model = {
        "migration": {"matrix": str(matrix), "spreads": dict(zip(GRADES, [0.005, 0.02, 0.06], strict=True))},
        "horizon": {"years": 2, "draws": "yearly"},
    }
    scenarios = [{"name": "tighter", "credit_spreads": {"all": {"multiply": 0.5}}}]
    return stores.make("moves", tape, 1024, model=model, scenarios=scenarios, confidence=[0.99])


def test_the_workbook_has_the_matrixs_square_and_every_year(store, tmp_path):
    [file] = creditdist.export(store, tmp_path / "r.xlsx", names=None)
    sheets, square = pd.read_excel(file, None, engine="openpyxl"), MATRIX @ MATRIX
    moves = sheets["migration_moves"].query("Scenario == 'base'")
    assert list(moves["To grade"]) == [*GRADES, "default"] * 2
    np.testing.assert_allclose(moves["Share of the grade's exposure"], square[1:3].ravel(), atol=1e-6)
    moved = HELD[:, None] * square / HELD.sum()
    ways = [np.tril(moved, -1).sum(), moved.trace(), np.triu(moved[:, :3], 1).sum(), moved[:, 3].sum()]
    np.testing.assert_allclose(sheets["migration_directions"].iloc[0, 2:].astype(float), ways, atol=1e-6)

    split, last = sheets["migration"], sheets["years"].query("Year == 2")
    defaults = split["Expected loss"] - split["Expected loss from migration"]
    np.testing.assert_allclose(defaults, 0.6 * HELD @ square[:, 3], rtol=1e-5)
    for heading in ("Expected loss", "Expected loss from migration", "Economic capital"):
        np.testing.assert_allclose(last[heading], split[heading])
    assert "migration over 2 years" in sheets["contents"].set_index("Sheet")["Description"]["Losses"]


def test_the_page_names_the_horizon_and_shows_gains_as_gains(store, tmp_path):
    creditdist.write_report(store, tmp_path / "r.html", names=None)
    page = (tmp_path / "r.html").read_text()
    assert stores.IMAGE not in page
    sections = dict(re.findall(r'<section id="([\w-]+)">(.*?)</section>', html.unescape(page), re.DOTALL))
    assert creditdist.open_cube(store)["total_expected_loss"].max() < 0
    for words in ("capital over 2 years", "expected to gain", "expected gain would be", "illustrative rate"):
        assert words in sections["answer"]
    assert "but for one year and at 99.9% confidence" in sections["answer"]
    assert "Loss in 2 years" in sections["exceedance"] and "is a gain" in sections["exceedance"]
    assert "simulated 2-year periods" in sections["convergence"]
    assert "drawn afresh" in sections["assumptions"] and "matrix in matrix.csv" in sections["assumptions"]
    assert re.findall(r'<td class="figure year".*?>(\d)', sections["years"]) == ["1", "2"]
    assert "Capital for defaults alone" in sections["migration"]


def test_the_terminal_and_the_flows_summary_give_the_same(cli, store):
    shown, summary = cli("show", store).out, run_summary(StoredRun.open(store))
    assert "Capital at 99% over 2 years" in shown and "Capital at 99% over 2 years" in summary
    assert re.search(r"Low +" + " +".join(f"{100 * each:.2f}" for each in (MATRIX @ MATRIX)[2]), shown)
    results = json.loads(cli("show", store, "--json").out)
    assert results["migration"]["to_grade"] == [*GRADES, "default"]
    first_year = results["horizons"]["scenarios"]["base"]["total_expected_loss"][0]
    assert f"| 1 | {first_year:,.0f} |" in summary


def test_the_page_says_that_no_grade_changes_and_how_the_bridge_differs(tmp_path):
    (scale := tmp_path / "scale.csv").write_text("rating,pd\nBBB,0.001\nB,0.05\n")
    tape = pd.DataFrame({"ead": [1e6], "count": 50, "rating": "B", "lgd": 0.6, "maturity": 3})
    made = stores.make("scale", tape, 1024, model={"migration": str(scale)}, bridge=True, confidence=[0.999])
    exhibits, unit = Exhibits(made), Unit.suiting(1)
    assert "no borrower's grade ever changes" in str(answer(exhibits, unit))
    assert exhibits.notes["note"].str.contains("no grade will ever change").any()
    assert "differs from “Capital for migration”" in str(bridges(exhibits, unit))
    assert "step for rating migration therefore differs" in str(migration(exhibits, unit))


def test_a_plain_run_speaks_of_one_year_and_no_migration():
    exhibits = Exhibits(stores.pool())
    assert exhibits.scope == Scope(1, False, False, ())
    assert all(getattr(exhibits, name).empty for name in stores.MOVING_TABLES)
    opening = str(answer(exhibits, Unit.suiting(1)))
    assert "in a year" in opening and "gain" not in opening and "migration" not in opening
