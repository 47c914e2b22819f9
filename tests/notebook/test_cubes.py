"""A cube stands for its store, or is refused with the reason."""

import gc
import os
import pickle
import shutil

import pytest
import xarray as xr

import creditdist
from creditdist import InputError
from creditdist.store import temporary
from creditdist.store.source import store_of
from tests.notebook.surface import STORE_NAMES, called_with, label, parameters, small_run

STORES = parameters(lambda name, types: name in STORE_NAMES or xr.Dataset in types)


@pytest.mark.parametrize(("function", "name"), STORES, ids=label)
def test_every_store_may_be_a_cube_and_no_slice_of_one_is_answered_for_the_whole(
    function, name, cube, tmp_path
):
    given = {other: cube for own, other in STORES if own is function} | {"out": tmp_path / "out.html"}
    if function is creditdist.export:
        given["out"] = tmp_path / "out.csv"
    with pytest.raises(InputError, match="sliced or changed: its 'scenario'"):
        called_with(function, given | {name: cube.sel(scenario=["slump"])})


def test_a_run_without_out_answers_as_its_store_does(cube, store):
    capital = creditdist.contributions(cube, "slump")["economic_capital"].sum()
    assert capital == pytest.approx(
        cube["total_economic_capital"].sel(scenario="slump", confidence=0.99).item()
    )
    xr.testing.assert_equal(creditdist.provisions(cube), creditdist.provisions(store))
    with pytest.raises(InputError, match="give `out`"):
        creditdist.write_report(cube)


def test_copies_of_a_cube_stand_for_its_store(store):
    cube = creditdist.open_cube(store)
    for copy in (
        cube.copy(deep=True),
        cube.assign(twice=2 * cube["exposure"])[["twice", "trials"]],
        pickle.loads(pickle.dumps(cube)),
        creditdist.open_cube(cube, by="country"),
        xr.open_zarr(store),
    ):
        assert store_of(copy).address == store


def test_what_is_no_longer_the_cube_is_refused(cube):
    edited = cube.copy(deep=True)
    edited["exposure"][0, 0] = 0
    for given, words in (
        (edited, "its 'exposure' is not the run's"),
        (cube.sum("sector"), "sliced or changed"),
        (cube.drop_encoding(), "no longer knows its store"),
        (creditdist.contributions(cube, "slump"), "not a run's cube"),
        (cube["exposure"], "a DataArray is neither"),
    ):
        with pytest.raises(InputError, match=words):
            creditdist.contributions(given)
    with pytest.raises(InputError, match="a Dataset is not a run file"):
        creditdist.capital(cube)


def test_a_cube_never_gets_the_answers_of_the_run_that_replaced_it(store, tmp_path):
    own = shutil.copytree(store, tmp_path / "own.zarr")
    cubes = creditdist.open_cube(own), xr.open_zarr(own).load()
    new = creditdist.run(small_run(scenarios=[], dimensions=[], provisions=None), own, overwrite=True)
    for old in cubes:
        with pytest.raises(InputError, match="another run has replaced"):
            creditdist.contributions(old)
    assert store_of(new).address == str(own)
    own.rename(tmp_path / "moved.zarr")
    with pytest.raises(InputError, match="was moved or removed"):
        creditdist.contributions(new)


def test_a_temporary_store_lasts_as_long_as_any_copy_of_its_cube():
    cube = creditdist.run(small_run(scenarios=[], dimensions=[], provisions=None))
    folder, copy, pickled = store_of(cube).address, cube.copy(deep=True), pickle.dumps(cube)
    del cube
    assert creditdist.open_cube(copy).sizes["sector"] == 3
    del copy
    gc.collect()
    assert not os.path.exists(folder)
    with pytest.raises(InputError, match="had no `out`, and its temporary store is gone"):
        creditdist.open_cube(pickle.loads(pickled))


def test_only_the_oldest_temporary_stores_go_when_there_are_too_many(monkeypatch):
    monkeypatch.setattr(temporary, "_finished", {})
    monkeypatch.setattr(temporary, "MOST_BYTES", 350)
    folders = []
    for size, kept in ((100, 1), (100, 2), (100, 3), (100, 3), (1000, 2)):
        folders.append(temporary.TemporaryFolder(size))
        folders[-1].finish()
        assert [each for each in folders if os.path.exists(each.path)] == folders[-kept:]
