"""The flow server's loop, which outlasts any outage of the Prefect server."""

import logging
import signal
import time
from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any
from uuid import UUID

import httpx
from prefect import Flow, get_client
from prefect.client.orchestration import SyncPrefectClient
from prefect.exceptions import ObjectNotFound
from prefect.settings import get_current_settings, temporary_settings

from creditdist.orchestration.automations import ending_dead_runs, install
from creditdist.orchestration.schedules import Kind, Schedules
from creditdist.orchestration.serving.alerts import Alerts, message
from creditdist.orchestration.serving.due import Lookout, due_times
from creditdist.orchestration.serving.health import Health
from creditdist.orchestration.serving.keeper import Keeper
from creditdist.orchestration.serving.registering import register, retire
from creditdist.orchestration.session import server_problem

# The next turn of the loop is the retry.
_CLIENT_SETTINGS: dict[Any, Any] = {"client.max_retries": 0, "api.request_timeout": 30}
_LAST_WORD_SECONDS = 15

_log = logging.getLogger("prefect.creditdist")


def serve(flows: Mapping[Kind, Flow[..., Any]], schedules: Schedules, path: str, health: Health) -> None:
    """Until SIGTERM or Ctrl-C. `flows` has every kind of flow, scheduled or not."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with temporary_settings(_CLIENT_SETTINGS), get_client(sync_client=True) as client:
        server = _FlowServer(client, flows, schedules, path)
        try:
            while True:
                server.turn()
                health.note_turn()
                time.sleep(get_current_settings().runner.poll_frequency)
        except KeyboardInterrupt:
            server.stop()


class _FlowServer:
    def __init__(
        self, client: SyncPrefectClient, flows: Mapping[Kind, Flow[..., Any]], schedules: Schedules, path: str
    ) -> None:
        self._client, self._flows, self._schedules, self._path = client, flows, schedules, path
        self._alerts = Alerts(schedules.webhook_url, schedules.late_after_seconds)
        self._keepers = {kind: Keeper(client, kind, schedules, self._alerts) for kind in schedules.runs}
        self._lookouts = {kind: Lookout(client, kind, schedules, self._alerts) for kind in schedules.runs}
        self._deployments: dict[Kind, UUID] = {}
        self._failing_since: float | None = None
        self._told = False

    def turn(self) -> None:
        try:
            self._deployments = self._deployments or self._register()
            for kind, keeper in self._keepers.items():
                keeper.look(self._deployments[kind])
                self._lookouts[kind].look(self._deployments[kind])
                self._alerts.show_life(self._client, kind)
        except Exception as error:  # Whatever it is, the runs in progress go on, and somebody is told.
            if isinstance(error, ObjectNotFound):
                # As after the database was restored.
                self._deployments = {}
            self._note_failure(error)
            return
        if self._failing_since is not None:
            _log.warning("The Prefect server answers again")
        self._failing_since, self._told = None, False

    def stop(self) -> None:
        """A run that cannot be marked now is found dead later, by its heartbeat."""
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        runs = {keeper: keeper.end_driver() for keeper in self._keepers.values()}
        signal.signal(signal.SIGALRM, signal.default_int_handler)
        signal.alarm(_LAST_WORD_SECONDS)
        with suppress(httpx.HTTPError, ObjectNotFound, KeyboardInterrupt):
            for keeper, run in runs.items():
                if run is not None:
                    keeper.crash(run, "The flow server was stopped. The next one resumes this run.")
        signal.alarm(0)

    def _register(self) -> dict[Kind, UUID]:
        client, schedules, deployments = self._client, self._schedules, {}
        install(client, ending_dead_runs(schedules.dead_after_seconds))
        for kind, flow in self._flows.items():
            if (run := schedules.runs.get(kind)) is None:
                retire(client, flow, kind, self._path)
                continue
            deployments[kind] = register(client, flow, kind, run.cron, schedules.timezone, self._path)
            self._alerts.delegate(client, kind, deployments[kind])
        for kind in deployments:
            coming = (f"{due:%Y-%m-%d %H:%M}" for due in due_times(schedules, kind, datetime.now(UTC), 4))
            _log.info("Serving the %s flow, due at %s… (%s)", kind, ", ".join(coming), schedules.timezone)
        if schedules.webhook_url is None:
            _log.warning("No webhook is set, so nobody is told of a failure, a breach or a missed run")
        return deployments

    def _note_failure(self, error: Exception) -> None:
        if self._failing_since is None:
            self._failing_since = time.monotonic()
            if isinstance(error, httpx.HTTPError):
                _log.error("Waiting, since %s", server_problem(error))
            else:
                _log.error("The flow server failed, and will try again", exc_info=error)
        if not self._told and time.monotonic() - self._failing_since >= self._schedules.late_after_seconds:
            self._told = self._alerts.send(message("prefect_unreachable"))
