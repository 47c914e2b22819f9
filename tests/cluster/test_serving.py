"""Scheduled runs resume by themselves, whatever happens to them, the flow server or the Prefect server."""

import signal
import time
from datetime import UTC, datetime, timedelta

import httpx
import pytest

import creditdist
from tests.cluster.processes import has_ended
from tests.cluster.serving import NIGHTLY, SCHEDULES, FlowServer
from tests.orchestration.runs import assert_same_bits, records, write_run

pytestmark = pytest.mark.cluster


def test_an_overwriting_run_resumes_after_a_kill_a_sigterm_and_a_cancellation(site, prefect, expected):
    store = site.deliver("2026-03-30")
    creditdist.run(write_run(site.folder / "older", seed=6), store)
    store.with_suffix(".html").write_text("The old run's report")
    site.flows.start(SCHEDULES)
    site.flows.wait()
    run = prefect.start_run(due="2026-03-31T02:00:00Z", overwrite=True)
    site.advance(10)
    kept = records(store)
    assert kept and not (store / "zarr.json").exists() and not store.with_suffix(".html").exists()

    site.flows.driver().kill()
    site.wait_for(lambda: prefect.history(run).count("Running") == 2, "the first resumption")
    site.advance(10)
    family = site.processes.family(site.flows.process)
    site.flows.process.terminate()
    assert "Traceback" not in site.processes.finish(site.flows.process)
    assert prefect.state(run)["type"] == "CRASHED"
    site.processes.wait_for(lambda: all(map(has_ended, family)), "the run's processes to end")

    site.flows.start()
    site.advance(10)
    prefect.set_state(run, "CANCELLING")
    site.wait_for(lambda: prefect.history(run).count("Running") == 4, "the third resumption")
    assert site.finish(run)["name"] == "Completed", site.flows.output()
    assert [name for name in prefect.history(run) if name[0] == "C"] == [
        *("Crashed", "Crashed", "Cancelling", "Cancelled", "Completed")
    ]
    assert kept.items() <= records(store).items()
    assert_same_bits(creditdist.open_cube(store), expected)
    assert site.webhook.alerts == []
    assert not (site.folder / "imported").exists()


def test_a_run_goes_on_through_a_restart_of_the_prefect_server(site, prefect, shared, expected):
    store = site.deliver("2026-03-27")
    site.flows.start(SCHEDULES)
    site.flows.wait()
    # As earlier releases registered it. A run would then hold a lease that lives in the server's memory.
    nightly = prefect.deployments()["nightly"]["id"]
    prefect.ask("PATCH", f"deployments/{nightly}", {"concurrency_limit": 1})
    site.processes.kill(site.flows.process)
    shared.kill(prefect.process)
    site.flows.start()
    site.wait_for(lambda: "no Prefect server answers" in site.flows.output(), "the flow server to wait")
    prefect.start()
    site.flows.wait()
    run = prefect.start_run(as_of="2026-03-27")
    site.advance(10)
    assert prefect.state(run)["state_details"]["deployment_concurrency_lease_id"] is None

    shared.kill(prefect.process)
    back = time.monotonic() + 23
    site.advance(20)
    health = f"http://{site.flows.host}:8080"
    assert httpx.post(f"{health}/shutdown", trust_env=False).status_code == 501
    time.sleep(max(0, back - time.monotonic()))
    assert httpx.get(f"{health}/health", trust_env=False).status_code == 200
    prefect.start()
    prefect.wait()
    beats = {
        "event": {"name": ["prefect.flow-run.heartbeat"]},
        "resource": {"id": [f"prefect.flow-run.{run}"]},
        "occurred": {"since": datetime.now(UTC).isoformat()},
    }
    site.wait_for(lambda: prefect.post("events/filter", {"filter": beats})["events"], "a heartbeat")
    site.finish(run)
    assert [name for name in prefect.history(run) if name != "Late"] == [
        *("Scheduled", "Pending", "Running", "Completed")
    ]
    assert_same_bits(creditdist.open_cube(store), expected)
    site.processes.assert_only_loopback()


def test_resuming_is_bounded_and_the_alert_waits_for_the_webhook(site, prefect):
    site.deliver("2026-03-26")
    site.webhook.status = 503
    site.flows.start(SCHEDULES | {"resumes": 1})
    site.flows.wait()
    run = prefect.start_run(as_of="2026-03-26")
    # Before the flow has begun, so that Prefect counts no try.
    for tries in (1, 2):
        site.wait_for(lambda due=tries: prefect.history(run).count("Pending") == due, "a start")
        site.wait_for(site.flows.driver, "its process").send_signal(signal.SIGTERM)
    site.wait_for(lambda: "the webhook answers 503" in site.flows.output(), "the alert")
    site.processes.kill(site.flows.process)
    assert "hunter2" not in site.flows.output()

    site.webhook.status = 200
    site.flows.start()
    state = site.finish(run)
    assert (state["name"], "`resumes` is 1" in state["message"]) == ("Failed", True)
    (alert,) = site.webhook.alerts
    assert alert == {
        "text": f"creditdist: the nightly run as of 2026-03-26 failed."
        f" Its log in Prefect says why (run {run}).",
        "event": "failed",
        "flow": "nightly",
        "as_of": "2026-03-26",
        "run_id": run,
    }


