"""Seeing one deployment's runs through, one at a time.

Each look starts from the states that the Prefect server holds, so nothing is lost when either side restarts.
A run carries the tag `UNSETTLED` from its start until it has ended for good and any alert is delivered.
"""

import logging
from datetime import UTC, date, datetime, timedelta
from itertools import takewhile
from typing import Any
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State, StateType
from prefect.client.schemas.responses import DeploymentResponse, SetStateStatus
from prefect.states import Cancelled, Crashed, Failed, Pending, Scheduled

from creditdist.errors import printable
from creditdist.orchestration.automations import BREACHED, HEARTBEAT, STOPPED_BEATING
from creditdist.orchestration.schedules import Kind, Schedules
from creditdist.orchestration.serving.alerts import Alerts, Event, message
from creditdist.orchestration.serving.driver import Driver

UNSETTLED = "creditdist-unsettled"
OVERDUE = "creditdist-overdue"
RESUMING = "AwaitingResume"

_ACTIVE = (StateType.PENDING, StateType.RUNNING, StateType.CANCELLING)
_INTERRUPTED = (StateType.CRASHED, StateType.CANCELLED)
_ENDED = (StateType.COMPLETED, StateType.FAILED)
# For a driver to send its last lines of log.
_GRACE_SECONDS = 10.0

_log = logging.getLogger("prefect.creditdist")


