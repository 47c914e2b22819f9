"""Writing the tape, the side tables, the facilities' labels and the macro paths."""

from dataclasses import dataclass

from creditdist.engine.outline import outline_of
from creditdist.engine.tasks.apply import applied_paths
from creditdist.engine.tasks.cases import start_of
from creditdist.engine.tasks.task import Task
from creditdist.scenarios.macro.paths import joined_paths
from creditdist.store.facilities import write_facility_labels
from creditdist.store.inputs import write_inputs
from creditdist.store.seal import Hashes
from creditdist.store.work import Work

_RECORD = "book"


@dataclass(frozen=True, repr=False)
class StoreBook(Task):
    stage = "Storing the book"
    subject = "the book"

    def is_done(self) -> bool:
        record = self.work.find(_RECORD, Hashes)
        return record is not None and not record.entry.altered(self.work.store)

    def do(self) -> None:
        work, start, outline = self.work, start_of(self.work), outline_of(self.work)
        names = [scenario.name for scenario in outline.scenarios]
        paths = ((name, applied_paths(work, index, outline.sectors)) for index, name in enumerate(names))
        projected = [(name, own) for name, own in paths if own is not None]
        work.check()
        written = write_inputs(work.store, start.base.book, start.tables)
        written += write_facility_labels(work.store, start.base.facilities, names)
        if projected:
            work.store.write_group("paths", joined_paths(projected))
            written.append("paths")
        work.write(_RECORD, Hashes.below(work.store, written))


def book_hashes(work: Work) -> Hashes:
    """None are known of a run that was adopted from its manifest."""
    record = work.find(_RECORD, Hashes)
    return record.entry if record else Hashes()
