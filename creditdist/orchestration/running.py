"""The main job's entry points."""

from collections.abc import Callable
from contextlib import ExitStack

import pandas as pd
import xarray as xr

from creditdist.engine.inputs import Inputs, JobInputs, load_inputs
from creditdist.engine.job import Job, claimed
from creditdist.engine.limits.faults import check_limits
from creditdist.engine.limits.kept import kept_usage
from creditdist.engine.replaying import check_same_figures, inputs_to_replay
from creditdist.engine.sizing import Size
from creditdist.engine.tasks.task import Progress
from creditdist.errors import Fault, InputError, warn
from creditdist.orchestration.cluster import ClusterChoice
from creditdist.orchestration.prefect_settings import environment_restored, import_prefect
from creditdist.orchestration.temporary_server import temporary_server
from creditdist.report.breaches import breaches_in_words
from creditdist.spec.load import SpecSource
from creditdist.store.backend import Store, StoreAddress
from creditdist.store.locking import lending
from creditdist.store.source import StoreSource, linked
from creditdist.store.stored_run import StoredRun


def run(
    spec: SpecSource,
    out: StoreAddress | None = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Run a stress test and return its cube.

    `spec` is the path of a run file, or a mapping of the same form whose tables may be DataFrames. `out`
    is the store to write, or to resume if it is unfinished; a finished one needs `overwrite`. The run stays
    in this process unless `workers` (a local Dask cluster) or `scheduler` (the address of an existing one)
    is given, which make it a Prefect flow. The figures are the same either way. A breached limit is a
    warning, and `limits(cube)` gives the usage of them all.

    The cube serves wherever a store does. Without `out`, its store is a temporary folder that goes when the
    cube does; once those pass about 2 GB together, the oldest go, but never the latest two.
    """
    cluster = _cluster(workers, scheduler)
    if out is None and scheduler is not None:
        raise InputError(Fault("a cluster needs a store that its workers can reach", "give `out`"))
    return run_inputs(load_inputs(spec), None if out is None else Store.at(out), cluster, overwrite)


def replay(
    store: StoreSource,
    out: StoreAddress,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    overwrite: bool = False,
) -> xr.Dataset:
    """Run a finished store's whole run again, from the store alone, into `out`, and return the new cube.

    The stored tape is not converted, filtered or filled a second time. With the run's own version, libraries
    and CPU type the figures are the same to the bit; if they differ, a warning says why. A store of format 1
    is refused if it has a macro scenario, whose tables it does not hold. The options are those of `run`.
    """
    original, target = StoredRun.open(store), Store.at(out)
    cube = run_inputs(inputs_to_replay(original, target), target, _cluster(workers, scheduler), overwrite)
    check_same_figures(original.cube, cube)
    return cube


def _cluster(workers: int | None, scheduler: str | None) -> ClusterChoice | None:
    return None if workers is None and scheduler is None else ClusterChoice(workers, scheduler)


def _warn_of_breaches(usage: pd.DataFrame) -> None:
    for breach in breaches_in_words(usage):
        warn(f"limit breached: {breach}")


def run_inputs(
    inputs: JobInputs,
    store: Store | None,
    cluster: ClusterChoice | None,
    overwrite: bool,
    progress: Progress | None = None,
    report: Callable[[], object] | None = None,
    on_limits: Callable[[pd.DataFrame], None] = _warn_of_breaches,
) -> xr.Dataset:
    """`report` is the last stage, and runs while the store is still held. `on_limits` gets their usage."""
    limits = inputs.spec.limits
    check_limits(limits, inputs.spec, inputs.base.book, labels=isinstance(inputs, Inputs))
    if any(limit.max_change is not None for limit in limits):
        warn("`max_change` is not checked: only a scheduled flow has a previous run to compare with")
    if cluster is None or cluster.scheduler is None:
        Size.of(inputs.spec, inputs.base).check_memory()
    with claimed(inputs, store, overwrite, keep=True) as job, lending(job.store):
        if cluster is not None:
            cube = _run_as_flow(job, cluster, progress, report)
        else:
            cube = job.run(progress=progress, attribute=report is not None)
            if report is not None:
                report()
        if limits:
            on_limits(kept_usage(StoredRun.of(job.store)))
        return linked(cube, Store(job.store.address, temporary=job.store.temporary))


def _run_as_flow(
    job: Job, cluster: ClusterChoice, progress: Progress | None, report: Callable[[], object] | None
) -> xr.Dataset:
    with environment_restored(), ExitStack() as resources:
        import_prefect()
        from creditdist.orchestration.flow import run_flow
        from creditdist.orchestration.session import has_server, session

        # The cluster starts while the server does.
        server = None if has_server() else resources.enter_context(temporary_server())
        execute = resources.enter_context(cluster.connect())
        with session(server):
            return run_flow(job, execute, progress, report)
