"""`creditdist capital`"""

from typing import Annotated

import typer

from creditdist.cli.app import AsJson, RunFile, app
from creditdist.cli.commands.calibrate_shared import keep_apart


@app.command()
def capital(
    run: RunFile,
    scenario: Annotated[str, typer.Option(metavar="NAME", help="The scenario to show by sector.")] = "base",
    facilities: Annotated[
        str | None, typer.Option(metavar="FILE.csv", help="Write every facility's figures and inputs here.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Regulatory capital in each scenario: IRB, standardised and Basel I. Simulates nothing."""
    from creditdist.engine.inputs import load_inputs
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.capital_tables import capital_json, facility_frame, print_capital
    from creditdist.spec.table_file import TableFile
    from creditdist.studies.capital import capital_by
    from creditdist.tables.write import write_csv

    inputs = load_inputs(run, allow_all_defaulted=True)
    spec = inputs.spec
    spec.require_scenarios([scenario], "--scenario")
    tables = (spec.portfolio.ratings, spec.portfolio.pds, spec.portfolio.fx, spec.regulation.cash_flows)
    keep_apart(
        [run, spec.portfolio.path, *(str(t.path) for t in tables if isinstance(t, TableFile))], [facilities]
    )

    figures = capital_by(inputs, ["sector", "facility"] if facilities else ["sector"])
    if facilities:
        write_csv(facility_frame(figures["facility"]), facilities)
    if as_json:
        print_json(capital_json(figures["sector"]))
    else:
        print_capital(figures["sector"], scenario)
