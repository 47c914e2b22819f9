"""Importing Prefect without its phoning home, and without its changing the process that imports it."""

import importlib
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

# The shortest that Prefect allows.
HEARTBEAT_SECONDS = 30

_NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
}


def switch_off_telemetry() -> None:
    """Call this before Prefect is imported. A setting that the user has made is left alone."""
    for name, value in _NO_TELEMETRY.items():
        os.environ.setdefault(name, value)


@contextmanager
def environment_restored() -> Iterator[None]:
    """Undo changes to `os.environ`, such as those that Dask makes for its workers."""
    before = dict(os.environ)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update({name: value for name, value in before.items() if os.environ.get(name) != value})


def import_prefect() -> None:
    """Prefect closes every log handler on import and takes over the root logger. Here it does neither."""
    switch_off_telemetry()
    if "prefect.main" in sys.modules:
        return
    root, known = logging.getLogger(), vars(logging).get("_handlerList", [])
    handlers, level, spared = root.handlers[:], root.level, known[:]
    known.clear()
    try:
        importlib.import_module("prefect.main")
    finally:
        known[:0] = spared
        for added in set(root.handlers) - set(handlers):
            logging.getLogger("prefect").addHandler(added)
        root.handlers[:] = handlers
        root.setLevel(level)
