"""Tasks on Dask, as plain futures: a Prefect task for each would cost fifty times as much."""

import time
import uuid
from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from graphlib import TopologicalSorter
from heapq import heappop, heappush
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker, get_worker
from threadpoolctl import threadpool_limits

from creditdist import version
from creditdist.engine.tasks.task import Graph, Task
from creditdist.errors import OUT_OF_MEMORY, InputError, RunError, warn
from creditdist.storage_errors import StorageError

WORKER_WAIT_SECONDS = 600.0

_TRIES = 3
_MOST_IN_FLIGHT = 4096
_QUIET_SECONDS = 2.0


class UnfitWorkerError(RunError):
    """A worker that cannot do any task, whichever it is given."""


@dataclass(frozen=True)
class _Attempt:
    """`task` is `whole`, or a part of it."""

    task: Task
    whole: Task
    position: int
    number: int = 1
    # Dask blames every task that a dead worker had queued, so a suspect has its last try by itself.
    alone: bool = False


class _Order:
    """Which of a graph's tasks may start. The driver holds them back, and not Dask, which would compute a
    finished task again when it loses the worker that did it."""

    def __init__(self, graph: Graph) -> None:
        self._tasks, self._positions = list(graph), {task: position for position, task in enumerate(graph)}
        self._sorter, self._done = TopologicalSorter(graph), Counter[Task]()
        self._ready: list[int] = []
        self._sorter.prepare()

    def next(self) -> _Attempt | None:
        for task in self._sorter.get_ready():
            heappush(self._ready, self._positions[task])
        if not self._ready:
            return None
        position = heappop(self._ready)
        return _Attempt(self._tasks[position], self._tasks[position], position)

    def finish(self, attempt: _Attempt) -> None:
        self._done[attempt.whole] += attempt.task.size
        if self._done[attempt.whole] == attempt.whole.size:
            self._sorter.done(attempt.whole)


def execute_on(client: Client, graph: Graph) -> Iterator[Task]:
    """Yield the tasks, or parts of them, as they finish. Dask itself moves the tasks of a lost worker."""
    order = _Order(graph)
    running: dict[Any, tuple[Future[None], _Attempt]] = {}
    retries: deque[_Attempt] = deque()
    suspects: deque[_Attempt] = deque()
    ended: SimpleQueue[Future[None]] = SimpleQueue()

    def start(attempt: _Attempt) -> None:
        future = _submit(client, attempt)
        running[future.key] = future, attempt
        future.add_done_callback(ended.put)

    try:
        while True:
            while len(running) < _MOST_IN_FLIGHT and (due := retries.popleft() if retries else order.next()):
                start(due)
            if not running:
                if not suspects:
                    return
                start(suspects.popleft())
            future, attempt = running.pop(_next_ended(client, ended).key)
            if future.status == "error":
                for again in _tries_after(future.exception(), attempt):
                    (suspects if again.alone else retries).append(again)
            elif future.status == "cancelled":
                raise _cluster_lost()
            else:
                # The result is in the store, so it no longer matters whether its worker lives.
                order.finish(attempt)
                yield attempt.task
            future.release()
    finally:
        for future, _ in running.values():
            future.release()


def _submit(client: Client, attempt: _Attempt) -> "Future[None]":
    if client.status != "running":
        raise _cluster_lost()
    # Earlier tasks go first, so that a worker is done with one plan before it loads the next.
    future: Future[None] = client.submit(
        _run_on_worker,
        attempt.task,
        version.VERSION,
        key=f"{type(attempt.task).__name__}-{uuid.uuid4().hex}",
        priority=-attempt.position,
    )
    return future


def _next_ended(client: Client, ended: "SimpleQueue[Future[None]]") -> "Future[None]":
    staffed = time.monotonic()
    while True:
        try:
            return ended.get(timeout=_QUIET_SECONDS)
        except Empty:
            pass
        try:
            if client.status != "running":
                raise _cluster_lost()
            # With a limit, since a frozen scheduler keeps its connections open.
            if client.nthreads(callback_timeout=WORKER_WAIT_SECONDS):
                staffed = time.monotonic()
        except OSError:
            raise _cluster_lost() from None
        if time.monotonic() - staffed > WORKER_WAIT_SECONDS:
            raise RunError(
                f"the Dask cluster has had no worker for {WORKER_WAIT_SECONDS:g} seconds: start some,"
                " and give the same command again"
            )


def _cluster_lost() -> RunError:
    return RunError("the Dask scheduler was lost or restarted: give the same command again to resume")


def _tries_after(error: BaseException | None, failed: _Attempt) -> list[_Attempt]:
    """The failed task's parts one by one, so that a block that always fails is found and named."""
    if isinstance(error, InputError):
        raise error
    if isinstance(error, UnfitWorkerError):
        raise RunError(str(error)) from error
    task = failed.task
    if failed.number < _TRIES:
        warn(f"{task!r} failed, and will be tried again")
        alone = isinstance(error, KilledWorker) and failed.number + 1 == _TRIES
        return [
            _Attempt(part, failed.whole, failed.position, failed.number + 1, alone) for part in task.parts()
        ]
    if isinstance(error, KilledWorker):
        raise RunError(f"{task!r} ends every worker that takes it: give the workers more memory") from error
    if isinstance(error, MemoryError):
        raise RunError(f"{task!r} fails, since {OUT_OF_MEMORY}") from error
    problem = (
        str(error) if isinstance(error, RunError) else f"{task!r} fails: {type(error).__name__}: {error}"
    )
    raise RunError(f"{problem} (tried {_TRIES} times)") from error


def _run_on_worker(task: Task, driver_version: str) -> None:
    # Checked here too, for workers that join during the run.
    if driver_version != version.VERSION:
        raise UnfitWorkerError(other_version(get_worker().address, version.VERSION, driver_version))
    _use_one_thread()
    try:
        task.run()
        return
    except StorageError as error:
        problem = str(error)
    # Raised out here, since Dask would pickle and log the storage's own error, and the request in it.
    raise UnfitWorkerError(f"on the worker {get_worker().address}, {problem}")


def other_version(address: str, found: object, wanted: str) -> str:
    has = f"creditdist {found}" if isinstance(found, str) else "no creditdist that it can import"
    return f"{address} has {has}, and this run needs {wanted}: install the same version on the whole cluster"


@cache
def _use_one_thread() -> None:
    threadpool_limits(1)
