"""The report: one HTML file that needs no network."""

import os
from pathlib import PurePosixPath

from creditdist.errors import Fault, InputError
from creditdist.protection import check_destinations, protecting
from creditdist.report.address import report_address
from creditdist.report.exhibits import Exhibits
from creditdist.report.page.controls import menus
from creditdist.report.page.rendering import render
from creditdist.report.page.sections import page_unit, sections
from creditdist.report.page.wording import level
from creditdist.spec.scenario import BASE
from creditdist.store.source import StoreSource, store_of
from creditdist.tables import without_credentials
from creditdist.tables.write import write_text
from creditdist.version import VERSION


@protecting()
def write_report(
    store: StoreSource,
    out: str | os.PathLike[str] | None = None,
    *,
    confidence: float | str | None = None,
    names: str | None = BASE,
    against: StoreSource | None = None,
) -> str:
    """Write a finished run's report, and return where it is. Both places may be paths or URLs.

    By default the report of `results.zarr` is `results.html`. It opens and prints at `confidence`: 99.9%, or
    else the run's highest level. `names` is the scenario that it opens on, and whose top 20 borrowers it
    prints; None leaves out all borrowers, and saves their replay. `against` is an earlier run: the report
    then has the base case's change since, as waterfalls by cause.
    """
    location = report_address(store_of(store)) if out is None else os.fspath(out)
    if not (shown := without_credentials(location)).lower().endswith((".html", ".htm")):
        raise InputError(Fault("the report is a web page", "end the name in .html", shown))
    exhibits = Exhibits(store, confidence, names, against)
    check_destinations(location)
    with exhibits.run.unreplaced():
        page = _page(exhibits)
    write_text(page, location)
    return location


def _page(exhibits: Exhibits) -> str:
    attributes = exhibits.cube.attrs
    heading = {
        "tape": PurePosixPath(attributes["reconciliation"]["source"].replace("\\", "/")).name,
        "as_of": attributes["run_file"].get("as_of") or "",
        "confidence": level(exhibits.confidence),
        "version": VERSION,
    }
    return render(heading, sections(exhibits, page_unit(exhibits)), menus(exhibits))
