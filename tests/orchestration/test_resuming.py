"""What a run may do with its store: resume it, replace it, or leave it alone."""

import json

import pytest
import xarray as xr
import yaml

import creditdist
from creditdist import InputError, RunError
from creditdist.engine.job import run_in_process
from creditdist.engine.tasks.blocks import SimulateBlocks
from creditdist.simulation.plan import Plan
from creditdist.store.backend import Store
from creditdist.store.work import Work
from tests.orchestration.runs import (
    BLOCKS,
    assert_same_bits,
    contents,
    flip,
    records,
    settings,
    tape,
    write_run,
)

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")


def stop_at_first_blocks(stage, done, due):
    if stage == SimulateBlocks.stage and done:
        raise KeyboardInterrupt


def test_an_interrupted_run_is_no_cube_and_resumes_where_it_stopped(run_file, tmp_path, expected):
    store = tmp_path / "results.zarr"

    def interrupt(stage, done, due):
        if stage == SimulateBlocks.stage and done >= 20:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_in_process(run_file, Store.at(store), progress=interrupt)
    before = records(store)
    assert 20 <= len(before) < BLOCKS
    with pytest.raises(InputError, match="unfinished"):
        creditdist.open_cube(store)
    with pytest.raises(FileNotFoundError):
        xr.open_zarr(store)

    assert_same_bits(creditdist.run(run_file, store), expected)
    assert before.items() <= records(store).items()


def test_resuming_computes_damaged_blocks_again_and_no_others(unfinished, run_file, expected):
    flip(unfinished / "blocks/loss/c/0/3/0/0")
    (unfinished / "blocks/weight/c/0/5/0").write_bytes(b"")
    (unfinished / "blocks/loss/c/0/7/0/0").unlink()
    flip(unfinished / "blocks/record/c/0/9")
    # Sound in itself, but another block's.
    (unfinished / "blocks/loss/c/0/11/0/0").write_bytes((unfinished / "blocks/loss/c/0/12/0/0").read_bytes())
    before = records(unfinished)
    assert_same_bits(creditdist.run(run_file, unfinished), expected)
    after = records(unfinished)
    assert {block for _, block in before if before[0, block] != after[0, block]} == {3, 5, 7, 9, 11}


def test_the_commit_is_one_write_and_the_last(unfinished, run_file, expected, monkeypatch):
    write = Store.write_file

    def stop_at_the_root(store, key, content):
        if key == "zarr.json":
            assert "consolidated_metadata" in json.loads(content)
            raise RunError("stopped")
        write(store, key, content)

    with monkeypatch.context() as patch, pytest.raises(RunError, match="stopped"):
        patch.setattr(Store, "write_file", stop_at_the_root)
        creditdist.run(run_file, unfinished)
    with pytest.raises(FileNotFoundError):
        xr.open_zarr(unfinished)
    assert_same_bits(creditdist.run(run_file, unfinished), expected)
    assert creditdist.verify(unfinished, 0).ok


def test_resuming_with_changed_inputs_is_refused_and_says_what_changed(unfinished, tmp_path, cli):
    run_file = write_run(tmp_path / "changed", seed=6)
    tape(seed=4).to_csv(run_file.with_name("tape.csv"), index=False)
    before = contents(unfinished)
    outcome = cli("run", run_file, "--out", unfinished)
    assert outcome.status == 2
    assert "simulation.seed was 5 and is 6" in outcome.err
    assert "the content of portfolio" in outcome.err
    assert contents(unfinished) == before


def test_a_changed_frame_or_a_column_named_path_is_a_change(tmp_path):
    def spec(frame, route):
        shock = {"where": {"path": route}, "pd": {"multiply": 2}}
        return settings(frame.assign(path=["a", "b"] * 30)) | {
            "scenarios": [{"name": "s", "shocks": [shock]}]
        }

    with pytest.raises(KeyboardInterrupt):
        run_in_process(spec(tape(), "a"), Store.at(tmp_path), progress=stop_at_first_blocks)
    with pytest.raises(InputError, match=r"where\.path"):
        creditdist.run(spec(tape(), "b"), tmp_path)
    with pytest.raises(InputError, match="the content of portfolio"):
        creditdist.run(spec(tape(seed=4), "a"), tmp_path)


