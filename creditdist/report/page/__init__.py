"""The report: one HTML file that needs no network."""

import base64
import hashlib
import os
from importlib import resources
from pathlib import PurePosixPath
from typing import Any

import jinja2
from markupsafe import Markup

from creditdist.errors import Fault, InputError, printable
from creditdist.protection import check_destinations, protecting
from creditdist.report.address import report_address
from creditdist.report.exhibits import Exhibits
from creditdist.report.page.sections import sections
from creditdist.report.page.wording import Unit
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
    confidence: float | None = None,
    names: str | None = BASE,
) -> str:
    """Write a finished run's report, and return where it is. Both places may be paths or URLs.

    By default the report of `results.zarr` is `results.html`, at 99.9% or else the run's highest level.
    `names` is the scenario whose top 20 borrowers are shown; None leaves them out, and saves their replay.
    """
    location = report_address(store_of(store)) if out is None else os.fspath(out)
    if not (shown := without_credentials(location)).lower().endswith((".html", ".htm")):
        raise InputError(Fault("the report is a web page", "end the name in .html", shown))
    exhibits = Exhibits(store, confidence, names)
    check_destinations(location)
    with exhibits.run.unreplaced():
        page = _page(exhibits)
    write_text(page, location)
    return location


def _page(exhibits: Exhibits) -> str:
    base = exhibits.base
    unit = Unit.suiting(max(abs(base["value_at_risk"]), abs(base["expected_loss"])) or base["exposure"])
    scripts = [
        resources.files("plotly").joinpath("package_data/plotly.min.js").read_text("utf-8"),
        resources.files("creditdist.report.page").joinpath("templates/draw.js").read_text("utf-8"),
    ]
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("creditdist.report.page"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"printable": printable, "finite": _finite}
    return environment.get_template("page.html").render(
        tape=PurePosixPath(exhibits.cube.attrs["reconciliation"]["source"].replace("\\", "/")).name,
        sections=sections(exhibits, unit),
        scripts=[Markup(script) for script in scripts],
        script_hashes=[base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts],
        version=VERSION,
    )


def _finite(value: Any) -> Any:
    """A figure with null for NaN, which JSON lacks."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if value != value else value
