"""Serve the flows on their schedules, until stopped."""

import argparse
import sys

from prefect import serve

from creditdist.errors import Fault, InputError, RunError, printable
from creditdist.orchestration.schedules import is_dated, load_schedules
from creditdist.orchestration.session import check_server, has_server
from creditdist.spec.base import locate
from creditdist.spec.load import load_spec
from flows.deployments import deployments, watch_for_dead_runs


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m flows", description=__doc__)
    parser.add_argument("schedules", metavar="SCHEDULES.yaml", help="see flows/schedules.yaml")
    path = locate(parser.parse_args().schedules, ".")
    try:
        schedules = load_schedules(path)
        # A slip in a run file shows now, and not at two in the morning.
        for run in schedules.runs.values():
            if not is_dated(run.run_file):
                load_spec(run.run_file)
        if not has_server():
            raise InputError(Fault("schedules need a Prefect server", "start one, and set PREFECT_API_URL"))
        check_server()
    except (InputError, RunError) as error:
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
    watch_for_dead_runs(schedules)
    # Runs that come due during a restart are late, and not lost.
    serve(*deployments(schedules, path), pause_on_shutdown=False, print_starting_message=False)


if __name__ == "__main__":
    main()
