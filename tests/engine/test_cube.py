"""The stored cube is a public format: what it promises."""

import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import creditdist
from creditdist.variables import CUBE, WITH_HYBRID, WITH_MIGRATION
from tests.books import varied_tape

ROOT = Path(__file__).parents[2]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    out = tmp_path_factory.mktemp("cube") / "results.zarr"
    spec = {
        "portfolio": varied_tape(),
        "simulation": {"trials": 2048},
        "bridge": True,
        "confidence": [99.9, "99%"],
    }
    spec["scenarios"] = [{"name": "rezession ü", "shocks": [{"pd": {"multiply": 2}}]}]
    xr.testing.assert_identical(creditdist.run(spec, out), creditdist.open_cube(out))
    return out


def test_plain_xarray_opens_the_store_without_a_warning(store):
    script = (
        "import sys, xarray;"
        "cube = xarray.open_zarr(sys.argv[1]).load();"
        "xarray.open_datatree(sys.argv[1], engine='zarr').load();"
        "assert cube.total_value_at_risk.sel(scenario='base', confidence=0.999) > 0;"
        "assert 'creditdist' not in sys.modules"
    )
    subprocess.run([sys.executable, "-W", "error", "-c", script, store], check=True)


def test_the_cube_and_the_docs_have_just_the_declared_variables(store):
    cube = creditdist.open_cube(store)
    declared = {
        name + end: ("scenario", *each.dims)
        for name, each in CUBE.items()
        if name not in WITH_MIGRATION + WITH_HYBRID
        for end in ["", "_se"][: 1 + each.simulated]
    }
    assert {name: variable.dims for name, variable in cube.data_vars.items()} == declared
    assert all(variable.attrs["long_name"] for variable in cube.variables.values())
    page = (ROOT / "docs" / "store.md").read_text("utf-8").partition("## Attributes")[0]
    documented = re.findall(r"^\| `(\w+)` \| ([\w, ]*) \| (.*) \| (yes|) \|$", page, re.MULTILINE)
    assert documented == [
        (name, ", ".join(each.dims), each.long_name, "yes" * each.simulated) for name, each in CUBE.items()
    ]


def test_the_stored_trials_and_facilities_give_the_cube(store):
    cube, blocks, facilities = (xr.open_zarr(store, group=group) for group in (None, "blocks", "facilities"))
    losses, weights = blocks["loss"][0].sum("sector").values, blocks["weight"][0].values
    base = cube.sel(scenario="base", confidence=0.99)
    excess = np.mean(weights * np.maximum(losses - base["total_value_at_risk"].values, 0)) / 0.01
    assert base["total_expected_shortfall"].values == pytest.approx(
        base["total_value_at_risk"].values + excess
    )
    assert weights.max() <= 4
    for name in ("expected_loss", "rwa"):
        assert facilities[name].sum("facility").values == pytest.approx(cube[name].sum("sector").values)
