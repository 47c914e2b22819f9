"""Reading a scenario's blocks: to see how precise they are so far, and at the end for its figures."""

from abc import abstractmethod
from collections import defaultdict
from dataclasses import dataclass
from typing import Any

import numpy as np

from creditdist.engine.outline import outline_of
from creditdist.engine.reduction import Part, Reduced, reduce_scenario
from creditdist.engine.stopping import relative_error
from creditdist.engine.tasks.formulas import computed
from creditdist.engine.tasks.plan import planned
from creditdist.engine.tasks.task import Task
from creditdist.risk.estimate import Estimate
from creditdist.store.blocks import StoredSimulation
from creditdist.store.manifest import Entry
from creditdist.store.provenance import origin
from creditdist.variables import CUBE

_DEVIATIONS, _STEP, _YEAR = "deviations", "step", "year."
_PART = ("value", "deviations", "unseen", "step", "error")


class _Reading(Entry):
    """`plans` has the hashes of the plans that were read: a plan made anew makes the reading void."""

    plans: list[str]
    origin: dict[str, Any]
    doubts: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class _ReadBlocks(Task):
    scenario: int
    blocks: int

    @property
    @abstractmethod
    def _record(self) -> str: ...

    def is_done(self) -> bool:
        record = self.work.find(self._record, _Reading)
        return record is not None and record.entry.plans == self._reading().plans

    def _simulations(self) -> dict[int, StoredSimulation]:
        numbers = outline_of(self.work).scenarios[self.scenario].simulations
        return {number: planned(self.work, number) for number in numbers}

    def _reading(self) -> _Reading:
        return _Reading(
            plans=[each.entry.plan_hash for each in self._simulations().values()], origin=origin()
        )


@dataclass(frozen=True, repr=False)
class CheckPrecision(_ReadBlocks):
    stage = "Checking precision"
    subject = "the precision"

    @property
    def _record(self) -> str:
        return f"precision-{self.scenario}-{self.blocks}"

    def do(self) -> None:
        scenario = computed(self.work, self.scenario).scenario
        own, level = planned(self.work, scenario.simulation), max(outline_of(self.work).confidence)
        error = relative_error(own.totals(self.blocks), level, own.entry.expected_loss, scenario.mode)
        self.work.write(self._record, self._reading(), {"error": np.asarray(error)})

    def result(self) -> float:
        return float(self.work.read(self._record, _Reading).arrays["error"])


@dataclass(frozen=True, repr=False)
class ReduceScenario(_ReadBlocks):
    stage = "Reducing"
    subject = "the reduction"

    @property
    def _record(self) -> str:
        return f"reduced-{self.scenario}-{self.blocks}"

    def do(self) -> None:
        scenario, levels = computed(self.work, self.scenario).scenario, outline_of(self.work).confidence
        reduced = reduce_scenario(scenario, self._simulations(), levels, self.blocks)
        arrays = reduced.figures | {_DEVIATIONS: reduced.deviations, _STEP: reduced.step}
        arrays |= {_YEAR + name: values for name, values in reduced.by_year.items()}
        for position, parts in enumerate(reduced.by):
            for name, (each, error) in parts.items():
                own = each.value, each.deviations, each.unseen, each.step, error
                arrays |= {
                    f"by.{position}.{name}.{key}": np.asarray(x) for key, x in zip(_PART, own, strict=True)
                }
        self.work.write(
            self._record, self._reading().model_copy(update={"doubts": tuple(reduced.doubts)}), arrays
        )

    def result(self) -> tuple[Reduced, dict[str, Any]]:
        """With where it was worked out."""
        entry, arrays = self.work.read(self._record, _Reading)
        figures = {name: values for name, values in arrays.items() if name.removesuffix("_se") in CUBE}
        by: dict[str, dict[str, Part]] = defaultdict(dict)
        for prefix in (key.removesuffix("error") for key in arrays if key.endswith(".error")):
            *estimate, error = (arrays[prefix + key] for key in _PART)
            _, position, name, _ = prefix.split(".")
            by[position][name] = Part(Estimate(*estimate), error)
        by_year = {name.removeprefix(_YEAR): each for name, each in arrays.items() if name.startswith(_YEAR)}
        reduced = Reduced(
            figures, arrays[_DEVIATIONS], arrays[_STEP], entry.doubts, list(by.values()), by_year
        )
        return reduced, entry.origin
