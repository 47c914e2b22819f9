"""The process of one run."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

from prefect.client.schemas.objects import FlowRun


class Driver:
    """Prefect's engine, as any of its workers would start it."""

    def __init__(self, run: FlowRun) -> None:
        self.run = run
        self._process = subprocess.Popen(
            # -P keeps the working folder, where tapes may lie, off the import path.
            [sys.executable, "-P", "-m", "prefect.engine"],
            env=os.environ | {"PREFECT__FLOW_RUN_ID": str(run.id)},
            stdin=subprocess.DEVNULL,
            start_new_session=True,
        )

    @property
    def status(self) -> int | None:
        """None while it lives."""
        return self._process.poll()

    def end(self, grace_seconds: float = 0) -> None:
        """Kills it and its local cluster. A store is safe from that, and a frozen process heeds no less."""
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(grace_seconds)
        if self.status is None:
            os.killpg(self._process.pid, signal.SIGKILL)
            self._process.wait()
