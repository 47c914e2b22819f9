"""Simulating a few of one simulation's blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from creditdist.engine.tasks.plan import planned
from creditdist.engine.tasks.task import Task
from creditdist.errors import RunError
from creditdist.risk.sample import Sample
from creditdist.store.blocks import StoredSimulation


@dataclass(frozen=True, repr=False)
class SimulateBlocks(Task):
    stage = "Simulating blocks"

    simulation: int
    blocks: range

    def __repr__(self) -> str:
        first, last = self.blocks[0], self.blocks[-1]
        return (f"block {first}" if first == last else f"blocks {first}–{last}") + f" of {self.name!r}"

    @property
    def size(self) -> int:
        return len(self.blocks)

    def parts(self) -> Sequence[Task]:
        return [replace(self, blocks=range(block, block + 1)) for block in self.blocks]

    def is_done(self) -> bool:
        return len(planned(self.work, self.simulation).finished(self.blocks)) == len(self.blocks)

    def do(self) -> None:
        stored = planned(self.work, self.simulation)
        finished = stored.finished(self.blocks)
        # Read first, so that a replaced plan is not reported as a failing block.
        stored.plan()
        samples = {block: self._simulate(stored, block) for block in self.blocks if block not in finished}
        self.work.check()
        stored.write(samples)

    def _simulate(self, stored: StoredSimulation, block: int) -> Sample:
        try:
            return stored.simulate(block)
        except MemoryError:
            raise
        except Exception as error:
            raise RunError(
                f"block {block} of {self.name!r} fails: {type(error).__name__}: {error}"
            ) from error
