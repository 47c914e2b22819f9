"""Stored blocks. Each owns whole chunks and has its record written last, so it can be written twice."""

import json
import math
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from string import digits
from typing import Any

import numpy as np
from numpy.typing import NDArray

from creditdist.arrays import Floats
from creditdist.errors import RunError
from creditdist.risk.sample import Axes, Sample
from creditdist.simulation.plan import Plan
from creditdist.simulation.schedule import Schedule
from creditdist.store.backend import DamageError, Store
from creditdist.store.chunks import Chunking, Place, chunk_key
from creditdist.store.manifest import Simulation
from creditdist.store.plans import load_plan
from creditdist.store.provenance import origin
from creditdist.variables import BLOCKS

_READ_BYTES = 2**25
# In the order of writing.
_ARRAYS = ("loss", "weight", "record")


def create_block_arrays(
    store: Store, simulations: int, schedule: Schedule, axes: Axes, margins: Axes
) -> None:
    trial = {"trial": schedule.block_size}
    inner = {"loss": {axis.name: len(axis.labels) for axis in axes} | trial, "weight": trial, "record": {}}
    inner |= {_margin(at): {f"label_{at}": len(axis.labels)} | trial for at, axis in enumerate(margins)}
    store.write_attributes("blocks", {})
    for name, sizes in inner.items():
        store.write_array(
            f"blocks/{name}",
            BLOCKS[name.rstrip(digits)],
            compress=False,
            shape=(simulations, schedule.most_blocks, *sizes.values()),
            chunks=(1, 1, *sizes.values()),
            dtype="float64" if sizes else str,
            dimension_names=("simulation", "block", *sizes),
        )


def label_blocks(store: Store, simulations: Sequence[Simulation]) -> None:
    names, plans = [each.name for each in simulations], [each.plan_hash for each in simulations]
    store.write_attributes("blocks", {"simulations": names, "plans": plans})


def consecutive(blocks: Iterable[int], longest: int) -> list[range]:
    """Rising block numbers, as runs of neighbours."""
    runs: list[range] = []
    for block in blocks:
        if runs and runs[-1].stop == block and len(runs[-1]) < longest:
            runs[-1] = range(runs[-1].start, block + 1)
        else:
            runs.append(range(block, block + 1))
    return runs


@dataclass(frozen=True)
class StoredSimulation:
    """One simulation's plan and blocks. Each block is checked against its record before it counts."""

    store: Store
    index: int
    entry: Simulation
    axes: Axes
    margins: Axes = ()

    def plan(self) -> Plan:
        return load_plan(self.store.address, self.index, self.entry.plan_hash, self.axes)

    def simulate(self, block: int) -> Sample:
        """With the margins that are stored: a bridge's rung keeps none."""
        sample = self.plan().simulate(block)
        return replace(sample, margins=sample.margins[: len(self.margins)])

    def write(self, blocks: Mapping[int, Sample]) -> None:
        stamp = {"plan": self.entry.plan_hash, **origin()}
        names = [*map(_margin, range(len(self.margins))), *_ARRAYS]
        arrays = {name: self._chunking(name) for name in names}

        def write(block: int) -> None:
            sample = blocks[block]
            record = np.array([json.dumps(_checksums(sample) | stamp)], object)
            figures = (*sample.margins, sample.losses, sample.weights, record)
            for (name, chunking), values in zip(arrays.items(), figures, strict=True):
                content = chunking.encode(values.reshape(chunking.chunk))
                self.store.write_file(chunk_key(f"blocks/{name}", self._place(chunking, block)), content)

        self.store.for_each(write, blocks)

    def finished(self, blocks: range) -> set[int]:
        """Those of `blocks` that are stored whole and sound."""
        found = self.store.for_each(self._is_whole, blocks)
        return {block for block, sound in zip(blocks, found, strict=True) if sound}

    def record(self, block: int) -> dict[str, Any]:
        """A block's completion record."""
        return self._read(range(block, block + 1))[1][0]

    def batches(self, blocks: range, margin: int | None = None) -> Iterator[Sample]:
        """A few blocks at a time, by sector or by one of the `margins`."""
        together = self._together(margin)
        for start in range(0, len(blocks), together):
            yield self._read(blocks[start : start + together], margin)[0]

    def totals(self, blocks: int) -> Sample:
        """The whole book's losses in the first so many blocks."""
        return Sample.joined(batch.total() for batch in self.batches(range(blocks)))

    def _together(self, margin: int | None) -> int:
        """How many blocks are read at a time."""
        return max(1, _READ_BYTES // (8 * math.prod(self._chunking(_arrays(margin)[0]).chunk)))

    def _chunking(self, name: str) -> Chunking:
        if name not in self._opened:
            self._opened[name] = self.store.chunking(f"blocks/{name}")
        return self._opened[name]

    @cached_property
    def _opened(self) -> dict[str, Chunking]:
        return {}

    def _place(self, chunking: Chunking, block: int) -> Place:
        return self.index, block, *[0] * (len(chunking.chunk) - 2)

    def _stacked(self, name: str, blocks: range) -> NDArray[Any]:
        chunking = self._chunking(name)

        def read(block: int) -> NDArray[Any]:
            return self.store.read_chunk(f"blocks/{name}", chunking, self._place(chunking, block))

        return np.concatenate(self.store.for_each(read, blocks), axis=1).reshape(-1, *chunking.chunk[2:])

    def _is_whole(self, block: int) -> bool:
        return self.store.has(f"blocks/record/c/{self.index}/{block}") and all(
            self._sound(range(block, block + 1), each) for each in (None, *range(len(self.margins)))
        )

    def _read(self, blocks: range, margin: int | None = None) -> tuple[Sample, list[dict[str, Any]]]:
        if (found := self._sound(blocks, margin)) is not None:
            return found
        block = min(set(blocks) - self.finished(blocks), default=blocks[0])
        remedy = "with --overwrite" if self.store.finished else "to compute it anew"
        place = f"block {block} of {self.entry.name!r} in {self.store}"
        raise RunError(f"{place} is missing or damaged: give the `run` command again {remedy}")

    def _sound(self, blocks: range, margin: int | None) -> tuple[Sample, list[dict[str, Any]]] | None:
        key = "checksum" if margin is None else f"checksum_{margin}"
        try:
            losses, weights, texts = (self._stacked(name, blocks) for name in _arrays(margin))
            records = [json.loads(text) for text in texts]
            sound = all(
                record["plan"] == self.entry.plan_hash and record[key] == _checksum(*pair)
                for record, *pair in zip(records, losses, weights, strict=True)
            )
        except DamageError:
            raise
        except (ValueError, LookupError, TypeError):
            return None
        axes = self.axes if margin is None else (self.margins[margin],)
        return (Sample(losses, weights, axes), records) if sound else None


def _arrays(margin: int | None) -> tuple[str, ...]:
    return _ARRAYS if margin is None else (_margin(margin), *_ARRAYS[1:])


def _margin(position: int) -> str:
    return f"loss_by_{position}"


def _checksums(block: Sample) -> dict[str, Any]:
    margins = {f"checksum_{at}": _checksum(each, block.weights) for at, each in enumerate(block.margins)}
    return {"checksum": _checksum(block.losses, block.weights), **margins}


def _checksum(losses: Floats, weights: Floats) -> int:
    """Ties a record to its data, so that another run's late write is never taken for this one's."""
    return zlib.crc32(np.ascontiguousarray(weights).data, zlib.crc32(np.ascontiguousarray(losses).data))
