import pytest

import creditdist
from creditdist.store.source import store_of
from tests.notebook.surface import quietly, small_run


@pytest.fixture(scope="session")
def cube():
    """Of a run without `out`."""
    return quietly(creditdist.run, small_run())


@pytest.fixture(scope="session")
def store(cube):
    return store_of(cube).address
