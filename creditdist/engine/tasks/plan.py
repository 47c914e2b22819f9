"""Tuning and storing one simulation's plan. The base's comes first, and leaves what the others take over."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from creditdist.engine.bridge import rung_of
from creditdist.engine.outline import outline_of
from creditdist.engine.planning import Planner
from creditdist.engine.tasks.cases import case_of, start_of
from creditdist.engine.tasks.formulas import computed
from creditdist.engine.tasks.task import Task
from creditdist.model.expected_loss import expected_losses
from creditdist.scenarios.case import Case
from creditdist.simulation.plan import Plan
from creditdist.store.blocks import StoredSimulation
from creditdist.store.manifest import Entry, HybridFigures, Simulation
from creditdist.store.plans import has_plan, mixture_arrays, mixture_from, write_plan
from creditdist.store.provenance import origin
from creditdist.store.work import Work

_SHARED, _ARRANGEMENT = "shared", "arrangement."


@dataclass(frozen=True, repr=False)
class PlanSimulation(Task):
    """`rung` is None for the scenario's own simulation."""

    stage = "Planning"
    subject = "the plan"

    scenario: int
    simulation: int
    rung: str | None = None

    def is_done(self) -> bool:
        work, record = self.work, self.work.find(_record(self.simulation), Simulation)
        if record is None or not has_plan(work.store, self.simulation, record.entry.plan_hash):
            return False
        return self.simulation > 0 or work.find(_SHARED, Entry) is not None

    def do(self) -> None:
        plan, mean = self._own() if self.rung is None else self._of_rung(self.rung)
        self.work.check()
        base_hash = planned(self.work, 0).entry.plan_hash if self.simulation else None
        plan_hash = write_plan(self.work.store, self.simulation, plan, base_hash)
        entry = Simulation(
            name=self.name,
            plan_hash=plan_hash,
            expected_loss=mean,
            origin=origin(),
            hybrid=HybridFigures.of(plan),
        )
        note_plan(self.work, self.simulation, entry)

    def _own(self) -> tuple[Plan, float]:
        work, case = self.work, case_of(self.work, self.scenario)
        mean = float(np.sum(computed(work, self.scenario).scenario.figures["expected_loss"]))
        if self.simulation > 0:
            return planner_of(work).plan(case.exposures, case.model), mean
        planner, plan = Planner.with_base(start_of(work).spec, outline_of(work).schedule, case)
        arrangement = {_ARRANGEMENT + key: values for key, values in (planner.arrangement or {}).items()}
        work.write(_SHARED, arrays=arrangement | mixture_arrays(plan.mixture))
        return plan, mean

    def _of_rung(self, label: str) -> tuple[Plan, float]:
        return plan_rung(planner_of(self.work), case_of(self.work, self.scenario), label)


def plan_rung(planner: Planner, case: Case, label: str) -> tuple[Plan, float]:
    """With its expected loss."""
    exposures, model = rung_of(case, label)
    if exposures is not case.exposures or model.is_one_year_default != case.model.is_one_year_default:
        planner = replace(planner, arrangement=None)
    if model.horizon.draws != case.model.horizon.draws:
        planner = replace(planner, mixture=None)
    return planner.plan(replace(exposures, margins=None), model), float(
        expected_losses(exposures, model).sum()
    )


@lru_cache(maxsize=1)
def planner_of(work: Work) -> Planner:
    arrays, outline = work.read(_SHARED, Entry).arrays, outline_of(work)
    arrangement = {
        key.removeprefix(_ARRANGEMENT): arrays[key] for key in arrays if key.startswith(_ARRANGEMENT)
    }
    return Planner(start_of(work).spec, outline.schedule, outline.sectors, arrangement, mixture_from(arrays))


def note_plan(work: Work, simulation: int, entry: Simulation) -> None:
    work.write(_record(simulation), entry)


def planned(work: Work, simulation: int) -> StoredSimulation:
    entry = work.read(_record(simulation), Simulation).entry
    outline = outline_of(work)
    return StoredSimulation(work.store, simulation, entry, outline.axes, outline.margins(simulation))


def _record(simulation: int) -> str:
    return f"plan-{simulation}"
