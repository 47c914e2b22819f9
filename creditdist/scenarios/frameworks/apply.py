"""A macro scenario under a supervisor's framework."""

from dataclasses import dataclass, replace

import numpy as np
import xarray as xr

from creditdist.book.book import Book
from creditdist.book.side_tables import SideTables
from creditdist.errors import Fault, InputError
from creditdist.scenarios.case import Case
from creditdist.scenarios.frameworks.cet1 import cet1_path
from creditdist.scenarios.frameworks.notes import opening_notes
from creditdist.scenarios.frameworks.setting import FrameworkPath, Setting
from creditdist.scenarios.frameworks.tally import Tally
from creditdist.scenarios.macro.paths import paths_dataset
from creditdist.scenarios.macro.projection import cumulative_losses, path_notes
from creditdist.scenarios.macro.tape_segments import TapeSegments, tape_segments
from creditdist.spec import limits
from creditdist.spec.frameworks import FRAMEWORKS
from creditdist.spec.macro import MacroSpec
from creditdist.spec.run import RunSpec


def apply_framework(
    case: Case, macro: MacroSpec, base: Case, spec: RunSpec, tables: SideTables, scale: float
) -> Case:
    """The case with the PDs and LGDs of one year of the projection, and with the whole of it as `paths`."""
    assert macro.framework
    key = f"scenarios.{case.name}.macro"
    segments = tape_segments(base.book, macro.segment_by, key)
    if len(segments.labels) > limits.PATH_SEGMENTS:
        problem = f"{len(segments.labels):,} segments pass the limit of {limits.PATH_SEGMENTS:,}"
        raise InputError(Fault(problem, "use fewer or coarser columns", key=f"{key}.segment_by"))
    staged = FRAMEWORKS[macro.framework].staged
    notes = [*case.notes, *segments.doubts, *path_notes(case, replaced=not staged)]
    notes += opening_notes(case.book)
    setting = Setting(case, macro, base.book, spec, tables, scale, segments, key, notes)
    path = setting.by_year() if staged else setting.by_quarter()
    return replace(
        case,
        book=case.book.with_values(pd=path.cube[0], lgd=path.cube[1]),
        notes=tuple(dict.fromkeys(notes)),
        rates=path.rates,
        projection=_Projection(case.book, macro, segments, path, key),
    )


@dataclass(frozen=True)
class _Projection:
    book: Book
    macro: MacroSpec
    segments: TapeSegments
    path: FrameworkPath
    key: str

    def __call__(self) -> xr.Dataset:
        book, macro, path = self.book, self.macro, self.path
        assert macro.framework
        tally, ead = Tally(book, self.segments), book.values("ead") * book.modelled
        tally.open(exposure=ead, defaulted_exposure=book.values("ead") - ead)
        figures, credit = path.project(tally)
        numbers, length = np.arange(len(path.periods)), macro.horizon // len(path.periods)
        figures |= cumulative_losses(figures["loss"], figures["exposure"])
        figures |= {
            "framework": np.array(macro.framework),
            "quarter": length * (numbers + 1.0),
            "in_cube": np.isin(numbers, path.in_cube).astype(float),
        }
        if rates := path.point_in_time:
            sums = np.column_stack([book.by_sector(ead * rates.factor(at)) for at in range(macro.horizon)])
            with np.errstate(invalid="ignore"):
                figures["factor"] = (
                    sums.reshape(len(sums), -1, length).mean(axis=-1) / figures["exposure"][:, None]
                )
        if macro.capital:
            impairment, framework = figures["impairment"].sum(axis=0), FRAMEWORKS[macro.framework]
            figures |= cet1_path(macro.capital, framework, impairment, credit, f"{self.key}.capital")
        return paths_dataset(figures, book.sectors, path.periods, self.segments.names)
