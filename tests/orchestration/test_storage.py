"""Storage that fails, and drivers that compete."""

import errno
import os
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from threading import Barrier

import pytest
from fsspec.implementations.local import LocalFileSystem
from zarr.storage import LocalStore

import creditdist
from creditdist import RunError, storage_errors
from creditdist.simulation.plan import Plan
from creditdist.store import backend, locking
from creditdist.store.backend import Store
from creditdist.store.locking import locked
from tests.orchestration.runs import assert_same_bits, contents, records

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")


def break_storage(patch, number, when, reads=False):
    """Make the calls for which `when(call)` holds fail with that error number. Returns the failures."""
    calls, failures = count(), []

    def failing(original):
        def method(*arguments):
            if when(next(calls)):
                failures.append(original)
                raise OSError(number, os.strerror(number))
            return original(*arguments)

        return method

    writers = [(LocalStore, "set"), (backend, "_replace")]
    for owner, name in writers + [(LocalStore, "get"), (LocalFileSystem, "cat_file")] * reads:
        patch.setattr(owner, name, failing(getattr(owner, name)))
    patch.setattr(storage_errors, "_FIRST_WAIT", 0.001)
    return failures


def test_passing_errors_are_waited_out(run_file, tmp_path, expected, monkeypatch):
    failures = break_storage(monkeypatch, errno.ESTALE, lambda call: call % 7 == 0, reads=True)
    creditdist.run(run_file, tmp_path / "out")
    assert len(failures) > 50
    assert_same_bits(creditdist.open_cube(tmp_path / "out"), expected)


@pytest.mark.parametrize(
    ("number", "words"),
    [(errno.ENOSPC, "no room left"), (errno.EACCES, "is refused"), (errno.EIO, "check the storage")],
)
def test_a_lasting_error_is_explained_and_the_run_resumes(
    unfinished, run_file, cli, expected, monkeypatch, number, words
):
    with monkeypatch.context() as patch:
        patch.setattr(storage_errors, "PATIENCE_SECONDS", 0)
        break_storage(patch, number, lambda call: call > 30)
        outcome = cli("run", run_file, "--out", unfinished, "--in-process")
    assert outcome.status == 1
    assert words in outcome.err
    assert "the same command again" in outcome.err
    before = records(unfinished)
    assert_same_bits(creditdist.run(run_file, unfinished), expected)
    assert before.items() <= records(unfinished).items()


def test_a_failing_block_is_named_in_process(unfinished, run_file, monkeypatch):
    simulate = Plan.simulate
    monkeypatch.setattr(Plan, "simulate", lambda plan, block: 1 / 0 if block == 23 else simulate(plan, block))
    with pytest.raises(RunError, match="block 23 of 'base' fails: ZeroDivisionError"):
        creditdist.run(run_file, unfinished)


@pytest.mark.parametrize("flags", [(), ("--overwrite",)])
def test_a_second_driver_is_refused_and_changes_nothing(unfinished, run_file, cli, flags):
    with locked(Store.at(unfinished)):
        before = contents(unfinished)
        outcome = cli("run", run_file, "--out", unfinished, *flags)
        assert (outcome.status, contents(unfinished)) == (1, before)
    assert "another run is writing" in outcome.err
    assert not (unfinished / ".lock").exists()


@pytest.fixture
def bucket(monkeypatch):
    """A store without file locks."""
    monkeypatch.setattr(locking, "LEASE_SECONDS", 0.2)
    return Store.at(f"memory://{uuid.uuid4().hex}/results.zarr")


def test_a_lease_that_is_renewed_keeps_others_out(bucket, monkeypatch):
    with locked(bucket):
        first = bucket.read_file(".lock-1")
        while bucket.read_file(".lock-1") == first:
            time.sleep(0.01)
        sleep = time.sleep

        def until_renewed(_):
            seen = bucket.read_file(".lock-1")
            while bucket.read_file(".lock-1") == seen:
                sleep(0.01)

        monkeypatch.setattr(time, "sleep", until_renewed)
        with pytest.raises(RunError, match="another run is writing"), locked(bucket):
            pass
    assert bucket.children() == []


def test_a_frozen_driver_loses_its_lease_and_then_writes_nothing(bucket, monkeypatch):
    monkeypatch.setattr(locking._Lease, "_keep", lambda self, ended: None)
    with locked(bucket) as frozen:
        with locked(bucket) as successor:
            successor.write_attributes("inputs", {"writer": "successor"})
        for write in (lambda: frozen.write_attributes("inputs", {}), lambda: frozen.remove("inputs")):
            with pytest.raises(RunError, match="taken over"):
                write()
    assert bucket.attributes("inputs") == {"writer": "successor"}


def test_a_write_that_waited_out_its_lease_is_not_repeated(bucket, monkeypatch):
    monkeypatch.setattr(locking._Lease, "_keep", lambda self, ended: None)
    pipe_file, failures = bucket.filesystem.pipe_file, [ConnectionResetError]

    def fail_until_taken_over(_, path, content, **options):
        if content == b"late" and failures:
            with locked(bucket) as successor:
                successor.write_file("file", b"successor")
            raise failures.pop()
        pipe_file(path, content, **options)

    monkeypatch.setattr(type(bucket.filesystem), "pipe_file", fail_until_taken_over)
    with locked(bucket) as cut_off, pytest.raises(RunError, match="taken over"):
        cut_off.write_file("file", b"late")
    assert bucket.read_file("file") == b"successor"


def test_a_dead_drivers_lease_on_a_finished_store_is_cleared(bucket, run_file):
    creditdist.run(run_file, bucket.address)
    bucket.write_file(".lock-1", b"dead")
    with pytest.raises(creditdist.InputError, match="holds a finished run"):
        creditdist.run(run_file, bucket.address)
    creditdist.contributions(bucket.address)
    assert bucket.children("contributions") and not bucket.has(".lock-1")


def test_one_of_several_drivers_wins_a_folder(tmp_path):
    start, end = Barrier(6), Barrier(6)

    def wins(_):
        start.wait()
        try:
            with locked(Store.at(tmp_path / "out")):
                end.wait()
                return True
        except RunError:
            end.wait()
            return False

    with ThreadPoolExecutor(6) as drivers:
        assert sum(drivers.map(wins, range(6))) == 1
