"""Progress and summaries on the Prefect server. A run neither fails nor waits because it is away."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import copy_context
from typing import cast
from uuid import UUID

import httpx
from prefect.artifacts import create_markdown_artifact, create_progress_artifact, update_progress_artifact

from creditdist.engine.tasks.task import Progress
from creditdist.errors import warn

_UPDATE_SECONDS = 5.0
_LAST_UPDATE_SECONDS = 15.0


@contextmanager
def progress_artifacts(progress: Progress | None) -> Iterator[Progress]:
    """One artifact for each stage. A thread sends them, since a request can take minutes to fail."""
    latest: dict[str, tuple[int, int]] = {}
    sent: dict[str, tuple[int, int]] = {}
    artifacts: dict[str, UUID] = {}
    ended = threading.Event()

    def report(stage: str, done: int, due: int) -> None:
        if progress is not None:
            progress(stage, done, due)
        latest[stage] = done, due

    def send(stage: str, done: int, due: int) -> None:
        percent, description = 100 * done / due, f"{stage}: {done:,} of {due:,}"
        if stage in artifacts:
            update_progress_artifact(artifacts[stage], percent, description)
        else:
            artifacts[stage] = cast(UUID, create_progress_artifact(percent, description=description))
        sent[stage] = done, due

    def keep_sending() -> None:
        is_last = False
        while not is_last:
            is_last = ended.wait(_UPDATE_SECONDS)
            # A RuntimeError is that of a client which the flow's end has closed.
            with suppress(httpx.HTTPError, RuntimeError):
                for stage, counts in latest.copy().items():
                    if sent.get(stage) != counts:
                        send(stage, *counts)

    sender = threading.Thread(target=copy_context().run, args=(keep_sending,), daemon=True)
    sender.start()
    try:
        yield report
    finally:
        ended.set()
        sender.join(_LAST_UPDATE_SECONDS)


def publish_summary(key: str, markdown: str) -> None:
    try:
        create_markdown_artifact(markdown, key=key, description="Summary")
    except httpx.HTTPError as error:
        warn(f"the summary could not be sent to the Prefect server ({type(error).__name__})")
