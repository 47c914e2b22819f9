"""The stages in order. Prefect and Dask come in as `stage` and `execute`."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Protocol, TypeVar

import xarray as xr
from threadpoolctl import threadpool_limits

from creditdist.engine.claim import may_resume
from creditdist.engine.commit import commit
from creditdist.engine.inputs import Inputs, JobInputs, load_inputs
from creditdist.engine.limits.stages import attribute_for_limits, store_usage
from creditdist.engine.outline import outline_of
from creditdist.engine.settling import settle, was_cut_short
from creditdist.engine.simulating import simulate
from creditdist.engine.sizing import Size, release_memory
from creditdist.engine.starting import start
from creditdist.engine.tasks.cases import case_of, start_of
from creditdist.engine.tasks.plan import planner_of
from creditdist.engine.tasks.task import Executor, Progress, Runner, execute_in_process
from creditdist.errors import InputError
from creditdist.spec.load import SpecSource
from creditdist.store.backend import Store
from creditdist.store.columns import holding_columns
from creditdist.store.locking import locked
from creditdist.store.temporary import TemporaryFolder

Result = TypeVar("Result")


class Stage(Protocol):
    """Does one named piece of work, and returns its result."""

    def __call__(self, name: str, work: Callable[[], Result], /) -> Result: ...


def call_directly(name: str, work: Callable[[], Result]) -> Result:
    return work()


@dataclass(frozen=True)
class Job:
    """`store` comes from `claimed`. One that is not to be kept gets no book, commit or limits."""

    inputs: JobInputs
    store: Store
    overwrite: bool = False
    keep: bool = True

    def run(
        self,
        execute: Executor = execute_in_process,
        progress: Progress | None = None,
        stage: Stage = call_directly,
        attribute: bool = False,
    ) -> xr.Dataset:
        """`attribute` also works out what the report needs of the workers."""
        runner, spec = Runner(execute, progress), self.inputs.spec
        try:
            # As on a worker: a matrix product's last bits depend on how many threads share it.
            with threadpool_limits(1), holding_columns(self.store) if runner.is_in_process else nullcontext():
                work = stage(
                    "apply scenarios",
                    partial(start, self.inputs, self.store, self.overwrite, self.keep, runner),
                )
                outcome = stage("plan, simulate and reduce", partial(simulate, work, runner, attribute))
                if limited := self.keep and bool(spec.limits):
                    book, blocks = self.inputs.base.book, outcome.blocks
                    stage(
                        "attribute for limits",
                        partial(attribute_for_limits, work, spec, book, blocks, runner),
                    )
            cube = stage("commit", partial(commit, work, self.store, outcome))
            if limited:
                stage("check limits", partial(store_usage, self.store))
            return cube
        finally:
            for held in (start_of, case_of, planner_of, outline_of):
                held.cache_clear()
            release_memory(len(self.inputs.base.book.facility_table))


@contextmanager
def claimed(
    inputs: JobInputs, store: Store | None, overwrite: bool = False, keep: bool = False
) -> Iterator[Job]:
    """The job, while it has its store to itself. Without a `store`, it uses a temporary one.

    `keep` has that one finished too, and lets it last as long as the job's `store` is referred to.
    """
    size = Size.of(inputs.spec, inputs.base)
    if store is None:
        with _temporary(size.store_bytes, keep) as own:
            size.check_disk(own)
            yield Job(inputs, own, keep=keep)
        return
    if not overwrite and was_cut_short(store):
        settle(store)
    # Asked before locking too, so that not even a lock is put into a folder that is not a store.
    may_resume(store, inputs, overwrite)
    size.check_disk(store)
    is_new = store.is_folder and store.kind() is None
    try:
        with locked(store) as held:
            yield Job(inputs, held, overwrite)
    except InputError:
        if is_new:
            # Only if it is empty, as a faulty scenario leaves it.
            with suppress(OSError):
                os.rmdir(store.address)
        raise


@contextmanager
def _temporary(size: int, keep: bool) -> Iterator[Store]:
    folder = TemporaryFolder(size)
    with ExitStack() as ending:
        ending.callback(folder.remove)
        yield replace(Store.at(folder.path), temporary=folder)
        if keep:
            ending.pop_all()
            folder.finish()


def run_in_process(
    source: Inputs | SpecSource,
    store: Store | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> xr.Dataset:
    inputs = source if isinstance(source, Inputs) else load_inputs(source)
    with claimed(inputs, store, overwrite) as job:
        return job.run(progress=progress)
