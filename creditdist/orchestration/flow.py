"""The main job as a Prefect flow. Its tasks are the stages, which submit their own tasks to Dask.

Work is handed over in closures: Prefect would send parameters to its server, and a book is confidential.
"""

from collections.abc import Callable
from typing import TypeVar

import httpx
import xarray as xr
from prefect import flow, task
from prefect.cache_policies import NO_CACHE

from creditdist.engine.job import Job
from creditdist.engine.limits.kept import kept_usage
from creditdist.engine.tasks.task import Executor, Progress
from creditdist.errors import RunError, warn
from creditdist.orchestration.artifacts import progress_artifacts, publish_summary
from creditdist.orchestration.session import server_problem
from creditdist.orchestration.summary import breach_summary, cube_summary, run_summary
from creditdist.report.breaches import breaches_in_words
from creditdist.store.stored_run import StoredRun

Result = TypeVar("Result")


def as_task(name: str, work: Callable[[], Result], **options: object) -> Result:
    results: list[Result] = []

    def stage() -> None:
        results.append(work())

    settings = {"cache_policy": NO_CACHE, "persist_result": False, "retries": 0} | options
    task(name=name, **settings)(stage)()  # type: ignore[call-overload]
    return results[-1]


def run_tasks(job: Job, execute: Executor, progress: Progress | None, attribute: bool) -> xr.Dataset:
    """The job's stages, as tasks of the flow that is running."""
    with progress_artifacts(progress) as shown:
        return job.run(execute, shown, as_task, attribute)


def run_flow(
    job: Job, execute: Executor, progress: Progress | None, report: Callable[[], object] | None
) -> xr.Dataset:
    outcomes: list[xr.Dataset | Exception] = []

    def stages() -> xr.Dataset:
        cube = run_tasks(job, execute, progress, attribute=report is not None)
        parts = [run_summary(StoredRun.of(job.store)) if job.keep else cube_summary(cube)]
        if job.inputs.spec.limits:
            parts.insert(0, breach_summary(breaches_in_words(kept_usage(StoredRun.of(job.store)))))
        publish_summary("creditdist-run", "\n\n".join(parts))
        if report is not None:
            as_task("report", report)
        return cube

    @flow(name="creditdist-run", persist_result=False, retries=0)
    def stress_test(store: str) -> None:
        """Plan, simulate, reduce, commit and report one stress test."""
        try:
            outcomes.append(stages())
        except Exception as error:
            outcomes.append(error)
            raise

    # The run's own outcome counts, whether or not the server hears of it.
    try:
        stress_test(str(job.store))
    except httpx.HTTPError as error:
        if not outcomes:
            raise RunError(server_problem(error)) from None
        warn(f"Prefect was not told that the run has ended ({server_problem(error)})")
    if isinstance(outcomes[-1], Exception):
        raise outcomes[-1]
    return outcomes[-1]
