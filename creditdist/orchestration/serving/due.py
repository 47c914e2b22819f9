"""When runs are due, and which of them were skipped. Prefect says nothing of a run that does not exist."""

import asyncio
from datetime import UTC, datetime, timedelta
from uuid import UUID

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.filters import FlowRunFilter
from prefect.client.schemas.objects import StateType
from prefect.server.schemas.schedules import CronSchedule

from creditdist.errors import Fault, InputError
from creditdist.orchestration.schedules import Kind, Schedules
from creditdist.orchestration.serving.alerts import Alerts, message

_SECOND = timedelta(seconds=1)


def due_times(schedules: Schedules, kind: Kind, after: datetime, count: int = 1) -> list[datetime]:
    """By the code that the Prefect server schedules with."""
    cron = schedules.runs[kind].cron
    try:
        schedule = CronSchedule(cron=cron, timezone=schedules.timezone)
        return list(asyncio.run(schedule.get_dates(count, after + _SECOND)))
    except ValueError:
        problem = f"the schedule {cron!r} never comes due"
        raise InputError(Fault(problem, "name a day that its months have", key=f"{kind}.cron")) from None


class Lookout:
    """Alerts when a due time has no run, as when the schedule is paused, or only one that was cancelled."""

    def __init__(self, client: SyncPrefectClient, kind: Kind, schedules: Schedules, alerts: Alerts) -> None:
        self._client, self._kind, self._schedules, self._alerts = client, kind, schedules, alerts
        self._wait = timedelta(seconds=schedules.late_after_seconds)
        (self._due,) = due_times(schedules, kind, datetime.now(UTC))

    def look(self, deployment: UUID) -> None:
        if datetime.now(UTC) < self._due + self._wait:
            return
        alert = message("skipped", flow=self._kind, due=self._due.isoformat())
        if self._has_run(deployment) or self._alerts.send(alert):
            (self._due,) = due_times(self._schedules, self._kind, self._due)

    def _has_run(self, deployment: UUID) -> bool:
        around = {"after_": self._due - _SECOND, "before_": self._due + _SECOND}
        own = {"deployment_id": {"any_": [deployment]}, "expected_start_time": around}
        runs = self._client.read_flow_runs(flow_run_filter=FlowRunFilter.model_validate(own))
        return any(run.start_time is not None or run.state_type != StateType.CANCELLED for run in runs)
