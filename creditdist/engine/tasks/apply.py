"""Applying a scenario to the book. That happens once: later tasks read the case that it leaves."""

from dataclasses import dataclass
from typing import Any

import xarray as xr

from creditdist.engine.bridge import simulated_rungs
from creditdist.engine.tasks.cases import has_case, start_of, write_case
from creditdist.engine.tasks.task import Task
from creditdist.errors import Fault, InputError
from creditdist.scenarios.macro.paths import figures_of, paths_dataset, segments_of
from creditdist.scenarios.scenario import stressed_case
from creditdist.store.manifest import Entry
from creditdist.store.work import Work

# Until this stage is over, a run that is to replace another has not touched it.
APPLYING = "Applying scenarios"


class Applied(Entry):
    """A scenario's faults wait here, so that all scenarios' are reported together.

    `rungs` is None without a bridge, `periods` without a macro path, and `segments` without a framework.
    The arrays are the path's.
    """

    faults: tuple[Fault, ...] = ()
    notes: tuple[str, ...] = ()
    rungs: list[str] | None = None
    periods: list[str] | None = None
    segments: list[str] | None = None
    path_attributes: dict[str, Any] | None = None


@dataclass(frozen=True, repr=False)
class ApplyScenario(Task):
    stage = APPLYING
    subject = "the stress"

    scenario: int

    def is_done(self) -> bool:
        return self.work.find(_record(self.scenario), Applied) is not None and has_case(
            self.work, self.scenario
        )

    def do(self) -> None:
        start, record = start_of(self.work), _record(self.scenario)
        spec, case = start.spec, start.base
        try:
            if self.scenario:
                case = stressed_case(case, spec.scenarios[self.scenario - 1], spec, start.tables)
            paths = case.paths
        except InputError as error:
            self.work.write(record, Applied(faults=error.faults))
            return
        write_case(self.work, self.scenario, case)
        bridged = case.name in spec.bridged_names and case.model.condition is None
        entry = Applied(notes=case.notes, rungs=simulated_rungs(case) if bridged else None)
        if paths is None:
            self.work.write(record, entry)
        else:
            labels = {
                "periods": paths["period"].values.tolist(),
                "segments": segments_of(paths),
                "path_attributes": paths.attrs,
            }
            self.work.write(record, entry.model_copy(update=labels), figures_of(paths))


def applied(work: Work, scenario: int) -> Applied:
    return work.read(_record(scenario), Applied).entry


def applied_paths(work: Work, scenario: int, sectors: list[str]) -> xr.Dataset | None:
    entry, figures = work.read(_record(scenario), Applied)
    if entry.periods is None:
        return None
    return paths_dataset(figures, sectors, entry.periods, entry.segments).assign_attrs(
        entry.path_attributes or {}
    )


def _record(scenario: int) -> str:
    return f"applied-{scenario}"
