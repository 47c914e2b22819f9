"""`creditdist run` and `creditdist replay`."""

import sys
from typing import TYPE_CHECKING, Annotated

import typer

from creditdist.cli.app import BREACHED, AsJson, RunFile, StorePath, app
from creditdist.errors import Fault, InputError, printable

if TYPE_CHECKING:
    import pandas as pd
    import xarray as xr

    from creditdist.engine.inputs import JobInputs
    from creditdist.orchestration.cluster import ClusterChoice
    from creditdist.store.backend import Store

_INTERRUPTED = 130

Out = Annotated[str, typer.Option(metavar="STORE", help="The Zarr store to write, or to resume.")]
Workers = Annotated[int | None, typer.Option(help="Local Dask workers; by default one for each core.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="An existing Dask cluster.")]
InProcess = Annotated[bool, typer.Option("--in-process", help="The same numbers, without Prefect or Dask.")]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the run that the store holds.")]
NoReport = Annotated[bool, typer.Option("--no-report", help="Do not write the HTML report beside the store.")]
Workbook = Annotated[bool, typer.Option("--workbook", help="Write an Excel workbook beside the store too.")]


@app.command()
def run(
    run_file: RunFile,
    out: Out,
    workers: Workers = None,
    scheduler: Scheduler = None,
    in_process: InProcess = False,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    as_json: AsJson = False,
    workbook: Workbook = False,
) -> None:
    """Run the stress test, and write its cube to a store. A breached limit exits with 3."""
    from creditdist.engine.inputs import load_inputs
    from creditdist.store.backend import Store

    cluster, store = _cluster(workers, scheduler, in_process), Store.at(out)
    _, breached = _run_and_show(
        load_inputs(run_file), store, cluster, overwrite, no_report, workbook, as_json
    )
    if breached:
        raise typer.Exit(BREACHED)


@app.command()
def replay(
    store: StorePath,
    out: Out,
    workers: Workers = None,
    scheduler: Scheduler = None,
    in_process: InProcess = False,
    overwrite: Overwrite = False,
    no_report: NoReport = False,
    as_json: AsJson = False,
    workbook: Workbook = False,
) -> None:
    """Run a store's whole run again, from the store alone."""
    from creditdist.engine.replaying import check_same_figures, inputs_to_replay
    from creditdist.store.backend import Store
    from creditdist.store.stored_run import StoredRun

    cluster, original, target = _cluster(workers, scheduler, in_process), StoredRun.open(store), Store.at(out)
    inputs = inputs_to_replay(original, target)
    cube, breached = _run_and_show(inputs, target, cluster, overwrite, no_report, workbook, as_json)
    if check_same_figures(original.cube, cube):
        print("The cube is the stored run's, to the bit.", file=sys.stderr if as_json else sys.stdout)
    if breached:
        raise typer.Exit(BREACHED)


def _cluster(workers: int | None, scheduler: str | None, in_process: bool) -> "ClusterChoice | None":
    from creditdist.orchestration.cluster import ClusterChoice

    if in_process and (workers is not None or scheduler is not None):
        raise InputError(Fault("--in-process uses no workers", "leave out --workers and --scheduler"))
    return None if in_process else ClusterChoice(workers, scheduler)


def _run_and_show(
    inputs: "JobInputs",
    store: "Store",
    cluster: "ClusterChoice | None",
    overwrite: bool,
    no_report: bool,
    workbook: bool,
    as_json: bool,
) -> "tuple[xr.Dataset, bool]":
    """The cube, and whether a limit is breached."""
    from creditdist.cli.progress import progress_bar
    from creditdist.engine.tasks.apply import APPLYING
    from creditdist.orchestration.reporting import (
        warn_of_old_report,
        write_report_beside,
        write_workbook_beside,
    )
    from creditdist.orchestration.running import run_inputs
    from creditdist.report.terminal import print_json, print_text
    from creditdist.report.terminal.reconciliation import print_reconciliation
    from creditdist.report.terminal.results import print_results, results_as_dict
    from creditdist.store.stored_run import StoredRun

    if not as_json:
        print_reconciliation(inputs.reconciliation, narrow=True)
    pages: list[str | None] = []
    stages: set[str] = set()
    usages: list[pd.DataFrame] = []

    def report() -> None:
        pages.append(write_report_beside(store))

    try:
        with progress_bar() as show:

            def progress(stage: str, done: int, due: int) -> None:
                stages.add(stage)
                show(stage, done, due)

            cube = run_inputs(
                inputs, store, cluster, overwrite, progress, None if no_report else report, usages.append
            )
    except KeyboardInterrupt:
        again = (
            "the same command without --overwrite"
            if overwrite and stages - {APPLYING}
            else "the same command"
        )
        print(f"Interrupted. Finished work is kept: {again} resumes the run.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    if no_report:
        warn_of_old_report(store)
    written = [f"Store: {store}", *(f"Report: {page}" for page in pages if page)]
    if workbook and (file := write_workbook_beside(store)):
        written.append(f"Workbook: {file}")
    places = "\n".join(written)
    finished, usage = StoredRun.of(store), usages[0] if usages else None
    if as_json:
        print_json(results := results_as_dict(finished, cube, usage))
        breaches = (f"Limit breached: {breach}." for breach in results.get("breaches", ()))
        print(printable("\n".join([*breaches, places])), file=sys.stderr)
    else:
        print_results(finished, cube, usage)
        print_text(places)
    return cube, usage is not None and bool(usage["breached"].any())
