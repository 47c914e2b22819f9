"""Provisions in a store, and the command."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import yaml
import zarr

import creditdist
from creditdist import InputError
from creditdist.engine.job import run_in_process
from creditdist.engine.tasks.provisions import ComputeProvisions
from creditdist.store.backend import Store
from creditdist.store.seal import SEAL, Seal, attributes_hash, file_hash
from creditdist.variables import IRB_COMPARISON, PROVISION_SUMS, PROVISIONS
from tests.provisions.books import loans

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")

TAPE = loans(
    facility_id=["a", "b", "=c", "d"],
    pd=[0.01, 0.05, 0.002, 1],
    rating=["BB", "B", "BBB", None],
    origination_rating=["BBB", "B", "A", "B"],
    country=["[red]PL", "DE\x1b[2J", "[red]PL", "FR"],
    provisions=[5, 20, 1, 450],
    maturity=[2.5, 4, 9, 1],
    days_past_due=[0, 120, 0, 0],
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory, matrix, macro):
    """With a run file, and the store that it gave."""
    folder = tmp_path_factory.mktemp("provisions")
    TAPE.to_csv(folder / "book.csv", index=False)
    shutil.copy(matrix, folder / "matrix.csv")
    run = {
        "as_of": "2026-12-31",
        "portfolio": "book.csv",
        "simulation": {"trials": 1024},
        "confidence": 0.99,
        "provisions": {"matrix": "matrix.csv", "discount": "6%", "weights": {"base": "60%", "path": "40%"}},
        "scenarios": [{"name": "path", "macro": macro}],
    }
    (folder / "run.yaml").write_text(yaml.safe_dump(run))
    run_in_process(folder / "run.yaml", Store.at(folder / "run.zarr"))
    return folder


def test_a_store_gives_what_its_run_file_does_and_plain_xarray_opens_it(folder):
    computed = creditdist.provisions(folder / "run.yaml")
    xr.testing.assert_identical(creditdist.provisions(folder / "run.zarr"), computed)
    xr.testing.assert_identical(
        *(creditdist.provisions_against_irb(folder / name) for name in ("run.yaml", "run.zarr"))
    )
    group = xr.open_zarr(folder / "run.zarr", group="provisions")
    assert {name: each.dims for name, each in group.data_vars.items()} == {
        name: each.dims for name, each in PROVISIONS.items()
    }
    for name in (*PROVISIONS, "facility_id"):
        np.testing.assert_array_equal(group[name].values.astype(computed[name].dtype), computed[name].values)


def test_verify_derives_them_and_replay_needs_no_file(folder, tmp_path):
    store = shutil.copytree(folder / "run.zarr", tmp_path / "run.zarr")
    hidden = (folder / "matrix.csv").rename(folder / "hidden")
    try:
        found = creditdist.verify(store, sample=None)
        creditdist.replay(store, tmp_path / "again.zarr")
    finally:
        hidden.rename(folder / "matrix.csv")
    assert (found.problems, found.derived) == ([], True)
    xr.testing.assert_identical(creditdist.provisions(tmp_path / "again.zarr"), creditdist.provisions(store))

    zarr.open_array(store / "provisions" / "ecl")[1, 0] = 1.0
    assert creditdist.verify(store).problems == ["provisions/ecl/c/1/0 is not as the run wrote it"]
    # Whoever renews the hash too is found out by the figures.
    own = Store.at(store)
    files = Seal.read(own).files | {"provisions/ecl/c/1/0": file_hash(own, "provisions/ecl/c/1/0")}
    seal = Seal(files=files, attributes=attributes_hash(creditdist.open_cube(store).attrs))
    own.write_blob(SEAL, seal.model_dump_json().encode(), "The SHA-256 of the store's files, as JSON")
    own.consolidate()
    assert creditdist.verify(store, sample=None).problems == [
        "provisions/weighted_ecl is not what the run file's weights give",
        "provisions/ecl of 'path' is not what the tape gives",
    ]


def test_a_stopped_run_keeps_the_provisions_that_it_finished(folder, tmp_path, monkeypatch):
    done, do = [], ComputeProvisions.do

    def stop_once(task):
        done.append(task.name)
        if done == ["base", "path"]:
            raise KeyboardInterrupt
        do(task)

    monkeypatch.setattr(ComputeProvisions, "do", stop_once)
    with pytest.raises(KeyboardInterrupt):
        run_in_process(folder / "run.yaml", Store.at(tmp_path / "run.zarr"))
    run_in_process(folder / "run.yaml", Store.at(tmp_path / "run.zarr"))
    assert done == ["base", "path", "path"]
    xr.testing.assert_identical(*(creditdist.provisions(each / "run.zarr") for each in (folder, tmp_path)))


def test_provisions_change_no_capital_and_are_refused_where_they_are_off(folder, tmp_path):
    run = {"portfolio": TAPE, "simulation": {"trials": 1024}, "confidence": 0.99}
    cube = run_in_process(run, Store.at(tmp_path / "plain.zarr"))
    xr.testing.assert_equal(cube, creditdist.open_cube(folder / "run.zarr").isel(scenario=[0]))
    for source in (run, tmp_path / "plain.zarr"):
        with pytest.raises(InputError, match="no provisions"):
            creditdist.provisions(source)


def test_the_command(cli, folder, tmp_path):
    figures = creditdist.provisions(folder / "run.zarr")
    shown = cli("provisions", folder / "run.yaml", "--by", "country", "--against", folder / "run.zarr")
    assert shown.status == 0
    for text in (
        "IFRS 9 at 2026-12-31",
        "PD increase",
        "[red]PL",
        "DE\\x1b[2J",
        "CRE35",
        "transfers to stage 2",
    ):
        assert text in shown.out
    assert f"{float(figures['weighted_ecl'].sum()):,.1f}" in shown.out
    assert "is not split by country" in shown.err

    told = cli(
        "provisions", folder / "run.zarr", "--json", "--scenario", "path", "--out", tmp_path / "ecl.csv"
    )
    stages = json.loads(told.out)["stages"]
    assert sum(row["ecl"] for row in stages) == pytest.approx(float(figures["ecl"][1].sum()))
    written = pd.read_csv(tmp_path / "ecl.csv")
    assert written["ecl"].values == pytest.approx(figures["ecl"].values.ravel())
    assert written["facility"][2] == "\u200b=c"
    assert "the 2 largest of 4" in cli("provisions", folder / "run.zarr", "--by", "facility", "--top", 2).out


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--by", "contry"], "'country'"),
        (["--scenario", "paht"], "'path'"),
        (["--out", "book.csv"], "an input"),
    ],
)
def test_bad_options(cli, folder, monkeypatch, options, message):
    monkeypatch.chdir(folder)
    outcome = cli("provisions", "run.yaml", *options)
    assert outcome.status == 2
    assert message in outcome.err


def test_the_docs_name_every_variable():
    page = (Path(__file__).parents[2] / "docs" / "provisions.md").read_text("utf-8")
    assert {*PROVISIONS, *PROVISION_SUMS, *IRB_COMPARISON} <= set(re.findall(r"`(\w+)`", page))
