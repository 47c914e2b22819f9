"""What a run will simulate, settled once every scenario has been applied. Writing it begins the run."""

from functools import lru_cache
from typing import Any

from creditdist.risk.sample import Axes
from creditdist.store.manifest import Entry, Labelled, Manifest, Scenario
from creditdist.store.work import Work

_RECORD = "outline"


class Outlined(Entry):
    """A scenario, with the number of its simulation. `rungs` numbers those of its bridge, if it has one."""

    name: str
    simulation: int
    rungs: dict[str, int] | None

    @classmethod
    def of(cls, scenario: Scenario, manifest: Manifest) -> "Outlined":
        numbers = {rung.simulation for rung in scenario.bridge if rung.simulation is not None}
        own = sorted(numbers - {scenario.simulation})
        rungs = {manifest.simulations[number].name.rpartition(", ")[2]: number for number in own}
        return cls(
            name=scenario.name, simulation=scenario.simulation, rungs=rungs if scenario.bridge else None
        )

    @property
    def simulations(self) -> dict[int, str]:
        """Their names, by number."""
        rungs = {number: f"{self.name}: bridge, {label}" for label, number in (self.rungs or {}).items()}
        return {self.simulation: self.name} | rungs


class Outline(Labelled):
    """A run that is not `kept` writes no book. An `adopted` one takes its plans from a manifest."""

    scenarios: list[Outlined]
    attributes: dict[str, Any]
    facilities: int = 0
    kept: bool = True
    adopted: bool = False

    def margins(self, simulation: int) -> Axes:
        return self.scenario_margins if any(each.simulation == simulation for each in self.scenarios) else ()

    def write(self, work: Work) -> None:
        work.write(_RECORD, self)

    @classmethod
    def find(cls, work: Work) -> "Outline | None":
        record = work.find(_RECORD, cls)
        return record.entry if record else None


@lru_cache(maxsize=1)
def outline_of(work: Work) -> Outline:
    return work.read(_RECORD, Outline).entry
