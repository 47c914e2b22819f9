"""`creditdist incremental`."""

import os
from typing import Annotated

import typer

from creditdist.cli import table_options as table
from creditdist.cli.app import BREACHED, AsJson, Confidence, StorePath, app
from creditdist.cli.decision_options import Cost, Hurdle, Out, Scenario, named, number


@app.command()
def incremental(
    store: StorePath,
    loan: Annotated[
        list[str],
        typer.Argument(
            metavar="FIELD=VALUE... | FILE",
            help="Tape fields or headers, as in ead=5e6 lgd=45% pd=1% sector=Energy; or a table of deals.",
        ),
    ],
    scenario: Scenario = "base",
    confidence: Confidence = None,
    hurdle: Hurdle = "10%",
    cost: Cost = "0",
    out: Out = None,
    as_json: AsJson = False,
    delimiter: table.Delimiter = None,
    decimal: table.Decimal = None,
    encoding: table.Encoding = None,
    sheet: table.Sheet = None,
    header_row: table.HeaderRow = None,
    day_first: table.DayFirst = None,
    units: table.Units = None,
) -> None:
    """What proposed loans would add to capital, and must earn. A breached limit exits with 3."""
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.deal_tables import deals_as_dict, deals_as_frame, print_deals
    from creditdist.store.stored_run import StoredRun
    from creditdist.studies.desk.opened import OpenRun
    from creditdist.tables.write import write_csv

    deals = loan[0] if len(loan) == 1 and _is_file(loan[0]) else named(loan, "the loan")
    rates = number(hurdle, "--hurdle"), number(cost, "--cost")
    format = table.table_format(delimiter, decimal, encoding, sheet, header_row, day_first, units)
    found = OpenRun(StoredRun.open(store)).appraise(deals, scenario, confidence, *rates, format)
    if out:
        write_csv(deals_as_frame(found.figures), out)
    if as_json:
        print_json(deals_as_dict(found))
    else:
        print_deals(found)
    if found.limits["worsened"].any():
        raise typer.Exit(BREACHED)


def _is_file(entry: str) -> bool:
    return "=" not in entry or "://" in entry or os.path.isfile(entry)
