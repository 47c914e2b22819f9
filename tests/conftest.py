import gc
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from creditdist.cli import main
from tests.compiling import compile_each_kernel_once

settings.register_profile("quick", max_examples=40, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")
compile_each_kernel_once()


def pytest_collection_finish():
    """All that is imported by now stays, so the garbage collector need not search it again and again."""
    gc.freeze()


@pytest.fixture(scope="session")
def public_data():
    """The folder of real public files, which the repository does not hold."""
    folder = Path(os.environ.get("CREDITDIST_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the public data files are absent; set CREDITDIST_TEST_DATA to their folder")
    return folder


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def cli(capsys):
    """Run a command in this process, as the shell would."""

    def invoke(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return invoke
