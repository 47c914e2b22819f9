"""Runs through Prefect and Dask. They share one Prefect server, and so one file."""

import json
import os
import shutil
from datetime import date
from pathlib import Path

import pytest
import yaml

import creditdist
from creditdist import InputError, RunError
from creditdist.orchestration.temporary_server import temporary_server
from tests.orchestration.runs import BLOCKS, assert_same_bits, records, tape, write_run

pytestmark = [pytest.mark.cluster, pytest.mark.filterwarnings("ignore::creditdist.CreditdistWarning")]


@pytest.fixture(scope="module")
def server(prefect_home):
    with temporary_server() as started:
        yield {"api.url": started.api_url(), "api.auth_string": started.auth_string}


@pytest.fixture
def prefect(server):
    """A client of the shared server, which runs in this test use too."""
    from prefect import get_client
    from prefect.settings import temporary_settings

    from creditdist.orchestration.session import session

    with temporary_settings(server), session(None), get_client(sync_client=True) as client:
        yield client


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A cluster of three workers, and the folder that steers it."""
    from distributed import LocalCluster

    from creditdist.orchestration.prefect_settings import environment_restored

    hooks = tmp_path_factory.mktemp("hooks")
    with (
        environment_restored(),
        LocalCluster(
            n_workers=3,
            threads_per_worker=2,
            host="127.0.0.1",
            protocol="tcp://",
            dashboard_address="127.0.0.1:0",
            worker_dashboard_address="127.0.0.1:0",
            env={"HOOKS": str(hooks)},
            preload=[str(Path(__file__).with_name("worker_hooks.py"))],
        ) as started,
    ):
        yield started.scheduler_address, hooks


def last_run(prefect):
    return max(prefect.read_flow_runs(), key=lambda run: run.created)


def artifacts(prefect, kind):
    found = prefect.read_artifacts()
    return [each.data for each in found if (each.flow_run_id, each.type) == (last_run(prefect).id, kind)]


@pytest.mark.parametrize("workers", [1, 3])
def test_the_cube_is_the_same_to_the_bit_on_any_workers(
    prefect, cluster, run_file, tmp_path, expected, workers
):
    environment, where = dict(os.environ), {"workers": 1} if workers == 1 else {"scheduler": cluster[0]}
    assert_same_bits(creditdist.run(run_file, tmp_path / "out", **where), expected)
    assert_same_bits(creditdist.open_cube(tmp_path / "out"), expected)
    assert dict(os.environ) == environment
    run = last_run(prefect)
    assert (run.state.name, run.parameters) == ("Completed", {"store": str(tmp_path / "out")})
    assert artifacts(prefect, "progress") == [100] * 7
    assert f"{float(expected.total_economic_capital[1, 0]):,.0f}" in artifacts(prefect, "markdown")[0]


def test_the_sample_bonds_run_to_their_report(prefect, cluster, cli, tmp_path):
    creditdist.init(tmp_path, 100)
    ran = cli("run", tmp_path / "bonds.yaml", "--out", tmp_path / "bonds.zarr", "--scheduler", cluster[0])
    assert (ran.status, last_run(prefect).state.name) == (0, "Completed") and "warning" not in ran.err
    base = creditdist.open_cube(tmp_path / "bonds.zarr").sel(scenario="base", confidence=0.999)
    assert 0 < base["total_default_only_economic_capital"] < 0.8 * base["total_economic_capital"]
    assert f"{float(base['total_default_only_economic_capital']):,.0f}" in artifacts(prefect, "markdown")[0]
    page = (tmp_path / "bonds.html").read_text()
    assert all(f'<section id="{key}">' in page for key in ("migration", "names", "irb"))


def test_precision_stops_at_the_same_block_on_any_workers(prefect, cluster, tmp_path):
    pilot = creditdist.run(write_run(tmp_path, trials=32 * 1024, sampler="plain"))
    reached = float((pilot.total_economic_capital_se / pilot.total_economic_capital).max())
    run_file = write_run(tmp_path, trials=2**20, sampler="plain", precision=0.95 * reached)
    expected = creditdist.run(run_file)
    assert expected.attrs["precision_met"]
    assert 32 * 1024 < expected.trials[0] < 2**20
    assert_same_bits(creditdist.run(run_file, workers=1), expected)
    assert_same_bits(creditdist.run(run_file, tmp_path / "out", scheduler=cluster[0]), expected)


def test_a_block_that_always_fails_is_named_and_fails_the_flow(
    prefect, cluster, unfinished, run_file, cli, expected
):
    address, hooks = cluster
    command = "run", run_file, "--out", unfinished, "--scheduler", address, "--no-report"
    before = records(unfinished)
    (hooks / "fail").write_text("1 13")
    outcome = cli(*command)
    (hooks / "fail").unlink()
    assert outcome.status == 1
    assert "error: block 13 of 'slump' fails" in outcome.err
    assert "Traceback" not in outcome.err
    assert last_run(prefect).state.is_failed()
    assert "block 13 of 'slump'" in last_run(prefect).state.message
    assert not (unfinished / "zarr.json").exists()

    assert cli(*command).status == 0
    assert_same_bits(creditdist.open_cube(unfinished), expected)
    assert before.items() <= records(unfinished).items()


def test_a_wrong_prefect_password_is_explained(server, cluster, run_file, tmp_path):
    from prefect.settings import temporary_settings

    with (
        temporary_settings(server | {"api.auth_string": "a:b"}),
        pytest.raises(RunError, match="answers 401"),
    ):
        creditdist.run(run_file, tmp_path / "out", scheduler=cluster[0])


@pytest.fixture
def schedules(run_file, cluster):
    def write(kind="nightly", retries=0, **own):
        own = {"cron": "0 2 * * *", "run_file": "run.yaml", "tape": "{as_of}.csv", "results": "out"} | own
        file = run_file.with_name("schedules.yaml")
        common = {"scheduler": cluster[0], "retries": retries, "retry_delay_seconds": 0}
        file.write_text(yaml.safe_dump(common | {kind: own}))
        return file

    return write


def test_the_nightly_flow_reports_compares_and_flags(prefect, schedules, expected, run_file):
    from flows.nightly import nightly

    capital = float(expected.total_economic_capital[0, 0])
    figure = {"figure": "total_economic_capital"}
    file = schedules(limits=[figure | {"max": 1.5 * capital}, figure | {"max_change": "50%"}], workbook=True)
    by_name = {"figure": "economic_capital", "by": "obligor", "max": 2 * capital}
    own = [{"figure": "exposure", "max": 1.5 * float(tape().ead.sum())}, by_name]
    run_file.write_text(run_file.read_text() + yaml.safe_dump({"limits": own}))
    out, doubled = file.with_name("out"), tape().assign(ead=lambda book: 2 * book.ead)
    tape().to_csv(file.with_name("2026-03-27.csv"), index=False)
    doubled.to_csv(file.with_name("2026-03-30.csv"), index=False)

    assert nightly(str(file), date(2026, 3, 27), return_state=True).name == "Completed"
    assert_same_bits(creditdist.open_cube(out / "2026-03-27.zarr"), expected)
    # As a driver leaves it that is lost just after the root is written.
    shutil.rmtree(out / "2026-03-27.zarr" / "limits")
    assert nightly(str(file), date(2026, 3, 27), return_state=True).name == "Completed"
    assert creditdist.verify(out / "2026-03-27.zarr").ok
    (out / "2026-03-28.zarr").mkdir()  # A run that never finished is not the previous one.
    assert nightly(str(file), date(2026, 3, 30), return_state=True).name == "LimitBreached"

    findings = json.loads((out / "2026-03-30.json").read_text())
    assert findings["previous"] == str(out / "2026-03-27.zarr")
    assert (
        findings["change"]["exposure"][0]
        == findings["change"]["total"][0]
        == pytest.approx(capital, rel=0.03)
    )
    assert len(findings["breaches"]) == 3
    assert creditdist.limits(out / "2026-03-30.zarr")["breached"].sum() == 1
    assert Path(findings["report"]) == out / "2026-03-30.html"
    assert "slump" in Path(findings["report"]).read_text()
    assert (out / "2026-03-30.xlsx").is_file()
    (summary,) = artifacts(prefect, "markdown")
    assert "Limits breached" in summary
    assert "| Exposure |" in summary


def test_a_retry_resumes_and_a_date_is_replaced_only_on_request(
    prefect, schedules, cluster, expected, monkeypatch
):
    from creditdist.engine import job
    from flows.quarterly import quarterly

    file, log, commit = schedules("quarterly", retries=1), cluster[1] / "log", job.commit
    store, as_of = file.with_name("out") / "2026-03-31.zarr", date(2026, 3, 31)
    tape(seed=4).to_csv(file.with_name("2026-03-31.csv"), index=False)
    monkeypatch.setattr("creditdist.report.page.write_report", lambda *_: None)
    quarterly(str(file), as_of)
    before = records(store)
    assert quarterly(str(file), as_of, return_state=True).is_completed()
    assert records(store) == before

    tape().to_csv(file.with_name("2026-03-31.csv"), index=False)
    with pytest.raises(InputError, match="the content of portfolio"):
        quarterly(str(file), as_of)

    def fail_once(*_):
        monkeypatch.setattr(job, "commit", commit)
        raise RunError("a passing fault")

    monkeypatch.setattr(job, "commit", fail_once)
    log.write_text("")
    quarterly(str(file), as_of, overwrite=True)
    assert job.commit is commit
    assert len(log.read_text().splitlines()) == BLOCKS
    assert_same_bits(creditdist.open_cube(store), expected)


def test_a_missing_tape_fails_the_flow_and_no_older_one_stands_in(prefect, schedules):
    from flows.nightly import nightly

    file = schedules()
    tape().to_csv(file.with_name("2026-03-27.csv"), index=False)
    state = nightly(str(file), date(2026, 3, 30), return_state=True)
    assert (state.is_failed(), "2026-03-30.csv" in state.message) == (True, True)
    assert not file.with_name("out").exists()
