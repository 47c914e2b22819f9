"""Each scenario's provisions, and then their weighted sum."""

from dataclasses import dataclass

from creditdist.engine.tasks.cases import start_of
from creditdist.engine.tasks.task import Task
from creditdist.provisioning.figures import common_figures, weighted_figures
from creditdist.provisioning.loans import Loans
from creditdist.provisioning.losses import credit_losses
from creditdist.scenarios.outlook import outlook_of
from creditdist.spec.scenario import BASE
from creditdist.store.facilities import write_facility_labels
from creditdist.store.provisions import GROUP, read_provision, write_provisions
from creditdist.store.seal import Hashes
from creditdist.store.work import Work

_STAGE, _WEIGHTED = "Provisions", "provisions"


@dataclass(frozen=True, repr=False)
class ComputeProvisions(Task):
    stage = _STAGE
    subject = "the provisions"

    scenario: int

    def is_done(self) -> bool:
        return _is_whole(self.work, _record(self.scenario))

    def do(self) -> None:
        work, start = self.work, start_of(self.work)
        spec = start.spec
        assert spec.provisions is not None
        loans = Loans.of(start.base.book, spec.provisions, start.tables)
        # The stored case has only one year of a macro path, so the scenario is applied again.
        scenario = spec.scenarios[self.scenario - 1] if self.scenario else None
        figures = credit_losses(loans, outlook_of(start.base, scenario, spec, start.tables))
        work.check()
        written = write_provisions(work.store, figures, self.scenario)
        if scenario is None:
            written += write_provisions(work.store, common_figures(loans))
        work.write(_record(self.scenario), Hashes.below(work.store, written))


@dataclass(frozen=True, repr=False)
class WeighProvisions(Task):
    stage = _STAGE
    subject = "the weighted provisions"

    def is_done(self) -> bool:
        return _is_whole(self.work, _WEIGHTED)

    def do(self) -> None:
        work, start = self.work, start_of(self.work)
        names = start.spec.scenario_names
        assert start.spec.provisions is not None
        losses = (read_provision(work.store, "ecl", index) for index in range(len(names)))
        figures = weighted_figures(start.spec.provisions, names, losses)
        work.check()
        written = write_provisions(work.store, figures)
        written += write_facility_labels(work.store, start.base.facilities, names, GROUP)
        work.write(_WEIGHTED, Hashes.below(work.store, written))


def provision_tasks(work: Work, scenarios: list[str]) -> dict[Task, list[Task]]:
    """Each with those that it waits for."""
    each: list[Task] = [ComputeProvisions(work, name, index) for index, name in enumerate(scenarios)]
    return {task: [] for task in each} | {WeighProvisions(work, BASE): each}


def provision_hashes(work: Work, scenarios: int) -> dict[str, str]:
    """None are known of a run without provisions, or one that was adopted from its manifest."""
    if work.find(_WEIGHTED, Hashes) is None:
        return {}
    records = (work.find(name, Hashes) for name in (*map(_record, range(scenarios)), _WEIGHTED))
    return {file: own for record in records if record for file, own in record.entry.files.items()}


def _is_whole(work: Work, name: str) -> bool:
    record = work.find(name, Hashes)
    return record is not None and not record.entry.altered(work.store)


def _record(scenario: int) -> str:
    return f"provisions-{scenario}"