def test_a_run_stops_for_good_if_it_is_cancelled_while_its_schedule_is_paused(site, prefect):
    def command(*words):
        site.processes.run("prefect", *words, env=prefect.environment)

    site.deliver("2026-03-25")
    site.flows.start(SCHEDULES)
    site.flows.wait()
    run = prefect.start_run(as_of="2026-03-25")
    schedule = "creditdist-nightly/nightly", prefect.deployments()["nightly"]["schedules"][0]["id"]
    site.advance(0)
    driver = site.flows.driver()
    command("deployment", "schedule", "pause", *schedule)
    command("flow-run", "cancel", run)
    site.wait_for(lambda: prefect.is_settled(run), "the run to end")
    command("deployment", "schedule", "resume", *schedule)
    assert "its schedule is paused" in prefect.state(run)["message"]
    assert has_ended(driver) and site.webhook.of("failed", run)

    command("flow-run", "retry", run)
    site.wait_for(lambda: prefect.history(run).count("Running") == 2, "the retry")
    assert site.finish(run)["name"] == "Completed"


def test_a_run_that_prefect_has_lost_is_announced_and_the_deployment_comes_back(site, prefect):
    site.deliver("2026-03-24")
    site.flows.start(SCHEDULES)
    site.flows.wait()
    run = prefect.start_run(as_of="2026-03-24")
    site.advance(0)
    driver = site.flows.driver()
    prefect.ask("DELETE", f"deployments/{prefect.deployments()['nightly']['id']}")
    prefect.ask("DELETE", f"flow_runs/{run}")
    (alert,) = site.wait_for(lambda: site.webhook.of("lost", run), "the alert")
    assert (alert["as_of"], has_ended(driver), list(prefect.deployments())) == (
        "2026-03-24",
        True,
        ["nightly"],
    )


def test_two_flow_servers_run_each_run_once_and_in_turn(site, prefect):
    second = FlowServer(site.processes, site.folder, site.flows.environment)
    site.flows.start(SCHEDULES)
    site.flows.wait()
    second.start()
    second.wait()
    due = (datetime.now(UTC) + timedelta(seconds=3)).isoformat()
    days = ["2026-03-19", "2026-03-20"]
    for day in days:
        site.deliver(day)
    runs = [prefect.start_run(due=due, as_of=day) for day in days]
    assert [site.finish(run)["name"] for run in runs] == ["Completed"] * 2
    first, last = sorted((prefect.get(f"flow_runs/{run}") for run in runs), key=lambda run: run["start_time"])
    assert (first["run_count"], last["run_count"], first["end_time"] < last["start_time"]) == (1, 1, True)


def test_slips_show_when_the_flow_server_starts(site):
    limits = [{"figure": "total_economic_capital", "max_change": 10}]
    site.flows.start(
        SCHEDULES | {"nightly": NIGHTLY | {"limits": limits}, "webhook": "hooks.example/hunter2"}
    )
    output = site.processes.finish(site.flows.process, status=2)
    assert ("not a URL" in output, "hunter2" in output) == (True, False)
    never = NIGHTLY | {"results": "quarterly", "cron": "0 6 31 4,6 *"}
    site.flows.start(SCHEDULES | {"nightly": NIGHTLY | {"limits": limits}, "quarterly": never})
    output = site.processes.finish(site.flows.process, status=2)
    assert "quarterly.cron: the schedule '0 6 31 4,6 *' never comes due" in output
    assert "may change by 1,000%: for 10%, write `max_change: 10%`" in output


def test_a_schedule_set_to_null_stops_scheduling(site, prefect):
    def coming():
        runs = prefect.post("flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": ["SCHEDULED"]}}}})
        return {run["deployment_id"] for run in runs}

    site.flows.start(SCHEDULES | {"quarterly": NIGHTLY | {"results": "quarterly", "cron": "0 6 1 * *"}})
    quarterly = site.wait_for(lambda: prefect.deployments().get("quarterly"), "its deployment")["id"]
    site.wait_for(lambda: quarterly in coming(), "its coming runs")
    site.flows.process.terminate()
    site.processes.finish(site.flows.process)

    site.flows.start(SCHEDULES | {"quarterly": None})
    site.wait_for(lambda: "is removed" in site.flows.output(), "its removal")
    assert (list(prefect.deployments()), quarterly in coming()) == (["nightly"], False)
    assert not [each for each in prefect.post("automations/filter") if "quarterly" in each["name"]]
