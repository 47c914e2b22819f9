"""`creditdist show`."""

from typing import Annotated

import typer

from creditdist.cli.app import AsJson, Confidence, StorePath, app


@app.command()
def show(
    store: StorePath,
    confidence: Confidence = None,
    scenario: Annotated[str, typer.Option(help="The scenario to show by sector.")] = "base",
    as_json: AsJson = False,
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN",
            help="One of the run's dimensions, in place of sector. Repeat it for more tables.",
        ),
    ] = None,
) -> None:
    """Print a finished run's results."""
    from creditdist.engine.limits.kept import kept_usage
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.results import print_results, results_as_dict
    from creditdist.store.stored_run import StoredRun

    run = StoredRun.open(store)
    with run.unreplaced():
        if as_json:
            print_json(results_as_dict(run, run.cube, kept_usage(run), by or ()))
        else:
            print_results(run, run.cube, kept_usage(run), confidence, scenario, by or ())
