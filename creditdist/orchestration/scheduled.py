"""The body of the scheduled flows: check, run, report, compare, flag."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from functools import partial
from typing import Any

from prefect import get_run_logger
from prefect.client.schemas.objects import State
from prefect.runtime import flow_run
from prefect.states import Completed, Failed

from creditdist.engine.claim import changed_inputs
from creditdist.engine.inputs import Inputs
from creditdist.engine.job import claimed
from creditdist.engine.settling import settle
from creditdist.engine.tasks.apply import APPLYING
from creditdist.errors import CreditdistWarning, Fault, InputError, printable
from creditdist.orchestration.artifacts import publish_summary
from creditdist.orchestration.automations import BREACHED
from creditdist.orchestration.cluster import ClusterChoice
from creditdist.orchestration.dated_run import DatedRun, dated_summary
from creditdist.orchestration.flow import as_task, run_tasks
from creditdist.orchestration.reporting import write_report_beside, write_workbook_beside
from creditdist.orchestration.schedules import Kind, load_schedules
from creditdist.spec.risk_limit import Limit
from creditdist.store.stored_run import StoredRun


def run_scheduled(
    kind: Kind, schedules: str, as_of: date | None = None, overwrite: bool = False
) -> State[Any]:
    """Call this from a flow, and return its state. `schedules` is the path of the schedules file."""
    settings = load_schedules(schedules)
    if kind not in settings.runs:
        raise InputError(Fault(f"there is no `{kind}` section", "add one", schedules))
    own = settings.runs[kind]
    run = DatedRun(own, as_of or settings.as_of(kind, flow_run.scheduled_start_time))
    # The tasks retry and not the flow, which so keeps its heartbeat and its turn.
    retried = partial(as_task, retries=settings.retries, retry_delay_seconds=settings.retry_delay_seconds)
    with _warnings_logged():
        get_run_logger().info("As of %s, into %s", run.as_of, run.store)
        limits = retried("stress test", _Attempts(run, settings.cluster, str(flow_run.id), overwrite).next)
        report = as_task("report", partial(write_report_beside, run.store))
        workbook = own.workbook and as_task("workbook", partial(write_workbook_beside, run.store))
        findings = retried("compare and check limits", partial(run.review, limits, report))
        publish_summary(f"creditdist-{kind}", dated_summary(findings, StoredRun.of(run.store), limits))
    for breach in findings.breaches:
        get_run_logger().warning("Limit breached: %s", printable(breach))
    if findings.breaches:
        return Completed(name=BREACHED, message="; ".join(findings.breaches))
    if report is None or workbook is None:
        missing = "report" if report is None else "workbook"
        return Failed(message=f"{run.store} is finished, but its {missing} could not be written; see the log")
    return Completed(message=f"As of {run.as_of}: {run.store}")


class _Attempts:
    """Each try resumes the one before, also in another process. `overwrite` clears the store once for each
    `flow_run`, or again if the inputs change.
    """

    def __init__(self, run: DatedRun, cluster: ClusterChoice, flow_run: str, overwrite: bool) -> None:
        self._run, self._cluster, self._flow_run, self._overwrite = run, cluster, flow_run, overwrite
        self._clearing = False

    def next(self) -> tuple[Limit, ...]:
        """Finish the store, and give the limits of the schedules file and of the run file as it is now."""
        run = self._run
        inputs = as_task("check inputs", run.read_inputs)
        limits = (*run.settings.limits, *inputs.spec.limits)
        self._clearing = afresh = self._overwrite and (
            run.overwritten_by() != self._flow_run or bool(changed_inputs(run.store, inputs))
        )
        if afresh or not run.is_done(inputs):
            with claimed(inputs, run.store, afresh) as job, self._cluster.connect() as execute:
                run_tasks(job, execute, partial(self._note_start, inputs), attribute=True)
        settle(run.store)
        return limits

    def _note_start(self, inputs: Inputs, stage: str, done: int, due: int) -> None:
        if self._clearing and stage != APPLYING:
            self._run.note_overwritten(self._flow_run, inputs)
            self._clearing = False


@contextmanager
def _warnings_logged() -> Iterator[None]:
    logger = get_run_logger()
    with warnings.catch_warnings():
        warnings.simplefilter("always", CreditdistWarning)
        warnings.showwarning = lambda message, *_, **__: logger.warning("%s", printable(str(message)))
        yield
