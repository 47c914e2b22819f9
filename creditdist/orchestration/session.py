"""A run's use of Prefect: the user's server if there is one, or else a temporary one."""

import logging
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx
from prefect import get_client, tags
from prefect.context import FlowRunContext
from prefect.events.worker import EventsWorker
from prefect.logging.handlers import APILogWorker, PrefectConsoleHandler
from prefect.settings import get_current_settings, temporary_settings

from creditdist.errors import RunError, warn
from creditdist.orchestration.automations import TAG, ending_dead_runs, install
from creditdist.orchestration.prefect_settings import HEARTBEAT_SECONDS
from creditdist.orchestration.temporary_server import TemporaryServer
from creditdist.tables import without_credentials

_DRAIN_SECONDS = 30
# A run that was taken for dead can still complete.
_DEAD_AFTER_SECONDS = 3 * HEARTBEAT_SECONDS


def has_server() -> bool:
    """Whether the user has named a Prefect server, or this is a part of the user's own flow."""
    return bool(get_current_settings().api.url) or FlowRunContext.get() is not None


def check_server(may_be_away: bool = False) -> None:
    """`may_be_away` passes a server that does not answer now, but not one that refuses."""
    try:
        with get_client(sync_client=True) as client:
            client.hello()
    except (httpx.HTTPError, httpx.InvalidURL, RuntimeError) as error:
        is_away = isinstance(
            error, httpx.NetworkError | httpx.TimeoutException | httpx.RemoteProtocolError
        ) or (isinstance(error, httpx.HTTPStatusError) and error.response.is_server_error)
        if not (may_be_away and is_away):
            raise RunError(server_problem(error)) from None


def server_problem(error: Exception) -> str:
    address = without_credentials(get_current_settings().api.url or "")
    if not isinstance(error, httpx.HTTPStatusError):
        return f"no Prefect server answers at {address}: start it, or change or unset PREFECT_API_URL"
    status = error.response.status_code
    fix = "PREFECT_API_AUTH_STRING or PREFECT_API_KEY" if status in (401, 403) else "PREFECT_API_URL"
    return f"the Prefect server at {address} answers {status}: check {'its log' if status >= 500 else fix}"


@contextmanager
def session(temporary: TemporaryServer | None) -> Iterator[None]:
    if FlowRunContext.get() is not None:
        yield
        return
    settings: dict[str, object] = {"flows.heartbeat_frequency": HEARTBEAT_SECONDS}
    if temporary is not None:
        settings = {
            "api.url": temporary.api_url(),
            "api.auth_string": temporary.auth_string,
            "api.key": None,
            "logging.to_api.enabled": False,
        }
    with temporary_settings(settings), _console_silenced():  # type: ignore[arg-type]
        check_server()
        if temporary is None:
            _have_deaths_noticed()
        try:
            with tags(TAG):
                yield
        finally:
            # Their threads hold the server's address and password, which the next run must not inherit.
            # From another thread, since under a notebook's event loop `drain_all` would not wait.
            with ThreadPoolExecutor(1) as thread:
                for service in (EventsWorker, APILogWorker):
                    thread.submit(service.drain_all, _DRAIN_SECONDS).result()


def _have_deaths_noticed() -> None:
    """A flow server's `dead_after_seconds` stands."""
    try:
        with get_client(sync_client=True) as client:
            install(client, ending_dead_runs(_DEAD_AFTER_SECONDS), replace=False)
    except httpx.HTTPError as error:
        warn(f"if this run is killed, it will stay Running in Prefect ({server_problem(error)})")


@contextmanager
def _console_silenced() -> Iterator[None]:
    """A failure is raised to the caller, so Prefect need not print it, with a traceback, for every task."""
    handlers = [*logging.getLogger().handlers, *logging.getLogger("prefect").handlers]
    levels = {handler: handler.level for handler in handlers if isinstance(handler, PrefectConsoleHandler)}
    for handler in levels:
        handler.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for handler, level in levels.items():
            handler.setLevel(level)
