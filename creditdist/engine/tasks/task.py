"""What every task is, and what runs them."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

from creditdist.store.work import Work


@dataclass(frozen=True, repr=False)
class Task(ABC):
    """It may run twice, or stop anywhere. It holds no figure and no borrower, since Dask logs it.

    `name` is that of its scenario or simulation, and `stage` what a user sees of its kind.
    """

    stage: ClassVar[str]
    subject: ClassVar[str]

    work: Work
    name: str

    def __repr__(self) -> str:
        return f"{self.subject} of {self.name!r}"

    @abstractmethod
    def is_done(self) -> bool:
        """Whether the store holds its whole result."""

    @abstractmethod
    def do(self) -> None: ...

    def run(self) -> None:
        if not self.is_done():
            self.do()

    @property
    def size(self) -> int:
        """What it counts for in its stage's progress."""
        return 1

    def parts(self) -> Sequence["Task"]:
        """Smaller tasks that do the same together."""
        return [self]


# Each task with those that it waits for, which come before it. Earlier tasks go first.
Graph = Mapping[Task, Sequence[Task]]
# Runs a graph, and yields each task, or each of its parts, as it finishes.
Executor = Callable[[Graph], Iterator[Task]]
# Is told a stage, how much of it is done, and how much is now due.
Progress = Callable[[str, int, int], None]


def execute_in_process(graph: Graph) -> Iterator[Task]:
    for task in graph:
        task.run()
        yield task


class Runner:
    """Runs a job's graphs, and counts each stage's progress over all of them."""

    def __init__(self, execute: Executor, progress: Progress | None) -> None:
        self._execute, self._progress = execute, progress
        self._done: Counter[str] = Counter()
        self._due: Counter[str] = Counter()

    @property
    def is_in_process(self) -> bool:
        return self._execute is execute_in_process

    def run(self, graph: Graph) -> None:
        for task in graph:
            self._due[task.stage] += task.size
        for stage in dict.fromkeys(task.stage for task in graph):
            self._report(stage)
        for task in self._execute(graph):
            self._done[task.stage] += task.size
            self._report(task.stage)

    def _report(self, stage: str) -> None:
        if self._progress is not None:
            self._progress(stage, self._done[stage], self._due[stage])
