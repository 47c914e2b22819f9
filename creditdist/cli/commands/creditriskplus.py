"""`creditdist creditriskplus`"""

from typing import Annotated

import typer

from creditdist.cli.app import AsJson, RunOrStore, app, rate_option
from creditdist.cli.decision_options import USUAL_TOP, OptionalBy, Top
from creditdist.errors import Fault, InputError


@app.command()
def creditriskplus(
    run: RunOrStore,
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A scenario; may repeat. Default: all.")
    ] = None,
    by: OptionalBy = None,
    confidence: Annotated[
        float | None, rate_option(help="The run's level at which to print contributions; by default 0.999.")
    ] = None,
    top: Top = None,
    unit: Annotated[
        float | None, typer.Option(metavar="AMOUNT", help="The loss unit. Default: chosen to be negligible.")
    ] = None,
    conventions: Annotated[
        str | None, typer.Option(metavar="NAME", help="exact, or workbook to follow the official workbook.")
    ] = None,
    out: Annotated[
        str | None,
        typer.Option(
            "--out", metavar="FILE.csv", help="Write the totals here; with --by, the contributions."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Challenge the simulation with CreditRisk+, on the same tape and scenarios. Simulates nothing."""
    from creditdist.report.terminal import creditriskplus_tables as tables
    from creditdist.report.terminal import print_json
    from creditdist.spec.confidence import chosen_confidence
    from creditdist.studies.creditrisk_plus import ALL, creditrisk_plus
    from creditdist.tables.write import write_csv

    if by is None and (confidence, top) != (None, None):
        problem = "--confidence and --top choose among contributions, and none are asked for"
        raise InputError(Fault(problem, "add --by obligor; the totals are at each of the run file's levels"))
    figures = creditrisk_plus(run, scenario or ALL, by, unit=unit, conventions=conventions)
    level = chosen_confidence(figures["confidence"].values, confidence)
    if out:
        write_csv(tables.totals(figures) if by is None else tables.contribution_rows(figures), out)
    if as_json:
        print_json(tables.as_record(figures, level, top))
    else:
        tables.print_creditrisk_plus(figures, level, top or USUAL_TOP)
