import json
import os
import platform
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest
import xarray as xr

import creditdist
from creditdist.simulation.plan import Plan
from creditdist.store import provenance
from creditdist.store.backend import Store
from creditdist.store.work import WORK
from tests.orchestration.runs import BLOCKS, contents, flip


def test_a_sound_store_is_recomputed_to_the_bit_and_left_as_it_is(finished, cli):
    before = contents(finished)
    outcome = cli("verify", finished, "--all", "--json")
    found = json.loads(outcome.out)
    assert (outcome.status, found["ok"], found["exact"], found["cube_recomputed"]) == (0, True, True, True)
    assert found["blocks"] == found["recomputed"] == BLOCKS
    chunks = [file for file in before if "c" in file.parts and file.parts[0] != "blocks"]
    assert found["chunks"] == len(chunks)
    assert contents(finished) == before


def test_an_emptied_working_folder_is_no_cause_for_a_warning(finished, cli):
    (finished / WORK / "token").mkdir(parents=True)
    outcome = cli("verify", finished)
    assert (outcome.status, outcome.err) == (0, "")


def test_every_flipped_or_lost_chunk_is_named(finished, cli):
    flipped = ["inputs/tape/c/0", "plan/simulation_1/c/0", "facilities/pd/c/0/0", "facilities/row/c/0"]
    for key in [*flipped, "blocks/loss/c/1/4/0/0", "blocks/weight/c/0/31/0", "blocks/record/c/0/2"]:
        flip(finished / key)
    (finished / "facilities/lgd/c/0/0").unlink()
    outcome = cli("verify", finished)
    assert outcome.status == 1
    blocks = ["block 4 of 'slump'", "block 31 of 'base'", "block 2 of 'base'"]
    assert set(outcome.out.splitlines()) == {
        f"{name} is missing or damaged" for name in [*flipped, "facilities/lgd/c/0/0", *blocks]
    }


@pytest.mark.parametrize("damage", [flip, lambda file: file.unlink()])
def test_a_damaged_cube_does_not_open(finished, damage):
    damage(finished / "total_economic_capital/c/0/0")
    with pytest.raises(creditdist.RunError, match="damaged"):
        creditdist.open_cube(finished)
    assert "total_economic_capital/c/0/0 is missing or damaged" in creditdist.verify(finished).problems


@pytest.mark.parametrize(
    ("key", "text"),
    [
        ("zarr.json", b'"seed": 5'),
        ("zarr.json", b"Value at risk"),
        ("zarr.json", b"{"),
        ("exposure/zarr.json", b'"little'),
        ("inputs/zarr.json", b'"seed": 5'),
    ],
)
def test_a_flipped_byte_in_metadata_is_found(finished, key, text):
    flip(finished / key, (finished / key).read_bytes().index(text) + len(text) - 1)
    assert not creditdist.verify(finished, 0).ok


def test_a_figure_that_was_edited_with_a_good_checksum_is_found(finished):
    array = Store.at(finished).writable_array("total_economic_capital")
    array[0, 0] = np.nextafter(array[0, 0], 0)
    assert creditdist.verify(finished, 0).problems == [
        "the cube's total_economic_capital is not what the blocks give"
    ]


@pytest.mark.parametrize(
    ("other", "factor", "ok"),
    [
        (None, 1 + 1e-14, False),
        ("cpu_type", 1 + 1e-14, True),
        ("blas_kernel", 1 + 1e-14, True),
        ("cpu_type", 1.001, False),
    ],
)
def test_only_another_cpu_or_blas_kernel_gets_a_tolerance(finished, monkeypatch, other, factor, ok):
    simulate = Plan.simulate

    def slightly_off(plan, block):
        sample = simulate(plan, block)
        return replace(sample, losses=sample.losses * factor, weights=sample.weights * factor)

    monkeypatch.setattr(Plan, "simulate", slightly_off)
    if other:
        monkeypatch.setattr(provenance, other, lambda: "another")
    found = creditdist.verify(finished, 1)
    assert (found.ok, found.exact, found.recomputed) == (ok, other is None, 2)


@pytest.mark.skipif(platform.machine() != "x86_64", reason="the kernel is named for x86")
def test_the_blas_kernel_is_recorded_as_the_environment_sets_it(run_file, tmp_path):
    command = sys.executable, "-m", "creditdist", "run", run_file, "--out", tmp_path / "out", "--in-process"
    subprocess.run([*command, "--no-report"], env=os.environ | {"OPENBLAS_CORETYPE": "Nehalem"}, check=True)
    record = xr.open_zarr(tmp_path / "out", group="blocks")["record"].values[1, 7]
    assert creditdist.open_cube(tmp_path / "out").attrs["blas"] == "openblas Nehalem"
    assert json.loads(record)["blas"] == "openblas Nehalem"
    found = creditdist.verify(tmp_path / "out")
    assert (found.ok, found.exact) == (True, False)


def test_an_unfinished_store_is_not_passed(unfinished, cli):
    outcome = cli("verify", unfinished)
    assert (outcome.status, "unfinished" in outcome.err) == (2, True)
