"""A scheduler and workers that were started apart, with TLS, and a store on S3."""

import json
import socket
import ssl
from dataclasses import dataclass

import pytest
import yaml

import creditdist
from creditdist.orchestration.temporary_server import temporary_server
from tests.cluster.processes import ROOT, Processes, listens, own_address
from tests.cluster.servers import S3, certificates
from tests.cluster.steering import Steering
from tests.orchestration.runs import BLOCKS, assert_same_bits, settings, tape

pytestmark = pytest.mark.cluster
TLS = "DASK_DISTRIBUTED__COMM__TLS__"


def tls_settings(folder, role):
    return {
        f"{TLS}CA_FILE": folder / "ca.crt",
        f"{TLS}{role}__CERT": folder / "tls.crt",
        f"{TLS}{role}__KEY": folder / "tls.key",
    }


@dataclass
class Site:
    shared: Processes
    s3: S3
    host: str
    prefect: dict

    @property
    def address(self):
        return f"tls://{self.host}:8786"

    def dask(self, processes, role, *arguments, env=None):
        own = {"DASK_CONFIG": ROOT / "cluster" / "dask.yaml"} | tls_settings(
            self.shared.folder / "tls", role.upper()
        )
        common = f"--host={self.host}", "--no-dashboard", f"--dashboard-address={self.host}:0"
        return processes.start(role, "dask", role, *arguments, *common, env=own | (env or {}))

    def worker(self, processes, env):
        worker = self.dask(processes, "worker", self.address, "--no-nanny", "--nthreads=1", env=env)
        processes.wait_for(lambda: "Registered to" in processes.output(worker), "the worker", worker)
        return worker

    def driver(self, processes, out, *flags, env=None):
        own = self.s3.environment | self.prefect | tls_settings(self.shared.folder / "tls", "CLIENT")
        command = "creditdist", "run", "s3://bank/run.yaml", "--out", out, "--scheduler", self.address
        return processes.start("driver", *command, *flags, env=own | (env or {}))


@pytest.fixture(scope="module")
def site(shared):
    certificates(shared)
    with temporary_server() as prefect:
        site = Site(shared, S3(shared), own_address(), {"PREFECT_API_AUTH_STRING": prefect.auth_string})
        scheduler = site.dask(shared, "scheduler", "--protocol=tls")
        site.s3.files.pipe("bank/run.yaml", yaml.safe_dump(settings()).encode())
        site.s3.files.pipe("bank/tape.csv", tape().to_csv(index=False).encode())
        site.prefect["PREFECT_API_URL"] = prefect.api_url()
        shared.wait_for(lambda: listens(site.host, 8786), "the scheduler", scheduler)
        yield site


def test_the_cube_on_s3_is_the_same_even_after_a_killed_driver(site, processes, expected):
    out, steering = "s3://bank/results/a.zarr", Steering(processes.folder / "hooks")
    steering.set("allowance", 20)
    for _ in range(2):
        site.worker(processes, site.s3.environment | steering.environment)
    driver = site.driver(processes, out)
    processes.wait_for(lambda: len(steering.held()) == 2, "the workers to be held", driver)
    site.shared.assert_only_loopback()
    processes.assert_only_loopback()
    assert "another run is writing" in processes.finish(site.driver(processes, out, "--overwrite"), status=1)

    processes.kill(driver)
    assert not site.s3.files.exists(f"{out}/zarr.json")
    # The tasks that the workers hold land after their driver's death.
    steering.set("allowance", "inf")
    output = processes.finish(site.driver(processes, out))
    assert "Report: s3://bank/results/a.html" in output
    assert ("Traceback" in output, "Unclosed" in output) == (False, False), output
    assert len(steering.computed()) == BLOCKS

    copy = site.s3.download(out, processes.folder / "copy")
    assert_same_bits(creditdist.open_cube(copy), expected)
    assert not list(copy.glob(".lock*"))
    assert "slump" in site.s3.files.read_text("bank/results/a.html")
    assert json.loads(processes.run("creditdist", "verify", out, "--json", env=site.s3.environment))["exact"]

    site.s3.files.pipe(f"{out}/blocks/loss/c/0/3/0/0", b"damage")
    assert "block 3 of 'base'" in processes.run(
        "creditdist", "verify", out, env=site.s3.environment, status=1
    )
    processes.finish(site.driver(processes, out, "--overwrite", "--no-report"))
    assert_same_bits(creditdist.open_cube(site.s3.download(out, processes.folder / "again")), expected)
    assert not any(site.s3.secret in log.read_text() for log in processes.logs.values())


