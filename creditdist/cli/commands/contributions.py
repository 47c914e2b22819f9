"""`creditdist contributions` and `raroc`."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from creditdist.cli.app import AsJson, Confidence, StorePath, app
from creditdist.cli.decision_options import USUAL_TOP, By, Cost, Hurdle, Out, Scenario, Top, number

if TYPE_CHECKING:
    import xarray as xr

_BY_OBLIGOR, _BY_SECTOR = ["obligor"], ["sector"]


@app.command("contributions")
def contributions_command(
    store: StorePath,
    by: By = _BY_OBLIGOR,
    scenario: Scenario = "base",
    confidence: Confidence = None,
    top: Top = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Who uses the capital: contributions by obligor, facility or any tape column."""
    from creditdist.report.terminal.decision_tables import print_contributions
    from creditdist.studies.contributions import contributions

    _deliver(contributions(store, scenario, confidence, by), print_contributions, top, out, as_json)


@app.command("raroc")
def raroc_command(
    store: StorePath,
    by: By = _BY_SECTOR,
    scenario: Scenario = "base",
    confidence: Confidence = None,
    hurdle: Hurdle = "10%",
    cost: Cost = "0",
    top: Top = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Return on capital and break-even spreads, on economic and on IRB capital."""
    from creditdist.report.terminal.decision_tables import print_raroc
    from creditdist.studies.raroc import raroc

    figures = raroc(
        store,
        scenario,
        confidence,
        by,
        hurdle=number(hurdle, "--hurdle"),
        cost=number(cost, "--cost"),
    )
    _deliver(figures, print_raroc, top, out, as_json)


def _deliver(
    figures: "xr.Dataset",
    show: "Callable[[xr.Dataset, int], None]",
    top: int | None,
    out: str | None,
    as_json: bool,
) -> None:
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.decision_tables import as_frame, as_rows, groups_as_dict
    from creditdist.tables.write import write_csv

    figures = as_rows(figures)
    if out:
        write_csv(as_frame(figures), out)
    if as_json:
        print_json(groups_as_dict(figures, top))
    else:
        show(figures, top or USUAL_TOP)
