"""Contributions that a run works out itself: those that the report shows, and those that limits bound."""

from collections.abc import Sequence
from contextlib import nullcontext, suppress
from dataclasses import dataclass

from creditdist.arrays import Floats
from creditdist.book import resolved
from creditdist.engine.contributions import Simulated, kept_contributions
from creditdist.engine.outline import outline_of
from creditdist.engine.sizing import release_memory
from creditdist.engine.tasks.cases import case_of, start_of
from creditdist.engine.tasks.formulas import computed
from creditdist.engine.tasks.plan import planned
from creditdist.engine.tasks.reduce import ReduceScenario
from creditdist.engine.tasks.task import Task
from creditdist.errors import RunError
from creditdist.spec.confidence import chosen_confidence
from creditdist.store.backend import Store
from creditdist.store.columns import Columns
from creditdist.store.facilities import read_facility_figure
from creditdist.store.kept import Keeper, run_stamp
from creditdist.store.manifest import Entry
from creditdist.store.work import Work

_RECORD = "attributed"


@dataclass(frozen=True, repr=False)
class AttributeBase(Task):
    stage = "Attributing to obligors"
    subject = "the attribution"

    blocks: int

    def is_done(self) -> bool:
        return self.work.find(_RECORD, Entry) is not None

    def do(self) -> None:
        level = chosen_confidence(outline_of(self.work).confidence, None)
        has_groups = resolved.GROUP in start_of(self.work).base.book.columns
        _attribute(self.work, 0, self.blocks, level, ["obligor", *["group"] * has_groups])
        self.work.write(_RECORD)


@dataclass(frozen=True, repr=False)
class AttributeForLimit(Task):
    stage = "Attributing for limits"
    subject = "a limit's attribution"

    scenario: int
    blocks: int
    confidence: float
    columns: tuple[str, ...]

    def is_done(self) -> bool:
        """Doing it again only reads what is kept."""
        return False

    def do(self) -> None:
        _attribute(self.work, self.scenario, self.blocks, self.confidence, self.columns)


def _attribute(work: Work, index: int, blocks: int, confidence: float, columns: Sequence[str]) -> None:
    outline = outline_of(work)
    own, base = outline.scenarios[index], start_of(work).base
    reduced, _ = ReduceScenario(work, own.name, index, blocks).result()
    case, simulation = case_of(work, index) if index else base, planned(work, own.simulation)
    files = computed(work, index).columns
    release_memory(outline.facilities)

    def by_facility(name: str) -> Floats:
        """Until the group `facilities` is written, its columns are there."""
        if name in files and Columns(work).are_whole({name: files[name]}):
            return Columns(work).read(files[name])
        return read_facility_figure(work.store, index, name)

    simulated = Simulated(
        by_facility,
        base.book,
        case,
        simulation,
        blocks,
        outline.confidence,
        reduced.figures,
        len(columns) > 1,
    )
    store = Store(work.address, before_write=work.check)
    # The driver holds the store.
    keeper = Keeper(
        store, run_stamp(simulation.entry.plan_hash, outline.attributes), lambda: nullcontext(store)
    )
    # Trials may not replay, or not fit in memory. That must not cost the cube, and the report says why.
    with suppress(RunError, MemoryError):
        for column in columns:
            kept_contributions(keeper, own.name, confidence, column, lambda: simulated)
