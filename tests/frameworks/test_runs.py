import json
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import yaml

import creditdist
from creditdist.orchestration.limits import missed_hurdles
from creditdist.report.exhibits import paths as tables
from creditdist.store.backend import Store
from creditdist.variables import FRAMEWORK_PATHS
from tests.frameworks.banks import IMPAIRMENTS, TAPE, modelled, own, saved
from tests.scenarios.helpers import stressed


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Every kind of macro scenario in one store, whose input files are then gone."""
    inputs, store = tmp_path_factory.mktemp("inputs"), tmp_path_factory.mktemp("out") / "run.zarr"
    capital = {"starting": 150, "quarterly_pre_provision_income": 3}
    scenarios = {
        "plain": modelled(inputs, None, length=6),
        "eba": own(inputs, start=2027, capital=capital | {"hurdle": "14%"}),
        "fed": modelled(inputs, "fed", capital=capital | {"hurdle": 0}),
        "boe": modelled(inputs, "boe", "2026Q3", segment_by="stage"),
    }
    spec = {
        "portfolio": {"path": saved(inputs, "tape.csv", TAPE.assign(count=[500, 100, 1]))},
        "simulation": {"trials": 2048},
        "scenarios": [{"name": name} | each for name, each in scenarios.items()],
    }
    (inputs / "run.yaml").write_text(yaml.safe_dump(spec))
    with warnings.catch_warnings(action="ignore"):
        creditdist.run(inputs / "run.yaml", store)
        projected = creditdist.project(inputs / "run.yaml")
    alone = {name: stressed(each, TAPE).paths for name, each in scenarios.items()}
    for file in inputs.iterdir():
        file.unlink()
    return store, projected, alone


def test_frameworks_join_without_mixing_their_periods(run):
    store, projected, alone = run
    stored = xr.open_groups(store, engine="zarr")["/paths"].load()
    xr.testing.assert_equal(stored, projected)
    assert list(stored["framework"].values) == ["", "eba", "fed", "boe"]
    for name, paths in alone.items():
        mine = stored.sel(scenario=name, drop=True).dropna("period", subset=["quarter"])
        mine = mine.sel(segment=paths["segment"]) if "segment" in paths.dims else mine
        xr.testing.assert_allclose(mine[list(paths.data_vars)], paths)


def test_the_store_verifies_and_replays_alone(run, tmp_path, cli):
    assert cli("verify", run[0], "--all").status == 0
    creditdist.replay(run[0], tmp_path / "again.zarr")
    xr.testing.assert_equal(xr.open_zarr(tmp_path / "again.zarr", group="paths"), run[1])


def test_the_terminal_and_the_scheduled_flows_hurdle(run, cli):
    shown = json.loads(cli("show", run[0], "--json").out)["paths"]
    assert [shown[name]["quarters"] for name in run[2]] == [6, 12, 9, 20]
    assert shown["eba"]["impairment"] == pytest.approx(IMPAIRMENTS.sum(), abs=2e-4)
    text = cli("show", run[0], "--scenario", "eba").out
    assert "35.12" in text and f"{run[2]['fed']['stress_capital_buffer'].item():.2%}" in text
    (breach,) = missed_hurdles(Store.at(run[0]))
    assert f"in eba falls to {run[2]['eba']['lowest_capital_ratio'].item():.2%} in 2028" in breach


def test_the_tables_by_segment_and_stage_and_the_waterfall(run):
    store = Store.at(run[0])
    stages = tables.stages(store).groupby(["scenario", "period"], sort=False)["exposure"].sum()
    assert list(stages["eba"].index) == ["start", "2027", "2028", "2029"]
    assert np.allclose(stages, 1000) and len(stages) == 4 + 6
    by_segment = tables.segments(store).groupby("scenario")["impairment"].sum()
    assert by_segment.to_dict() == pytest.approx(
        tables.paths(store).query("framework != ''").groupby("scenario")["impairment"].sum().to_dict()
    )
    ends = tables.waterfall(store).groupby("scenario")["capital_ratio"].last()
    assert ends.to_dict() == pytest.approx(
        {name: run[2][name]["lowest_capital_ratio"].item() for name in ("eba", "fed")}
    )


def test_the_manual_names_every_variable():
    manual = (Path(__file__).parents[2] / "docs/supervisory.md").read_text()
    assert [name for name in FRAMEWORK_PATHS if f"`{name.removeprefix('segment_')}`" not in manual] == []
