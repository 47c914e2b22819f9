import json
import re
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml

import creditdist
from creditdist.orchestration.dated_run import DatedRun, dated_summary
from creditdist.orchestration.schedules import Quarterly
from creditdist.report.exhibits import paths as tables
from creditdist.report.exhibits.stress_tests import shared_projections
from creditdist.spec.load import load_spec
from creditdist.store.backend import Store
from creditdist.store.stored_run import StoredRun
from creditdist.variables import FRAMEWORK_PATHS
from tests.frameworks.banks import IMPAIRMENTS, TAPE, modelled, own, saved
from tests.scenarios.helpers import stressed


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A quarter's scheduled run of every kind of macro scenario, whose input files are then gone."""
    inputs, results = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("results")
    capital = {"starting": 150, "quarterly_pre_provision_income": 3}
    scenarios = {
        "plain": modelled(inputs, None, length=6),
        "eba": own(inputs, start=2027, capital=capital | {"hurdle": "14%"}),
        "fed": modelled(inputs, "fed", capital=capital | {"hurdle": 0}),
        "boe": modelled(inputs, "boe", "2026Q3", segment_by="stage"),
    }
    spec = {
        "portfolio": {"path": saved(inputs, "2026-12-31.csv", TAPE)},
        "simulation": {"trials": 512},
        "scenarios": [{"name": name} | each for name, each in scenarios.items()],
    }
    (inputs / "2026.yaml").write_text(yaml.safe_dump(spec))
    places = {
        "run_file": f"{inputs}/{{as_of:%Y}}.yaml",
        "tape": f"{inputs}/{{as_of}}.csv",
        "results": str(results),
    }
    dated = DatedRun(Quarterly.model_construct(**places), date(2026, 12, 31))
    creditdist.run(dated.read_inputs().spec, dated.store.address)
    projected = creditdist.project(inputs / "2026.yaml")
    alone = {name: stressed(each, TAPE).paths for name, each in scenarios.items()}
    for file in inputs.iterdir():
        file.unlink()
    return SimpleNamespace(dated=dated, store=dated.store.address, projected=projected, alone=alone)


def test_frameworks_join_without_mixing_their_periods(run):
    stored = xr.open_groups(run.store, engine="zarr")["/paths"].load()
    xr.testing.assert_equal(stored, run.projected)
    assert list(stored["framework"].values) == ["", "eba", "fed", "boe"]
    for name, paths in run.alone.items():
        mine = stored.sel(scenario=name, drop=True).dropna("period", subset=["quarter"])
        mine = mine.sel(segment=paths["segment"]) if "segment" in paths.dims else mine
        xr.testing.assert_allclose(mine[list(paths.data_vars)], paths)


def test_the_store_verifies_and_replays_alone(run, tmp_path, cli):
    assert cli("verify", run.store, "--all").status == 0
    creditdist.replay(run.store, tmp_path / "again.zarr")
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "again.zarr", group="paths"), run.projected)


def test_the_terminal_shows_impairments_and_the_buffer(run, cli):
    shown = json.loads(cli("show", run.store, "--json").out)["paths"]
    assert [shown[name]["quarters"] for name in run.alone] == [6, 12, 9, 20]
    assert shown["eba"]["impairment"] == pytest.approx(IMPAIRMENTS.sum(), abs=2e-4)
    text = cli("show", run.store, "--scenario", "eba").out
    assert "35.12" in text and f"{run.alone['fed']['stress_capital_buffer'].item():.2%}" in text


def test_a_scheduled_run_reports_the_tests_and_a_missed_hurdle(run):
    findings = run.dated.review([], None)
    written = json.loads(Path(run.store).with_suffix(".json").read_text())
    buffer = run.alone["fed"]["stress_capital_buffer"].item()
    assert written["paths"]["fed"]["stress_capital_buffer"] == pytest.approx(buffer)
    assert f"{buffer:.2%} |" in dated_summary(findings, StoredRun.open(run.store), [])
    (breach,) = findings.breaches
    assert f"in eba falls to {run.alone['eba']['lowest_capital_ratio'].item():.2%} in 2028" in breach


def test_the_tables_by_segment_and_stage_and_the_waterfall(run):
    store = Store.at(run.store)
    stages = tables.stages(store).groupby(["scenario", "period"], sort=False)["exposure"].sum()
    assert list(stages["eba"].index) == ["start", "2027", "2028", "2029"]
    assert np.allclose(stages, 1000) and len(stages) == 4 + 6
    assert np.allclose(tables.segments(store).groupby(["scenario", "period"])["exposure"].sum(), 1000)
    by_segment = tables.segments(store).groupby("scenario")["impairment"].sum()
    assert by_segment.to_dict() == pytest.approx(
        tables.paths(store).query("framework != ''").groupby("scenario")["impairment"].sum().to_dict()
    )
    ends = tables.waterfall(store).groupby("scenario")["capital_ratio"].last()
    assert ends.to_dict() == pytest.approx(
        {name: run.alone[name]["lowest_capital_ratio"].item() for name in ("eba", "fed")}
    )


def test_the_report_and_the_workbook_keep_frameworks_and_plain_paths_apart(run, tmp_path):
    page = Path(creditdist.write_report(run.store, tmp_path / "r.html", names=None)).read_text()
    sections = dict(re.findall(r'<section id="([\w-]+)">(.*?)</section>', page, re.DOTALL))
    assert "Under “plain”" in sections["paths"] and "plain<" not in sections["stress-tests"]
    lowest = min(run.alone[name]["lowest_capital_ratio"].item() for name in ("eba", "fed"))
    assert f"to {lowest:.1%} in" in sections["answer"] and f'"{lowest:.2%}"' in sections["stress-tests"]
    assert "has the lowest CET1 ratio" in sections["answer"]
    assert re.findall("“(\\w+)” by period", sections["stress-tests"]) == ["eba", "fed", "boe"]
    [file] = creditdist.export(run.store, tmp_path / "r.xlsx", names=None)
    tests = pd.read_excel(file, "stress_tests", engine="openpyxl", index_col="Scenario")
    assert tests["Impairments"]["eba"] == pytest.approx(IMPAIRMENTS.sum(), abs=2e-4)
    assert tests["Stress capital buffer"].notna().to_dict() == {"eba": False, "fed": True, "boe": False}
    capital = creditdist.open_cube(run.store)["total_economic_capital"].sel(confidence=0.999)
    assert list(tests["Economic capital"]) == pytest.approx(capital.sel(scenario=list(tests.index)).values)


def test_several_years_under_at_are_one_test(tmp_path):
    scenarios = [{"name": "two"} | own(tmp_path, at=[1, 2]), {"name": "one 1"} | own(tmp_path, at=1)]
    spec = load_spec({"portfolio": saved(tmp_path, "tape.csv", TAPE), "scenarios": scenarios})
    assert shared_projections([each.model_dump() for each in spec.scenarios]) == {"two": ["two 1", "two 2"]}


def test_the_manual_names_every_variable():
    manual = (Path(__file__).parents[2] / "docs/supervisory.md").read_text()
    assert [name for name in FRAMEWORK_PATHS if f"`{name.removeprefix('segment_')}`" not in manual] == []
