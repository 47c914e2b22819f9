"""The pod of `helm test` as a local process, against the chart's other containers."""

import os
import secrets
import signal
from contextlib import contextmanager

import httpx
import pytest

from tests.cluster.chart import EGRESS, Pods, render
from tests.cluster.servers import S3, certificates, postgres
from tests.orchestration.runs import contents

pytestmark = pytest.mark.cluster
PASSWORD = secrets.token_hex(12)
# Stands in for the command, and damages each store between the run and its verification.
DAMAGING = """#!/bin/sh
if [ "$1" = verify ]; then printf damage >> "$(find "$2/blocks" -type f ! -name zarr.json | head -n 1)"; fi
PATH=${PATH#*:} exec creditdist "$@"
"""


@pytest.fixture(scope="module")
def s3(shared):
    return S3(shared)


@pytest.fixture(scope="module")
def release(shared, s3):
    """Makes the release's pods under further values. Nightly results are on the volume, quarterly on S3."""
    stored = {
        "creditdist-tls": {file.name: file.read_text() for file in certificates(shared).iterdir()},
        "creditdist-prefect": {"auth-string": f"admin:{PASSWORD}"},
        "creditdist-postgres": {"password": secrets.token_hex(12)},
        "keys": s3.keys,
    }
    values = {
        "schedules": {"quarterly": {"results": "s3://bank/quarterly/"}},
        "storage": {"s3": {"enabled": True, "endpoint": s3.endpoint, "secretName": "keys"}},
        "networkPolicy": {"egress": EGRESS},
    }
    pods = Pods(shared, render(shared, values), stored)

    def changed(more):
        return Pods(shared, render(shared, values | more), stored, pods.addresses) if more else pods

    # Whoever may write tapes could leave these, and every container would fail if it heeded them.
    (pods.data / "results" / "nightly" / "2026-03-31.zarr").mkdir(parents=True)
    (pods.data / "yaml.py").write_text("raise SystemExit('imported from the volume')")
    (pods.data / "prefect.toml").write_text("[logging]\nlevel = 'read from the volume'")
    (pods.data / "results" / "nightly" / "2026-03-31.zarr" / "zarr.json").write_text("{}")
    s3.files.pipe("bank/quarterly/2026-03-31.json", b"{}")
    with postgres(shared, pods.addresses["postgres"], pods.environment("postgres")):
        for name, process in {name: pods.start(name) for name in ("prefect", "scheduler")}.items():
            pods.wait_until_ready(name, process)
        yield changed


@pytest.fixture
def pods(release, s3):
    """After each test, passed or failed, the storage is as it was."""
    pods = release({})

    def stored():
        return contents(pods.data), sorted(pods.data.rglob("*")), s3.files.find("bank")

    before = stored()
    yield pods
    assert stored() == before


@contextmanager
def worker(shared, pods, extra=None):
    process = pods.start("worker", extra)
    try:
        shared.wait_for(lambda: "Registered to" in shared.output(process), "the worker to join", process)
        yield
    finally:
        shared.kill(process)


def test_it_runs_and_verifies_a_job_on_the_volume_and_on_s3(shared, pods):
    with worker(shared, pods):
        output = shared.finish(pods.start("test"))
        shared.assert_only_loopback()
    assert output.count("The store is sound") == 2
    assert output.splitlines()[-1].startswith("PASSED")
    runs = httpx.post(
        f"http://{pods.addresses['prefect']}:4200/api/flow_runs/filter",
        json={"flow_runs": {"state": {"type": {"any_": ["COMPLETED"]}}}},
        auth=("admin", PASSWORD),
        trust_env=False,
    ).json()
    places = {run["parameters"]["store"].partition("/helm-test-")[0] for run in runs}
    assert places == {str(pods.data / "results" / "nightly"), "s3://bank/quarterly"}


def test_it_fails_on_a_damaged_store(shared, pods, tmp_path):
    (tmp_path / "creditdist").write_text(DAMAGING)
    (tmp_path / "creditdist").chmod(0o700)
    path = {"PATH": f"{tmp_path}{os.pathsep}{shared.environment['PATH']}"}
    with worker(shared, pods):
        output = shared.finish(pods.start("test", path), status=1)
    assert "the store is damaged" in output
    assert "FAILED: `creditdist verify`" in output


def test_it_fails_if_a_worker_cannot_reach_the_storage(shared, release, pods):
    on_s3 = release({"schedules": {"nightly": None, "quarterly": {"results": "s3://bank/quarterly"}}})
    with worker(shared, pods, {"AWS_SECRET_ACCESS_KEY": "wrong"}):
        output = shared.finish(on_s3.start("test"), status=1)
    assert "on the worker" in output
    assert "FAILED: `creditdist run`" in output


def test_it_fails_on_a_wrong_password(shared, pods):
    output = shared.finish(pods.start("test", {"PREFECT_API_AUTH_STRING": "admin:wrong"}), status=1)
    assert "answers 401" in output
    assert "FAILED: `creditdist run`" in output


def test_it_gives_up_without_workers(shared, release, pods):
    output = shared.finish(release({"test": {"timeoutSeconds": 10}}).start("test"), status=1)
    assert "did not end within test.timeoutSeconds" in output


def test_it_cleans_up_when_its_pod_is_deleted(shared, pods):
    process = pods.start("test")
    shared.wait_for(lambda: "has no workers yet" in shared.output(process), "the run to wait", process)
    assert list(pods.data.glob("results/nightly/helm-test-*"))
    process.send_signal(signal.SIGTERM)
    assert "FAILED: the pod was told to stop" in shared.finish(process, status=1)
