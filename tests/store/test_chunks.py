"""Chunks that are written and read directly are Zarr's own, and shared figures are stored once."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr
from zarr.codecs import GzipCodec, TransposeCodec

import creditdist
from creditdist import RunError
from creditdist.engine.tasks import facilities as facility_tasks
from creditdist.store import columns, facilities
from creditdist.store.backend import Store
from creditdist.store.columns import Columns, holding_columns
from creditdist.store.work import Identity, Work
from tests.orchestration.runs import flip

NUMBERS = np.random.default_rng(1).normal(size=(5, 7))
ARRAYS = {
    "numbers": (NUMBERS, {"chunks": (2, 3), "dtype": "float64"}),
    "transposed": (
        NUMBERS,
        {"chunks": (2, 3), "dtype": "float64", "filters": [TransposeCodec(order=(1, 0))]},
    ),
    "plain": (np.arange(7), {"chunks": (4,), "dtype": "int64", "compress": False}),
    "text": (np.array(["a", "", "ż\0ł", "row 4", "5"], object), {"chunks": (3,), "dtype": str}),
}


@pytest.mark.parametrize(("values", "layout"), ARRAYS.values(), ids=ARRAYS)
def test_zarr_reads_what_is_written_and_the_other_way_round(tmp_path, values, layout):
    store = Store.at(tmp_path)
    store.write_array("x", "X", values, shape=values.shape, **layout)
    array = zarr.open_array(tmp_path / "x", config={"write_empty_chunks": True})
    assert array[...].tolist() == values.tolist()
    array[...] = values[::-1]
    assert store.read_array("x").tolist() == values[::-1].tolist()
    flip(tmp_path.joinpath("x", "c", *"1" * values.ndim))
    with pytest.raises(RunError, match="damaged at x"):
        store.read_array("x")


def test_an_array_with_other_codecs_is_refused(tmp_path):
    zarr.create_array(tmp_path / "x", data=NUMBERS, compressors=[GzipCodec()])
    with pytest.raises(RunError, match=r"damaged at x/zarr\.json"):
        Store.at(tmp_path).read_array("x")


@pytest.fixture
def work(tmp_path):
    identity = Identity(format_version=2, creditdist_version="", run_file={}, input_hashes={})
    return Work.start(Store.at(tmp_path), identity)


def test_equal_columns_share_a_file_and_a_damaged_one_is_written_again(work, tmp_path):
    given = {"a": NUMBERS[0], "b": NUMBERS[0].copy(), "c": NUMBERS[0][::-1]}
    files = Columns(work).write(given)
    assert files["a"] == files["b"] != files["c"]
    flip(next(tmp_path.rglob(f"*{files['a'][0]}")))
    assert not Columns(work).are_whole(files)
    with pytest.raises(RunError, match="has lost"):
        Columns(work).read(files["a"])
    assert Columns(work).write(given) == files
    assert all(np.array_equal(Columns(work).read(files[name]), given[name]) for name in given)


def test_columns_are_held_in_memory_up_to_a_limit_and_only_for_a_while(work, tmp_path, monkeypatch):
    monkeypatch.setattr(columns, "_MOST_HELD_BYTES", NUMBERS[:3].nbytes)
    with holding_columns(work.store):
        files = Columns(work).write(dict(zip("abcde", NUMBERS, strict=True)))
        assert np.array_equal([Columns(work).read(own) for own in files.values()], NUMBERS)
        assert len(list(tmp_path.rglob("column-*"))) == 2
    assert not Columns(work).are_whole(files)


def test_an_inner_block_drops_only_the_columns_that_it_added(work):
    with holding_columns(work.store):
        outer = Columns(work).write({"a": NUMBERS[0]})
        with holding_columns(work.store):
            inner = Columns(work).write({"a": NUMBERS[0], "b": NUMBERS[1]})
        assert Columns(work).are_whole(outer)
        assert not Columns(work).are_whole(inner)


def test_columns_whose_checksums_collide_stay_apart(work, monkeypatch):
    monkeypatch.setattr(columns, "_checksums", lambda values: "same")
    files = [Columns(work).write({"x": row})["x"] for row in NUMBERS]
    assert np.array_equal([Columns(work).read(own) for own in files], NUMBERS)


@pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")
def test_facilities_in_many_chunks_open_in_xarray_and_repeats_take_no_room(tmp_path, monkeypatch):
    for module in (columns, facility_tasks):
        monkeypatch.setattr(module, "PART_ROWS", 1024)
    for module in (facilities, facility_tasks):
        monkeypatch.setattr(module, "SCENARIOS_A_CHUNK", 3)
    monkeypatch.setattr(facilities, "_ROWS_A_SHARED_CHUNK", 512)
    rng, times = np.random.default_rng(2), [1, 2, 3, 4, 5]
    tape = pd.DataFrame({"ead": rng.lognormal(size=1700), "pd": rng.uniform(0.001, 0.02, 1700), "lgd": 0.5})
    scenarios = [{"name": f"x{each}", "shocks": [{"pd": {"multiply": each}}]} for each in times[1:]]
    simulation = {"trials": 1024, "sampler": "plain"}
    spec = {"portfolio": tape, "scenarios": scenarios, "confidence": 0.9, "simulation": simulation}
    creditdist.run(spec, store := tmp_path / "out.zarr")
    stored = xr.open_zarr(store, group="facilities")
    np.testing.assert_array_equal(stored["pd"], np.outer(times, tape["pd"]))
    np.testing.assert_allclose(stored["expected_loss"], np.outer(times, tape.prod(axis=1)), rtol=1e-14)
    last = facilities.read_facility_figure(Store.at(store), 4, "pd")
    np.testing.assert_array_equal(last, 5 * tape["pd"])
    first_three = sum(file.stat().st_size for file in (store / "facilities/ead/c/0").iterdir())
    assert first_three < 1.5 * tape["ead"].nbytes
