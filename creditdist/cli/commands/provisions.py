"""`creditdist provisions`"""

from typing import Annotated

import typer

from creditdist.cli.app import AsJson, RunOrStore, app
from creditdist.cli.decision_options import USUAL_TOP, OptionalBy


@app.command("provisions")
def provisions_command(
    run: RunOrStore,
    by: OptionalBy = None,
    scenario: Annotated[
        str | None, typer.Option(metavar="NAME", help="Show one scenario in place of the weighted ECL.")
    ] = None,
    against: Annotated[
        str | None,
        typer.Option(metavar="EARLIER", help="A run file or store to show the movement from."),
    ] = None,
    top: Annotated[
        int, typer.Option(min=1, metavar="N", help="The most rows to print for --by.")
    ] = USUAL_TOP,
    out: Annotated[
        str | None,
        typer.Option(
            "--out",
            metavar="FILE.csv",
            help="Write every facility's figures here; with --by, their sums; with --against, the movement.",
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Expected credit losses under IFRS 9 or CECL, by stage and scenario. Simulates nothing."""
    from creditdist.errors import warn
    from creditdist.report.exhibits.provisions import long_table
    from creditdist.report.terminal import print_json
    from creditdist.report.terminal.provision_tables import ProvisionPrinter, provisions_as_dict
    from creditdist.studies.provisions import Provisions
    from creditdist.tables.write import write_csv

    result = Provisions.of(run)
    result.check_scenario(scenario)
    figures, summed = result.figures, None if by is None else result.by(by)
    movement = None if against is None else result.since(Provisions.of(against), scenario)
    if by is not None and against is not None:
        warn(
            f"the movement table is of the whole book, and is not split by {' and '.join(by)}; for one"
            " part's, give both run files the same `portfolio.where`"
        )
    comparison = result.against_irb()
    if out:
        rows = (
            long_table(figures if summed is None else summed)
            if movement is None
            else movement.to_dataframe().reset_index()
        )
        write_csv(rows, out)
    if as_json:
        print_json(provisions_as_dict(figures, scenario, summed, comparison, movement))
        return
    printer = ProvisionPrinter(figures, scenario)
    printer.summary()
    printer.details()
    if summed is not None:
        printer.by_label(summed, top)
    printer.against_irb(comparison)
    if movement is not None:
        printer.movement(movement)
