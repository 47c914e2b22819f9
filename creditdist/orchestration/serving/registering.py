"""Bringing the Prefect server's deployments into line with the schedules file."""

import logging
from typing import Any, cast
from uuid import UUID

from prefect import Flow
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas.responses import DeploymentResponse
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from creditdist.orchestration.automations import TAG
from creditdist.orchestration.schedules import Kind
from creditdist.orchestration.serving.alerts import withdraw
from creditdist.version import VERSION

_log = logging.getLogger("prefect.creditdist")


def register(
    client: SyncPrefectClient, flow: Flow[..., Any], kind: Kind, cron: str, timezone: str, path: str
) -> UUID:
    """An unchanged deployment is left alone: an update drops its coming runs for some seconds."""
    wanted = ({"schedules": path}, VERSION, None, [CronSchedule(cron=cron, timezone=timezone)])
    found = _deployment(client, flow, kind)
    if found is not None:
        schedules = [each.schedule for each in found.schedules]
        if (found.parameters, found.version, found.global_concurrency_limit, schedules) == wanted:
            return found.id
    deployment = flow.to_deployment(
        name=kind,
        schedule=Cron(cron, timezone=timezone),
        parameters={"schedules": path},
        # This removes the one that earlier releases set.
        concurrency_limit=None,
        tags=[TAG],
        version=VERSION,
        entrypoint_type=EntrypointType.MODULE_PATH,
    )
    # Prefect's methods return coroutines only inside an event loop, which their types do not say.
    return cast(UUID, cast(RunnerDeployment, deployment).apply())


def retire(client: SyncPrefectClient, flow: Flow[..., Any], kind: Kind, path: str) -> None:
    """Remove a flow that the schedules file no longer has, with its coming runs. Its past ones stay."""
    found = _deployment(client, flow, kind)
    if found is not None and (owner := found.parameters.get("schedules")) != path:
        _log.warning(
            "The %s deployment came from %r, so it stays. Delete it in Prefect if nothing serves it",
            kind,
            owner,
        )
        return
    withdraw(client, kind)
    if found is not None:
        client.delete_deployment(found.id)
        _log.warning("The %s deployment is removed, since the schedules file no longer has it", kind)


def _deployment(client: SyncPrefectClient, flow: Flow[..., Any], kind: Kind) -> DeploymentResponse | None:
    try:
        return client.read_deployment_by_name(f"{flow.name}/{kind}")
    except ObjectNotFound:
        return None
