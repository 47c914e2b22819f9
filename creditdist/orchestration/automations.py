"""What the Prefect server does by itself when an expected event does not come."""

from collections.abc import Iterable
from datetime import timedelta

from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.objects import StateType
from prefect.events.actions import ChangeFlowRunState
from prefect.events.schemas.automations import AutomationCore, EventTrigger, Posture
from prefect.events.schemas.events import ResourceSpecification

# On every run whose death is to be noticed.
TAG = "creditdist"
# A completed state of its own name, which an automation can wait for as `prefect.flow-run.LimitBreached`.
BREACHED = "LimitBreached"
HEARTBEAT = "prefect.flow-run.heartbeat"
STOPPED_BEATING = "The run's heartbeat stopped."


def run_events(*states: str) -> set[str]:
    return {f"prefect.flow-run.{state}" for state in states}


def on_silence(
    resource: str, after: Iterable[str], expect: Iterable[str], seconds: float, related: str | None = None
) -> EventTrigger:
    """Fires for each `resource` that has none of the events `expect` within `seconds` of one of `after`."""
    return EventTrigger(
        match=ResourceSpecification({"prefect.resource.id": resource}),
        match_related=ResourceSpecification({"prefect.resource.id": related} if related else {}),
        for_each={"prefect.resource.id"},
        after=set(after),
        expect=set(expect),
        posture=Posture.Proactive,
        threshold=1,
        within=timedelta(seconds=seconds),
    )


def ending_dead_runs(seconds: float) -> AutomationCore:
    """Marks a run as crashed when its heartbeat stops, as when it is killed or its machine is lost."""
    endings = run_events("Completed", BREACHED, "Failed", "Cancelled", "Crashed")
    return AutomationCore(
        name="creditdist: end dead runs",
        trigger=on_silence(
            "prefect.flow-run.*", {HEARTBEAT}, {HEARTBEAT, *endings}, seconds, f"prefect.tag.{TAG}"
        ),
        actions=[ChangeFlowRunState(state=StateType.CRASHED, message=STOPPED_BEATING)],
    )


def install(client: SyncPrefectClient, automation: AutomationCore, replace: bool = True) -> None:
    """An equal one is left alone, since an update makes the server forget what it is waiting for."""
    found = client.read_automations_by_name(automation.name)
    if not found:
        client.create_automation(automation)
    for each in found if replace else ():
        if (each.trigger, each.actions) != (automation.trigger, automation.actions):
            client.update_automation(each.id, automation)


def uninstall(client: SyncPrefectClient, name: str) -> None:
    for each in client.read_automations_by_name(name):
        client.delete_automation(each.id)
