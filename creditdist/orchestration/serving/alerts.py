"""The messages to the webhook. They hold no text of a run, whose errors and breaches may name borrowers."""

import json
import logging
import time
from contextlib import suppress
from typing import Literal, cast
from uuid import UUID

import httpx
from prefect.blocks.webhook import Webhook
from prefect.client.orchestration import SyncPrefectClient
from prefect.events.actions import CallWebhook
from prefect.events.schemas.automations import AutomationCore
from prefect.events.schemas.events import Event as PrefectEvent
from prefect.events.schemas.events import Resource
from prefect.exceptions import ObjectNotFound

from creditdist.errors import RunError
from creditdist.orchestration.automations import install, on_silence, run_events, uninstall
from creditdist.orchestration.schedules import Kind

Event = Literal[
    "failed",
    "breached",
    "overdue",
    "lost",
    "skipped",
    "never_started",
    "flow_server_silent",
    "prefect_unreachable",
    "test",
]

_WORDS: dict[Event, str] = {
    "failed": "the {flow} run as of {as_of} failed. Its log in Prefect says why (run {run_id}).",
    "breached": "the {flow} run as of {as_of} breached a limit. Prefect lists the breaches (run {run_id}).",
    "overdue": "the {flow} run as of {as_of} has been going for too long (run {run_id}).",
    "lost": "the {flow} run as of {as_of} is gone from Prefect, and was ended. Start it again to resume.",
    "skipped": "the {flow} run due at {due} was skipped: its schedule is paused, or it was cancelled.",
    "never_started": "the {flow} run that was due at {due} has not started (run {run_id}).",
    "flow_server_silent": "the flow server is silent, so no {flow} run will start, resume or be reported.",
    "prefect_unreachable": "the flow server cannot use the Prefect server, so no run will start.",
    "test": "this is a test of the alerts.",
}
_ALIVE = "creditdist.flow-server.alive"
_TIMEOUT_SECONDS, _AGAIN_SECONDS = 10.0, 20.0
_SIGNS_IN_A_WAIT = 4

_log = logging.getLogger("prefect.creditdist")


def message(event: Event, **facts: str) -> dict[str, str]:
    """`text` is what chat services show."""
    return {"text": f"creditdist: {_WORDS[event].format(**facts)}", "event": event, **facts}


def post(webhook: str, content: dict[str, str]) -> None:
    """The error never quotes the URL, which is a secret."""
    try:
        response = httpx.post(webhook, json=content, timeout=_TIMEOUT_SECONDS)
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        raise RunError(f"the webhook cannot be reached ({type(error).__name__})") from None
    if not response.is_success:
        raise RunError(f"the webhook answers {response.status_code}")


class Alerts:
    """The flow server sends what it sees. The Prefect server sends what a lost flow server could not."""

    def __init__(self, webhook: str | None, late_after_seconds: int) -> None:
        self._webhook, self._late_after = webhook, late_after_seconds
        self._next_try = 0.0
        self._next_sign: dict[Kind, float] = {}

    def send(self, content: dict[str, str]) -> bool:
        """False if it has to be sent again."""
        if time.monotonic() < self._next_try:
            return False
        try:
            if self._webhook:
                post(self._webhook, content)
        except RunError as error:
            _log.error("An alert is waiting, since %s", error)
            self._next_try = time.monotonic() + _AGAIN_SECONDS
            return False
        _log.warning("%s", content["text"])
        return True

    def delegate(self, client: SyncPrefectClient, kind: Kind, deployment: UUID) -> None:
        """Give the Prefect server its part of the alerts."""
        if not self._webhook:
            withdraw(client, kind)
            return
        hook = Webhook.model_validate({"url": self._webhook, "headers": {"Content-Type": "application/json"}})
        block = cast(UUID, hook.save(_block_name(kind), overwrite=True))
        taken = run_events("Pending", "Running", "Cancelled", "Failed", "Completed", "Scheduled")
        late = on_silence(
            "prefect.flow-run.*",
            run_events("Late"),
            taken,
            self._late_after,
            f"prefect.deployment.{deployment}",
        )
        silent = on_silence(_resource(kind), {_ALIVE}, {_ALIVE}, self._late_after)
        run = {"run_id": "{{ flow_run.id }}", "due": "{{ flow_run.expected_start_time }}"}
        for trigger, content in (
            (late, message("never_started", flow=kind, **run)),
            (silent, message("flow_server_silent", flow=kind)),
        ):
            call = CallWebhook(block_document_id=block, payload=json.dumps(content))
            name = _automation_name(kind, content["event"])
            install(client, AutomationCore(name=name, trigger=trigger, actions=[call]))

    def show_life(self, client: SyncPrefectClient, kind: Kind) -> None:
        """Once these events stop, the Prefect server raises the alarm."""
        if self._webhook and time.monotonic() >= self._next_sign.get(kind, 0.0):
            event = PrefectEvent(event=_ALIVE, resource=Resource({"prefect.resource.id": _resource(kind)}))
            client.request("POST", "/events", json=[event.model_dump(mode="json")])
            self._next_sign[kind] = time.monotonic() + self._late_after / _SIGNS_IN_A_WAIT


def withdraw(client: SyncPrefectClient, kind: Kind) -> None:
    """Remove the Prefect server's part of a flow's alerts, and its copy of the webhook."""
    for event in ("never_started", "flow_server_silent"):
        uninstall(client, _automation_name(kind, event))
    with suppress(ObjectNotFound):
        client.delete_block_document(client.read_block_document_by_name(_block_name(kind), "webhook").id)


def _automation_name(kind: Kind, event: str) -> str:
    return f"creditdist: {kind}, {event.replace('_', ' ')}"


def _block_name(kind: Kind) -> str:
    return f"creditdist-{kind}"


def _resource(kind: Kind) -> str:
    return f"creditdist.flow-server.{kind}"