class Keeper:
    def __init__(self, client: SyncPrefectClient, kind: Kind, schedules: Schedules, alerts: Alerts) -> None:
        self._client, self._kind, self._schedules, self._alerts = client, kind, schedules, alerts
        self._driver: Driver | None = None
        self._lost: list[FlowRun] = []
        self._paused = False

    def look(self, deployment: UUID) -> None:
        """Raises ObjectNotFound if the deployment is gone."""
        self._note_pause(self._client.read_deployment(deployment))
        if self._driver is not None:
            self._follow(self._driver)
        self._lost = [run for run in self._lost if not self._alert("lost", run)]
        # A list, since every run is to be tended.
        waiting = [self._tend(run) for run in self._open_runs(deployment)]
        # Asked even when busy, which keeps the deployment "ready" on Prefect's pages.
        due = self._client.get_scheduled_flow_runs_for_deployments([deployment], datetime.now(UTC))
        # Asked again, since a second flow server may just have taken the first run that was due.
        if due and self._driver is None and not any(waiting) and not self._active_runs(deployment):
            self._start(min(due, key=lambda run: (run.state_name != RESUMING, run.expected_start_time)).id)

    def end_driver(self) -> UUID | None:
        """Returns the run that it had."""
        driver, self._driver = self._driver, None
        if driver is None:
            return None
        driver.end()
        return driver.run.id

    def crash(self, run: UUID, why: str) -> None:
        """The server refuses this for a run that has ended meanwhile."""
        self._set(run, Crashed(message=why))

    def _note_pause(self, deployment: DeploymentResponse) -> None:
        """Prefect's pages pause a deployment, and its command line only the schedule."""
        paused = deployment.paused or not any(schedule.active for schedule in deployment.schedules)
        if paused and not self._paused:
            _log.warning("The %s schedule is paused in Prefect, so its runs will be skipped", self._kind)
        self._paused = paused

    def _start(self, run_id: UUID) -> None:
        run = self._client.read_flow_run(run_id)
        self._client.update_flow_run(run.id, tags={*run.tags, UNSETTLED})
        # The server grants this once, should another flow server ask too.
        if self._set(run.id, Pending()):
            _log.info("Starting the %s run %s", self._kind, run.id)
            self._driver = Driver(run)

    def _follow(self, driver: Driver) -> None:
        """End the process if its run has ended, and the run if its process has."""
        status = driver.status
        found = self._read({"id": {"any_": [driver.run.id]}})
        state = found[0].state_type if found else None
        if state in (StateType.PENDING, StateType.RUNNING, StateType.PAUSED) and status is None:
            return
        driver.end(_GRACE_SECONDS if state in _ENDED else 0)
        if state == StateType.CANCELLING:
            self._set(driver.run.id, Cancelled())
        elif state in _ACTIVE:
            self.crash(driver.run.id, f"The run's process ended with status {status}.")
        elif state is None:
            self._lost.append(driver.run)
        self._driver = None

    def _open_runs(self, deployment: UUID) -> list[FlowRun]:
        tagged = self._read({"deployment_id": {"any_": [deployment]}, "tags": {"all_": [UNSETTLED]}})
        return list({run.id: run for run in tagged + self._active_runs(deployment)}.values())

    def _active_runs(self, deployment: UUID) -> list[FlowRun]:
        return self._read({"deployment_id": {"any_": [deployment]}, "state": {"type": {"any_": _ACTIVE}}})

    def _tend(self, run: FlowRun) -> bool:
        """Whether the deployment's other runs must wait for this one."""
        if run.state_type in _ACTIVE:
            tags = {*run.tags, UNSETTLED}
            if OVERDUE not in tags and self._is_overdue(run) and self._alert("overdue", run):
                tags.add(OVERDUE)
            if tags != set(run.tags):
                self._client.update_flow_run(run.id, tags=tags)
            if self._is_silent(run):
                cancelling = run.state_type == StateType.CANCELLING
                self._set(run.id, Cancelled() if cancelling else Crashed(message=STOPPED_BEATING))
            return True
        if self._driver is not None and self._driver.run.id == run.id:
            return True
        if run.state_type in _INTERRUPTED:
            return self._resume(run)
        if run.state_type in _ENDED and self._announce(run):
            self._client.update_flow_run(run.id, tags=set(run.tags) - {UNSETTLED, OVERDUE})
        return False

    def _is_overdue(self, run: FlowRun) -> bool:
        """A run that hangs goes on beating."""
        return run.state is not None and _age(run.state) > self._schedules.overdue_after_seconds

    def _is_silent(self, run: FlowRun) -> bool:
        """The server's automation sees no run that died before its first heartbeat."""
        since = datetime.now(UTC) - timedelta(seconds=self._schedules.dead_after_seconds)
        if run.state is None or run.state.timestamp > since:
            return False
        beats = {
            "event": {"name": [HEARTBEAT]},
            "resource": {"id": [f"prefect.flow-run.{run.id}"]},
            "occurred": {"since": since.isoformat()},
        }
        found = self._client.request("POST", "/events/filter", json={"filter": beats, "limit": 1})
        return not found.json()["events"]

    def _resume(self, run: FlowRun) -> bool:
        states = sorted(self._client.read_flow_run_states(run.id), key=lambda state: state.timestamp)
        # A retry by hand begins the count again.
        latest = takewhile(lambda state: state.type not in _ENDED, reversed(states))
        resumed, last = sum(state.name == RESUMING for state in latest), states[-1]
        stopped = self._paused and run.state_type == StateType.CANCELLED
        if stopped or resumed >= self._schedules.resumes:
            why = "its schedule is paused" if stopped else f"`resumes` is {self._schedules.resumes}"
            ending = f"Not resumed, since {why}. It was {last.name}: {last.message or 'no reason was given'}"
            self._set(run.id, Failed(message=ending))
            return False
        # The first at once. A cause that came back gets the time to pass.
        if not resumed or _age(last) >= self._schedules.retry_delay_seconds:
            count = f"Resumption {resumed + 1} of at most {self._schedules.resumes}"
            return not self._set(run.id, Scheduled(name=RESUMING, message=count))
        return True

    def _announce(self, run: FlowRun) -> bool:
        """False while an alert is still owed."""
        if run.state_type == StateType.COMPLETED and run.state_name != BREACHED:
            return True
        return self._alert("breached" if run.state_name == BREACHED else "failed", run)

    def _alert(self, event: Event, run: FlowRun) -> bool:
        return self._alerts.send(message(event, flow=self._kind, as_of=self._as_of(run), run_id=str(run.id)))

    def _as_of(self, run: FlowRun) -> str:
        if (given := run.parameters.get("as_of")) is None:
            return str(self._schedules.as_of(self._kind, run.expected_start_time or datetime.now(UTC)))
        try:
            return str(date.fromisoformat(str(given)[:10]))
        except ValueError:
            return "an unreadable date"

    def _read(self, conditions: dict[str, Any]) -> list[FlowRun]:
        return self._client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(conditions))

    def _set(self, run: UUID, state: State[Any]) -> bool:
        accepted = self._client.set_flow_run_state(run, state).status == SetStateStatus.ACCEPT
        if accepted and not state.is_pending():
            _log.warning(
                "The %s run %s is %s. %s", self._kind, run, state.name, printable(state.message or "")
            )
        return accepted


def _age(state: State[Any]) -> float:
    return (datetime.now(UTC) - state.timestamp).total_seconds()
