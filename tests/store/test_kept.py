"""Kept results belong to one run."""

import shutil
import threading
from functools import partial

import pytest
import xarray as xr

import creditdist
from creditdist.engine import contributions
from creditdist.store.backend import Store
from creditdist.store.locking import locked
from creditdist.store.stored_run import StoredRun
from tests.orchestration.runs import contents, settings, tape

KEY = "contributions/base_at_0.99_by_obligor"


@pytest.fixture(scope="module")
def other(tmp_path_factory):
    store = tmp_path_factory.mktemp("other") / "other.zarr"
    creditdist.run(settings(tape(), trials=1024) | {"scenarios": []}, store)
    return store


def test_a_result_does_not_land_in_a_store_that_was_replaced(store, other, monkeypatch):
    rolled_up = contributions.rolled_up

    def overtaken(*arguments):
        result = rolled_up(*arguments)
        shutil.rmtree(store)
        shutil.copytree(other, store)
        return result

    opened = StoredRun.open(store)
    monkeypatch.setattr(contributions, "rolled_up", overtaken)
    with pytest.raises(creditdist.RunError, match="another run replaced"):
        creditdist.contributions(store, by="sector")
    assert contents(store) == contents(other)
    with pytest.raises(creditdist.RunError, match="another run replaced"):
        opened.facility_figure("base", "ead")


def test_another_runs_results_are_not_served(project, other, tmp_path):
    store = shutil.copytree(other, tmp_path / "store")
    for group in ("contributions", "frontier"):
        shutil.copytree(project / "results.zarr" / group, store / group)
    assert creditdist.verify(store, 0).problems == [
        f"{key} belongs to another run" for key in (KEY, "frontier")
    ]
    assert creditdist.contributions(store)["exposure"].sum() == pytest.approx(tape()["ead"].sum())
    with (
        pytest.warns(creditdist.CreditdistWarning, match="another run"),
        pytest.raises(creditdist.InputError),
    ):
        creditdist.export(store, tmp_path / "mixes.csv", tables="mixes")


def test_an_altered_result_is_worked_out_again(store):
    first = creditdist.contributions(store)
    Store.at(store).writable_array(f"{KEY}/economic_capital")[0] = 1.0
    xr.testing.assert_identical(creditdist.contributions(store), first)


def test_only_the_variables_that_are_needed_are_read_and_checked(store):
    run, first = StoredRun.open(store), creditdist.contributions(store)

    def kept():
        simulated = partial(contributions.Simulated.of, run, "base")
        return contributions.kept_contributions(
            run.keeper("base"), "base", 0.99, "obligor", simulated, ["exposure"]
        )

    Store.at(store).writable_array(f"{KEY}/economic_capital")[0] = 1.0
    assert list(kept().variables) == ["exposure"]
    Store.at(store).writable_array(f"{KEY}/exposure")[0] = 1.0
    assert kept()["exposure"].values.tolist() == first["exposure"].values.tolist()


def test_nothing_is_kept_while_a_run_holds_the_store(store):
    with locked(Store.at(store)):
        before = contents(store)
        assert creditdist.contributions(store, by="sector")["exposure"].sum() > 0
        assert contents(store) == before


@pytest.mark.parametrize("is_folder", [True, False])
def test_a_run_waits_for_a_result_to_be_kept(tmp_path, monkeypatch, is_folder):
    store, holding, waiting = (
        Store.at(tmp_path if is_folder else "memory://kept"),
        *(threading.Event() for _ in "ab"),
    )

    def keep():
        with locked(store, briefly=True):
            holding.set()
            waiting.wait(60)

    (keeper := threading.Thread(target=keep)).start()
    holding.wait(60)
    monkeypatch.setattr("time.sleep", lambda _: (waiting.set(), keeper.join()))
    with locked(store):
        assert waiting.is_set()
