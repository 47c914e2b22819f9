"""Writing the group `facilities`, from the columns that the scenarios' formulas leave."""

from collections.abc import Iterator
from dataclasses import dataclass

from creditdist.engine.outline import outline_of
from creditdist.engine.tasks.formulas import computed
from creditdist.engine.tasks.task import Task
from creditdist.store.columns import PART_ROWS, Columns
from creditdist.store.facilities import SCENARIOS_A_CHUNK, write_facility_figures
from creditdist.store.seal import Hashes
from creditdist.store.work import Work


@dataclass(frozen=True, repr=False)
class StoreFacilities(Task):
    """One `part` of the rows, in `scenarios` that share chunks."""

    stage = "Storing the facilities"
    subject = "the facilities"

    scenarios: range
    part: int

    @property
    def _record(self) -> str:
        return f"facilities-{self.scenarios.start}-{self.part}"

    def is_done(self) -> bool:
        record = self.work.find(self._record, Hashes)
        return record is not None and not record.entry.altered(self.work.store)

    def do(self) -> None:
        work, store = self.work, self.work.store
        hashes: dict[str, str] = {}
        columns = [computed(work, scenario).columns for scenario in self.scenarios]
        # Figures that are equal throughout, such as exposure under several rules, are compressed once.
        alike: dict[tuple[str, ...], list[str]] = {}
        for name in columns[0]:
            alike.setdefault(tuple(own[name][self.part] for own in columns), []).append(name)
        for files, names in alike.items():
            read = {file: Columns(work).read_part(file) for file in set(files)}
            work.check()
            hashes |= write_facility_figures(
                store, names, self.scenarios.start, self.part * PART_ROWS, [read[file] for file in files]
            )
        work.write(self._record, Hashes(files=hashes))

    def hashes(self) -> dict[str, str]:
        record = self.work.find(self._record, Hashes)
        return record.entry.files if record else {}


def facility_tasks(work: Work) -> Iterator[StoreFacilities]:
    outline = outline_of(work)
    if outline.adopted or not outline.kept:
        return
    scenarios = range(len(outline.scenarios))
    for first in scenarios[::SCENARIOS_A_CHUNK]:
        for part in range(-(-outline.facilities // PART_ROWS)):
            yield StoreFacilities(
                work, outline.scenarios[first].name, scenarios[first : first + SCENARIOS_A_CHUNK], part
            )
