import re

import fsspec
import pandas as pd
import pytest
import xarray as xr

import creditdist
from creditdist.report.page.sections.projection import _low_point
from tests.report import pages, stores


def read(store, folder, **options):
    return pages.Page(store, folder, **options).texts


def test_the_page_opens_on_the_answer(tmp_path):
    sections = read(stores.full(), tmp_path)
    assert " ".join(sections) == (
        "answer conditional exceedance heat-map irb paths shares names tornado frontier methods"
        " convergence data assumptions"
    )
    capital = creditdist.open_cube(stores.full())["total_economic_capital"].sel(confidence=0.999) / 1e6
    answer = sections["answer"]
    assert f"The book needs {capital.sel(scenario='base'):.2f} million of economic capital" in answer
    worst = capital.sel(scenario=stores.WORST)
    assert worst == capital.drop_sel(scenario="exactly").max()
    assert f"of 8 stress scenarios is “{stores.WORST}”, a point of the sweep “grid”." in answer
    assert f"which is {float(worst / capital.sel(scenario='base') - 1):.0%} more" in answer
    assert f"Outside the sweeps, the hardest is “{stores.LINK}”" in answer
    assert "After 2,048 simulated years, the base case's capital has a standard error of" in answer
    assert "Under “downturn”, capital falls short of the 7.0% hurdle" in answer
    assert "Sweeps add 5 more scenarios" in answer


def test_a_given_scenario_is_never_set_against_the_base(tmp_path):
    sections = read(stores.full(), tmp_path)
    assert "Chance of factors this low" in sections["conditional"]
    assert "A loss this large can be far more likely" in sections["conditional"]
    assert {key for key, text in sections.items() if "exactly" in text} <= {
        "conditional",
        "convergence",
        "data",
        "assumptions",
    }
    assert "exactly 1 in 31,574" in sections["conditional"]
    assert not re.search(
        r'"(name": |ticktext": \[[^\]]*)"exactly"', (tmp_path / "page.html").read_text("utf-8")
    )


def test_sections_without_data_are_left_out(tmp_path):
    sections = read(stores.pool(), tmp_path)
    assert list(sections) == ["answer", "exceedance", "irb", "methods", "convergence", "data", "assumptions"]
    assert "at 99.5% confidence" in sections["answer"] and "do not compare directly" in sections["answer"]
    assert "Too few trials" not in sections["answer"]
    assert "1 in 10," in read(stores.pool(), tmp_path, confidence=0.9)["answer"]


def test_what_is_cut_from_a_large_run_is_counted(tmp_path):
    page = pages.Page(stores.wide(), tmp_path, names=None)
    sections, exposures = page.texts, pages.values(page.pack["shares"], "exposure")
    assert len(exposures) == 40 and "3 other sectors" in sections["shares"]
    assert sum(exposures) == pytest.approx(float(creditdist.open_cube(stores.wide())["exposure"][0].sum()))
    assert "names" not in sections
    assert "15 of 16 stress scenarios" in sections["answer"]
    assert "40 of 42 sectors" in sections["heat-map"]


@pytest.mark.parametrize(
    ("default_prob", "lgd", "headline"),
    [
        (0.02, 0.5, "needs 49.0 of economic capital, 49.0% of its 100 exposure"),
        (0.0001, 0.5, "needs no capital beyond its expected loss"),
        (0.02, 0.0, "No loss is expected"),
    ],
)
def test_one_loan(tmp_path, default_prob, lgd, headline):
    store = stores.make(tmp_path.name, pd.DataFrame({"ead": [100.0], "pd": default_prob, "lgd": lgd}), 4096)
    sections = read(store, tmp_path)
    assert headline in sections["answer"]
    assert not re.search(r"\b(nan|inf|None)\b", " ".join(sections.values()))
    assert creditdist.export(store, tmp_path / "one.xlsx")


def test_a_certain_loss_is_not_hidden_by_its_small_capital(tmp_path):
    scenarios = [{"name": name, "shocks": [{"pd": {"set": to}}]} for name, to in (("bad", 0.1), ("ruin", 1))]
    tape = pd.DataFrame({"ead": [800.0], "count": 100, "pd": 0.01, "lgd": 0.5})
    answer = read(stores.make("ruin", tape, scenarios=scenarios), tmp_path, names=None)["answer"]
    assert "Value at risk is highest after “ruin”: 400, of which 400 is expected loss." in answer


def test_too_few_trials_are_flagged_beside_the_answer(tmp_path):
    store = stores.make("thin", stores.book(30, ["All"]), simulation={"trials": 1024, "sampler": "plain"})
    assert "Too few trials" in read(store, tmp_path, names=None)["answer"]


def test_the_command_writes_beside_the_store(cli):
    outcome = cli("report", stores.pool(), "--no-names")
    page = stores.pool().with_suffix(".html")
    assert (outcome.status, outcome.out) == (0, f"{page}\n")
    assert page.read_text("utf-8").startswith("<!DOCTYPE html>")


def test_a_run_keeps_its_reports_rankings(cli, tmp_path):
    stores.book(10, ["All"]).to_csv(tmp_path / "book.csv", index=False)
    scenario = "{name: bad, shocks: [{pd: {multiply: 2}}]}"
    (tmp_path / "run.yaml").write_text(
        f"portfolio: book.csv\nsimulation: {{trials: 1024}}\nscenarios: [{scenario}]"
    )
    assert cli("run", tmp_path / "run.yaml", "--out", tmp_path / "r.zarr", "--in-process").status == 0
    kept = xr.open_zarr(tmp_path / "r.zarr", group="rankings/at_0.999")
    assert set(kept["in_scenario"].values) == {"base", "bad"}


def test_a_store_and_its_page_may_be_urls():
    memory = fsspec.filesystem("memory")
    memory.put(str(stores.pool()), "/report-test/pool.zarr", recursive=True)
    try:
        assert creditdist.write_report("memory://report-test/pool.zarr") == "memory://report-test/pool.html"
        assert b"The book needs" in memory.cat_file("/report-test/pool.html")
        creditdist.export(
            "memory://report-test/pool.zarr", "memory://report-test/a.parquet", tables="summary"
        )
        assert len(pd.read_parquet("memory://report-test/a.parquet")) == 2
    finally:
        memory.rm("/report-test", recursive=True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "book.csv"], "end the name in .html"),
        (["--confidence", "0.999"], "no confidence level 0.999"),
        (["--names", "bass"], "did you mean 'base'"),
    ],
)
def test_bad_options_are_refused(cli, arguments, message):
    outcome = cli("report", stores.pool(), *arguments)
    assert outcome.status == 2 and message in outcome.err


@pytest.mark.parametrize(("start", "verdict"), [(0.04, "starts below the hurdle"), (0.05, "throughout")])
def test_a_ratio_that_starts_below_the_hurdle_does_not_meet_it_throughout(start, verdict):
    ratios = {"starting_capital_ratio": start, "capital_ratio": 0.06, "hurdle": 0.045, "capital_shortfall": 0}
    table = pd.DataFrame([{"scenario": "s", "period": "2026Q1", **ratios}])
    assert verdict in _low_point(table.iloc[0], table)


def test_a_ratio_just_short_of_its_hurdle_never_reads_as_equal_to_it():
    ratios = {"starting_capital_ratio": 0.1, "capital_ratio": 0.0449, "hurdle": 0.045, "capital_shortfall": 9}
    table = pd.DataFrame([{"scenario": "s", "period": "2026Q1", **ratios}])
    text = _low_point(table.iloc[0], table)
    assert "end is 4.49%" in text and "short of the 4.5% hurdle" in text
