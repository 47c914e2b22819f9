"""A store on NFS, and folders that fail while they are listed."""

import builtins
import errno
import io
import os
from collections import defaultdict
from contextlib import contextmanager
from pathlib import Path

import pytest
from zarr.core.sync import collect_aiterator

import creditdist
from creditdist.engine.tasks.task import Task
from creditdist.store.backend import Store
from creditdist.store.trees import local_size
from tests.orchestration.runs import assert_same_bits, write_run

pytestmark = pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")


class Nfs:
    """Linux clients' caches of names below `root`, before any attributes expire.

    As in fs/nfs/dir.c: a name that was absent stays so, and `stat` repeats its last answer, until the machine
    opens that name's folder or writes in it. Creating a name always asks the server.
    """

    def __init__(self, root, patch):
        self.root, self.machine, self.stale_answers = root, "driver", 0
        self._known, self._stat = defaultdict(dict), os.stat
        for owner, name in [(builtins, "open"), (io, "open")]:
            patch.setattr(owner, name, self._through_cache(getattr(owner, name), "open"))
        for name in ("stat", "scandir", "listdir", "mkdir", "unlink", "replace"):
            patch.setattr(os, name, self._through_cache(getattr(os, name), name))

    @contextmanager
    def on(self, machine):
        before, self.machine = self.machine, machine
        yield
        self.machine = before

    def _through_cache(self, call, name):
        def cached(*arguments, **options):
            given = arguments[name == "replace"] if arguments else None
            if not isinstance(given, str | Path) or self.root not in (path := Path(given), *path.parents):
                return call(*arguments, **options)
            mode = arguments[1] if name == "open" and arguments[1:] else options.get("mode", "r")
            creates = name in ("mkdir", "replace") or (name == "open" and "r" not in mode)
            status = self._look_up(path.parent if creates else path)
            if name == "stat":
                return status
            if name in ("scandir", "listdir"):
                self._known[self.machine, path].clear()
            elif creates or name == "unlink":
                self._known[self.machine, path.parent].clear()
            return call(*arguments, **options)

        return cached

    def _look_up(self, path):
        if not path.is_relative_to(self.root) or path == self.root:
            return self._stat(path)
        self._look_up(path.parent)
        try:
            truth = self._stat(path)
        except FileNotFoundError:
            truth = None
        status = self._known[self.machine, path.parent].setdefault(path.name, truth)
        self.stale_answers += (status is None) != (truth is None)
        if status is None:
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        return status


@pytest.fixture
def nfs(tmp_path, monkeypatch):
    (tmp_path / "nfs").mkdir()
    return Nfs(tmp_path / "nfs", monkeypatch)


def test_a_run_whose_tasks_move_between_machines_has_the_same_bits(nfs, tmp_path, monkeypatch):
    run_file, run, tasks = write_run(tmp_path / "inputs", trials=1024), Task.run, []
    expected = creditdist.run(run_file, tmp_path / "local.zarr")

    def run_elsewhere(task):
        # As when Dask moves a task: one worker has asked for its result, and another makes it.
        with nfs.on(len(tasks) % 2):
            task.is_done()
        tasks.append(task)
        with nfs.on(len(tasks) % 2):
            run(task)

    monkeypatch.setattr(Task, "run", run_elsewhere)
    assert_same_bits(creditdist.run(run_file, nfs.root / "results.zarr"), expected)
    assert nfs.stale_answers


def zarr_keys(listing):
    return lambda store: list(collect_aiterator(listing(store.zarr_store(read_only=True))))


def through_zarr(store):
    try:
        return store.array("group/array")[:].tolist()
    except creditdist.RunError:
        return None


QUESTIONS = {
    "has": lambda store: store.has("group/array/c/0"),
    "read_file": lambda store: store.read_file("group/array/c/0"),
    "children": lambda store: store.children("group"),
    "files_below": lambda store: store.files_below("group"),
    "array": through_zarr,
    "list_dir": zarr_keys(lambda zarr: zarr.list_dir("group")),
    "list": zarr_keys(lambda zarr: zarr.list()),
}


@pytest.mark.parametrize("question", QUESTIONS)
@pytest.mark.parametrize("existing", ["", "quarter/results.zarr", "quarter/results.zarr/group"])
def test_what_another_machine_wrote_is_seen_at_once(nfs, question, existing):
    store, ask = Store.at(nfs.root / "quarter" / "results.zarr"), QUESTIONS[question]
    (nfs.root / existing).mkdir(parents=True, exist_ok=True)
    assert not ask(store)
    with nfs.on("worker"):
        store.write_blob("group/array", b"block", "A block")
        answer = ask(store)
    assert answer
    assert ask(store) == answer


def test_a_removal_is_neither_skipped_nor_missed(nfs):
    store = Store.at(nfs.root)
    assert not store.has("record")
    with nfs.on("worker"):
        store.write_file("record", b"")
        assert store.has("record")
    store.remove_file("record")
    with nfs.on("worker"):
        assert not store.has("record")


def test_a_folder_that_fails_once_is_not_left_out(tmp_path, monkeypatch):
    store, keys, scandir, failures = Store.at(tmp_path), ["group/a/c/0", "group/b/c/0"], os.scandir, []
    for key in keys:
        store.write_file(key, b"four")

    def failing(path):
        if str(path).endswith("b/c") and failures:
            raise failures.pop()
        return scandir(path)

    monkeypatch.setattr(os, "scandir", failing)
    for ask in (lambda store: store.files_below("group"), QUESTIONS["list"]):
        failures.append(OSError(errno.ESTALE, "Stale file handle"))
        assert (sorted(ask(store)), failures) == (keys, [])
    assert local_size(store.address) == 8