def test_a_finished_store_is_replaced_only_with_overwrite(finished, tmp_path, cli, expected):
    run_file = write_run(tmp_path / "other")
    run_file.write_text(yaml.safe_dump(settings(seed=6) | {"scenarios": []}))
    (finished / "notes.txt").write_text("mine")
    before = contents(finished)
    refusal = cli("run", run_file, "--out", finished, "--in-process")
    assert (refusal.status, "--overwrite" in refusal.err, contents(finished)) == (2, True, before)

    assert cli("run", run_file, "--out", finished, "--in-process", "--overwrite", "--no-report").status == 0
    cube = creditdist.open_cube(finished)
    assert list(cube.scenario.values) == ["base"]
    assert cube.total_expected_shortfall[0, 0] != expected.total_expected_shortfall[0, 0]
    assert len(records(finished)) == BLOCKS // 2
    assert (finished / "notes.txt").read_text() == "mine"


@pytest.mark.parametrize("overwrite", [(), ("--overwrite",)])
@pytest.mark.parametrize("kind", ["folder", "file", "another zarr", "an inputs folder", "under a file"])
def test_what_is_not_a_store_is_never_replaced(run_file, tmp_path, cli, kind, overwrite):
    out = tmp_path / "mine" / "out"
    out.parent.mkdir()
    if kind == "another zarr":
        xr.Dataset({"x": ("inputs", [1.0])}, {"inputs": [1]}).to_zarr(out, consolidated=False)
    else:
        file = {"folder": out / "thesis.txt", "an inputs folder": out / "inputs" / "tape.csv"}.get(kind, out)
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text("mine")
    before = contents(tmp_path / "mine")
    outcome = cli("run", run_file, "--out", out / "x" if kind == "under a file" else out, *overwrite)
    assert outcome.status == 2
    assert contents(tmp_path / "mine") == before


def test_a_task_that_outlives_its_run_writes_nothing_into_the_next(run_file, tmp_path, monkeypatch):
    unfinished, simulate = tmp_path / "results.zarr", Plan.simulate
    with pytest.raises(KeyboardInterrupt):
        run_in_process(run_file, Store.at(unfinished), progress=stop_at_first_blocks)
    task = SimulateBlocks(*Work.all_in(Store.at(unfinished)), "base", 0, range(25, 26))
    replaced = {}

    def replace_the_store_meanwhile(plan, block):
        monkeypatch.undo()
        creditdist.run(write_run(tmp_path / "other", seed=6), unfinished, overwrite=True)
        replaced.update(contents(unfinished))
        return simulate(plan, block)

    monkeypatch.setattr(Plan, "simulate", replace_the_store_meanwhile)
    with pytest.raises(RunError, match="this run's plan is not in"):
        task.run()
    assert contents(unfinished) == replaced


@pytest.mark.parametrize("url", ["s3://key:hunter2@bucket/x", "s3://bucket/x?token=hunter2", "s3://bucket/*"])
def test_a_url_with_credentials_or_a_wildcard_is_refused_unquoted(url):
    with pytest.raises(InputError, match="AWS_SECRET_ACCESS_KEY") as refusal:
        Store.at(url)
    assert "hunter2" not in str(refusal.value)


def test_run_writes_the_report_and_a_failed_one_spoils_nothing(unfinished, run_file, cli, monkeypatch):
    page = unfinished.with_suffix(".html")
    outcome = cli("run", run_file, "--out", unfinished, "--in-process", "--json")
    assert f"Report: {page}" in outcome.err
    assert "slump" in json.loads(outcome.out)["scenarios"]
    assert "slump" in page.read_text()

    monkeypatch.setattr("creditdist.report.page.write_report", lambda *_: 1 / 0)
    outcome = cli("run", run_file, "--out", unfinished, "--in-process", "--overwrite")
    assert (outcome.status, "Report:" in outcome.out) == (0, False)
    assert "report could not be written (ZeroDivisionError" in outcome.err
    assert f"{page} is not this run's report" in outcome.err
    assert creditdist.verify(unfinished, 0).ok


@pytest.mark.parametrize("last_write", ["limits/max/zarr.json", "limits/zarr.json"])
def test_the_same_command_tidies_up_after_a_driver_that_was_lost_once_the_root_was_written(
    run_file, tmp_path, cli, monkeypatch, last_write
):
    out, write = tmp_path / "out", Store.write_file
    run_file.write_text(run_file.read_text() + "limits: [{figure: exposure, max: 1}]")

    def write_and_die(store, key, content):
        write(store, key, content)
        if key == last_write:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Store, "write_file", write_and_die)
        creditdist.run(run_file, out)
    # As SIGKILL leaves it.
    (out / ".lock").touch()
    assert "/limits" not in xr.open_groups(out, engine="zarr")

    assert "holds a finished run" in cli("run", run_file, "--out", out, "--in-process").err
    assert creditdist.verify(out).ok and not (out / ".lock").exists()
    assert xr.open_zarr(out, group="limits", chunks=None)["breached"].values.tolist() == [True]
