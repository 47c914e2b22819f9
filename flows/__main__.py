"""Serve the flows on their schedules, until stopped."""

import argparse
import os
import sys
from datetime import UTC, datetime
from pathlib import Path

from creditdist.errors import Fault, InputError, RunError, printable
from creditdist.orchestration.limits import doubts
from creditdist.orchestration.schedules import WEBHOOK_VARIABLE, Schedules, is_dated, load_schedules
from creditdist.orchestration.serving.alerts import message, post
from creditdist.orchestration.serving.due import due_times
from creditdist.orchestration.serving.health import Health
from creditdist.orchestration.serving.server import serve
from creditdist.orchestration.session import check_server, has_server
from creditdist.spec.base import locate
from creditdist.spec.load import load_spec
from flows.nightly import nightly
from flows.quarterly import quarterly


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m flows", description=__doc__)
    parser.add_argument("schedules", metavar="SCHEDULES.yaml", help="see flows/schedules.yaml")
    parser.add_argument("--health", metavar="HOST:PORT", help="answer GET /health there")
    parser.add_argument(
        "--test-alert", action="store_true", help="check the files, post a test to the webhook, and end"
    )
    options, health = parser.parse_args(), Health()
    path = locate(options.schedules, ".")
    try:
        schedules = load_schedules(path)
        _check_files(schedules)
        if options.test_alert:
            _test_alert(schedules, path)
            return
        if not has_server():
            raise InputError(Fault("schedules need a Prefect server", "start one, and set PREFECT_API_URL"))
        check_server(may_be_away=True)
        if options.health:
            health.serve(options.health)
    except (InputError, RunError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    # The runs' processes import this package, but nothing from the working folder.
    places = filter(
        None, [*os.environ.get("PYTHONPATH", "").split(os.pathsep), str(Path(__file__).parents[1])]
    )
    os.environ["PYTHONPATH"] = os.pathsep.join(dict.fromkeys(places))
    serve({"nightly": nightly, "quarterly": quarterly}, schedules, path, health)


def _check_files(schedules: Schedules) -> None:
    """A slip shows now, and not at two in the morning."""
    for kind, run in schedules.runs.items():
        due_times(schedules, kind, datetime.now(UTC))
        own = () if is_dated(run.run_file) else load_spec(run.run_file).limits
        for doubt in doubts([*run.limits, *own]):
            print(f"warning: {printable(doubt)}", file=sys.stderr)


def _test_alert(schedules: Schedules, path: str) -> None:
    if schedules.webhook_url is None:
        raise InputError(Fault("no webhook is set", f"give `webhook`, or set {WEBHOOK_VARIABLE}", path))
    post(schedules.webhook_url, message("test"))
    print("The webhook took the test.")


if __name__ == "__main__":
    main()