def test_a_client_without_a_certificate_is_refused(site, processes):
    def first_bytes(with_certificate):
        folder = site.shared.folder / "tls"
        context = ssl.create_default_context(cafile=folder / "ca.crt")
        context.check_hostname = False
        if with_certificate:
            context.load_cert_chain(folder / "tls.crt", folder / "tls.key")
        try:
            with context.wrap_socket(socket.create_connection((site.host, 8786), 120)) as connection:
                return connection.recv(8)
        except (ssl.SSLError, ConnectionError):
            return b""

    assert first_bytes(True)
    assert not first_bytes(False)

    driver = site.driver(processes, "out", env={f"{TLS}CLIENT__CERT": "None"})
    assert "needs a client certificate" in processes.finish(driver, status=2)
    stranger = tls_settings(certificates(processes, "stranger"), "CLIENT")
    stranger |= {f"{TLS}CA_FILE": site.shared.folder / "tls" / "ca.crt"}
    driver = site.driver(processes, "out", env=stranger | {"DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT": "3s"})
    output = processes.finish(driver, status=1)
    assert ("refuses this client" in output, "Traceback" in output) == (True, False), output


def test_a_worker_of_another_version_is_refused_before_the_store_is_touched(site, processes):
    site.worker(processes, Steering(processes.folder / "hooks").environment | {"HOOKS_VERSION": "0.0.1"})
    output = processes.finish(site.driver(processes, "s3://bank/version.zarr"), status=1)
    assert f"has creditdist 0.0.1, and this run needs {creditdist.__version__}" in output
    assert not site.s3.files.find("bank/version.zarr")


def test_a_worker_that_cannot_reach_the_store_is_named(site, processes):
    site.worker(processes, site.s3.environment | {"AWS_SECRET_ACCESS_KEY": "wrong"})
    output = processes.finish(site.driver(processes, "s3://bank/reach.zarr"), status=1)
    assert f"error: on the worker tls://{site.host}:" in output
    assert "access to s3://bank/reach.zarr is refused" in output


def test_a_prefix_that_is_not_a_store_is_never_replaced(site, processes):
    site.s3.files.pipe("bank/mine/thesis.txt", b"mine")
    assert "never replaced" in processes.finish(site.driver(processes, "s3://bank/mine", "--overwrite"), 2)
    assert site.s3.files.find("bank/mine") == ["bank/mine/thesis.txt"]


def test_a_worker_that_is_scaled_down_counts_as_no_death(site, processes, expected):
    """The scheduler here allows a task no death at all, and the driver warns of each one."""
    steering = Steering(processes.folder / "hooks")
    own = Site(site.shared, site.s3, own_address(), site.prefect)
    strict = {"DASK_DISTRIBUTED__SCHEDULER__ALLOWED_FAILURES": 0}
    own.dask(processes, "scheduler", "--protocol=tls", env=strict)
    steering.set("allowance", 10)
    leaving = own.worker(processes, site.s3.environment | steering.environment)
    driver = own.driver(processes, "s3://bank/scaled.zarr", "--no-report")
    processes.wait_for(steering.held, "the worker to be held", driver)
    leaving.terminate()
    processes.wait_for(lambda: "Stopping worker" in processes.output(leaving), "it to leave", leaving)
    steering.set("allowance", "inf")
    processes.finish(leaving)
    own.worker(processes, site.s3.environment)
    assert "tried again" not in processes.finish(driver)
    copy = site.s3.download("bank/scaled.zarr", processes.folder / "copy")
    assert_same_bits(creditdist.open_cube(copy), expected)
