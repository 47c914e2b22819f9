"""A real S3 server behind a proxy that fails."""

import os
import random
import time
import traceback
import uuid
from math import inf

import pytest
import yaml
from s3fs import S3FileSystem
from zarr.buffer import default_buffer_prototype
from zarr.core.sync import collect_aiterator, sync

import creditdist
from creditdist import InputError, RunError, storage_errors
from creditdist.files import fetch
from creditdist.store.backend import Store
from creditdist.store.locking import locked
from creditdist.tables.write import write_bytes
from tests.cluster.proxy import KINDS, FaultyProxy
from tests.cluster.servers import S3
from tests.orchestration.runs import assert_same_bits, settings, tape

pytestmark = [pytest.mark.cluster, pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")]
WRITE_FAULTS = ("IncompleteBody", "PreconditionFailed", "InternalError", "SlowDown", "dropped", "lost")
READ_FAULTS = ("PreconditionFailed", "InternalError", "SlowDown", "dropped", "cut")
# aiohttp itself sends a request once more if its connection is dropped.
TIMES = 3


def is_put(method, path):
    return method == "PUT"


def is_listing(method, path):
    return "list-type" in path


@pytest.fixture(scope="module")
def s3(shared):
    return S3(shared)


@pytest.fixture
def proxy(s3, monkeypatch):
    """This process reaches S3 only through it. The libraries repeat nothing, so each fault gets through."""
    with FaultyProxy(s3.endpoint) as proxy:
        for name in list(os.environ):
            if name.startswith("AWS_") or name.lower().endswith("_proxy"):
                monkeypatch.delenv(name)
        own = {"AWS_ENDPOINT_URL": proxy.endpoint, "AWS_MAX_ATTEMPTS": "1", "AWS_CONFIG_FILE": os.devnull}
        for name, value in (s3.environment | own | {"AWS_EC2_METADATA_DISABLED": "true"}).items():
            monkeypatch.setenv(name, value)
        monkeypatch.setattr(S3FileSystem, "retries", 1)
        monkeypatch.setattr(storage_errors, "_FIRST_WAIT", 0.001)
        S3FileSystem.clear_instance_cache()
        yield proxy
        S3FileSystem.clear_instance_cache()


@pytest.fixture
def folder():
    return f"s3://bank/{uuid.uuid4().hex}"


@pytest.fixture
def store(proxy, folder):
    store = Store.at(f"{folder}/results.zarr")
    for key in ("group/a/c/0", "group/a/c/1", "group/zarr.json"):
        store.write_file(key, b"four")
    return store


def read(location):
    return fetch(location, lambda size: None)


def partial_read(zarr):
    return sync(zarr.get_partial_values(default_buffer_prototype(), iter([("a/c/0", None)])))[0].to_bytes()


ZARR_READS = {
    "list_dir": (lambda zarr: sorted(collect_aiterator(zarr.list_dir("a/c"))), ["0", "1"]),
    "list_prefix": (lambda zarr: sorted(collect_aiterator(zarr.list_prefix("a"))), ["a/c/0", "a/c/1"]),
    "list": (lambda zarr: sorted(collect_aiterator(zarr.list())), ["a/c/0", "a/c/1", "zarr.json"]),
    "is_empty": (lambda zarr: sync(zarr.is_empty("a")), False),
    "exists": (lambda zarr: sync(zarr.exists("a/c/0")), True),
    "getsize": (lambda zarr: sync(zarr.getsize("a/c/0")), 4),
    "getsize_prefix": (lambda zarr: sync(zarr.getsize_prefix("a")), 8),
    "get_partial_values": (partial_read, b"four"),
}


@pytest.mark.parametrize("name", ZARR_READS)
def test_each_of_zarrs_reads_waits_out_a_fault(store, proxy, name):
    request, answer = ZARR_READS[name]
    for kind in ("InternalError", "PreconditionFailed", "dropped"):
        proxy.fail(kind, TIMES)
        assert request(store.zarr_store("group", read_only=True)) == answer
    assert len(proxy.injected) == 3 * TIMES


@pytest.mark.parametrize("kind", WRITE_FAULTS)
def test_a_stores_write_waits_out_a_fault(store, proxy, s3, kind):
    proxy.fail(kind, TIMES, is_put)
    store.write_file("file", b"content")
    assert (s3.files.cat(store.path("file")), len(proxy.injected)) == (b"content", TIMES)


def test_keys_that_a_bulk_delete_leaves_are_deleted_again(store, proxy, s3):
    # Once for the array and once for its group, which would hide the first.
    proxy.fail("undeleted", 2)
    store.remove("group")
    assert (s3.files.du(store.path()), len(proxy.injected)) == (0, 2)


def test_keys_that_cannot_be_deleted_are_reported_and_their_node_stays_known(store, proxy, monkeypatch):
    monkeypatch.setattr(storage_errors, "PATIENCE_SECONDS", 0.2)
    proxy.fail("undeleted", inf)
    proxy.fail("InternalError", inf, lambda method, path: method == "DELETE")
    with pytest.raises(RunError, match="check the storage"):
        store.remove("group")
    assert store.has("group/zarr.json")


@pytest.mark.parametrize("kind", WRITE_FAULTS)
def test_the_lease_is_won_through_a_fault(store, proxy, kind):
    proxy.fail(kind, TIMES, is_put)
    with locked(store):
        assert store.has(".lock-1")
    assert proxy.injected[0].kind == kind


def test_a_412_for_a_rivals_lease_means_that_it_exists(store, proxy, s3):
    def rival_is_first(method, path):
        return method == "PUT" and bool(s3.files.pipe_file(store.path(".lock-1"), b"rival"))

    proxy.fail("PreconditionFailed", inf, rival_is_first)
    with pytest.raises(RunError, match="another run is writing"), locked(store):
        pass
    assert (len(proxy.injected), store.read_file(".lock-1")) == (1, b"rival")


@pytest.mark.parametrize("kind", WRITE_FAULTS)
def test_a_table_is_written_through_a_fault(proxy, folder, s3, kind):
    proxy.fail(kind, TIMES, is_put)
    write_bytes(b"content", f"{folder}/table[1].csv")
    assert (s3.files.cat_file(f"{folder}/table[1].csv"), len(proxy.injected)) == (b"content", TIMES)


@pytest.mark.parametrize("kind", READ_FAULTS)
def test_a_tape_is_read_through_a_fault(proxy, folder, s3, kind):
    s3.files.pipe_file(f"{folder}/tape.csv", b"content")
    proxy.fail(kind, TIMES)
    assert (read(f"{folder}/tape.csv"), len(proxy.injected)) == (b"content", TIMES)


def test_a_fault_does_not_hide_that_a_destination_is_in_a_store(store, proxy):
    store.write_file("inputs/zarr.json", b"creditdist_version")
    proxy.fail("InternalError", TIMES, lambda method, path: path.endswith("results.zarr/inputs/zarr.json"))
    with pytest.raises(InputError, match="lies in the data of the store"):
        write_bytes(b"content", f"{store}/blocks/table.csv")


@pytest.mark.parametrize("when", [is_put, lambda method, path: True], ids=["writes", "all"])
@pytest.mark.parametrize("kind", ["dropped", "InternalError"])
def test_a_lasting_fault_is_explained_without_secrets(proxy, folder, s3, monkeypatch, kind, when):
    monkeypatch.setattr(storage_errors, "PATIENCE_SECONDS", 0.2)
    proxy.fail(kind, inf, when)
    requests = [lambda place: write_bytes(b"content", place)] + [read] * (when is not is_put)
    for request in requests:
        with pytest.raises(RunError, match=rf"{folder}/\S+ failed for .* check the storage") as raised:
            request(f"{folder}/a.csv?versionId={s3.secret}")
        shown = "".join(traceback.format_exception(raised.value))
        assert (s3.secret in shown, proxy.endpoint in shown) == (False, False)


@pytest.mark.parametrize(
    ("place", "secret", "reading", "writing", "storing"),
    [
        ("s3://no bucket/a", None, "cannot be opened", "cannot be written", "check its address"),
        ("s3://bank/a", "wrong", "that you may read it", "where you may write", "is refused"),
    ],
)
def test_what_is_really_wrong_is_refused_at_once(
    proxy, s3, monkeypatch, place, secret, reading, writing, storing
):
    monkeypatch.setenv("AWS_SECRET_ACCESS_KEY", secret or s3.secret)
    monkeypatch.setattr(storage_errors, "_FIRST_WAIT", 5)
    started = time.monotonic()
    with pytest.raises(InputError, match=reading):
        read(place)
    with pytest.raises(InputError, match=writing):
        write_bytes(b"content", place)
    with pytest.raises((InputError, RunError), match=storing), locked(Store.at(place)):
        pass
    assert time.monotonic() - started < 5


def test_a_missing_file_or_a_wrong_request_is_not_waited_for(store, proxy, monkeypatch):
    monkeypatch.setattr(storage_errors, "PATIENCE_SECONDS", 0)
    for place in ("s3://absent/tape.csv", f"{store}/tape.csv"):
        with pytest.raises(InputError, match="no such file"):
            read(place)
    # The server's InvalidRange is an EINVAL too.
    with pytest.raises(RunError, match=r"cannot be used \(S3 answers InvalidRange\)"):
        storage_errors.patiently(lambda: store.filesystem.cat_file(store.path("group/a/c/0"), None, 9), "S3")


def test_a_whole_run_goes_through_faults_of_every_kind(proxy, folder, s3, cli, expected):
    s3.files.pipe_file(f"{folder}/run.yaml", yaml.safe_dump(settings()).encode())
    s3.files.pipe_file(f"{folder}/tape.csv", tape().to_csv(index=False).encode())
    listed = set()

    def first_listing(method, path):
        is_first = is_listing(method, path) and path not in listed
        listed.add(path)
        return is_first

    proxy.fail("PreconditionFailed", inf, first_listing)
    proxy.fail("undeleted", 2)
    draws = random.Random(1)
    for kind in KINDS:
        proxy.fail(kind, 10, lambda *_: draws.random() < 0.03)
    outcome = cli("run", f"{folder}/run.yaml", "--out", f"{folder}/results.zarr", "--in-process")
    assert outcome.status == 0, outcome.err
    assert_same_bits(creditdist.open_cube(f"{folder}/results.zarr"), expected)
    assert {fault.kind for fault in proxy.injected} == set(KINDS)
    assert s3.files.exists(f"{folder}/results.html")
    # SeaweedFS keeps an emptied folder for a while, and `find` then gives the folder itself.
    left = s3.files.find(f"{folder}/results.zarr/.creditdist-work", detail=True)
    assert {entry["type"] for entry in left.values()} <= {"directory"}
