import signal

import pytest

from tests.cluster.processes import SERVERS, Processes
from tests.cluster.serving import Prefect, Site, Webhook
from tests.orchestration.conftest import expected, run_file, undisturbed  # noqa: F401


def _processes(folder):
    if not (SERVERS / ".installed").exists():
        pytest.fail("the servers are not installed: run `make test-cluster`", pytrace=False)
    # A shell starts background jobs with Ctrl-C ignored, and the processes under test would inherit that.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    started = Processes(folder)
    yield started
    started.close()


@pytest.fixture
def processes(tmp_path):
    yield from _processes(tmp_path)


@pytest.fixture(scope="module")
def shared(tmp_path_factory):
    """Processes that all of a file's tests use."""
    yield from _processes(tmp_path_factory.mktemp("shared"))


@pytest.fixture(scope="module")
def prefect(shared):
    server = Prefect(shared)
    server.start()
    server.wait()
    return server


@pytest.fixture
def site(processes, prefect):
    with Webhook() as webhook:
        yield Site(processes, prefect, webhook)
