import pytest

import creditdist
from tests.notebook.surface import quietly, small_run


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    path = tmp_path_factory.mktemp("notebook") / "results.zarr"
    quietly(creditdist.run, small_run(), path)
    return path


@pytest.fixture(scope="session")
def cube():
    """The same run, without `out`."""
    return quietly(creditdist.run, small_run())
