"""Somebody is told when a run fails, breaches a limit, hangs, dies or never starts."""

import json
import os
import signal
from datetime import UTC, datetime, timedelta

import pytest

import creditdist
from tests.cluster.serving import NIGHTLY, SCHEDULES
from tests.orchestration.runs import assert_same_bits, tape

pytestmark = pytest.mark.cluster


def command_run(site, prefect):
    """`creditdist run` on the shared server, held at a block, and its run there."""
    own = prefect.environment | site.steering.environment
    command = "creditdist", "run", site.folder / "run.yaml", "--out=out", "--workers=1", "--no-report"
    site.steering.set("allowance", 0)
    driver = site.processes.start("driver", *command, env=own)
    site.processes.wait_for(site.steering.held, "the worker to be held", driver)
    (run,) = prefect.post("flow_runs/filter", {"flow_runs": {"state": {"type": {"any_": ["RUNNING"]}}}})
    return driver, run["id"]


def test_a_killed_command_does_not_stay_running(site, prefect):
    assert prefect.post("automations/filter") == [], "no flow server has been here"
    driver, run = command_run(site, prefect)
    os.killpg(driver.pid, signal.SIGKILL)
    site.processes.wait_for(lambda: prefect.state(run)["type"] == "CRASHED", "the run to be ended")
    assert "heartbeat" in prefect.state(run)["message"]


def test_alerts_on_a_breach_and_a_failure_name_no_borrower(site, prefect):
    site.deliver("2026-03-30")
    tape().assign(pd=lambda book: book.pd.where(book.index != 17, 7654.3)).to_csv(
        site.folder / "2026-03-27.csv", index=False
    )
    site.flows.start(
        SCHEDULES | {"nightly": NIGHTLY | {"limits": [{"figure": "exposure", "by": "obligor", "max": 1}]}}
    )
    site.flows.wait()
    breaching, failing = prefect.start_run(as_of="2026-03-30"), prefect.start_run(as_of="2026-03-27")
    assert "loan-" in site.finish(breaching)["message"]
    assert "7654" in site.finish(failing)["message"]
    assert [(alert["event"], alert["as_of"], alert["run_id"]) for alert in site.webhook.alerts] == [
        ("breached", "2026-03-30", breaching),
        ("failed", "2026-03-27", failing),
    ]
    told = json.dumps(site.webhook.alerts).replace(breaching, "").replace(failing, "")
    assert ("loan" in told, "7654" in told) == (False, False)
    assert (
        prefect.get(f"flow_runs/{breaching}")["end_time"] < prefect.get(f"flow_runs/{failing}")["start_time"]
    )

    test = "python", "-m", "flows", site.folder / "schedules.yaml", "--test-alert"
    site.processes.run(*test, env=site.flows.environment)
    assert len(site.webhook.of("test")) == 1


def test_a_hanging_run_a_skipped_one_a_missed_one_and_a_lost_flow_server_are_announced(site, prefect):
    site.deliver("2026-03-26")
    waits = {"late_after_seconds": 60, "overdue_after_seconds": 60}
    due = (datetime.now(UTC) + timedelta(seconds=100)).replace(second=0, microsecond=0)
    quarterly = NIGHTLY | {"results": "quarterly", "cron": f"{due.minute} {due.hour} * * *"}
    site.flows.start(SCHEDULES | waits | {"quarterly": quarterly})
    site.flows.wait()
    prefect.post(f"deployments/{prefect.deployments()['quarterly']['id']}/pause_deployment")
    hanging = prefect.start_run(as_of="2026-03-26")
    site.advance(0)
    site.wait_for(lambda: site.webhook.of("overdue", hanging), "the alert on the hanging run")
    (skipped,) = site.wait_for(lambda: site.webhook.of("skipped"), "the alert on the skipped run")
    assert (skipped["flow"], datetime.fromisoformat(skipped["due"])) == ("quarterly", due)
    assert len(site.webhook.alerts) == 2

    site.processes.kill(site.flows.process)
    missed = prefect.start_run(as_of="2026-03-25")
    site.processes.wait_for(lambda: site.webhook.of("never_started", missed), "the alert on the missed run")
    site.processes.wait_for(lambda: len(site.webhook.of("flow_server_silent")) == 2, "an alert for each flow")
    assert len(site.webhook.alerts) == 5
    for run in (hanging, missed):
        prefect.ask("DELETE", f"flow_runs/{run}")


def test_without_the_prefect_server_the_command_finishes_and_the_flow_server_tells(
    site, prefect, shared, expected
):
    site.flows.start(SCHEDULES | {"late_after_seconds": 60})
    site.flows.wait()
    prefect.environment["PREFECT_CLIENT_MAX_RETRIES"] = 1
    driver, _ = command_run(site, prefect)
    shared.kill(prefect.process)
    site.steering.set("allowance", "inf")
    output = site.processes.finish(driver)
    assert ("Prefect was not told" in output, "Traceback" in output) == (True, False), output
    assert_same_bits(creditdist.open_cube(site.processes.folder / "out"), expected)
    site.wait_for(lambda: site.webhook.of("prefect_unreachable"), "the alert")
