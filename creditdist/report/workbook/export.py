"""The numbers behind the report, as a workbook, CSV files or Parquet files."""

import os
from collections.abc import Sequence

from creditdist.errors import Fault, raise_faults, suggest
from creditdist.protection import check_destinations, protecting
from creditdist.report.exhibits import TABLES, Exhibits
from creditdist.report.workbook.sheets import workbook
from creditdist.spec.scenario import BASE
from creditdist.store.source import StoreSource
from creditdist.tables import without_credentials
from creditdist.tables.write import write_bytes, write_csv

_SUFFIXES = (".xlsx", ".csv", ".parquet")


@protecting()
def export(
    store: StoreSource,
    out: str | os.PathLike[str],
    *,
    tables: str | Sequence[str] | None = None,
    confidence: float | None = None,
    names: str | None = BASE,
) -> list[str]:
    """Write a finished run's tables, by default all that have data, and return the files' paths or URLs.

    The end of `out` sets the format. A workbook has a sheet for each table. As CSV or Parquet each table
    is a file, `results-summary.csv` for `results.csv`; a table that is asked for alone goes to `out` itself.
    `confidence` and `names` are as for `write_report`.
    """
    location = os.fspath(out)
    stem, suffix = os.path.splitext(location)
    asked = [tables] if isinstance(tables, str) else list(dict.fromkeys(tables or ()))
    faults = [
        Fault(f"there is no table {name!r}", suggest(name, TABLES)) for name in asked if name not in TABLES
    ]
    if suffix.lower() not in _SUFFIXES:
        fix = "end the name in .xlsx, .csv or .parquet"
        faults.append(Fault("the name does not tell the format", fix, without_credentials(location)))
    raise_faults(faults)

    exhibits = Exhibits(store, confidence, names)
    with exhibits.run.unreplaced():
        frames = {name: frame for name in asked or TABLES if len(frame := getattr(exhibits, name))}
    raise_faults(
        Fault(f"the run has no data for the table {name!r}", "leave it out", str(exhibits.run.store))
        for name in asked
        if name not in frames
    )
    if suffix.lower() == ".xlsx":
        write_bytes(workbook(frames, exhibits.confidence, exhibits.scope), location)
        return [location]
    files = [location if len(asked) == 1 else f"{stem}-{name}{suffix}" for name in frames]
    check_destinations(*files)
    for file, frame in zip(files, frames.values(), strict=True):
        if suffix.lower() == ".csv":
            write_csv(frame, file)
        else:
            write_bytes(frame.to_parquet(index=False), file)
    return files
